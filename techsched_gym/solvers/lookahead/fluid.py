"""A fluid model of the days ahead, which plans who does what and who takes which courses.

"Fluid" means that tasks and courses can be split, and that demand is at its mean. The days are
grouped into a few periods. The cost is work plus a smooth penalty on overtime, and a little entropy
keeps the allocation soft. A local minimum is found by repeating three steps:

1. Forward in time, the planned tasks and courses give experience and service times.
2. Backward in time, these give the value of experience: the later cost that one unit saves.
3. In each period, one type at a time, tasks move towards those whose price, net of that value, is
   lowest. Courses grow where they are worth more than they cost. Both take damped Newton steps.
"""

import math
from typing import NamedTuple

import numpy as np

from techsched_gym.model.checks import Bools, Floats
from techsched_gym.solvers.curves import hyperbolic
from techsched_gym.solvers.jit import hot_kernel, kernel
from techsched_gym.solvers.ties import is_less

TASK_STEP, COURSE_STEP = 0.7, 0.3  # These are shares of a Newton step.
MAX_RISE = 1.0  # of a log share in one step, because the Newton step is poor for a tiny share
NEGLIGIBLE = -12.0  # A log share below this counts as no tasks.
MIN_SLOPE = 0.03  # The logistic curve counts as this steep, lest its flat ends give long steps.
TINY = 1e-12


class FluidProblem(NamedTuple):
    """A team and the P periods ahead of it. The first period starts today."""

    max_rate: Floats  # (K, R)
    learning: Floats  # (K, R)
    lasting: Floats  # (K, R): the experience that is never forgotten
    gained: Floats  # (K, R): the rest of the experience
    qualified: Bools  # (K, R)
    pay: Floats  # (K,): the cost of a day's course, which is also the time that it takes
    days: Floats  # (P,)
    demand: Floats  # (P, R), per day
    capacity: Floats  # (P, K): the daily work at which half of any more work is overtime
    spread: Floats  # (P,): the scale, in daily work, of the logistic curve by which that half grows
    temperature: Floats  # (P,): that of the softmax, as a share of a task's cost
    transfer: Floats  # (R, R), or (0, 0) if there is none
    peer_learning: float
    fade: float  # per day
    turnover: float  # per day
    course_gain: float
    overtime_price: float
    cover: float  # the share of a main technician's tasks that others have to do


class FluidPlan(NamedTuple):
    """A solution of the fluid model, which `improve` changes in place."""

    log_shares: Floats  # (P, K, R): the logarithm of each technician's share of a type's tasks
    shares: Floats  # (P, K, R)
    courses: Floats  # (P, K, R), in the whole period
    shadow_prices: Floats  # (P, K): the extra cost of a unit of time
    task_value: Floats  # (K, R): the later cost that a task's experience saves, if it is done today
    course_value: Floats  # (K, R): the same for a course


class _Cells(NamedTuple):
    """What follows from a plan. Each array is (P, K, R), and holds the mean over a period."""

    experience: Floats
    time: Floats
    task_value: Floats
    course_value: Floats


def even_plan(problem: FluidProblem) -> FluidPlan:
    """Returns a plan without courses, in which all qualified technicians share each type evenly."""
    (P, K), R = problem.capacity.shape, problem.demand.shape[1]
    shares = np.full((P, K, R), problem.qualified / problem.qualified.sum(axis=0).clip(1))
    values = np.zeros((2, K, R))
    return FluidPlan(np.log(shares + TINY), shares, np.zeros((P, K, R)), np.zeros((P, K)), *values)


@hot_kernel
def _built(problem: FluidProblem, p: int) -> float:
    """Returns the experience that one task a day has built up by the end of period p."""
    fade = max(problem.fade, TINY)
    return -math.expm1(-fade * problem.days[p]) / fade


@kernel
def _forward(problem: FluidProblem, plan: FluidPlan, cells: _Cells) -> None:
    """Writes each period's experience and service times."""
    P, K, R = cells.time.shape
    lasting, gained, peer = problem.lasting.copy(), problem.gained.copy(), problem.peer_learning
    for p in range(P):
        kept, built = math.exp(-problem.fade * problem.days[p]), _built(problem, p)
        for k in range(K):
            for r in range(R):
                before = lasting[k, r] + gained[k, r]
                gain = problem.demand[p, r] * (peer + (1 - peer) * plan.shares[p, k, r])
                for other in range(len(problem.transfer)):
                    tasks = problem.demand[p, other] * plan.shares[p, k, other]
                    gain += tasks * problem.transfer[other, r]
                gained[k, r] = kept * gained[k, r] + built * gain
                lasting[k, r] += problem.course_gain * plan.courses[p, k, r]
                cells.experience[p, k, r] = q = (before + lasting[k, r] + gained[k, r]) / 2
                cells.time[p, k, r] = hyperbolic(problem.max_rate[k, r], problem.learning[k, r], q)


