"""Defines and runs the pieces of the lookahead study of chapter 3."""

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
from techsched_gym.studies.base import Arrays, Findings, Parts, Results, Section, gather
from techsched_gym.studies.chapter3 import findings
from techsched_gym.studies.chapter3.findings import (
    AGENTS,
    CAPACITIES,
    EVENT_CAPACITIES,
    EVENT_INDEX,
    TYPES,
    Grid,
)
from techsched_gym.studies.instances import SchedulingStudy


class Experiment(NamedTuple):
    """One part of the study: its problem, its capacities and the function that reports on it."""

    variant: str  # the variant of the problem, which is also the first field of its pieces
    capacities: tuple[int, ...]
    section: Callable[[Grid], Section]


# A folder may also hold pieces of the "attrition" variant, in which the same person starts again.
# That is not the thesis's experiment, so they are never read.
EXPERIMENTS = {
    "base": Experiment("base", CAPACITIES, findings.base),
    "attrition": Experiment("new_hire", EVENT_CAPACITIES, findings.attrition),
    "new_task": Experiment("new_task", EVENT_CAPACITIES, findings.new_task),
}


@dataclass(frozen=True)
class Chapter3(SchedulingStudy):
    """Compares the one-day lookahead with the myopic policy on three problems.

    A piece is one problem, workforce, number of task types and capacity.
    """

    name: ClassVar = "chapter3"
    FULL: ClassVar = {"workforces": 30, "trials": 100}
    workforces: int = 12

    def parts(self) -> Parts:
        workforces = range(self.workforces)
        return {
            name: list(product([experiment.variant], workforces, TYPES, experiment.capacities))
            for name, experiment in EXPERIMENTS.items()
        }

    def run(self, piece: tuple[str, int, int, int]) -> Arrays:
        """Runs both policies on one instance, and returns four arrays.

        `gap` is the mean gap on each day, and `signs` counts the trials whose mean gap is positive,
        negative and zero. The other two are percentages for each policy, from the day of the event
        on. `first_technician` is that person's share of tasks, over all those days and on the
        first. `last_type` is each technician's share of that type, largest first.
        """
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
        # The axes are agent, trial, day, technician and task type.
        tasks = np.array([myopic.tasks, lookahead.tasks])[:, :, EVENT_INDEX:]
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

        finished = [EXPERIMENTS[name] for name in self.finished_parts(results)]
        method = (
            f"{self.workforces} workforces, 4 numbers of task types and 4 capacities make "
            f"{16 * self.workforces} instances of each problem, with {self.trials} trials "
            "each (the thesis: 480 instances, 100 trials). Both policies meet the same demand. The "
            "daily gap is the myopic policy's extra service time, as a percentage of the "
            "lookahead's. Intervals treat each workforce as one sample."
        )
        sections = [experiment.section(partial(grid, experiment)) for experiment in finished]
        return Findings.join("Chapter 3: looking one day ahead", method, sections)
