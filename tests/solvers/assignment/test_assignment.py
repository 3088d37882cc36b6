import csv

import highspy
import numpy as np
import pytest
from oracles import best_day, cost_of, overtime_of

from techsched_gym import Workforce, sample_workforce, solve_assignment
from techsched_gym.solvers.assignment import efforts
from techsched_gym.solvers.assignment import solve as assignment
from techsched_gym.solvers.assignment.day import Day
from techsched_gym.solvers.assignment.exact import NODES, search
from techsched_gym.solvers.assignment.pulp_model import DayModel

SOLVERS = ["auto", "pulp"]
KINDS = ["loose", "tight", "tied", "empty", "impossible", "zero capacity", "alone", "table"]


def random_day(rng, kind, technicians, types, most):
    K = 1 if kind == "alone" else rng.integers(2, technicians + 1)
    R = rng.integers(1, types + 1)
    demand = rng.integers(0, most + 1, R) * (kind != "empty")
    time = rng.uniform(0.2, 0.6, (K, R))
    cost = time * np.exp(rng.uniform(-1, 1, (K, R))) - rng.choice([0, 0.5])
    fair = time.mean(axis=0) @ demand / K
    capacity = fair * rng.uniform(
        *{"loose": (1, 3), "impossible": (0.3, 0.9)}.get(kind, (0.8, 1.2)), K
    )
    if kind == "tied":
        time, cost, capacity = (10 * time).round() / 10, cost.round(), capacity.round(1)
        time[rng.random((K, R)) < 0.05] = 0
    if kind == "zero capacity":
        capacity[rng.random(K) < 0.5] = 0
    if kind == "table":
        cost = cost[..., None] * np.arange(most + 1) + rng.normal(0, 0.3, (K, R, most + 1))
    return cost, time, demand, capacity


def rechecked(plan, cost, time, demand, capacity):
    assert (plan.counts >= 0).all()
    assert plan.counts.sum(axis=0).tolist() == demand.tolist()
    measured = overtime_of(plan.counts, time, capacity), cost_of(plan.counts, cost)
    assert (plan.overtime, plan.cost) == pytest.approx(measured, abs=1e-8)
    return measured


def compiled_alone(cost, time, demand, capacity):
    """The search without PuLP behind it, so that comparing the two means something."""
    day = Day(cost.reshape(*time.shape, -1), time, np.ones(time.shape, bool), demand, capacity)
    counts = np.zeros(time.shape, np.int64)
    proved = search(day, counts, NODES)
    return proved, (overtime_of(counts, time, capacity), cost_of(counts, cost))


@pytest.mark.parametrize("kind", KINDS)
def test_both_solvers_match_brute_force(kind):
    rng = np.random.default_rng(KINDS.index(kind))
    for _ in range(30):
        day = random_day(rng, kind, 3, 3, 3)
        best = best_day(*day)
        for solver in SOLVERS:
            plan = solve_assignment(*day, solver=solver)
            assert plan.optimal
            assert rechecked(plan, *day) == pytest.approx(best, abs=1e-7)


@pytest.mark.parametrize("kind", KINDS)
def test_compiled_solver_matches_pulp(kind):
    rng = np.random.default_rng(100 + KINDS.index(kind))
    unproved = 0
    for _ in range(300):
        day = random_day(rng, kind, 4, 5, 8)
        proved, ours = compiled_alone(*day)
        if not proved:
            unproved, ours = unproved + 1, rechecked(solve_assignment(*day), *day)
        assert ours == pytest.approx(
            rechecked(solve_assignment(*day, solver="pulp"), *day), abs=1e-6
        )
    assert unproved <= 3


def test_times_that_are_nearly_equal_do_not_upset_the_search():
    rng = np.random.default_rng(0)
    for _ in range(300):  # each technician can all but fit one task
        time = 0.25 + 10 ** rng.uniform(-8, -5) * rng.random((3, 2))
        day = time, time, np.array([1, 2]), np.full(3, 0.25)
        assert rechecked(solve_assignment(*day), *day) == pytest.approx(best_day(*day), abs=1e-7)


@pytest.mark.parametrize("solver", SOLVERS)
def test_published_generalized_assignment_optima(data, solver):
    rows = list(csv.DictReader((data / "gap/optima.csv").read_text().splitlines()))
    assert len(rows) == 30
    for row in rows:
        numbers = np.array((data / "gap" / row["file"]).read_text().split(), int)
        K, R = numbers[:2]
        cost, weight = numbers[2:-K].reshape(2, K, R)
        plan = solve_assignment(cost, weight, np.ones(R), numbers[-K:], solver=solver)
        assert (plan.cost, plan.overtime, plan.optimal) == (int(row["minimum"]), 0, True)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("experience", "by_technician", "by_type", "total"),
    [
        ([[10, 3], [5, 9]], [1.1, 2.22], [1.1, 2.22], 3.32),  # Tables 4.2 and 4.6
        ([[9, 7], [7, 8]], [1.11, 2.25], [1.11, 2.25], 3.36),  # Tables 4.3 and 4.7
        ([[10, 3], [5, 4]], [1.1, 2.5], [1.1, 2.5], 3.6),  # Table 4.4
        ([[10, 5], [5, 4]], [3.5, 0], [1.1, 2.4], 3.5),  # Table 4.5
    ],
)
def test_examples_4_3_1_to_4_3_3(solver, experience, by_technician, by_type, total):
    time = Workforce([[1, 0.5]] * 2, np.ones((2, 2)), experience).service_time()
    plan = solve_assignment(time, time, [1, 1], 10, solver=solver)
    assert (plan.counts * time).sum(axis=1) == pytest.approx(by_technician, abs=0.005)
    assert (plan.counts * time).sum(axis=0) == pytest.approx(by_type, abs=0.005)
    assert plan.cost == pytest.approx(total, abs=0.005)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("per_time", "per_cost"), [(1e-7, 1e6), (1e7, 1e-9)])
