"""Chapter 3: the forecast lookahead against the myopic policy."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import ClassVar, NamedTuple

import numpy as np

from techsched_gym.agents import make_agent
from techsched_gym.benchmark.rollout import run_episodes
from techsched_gym.benchmark.statistics import daily_gap, percent
from techsched_gym.model.checks import Floats
from techsched_gym.studies import chapter3_findings
from techsched_gym.studies.base import (
    Arrays,
    Findings,
    Parts,
    Piece,
    Results,
    Section,
    finished_parts,
    gather,
    pieces_of,
)
from techsched_gym.studies.chapter3_findings import (
    AGENTS,
    CAPACITIES,
    EVENT,
    EVENT_CAPACITIES,
    PUBLISHED,
    TYPES,
    Grid,
)
from techsched_gym.studies.instances import SchedulingStudy

__all__ = ["PUBLISHED", "Chapter3"]


class Experiment(NamedTuple):
    variant: str  # of the problem, and the first field of its pieces
    capacities: tuple[int, ...]
    write_up: Callable[[Grid], Section]


# A folder may also hold pieces of the "attrition" variant, in which the same person starts again.
# That is not the thesis's experiment, so they are never read.
EXPERIMENTS = {
    "base": Experiment("base", CAPACITIES, chapter3_findings.base),
    "attrition": Experiment("new_hire", EVENT_CAPACITIES, chapter3_findings.attrition),
    "new_task": Experiment("new_task", EVENT_CAPACITIES, chapter3_findings.new_task),
}


@dataclass(frozen=True)
class Chapter3(SchedulingStudy):
    name: ClassVar = "chapter3"
    FULL: ClassVar = {"workforces": 30, "trials": 100}
    workforces: int = 12

    def parts(self) -> Parts:
        workforces = range(self.workforces)
        return {
            name: list(product([experiment.variant], workforces, TYPES, experiment.capacities))
            for name, experiment in EXPERIMENTS.items()
        }

    def pieces(self) -> list[Piece]:
        return pieces_of(self.parts().values())

    def run(self, piece: tuple[str, int, int, int]) -> Arrays:
        variant, workforce, types, capacity = piece
        problem, episodes = self.instance(
            workforce,
            num_task_types=types,
            capacity=capacity,
            variant=None if variant == "base" else variant,
        )
        myopic, lookahead = (
            run_episodes(make_agent(agent), problem, episodes, keep_tasks=True) for agent in AGENTS
        )
        gaps = daily_gap(myopic.time, lookahead.time)
        signs = np.sign(gaps.mean(axis=1).round(9))
        tasks = np.array([myopic.tasks, lookahead.tasks])[:, :, EVENT:]  # agent, trial, day, K, R
        workload = percent(tasks[:, :, :, 0].sum(axis=-1), tasks.sum(axis=(-2, -1))).mean(axis=1)
        last_type = -np.sort(-tasks[..., -1].sum(axis=2))  # busiest technician first
        return {
            "gap": gaps.mean(axis=0),
            "signs": np.array([(signs == sign).sum() for sign in (1, -1, 0)]),
            "first_technician": np.stack([workload.mean(axis=1), workload[:, 0]], axis=1),
            "last_type": percent(last_type, last_type.sum(axis=-1, keepdims=True)).mean(axis=1),
        }

    def findings(self, results: Results) -> Findings:
        def grid(experiment: Experiment, key: str) -> Floats:
            workforces = range(self.workforces)
            return gather(
                results, key, experiment.variant, workforces, TYPES, experiment.capacities
            )

        finished = [EXPERIMENTS[name] for name in finished_parts(self.parts(), results)]
        method = (
            f"{self.workforces} workforces, 4 numbers of task types and 4 capacities make "
            f"{16 * self.workforces} instances of each problem, with {self.trials} trials "
            "each (the thesis: 480 instances, 100 trials). Both policies meet the same demand. The "
            "daily gap is the myopic policy's service time less the lookahead's, over the "
            "lookahead's. Intervals take the workforce as the unit."
        )
        sections = [experiment.write_up(partial(grid, experiment)) for experiment in finished]
        return Findings.join("Chapter 3: looking one day ahead", method, sections)
