"""Changes an earlier plan as little as it can.

The earlier routes are loaded as they were, without the jobs that now break a rule. Those jobs and
the new ones are *loose*, and are inserted where they fit. Only a loose job that fits nowhere may
move others, and it may drop only those that matter less.
"""

from dataclasses import replace

import numpy as np

from techsched_gym.model.checks import Bools, Ints
from techsched_gym.service.solvers.priorities import Filling, count_by_rank
from techsched_gym.service.solvers.timetables.day import TimetableDay
from techsched_gym.service.solvers.timetables.search import search_timetable
from techsched_gym.service.solvers.timetables.solve import REVISION, fill_routes, rounds_for
from techsched_gym.service.solvers.visits.day import Timetable
from techsched_gym.service.working_time import ROUNDING

ROUNDS_PER_PAIR = 4  # Placing the loose jobs takes this many rounds, times their number squared.
MOST_SEARCHES = 4  # for room, each of which must serve more than the last


def replan(
    day: TimetableDay, held: Timetable, priority: Ints, iterations: int, seed: int
) -> Timetable:
    """Returns routes for the jobs that are due, and for those others that were planned before.

    Args:
        day: The whole day, with what the earlier plan has settled.
        held: The earlier routes, without the jobs that now break a rule. Their overtime stands.
        priority: (n,) A job may take the room of jobs whose priority is lower.
        iterations: The effort that a first plan of the day would get.
        seed: The seed of the search.
    """
    earlier, most_rounds = day.earlier, rounds_for(day, iterations) // (2 * REVISION)
    was_planned = np.bincount(day.first_visit, earlier.person >= 0)[day.first_visit] > 0
    day = replace(day.only(~day.can_wait | was_planned), free_overtime=held.overtime)
    kept = held.assignee >= 0
    day = _favouring_kept(day, priority, kept, was_planned)
    loose = ~kept & day.visits.allowed.any(axis=0)
    rounds = min(ROUNDS_PER_PAIR * int(loose.sum()) ** 2, most_rounds)
    plan = search_timetable(day, rounds, seed, held.routes, loose)

    # Jobs that can wait give way, before the loose ones cost overtime or stay unassigned.
    spare = kept & day.can_wait
    has_overtime = (plan.overtime > day.free_overtime * ROUNDING).any()
    if spare.any() and (has_overtime or (loose & (plan.assignee < 0)).any()):
        plan = search_timetable(day, most_rounds, seed, plan.routes, loose | spare)

    # Any job may then move to make room. The ranks keep it from being dropped for a lesser one.
    has_a_chance = day.visits.allowed.any(axis=0) & (day.visits.earliest <= day.visits.latest)
    for _ in range(MOST_SEARCHES):
        if not (has_a_chance & ~day.can_wait & (plan.assignee < 0)).any():
            break
        trial = search_timetable(day, most_rounds, seed, plan.routes, has_a_chance | kept)
        if _served(day, trial) <= _served(day, plan):
            break
        plan = trial
    return search_timetable(day, 0, seed, plan.routes, plan.assignee < 0)


def _served(day: TimetableDay, plan: Timetable) -> list[int]:
    """Returns how many due jobs of each rank the plan serves, the highest rank first."""
    is_first = day.first_visit == np.arange(len(day.first_visit))
    return count_by_rank(day.visits.rank, (plan.assignee >= 0) & is_first & ~day.can_wait)


def fill_gaps(day: TimetableDay, plan: Timetable, filling: Filling, seed: int) -> Timetable:
    """Adds jobs that can wait where they fit, without moving any other."""
    dropped = replace(day.earlier, person=np.where(plan.assignee < 0, -1, day.earlier.person))
    return fill_routes(replace(day, earlier=dropped), plan, filling, 0, seed, plan.assignee < 0)


def _favouring_kept(
    day: TimetableDay, priority: Ints, kept: Bools, was_planned: Bools
) -> TimetableDay:
    """Returns the day on which a job that has its place outranks the others of its priority.

    A job that could wait also gets a cost of waiting that no saving in travel can outweigh.
    """
    visits, person, each = day.visits, day.earlier.person, np.arange(len(kept))
    order = np.column_stack([priority, kept, was_planned, visits.rank])
    rank = np.unique(order, axis=0, return_inverse=True)[1].ravel()
    alone = (visits.travel.out + visits.price + visits.travel.back)[person, each]
    return replace(day.with_visits(rank=rank), if_waiting=day.if_waiting + alone)
