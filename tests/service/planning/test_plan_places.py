"""Wrong places and speeds get a warning or a stop, and sound days get neither."""

import pandas as pd
import pytest
from oracles import INPUTS
from planning_cases import PAIR, day, owners, tasks, workforce

PLANS = INPUTS / "plans"
PEOPLE = PLANS / "workforce.csv"
PLACES = pd.read_csv(PLANS / "places.csv")
MUNICH = {"depot": (48.15, 11.55), "speed": 30}
IN_MINUTES = workforce({("Ana", "Repair"): 60, ("Bo", "Repair"): 60})


def warnings(result):
    usual = ("no learning", "today alone")
    return [note for note in result.notes if not any(words in note for words in usual)]


def moved(latitude, longitude):
    return PLACES.assign(latitude=[48.1, 48.2, latitude], longitude=[11.5, 11.6, longitude])


def homes(latitude, longitude):
    places = {"lat": [48.1, latitude], "lon": [11.6, longitude]}
    return pd.DataFrame({"technician": ["Ana", "Bo"], **places})


def table(times, count=2):
    names = ["depot", *map(str, range(count))]
    return pd.DataFrame(times, names, names)


@pytest.mark.parametrize(
    ("jobs", "options", "message"),
    [
        (PLANS / "places_zero.csv", {}, "row 4: .* are 0,0.* 'J3'"),
        (PLACES.assign(latitude=0, longitude=0), {}, "are 0,0.* 'J1', 'J2', 'J3'"),
        (PLACES, {"depot": (0, 0)}, "the --depot is at 0,0"),
        (PLACES, {"team": homes(0, 0)}, "the home of 'Bo' .* is at 0,0"),
        (moved(11.7, 48.05), {}, "row 3: .* look swapped.* 'J3'"),
        (moved(-122.3, 47.6), {}, "row 3: .* are swapped"),
        (PLACES, {"depot": (11.55, 48.15)}, "the --depot is at 11.55,48.15.* swapped"),
        (PLACES, {"depot": (151.2, -33.9)}, "the depot must be .* swapped"),
        (PLACES, {"team": homes(11.6, 48.1)}, "the home of 'Bo' .* swapped"),
    ],
)
def test_a_place_that_cannot_be_meant_stops(jobs, options, message):
    with pytest.raises(ValueError, match=message):
        day(PEOPLE, jobs, **MUNICH | options)


def test_a_task_at_zero_is_left_over_on_request():
    result = day(PEOPLE, PLANS / "places_zero.csv", skip_bad_rows=True, **MUNICH)
    assert result.left_over.task_id.tolist() == ["J3"]
    assert "0,0" in result.left_over.reason.iloc[0]


def test_the_home_of_someone_who_is_away_does_not_matter():
    result = day(PEOPLE, PLACES, team=homes(0, 0), absent=["Bo"], speed=30)
    assert owners(result) == ["Ana"] * 3


@pytest.mark.parametrize(
    ("people", "jobs", "options", "message"),
    [
        (PEOPLE, PLANS / "places_xy.csv", {"depot": (11.55, 48.15)}, "x and y look like degrees"),
        (PEOPLE, PLACES, {"speed": 0.5}, "For 0.5 kilometres a minute, give --speed 30."),
        (PEOPLE, PLACES, {"speed": 30000}, "For 30000 metres an hour, give --speed 30."),
        (IN_MINUTES, PLACES, {"capacity": 480}, "For 30 kilometres an hour, give --speed 0.5."),
        (PEOPLE, moved(-48.05, 11.7), {}, "task 'J3', which is very far"),
        (PEOPLE, PLACES, {"team": homes(52.5, 13.4)}, "place of 'Bo', which is very far"),
        (PEOPLE, PLACES, {"depot": (48.15, -11.55)}, "the coordinates of the --depot"),
        (PAIR, tasks(3, x=[3, 5, 4000], y=1), {"depot": (0, 0)}, "task '2', which is very far"),
        (PAIR, tasks(2, x=[3000, -5000], y=0), {"depot": (0, 0)}, "usually takes 100 each way"),
    ],
)
def test_doubtful_travel_gets_one_warning(people, jobs, options, message):
    (warning,) = warnings(day(people, jobs, **MUNICH | options))
    assert message in warning


@pytest.mark.parametrize(
    ("job", "trip", "wrong"),
    [(1, 0.25, False), (1, 15, True), (60, 15, False), (60, 0.25, True), (60, 900, True)],
)
def test_the_unit_of_a_travel_table(job, trip, wrong):
    result = day(workforce({("Ana", "pump"): job}), tasks(2), 8 * job, travel=table(trip))
    assert ["Check the unit of the times" in note for note in warnings(result)] == [True] * wrong


@pytest.mark.parametrize(
    ("people", "jobs", "options"),
    [
        (PEOPLE, PLACES, {"speed": 5}),
        (PEOPLE, moved(48.4, 10.9), {}),  # Augsburg, 55 km away
        (IN_MINUTES, PLACES, {"capacity": 480, "speed": 0.5}),
        (PAIR, tasks(2, lat=[51.48, 51.5], lon=[0, -0.1]), {"depot": (51.5, 0)}),
        (PAIR, tasks(2, lat=-16.8, lon=[179.9, -179.9]), {"depot": (-16.7, 180)}),
        (PAIR, tasks(3, x=[0, 10.5, -4.2], y=[0, 3.1, 8]), {"depot": (0, 0)}),
        (PAIR, tasks(2, x=[0.2, 0.9], y=[0.7, 0.4]), {"depot": (0.5, 0.5), "speed": 1}),
        (PAIR, tasks(2, x=[40, 41], y=[50, 52]), {"depot": (40, 51), "speed": 4}),
    ],
)
def test_sound_places_get_no_warning(people, jobs, options):
    assert warnings(day(people, jobs, **MUNICH | options)) == []


def test_the_right_speed_and_columns_give_the_right_travel():
    result = day(PEOPLE, PLACES, **MUNICH)
    assert (result.loads.travel.sum(), warnings(result)) == (pytest.approx(1.94, abs=0.005), [])
