from collections import ChainMap

import gymnasium as gym
import numpy as np
import pytest
from oracles import best_episode, best_with_effects

from techsched_gym import (
    NewHire,
    NewTaskType,
    Replacement,
    Workforce,
    lower_bound,
    sample_workforce,
)
from techsched_gym.benchmark.rollout import draw_episodes
from techsched_gym.solvers.bounds import relaxation


@pytest.mark.parametrize("penalty", [0.0, 1.0, 10.0])
@pytest.mark.parametrize("replaced", [(), ((3, 0),)])
def test_it_never_passes_the_enumerated_optimum_and_comes_near(penalty, replaced):
    rng = np.random.default_rng(0)
    ratios = []
    for _ in range(12):
        w = Workforce(*rng.uniform([[[2]], [[1]], [[0.5]]], [[[5]], [[8]], [[4]]], (3, 2, 2)))
        demand, capacity = rng.integers([1, 0], [4, 3], (4, 2)), rng.uniform(0, 3, 2)
        best = best_episode(w, demand, capacity, penalty, replaced)
        options = {"overtime_penalty": penalty, "events": [Replacement(*e) for e in replaced]}
        simple, tight = (
            lower_bound(w, demand, capacity, iterations=n, **options) for n in (0, 150)
        )
        assert 0 < simple <= tight <= best + 1e-8
        ratios.append(tight / best)
    assert np.median(ratios) > {0: 0.999, 1: 0.8, 10: 0.5}[penalty]  # it spreads lumpy loads out


EFFECTS = [
    {"forgetting": 1.5},
    {"peer_learning": 0.4},
    {"transfer": 0.3},
    {"absence": 0.3, "absence_days": 2},
    {"turnover": 0.3},
]


@pytest.mark.parametrize("effects", [*EFFECTS, dict(ChainMap(*EFFECTS))], ids=str)
def test_it_never_passes_the_enumerated_optimum_under_an_effect(effects):
    rng, ratios = np.random.default_rng(1), []
    for seed in range(10):
        team = Workforce(*rng.uniform([[[2]], [[1]], [[0.5]]], [[[5]], [[8]], [[4]]], (3, 2, 2)))
        demand, capacity = rng.integers([1, 0], [4, 2], (4, 2)), rng.uniform(0.5, 4, 2)
        env = gym.make("TechSched-v0", workforce=team, demand=demand, capacity=capacity, **effects)
        env.reset(seed=seed)
        best = best_with_effects(draw_episodes(env.unwrapped.problem, [seed])[0], **effects)
        simple, tight = (env.unwrapped.lower_bound(iterations) for iterations in (0, 150))
        assert 0 < simple <= tight <= best + 1e-8
        ratios.append(tight / best)
    assert np.median(ratios) > 0.9


def test_under_a_negligible_effect_the_grid_gives_the_bound_of_whole_counts():
    """A day has more counts than rows are kept, and a colleague's work changes each day's gain."""
    team = Workforce([[4], [5]], [[30], [60]], [[2], [1]])
    demand = np.random.default_rng(0).poisson(45, (5, 1))
    exact = lower_bound(team, demand, 1000)
    for effect in ({"forgetting": 1e9}, {"peer_learning": 1e-9}):
        assert lower_bound(team, demand, 1000, **effect) == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize("spacing", [0.005, 0.05, 0.5])
def test_under_forgetting_any_grid_stays_below_the_only_possible_cost(monkeypatch, spacing):
    monkeypatch.setattr(relaxation, "FINE", spacing)
    demand, experience, cost = np.random.default_rng(0).poisson(2, 100), 2.0, 0.0
    for tasks in demand:
        load = tasks * (experience + 9) / experience
        cost += load + max(0, load - 4)
        experience = 2 + (experience - 2) * 0.5**0.1 + tasks
    bound = lower_bound(Workforce([[1]], [[9]], [[2]]), demand[:, None], 4, forgetting=10)
    assert (0.985 if spacing < 0.01 else 0) * cost < bound <= cost


def test_a_hire_has_to_come_from_an_episode():
    with pytest.raises(ValueError, match=r"env\.unwrapped\.lower_bound"):
        lower_bound(sample_workforce(), np.ones((3, 5)), 7, events=[NewHire(2)])


def test_one_technician_has_no_choice_so_the_bound_is_the_cost():
    w = Workforce([[1.0]], [[1.0]], [[1.0]])
    assert lower_bound(w, [[2], [1]], 10) == pytest.approx(2 * 2 + 4 / 3)


def test_a_new_type_may_be_left_to_the_events():
    w, demand = Workforce([[1.0]], [[1.0]], [[9.0]]), [[1, 0], [0, 1]]
    assert lower_bound(w, demand, 10, events=[NewTaskType(2)]) == pytest.approx(10 / 9 + 2)


def test_it_respects_qualifications():
    w = Workforce([[9.0], [1.0]], [[0.0], [0.0]], [[1.0], [1.0]], qualified=[[False], [True]])
    assert lower_bound(w, [[3]], 10) == pytest.approx(3)


def test_no_demand_costs_nothing():
    assert lower_bound(sample_workforce(), np.zeros((3, 5)), 7) == 0


@pytest.mark.parametrize(
    ("demand", "cause"),
    [
        (np.ones((3, 4)), "shape"),
        (-np.ones((3, 5)), "negative"),
        (np.full((900, 5), 9000), "iterations=0"),
    ],
)
def test_bad_input(demand, cause):
    with pytest.raises(ValueError, match=cause):
        lower_bound(sample_workforce(), demand, 7)
