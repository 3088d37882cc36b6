import csv
import json

import numpy as np
import pytest
from oracles import FIXTURES, all_plans, best_day, cost_of, overtime_of, python
from scipy.optimize import linprog
from test_assignment import KINDS, random_day, rechecked

from techsched_gym import sample_workforce, solve_assignment
from techsched_gym.solvers.assignment.bounds import common_step, usable_capacity
from techsched_gym.solvers.assignment.day import Day
from techsched_gym.solvers.assignment.greedy import cheapest
from techsched_gym.solvers.assignment.rounds import Round, solve_in_rounds

HARD_DAYS = json.loads((FIXTURES / "hard-days.json").read_text())


def in_rounds(cost, time, demand, capacity, penalty, rounds):
    day = Day(cost.reshape(*time.shape, -1), time, np.ones(time.shape, bool), demand, capacity)
    counts = np.empty(time.shape, np.int64)
    cheapest(day, counts)
    verdict = solve_in_rounds(day, penalty, counts, rounds)
    assert (counts >= 0).all()
    assert counts.sum(axis=0).tolist() == demand.tolist()
    return (overtime_of(counts, time, capacity), cost_of(counts, cost)), verdict


def unproved_start(day, counts, nodes):
    cheapest(day, counts)
    return False


def crew(technicians, types, tasks, load, seed=0):
    rng = np.random.default_rng(seed)
    time = sample_workforce(technicians, types, rng).service_time()
    demand = rng.multinomial(tasks, np.full(types, 1 / types))
    return time, time, demand, np.full(technicians, time.min(axis=0) @ demand / technicians / load)


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "empty"])
@pytest.mark.parametrize("effort", [Round(0, 0), Round(2e7, 0), Round(0, 2e3), Round(0, 1e6)])
def test_bounds_and_proofs_hold_wherever_the_work_runs_out(kind, effort):
    rng, missed, proofs = np.random.default_rng(KINDS.index(kind)), 0, []
    for _ in range(8):
        cost, time, demand, capacity = day = random_day(rng, kind, 3, 3, 3)
        if not demand.any():
            continue
        plans = all_plans(len(time), demand)
        overtimes, costs = np.array(
            [(overtime_of(plan, time, capacity), cost_of(plan, cost)) for plan in plans]
        ).T

        reached, verdict = in_rounds(*day, np.inf, [effort])
        assert verdict.overtime_bound <= overtimes.min() + 1e-8
        assert verdict.bound <= costs[overtimes <= reached[0]].min() + 1e-8
        is_best = reached == pytest.approx(min(zip(overtimes, costs, strict=True)), abs=1e-7)
        assert is_best or not verdict.proved
        missed += not is_best
        proofs.append(verdict.proved)

        reached, verdict = in_rounds(*day, 2.0, [effort])
        least = (costs + 2 * overtimes).min()
        assert verdict.bound <= least + 1e-8
        assert reached[1] + 2 * reached[0] < least + 1e-7 or not verdict.proved
        proofs.append(verdict.proved)
    if effort.branching >= 1e6:  # so the checks of proofs have something to check
        assert all(proofs)
    if (
        effort.annealing + effort.branching >= 1e6
    ):  # either search, alone, is enough for days so small
        assert missed <= 1


@pytest.mark.parametrize("penalty", [None, 1.0])
def test_more_effort_closes_in_on_the_optimum_from_both_sides(penalty):
    day = crew(8, 12, 40, 1.0)
    efforts = ["quick", "standard", "exact"]
    plans = [solve_assignment(*day, overtime_penalty=penalty, effort=e) for e in efforts]
    best = solve_assignment(*day, overtime_penalty=penalty, solver="pulp")
    assert best.optimal
    assert best.bound == pytest.approx(best.cost + (penalty or 0) * best.overtime)
    for plan in plans:
        rechecked(plan, *day)
        assert 0.9 * best.bound < plan.bound <= best.bound + 1e-8
        assert plan.overtime_bound <= best.overtime + 1e-8
    assert plans[-1].optimal
    assert (plans[-1].overtime, plans[-1].cost) == pytest.approx((best.overtime, best.cost))


