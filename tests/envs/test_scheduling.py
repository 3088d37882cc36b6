import gymnasium as gym
import numpy as np
import pytest
from oracles import all_plans, best_day, cost_of, overtime_of

from techsched_gym import DemandModel, NewTaskType, Replacement, Workforce, sample_workforce

# Times on day 1: [[2, 4], [3, 3]].
PAPER = Workforce([[1, 0.5], [1, 0.5]], [[1, 1], [2, 1]], [[1, 1], [1, 2]])


def started(env_id="TechSched-v0", seed=0, **options):
    env = gym.make(env_id, **options)
    env.reset(seed=seed)
    return env


def states(env):
    """Every morning of a myopic episode."""
    for _ in range(env.unwrapped.horizon):
        yield env.unwrapped.state
        env.step(np.zeros(env.action_space.shape))


def test_two_days_on_paper():
    env = started(workforce=PAPER, demand=[[2, 1], [4, 1]], capacity=[4, 3], overtime_penalty=2)
    _, reward, _, _, info = env.step(np.zeros(4))
    assert (info["assignment"].tolist(), reward) == ([[2, 0], [0, 1]], -7)
    _, reward, done, _, info = env.step(np.zeros((2, 2)))  # now 4/3 and 8/3
    assert (info["service_time"], info["overtime"], reward) == pytest.approx((8, 4 / 3, -8 - 8 / 3))
    assert done


@pytest.mark.parametrize("solver", ["auto", "pulp"])
@pytest.mark.parametrize("mode", ["preference", "counts"])
def test_the_decoder_matches_brute_force(mode, solver):
    rng = np.random.default_rng(0)
    sizes = {"num_technicians": 3, "num_task_types": 2, "tasks_per_day": 5, "horizon": 3}
    for seed in range(15):
        env = started(
            seed=seed, capacity=rng.uniform(0.2, 1.6, 3), action_mode=mode, solver=solver, **sizes
        )
        for _ in range(3):
            s = env.unwrapped.state
            action = (
                rng.uniform(-2, 2, (3, 2)) if mode == "preference" else rng.integers(0, 5, (3, 2))
            )
            info = env.step(action)[4]
            plan, time = info["assignment"], s.service_time
            assert info["optimal"]
            if mode == "preference":
                cost = time * np.exp(-action.clip(-1, 1))
                found = overtime_of(plan, time, s.capacity), cost_of(plan, cost)
                assert found == pytest.approx(best_day(cost, time, s.demand, s.capacity))
                continue
            ranks = [
                (overtime_of(p, time, s.capacity), np.abs(p - action).sum(), cost_of(p, time))
                for p in [plan, *all_plans(3, s.demand)]
            ]
            assert ranks[0] == pytest.approx(min(ranks))
            assert info["repaired"] == (plan != action).any()


@pytest.mark.parametrize(("capacity", "overtime"), [(10, 0), ([4, 2], 1)])
def test_feasible_counts_are_used_as_they_are(capacity, overtime):
    env = started(workforce=PAPER, demand=[[1, 1]], capacity=capacity, action_mode="counts")
    info = env.step([0, 1, 1, 0])[4]
    assert (info["assignment"].tolist(), info["repaired"], info["overtime"]) == (
        [[0, 1], [1, 0]],
        False,
        overtime,
    )


def test_attrition_resets_the_first_technician_on_day_61():
    days = list(states(started("TechSchedAttrition-v0")))
    assert days[0].capacity.tolist() == [9] * 5
    assert days[59].experience[0].sum() > days[0].experience[0].sum()
    assert np.array_equal(days[60].experience[0], days[0].experience[0])
    assert np.array_equal(days[60].service_time[0], days[0].service_time[0])
    assert (days[60].experience[1:] >= days[59].experience[1:]).all()


def test_the_new_type_is_hidden_until_day_61():
    days = list(states(started("TechSchedNewTask-v0", workforce=3)))
    assert np.array_equal(days[0].max_rate[:, :5], sample_workforce(seed=3).max_rate)
    assert all(
        day.expected_demand.tolist() == [10] * 5 + [0] and day.demand[5] == 0 for day in days[:60]
    )
    assert days[60].experience[:, 5].tolist() == [1] * 5
    assert days[60].expected_demand == pytest.approx([50 / 6] * 6)
    assert {day.demand.sum() for day in days} == {50}