def test_units_do_not_matter(solver, per_time, per_cost):
    rng = np.random.default_rng(0)
    for kind in 5 * ["tight", "impossible"]:
        cost, time, demand, capacity = random_day(rng, kind, 4, 4, 8)
        scaled = solve_assignment(
            cost * per_cost, time * per_time, demand, capacity * per_time, solver=solver
        )
        assert (
            scaled.counts.tolist() == solve_assignment(cost, time, demand, capacity).counts.tolist()
        )


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_load_that_equals_capacity_fits(solver):
    plan = solve_assignment([[1], [2]], [[0.1], [0.1]], [4], 0.3, solver=solver)
    assert (plan.counts.tolist(), plan.overtime) == ([[3], [1]], 0)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_forbidden_pair_is_not_used_even_to_avoid_overtime(solver):
    plan = solve_assignment(
        [[1], [2]], [[1], [1]], [3], 2, allowed=[[False], [True]], solver=solver
    )
    assert (plan.counts.tolist(), plan.overtime) == ([[0], [3]], 1)


def test_other_searches_take_over_when_the_node_budget_runs_out(monkeypatch):
    rng = np.random.default_rng(1)
    days = [random_day(rng, "tight", 5, 5, 10) for _ in range(15)]
    expected = [solve_assignment(*day).cost for day in days]
    handed, solve = [], DayModel.solve
    monkeypatch.setattr(assignment, "NODES", 1)
    monkeypatch.setattr(DayModel, "solve", lambda *args: handed.append(1) or solve(*args))
    for rounds in (efforts.STANDARD, ()):  # without any, the day goes on to HiGHS
        monkeypatch.setattr(efforts, "STANDARD", rounds)
        plans = [solve_assignment(*day) for day in days]
        assert bool(handed) == (not rounds)
        assert all(plan.optimal for plan in plans)
        assert [plan.cost for plan in plans] == pytest.approx(expected)


def test_highs_stopped_early_gives_a_plan_that_is_not_called_optimal():
    rng = np.random.default_rng(0)
    weight = rng.integers(1, 100, (4, 30)).astype(float)
    cost, demand, capacity = (
        111 - weight + rng.integers(-10, 10, (4, 30)),
        np.ones(30, int),
        0.2 * weight.sum(axis=1),
    )
    day = Day(cost[..., None], weight, np.ones((4, 30), bool), demand, capacity)
    counts = np.zeros((4, 30), np.int64)
    search(day, counts, 0)
    assert not DayModel(day).solve(counts, nodes=1)
    assert counts.sum(axis=0).tolist() == demand.tolist()
    assert overtime_of(counts, weight, capacity) == 0


@pytest.mark.parametrize("slack", [1.08, 0.9])
def test_a_large_day_is_repeatable_and_near_its_linear_bound(slack):
    from scipy.optimize import linprog

    time = sample_workforce(50, 50, seed=1).service_time()
    demand = np.random.default_rng(0).multinomial(500, np.full(50, 0.02))
    capacity = slack * time.min(axis=0) @ demand / 50
    plan, again = (solve_assignment(time, time, demand, capacity) for _ in range(2))
    overtime, cost = rechecked(plan, time, time, demand, capacity)
    assert np.array_equal(plan.counts, again.counts)
    assert not plan.optimal
    assert (overtime == 0) == (slack > 1)
    loads = np.kron(np.eye(50), np.ones(50)) * time.ravel()
    hours = np.full(50, capacity if slack > 1 else 1e3)
    relaxed = linprog(time.ravel(), loads, hours, np.tile(np.eye(50), 50), demand).fun
    assert 0.99 * relaxed < plan.bound <= cost < 1.03 * relaxed


def test_highs_is_silent_and_runs_after_other_code_has_used_more_threads(capfd):
    highspy.Highs.resetGlobalScheduler(True)
    other = highspy.Highs()
    other.setOptionValue("output_flag", False)
    other.setOptionValue("threads", 2)
    other.addVar(0, 1)
    other.run()
    plan = solve_assignment([[1], [2]], [[1], [1]], [3], 2, solver="pulp")
    assert (plan.cost, plan.optimal) == (4, True)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"cost": [[1, 2, 3]]}, "cost must have shape"),
        ({"cost": [[1, np.nan]]}, "NaN"),
        ({"cost": np.ones((1, 2, 2))}, "each count from 0 to 2"),
        ({"time": [[1, -1]]}, "time must not be negative"),
        ({"time": "fast"}, "real numbers"),
        ({"demand": [1, 0.5]}, "whole numbers"),
        ({"demand": [1, 10**9]}, "limit"),
        ({"capacity": -1}, "capacity must not be negative"),
        ({"capacity": [1, 2]}, "capacity must have shape"),
        ({"solver": "gurobi"}, "unknown solver 'gurobi'"),
        ({"effort": "hard"}, "unknown effort 'hard'"),
        ({"overtime_penalty": -1}, "overtime_penalty must not be negative"),
        ({"overtime_penalty": np.inf}, "overtime_penalty"),
        ({"allowed": [[True, False]]}, "task type 1 has demand"),
    ],
)
def test_bad_input(change, cause):
    with pytest.raises(ValueError, match=cause):
        solve_assignment(
            **{"cost": [[1, 1]], "time": [[1, 1]], "demand": [1, 2], "capacity": 5} | change
        )
