"""Improves a plan by moving one task, or swapping two, between a pair of people.

One local search serves two aims. With no weight on balance, it lowers overtime and then the price.
With a weight, it also lowers the sum of (load - fair share)^2 / fair share. The weight is raised
step by step, so the cheapest gains in balance come first, until the budget is spent.
"""

from typing import NamedTuple

import numpy as np

from techsched_gym.model.checks import Floats
from techsched_gym.service.solvers.loads.workload import PlanState, Workload, move_task
from techsched_gym.service.working_time import ROUNDING
from techsched_gym.solvers.jit import hot_kernel, kernel

LEAST_WEIGHT = 2.0**-9
OVERTIME_WEIGHT = 1e6  # the weight of overtime against the price
SWAP_PARTNERS = 500  # about how many swaps are tried for each group that a person has
MOST_ROUNDS = 30
NO_GROUP = -1


class _Goal(NamedTuple):
    """The objective and the budget of one local search."""

    weight: float  # the weight on balance
    fair: Floats  # (K,) loads, in proportion to the hours
    budget: Floats  # (2,): the time and the price that may still be added
    least_gain: float


def local_search(work: Workload, plan: PlanState, swaps: bool = True) -> None:
    """Lowers the plan's overtime, and then its price, in place."""
    _descend(work, plan, _Goal(0.0, work.hours, np.full(2, np.inf), 1e-9 * plan.load.max()), swaps)


def balance_loads(work: Workload, plan: PlanState, percent: float, swaps: bool = True) -> None:
    """Balances the loads in place, at a cost of up to `percent` of the plan's time.

    The price may rise by no more than that either, or balancing would undo the plan's training.
    """
    total = plan.load.sum()
    if not (total and percent and work.hours.any()):
        return
    fair = total * np.maximum(work.hours / work.hours.sum(), 1e-9)
    budget, weight = np.full(2, total * percent / 100), LEAST_WEIGHT
    while weight <= max(percent, 1.0):  # A larger weight costs much time for little balance.
        _descend(work, plan, _Goal(weight, fair, budget, 1e-9 * total), swaps)
        weight *= 2


@hot_kernel
def _gain(
    work: Workload, plan: PlanState, goal: _Goal, a: int, given: int, b: int, taken: int
) -> float:
    """Returns the gain if a gives b a task of one group, and takes one of another group back.

    `taken` is `NO_GROUP` for a move in one direction. The gain is 0 if the move breaks a rule.
    """
    load_a, load_b = plan.load[a], plan.load[b]
    new_a, new_b = load_a - work.time[a, given], load_b + work.time[b, given]
    added_price = work.price[b, given] - work.price[a, given]
    if taken != NO_GROUP:
        new_a, new_b = new_a + work.time[a, taken], new_b - work.time[b, taken]
        added_price += work.price[a, taken] - work.price[b, taken]
    if new_a > work.max_load[a] * ROUNDING or new_b > work.max_load[b] * ROUNDING:
        return 0.0
    hours_a, hours_b = work.hours[a] * ROUNDING, work.hours[b] * ROUNDING
    over_a, over_b = max(load_a - hours_a, 0.0), max(load_b - hours_b, 0.0)
    new_over_a, new_over_b = max(new_a - hours_a, 0.0), max(new_b - hours_b, 0.0)
    too_many = taken == NO_GROUP and plan.jobs[b] >= work.most_jobs[b]

    if goal.weight == 0:
        reduction = over_a + over_b - new_over_a - new_over_b
        if too_many and reduction <= goal.least_gain:
            return 0.0
        return OVERTIME_WEIGHT * reduction * (abs(reduction) > goal.least_gain) - added_price

    reduction = over_a**2 + over_b**2 - new_over_a**2 - new_over_b**2
    # A job too many must relieve overtime, or someone else who has too many.
    if reduction < 0 or (too_many and reduction == 0 and plan.jobs[a] <= work.most_jobs[a]):
        return 0.0
    if new_a + new_b - load_a - load_b > goal.budget[0] or added_price > goal.budget[1]:
        return 0.0
    fair_a, fair_b = goal.fair[a], goal.fair[b]
    # Slowing down two idle people would bring both nearer their share, and help nobody.
    if max(new_a / fair_a, new_b / fair_b) >= max(load_a / fair_a, load_b / fair_b):
        return 0.0
    balance_gain = ((load_a - fair_a) ** 2 - (new_a - fair_a) ** 2) / fair_a
    balance_gain += ((load_b - fair_b) ** 2 - (new_b - fair_b) ** 2) / fair_b
    return goal.weight * balance_gain - added_price


@kernel
def _apply_move(
    work: Workload, plan: PlanState, goal: _Goal, group: int, giver: int, taker: int
) -> None:
    goal.budget[0] -= work.time[taker, group] - work.time[giver, group]
    goal.budget[1] -= work.price[taker, group] - work.price[giver, group]
    move_task(work, plan, group, giver, taker)


@kernel
def _move(work: Workload, plan: PlanState, goal: _Goal, a: int, group: int) -> bool:
    """Moves one of a's tasks of this group to the best taker, and returns whether there was one."""
    best, taker = goal.least_gain, -1
    for b in range(len(work.hours)):
        if b != a and work.allowed[b, group]:
            gain = _gain(work, plan, goal, a, group, b, np.int64(NO_GROUP))
            if gain > best:
                best, taker = gain, b
    if taker >= 0:
        _apply_move(work, plan, goal, group, a, taker)
    return taker >= 0


@kernel
def _swap_round(work: Workload, plan: PlanState, goal: _Goal) -> bool:
    """Makes the improving swaps that one pass finds, and returns whether there were any."""
    people, groups = np.nonzero(plan.counts)
    held, swapped = len(people), False
    stride = 1 + held // (2 * SWAP_PARTNERS)
    for i in range(held):
        a, given = people[i], groups[i]
        for j in range(i + 1, held, stride):
            b, taken = people[j], groups[j]
            if a == b or given == taken or not (work.allowed[b, given] and work.allowed[a, taken]):
                continue
            while (
                plan.counts[a, given] > 0
                and plan.counts[b, taken] > 0
                and _gain(work, plan, goal, a, given, b, taken) > goal.least_gain
            ):
                _apply_move(work, plan, goal, given, a, b)
                _apply_move(work, plan, goal, taken, b, a)
                swapped = True
    return swapped


@kernel
def _descend(work: Workload, plan: PlanState, goal: _Goal, swaps: bool) -> None:
    """Makes improving moves and swaps until none is left, for at most `MOST_ROUNDS` rounds."""
    for _ in range(MOST_ROUNDS):
        changed = False
        people, groups = np.nonzero(plan.counts)
        for i in range(len(people)):
            k, group = people[i], groups[i]
            while plan.counts[k, group] and _move(work, plan, goal, k, group):
                changed = True
        if not (changed or (swaps and _swap_round(work, plan, goal))):
            return
