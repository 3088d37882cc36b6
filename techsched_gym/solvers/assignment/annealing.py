"""One stage of simulated annealing, whose moves are ejection chains.

Each step draws a bundle of tasks and an exponentially distributed threshold, and applies the best
chain from that bundle whose change in cost is under the threshold.
"""

from typing import NamedTuple

import numpy as np

from techsched_gym.model.checks import Floats, Ints
from techsched_gym.solvers.assignment.chains import apply_chain, find_chain, new_chains
from techsched_gym.solvers.assignment.day import (
    FIT_TOLERANCE,
    Day,
    beats,
    copy_plan,
    plan_cost,
    plan_overtime,
)
from techsched_gym.solvers.assignment.search_state import SearchState, fill_tables, new_state
from techsched_gym.solvers.jit import hot_kernel, kernel
from techsched_gym.solvers.rng import Rng, below, uniform

ADAPTATION = 0.03  # the rate at which the temperature adapts in each step
WORK_PER_STEP = 200


class Stage(NamedTuple):
    """The settings of one stage of annealing."""

    prices: Floats  # (K,)
    penalties: Floats  # (K,), on overtime; they may differ from the objective's penalty
    temperature: float  # the mean threshold of the first step
    uphill: float  # the target share of steps that worsen the plan; the temperature adapts to it
    least_gain: float
    pairs: int  # the most pairs of tasks that each technician may drop
    work: int


@hot_kernel
def _overtime(day: Day, state: SearchState) -> tuple[float, float]:
    """Returns the plan's total overtime, and the total penalty on it."""
    overtime = charge = 0.0
    for k, technician in enumerate(state.team):
        if technician["excess"] > FIT_TOLERANCE * day.capacity[k]:
            overtime += technician["excess"]
            charge += technician["excess"] * technician["penalty"]
    return overtime, charge


@kernel
def anneal(
    day: Day, counts: Ints, stage: Stage, rng: Rng, penalty: float, best: Ints
) -> tuple[float, bool]:
    """Anneals the plan in `counts`, and copies into `best` any plan that beats it at `penalty`.

    Returns the final temperature, and whether any plan visited had no overtime.
    """
    state = new_state(day, counts, stage.pairs)
    chains = new_chains(state)
    for k in range(len(counts)):
        state.team[k]["price"], state.team[k]["penalty"] = stage.prices[k], stage.penalties[k]
    fill_tables(day, state)
    if beats(day, penalty, counts, best):
        copy_plan(counts, best)
    overtime, charge = _overtime(day, state)
    total = plan_cost(day.cost, counts) + charge
    best_overtime = plan_overtime(day.time, day.capacity, best)
    best_cost = plan_cost(day.cost, best)
    temperature, work, fitted = stage.temperature, 0, overtime == 0
    while work < stage.work:
        k = below(rng, len(counts))
        bundle = state.drops[k, below(rng, state.team[k]["bundles"])]
        origin = np.int64(bundle["lot"]), np.int64(bundle["second"])
        threshold = -temperature * np.log(1 - uniform(rng))
        last, spent = find_chain(state, chains, origin, threshold, np.float64(0.0))
        change = chains.links[last]["change"]
        temperature *= 1 + ADAPTATION * (stage.uphill - (change > stage.least_gain))
        work += spent + WORK_PER_STEP
        if not last:
            continue
        work += apply_chain(day, state, chains.links, last)
        total += change
        overtime, charge = _overtime(day, state)
        saved, reduced = best_cost - (total - charge), best_overtime - overtime
        fitted |= overtime == 0
        if penalty < np.inf:
            promising = saved + penalty * reduced > stage.least_gain
        else:
            tie = FIT_TOLERANCE * best_overtime
            promising = reduced > tie or (reduced >= -tie and saved > stage.least_gain)
        if promising and beats(day, penalty, counts, best):
            copy_plan(counts, best)
            best_overtime, best_cost = overtime, plan_cost(day.cost, best)
    return temperature, fitted
