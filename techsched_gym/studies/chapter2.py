"""Chapter 2: what it costs to route technicians as if they did not learn, or were all alike."""

import hashlib
from dataclasses import dataclass, field
from itertools import product
from typing import Any, ClassVar

import numpy as np

from techsched_gym.agents import make_agent
from techsched_gym.benchmark.evaluation import TEST_SEED, episode_seeds
from techsched_gym.benchmark.rollout import run_routes
from techsched_gym.benchmark.statistics import estimate
from techsched_gym.envs.routing import TechRouteEnv
from techsched_gym.model import checks
from techsched_gym.model.routing import RoutingDay
from techsched_gym.studies import chapter2_figures
from techsched_gym.studies.base import (
    NEGATIVE,
    POSITIVE,
    Arrays,
    Claim,
    Findings,
    Piece,
    Results,
    bootstrap,
    tidy,
)
from techsched_gym.studies.chapter2_measures import (
    FORECASTS,
    KIND_NAMES,
    PLANNERS,
    PUBLISHED_RULES,
    TYPES,
    Measures,
)


@dataclass(frozen=True)
class Chapter2:
    name: ClassVar = "chapter2"
    FULL: ClassVar = {"orderings": 10, "effort": 20_000}
    orderings: int = 3
    effort: int = 3_000  # iterations of the route search for each day
    seed: int = TEST_SEED
    days: tuple[RoutingDay, ...] = field(default=(), repr=False)  # generated if there are none

    def __post_init__(self) -> None:
        checks.integer("orderings", self.orderings, 1, 10_000)
        checks.integer("seed", self.seed, 0)

    def settings(self) -> dict[str, Any]:
        digest = hashlib.sha256(b"".join(day.travel.round(6).tobytes() for day in self.days))
        days = f"{len(self.days)} files, {digest.hexdigest()[:16]}" if self.days else "generated"
        return {"orderings": self.orderings, "effort": self.effort, "seed": self.seed, "days": days}

    def pieces(self) -> list[Piece]:
        return list(product(PLANNERS, TYPES, range(self.orderings)))

    def run(self, piece: Any) -> Arrays:
        planner, types, ordering = piece
        name, options, objective = PLANNERS[planner]
        env = TechRouteEnv(
            num_task_types=types,
            instances=self.days or None,
            objective=objective,
            action_mode="assignment",
        )
        agent = make_agent(name, effort=self.effort, **options)
        trace = run_routes(agent, env, episode_seeds(self.seed, ordering, 1)[0])
        assert trace.tasks is not None
        tasks = trace.tasks[0]
        return {
            "makespan": trace.time[0],
            "workload": tasks.sum(axis=2),
            "tasks": tasks.sum(axis=0),
        }

    def findings(self, results: Results) -> Findings:
        m = Measures(results, self.orderings)
        source = (
            f"The days are {len(self.days)} files, {self.days[0].name} to {self.days[-1].name}."
            if self.days
            else "The days are generated, not the thesis's; give --instances for those."
        )
        method = [
            f"{source} {self.orderings} orderings (the thesis: 10) and 4 numbers of task types. "
            f"Each day is routed by ruin and recreate with {self.effort:,} iterations; the thesis "
            "used record-to-record travel. A gap is a planner's makespan less that of the one who "
            "knows the true times, over the former. Intervals take the ordering as the unit.",
            "The thesis does not say at what experience the planner without learning holds each "
            "technician. Here it is the initial experience plus what Table 2.3 adds to 25; Figure "
            "2.6 shows how much that choice matters.",
            "Specialisation is the coefficient of variation of final experience over types, as "
            "in the thesis. Initial experience is in its mean, which by itself makes veterans "
            "look less specialised; one claim leaves it out.",
        ]
        gapped, days = ["no-traits", *FORECASTS], range(1, m.horizon + 1)
        by_kind = {"task_types": TYPES, "kind": KIND_NAMES}
        data = {
            "daily_gaps": tidy(
                np.stack([m.gaps(p) for p in gapped], 1),
                "gap_percent",
                planner=gapped,
                task_types=TYPES,
                day=days,
            ),
            "workload": tidy(
                np.stack([m.workload(p) for p in PLANNERS], 1),
                "tasks",
                planner=list(PLANNERS),
                task_types=TYPES,
                day=days,
                technician=["least busy", "busiest"],
            ),
            "tasks_by_kind": tidy(
                np.stack([m.tasks_by_kind(p) for p in PLANNERS], 1),
                "tasks",
                planner=list(PLANNERS),
                **by_kind,
            ),
            "specialisation": tidy(
                np.stack([m.specialisation(p) for p in PLANNERS], 1),
                "cv",
                planner=list(PLANNERS),
                **by_kind,
            ),
            "experience_shares": tidy(
                np.stack([m.shares(p) for p in PLANNERS], 1),
                "share_percent",
                planner=list(PLANNERS),
                kind=KIND_NAMES,
                task_type=range(1, 6),
            ),
            "rules": tidy(m.lean(), "lean_to_scheduling", **by_kind),
        }
        return Findings(
            "Chapter 2: routing with learning",
            method,
            _claims(m),
            chapter2_figures.exhibits(m),
            data,
        )


