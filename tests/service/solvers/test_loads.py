"""Sharing work out under a dispatcher's rules, against a linear program and brute force."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

from techsched_gym.service.solvers.loads.solve import solve_loads
from techsched_gym.service.solvers.loads.workload import Workload


def random_work(seed, people, kinds, most=4, **changes):
    rng = np.random.default_rng(seed)
    time = rng.uniform(0.5, 2, kinds) * rng.uniform(0.8, 1.25, (people, kinds))
    allowed = rng.random((people, kinds)) < 0.6
    allowed[rng.integers(people, size=kinds), np.arange(kinds)] = True
    none = np.full(people, np.inf)
    return Workload(
        price=time * rng.uniform(0.8, 1, time.shape),
        time=time,
        allowed=allowed,
        demand=rng.integers(1, most + 1, kinds),
        rank=rng.integers(3, size=kinds),
        hours=np.full(people, 1e3),
        max_load=none,
        most_jobs=none,
    )._replace(**changes)


@pytest.mark.parametrize("seed", range(20))
def test_job_limits_are_kept_at_the_least_price_whenever_they_can_be(seed):
    work = random_work(seed, 6, 8)
    work = work._replace(most_jobs=np.full(6, np.ceil(work.demand.sum() / 6)))
    best = linprog(
        work.price.ravel(),
        A_ub=np.kron(np.eye(6), np.ones(8)),
        b_ub=work.most_jobs,
        A_eq=np.kron(np.ones(6), np.eye(8)),
        b_eq=work.demand,
        bounds=[(0, None if allowed else 0) for allowed in work.allowed.ravel()],
    )
    counts = solve_loads(work, balance=0).counts
    assert (counts.sum(axis=1) <= work.most_jobs).all() == best.success
    if best.success:
        assert (counts * work.price).sum() == pytest.approx(best.fun)


@pytest.mark.parametrize("seed", range(20))
def test_the_highest_ranks_are_served_first(seed):
    work = random_work(seed, 2, 7, most=1, hours=np.full(2, 2.0), max_load=np.full(2, 2.5))

    def served(counts):
        return np.bincount(work.rank, counts.sum(axis=0), 3)[::-1].tolist()

    def fits(counts):
        return not counts[~work.allowed].any() and (counts * work.time).sum(axis=1).max() <= 2.5

    plans = (np.eye(3)[:2, owner] for owner in itertools.product(range(3), repeat=7))
    counts = solve_loads(work, balance=2).counts
    assert fits(counts)
    assert served(counts) == max(map(served, filter(fits, plans)))


@pytest.mark.parametrize("seed", range(20))
def test_evening_out_keeps_to_its_budget_and_makes_nothing_worse(seed):
    work = random_work(seed, 5, 6, hours=np.array([8.0, 8, 8, 4, 4]) * (0.4 + seed / 20))
    before, after = (solve_loads(work, balance).counts for balance in (0, 3))
    was, now = ((counts * work.time).sum(axis=1) for counts in (before, after))
    assert (after.sum(axis=0) == work.demand).all()
    assert not after[~work.allowed].any()
    assert now.sum() <= 1.03 * was.sum()
    assert ((after - before) * work.price).sum() <= 0.03 * was.sum()
    assert (now / work.hours).max() <= (was / work.hours).max()
    assert (now - work.hours).clip(0).max() <= (was - work.hours).clip(0).max() + 1e-9


def test_more_kinds_than_the_assignment_solver_takes():
    work = random_work(0, 4, 1100, most=1)
    counts = solve_loads(work, balance=0).counts
    cheapest = np.where(work.allowed, work.price, np.inf).min(axis=0)
    assert (counts * work.price).sum(axis=0) == pytest.approx(cheapest)


def test_job_limits_that_need_two_tasks_to_go_for_one():
    """Both are full, so the first can only shed a job by trading two short ones for a long one."""
    time = np.array([[1.0, 2], [1, 2]])
    work = random_work(0, 2, 2)._replace(
        price=np.array([[0.9, 2], [1, 1.9]]),
        time=time,
        allowed=time > 0,
        demand=np.array([2, 1]),
        hours=np.full(2, 2.0),
        most_jobs=np.array([1.0, 2]),
    )
    assert solve_loads(work, balance=0).counts.tolist() == [[0, 1], [2, 0]]
