"""Defines and runs the pieces of the ADP study of chapter 4."""

from dataclasses import dataclass, replace
from itertools import product
from typing import ClassVar

import numpy as np

from techsched_gym.agents import make_agent
from techsched_gym.agents.registry import ADP_VARIANTS
from techsched_gym.agents.thesis.adp import AdpAgent
from techsched_gym.benchmark.resources import processor_seconds
from techsched_gym.benchmark.rollout import run_episodes
from techsched_gym.benchmark.statistics import daily_gap, saving
from techsched_gym.model.defaults import ADP_ITERATIONS
from techsched_gym.model.problem import Problem
from techsched_gym.studies.base import Arrays, Findings, Parts, Piece, Results, gather
from techsched_gym.studies.chapter4 import findings
from techsched_gym.studies.chapter4.findings import CAPACITIES, THESIS, TYPES, VariantResults
from techsched_gym.studies.instances import SchedulingStudy

# The variants are compared at the corners of the grid: these numbers of task types and capacities.
CORNERS = ((5, 13), (5, 8))
VARIANT_TRIALS = 100
# A piece's first field is the name of a variant, or is made from one of these.
SHORT = "adp-short"  # the thesis's variant, tested on only the other variants' trials
TIMED = "timed-"  # a prefix for the pieces that time a variant's training on the first workforce


@dataclass(frozen=True)
class Chapter4(SchedulingStudy):
    """Compares the ADP with the myopic policy, and the thesis's ADP with variants of it.

    A piece is one variant, workforce, number of task types and capacity.
    """

    name: ClassVar = "chapter4"
    FULL: ClassVar = {"workforces": 30, "trials": 1000, "iterations": ADP_ITERATIONS}
    workforces: int = 5
    iterations: int = 200  # training runs for each instance

    def _compared_run(self, variant: str) -> str:
        """Returns the first field of the pieces that test a variant on the common trials."""
        return SHORT if variant == THESIS and self.trials > VARIANT_TRIALS else variant

    def _variant_pieces(self, variant: str) -> list[Piece]:
        """Returns the pieces that test a variant and time its training, at the grid's corners."""
        return [
            *product([self._compared_run(variant)], range(self.workforces), *CORNERS),
            *product([TIMED + variant], [0], *CORNERS),
        ]

    def parts(self) -> Parts:
        parts: Parts = {"grid": list(product([THESIS], range(self.workforces), TYPES, CAPACITIES))}
        for variant in ADP_VARIANTS:
            if variant != THESIS:
                parts[variant] = self._variant_pieces(THESIS) + self._variant_pieces(variant)
        return parts

    def run(self, piece: tuple[str, int, int, int]) -> Arrays:
        name, workforce, types, capacity = piece
        trials = self.trials if name == THESIS else min(self.trials, VARIANT_TRIALS)
        problem, episodes = replace(self, trials=trials).instance(
            workforce, num_task_types=types, capacity=capacity
        )
        if name.startswith(TIMED):
            return self._time_training(name.removeprefix(TIMED), problem, workforce)
        agent = self._train(THESIS if name == SHORT else name, problem, workforce)
        myopic = run_episodes(make_agent("myopic"), problem, episodes).time
        adp = run_episodes(agent, problem, episodes).time
        arrays = {
            "gap": daily_gap(myopic, adp).mean(axis=0),
            "saving": saving(myopic.sum(), adp.sum()),
        }
        if agent.settled_day is not None:
            arrays["settled_day"] = np.array(agent.settled_day)
        return arrays

    def _train(self, variant: str, problem: Problem, workforce: int) -> AdpAgent:
        seed = self.seed + workforce
        return AdpAgent().train(problem, self.iterations, seed, **ADP_VARIANTS[variant])

    def _time_training(self, variant: str, problem: Problem, workforce: int) -> Arrays:
        """Returns the processor seconds that it takes to train a variant."""
        AdpAgent().train(Problem(workforce=0, horizon=1), 0)  # Loading the kernels is not timed.
        started = processor_seconds()
        self._train(variant, problem, workforce)
        return {"seconds": np.array(processor_seconds() - started)}

    def findings(self, results: Results) -> Findings:
        finished = self.finished_parts(results)
        sections = []
        if "grid" in finished:
            gaps, savings = (
                gather(results, key, THESIS, range(self.workforces), TYPES, CAPACITIES)
                for key in ("gap", "saving")
            )
            sections.append(findings.grid(gaps, savings))
        if others := [part for part in finished if part in ADP_VARIANTS]:
            variants = {name: self._variant_results(results, name) for name in [THESIS, *others]}
            sections.append(findings.variant_comparison(variants))
        method = (
            f"{self.workforces} workforces, 4 numbers of task types and 4 capacities make "
            f"{16 * self.workforces} instances, each with {self.iterations} training runs and "
            f"{self.trials} test runs on other demand (the thesis: 480, 1,000 and 1,000). The "
            "variants are compared at 5 and 13 types and capacities 5 and 8, on the same "
            f"{min(self.trials, VARIANT_TRIALS)} test runs. Their training is timed in processor "
            "seconds, on the first workforce. Intervals treat each workforce as one sample."
        )
        return Findings.join("Chapter 4: basis functions", method, sections)

    def _variant_results(self, results: Results, name: str) -> VariantResults:
        """Collects a variant's results at the grid's corners."""
        corners = (self._compared_run(name), range(self.workforces), *CORNERS)
        aggregated = ADP_VARIANTS[name].get("aggregated")
        return VariantResults(
            gaps=gather(results, "gap", *corners),
            savings=gather(results, "saving", *corners),
            seconds=gather(results, "seconds", TIMED + name, [0], *CORNERS),
            settled_days=gather(results, "settled_day", *corners) if aggregated else None,
        )