def _claims(m: Measures) -> list[Claim]:
    blind, static = m.gaps("no-traits").mean(axis=1), m.gaps("no-learning")
    week = max(1, m.horizon // 4)
    worsening = blind[:, -week:].mean(axis=1) - blind[:, :week].mean(axis=1)
    spread = {p: np.diff(m.workload(p)).mean(axis=(1, 2, 3)) for p in ("learning", "no-traits")}
    # Axes: ordering, learning rate (fast first), initial experience (low first).
    tasks, cv, cv_of_tasks = (
        values.mean(axis=1).reshape(-1, 3, 3)
        for values in (
            m.tasks_by_kind("learning"),
            m.specialisation("learning"),
            m.specialisation("learning", False),
        )
    )

    def lead(values: Any, i: int, j: int) -> Any:
        return estimate((values[:, :, i] - values[:, :, j]).mean(axis=1))

    novices = m.specialisation("learning")[:, :, ::3].mean(axis=2)
    closer = (m.share_error("no-learning") - m.share_error("no-traits")).mean(axis=(1, 2))
    matching = bootstrap(lambda lean: 100 * ((lean >= 0) == PUBLISHED_RULES).mean(), m.lean())
    return [
        Claim(
            "Ignoring learning and traits lengthens the day",
            "much worse (read: over 10%)",
            estimate(blind.mean(axis=1)),
            (10, np.inf),
        ),
        Claim(
            "That gap grows (last quarter over first)",
            "grows",
            estimate(worsening),
            POSITIVE,
            " points",
        ),
        Claim(
            "Knowing traits narrows it",
            "narrows",
            estimate(static.mean(axis=(1, 2)) - blind.mean(axis=1)),
            NEGATIVE,
            " points",
        ),
        Claim(
            "With traits but no learning, the last day's gap",
            "2 to 10%",
            estimate(static[:, :, -1].mean(axis=1)),
            (2, 10),
        ),
        Claim(
            "Knowing the true times makes workloads less even",
            "wider range",
            estimate(spread["learning"] - spread["no-traits"]),
            POSITIVE,
            " tasks",
        ),
        Claim(
            "Fast learners get more tasks than slow ones",
            "more",
            lead(tasks.swapaxes(1, 2), 0, 2),
            POSITIVE,
            " tasks",
        ),
        Claim(
            "Knowing traits brings final experience nearer",
            "nearer",
            estimate(closer),
            NEGATIVE,
            " points",
        ),
        Claim(
            "Novices specialise more than the middle group",
            "higher CV",
            lead(cv, 0, 1),
            POSITIVE,
            "",
        ),
        Claim(
            "Veterans specialise less than the middle group",
            "lower CV",
            lead(cv, 2, 1),
            NEGATIVE,
            "",
        ),
        Claim(
            "Novices specialise more than veterans, in tasks done alone",
            "higher CV",
            lead(cv_of_tasks, 0, 2),
            POSITIVE,
            "",
        ),
        Claim(
            "Novices specialise more at 50 types than at 5",
            "higher CV",
            estimate(novices[:, -1] - novices[:, 0]),
            POSITIVE,
            "",
        ),
        Claim("Route-or-schedule rules that match Figure 2.11", "all 36", matching, (100, 100)),
    ]
