import numpy as np
import pytest
from oracles import all_plans, cost_of
from scipy.stats import norm
from test_priced import as_day, field_day, quick

from techsched_gym.solvers.assignment.hedging import hedge

NOISE = 0.3
SCATTER = np.sqrt(np.expm1(NOISE**2))


def normal_cost(day, counts):
    """The expected cost at a penalty of 1, if each load is normal with its true variance."""
    excess = (counts * day.time).sum(axis=1) - day.capacity
    spread = SCATTER * np.sqrt((counts * day.time**2).sum(axis=1)) + 1e-12
    overtime = spread * norm.pdf(excess / spread) + excess * norm.cdf(excess / spread)
    return cost_of(counts, day.cost[..., 0]) + overtime.sum()


def sampled_cost(day, counts):
    """Over 2,000 days of lognormal jobs."""
    rng, overtime = np.random.default_rng(0), 0.0
    for time, row, capacity in zip(day.time, counts, day.capacity, strict=True):
        loads = rng.lognormal(-(NOISE**2) / 2, NOISE, (2000, row.sum())) @ time.repeat(row)
        overtime += (loads - capacity).clip(0).mean()
    return cost_of(counts, day.cost[..., 0]) + overtime


def plain_and_hedged(day):
    plain, _ = quick(day, 1.0)
    hedged = plain.copy()
    hedge(day, 1.0, SCATTER, hedged)
    assert (hedged >= 0).all()
    assert not hedged[~day.allowed].any()
    assert hedged.sum(axis=0).tolist() == day.demand.tolist()
    return plain, hedged


def test_small_days_come_near_the_least_expected_cost():
    rng, excesses = np.random.default_rng(0), []
    for _ in range(12):
        time, demand = rng.uniform(0.9, 1.1, (3, 2)), rng.integers(4, 7, 2)
        allowed = np.array([[True, True], [True, True], [rng.random() < 0.5, True]])
        day = as_day(time, time, demand, np.full(3, demand.sum() / 2.4), allowed)
        plans = [plan for plan in all_plans(3, demand) if not plan[~allowed].any()]
        best = min(normal_cost(day, plan) for plan in plans)
        excesses.append([normal_cost(day, plan) / best - 1 for plan in plain_and_hedged(day)])
    plain, hedged = np.mean(excesses, axis=0)
    assert hedged < 0.001 < 0.003 < plain


def test_field_days_cost_less_under_sampled_durations():
    rng = np.random.default_rng(0)
    days = [field_day(rng, preferences=0) for _ in range(20)]
    costs = [[sampled_cost(day, plan) for plan in plain_and_hedged(day)] for day in days]
    plain, hedged = np.sum(costs, axis=0)
    assert hedged < 0.999 * plain


@pytest.mark.parametrize(
    ("capacity", "demand", "expected", "is_clear"),
    [(8, 8, [6, 2], False), (16, 8, [8, 0], True), (0, 8, [8, 0], True), (8, 0, [0, 0], True)],
)
def test_only_a_nearly_full_day_is_eased(capacity, demand, expected, is_clear):
    time = np.array([[1.0], [1.02]])
    day = as_day(time, time, np.array([demand]), np.full(2, float(capacity)), time > 0)
    counts = np.array([[demand], [0]])
    assert hedge(day, 1.0, SCATTER, counts) == is_clear
    assert counts.ravel().tolist() == expected
