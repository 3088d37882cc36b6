import numpy as np
import pytest
from oracles import all_plans, cost_of, overtime_of
from test_assignment import KINDS, random_day

from techsched_gym import sample_workforce
from techsched_gym.solvers.assignment.day import Day
from techsched_gym.solvers.assignment.solve import finish, solve_days


def as_day(cost, time, demand, capacity, allowed):
    return Day(cost.reshape(*time.shape, -1), time, allowed, demand, capacity)


def quick(day, penalty, **options):
    (counts,), (proved,) = solve_days(Day._make(a[None] for a in day), penalty=penalty, **options)
    assert (counts >= 0).all()
    assert not counts[~day.allowed].any()
    assert counts.sum(axis=0).tolist() == day.demand.tolist()
    return counts, proved


def priced(day, penalty, counts):
    cost = day.cost[..., 0] if day.cost.shape[2] == 1 else day.cost
    return cost_of(counts, cost) + penalty * overtime_of(counts, day.time, day.capacity)


def field_day(rng, preferences):
    time = sample_workforce(10, 20, rng).service_time()
    weights = np.arange(1, 21) ** -0.7
    cost = time * np.exp(-preferences * rng.uniform(-1, 1, time.shape))
    demand = rng.poisson(50 * weights / weights.sum())
    return as_day(cost, time, demand, np.full(10, 1.75), np.ones(time.shape, bool))


@pytest.mark.parametrize("kind", KINDS)
def test_priced_days_against_brute_force(kind):
    rng, missed, proofs = np.random.default_rng(KINDS.index(kind)), 0, 0
    for penalty in 6 * [0.0, 0.3, 1.0, 50.0]:
        cost, time, demand, capacity = random_day(rng, kind, 3, 3, 3)
        allowed = rng.random(time.shape) < 0.8
        allowed[0] |= ~allowed.any(axis=0)
        day = as_day(cost, time, demand, capacity, allowed)
        plans = [plan for plan in all_plans(len(time), demand) if not plan[~allowed].any()]
        best = pytest.approx(min(priced(day, penalty, plan) for plan in plans), abs=1e-6)

        counts, proved = quick(day, penalty)
        assert not proved or priced(day, penalty, counts) == best
        missed += priced(day, penalty, counts) != best
        proofs += proved
        assert finish(day, counts, 20_000, penalty)
        assert priced(day, penalty, counts) == best
        counts, proved = quick(day, penalty, nodes=0)  # the PuLP model
        assert proved
        assert priced(day, penalty, counts) == best
    assert proofs
    assert missed <= 2


@pytest.mark.parametrize("preferences", [False, True])
def test_quick_field_days_are_within_a_twentieth_of_a_percent(preferences):
    rng, gaps = np.random.default_rng(1_000_000), []
    for _ in range(200):
        day = field_day(rng, preferences)
        counts, _ = quick(day, 1.0)
        reached = priced(day, 1.0, counts)
        finish(day, counts, 20_000, 1.0)
        gaps.append(reached / priced(day, 1.0, counts) - 1)
    assert min(gaps) > -1e-9
    assert np.mean(gaps) < 0.0005
