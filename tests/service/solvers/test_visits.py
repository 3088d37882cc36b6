"""Routes with windows, against brute force and a re-check that shares no code with them."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from techsched_gym.service.solvers.visits import districts
from techsched_gym.service.solvers.visits.day import Travel, VisitDay
from techsched_gym.service.solvers.visits.solve import solve_visits


def random_day(seed, people, jobs, unit=1.0, ranks=2, max_overtime=0.0):
    rng = np.random.default_rng(seed)
    service, earliest = rng.uniform(0.5, 2, (people, jobs)), rng.uniform(0, 4, jobs)
    allowed = rng.random((people, jobs)) < 0.7
    allowed[rng.integers(people, size=jobs), np.arange(jobs)] = True
    out, back = unit * rng.uniform(0.2, 0.4, (2, people, jobs))
    day = VisitDay(
        travel=Travel(between=unit * rng.uniform(0.2, 0.4, (jobs, jobs)), out=out, back=back),
        service=unit * service,
        price=unit * service * rng.uniform(0.8, 1, service.shape),
        allowed=allowed,
        earliest=unit * earliest,
        latest=unit * (earliest + rng.uniform(1, 2, jobs)),
        rank=rng.integers(ranks, size=jobs),
        shift_start=unit * rng.uniform(0, 0.5, people),
        hours=np.full(people, 6.5 * unit),
        max_overtime=max_overtime,
        most_jobs=np.full(people, np.inf),
    )
    assert day.reachable().any(axis=0).all()
    return day


def score(day, routes):
    """The jobs served by rank, and minus the cost; None if a rule is broken."""
    served, cost = [0] * (day.rank.max() + 1), 0.0
    for k, route in enumerate(routes):
        now = day.shift_start[k]
        for before, job in zip([None, *route], route, strict=False):
            leg = day.travel.out[k, job] if before is None else day.travel.between[before, job]
            now = max(now + leg, day.earliest[job])
            if now > day.latest[job] or not day.allowed[k, job]:
                return None
            now, cost = now + day.service[k, job], cost + leg + day.price[k, job]
            served[-1 - day.rank[job]] += 1
        home = day.travel.back[k, route[-1]] if route else 0
        if now + home > day.shift_start[k] + day.hours[k] + day.max_overtime:
            return None
        cost += home
    return served, -cost


@pytest.mark.parametrize("unit", [1 / 24, 1, 3600])
@pytest.mark.parametrize("seed", range(3))
def test_small_days_are_solved_to_the_optimum_in_any_unit(seed, unit):
    day = random_day(seed, 2, 6, unit)
    plans = (
        [list(order[:cut]), list(order[cut:])]
        for count in range(4, 7)
        for order in itertools.permutations(range(6), count)
        for cut in range(count + 1)
    )
    served, cost = max(filter(None, (score(day, plan) for plan in plans)))
    assert score(day, solve_visits(day, 400).plan.routes) == (served, pytest.approx(cost, rel=1e-4))


@pytest.mark.parametrize("max_overtime", [0.0, np.inf])
@pytest.mark.parametrize("ranks", [1, 30])
def test_every_rule_is_kept_on_crowded_days(ranks, max_overtime):
    day = random_day(ranks, 6, 30, ranks=ranks, max_overtime=max_overtime)
    day = replace(day, most_jobs=np.full(6, 3.0))
    visits = solve_visits(day, 100, balance=5)
    assert score(day, visits.plan.routes)[0] >= score(day, visits.uneven.routes)[0]
    assert (visits.plan.assignee >= 0).sum() > 18
    assert solve_visits(day, 100, balance=5).plan.routes == visits.plan.routes


def test_districts_serve_every_job_once(monkeypatch):
    day = random_day(0, 15, 30)
    whole = score(day, solve_visits(day, 200).plan.routes)
    monkeypatch.setattr(districts, "MOST_ENTRIES", 1000)
    routes = solve_visits(day, 200).plan.routes
    assert sorted(job for route in routes for job in route) == list(range(30))
    assert score(day, routes)[1] == pytest.approx(whole[1], rel=0.3)
