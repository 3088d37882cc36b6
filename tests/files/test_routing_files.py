from itertools import combinations

import numpy as np
import pytest
import vrplib

from techsched_gym import read_routing_file
from techsched_gym.files.routing import read_instances

MATRIX = np.array([[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]])
HEADER = "NAME: GEOFF\nTYPE : CVRP\nDIMENSION : 3\nEDGE_WEIGHT_TYPE : EUC_2D\n"
DAY = HEADER + "NODE_COORD_SECTION\n1 0 0\n3 1 1\n2 3 4\nDEPOT_SECTION\n2\n-1\nEOF\n"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "day.txt").write_bytes(text.encode(encoding))
        return read_routing_file(tmp_path / "day.txt", **options)

    return read


def shortest_tour(travel):
    """Held and Karp's dynamic program."""
    n = len(travel)
    best = {(frozenset([j]), j): travel[0][j] for j in range(1, n)}
    for size in range(2, n):
        best = {
            (visited, j): min(best[visited - {j}, i] + travel[i][j] for i in visited - {j})
            for visited in map(frozenset, combinations(range(1, n), size))
            for j in visited
        }
    return min(length + travel[j][0] for (_, j), length in best.items())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_depot_comes_first_and_ids_give_the_order(read, encoding):
    day = read(DAY.replace("\n", "\r\n"), encoding)
    assert day.places.tolist() == [[3, 4], [0, 0], [1, 1]]
    assert day.travel[0].tolist() == [0, 5, pytest.approx(13**0.5)]
    assert read(DAY, rounded=True).travel[0].tolist() == [0, 5, 4]


@pytest.mark.parametrize(
    ("metric", "distance"), [("MAN_2D", 5), ("MAX_2D", 3), ("CEIL_2D", 4), ("ATT", 2)]
)
def test_other_metrics(read, metric, distance):
    assert read(DAY.replace("EUC_2D", metric)).travel[0, 2] == distance


@pytest.mark.parametrize(
    ("layout", "values"),
    [
        ("FULL_MATRIX", "0 1 2 3 1 0 4\n5 2 4 0 6 3 5 6 0"),
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
    ],
)
def test_matrix_layouts(read, layout, values):
    text = f"DIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\n"
    text += f"EDGE_WEIGHT_SECTION\n{values}"
    assert read(text).travel.tolist() == MATRIX.tolist()


@pytest.mark.parametrize(
    "text",
    [
        "0 1.5\n7 0",
        "0,1.5\n7,0",
        '"0","1.5"\n,\n"7","0"',
        "0;1,5\n7;0",
        "0\t1,5\n7\t0",
        "9999 1.5\n7 9999",
    ],
)
def test_a_bare_asymmetric_matrix(read, text):
    assert read(text).travel.tolist() == [[0, 1.5], [7, 0]]


def test_solomon_coordinates_keep_their_fractions(read):
    header = "C1\nVEHICLE\nNUMBER CAPACITY\n25 200\nCUSTOMER\n"
    header += "CUST NO. XCOORD. YCOORD. DEMAND READY TIME DUE DATE SERVICE TIME\n"
    assert read(header + "0 0 0 0 0 9 0\n1 1.5 2 1 0 9 9").travel[0, 1] == 2.5


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        (DAY.replace("TYPE : CVRP", "TYPE CVRP"), "line 2 has no colon"),
        (DAY.replace("DIMENSION : 3", "DIMENSION : 4"), "dimension is 4, but 3"),
        (DAY.replace("DIMENSION : 3", "DIMENSION : 999999999"), "limit"),
        (DAY.replace("3 1 1", "2 1 1"), "each once"),
        (DAY.replace("3 1 1", "3 1 x"), "line 7 should hold only numbers"),
        (DAY.replace("3 1 1", "3 1 nan"), "line 7 holds NaN"),
        (DAY.replace("3 1 1", "3 1"), "line 7 should hold 3 numbers"),
        (DAY.replace("EUC_2D", "XRAY1"), "unknown EDGE_WEIGHT_TYPE"),
        (DAY.replace("2\n-1", "1\n2\n-1"), "one depot"),
        (DAY.replace("2\n-1", "0\n-1"), "one depot"),
        (DAY[: DAY.index("DEPOT")], "cut short"),
        (DAY + DAY, "after EOF"),
        (HEADER, "NODE_COORD_SECTION is missing"),
        ("0 1 2\n1 0 2", "square"),
        ("0,,1\n1,0", "empty value"),
        ("0 -1\n1 0", "negative"),
        ("0\t1,200\n1\t0", "1234 or 1.234"),
    ],
)
def test_invalid_files(read, text, cause):
    with pytest.raises(ValueError, match=f"day.txt: .*{cause}"):
        read(text)


def test_the_thesiss_days(data):
    days = read_instances(data / "vrplib")
    assert (len(days), sum(day.num_customers for day in days)) == (29, 2925)
    for day in days:
        places = vrplib.read_instance(data / f"vrplib/{day.name}.dat", compute_edge_weights=False)[
            "node_coord"
        ]
        places = np.roll(places, 1, axis=0) if day.name.endswith("r") else places
        assert day.travel == pytest.approx(np.linalg.norm(places[:, None] - places, axis=-1))


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("att48", 10628),
        ("bayg29", 1610),
        ("bays29", 2020),
        ("berlin52", 7542),
        ("burma14", 3323),
        ("gr17", 2085),
        ("rd100", 7910),
    ],
)
def test_tsplibs_published_tours(data, name, optimum):
    from techsched_gym import solve_routes

    travel = read_routing_file(data / f"formats/{name}.tsp", rounded=True).travel
    if len(travel) < 15:
        assert shortest_tour(travel.tolist()) == optimum
    assert solve_routes(travel, np.zeros((1, len(travel)))).makespan == optimum


def test_the_other_public_formats(data):
    for name in ("A-n32-k5.vrp", "E-n13-k4.vrp", "X-n101-k25.vrp", "C101.txt"):
        theirs = vrplib.read_instance(
            data / "formats" / name, "solomon" if name[0] == "C" else "vrplib"
        )
        assert read_routing_file(data / "formats" / name).travel == pytest.approx(
            theirs["edge_weight"]
        )
    with pytest.raises(ValueError, match="no colon"):
        read_routing_file(data / "formats/NoColonSpecification.txt")