@kernel
def _backward(problem: FluidProblem, plan: FluidPlan, cells: _Cells) -> None:
    """Writes the values of a task and of a course, for each period and for today.

    `fading` is the value of a unit of experience from work, and `lasting` that of a course.
    """
    P, K, R = cells.time.shape
    fading, lasting = plan.task_value, plan.course_value
    for k in range(K):
        for r in range(R):
            fading[k, r] = lasting[k, r] = 0.0
    for p in range(P - 1, -1, -1):
        days = problem.days[p]
        kept, stays = math.exp(-problem.fade * days), math.exp(-problem.turnover * days)
        left, later_days = _built(problem, p) / days, days if p else max(days - 1, 0.0)
        for k in range(K):
            weight = later_days * (1 + plan.shadow_prices[p, k]) / 2
            for r in range(R):
                q, tasks = cells.experience[p, k, r], problem.demand[p, r] * plan.shares[p, k, r]
                slope = problem.learning[k, r] / (problem.max_rate[k, r] * q * q)
                half = weight * tasks * slope  # This is what a unit saves in half of the period.
                cells.task_value[p, k, r] = (fading[k, r] + half) * left
                cells.course_value[p, k, r] = lasting[k, r] + problem.course_gain * half
                fading[k, r] = half + stays * kept * (fading[k, r] + half)
                lasting[k, r] = problem.course_gain * half + stays * cells.course_value[p, k, r]
        _add_spillover(problem, cells.task_value[p])
    _add_spillover(problem, fading)


@kernel
def _add_spillover(problem: FluidProblem, value: Floats) -> None:
    """Turns the (K, R) value of a unit of experience into that of a task, in place."""
    if not (problem.peer_learning or len(problem.transfer)):
        return
    own = value.copy()
    for k in range(len(value)):
        for r in range(value.shape[1]):
            value[k, r] *= 1 - problem.peer_learning  # A colleague's task gives that share too.
            for other in range(len(problem.transfer)):
                value[k, r] += problem.transfer[r, other] * own[k, other]


@hot_kernel
def _price_time(
    problem: FluidProblem, plan: FluidPlan, p: int, time: Floats, slopes: Floats
) -> float:
    """Sets period p's shadow prices, and their (K,) `slopes` in daily work. Returns its cost.

    A shadow price is the price of overtime, times the probability that more work is overtime.
    """
    cost, top, spread = 0.0, problem.overtime_price, problem.spread[p]
    for k in range(len(time)):
        work = 0.0
        for r in range(time.shape[1]):
            work += problem.demand[p, r] * plan.shares[p, k, r] * time[k, r]
            work += problem.pay[k] * plan.courses[p, k, r] / problem.days[p]
        excess = (work - problem.capacity[p, k]) / spread
        tail = math.exp(-abs(excess))
        plan.shadow_prices[p, k] = top * (1.0 if excess > 0 else tail) / (1 + tail)
        slopes[k] = top * max(tail / (1 + tail) ** 2, MIN_SLOPE) / spread
        cost += work + top * spread * (max(excess, 0.0) + math.log1p(tail))
    return problem.days[p] * cost


@hot_kernel
def _move_courses(
    problem: FluidProblem, plan: FluidPlan, cells: _Cells, p: int, slopes: Floats
) -> None:
    """Moves period p's courses one step towards those whose value equals their cost."""
    _, K, R = plan.courses.shape
    days = problem.days[p]
    for k in range(K):
        pay, total = problem.pay[k], 0.0
        for r in range(R):
            value, old = cells.course_value[p, k, r], plan.courses[p, k, r]
            profit = value - pay * (1 + plan.shadow_prices[p, k])
            if profit > 0 or old > 0:
                curvature = 2 * value * problem.course_gain / cells.experience[p, k, r]
                curvature += pay * pay * slopes[k] / days
                plan.courses[p, k, r] = max(old + COURSE_STEP * profit / (curvature + TINY), 0.0)
                total += plan.courses[p, k, r]
        for r in range(R if total > days else 0):
            plan.courses[p, k, r] *= days / total


