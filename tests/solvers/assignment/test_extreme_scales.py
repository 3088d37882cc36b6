"""HiGHS's proofs, on days whose figures span many orders of magnitude, against brute force."""

import itertools

import numpy as np
import pytest

from techsched_gym import solve_assignment, solve_routes
from techsched_gym.solvers.assignment import efforts


def wide(rng, shape):
    """Figures around a random scale, which are alike, nearly equal, or far apart."""
    scale, spread = 10 ** rng.uniform(-4, 6), rng.choice([1e-6, 0.3, 2, 5])
    return scale * 10 ** rng.uniform(-spread, spread, shape)


def extreme_day(seed):
    rng = np.random.default_rng(seed)
    K, R = rng.integers(2, 4), rng.integers(1, 4)
    demand, time, cost = rng.integers(1, 5, R), wide(rng, (K, R)), wide(rng, (K, R))
    cost = cost + rng.choice([0, 0, 1e6, -1.0])
    if rng.random() < 0.2:
        cost = cost[..., None] * np.arange(5) + wide(rng, (K, R, 5))
    capacity = (time * rng.random((K, R))) @ demand * rng.choice([0, 1e-3, 0.5, 1, 1, 1e3], K)
    penalty = None if rng.random() < 0.4 else 10 ** rng.uniform(-6, 10)
    day = {"cost": cost, "time": time, "demand": demand, "capacity": capacity}
    return day | {"overtime_penalty": penalty}


def every_plan(cost, time, demand, capacity, overtime_penalty):
    """The overtime and the cost of each."""
    K, R = time.shape
    splits = [[s for s in itertools.product(range(d + 1), repeat=K) if sum(s) == d] for d in demand]
    counts = np.array(list(itertools.product(*splits))).transpose(0, 2, 1)
    excess = (counts * time).sum(axis=2) - capacity
    costs = counts * cost if cost.ndim == 2 else cost[np.arange(K)[:, None], np.arange(R), counts]
    return (excess * (excess > 1e-9 * capacity)).sum(axis=1), costs.sum(axis=(1, 2))


def check_day(seed, **options):
    """The bounds must hold, and meet the plan if it is called optimal. Returns whether it is."""
    day = extreme_day(seed)
    plan, (overtime, cost) = solve_assignment(**day, **options), every_plan(**day)
    assert plan.counts.sum(axis=0).tolist() == day["demand"].tolist()
    if (penalty := day["overtime_penalty"]) is None:
        assert plan.overtime_bound <= overtime.min() * (1 + 1e-7)
        best, reached = cost[overtime <= plan.overtime * (1 + 1e-13)].min(), plan.cost
        assert not plan.optimal or plan.overtime_bound == plan.overtime
    else:
        best, reached = (cost + penalty * overtime).min(), plan.cost + penalty * plan.overtime
    assert plan.bound <= best + 1e-8 * abs(best)
    assert not plan.optimal or plan.bound == pytest.approx(reached)
    return plan.optimal


def check_routes(seed):
    rng = np.random.default_rng(seed)
    n, K = rng.integers(3, 6), rng.integers(1, 3)
    travel = wide(rng, (n, n)) + rng.choice([0, 1e9]) * (rng.random((n, n)) < 0.2)
    np.fill_diagonal(travel, 0)
    service, start = wide(rng, (K, n)), wide(rng, K) * (rng.random() < 0.3)
    bias = wide(rng, (K, n)) * (rng.random() < 0.3)

    def objective(routes):
        ends = [
            start[k] + travel[[0, *route], [*route, 0]].sum() + service[k, route].sum()
            for k, route in enumerate(routes)
        ]
        return max(ends) + sum(bias[k, route].sum() for k, route in enumerate(routes)) / K

    best = min(
        objective([list(order[:cut]), list(order[cut:])][:K])
        for order in itertools.permutations(range(1, n))
        for cut in (range(n) if K == 2 else [n])
    )
    found = solve_routes(travel, service, method="pulp", start=start, bias=bias)
    assert sorted(itertools.chain(*found.routes)) == list(range(1, n))
    assert not found.optimal or objective(found.routes) <= best * (1 + 1e-7)
    return found.optimal


def test_a_small_saving_shows_beside_large_costs():
    plan = solve_assignment(
        [[1e6 + 0.5], [1e6]], [[0.001], [34]], [4], [0, 43], overtime_penalty=20, solver="pulp"
    )
    assert (plan.counts.ravel().tolist(), plan.optimal) == ([3, 1], True)
    assert plan.bound == pytest.approx(4_000_001.56, abs=1e-6)


def test_the_pulp_solver_proves_nothing_false():
    assert sum(check_day(seed, solver="pulp") for seed in range(100)) >= 90


def test_the_exact_effort_proves_nothing_false(monkeypatch):
    monkeypatch.setattr(efforts, "STANDARD", ())  # so that more days go on to HiGHS
    assert sum(check_day(seed, effort="exact") for seed in range(100, 200)) >= 90


@pytest.mark.parametrize("seed", [871, 4041, 9764, 9794])
def test_times_a_billion_times_apart_do_not_mislead_the_default_solver(seed):
    assert check_day(seed)
    check_day(seed, effort="quick")


def test_the_routing_model_proves_nothing_false():
    assert sum(check_routes(seed) for seed in range(30)) >= 27
