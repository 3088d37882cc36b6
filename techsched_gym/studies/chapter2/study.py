"""Defines and runs the pieces of the routing study of chapter 2."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import product
from typing import ClassVar

from techsched_gym.agents import make_agent
from techsched_gym.benchmark.env_rollout import run_routes
from techsched_gym.benchmark.evaluation import episode_seeds
from techsched_gym.envs.routing import TechRouteEnv
from techsched_gym.model import checks
from techsched_gym.model.defaults import TEST_SEED
from techsched_gym.model.routing import RoutingDay
from techsched_gym.studies.base import Arrays, Findings, Parts, Piece, Results, Study
from techsched_gym.studies.chapter2 import findings
from techsched_gym.studies.chapter2.measures import (
    GAP_PLANNERS,
    OBJECTIVE_PLANNERS,
    PLANNERS,
    SEARCHES,
    TYPES,
    Measures,
    run_name,
)

# At FULL_EFFORT or more, record-to-record travel runs to the thesis's stopping rule. Below it, the
# effort is converted to sweeps, at a rate that gives the quick size about one cycle of that search.
FULL_EFFORT = 20_000
ITERATIONS_PER_SWEEP = 75
RUNS = {run_name(*run): run for run in product(PLANNERS, SEARCHES)}


@dataclass(frozen=True)
class Chapter2(Study):
    """Measures the cost of routing technicians as if they did not learn, or were all alike.

    A piece is one planner and route search, on one number of task types and one ordering.

    Attributes:
        orderings: The number of random orders in which the days are played.
        effort: The iterations of the route search for each day.
        seed: The seed from which the orderings' seeds are derived.
        days: The days to route. If there are none, days are generated.
        solver: The route search, `"ruin"` or `"rtr"`. The part `"searches"` always uses both.
    """

    name: ClassVar = "chapter2"
    FULL: ClassVar = {"orderings": 10, "effort": FULL_EFFORT}
    IMPLIED_SETTINGS: ClassVar = {"solver": "ruin"}
    orderings: int = 3
    effort: int = 3_000
    seed: int = TEST_SEED
    days: tuple[RoutingDay, ...] = field(default=(), repr=False)
    solver: str = "ruin"

    def __post_init__(self) -> None:
        checks.integer("orderings", self.orderings, 1, 10_000)
        checks.integer("effort", self.effort, 0, 10**10)
        checks.integer("seed", self.seed, 0)
        checks.option("solver", self.solver, SEARCHES)

    def settings(self) -> dict[str, object]:
        digest = hashlib.sha256(b"".join(day.travel.round(6).tobytes() for day in self.days))
        days = f"{len(self.days)} files, {digest.hexdigest()[:16]}" if self.days else "generated"
        return vars(self) | {"days": days}

    def parts(self) -> Parts:
        def runs(planners: Iterable[str], searches: Iterable[str]) -> list[Piece]:
            names = [run_name(*run) for run in product(planners, searches)]
            return list(product(names, TYPES, range(self.orderings)))

        return {
            "gaps": runs(GAP_PLANNERS, [self.solver]),
            "searches": runs(["learning", "no-learning"], SEARCHES),
            "specialisation": runs(OBJECTIVE_PLANNERS, [self.solver]),
        }

    @property
    def _sweeps(self) -> int | None:
        """The sweeps of record-to-record travel, or `None` for the thesis's stopping rule."""
        return None if self.effort >= FULL_EFFORT else self.effort // ITERATIONS_PER_SWEEP

    def run(self, piece: tuple[str, int, int]) -> Arrays:
        name, types, ordering = piece
        planner_name, search = RUNS[name]
        planner = PLANNERS[planner_name]
        env = TechRouteEnv(
            num_task_types=types,
            instances=self.days or None,
            objective=planner.objective,
            action_mode="assignment",
        )
        effort = self.effort if search == "ruin" else self._sweeps
        options = dict(planner.options) | ({} if effort is None else {"effort": effort})
        agent = make_agent(planner.agent, method=search, **options)
        trace = run_routes(agent, env, episode_seeds(self.seed, ordering, 1)[0])
        assert trace.tasks is not None
        tasks = trace.tasks[0]  # (T, K, R)
        return {
            "makespan": trace.time[0],
            "workload": tasks.sum(axis=2),
            "tasks": tasks.sum(axis=0),
        }

    def findings(self, results: Results) -> Findings:
        measures = {search: Measures(results, self.orderings, search) for search in SEARCHES}
        section_of = {
            "gaps": lambda: findings.gaps(measures[self.solver]),
            "searches": lambda: findings.searches(measures, self.solver),
            "specialisation": lambda: findings.specialisation(measures[self.solver]),
        }
        sections = [section_of[part]() for part in self.finished_parts(results)]
        return Findings.join("Chapter 2: routing with learning", self._method(), sections)

    def _method(self) -> str:
        """Returns the paragraph that opens the report's method."""
        source = (
            f"The days are {len(self.days)} files, {self.days[0].name} to {self.days[-1].name}."
            if self.days
            else "The days are generated, not the thesis's; give --instances for those."
        )
        length = (
            "runs to the thesis's stopping rule"
            if self._sweeps is None
            else f"stops after {self._sweeps} sweeps, short of the thesis's stopping rule"
        )
        return (
            f"{source} {self.orderings} orderings (the thesis: 10) and 4 numbers of task types. "
            f"Each day is routed by {SEARCHES[self.solver]}, unless another search is named. Ruin "
            f"and recreate has {self.effort:,} iterations. Record-to-record travel, which the "
            f"thesis used, {length}. A planner's gap is the percentage of its makespan that "
            "planning on the true times saves. Intervals treat each ordering as one sample."
        )
