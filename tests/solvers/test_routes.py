import csv

import numpy as np
import pytest
from oracles import best_makespan, checked_makespan

from techsched_gym import read_routing_file, solve_routes

SEARCHES = ["ruin", "rtr"]


def random_day(rng, customers, technicians, asymmetric=False):
    places = rng.uniform(0, 100, (customers + 1, 2))
    travel = np.linalg.norm(places[:, None] - places, axis=-1)
    if asymmetric:
        travel = rng.uniform(1, 100, travel.shape)
    return travel, rng.uniform(0, rng.choice([1, 50, 300]), (technicians, customers + 1))


@pytest.mark.parametrize("home", [True, False])
@pytest.mark.parametrize("asymmetric", [False, True])
def test_tiny_days_are_solved_to_optimality(asymmetric, home):
    rng = np.random.default_rng(0)
    for i in range(30):
        day = random_day(rng, rng.integers(1, 7), rng.integers(1, 4), asymmetric)
        best = best_makespan(*day, home)
        for method in ["ruin", "pulp"] if i < 8 else ["ruin"]:
            result = solve_routes(*day, method=method, return_to_depot=home)
            assert checked_makespan(result.routes, *day, home) == pytest.approx(result.makespan)
            assert result.makespan == pytest.approx(best)
            assert result.optimal == (method == "pulp")


def test_record_to_record_is_near_optimal_on_tiny_days():
    rng = np.random.default_rng(1)
    days = [random_day(rng, 6, 2) for _ in range(20)]
    found = [checked_makespan(solve_routes(*day, method="rtr").routes, *day) for day in days]
    assert 1 - 1e-9 <= np.mean(np.divide(found, [best_makespan(*day) for day in days])) < 1.02


@pytest.mark.parametrize("method", SEARCHES)
def test_larger_plans_are_valid_and_repeatable(method):
    rng = np.random.default_rng(2)
    for technicians in (1, 3, 12, 60):
        day = random_day(rng, 45, technicians, asymmetric=technicians == 3)
        allowed = rng.random(day[1].shape) < 0.6
        allowed[0] = True
        options = {
            "method": method,
            "allowed": allowed,
            "iterations": 50 if method == "rtr" else 2000,
        }
        result = solve_routes(*day, 7, **options)
        assert checked_makespan(result.routes, *day) == pytest.approx(result.makespan)
        assert all(allowed[k, route].all() for k, route in enumerate(result.routes))
        assert solve_routes(*day, 7, **options).routes == result.routes


@pytest.mark.parametrize("method", [*SEARCHES, "pulp"])
class TestDaysThatFitOnPaper:
    def test_the_trip_home_counts(self, method):
        travel, service = [[0, 3], [40, 0]], [[99, 5]]
        assert solve_routes(travel, service, method=method).makespan == 48
        assert solve_routes(travel, service, method=method, return_to_depot=False).makespan == 8

    def test_no_customers(self, method):
        result = solve_routes([[0]], [[0], [0]], method=method)
        assert (result.routes, result.makespan) == ([[], []], 0)

    def test_customers_who_take_no_time_are_still_visited(self, method):
        travel = np.zeros((4, 4))
        travel[0, 1:] = travel[1:, 0] = 1
        assert (
            checked_makespan(
                solve_routes(travel, np.zeros((1, 4)), method=method).routes,
                travel,
                np.zeros((1, 4)),
            )
            == 2
        )

    def test_bias_and_a_late_start_decide_between_equals(self, method):
        day = [[0, 1], [1, 0]], [[0, 5], [0, 5]]
        for k in range(2):
            assert solve_routes(*day, method=method, bias=-np.eye(2)[[1 - k, k]]).routes[k] == [1]
            assert solve_routes(*day, method=method, start=np.eye(2)[1 - k]).routes[k] == [1]


def test_within_one_percent_of_best_known_multiple_tsp_values(data):
    gaps = []
    for row in csv.DictReader((data / "mtsp/best_known.csv").read_text().splitlines()):
        travel = read_routing_file(data / "mtsp" / row["file"]).travel
        service = np.zeros((int(row["technicians"]), len(travel)))
        makespan = checked_makespan(solve_routes(travel, service).routes, travel, service)
        gaps.append(makespan / float(row["makespan"]) - 1)
    assert min(gaps) > -1e-4
    assert np.mean(gaps) < 0.01


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"travel": [[0, 1]]}, "square"),
        ({"travel": [[0, -1], [1, 0]]}, "negative"),
        ({"service": [[0, np.inf]]}, "finite"),
        ({"service": [[0, 1, 2]]}, "service must have shape"),
        ({"service": np.zeros((0, 2))}, "technicians"),
        ({"allowed": [[True, False]]}, "no technician is allowed to visit customer 1"),
        ({"method": "magic"}, "unknown method"),
        ({"seed": -1}, "seed"),
        ({"travel": np.ones((20, 20)), "service": np.ones((1, 20)), "method": "pulp"}, "up to 12"),
    ],
)
def test_bad_input(change, cause):
    with pytest.raises(ValueError, match=cause):
        solve_routes(**{"travel": [[0, 1], [1, 0]], "service": [[0, 1]]} | change)
