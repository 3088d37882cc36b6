"""The compiled step of every scheduling id: plan the day, work it, and move to the next morning.

Two rare cases are left to the simulator, in Python: a plan that needs more search than a kernel
gives it, and a morning on which someone is hired or replaced.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from techsched_gym.model.checks import Bools, Floats, Ints
from techsched_gym.model.problem import Problem
from techsched_gym.simulation.actions import ActionKind
from techsched_gym.simulation.staff import Staff, advance_staff, empty_staff
from techsched_gym.solvers.assignment.day import Day, plan_overtime, serves_demand
from techsched_gym.solvers.assignment.exact import search
from techsched_gym.solvers.assignment.priced import solve_priced
from techsched_gym.solvers.curves import hyperbolic, preferred
from techsched_gym.solvers.jit import hot_kernel, inlined_kernel, kernel
from techsched_gym.solvers.rng import Rng, uniform


class Batch(NamedTuple):
    """n episodes of T days, with K technicians and R task types. Days count from 0 here.

    Arrays over days have one more entry, with no demand, for the morning after the last day.
    """

    staff: Staff
    demand: Ints  # (n, T + 1, R)
    has_arrivals: Bools  # (n, T + 1): whether someone is hired or replaced that morning
    usual_capacity: Floats  # (n, K), on a day at work
    capacity: Floats  # (n, K), today
    # The true curves, all (n, K, R):
    max_rate: Floats
    learning: Floats
    service_time: Floats
    planning_time: Floats  # Days are planned on this: `service_time` itself, or its estimate.
    # The noise in durations:
    noise: float
    noise_state: NDArray[np.uint64]  # (n, 1) for one random stream, or (n, R) for one a type
    # The outcome of the latest day:
    observed_time: Floats  # (n, K, R): mean durations, and 0 where there was no job
    total_service_time: Floats  # (n,)
    overtime: Floats  # (n,)
    repaired: Bools  # (n,): whether an explicit action had to be changed
    optimal: Bools  # (n,): whether the plan is proved


def empty_batch(problem: Problem, size: int) -> Batch:
    """Allocates the arrays for `size` episodes of the problem, none of which has begun."""
    (K, R), T, effects = problem.shape, problem.horizon, problem.effects
    cells = (size, K, R)
    service_time = np.zeros(cells)
    return Batch(
        staff=empty_staff(size, T, problem.shape, effects),
        demand=np.zeros((size, T + 1, R), np.int64),
        has_arrivals=np.zeros((size, T + 1), bool),
        usual_capacity=np.zeros((size, K)),
        capacity=np.zeros((size, K)),
        max_rate=np.zeros(cells),
        learning=np.zeros(cells),
        service_time=service_time,
        planning_time=np.zeros(cells) if effects.hidden else service_time,
        noise=effects.noise,
        noise_state=np.zeros((size, 1 if effects.due_days is None else R), np.uint64),
        observed_time=np.zeros(cells),
        total_service_time=np.zeros(size),
        overtime=np.zeros(size),
        repaired=np.zeros(size, bool),
        optimal=np.zeros(size, bool),
    )


@inlined_kernel
def todays_constraints(batch: Batch, i: int) -> Day:
    """Returns today's assignment problem in episode i, with an empty array for its costs."""
    no_costs, demand = batch.planning_time[:0], batch.demand[i, batch.staff.day[i]]
    return Day(no_costs, batch.planning_time[i], batch.staff.allowed[i], demand, batch.capacity[i])


@kernel
def _repair_costs(time: Floats, demand: Ints, wanted: Floats, penalty: float) -> Floats:
    """Returns a cost table that prefers the least L1 change from `wanted`, then the least time."""
    K, R = time.shape
    per_change = 1e-30  # This becomes more than any plan's cost, so one change outweighs that.
    for r in range(R):
        per_change += time[:, r].max() * demand[r] * (1 + penalty)
    cost = np.empty((K, R, max(demand.max(), 1) + 1))
    for k in range(K):
        for r in range(R):
            for j in range(cost.shape[2]):
                cost[k, r, j] = per_change * abs(j - min(wanted[k, r], demand[r])) + time[k, r] * j
    return cost


@kernel
def _with_costs(day: Day, action: Floats, kind: int, penalty: float) -> Day:
    """Returns the day with the costs that the action stands for."""
    time = day.time
    K, R = time.shape
    if kind == ActionKind.EXPLICIT:
        cost = _repair_costs(time, day.demand, action, penalty)
    else:
        cost = np.empty((K, R, 1))
        for k in range(K):
            for r in range(R):
                if kind == ActionKind.SURCHARGE or action[k, r] == 0:
                    cost[k, r, 0] = time[k, r] + action[k, r]
                else:
                    cost[k, r, 0] = preferred(time[k, r], action[k, r])
    return Day(cost, time, day.allowed, day.demand, day.capacity)


@kernel
def todays_problem(batch: Batch, i: int, action: Floats, kind: int, penalty: float) -> Day:
    """Returns the problem that an action stands for. `penalty` is 0 unless overtime is priced."""
    return _with_costs(todays_constraints(batch, i), action, kind, penalty)


@hot_kernel
def _copy_counts(day: Day, action: Floats, counts: Ints) -> bool:
    """Copies an explicit action, and returns whether it serves the demand with allowed pairs."""
    for k in range(action.shape[0]):
        for r in range(action.shape[1]):
            counts[k, r] = int(action[k, r])
    return serves_demand(day, counts)


@kernel
def plan_least_overtime(day: Day, counts: Ints, action: Floats, kind: int, nodes: int) -> bool:
    """Writes a plan with the least overtime into `counts`, and returns whether it is proved."""
    serves = kind == ActionKind.EXPLICIT and _copy_counts(day, action, counts)
    if serves and plan_overtime(day.time, day.capacity, counts) == 0:
        return True
    return search(_with_costs(day, action, kind, np.float64(0.0)), counts, nodes)


