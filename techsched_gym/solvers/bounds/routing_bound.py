"""A lower bound on a routing episode's sum of makespans, even for a policy that knows the future.

Nobody has worked for longer than the makespans so far add up to. That limits their experience,
which limits their speed, which limits the next makespan. docs/bound.md has the proof.
"""

import numpy as np

from techsched_gym.model import checks, memory
from techsched_gym.model.routing import OBJECTIVES
from techsched_gym.model.routing_problem import RoutingEpisode
from techsched_gym.model.staffing import may_work
from techsched_gym.solvers.bounds.bound import MAX_ITERATIONS
from techsched_gym.solvers.bounds.experience_limit import ExperienceLimit
from techsched_gym.solvers.bounds.makespan_bound import MakespanBound, best_weights, travel_bounds

# A policy may take longer than it must, to learn more. These extra times are tried, as shares of
# the next makespan. They are close together near 0, because the least cost is almost always there.
EXTRA_TIME = np.array([0, 0.002, 0.006, 0.015, 0.04, 0.1, 0.25, 0.5, 1])
# The effects that the proof covers. Any other is refused, since it could make a policy cheaper.
EFFECTS = ("forgetting", "transfer", "peer_learning", "absence", "absence_days", "turnover")


@memory.naming_sizes("customers, or the numbers of technicians or task types")
def routing_bound(episode: RoutingEpisode, iterations: int) -> float:
    """Returns a total cost that no policy can beat over the whole episode.

    Args:
        episode: The episode, on any of its days.
        iterations: With 0, the bound is the simple one, in which only demand limits experience.
            All other numbers give the same, full bound.

    Raises:
        ValueError: If `iterations` is out of range, or the proof does not cover the problem.
    """
    checks.integer("iterations", iterations, 0, MAX_ITERATIONS)
    problem = episode.problem
    problem.effects.refuse_all_but(EFFECTS, "routing's bound")
    if problem.workforce.has_own_curve:
        raise ValueError("routing's bound needs De Jong's curve, and this workforce has its own")
    (K, R), (travel_weight, _) = problem.shape, OBJECTIVES[problem.objective]
    limit, total = ExperienceLimit(problem), 0.0
    for day in episode.all_days():
        for k, traits in day.hires.items():
            limit.hire(k, traits, total)
        demand, increase, shortest_trip = np.bincount(day.task_type, minlength=R), 0.0, 0.0
        if demand.any():
            travel = short, long = travel_bounds(
                travel_weight * day.travel, problem.return_to_depot
            )
            allowed = may_work(problem.workforce.qualified, day.present)
            bound = MakespanBound(day.task_type, allowed, travel, np.ones(K))
            shortest_trip = short.trip.min()
            if iterations:
                (times,) = limit.service_times(np.array([total]))
                weights = best_weights(times + long.legs.mean(), allowed, demand)
                bound = bound._replace(weights=weights)
                increase = _least_increase(bound, limit, total, bound.least(times))
            else:
                increase = bound.least(limit.service_times_by_demand())
        limit.add_day(demand, shortest_trip, total)
        total += increase
    return total


def _least_increase(
    bound: MakespanBound, limit: ExperienceLimit, least_total: float, makespan: float
) -> float:
    """Returns the least sum of today's makespan and any extra time taken on the earlier days.

    `makespan` is today's bound without extra time. Each range of extra times is charged its
    shortest, and gets the experience of its longest.
    """
    extra, least = makespan * EXTRA_TIME, makespan
    for charged, times in zip(
        extra[:-1], limit.service_times(least_total + extra[1:]), strict=True
    ):
        if charged < least:
            least = charged + bound.least(times, at_most=least - charged)
    return float(least)
