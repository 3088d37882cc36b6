"""The comparison that the thesis leaves to future work: every policy, and the bound."""

import hashlib
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from techsched_gym.agents.sb3 import WrongSizeError
from techsched_gym.benchmark import plots
from techsched_gym.benchmark.contenders import scheduling_agent
from techsched_gym.benchmark.evaluation import blaming, episode_bound
from techsched_gym.benchmark.rollout import run_episodes
from techsched_gym.benchmark.statistics import daily_gap, estimate, percent, saving
from techsched_gym.presentation import style
from techsched_gym.studies.base import (
    POSITIVE,
    Arrays,
    Claim,
    Exhibit,
    Findings,
    Piece,
    Results,
    gather,
    tidy,
)
from techsched_gym.studies.instances import SchedulingStudy

SHIPPED = ("myopic", "lookahead", "adp", "adp-explore", "ppo", "planner")
CASES: dict[str, dict[str, Any]] = {
    "5 types, C 7": {},
    "10 types, C 7": {"num_task_types": 10},
    "20 types, C 9": {"num_task_types": 20, "capacity": 9},
    "7 types, C 5": {"num_task_types": 7, "capacity": 5},
    "replacement": {"env_id": "TechSchedAttrition-v0"},
    "new type": {"env_id": "TechSchedNewTask-v0"},
    "8 technicians": {"num_technicians": 8, "tasks_per_day": 80},
}


@dataclass(frozen=True)
class Leaderboard(SchedulingStudy):
    name: ClassVar = "leaderboard"
    FULL: ClassVar = {"workforces": 30, "trials": 3, "iterations": 1000, "bound_iterations": 150}
    trials: int = 2
    iterations: int = 300  # of the ADP's training
    bound_iterations: int = 40
    agents: tuple[str, ...] = ()  # beside the shipped ones

    @property
    def _names(self) -> list[str]:
        return list(dict.fromkeys([*SHIPPED, *self.agents]))

    def __post_init__(self) -> None:
        super().__post_init__()
        for spec in self.agents:
            scheduling_agent(spec)  # so that a bad one is refused before any work

    def settings(self) -> dict[str, Any]:
        files = [Path(spec) for spec in self.agents if Path(spec).is_file()]
        digests = [hashlib.sha256(file.read_bytes()).hexdigest()[:16] for file in files]
        return super().settings() | {"agent_files": digests}

    def pieces(self) -> list[Piece]:
        return list(product(range(self.workforces), range(len(CASES))))

    def run(self, piece: Any) -> Arrays:
        workforce, case = piece
        problem, episodes = self.instance(workforce, **list(CASES.values())[case])
        time, overtime = np.full((2, len(self._names), len(episodes), problem.horizon), np.nan)
        for i, spec in enumerate(self._names):
            make = scheduling_agent(
                spec, adp_iterations=self.iterations, seed=self.seed + workforce
            )
            try:
                with blaming(spec):
                    trace = run_episodes(make(problem), problem, episodes)
                time[i], overtime[i] = trace.time, trace.overtime
            except ValueError as error:  # an SB3 model has one size, and sits out the other cases
                if case == 0 or not isinstance(error.__cause__, WrongSizeError):
                    raise
        bounds = [episode_bound(problem, e, self.bound_iterations) for e in episodes]
        bound = np.mean(bounds, keepdims=True)
        total = time.sum(axis=2).mean(axis=1)
        cost = total + problem.overtime_penalty * overtime.sum(axis=2).mean(axis=1)
        return {
            "saving": np.append(saving(total[0], total), saving(cost[0], bound)),
            "above_bound": percent(cost - bound, bound),
            "gap": daily_gap(time[0], time).mean(axis=1),
        }

    def findings(self, results: Results) -> Findings:
        saved, above, gaps = (
            gather(results, key, range(self.workforces), range(len(CASES)))
            for key in ("saving", "above_bound", "gap")
        )  # workforce, case, agent
        names, cases = self._names, list(CASES)
        rows = [*names, "lower bound"]

        def table(values: Any, labels: list[str]) -> pd.DataFrame:
            cells = {
                case: [f"{estimate(column)}".replace("nan", "-") for column in values[:, c].T]
                for c, case in enumerate(cases)
            }
            return pd.DataFrame({"policy": labels, **cells})

        bars, (axes,) = style.panels()
        bars.set_figwidth(11)
        series = {name: saved[:, :, i] for i, name in enumerate(rows) if i}
        plots.draw_bars(axes, cases, series, xlabel="Problem", ylabel="Saving over myopic (%)")
        lines = plots.gap_lines({name: gaps[:, 0, i] for i, name in enumerate(names) if i})
        lookahead, adp = (
            saved[:, :, names.index(name)].mean(axis=1) for name in ("lookahead", "adp")
        )
        claims = [
            Claim(
                "The lookahead saves service time, over all cases",
                "above 0",
                estimate(lookahead),
                POSITIVE,
            ),
            Claim("The ADP saves service time, over all cases", "above 0", estimate(adp), POSITIVE),
        ]
        method = (
            f"{self.workforces} workforces and {self.trials} episodes of each, the same for every "
            f"policy. The ADPs have {self.iterations} training runs an instance, and the bound "
            f"{self.bound_iterations} iterations. C is capacity. Both event variants have 5 types "
            "and capacity 9; the 8 technicians have 5 types, capacity 7 and 80 tasks a day. The "
            "bound's row is the most that any policy could save. "
            "Intervals take the workforce as the unit."
        )
        exhibits = [
            Exhibit(
                "saving", "Service time saved over myopic (%)", table(saved[:, :, 1:], rows[1:])
            ),
            Exhibit("above_bound", "Cost above the lower bound (%)", table(above, names)),
            Exhibit("figure_saving", "Saving by problem", style.add_legend(bars)),
            Exhibit("figure_daily", "Daily gap on the default problem", lines),
        ]
        data = {
            "savings": tidy(saved, "saving_percent", problem=cases, policy=rows),
            "gaps_to_bound": tidy(above, "above_bound_percent", problem=cases, policy=names),
            "daily_gaps": tidy(
                gaps, "gap_percent", problem=cases, policy=names, day=range(1, gaps.shape[-1] + 1)
            ),
        }
        return Findings("All policies, and the best possible", [method], claims, exhibits, data)