@pytest.mark.parametrize("penalty", [1e4, 1e9, 1e30])
def test_a_huge_penalty_gives_the_plan_that_puts_overtime_first(penalty):
    rng = np.random.default_rng(0)
    for kind in 4 * ["tight", "impossible"]:
        day = random_day(rng, kind, 3, 3, 3)
        plan, (overtime, cost) = solve_assignment(*day, overtime_penalty=penalty), best_day(*day)
        assert plan.overtime == pytest.approx(overtime, abs=1e-8)
        assert overtime > 0 or plan.cost == pytest.approx(cost)
        assert plan.bound <= cost + penalty * plan.overtime * (1 + 1e-9) + 1e-8


def test_exact_effort_proves_what_the_rounds_leave_open(monkeypatch):
    monkeypatch.setattr("techsched_gym.solvers.assignment.efforts.STANDARD", ())
    monkeypatch.setattr("techsched_gym.solvers.assignment.efforts.search", unproved_start)
    day = crew(8, 12, 40, 1.0)
    left_open, proved = (solve_assignment(*day, effort=e) for e in ("standard", "exact"))
    assert (left_open.optimal, proved.optimal) == (False, True)
    assert left_open.overtime_bound <= proved.overtime <= left_open.overtime


# The overtime that HiGHS has after ten seconds.
@pytest.mark.parametrize(
    ("name", "overtime"),
    [
        ("identical_technicians", 0.21),
        ("slow_a", 1006),
        ("slow_b", 29),
        ("slow_c", 48),
        ("avoidable_overtime", 0),
    ],
)
def test_hard_days_get_no_more_overtime_than_from_highs(name, overtime):
    day = {key: np.array(value) for key, value in HARD_DAYS[name].items()}
    plan = solve_assignment(**day)
    rechecked(plan, day["cost"], day["time"], day["demand"], day["capacity"])
    assert not plan.counts[~day.get("allowed", np.ones_like(plan.counts, bool))].any()
    assert plan.overtime_bound <= plan.overtime <= overtime + 1e-9


def test_large_published_problems_come_within_a_third_of_a_percent(data):
    gaps = []
    for row in csv.DictReader((data / "gap-large/optima.csv").read_text().splitlines()):
        numbers = np.array((data / "gap-large" / row["file"]).read_text().split(), int)
        K, R = numbers[:2]
        cost, weight = numbers[2:-K].reshape(2, K, R)
        plan = solve_assignment(cost, weight, np.ones(R), numbers[-K:])
        assert plan.overtime == 0
        assert plan.bound <= int(row["minimum"]) <= plan.cost
        gaps.append(plan.cost / int(row["minimum"]) - 1)
    assert np.mean(gaps) < 0.003
    assert max(gaps) < 0.015


@pytest.mark.parametrize("tasks", [500, 50_000])
def test_the_auction_gives_nearly_the_linear_bound(tasks):
    cost, time, demand, capacity = day = crew(60, 30, tasks, 0.9)
    plan = solve_assignment(*day, effort="quick")
    loads = np.kron(np.eye(60), np.ones(30)) * time.ravel()
    relaxed = linprog(cost.ravel(), loads, capacity, np.tile(np.eye(30), 60), demand).fun
    assert rechecked(plan, *day)[0] == 0
    assert 0.99 * relaxed < plan.bound <= relaxed <= plan.cost < 1.01 * relaxed


@pytest.mark.parametrize(
    ("figures", "step"),
    [
        ([60, 85, 0, -5], 5),
        ([0.1, 0.7, 3 * 0.1], 0.1),
        ([1 / 3, 0.25], 1 / 12),
        ([1, 2**0.5], 0),
        ([1, 1 + 1e-9], 0),
        ([1e-20], 0),
    ],
)
def test_common_step(figures, step):
    assert common_step(np.array(figures, float)) == pytest.approx(step)


def test_usable_capacity_keeps_every_plan_that_fits():
    time, demand = np.array([[0.1, 0.2], [0.3, 0.1]]), np.array([3, 2])
    day = Day(time[..., None], time, time > 0, demand, np.array([0.3, 0.59]))
    usable = usable_capacity(day).capacity
    assert usable == pytest.approx([0.3, 0.5])
    assert best_day(time, time, demand, usable) == best_day(time, time, demand, day.capacity)


def test_a_day_that_needs_no_highs_does_not_load_it():
    code = """
import sys
from techsched_gym import solve_assignment
plan = solve_assignment([[1], [2]], [[1], [1]], [3], 2)
print(plan.cost, {"pulp", "highspy"} & set(sys.modules))
"""
    assert python(code, NUMBA_DISABLE_JIT="1") == "4.0 set()"
