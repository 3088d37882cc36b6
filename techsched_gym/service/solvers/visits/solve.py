"""Plans routes under a dispatcher's rules, with a few runs of the route search.

The rules are in order of priority. Windows, skills and the limit on overtime are kept, the highest
ranks are served, overtime is small, nobody exceeds their job limit, and travel plus prices is
least. A set share of the time may then be spent on shortening the longest days.
"""

from dataclasses import dataclass, replace

import numpy as np

from techsched_gym.model.checks import Floats
from techsched_gym.service.solvers.priorities import weights_are_strict
from techsched_gym.service.solvers.visits.balancing import balance_routes
from techsched_gym.service.solvers.visits.day import Routes, Timetable, VisitDay, VisitsSolution
from techsched_gym.service.solvers.visits.districts import search_in_districts
from techsched_gym.service.solvers.visits.insertion import insert_jobs
from techsched_gym.service.solvers.visits.search import PRIZE_RANGE
from techsched_gym.service.solvers.visits.small_days import best_by_rank, is_small

RANK_ROUNDS, RANK_WORK = 4, 800  # the fewest rounds, and a budget of rounds times jobs for more
REVISION = 8  # a run that revises a plan gets this many times fewer iterations than the first
NOTICEABLE = 0.02  # Overtime below this share of a shift is no reason to exceed a job limit.


def solve_visits(
    day: VisitDay, iterations: int, seed: int = 0, balance: float = 0.0
) -> VisitsSolution:
    """Returns routes that keep the rules. The same seed gives the same routes.

    Up to `balance` percent of the service time may be spent on balancing the loads.
    """
    search = _Search(iterations, seed)
    myopic_day = replace(day, price=day.service)
    first = myopic_day.timetable(search_in_districts(myopic_day, iterations, seed))
    myopic_day, quickest = search.relax_job_limits(myopic_day, first)
    quickest = search.by_rank(myopic_day, quickest)
    day = _with_raised_limits(replace(day, most_jobs=myopic_day.most_jobs), quickest)

    plan = day.timetable(quickest.routes)
    if not np.array_equal(day.price, day.service):
        revised = search.revised(_favouring_served(day, plan), plan.routes, effort=3)
        if day.served(revised) >= day.served(plan):
            plan = revised

    def within(start: Timetable, max_cost: Floats) -> Timetable:
        return search.revised(_favouring_served(day, start), start.routes, max_cost=max_cost)

    balanced = balance_routes(day, plan, balance, within)
    return VisitsSolution(plan=balanced, uneven=plan, quickest=quickest)


def _with_raised_limits(day: VisitDay, plan: Timetable) -> VisitDay:
    """Returns the day with its job limits raised where the plan exceeds them."""
    return replace(day, most_jobs=np.maximum(day.most_jobs, plan.job_counts))


def _favouring_served(day: VisitDay, plan: Timetable) -> VisitDay:
    """Returns the day with ranks that stop a search from trading a planned job for lower ones."""
    if weights_are_strict(day.rank, PRIZE_RANGE):
        return day
    return replace(day, rank=(plan.assignee >= 0).astype(np.int64))


@dataclass(frozen=True)
class _Search:
    """The steps that improve a first set of routes, with their shared effort and seed."""

    iterations: int
    seed: int

    def revised(
        self, day: VisitDay, routes: Routes, effort: int = 1, max_cost: Floats | None = None
    ) -> Timetable:
        """Returns the result of a shorter search that starts from these routes."""
        iterations = effort * self.iterations // REVISION
        return day.timetable(search_in_districts(day, iterations, self.seed, routes, max_cost))

    def relax_job_limits(self, day: VisitDay, plan: Timetable) -> tuple[VisitDay, Timetable]:
        """Raises the limits, a little at first, where that serves more jobs or saves overtime."""
        usual, noticeable = day.most_jobs, NOTICEABLE * day.hours.max()
        needs_detour, n = ~day.directly_reachable().any(axis=0), len(day.rank)
        for limits in (usual + 1, np.ceil(1.5 * usual) + 1, usual + np.inf):
            at_limit = plan.job_counts >= day.most_jobs
            improvable = (plan.assignee < 0).any() or plan.overtime.sum() > noticeable
            # The way to a job by other jobs can exceed a limit that nobody has reached yet.
            detour = (needs_detour & (plan.assignee < 0)).any() and (day.most_jobs < n).any()
            if not ((improvable and at_limit.any()) or detour):
                break
            relaxed = self.revised(replace(day, most_jobs=limits), plan.routes)
            was = (day.served(plan), noticeable - plan.overtime.sum())
            if (day.served(relaxed), -relaxed.overtime.sum()) > was:
                day, plan = replace(day, most_jobs=np.maximum(usual, relaxed.job_counts)), relaxed
        return day, plan

    def by_rank(self, day: VisitDay, first: Timetable) -> Timetable:
        """Returns a plan that serves the ranks in strict order, which prizes do not ensure.

        A small day is solved exactly. Otherwise, each round takes the next rank that has an
        unassigned job, and searches again without the lower ranks.
        """
        if (first.assignee >= 0).all():
            return first
        if is_small(day):
            plan = day.timetable(best_by_rank(day))
        else:
            plan, rank = insert_jobs(day, first), day.rank.max() + 1
            for _ in range(max(RANK_ROUNDS, RANK_WORK // len(day.rank))):
                rank = day.rank[(plan.assignee < 0) & (day.rank < rank)].max(initial=0)
                if not (day.rank[plan.assignee >= 0] < rank).any():
                    break
                trial = insert_jobs(day, self._reroute_down_to(day, plan, rank))
                plan = max(plan, trial, key=day.served)
        if day.served(plan) <= day.served(first):
            return first
        day = _with_raised_limits(day, plan)
        shorter = self.revised(_favouring_served(day, plan), plan.routes)
        return max(shorter, plan, key=day.served)

    def _reroute_down_to(self, day: VisitDay, plan: Timetable, rank: int) -> Timetable:
        """Returns routes for the planned jobs above the rank, and as many of the rank as fit."""
        jobs = np.flatnonzero((day.rank == rank) | ((day.rank > rank) & (plan.assignee >= 0)))
        part = replace(
            day.subproblem(np.arange(len(day.hours)), jobs),
            rank=(day.rank[jobs] > rank).astype(np.int64),
            most_jobs=np.full(len(day.hours), np.inf),  # Ranks come before the job limits.
        )
        kept = [[job for job in route if day.rank[job] >= rank] for route in plan.routes]
        found = self.revised(part, [np.searchsorted(jobs, route).tolist() for route in kept])
        return day.timetable([jobs[route].tolist() for route in found.routes])