def test_events_on_any_day_keep_the_workforces_units():
    events = [Replacement(3, technician=1), NewTaskType(2, experience=4)]
    days = list(states(started(workforce=PAPER, events=events, horizon=3, capacity=100)))
    assert days[0].max_rate[:, 2].tolist() == [0.75, 0.75]
    assert [day.expected_demand[2] > 0 for day in days] == [False, True, True]
    assert days[2].experience[1].tolist() == [1, 2, 4]


def test_replayed_demand_reveals_nothing_of_later_days():
    first, second = (
        list(states(started(demand=[[1, 3], [3, 3], last]))) for last in ([0, 0], [9, 1])
    )
    assert first[1].expected_demand.tolist() == second[1].expected_demand.tolist() == [2, 3]
    assert [day.days_left for day in first] == [3, 2, 1]


def test_a_type_mix_with_poisson_volume():
    env = started(
        demand=DemandModel([3, 1], poisson=True), num_task_types=2, tasks_per_day=20, horizon=3000
    )
    demand = np.array([day.demand for day in states(env)])
    assert demand.mean(axis=0) == pytest.approx([15, 5], rel=0.03)
    assert demand.sum(axis=1).var() == pytest.approx(20, rel=0.1)


def test_workforces_follow_table_3_1():
    w = sample_workforce(300, 300)
    logs = np.log([w.max_rate, w.experience, w.learning]).reshape(3, -1)
    assert logs.mean(axis=1) == pytest.approx([1.448, 1.963, 2.0446], abs=0.01)
    published = [[0.0045, 0.0167, 0.0191], [0.0167, 0.4621, 0.2443], [0.0191, 0.2443, 0.1905]]
    assert np.cov(logs) == pytest.approx(np.array(published), rel=0.03)
    assert not np.ptp(sample_workforce(per_task_type=False).learning, axis=1).any()


def test_a_workforce_is_drawn_at_each_reset_unless_it_is_given():
    drawn, fixed = started(), started(workforce=7)
    first = drawn.unwrapped.workforce
    drawn.reset()
    fixed.reset()
    assert drawn.unwrapped.workforce != first
    assert fixed.unwrapped.workforce == sample_workforce(seed=7)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"num_technicians": 0}, "num_technicians must be at least 1"),
        ({"num_technicians": 10**9}, "limit"),
        ({"num_task_types": 2.5}, "integer"),
        ({"tasks_per_day": 10**12}, "limit"),
        ({"horizon": 10**12}, "limit"),
        ({"horizon": 10**5, "num_task_types": 1000}, "limit"),
        ({"capacity": -1}, "negative"),
        ({"capacity": [1, 2]}, "shape"),
        ({"overtime_penalty": np.nan}, "NaN"),
        ({"workforce": 1.5}, "workforce must be"),
        ({"demand": [[1, -1]]}, "negative"),
        ({"demand": [1, 2]}, "shape"),
        ({"demand": [[1, 1, 1]], "workforce": PAPER}, "shape"),
        ({"demand": [[1, 1]], "events": [NewTaskType(2)]}, "before it exists"),
        ({"demand": DemandModel([1, 1])}, "mix must have shape"),
        ({"events": [Replacement(1, 5)]}, "replaced technician"),
        ({"events": ["quit"]}, "events must be"),
        (
            {"workforce": Workforce([[1]], [[1]], [[1]], qualified=[[0]])},
            "no technician is qualified",
        ),
    ],
)
def test_bad_arguments(options, cause):
    with pytest.raises(ValueError, match=cause):
        gym.make("TechSched-v0", **options)


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        (([[0]], [[1]], [[1]]), "max_rate must be positive"),
        (([[1]], [[1, 1]], [[1]]), "learning must have shape"),
    ],
)
def test_bad_workforces(arrays, cause):
    with pytest.raises(ValueError, match=cause):
        Workforce(*arrays)