@kernel
def _move_tasks(
    problem: FluidProblem, plan: FluidPlan, cells: _Cells, p: int, slopes: Floats, heat: float
) -> None:
    """Moves each type's shares in period p one step towards the softmax of its prices.

    The shadow prices follow along their `slopes`, or all types would rush to one idle technician.
    """
    _, K, R = plan.shares.shape
    time, shadow = cells.time[p], plan.shadow_prices[p].copy()
    log_shares, shares = plan.log_shares[p], plan.shares[p]
    gradient, step = np.empty(K), np.empty(K)
    for r in range(R):
        typical = 0.0
        for k in range(K):
            typical += shares[k, r] * (1 + max(shadow[k], 0.0)) * time[k, r]
        temperature = heat * problem.temperature[p] * typical + TINY
        for k in range(K):
            price = (1 + shadow[k]) * time[k, r] - cells.task_value[p, k, r]
            crowding = slopes[k] * time[k, r] * problem.demand[p, r] * shares[k, r]
            gradient[k] = price + temperature * log_shares[k, r]
            step[k] = TASK_STEP / (temperature + crowding * time[k, r])
            shadow[k] -= crowding
        _move_shares(
            log_shares[:, r], shares[:, r], problem.qualified[:, r], gradient, step, problem.cover
        )
        for k in range(K):
            shadow[k] += slopes[k] * time[k, r] * problem.demand[p, r] * shares[k, r]


@hot_kernel
def _move_shares(
    log_shares: Floats,
    shares: Floats,
    qualified: Bools,
    gradient: Floats,
    step: Floats,
    cover: float,
) -> None:
    """Moves one type's (K,) log shares against the `gradient`, and keeps the shares' sum at 1.

    The main technician trades tasks with all the others as a group, which keeps at least the share
    `cover`. The others also trade among themselves.
    """
    main, level, weight = 0, 0.0, 0.0
    for k in range(len(shares)):
        main = k if is_less(shares[main], shares[k]) else main
    for k in range(len(shares)):
        if k != main:
            level += shares[k] * step[k] * gradient[k]
            weight += shares[k] * step[k]
    if not weight:  # Nobody else is qualified.
        return
    level /= weight  # This is the others' mean gradient.
    share, highest, total = shares[main], -np.inf, 0.0
    released = (gradient[main] - level) / (1 / weight + 1 / (share * step[main]))
    rest = (1 - share) * math.exp(min(released / (1 - share + TINY), MAX_RISE))
    rest = min(max(rest, cover, math.exp(NEGLIGIBLE)), 1 - share * math.exp(-MAX_RISE))
    for k in range(len(shares)):
        if k != main and qualified[k]:
            ceiling = max(log_shares[k] + MAX_RISE, NEGLIGIBLE / 2)
            log_shares[k] = min(log_shares[k] + step[k] * (level - gradient[k]), ceiling)
            highest = max(highest, log_shares[k])
    for k in range(len(shares)):
        takes_part = k != main and qualified[k] and log_shares[k] >= highest + NEGLIGIBLE
        shares[k] = math.exp(log_shares[k] - highest) if takes_part else 0.0
        total += shares[k]
    shift = math.log(rest / total) - highest
    for k in range(len(shares)):
        shares[k] *= rest / total
        log_shares[k] += shift * qualified[k]
    shares[main], log_shares[main] = 1 - rest, math.log(1 - rest)


@kernel
def improve(problem: FluidProblem, plan: FluidPlan, heats: Floats, near_rounds: int) -> float:
    """Runs one round for each factor on the temperature in `heats`, and returns the plan's cost.

    The first period changes most from day to day, so its tasks get `near_rounds` more at the end.
    """
    shape, cost = plan.shares.shape, 0.0
    cells = _Cells(np.empty(shape), np.empty(shape), np.empty(shape), np.empty(shape))
    slopes = np.empty(shape[:2])
    for heat in heats:
        _forward(problem, plan, cells)
        cost = 0.0
        for p in range(shape[0]):
            cost += _price_time(problem, plan, p, cells.time[p], slopes[p])
        _backward(problem, plan, cells)
        for p in range(shape[0]):
            _move_courses(problem, plan, cells, p, slopes[p])
            _move_tasks(problem, plan, cells, p, slopes[p], heat)
    first = np.int64(0)
    for _ in range(near_rounds):
        _price_time(problem, plan, first, cells.time[0], slopes[0])
        _move_tasks(problem, plan, cells, first, slopes[0], heats[-1])
    _price_time(problem, plan, first, cells.time[0], slopes[0])
    return cost
