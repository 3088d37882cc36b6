"""`plan` against brute force: priorities, overtime, proofs, and why tasks are unassigned."""

import numpy as np
import pandas as pd
import pytest
from brute_force import tiny_day
from oracles import INPUTS
from planning_cases import PAIR, day, owners, tasks, workforce

from techsched_gym.service import plan
from techsched_gym.service.solvers.loads import solve

PLANS = INPUTS / "plans"


def served(result):
    return set(result.assignments.dropna(subset="technician").task_id)


def nothing_served(work, effort):
    return work.state(np.zeros(work.time.shape, np.int64))


def check_day_without_routes(seed):
    tiny = tiny_day(seed)
    left_over, overtime, time = tiny.best()
    for balance in (0, 10):
        result = plan(**tiny.arguments(), balance=balance, futures=0)
        assert tiny.left_over(served(result)) == left_over
        assert result.overtime - result.overtime_gap == pytest.approx(overtime, abs=1e-6)
        assert result.optimal == (result.overtime < overtime + 1e-7)
        if balance == 0:  # Evening out the loads can add overtime.
            assert result.optimal
        first_time = result.service_time - result.limits_cost - result.balance_cost
        assert first_time == pytest.approx(time, abs=1e-6)


def check_day_with_routes(seed):
    tiny = tiny_day(seed, routes=True)
    result = plan(**tiny.arguments(), futures=0)
    jobs = {job.id: job for job in tiny.jobs}
    for name, stops in result.assignments.sort_values("stop").groupby("technician"):
        assert tiny.fits(name, tiny.length(name, [jobs[id] for id in stops.task_id]))
    left_over, overtime, _ = tiny.best()
    assert tiny.left_over(served(result)) == left_over
    assert result.overtime - result.overtime_gap <= overtime + 1e-6
    assert not result.optimal

    days = [(name, *day) for name in tiny.hours for day in tiny.shortest_days(name).items()]
    for id, reason in result.left_over[["task_id", "reason"]].to_numpy():
        fitting = [(ids, tiny.fits(name, length)) for name, ids, length in days if id in ids]
        if reason.startswith("its window cannot be met"):
            assert not fitting
        elif reason.startswith("too long or too far"):
            assert not any(fits for _, fits in fitting)
        else:
            assert reason.startswith("no time left") == (({id}, True) in fitting)


@pytest.mark.parametrize("seed", range(60))
def test_tiny_days_without_routes_match_brute_force(seed):
    check_day_without_routes(seed)


@pytest.mark.parametrize("seed", range(60, 80))
def test_the_integer_programs_need_no_good_plan_to_start_from(seed, monkeypatch):
    monkeypatch.setattr(solve, "choose_tasks", nothing_served)
    check_day_without_routes(seed)


@pytest.mark.parametrize("seed", [*range(40), 79, 133, 275])  # the search alone misses these
def test_tiny_days_with_routes_match_brute_force(seed):
    check_day_with_routes(seed)


def test_overtime_is_least_on_a_day_with_unassigned_tasks():
    jobs = PLANS / "overtime_leftovers.csv"
    result = day(PLANS / "workforce.csv", jobs, absent=["Cy"], max_overtime=1)
    assert result.left_over.task_id.tolist() == ["J6"]
    assert result.loads.load.tolist() == pytest.approx([8, 8, 0])
    assert (result.overtime, result.optimal, result.overtime_gap) == (0, True, 0)


def test_overtime_that_evening_out_adds_is_reported_as_avoidable():
    least, even = (day(PAIR, tasks(30), balance=balance) for balance in (0, 2))
    assert (least.optimal, even.optimal) == (True, False)
    assert even.overtime_gap == pytest.approx(even.overtime - least.overtime)


@pytest.mark.parametrize("routes", [False, True])
@pytest.mark.parametrize("ranks", [18, 60])
def test_a_job_goes_before_any_number_of_lower_ranks(ranks, routes):
    jobs = pd.read_csv(PLANS / "priority_18.csv")
    more = tasks(ranks - 18, "Repair", estimate=1.25, priority=-np.arange(ranks - 18))
    jobs = pd.concat([jobs, more]) if len(more) else jobs
    if routes:
        jobs = jobs.assign(latest=20)
    result = day(PLANS / "workforce.csv", jobs, team=PLANS / "team_two.csv", max_overtime=0)
    assert owners(result) == ["Bo", "Ana"] + ["-"] * (ranks - 2)
    assert result.optimal != routes


def test_a_day_too_large_to_prove_still_serves_the_highest_ranks(monkeypatch):
    monkeypatch.setattr(solve, "MOST_PAIRS", 0)
    files = PLANS / "workforce.csv", PLANS / "priority_18.csv"
    result = day(*files, team=PLANS / "team_two.csv", max_overtime=0)
    assert owners(result)[:2] == ["Bo", "Ana"]
    assert (result.optimal, result.gap_percent) == (False, None)


@pytest.mark.parametrize("windows", [{}, {"latest": 20}])
def test_one_person_takes_each_job_that_still_fits_in_order_of_priority(windows):
    estimates = np.random.default_rng(0).integers(1, 30, 80) / 8
    jobs = tasks(80, estimate=estimates, priority=-np.arange(80), **windows)
    expected, load = [], 0
    for estimate in estimates:
        expected.append("Ana" if load + estimate <= 12 else "-")
        load += estimate * (expected[-1] == "Ana")
    result = day(workforce({("Ana", "pump"): 1}), jobs, 12, max_overtime=0, effort=200)
    assert owners(result) == expected


def test_a_job_is_reached_by_way_of_another():
    options = {"team": PLANS / "team_ana.csv", "travel": PLANS / "detour_travel.csv"}
    people = PLANS / "workforce.csv"
    result = day(people, PLANS / "detour.csv", **options)
    assert result.assignments.start.tolist() == ["08:15", "09:30"]
    result = day(people, PLANS / "detour_no_window.csv", 6, max_overtime=0, **options)
    assert (owners(result), result.loads.load[0]) == (["Ana", "Ana"], pytest.approx(5.5))
    result = day(people, PLANS / "detour_no_window.csv", 5, max_overtime=0, **options)
    assert result.left_over.reason.item().startswith("does not fit as a direct trip")
