from collections import ChainMap

import gymnasium as gym
import numpy as np
import pytest
from backlog_oracle import PlainBacklog

from techsched_gym import Workforce, sample_workforce
from techsched_gym.benchmark import compare
from techsched_gym.solvers.bounds import stage_relaxation

WAITING = {"due_days": (0.3, 0.3, 0.4), "waiting_cost": 0.05}
ARGUMENTS = [WAITING, {"course_gain": 6.0}, {"fatigue": 0.3}]
ALL = dict(ChainMap(*ARGUMENTS))
EFFECTS = [
    {"forgetting": 1.5},
    {"peer_learning": 0.4},
    {"transfer": 0.3},
    {"absence": 0.3, "absence_days": 2},
    {"turnover": 0.3},
]


def bounds_and_optimum(team, demand, capacity, seed=0, **options):
    env = gym.make("TechSched-v0", workforce=team, demand=demand, capacity=capacity, **options)
    env.reset(seed=seed)
    best, choices = PlainBacklog(env.unwrapped.simulator.episodes[0], **options).optimum()
    simple, tight = (env.unwrapped.lower_bound(iterations) for iterations in (0, 60))
    assert 0 < simple <= tight <= best
    return tight / best, choices


def tiny_problem(rng, types):
    low, high = [[[2]], [[1]], [[0.5]]], [[[5]], [[8]], [[4]]]
    demand = rng.integers(1, 3, (3, 1)) if types == 1 else [[1, 0], [1, 1], [0, 1]]
    return Workforce(*rng.uniform(low, high, (3, 2, types))), demand, rng.uniform(0.5, 3, 2)


@pytest.mark.parametrize(
    "options",
    [*ARGUMENTS, ALL, *(ALL | effect for effect in EFFECTS), dict(ChainMap(ALL, *EFFECTS))],
    ids=lambda options: "+".join(options),
)
def test_it_never_passes_the_exact_optimum_and_comes_near(options):
    rng = np.random.default_rng(0)
    problems = [tiny_problem(rng, types) for types in (1, 1, 1, 2, 2)]
    ratios = [bounds_and_optimum(*one, seed, **options)[0] for seed, one in enumerate(problems)]
    assert np.median(ratios) > 0.7


@pytest.mark.parametrize("spacing", [0.03, 2.0])
@pytest.mark.parametrize("forgetting", [None, 4.0])
def test_any_grid_stays_below_the_cost_of_the_best_courses(monkeypatch, spacing, forgetting):
    monkeypatch.setattr(stage_relaxation, "FINE", spacing)
    novice, demand = Workforce([[2]], [[20]], [[1]]), [[0], [0], [0], [2], [0], [3], [1], [2]]
    options = {"course_gain": 4.0, "forgetting": forgetting, "overtime_penalty": 0.0}
    ratio, choices = bounds_and_optimum(novice, demand, 2.0, **options)
    assert [courses for _, courses in choices].count((0,)) >= 2
    assert ratio > (0.99 if spacing < 1 else 0.8)


def test_waiting_for_a_day_of_learning_is_allowed_for():
    novice, options = Workforce([[1]], [[9]], [[1]]), {"due_days": (0, 0, 1), "waiting_cost": 0.1}
    ratio, choices = bounds_and_optimum(novice, [[3], [0], [0]], 20.0, **options)
    assert [counts for counts, _ in choices] == [((1,),)] * 3
    assert ratio > 0.97


def test_the_benchmark_shows_it_and_no_agent_beats_it():
    result = compare(["when-due"], "TechSchedBacklog-v0", workforces=2, episodes=1, horizon=20)
    for trace in result.traces.values():
        assert (result.bounds < trace.noiseless_cost).all()
    assert result.score("myopic").gap.mean > 0


def test_a_huge_backlog_is_refused_and_still_has_the_simple_bound():
    demand = np.full((900, 5), 900)
    env = gym.make("TechSched-v0", workforce=sample_workforce(), demand=demand, **WAITING)
    env.reset(seed=0)
    with pytest.raises(ValueError, match="iterations=0"):
        env.unwrapped.lower_bound()
    assert env.unwrapped.lower_bound(0) > 0
