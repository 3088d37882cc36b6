"""Solving a day in HiGHS when its figures span many orders of magnitude.

HiGHS's tolerances are absolute, so it overlooks a cost or a time that is tiny beside the others.
Here the cost that every plan pays is taken out, and the rest is scaled by the best plan known.
A figure too large for any better plan is cut down, and each technician's time gets its own unit.
When a much better plan is found, the day is scaled to that plan and solved again.
"""

from typing import NamedTuple

import numpy as np
import pulp

from techsched_gym.model.checks import Floats, Ints
from techsched_gym.solvers.assignment.day import (
    FIT_TOLERANCE,
    Day,
    beats,
    plan_cost,
    plan_overtime,
    serves_demand,
    units,
)
from techsched_gym.solvers.assignment.pulp_program import Program
from techsched_gym.solvers.highs import integer_values, run_highs

USUAL_RANGE = 1e4  # how far above or below its unit a figure of a well scaled day can be
SCALE = 1e3  # of the known plan's objective, and of each technician's longest day
BOUND_TOLERANCE = 1e-8  # the share of the objective by which HiGHS's bound may differ from ours


class _Goal(NamedTuple):
    """The least `cost` plus `charge` times overtime, with overtime within `limit`."""

    cost: Floats  # shaped like the day's, and never negative
    charge: float
    limit: float = np.inf


def is_well_scaled(day: Day, penalty: float) -> bool:
    """Returns whether times, differences in cost and the penalty are all near a typical task's."""
    unit, cost_unit = units(day)
    used = day.allowed & (day.demand > 0)
    extra = _avoidable_cost(day)[used] / cost_unit
    charge = penalty * unit / cost_unit if penalty < np.inf else 0.0
    figures = np.append(day.time[used] / unit, [charge, extra.max(initial=0.0)])
    figures = figures[figures > 0]
    dearest = np.abs(day.cost[used]).max(initial=0.0) / cost_unit
    return bool(np.all(np.abs(np.log(figures)) <= np.log(USUAL_RANGE)) and dearest <= USUAL_RANGE)


def solve_rescaled(day: Day, counts: Ints, penalty: float, nodes: int) -> bool:
    """Improves the plan in `counts`, and returns whether it is proved.

    An infinite `penalty` puts overtime before cost.
    """
    cost = _avoidable_cost(day)
    if penalty < np.inf:
        return _minimise(day, _Goal(cost, penalty), counts, penalty, nodes)
    proved = _minimise(day, _Goal(np.zeros((*counts.shape, 1)), 1.0), counts, penalty, nodes)
    limit = plan_overtime(day.time, day.capacity, counts) * (1 + FIT_TOLERANCE)
    return _minimise(day, _Goal(cost, 0.0, limit), counts, penalty, nodes) and proved


def _avoidable_cost(day: Day) -> Floats:
    """Returns the day's costs minus amounts that every plan pays, so that none is negative."""
    cost = np.zeros_like(day.cost)
    for r in np.flatnonzero(day.demand):
        able, demand = day.allowed[:, r], day.demand[r]
        table = day.cost[able, r, : demand + 1]
        if table.shape[1] == 1:
            cost[able, r] = table - table.min()
            continue
        # The counts add up to the demand, so any amount per task can be taken out as well.
        tasks = np.arange(demand + 1)
        slope = ((table[:, 1:] - table[:, :1]) / tasks[1:]).min()
        level = table - slope * tasks
        if level.min(axis=1).sum() + slope * demand > table.min(axis=1).sum():
            table = level
        cost[able, r, : demand + 1] = table - table.min(axis=1, keepdims=True)
    return cost


def _minimise(day: Day, goal: _Goal, counts: Ints, penalty: float, nodes: int) -> bool:
    """Improves the plan in place, and returns whether it is proved optimal for the goal.

    A proof needs two runs, with and without presolve, whose bounds both match the plan.
    """
    for presolve in (True, False):
        while (known := _value(day, goal, counts)) > 0:
            program = _scaled_program(day, goal, known)
            outcome = run_highs(program.problem, nodes, presolve)
            plan = integer_values(program.counts) if outcome.found else counts
            if serves_demand(day, plan) and beats(day, penalty, plan, counts):
                counts[:] = plan
            reached = _value(day, goal, counts)
            if reached < known / 10:
                continue
            # The program forgives each technician the overtime that still counts as fitting.
            overrun = (counts * day.time).sum(axis=1) > day.capacity
            forgiven = 2 * FIT_TOLERANCE * goal.charge * day.capacity[overrun].sum()
            error = abs(outcome.bound * known / SCALE - reached)
            if not (outcome.proved and error <= BOUND_TOLERANCE * known + forgiven):
                return False
            break
    return True


def _value(day: Day, goal: _Goal, counts: Ints) -> float:
    return plan_cost(goal.cost, counts) + goal.charge * plan_overtime(
        day.time, day.capacity, counts
    )


def _scaled_program(day: Day, goal: _Goal, known: float) -> Program:
    """Returns a program that admits every plan whose objective is `known` or less."""
    limit = min(goal.limit, known / goal.charge) if goal.charge else goal.limit
    busiest = (day.time * day.allowed) @ day.demand
    capacity = np.minimum(day.capacity * (1 + FIT_TOLERANCE), busiest)
    most_overtime = np.minimum(limit, busiest - capacity)
    most_overtime[most_overtime < FIT_TOLERANCE * capacity / 2] = 0.0
    longest = capacity + most_overtime
    unit = np.where(longest > 0, longest, day.time[day.time > 0].min(initial=1.0)) / SCALE
    program = Program(
        day._replace(
            cost=SCALE * np.minimum(goal.cost, 2 * known) / known,
            time=np.minimum(day.time / unit[:, None], 2 * SCALE),
            capacity=capacity / unit,
        )
    )
    for extra, most in zip(program.overtime, (most_overtime / unit).tolist(), strict=True):
        extra.upBound = most
    share = pulp.lpSum(  # of the limit
        float(unit[k] / limit) * program.overtime[k] for k in np.flatnonzero(most_overtime)
    )
    if goal.limit < np.inf and most_overtime.any():
        program.problem += SCALE * share <= SCALE
    charge = SCALE * goal.charge * limit / known if goal.charge else 0.0
    program.problem.setObjective(program.cost + charge * share)
    return program
