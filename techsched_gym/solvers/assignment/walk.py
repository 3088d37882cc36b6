"""A random walk by ejection chains, which may go uphill, and a record of the best plan met."""

from typing import NamedTuple

import numpy as np

from techsched_gym.model.checks import Floats, Ints
from techsched_gym.solvers.assignment.board import Board, lay_out, new_board
from techsched_gym.solvers.assignment.chains import apply_chain, find_chain, new_chains
from techsched_gym.solvers.assignment.day import (
    FIT_TOLERANCE,
    Day,
    beats,
    copy_plan,
    plan_cost,
    plan_overtime,
)
from techsched_gym.solvers.jit import hot_kernel, kernel
from techsched_gym.solvers.rng import Rng, below, uniform

ADAPTATION = 0.03  # of the heat, in each step
WORK_PER_STEP = 200


class Leg(NamedTuple):
    """A stretch of the walk."""

    prices: Floats  # (K,)
    penalties: Floats  # (K,), on overtime; they need not be what plans are judged by
    heat: float  # the mean allowance of the first step
    uphill: float  # the share of steps that should make the plan worse; the heat adapts to it
    least_gain: float
    pairs: int  # that a technician may offer
    work: int


@hot_kernel
def _overtime(day: Day, board: Board) -> tuple[float, float]:
    """The plan's overtime, and the penalties on it."""
    overtime = charge = 0.0
    for k, technician in enumerate(board.team):
        if technician["excess"] > FIT_TOLERANCE * day.capacity[k]:
            overtime += technician["excess"]
            charge += technician["excess"] * technician["penalty"]
    return overtime, charge


@kernel
def walk(
    day: Day, counts: Ints, leg: Leg, rng: Rng, penalty: float, best: Ints
) -> tuple[float, bool]:
    """Moves `counts` on, and keeps in `best` any plan that `beats` it at `penalty`.

    Returns the heat reached, and whether the walk met a plan that fits.
    """
    board = new_board(day, counts, leg.pairs)
    chains = new_chains(board)
    for k in range(len(counts)):
        board.team[k]["price"], board.team[k]["penalty"] = leg.prices[k], leg.penalties[k]
    lay_out(day, board)
    if beats(day, penalty, counts, best):
        copy_plan(counts, best)
    overtime, charge = _overtime(day, board)
    total = plan_cost(day.cost, counts) + charge
    best_overtime, best_cost = (
        plan_overtime(day.time, day.capacity, best),
        plan_cost(day.cost, best),
    )
    heat, work, fitted = leg.heat, 0, overtime == 0
    while work < leg.work:
        k = below(rng, len(counts))
        bundle = board.holdings[k, below(rng, board.team[k]["bundles"])]
        origin = np.int64(bundle["lot"]), np.int64(bundle["second"])
        allowance = -heat * np.log(1 - uniform(rng))
        last, spent = find_chain(board, chains, origin, allowance)
        change = chains.links[last]["change"]
        heat *= 1 + ADAPTATION * (leg.uphill - (change > leg.least_gain))
        work += spent + WORK_PER_STEP
        if not last:
            continue
        work += apply_chain(day, board, chains.links, last)
        total += change
        overtime, charge = _overtime(day, board)
        saved, spared = best_cost - (total - charge), best_overtime - overtime
        fitted |= overtime == 0
        if penalty < np.inf:
            promising = saved + penalty * spared > leg.least_gain
        else:
            tie = FIT_TOLERANCE * best_overtime
            promising = spared > tie or (spared >= -tie and saved > leg.least_gain)
        if promising and beats(day, penalty, counts, best):
            copy_plan(counts, best)
            best_overtime, best_cost = overtime, plan_cost(day.cost, best)
    return heat, fitted
