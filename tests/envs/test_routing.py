import gymnasium as gym
import numpy as np
import pytest
from oracles import best_makespan, checked_makespan

from techsched_gym import DeJongWorkforce, sample_workforce
from techsched_gym.agents import make_agent
from techsched_gym.model.routing import thesis_workforce

PAIR = DeJongWorkforce([[5], [5]], [[100], [100]], [[1], [0.5]], [[1], [4]])  # times 105 and 55
LINE = np.array([[0, 10, 20], [10, 0, 10], [20, 10, 0.0]])


def started(**options):
    env = gym.make("TechRoute-v0", **options)
    env.reset(seed=0)
    return env


def routes_in(info):
    order = np.argsort(info["position"])
    return [
        [c + 1 for c in order if info["technician"][c] == k] for k in range(len(info["assignment"]))
    ]


def test_the_workforce_is_table_2_2():
    w = thesis_workforce(10)
    traits = {k + 1: (w.learning[k, 0], w.experience[k, 0]) for k in range(18)}
    assert (traits[3], traits[7], traits[14], traits[16]) == (
        (0.515, 50),
        (0.152, 1),
        (0.321, 25),
        (0.152, 1),
    )
    assert w.novice_time[0].tolist() == [100, 200, 300, 400, 500] * 2
    doubled = (w.service_time(2 * w.experience) - 5) / (w.service_time() - 5)
    assert 1 - doubled[[0, 3, 6], 0] == pytest.approx([0.3, 0.2, 0.1], abs=0.001)  # Table 2.1


def test_two_days_on_paper():
    env = started(workforce=PAIR, instances=LINE, horizon=2, action_mode="assignment")
    assert env.step([0, 0])[1] == -(40 + 2 * 105)
    assert env.step([1, 0])[1] == pytest.approx(-max(20 + 55, 40 + 5 + 100 / 3))


@pytest.mark.parametrize("home", [True, False])
@pytest.mark.parametrize("objective", ["makespan", "travel", "service"])
def test_the_zero_action_is_the_best_day_for_the_objective(objective, home):
    env = started(
        workforce=PAIR,
        customers=(4, 6),
        horizon=4,
        objective=objective,
        return_to_depot=home,
        effort=3000,
    )
    for _ in range(4):
        s = env.unwrapped.state
        service = s.service_time[:, [0, *s.task_type]]
        day = s.travel * (objective != "service"), service * (objective != "travel"), home
        _, reward, _, _, info = env.step(np.zeros(2))
        assert -reward == pytest.approx(checked_makespan(routes_in(info), *day))
        assert -reward == pytest.approx(best_makespan(*day))
        assert info["makespan"] == pytest.approx(
            checked_makespan(routes_in(info), s.travel, service, home)
        )


def test_a_preference_draws_a_type_to_a_technician():
    wish = np.zeros((18, 5))
    wish[2] = [-1, -1, 1, -1, -1]
    plain, steered = (started(effort=3000).step(a)[4]["assignment"][2] for a in (0 * wish, wish))
    assert steered[2] > plain[2]
    assert steered[2] > 0.8 * steered.sum()


def test_default_days_are_padded_and_masked():
    env = started(effort=0)
    for day in range(29):
        observation, _, done, _, _ = env.step(np.zeros(90))
        n = int(observation["mask"].sum())
        assert n == 0 if done else 71 <= n <= 150
        assert done == (day == 28)
        assert not observation["location"][n:].any()


def test_given_days_each_come_once():
    env = started(workforce=PAIR, instances=[LINE * k for k in (1, 2, 3)], effort=0)
    seen = []
    for _ in range(3):
        seen.append(env.unwrapped.state.travel[0, 1])
        env.step(np.zeros(2))
    assert sorted(seen) == [10, 20, 30]


def test_an_unqualified_technician_is_replaced():
    w = DeJongWorkforce(
        PAIR.min_time, PAIR.novice_time, PAIR.learning, PAIR.experience, qualified=[[0], [1]]
    )
    info = started(workforce=w, instances=LINE, action_mode="assignment").step([0, 1])[4]
    assert (info["technician"].tolist(), info["repaired"]) == ([1, 1], True)


def test_what_the_planners_believe():
    state = started(effort=0).unwrapped.state
    assert make_agent("route-no-traits").believed_times(state)[2, 1] == pytest.approx(
        5 + 200 * 43**-0.321
    )
    assert make_agent("route-no-learning").believed_times(state)[2, 1] == pytest.approx(
        5 + 200 * 68**-0.515
    )


def test_the_planner_trains_the_one_who_will_be_quicker_when_today_allows_it():
    # Both take 105 today, and only the second will ever improve.
    w = DeJongWorkforce([[5], [5]], [[100], [100]], [[0], [1]], [[1], [1]])
    for horizon in (2, 5, 20):
        env = started(
            workforce=w, instances=LINE[:2, :2], horizon=horizon, action_mode="assignment"
        )
        agent = make_agent("route-planner", effort=200)
        agent.reset(env.unwrapped.state)
        assert env.step(agent.act(env.unwrapped.state))[4]["technician"].tolist() == [1]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"effort": "heroic"}, "unknown effort"),
        ({"objective": "cost"}, "unknown objective"),
        ({"customers": (9, 3)}, "fewest, most"),
        ({"customers": (1, 10**6)}, "limit"),
        ({"workforce": sample_workforce()}, "DeJongWorkforce"),
        ({"instances": []}, "no routing files"),
    ],
)
def test_bad_arguments(options, cause):
    with pytest.raises(ValueError, match=cause):
        gym.make("TechRoute-v0", **options)
