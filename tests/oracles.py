"""Brute force and re-checking, in code that shares nothing with the package."""

import math
import os
import subprocess
import sys
from functools import cache
from itertools import pairwise, permutations, product
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]
FIXTURES = Path(__file__).with_name("fixtures")
# These two hold small made-up files, each of which is easy to misread.
LOGS = ROOT / "tests" / "files" / "logs"
INPUTS = ROOT / "tests" / "service" / "inputs"  # those that only `fit` and `plan` read


def python(code, cwd=None, stderr=False, **environment):
    """What the code prints in a process of its own."""
    done = subprocess.run(
        [sys.executable, "-B", "-c", code],
        capture_output=True,
        text=True,
        cwd=cwd,
        env=os.environ | environment,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    return (done.stdout + done.stderr * stderr).strip()


def all_plans(num_technicians, demand):
    """Every (K, R) matrix of counts that serves the demand."""
    splits = [
        [s for s in product(range(int(d) + 1), repeat=num_technicians) if sum(s) == d]
        for d in demand
    ]
    return [np.array(columns).T for columns in product(*splits)]


def overtime_of(plan, time, capacity):
    return round(float(np.maximum((plan * time).sum(axis=1) - capacity, 0).sum()), 9)


def cost_of(plan, cost):
    if cost.ndim == 2:
        return float((plan * cost).sum())
    return float(np.take_along_axis(cost, plan[..., None], axis=2).sum())


def best_day(cost, time, demand, capacity):
    """The least overtime, and the least cost with it."""
    return min(
        (overtime_of(p, time, capacity), cost_of(p, cost)) for p in all_plans(len(time), demand)
    )


def best_episode(workforce, demand, capacity, penalty=1.0, replaced=()):
    """The least total cost in hindsight. `replaced` holds (day from 1, technician) pairs."""
    w = workforce

    @cache
    def onwards(t, done):
        if t == len(demand):
            return 0.0
        done = np.reshape(done, w.experience.shape)
        for day, k in replaced:
            done[k] *= day != t + 1
        q = w.experience + done
        time = 1 / (w.max_rate * q / (q + w.learning))
        return min(
            cost_of(p, time)
            + penalty * overtime_of(p, time, capacity)
            + onwards(t + 1, tuple((done + p).flat))
            for p in all_plans(len(q), demand[t])
        )

    return onwards(0, (0,) * w.experience.size)


def best_with_effects(episode, forgetting=math.inf, transfer=0, peer_learning=0, **_):
    """The least cost of a drawn episode in hindsight, at an overtime penalty of 1."""

    def onwards(t, traits, gained):
        if t == len(episode.demand):
            return 0.0
        traits, gained = traits.copy(), gained.copy()
        for day, k, hire in episode.arrivals:
            if day == t:
                traits[:, k], gained[k] = hire, 0
        here = np.ones(len(gained), bool) if episode.away is None else ~episode.away[t]
        rate, learning, start = traits
        time, totals = (1 + learning / (start + gained)) / rate, []
        for plan in all_plans(len(gained), episode.demand[t]):
            if here.any() and plan[~here].any():
                continue
            gain = plan + transfer * (plan.sum(axis=1, keepdims=True) - plan)
            gain = gain + peer_learning * here[:, None] * (plan.sum(axis=0) - plan)
            today = cost_of(plan, time) + overtime_of(plan, time, episode.capacity * here)
            totals.append(today + onwards(t + 1, traits, gained * 2 ** (-1 / forgetting) + gain))
        return min(totals)

    return onwards(0, episode.workforce.traits, 0 * episode.workforce.experience)


def route_duration(route, travel, service, home=True):
    path = [0, *route, 0] if home and route else [0, *route]
    return sum(travel[a][b] for a, b in pairwise(path)) + sum(service[c] for c in route)


def checked_makespan(routes, travel, service, home=True):
    assert len(routes) == len(service)
    assert sorted(c for route in routes for c in route) == list(range(1, len(travel)))
    return max(
        route_duration(route, travel, s, home) for route, s in zip(routes, service, strict=True)
    )


def best_makespan(travel, service, home=True):
    customers, technicians = range(1, len(travel)), range(len(service))

    @cache
    def shortest(k, mine):
        return min(route_duration(order, travel, service[k], home) for order in permutations(mine))

    best = math.inf
    for owners in product(technicians, repeat=len(customers)):
        shares = [tuple(c for c in customers if owners[c - 1] == k) for k in technicians]
        best = min(best, max(shortest(k, share) for k, share in enumerate(shares)))
    return best
