"""The ADP that treats the days after the workforce has settled as one period."""

import numpy as np
import pytest

from techsched_gym import DemandModel, Replacement, Workforce
from techsched_gym.agents import make_agent
from techsched_gym.agents.thesis.adp_training import _Run
from techsched_gym.benchmark import compare
from techsched_gym.model.problem import Problem

# A task takes 1 + 10 / q, and q starts at 10.
LONER = Workforce([[1.0]], [[10.0]], [[10.0]])


def trained(iterations=0, aggregated=True, **options):
    return make_agent("adp").train(Problem(**options), iterations, aggregated=aggregated)


def test_the_settled_day_is_the_one_worked_out_on_paper():
    # With 10 tasks a day, a task of day t takes 1 + 1 / t. On day 100 that is 1.01, and it is
    # within 2% of that once t is at least 1 / 0.0302 = 33.1.
    agent = trained(workforce=LONER, tasks_per_day=10, horizon=100, capacity=100)
    assert agent.settled_day == 34


def test_the_workforce_has_to_settle_again_after_a_replacement():
    # Day 140 is the 100th of the new start.
    options = {"tasks_per_day": 10, "horizon": 140, "capacity": 100}
    assert trained(workforce=LONER, events=[Replacement(41)], **options).settled_day == 40 + 34


def test_days_without_tasks_do_not_unsettle_it():
    demand = np.tile([[10], [0]], (100, 1))  # day 67 is the 34th with work
    assert trained(workforce=LONER, demand=demand, capacity=100).settled_day in (66, 67)
    assert not trained(2, workforce=0, tasks_per_day=0, horizon=20).slopes.any()


def test_a_varying_volume_does_not_unsettle_it():
    steady = trained(workforce=1).settled_day
    varying = trained(workforce=1, demand=DemandModel(poisson=True)).settled_day
    assert varying == pytest.approx(steady, abs=5)


def test_the_last_period_costs_its_tasks_at_the_pace_of_its_first_days():
    costs = np.array([9.0, 7, 5, *[4] * 10])  # the run stopped after 13 of 50 days
    run = _Run(features=np.empty((13, 0)), costs=costs, tasks=np.full(50, 2))
    assert run.cost_to_go(3) == pytest.approx([7 + 5 + 188, 5 + 188, 188])


def test_only_the_days_until_then_have_prices_and_the_file_keeps_them(tmp_path):
    agent = trained(5, workforce=1)
    assert np.flatnonzero(agent.slopes.any(axis=(1, 2))).tolist() == list(range(agent.settled_day))
    agent.save(tmp_path / "adp.npz")
    loaded = make_agent("adp", path=tmp_path / "adp.npz")
    assert loaded.settled_day == agent.settled_day < 60
    assert np.array_equal(loaded.slopes, agent.slopes)


def test_it_is_the_thesiss_adp_while_the_workforce_is_still_learning():
    aggregated, plain = (trained(5, flag, workforce=1, horizon=3) for flag in (True, False))
    assert aggregated.settled_day == 3
    assert np.array_equal(aggregated.slopes, plain.slopes)


def test_it_learns_to_pay_for_training_a_late_bloomer():
    late_bloomer = Workforce([[1.0], [2.0]], [[0.01], [3.0]], [[100.0], [1.0]])
    options = {"workforce": late_bloomer, "tasks_per_day": 4, "capacity": 10}
    agent = make_agent("adp").train(Problem(**options), 200, aggregated=True, exploration=0.5)
    result = compare({"settled": agent}, episodes=1, bound_iterations=None, **options)
    assert agent.settled_day < 100
    assert result.score("settled").saving.mean > 30