@kernel
def plan_priced_overtime(
    day: Day, counts: Ints, action: Floats, kind: int, penalty: float, exact: bool
) -> bool:
    """Writes a plan for priced overtime into `counts`, and returns whether it is proved.

    If the plan has to be `exact`, this one is only a start for the PuLP model.
    """
    if kind == ActionKind.EXPLICIT and _copy_counts(day, action, counts):
        return True
    return solve_priced(_with_costs(day, action, kind, penalty), penalty, counts) and not exact


@hot_kernel
def _noise_factor(rng: Rng, noise: float) -> float:
    """Draws a lognormal of mean 1, by Box and Muller's method."""
    radius = math.sqrt(-2 * math.log(1 - uniform(rng)))
    return math.exp(noise * radius * math.cos(2 * math.pi * uniform(rng)) - noise**2 / 2)


@inlined_kernel
def _time_jobs(batch: Batch, i: int) -> None:
    """Sets the jobs' durations, and adds up the day's service time (3.6) and overtime.

    Noise is drawn for the jobs in order of type, so a job gets the same draw whoever does it.
    If tasks can wait, each type has its own stream, so the draws do not depend on the day either.
    """
    counts, durations = batch.staff.assignment[i], batch.observed_time[i]
    K, R = counts.shape
    for k in range(K):
        for r in range(R):
            durations[k, r] = batch.service_time[i, k, r] if counts[k, r] else 0.0
    for r in range(R if batch.noise else 0):
        stream = r % batch.noise_state.shape[1]
        for k in range(K):
            factors = 0.0
            for _ in range(counts[k, r]):
                factors += _noise_factor(batch.noise_state[i, stream : stream + 1], batch.noise)
            durations[k, r] *= factors / max(counts[k, r], 1)
    total = 0.0
    for k in range(K):
        for r in range(R):
            total += durations[k, r] * counts[k, r]
    batch.total_service_time[i] = total
    batch.overtime[i] = plan_overtime(durations, batch.capacity[i], counts)


@inlined_kernel
def _update_times(batch: Batch, i: int) -> None:
    """Sets the new morning's service times from experience, and its capacities from attendance."""
    staff = batch.staff
    _, K, R = staff.experience.shape
    for k in range(K):
        if staff.has_absence:
            batch.capacity[i, k] = (
                0.0 if staff.away[i, staff.day[i], k] else batch.usual_capacity[i, k]
            )
        for r in range(R):
            if staff.gain[i, k, r] or staff.fade:
                batch.service_time[i, k, r] = hyperbolic(
                    batch.max_rate[i, k, r], batch.learning[i, k, r], staff.experience[i, k, r]
                )


@hot_kernel
def advance(batch: Batch, i: int, action: Floats, kind: int) -> bool:
    """Works the plan in `staff.assignment`, and moves episode i to the next morning.

    Returns whether someone arrives that morning. The simulator applies arrivals next.
    """
    changed = False
    if kind == ActionKind.EXPLICIT:
        for k in range(action.shape[0]):
            for r in range(action.shape[1]):
                changed |= batch.staff.assignment[i, k, r] != action[k, r]
    batch.repaired[i] = changed
    _time_jobs(batch, i)
    advance_staff(batch.staff, i)
    _update_times(batch, i)
    return batch.has_arrivals[i, batch.staff.day[i]]


@hot_kernel
def step_least_overtime(batch: Batch, chosen: Ints, actions: Floats, kind: int, nodes: int) -> int:
    """Steps the chosen episodes with the least overtime. One whose plan is unproved stays as it is.

    Returns how many episodes need the simulator, to finish that plan or to apply an arrival.
    """
    pending = 0
    for i in chosen:
        day, counts = todays_constraints(batch, i), batch.staff.assignment[i]
        batch.optimal[i] = plan_least_overtime(day, counts, actions[i], kind, nodes)
        if not batch.optimal[i] or advance(batch, i, actions[i], kind):
            pending += 1
    return pending


@hot_kernel
def step_priced_overtime(
    batch: Batch, chosen: Ints, actions: Floats, kind: int, penalty: float, exact: bool
) -> int:
    """Steps the chosen episodes with overtime priced. Unproved plans stand unless `exact` is set.

    Returns how many episodes need the simulator, to finish a plan or to apply an arrival.
    """
    pending = 0
    for i in chosen:
        day, counts = todays_constraints(batch, i), batch.staff.assignment[i]
        batch.optimal[i] = plan_priced_overtime(day, counts, actions[i], kind, penalty, exact)
        if (exact and not batch.optimal[i]) or advance(batch, i, actions[i], kind):
            pending += 1
    return pending


@hot_kernel
def run_least_overtime(
    batch: Batch, i: int, surcharges: Floats, nodes: int, experience: Floats, costs: Floats
) -> None:
    """Steps episode i under (T, K, R) surcharges, and stops before a day that needs the simulator.

    It writes each night's `experience`, and each day's service time into `costs`.
    """
    kind, staff = np.int64(ActionKind.SURCHARGE.value), batch.staff
    for t in range(staff.day[i], len(surcharges)):
        day = todays_constraints(batch, i)
        proved = plan_least_overtime(day, staff.assignment[i], surcharges[t], kind, nodes)
        if not proved or batch.has_arrivals[i, t + 1]:
            return
        advance(batch, i, surcharges[t], kind)
        costs[t] = batch.total_service_time[i]
        for k in range(experience.shape[1]):
            for r in range(experience.shape[2]):
                experience[t, k, r] = staff.experience[i, k, r]
