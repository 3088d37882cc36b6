"""Chapter 4: the basis-function policy against the myopic policy, and other readings of it."""

from dataclasses import dataclass, replace
from itertools import product
from typing import ClassVar

import numpy as np

from techsched_gym.agents import make_agent
from techsched_gym.agents.adp import AdpAgent
from techsched_gym.benchmark.contenders import ADP_READINGS
from techsched_gym.benchmark.rollout import run_episodes
from techsched_gym.benchmark.statistics import daily_gap, saving
from techsched_gym.model.defaults import ADP_ITERATIONS
from techsched_gym.model.problem import Problem
from techsched_gym.studies import chapter4_findings
from techsched_gym.studies.base import (
    Arrays,
    Findings,
    Parts,
    Piece,
    Results,
    finished_parts,
    gather,
    pieces_of,
)
from techsched_gym.studies.chapter4_findings import CAPACITIES, THESIS, TYPES, Reading
from techsched_gym.studies.cost import processor_seconds
from techsched_gym.studies.instances import SchedulingStudy

CORNERS = ((5, 13), (5, 8))  # the types and capacities at which the readings are compared
READING_TRIALS = 100
# A piece's first field is a reading, or one of these.
SHORT = "adp-short"  # the thesis's reading, tested on only the other readings' trials
TIMED = "timed-"  # before a reading: its training on the first workforce, on the clock


@dataclass(frozen=True)
class Chapter4(SchedulingStudy):
    name: ClassVar = "chapter4"
    FULL: ClassVar = {"workforces": 30, "trials": 1000, "iterations": ADP_ITERATIONS}
    workforces: int = 5
    iterations: int = 200  # of training

    def _compared_run(self, reading: str) -> str:
        """The first field of the pieces that test a reading on the same trials as the others."""
        return SHORT if reading == THESIS and self.trials > READING_TRIALS else reading

    def _reading_pieces(self, reading: str) -> list[Piece]:
        return [
            *product([self._compared_run(reading)], range(self.workforces), *CORNERS),
            *product([TIMED + reading], [0], *CORNERS),
        ]

    def parts(self) -> Parts:
        parts: Parts = {"grid": list(product([THESIS], range(self.workforces), TYPES, CAPACITIES))}
        for reading in ADP_READINGS:
            if reading != THESIS:
                parts[reading] = self._reading_pieces(THESIS) + self._reading_pieces(reading)
        return parts

    def pieces(self) -> list[Piece]:
        return pieces_of(self.parts().values())

    def run(self, piece: tuple[str, int, int, int]) -> Arrays:
        name, workforce, types, capacity = piece
        trials = self.trials if name == THESIS else min(self.trials, READING_TRIALS)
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

    def _train(self, reading: str, problem: Problem, workforce: int) -> AdpAgent:
        seed = self.seed + workforce
        return AdpAgent().train(problem, self.iterations, seed, **ADP_READINGS[reading])

    def _time_training(self, reading: str, problem: Problem, workforce: int) -> Arrays:
        AdpAgent().train(Problem(workforce=0, horizon=1), 0)  # loads the kernels, off the clock
        started = processor_seconds()
        self._train(reading, problem, workforce)
        return {"seconds": np.array(processor_seconds() - started)}

    def findings(self, results: Results) -> Findings:
        finished = finished_parts(self.parts(), results)
        sections = []
        if "grid" in finished:
            gaps, savings = (
                gather(results, key, THESIS, range(self.workforces), TYPES, CAPACITIES)
                for key in ("gap", "saving")
            )
            sections.append(chapter4_findings.grid(gaps, savings))
        if others := [part for part in finished if part in ADP_READINGS]:
            readings = {name: self._reading(results, name) for name in [THESIS, *others]}
            sections.append(chapter4_findings.compared(readings))
        method = (
            f"{self.workforces} workforces, 4 numbers of task types and 4 capacities make "
            f"{16 * self.workforces} instances, each with {self.iterations} training runs and "
            f"{self.trials} test runs on other demand (the thesis: 480, 1,000 and 1,000). The "
            "readings are compared at 5 and 13 types and capacities 5 and 8, on the same "
            f"{min(self.trials, READING_TRIALS)} test runs. Their training is timed in processor "
            "seconds, on the first workforce. Intervals take the workforce as the unit."
        )
        return Findings.join("Chapter 4: basis functions", method, sections)

    def _reading(self, results: Results, name: str) -> Reading:
        corners = (self._compared_run(name), range(self.workforces), *CORNERS)
        aggregated = ADP_READINGS[name].get("aggregated")
        return Reading(
            gaps=gather(results, "gap", *corners),
            savings=gather(results, "saving", *corners),
            seconds=gather(results, "seconds", TIMED + name, [0], *CORNERS),
            settled_days=gather(results, "settled_day", *corners) if aggregated else None,
        )
