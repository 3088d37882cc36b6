"""Chapter 4: the basis-function policy against the myopic policy, and other readings of it."""

from dataclasses import dataclass
from itertools import product
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from techsched_gym.agents import make_agent
from techsched_gym.benchmark import plots
from techsched_gym.benchmark.contenders import ADP_READINGS, scheduling_agent
from techsched_gym.benchmark.rollout import run_episodes
from techsched_gym.benchmark.statistics import daily_gap, estimate, saving
from techsched_gym.model.checks import Floats
from techsched_gym.studies.base import (
    NEGATIVE,
    POSITIVE,
    Arrays,
    Claim,
    Exhibit,
    Findings,
    Piece,
    Results,
    bootstrap,
    gather,
    of_the_order_of,
    tidy,
    turning_day,
)
from techsched_gym.studies.instances import SchedulingStudy

TYPES, CAPACITIES = (5, 7, 10, 13), (5, 6, 7, 8)
CORNERS = ((5, 13), (5, 8))  # the types and capacities at which the other readings are run
READING_TRIALS = 100
EARLY, LATE = slice(0, 10), slice(60, None)


@dataclass(frozen=True)
class Chapter4(SchedulingStudy):
    name: ClassVar = "chapter4"
    FULL: ClassVar = {"workforces": 30, "trials": 1000, "iterations": 1000}
    workforces: int = 5
    iterations: int = 200  # of training

    def pieces(self) -> list[Piece]:
        workforces = range(self.workforces)
        return [
            *product(["adp"], workforces, TYPES, CAPACITIES),
            *product(list(ADP_READINGS)[1:], workforces, *CORNERS),
        ]

    def run(self, piece: Any) -> Arrays:
        reading, workforce, types, capacity = piece
        problem, episodes = self.instance(workforce, num_task_types=types, capacity=capacity)
        episodes = episodes if reading == "adp" else episodes[:READING_TRIALS]
        agent = scheduling_agent(
            reading, adp_iterations=self.iterations, seed=self.seed + workforce
        )(problem)
        myopic, adp = (
            run_episodes(a, problem, episodes).time for a in (make_agent("myopic"), agent)
        )
        return {
            "gap": daily_gap(myopic, adp).mean(axis=0),
            "saving": saving(myopic.sum(), adp.sum()),
        }

    def findings(self, results: Results) -> Findings:
        workforces, keys = range(self.workforces), ("gap", "saving")
        gaps, savings = (gather(results, key, "adp", workforces, TYPES, CAPACITIES) for key in keys)
        corner_gaps, corner_savings = (
            {name: gather(results, key, name, workforces, *CORNERS) for name in ADP_READINGS}
            for key in keys
        )
        daily = {name: gap.mean(axis=(1, 2)) for name, gap in corner_gaps.items()}
        method = [
            f"{self.workforces} workforces, 4 numbers of task types and 4 capacities make "
            f"{16 * self.workforces} instances, each with {self.iterations} training runs and "
            f"{self.trials} test runs on other demand (the thesis: 480, 1,000 and 1,000). "
            "Intervals take the workforce as the unit.",
            "The other readings are run at 5 and 13 types and capacities 5 and 8, with up to "
            f"{READING_TRIALS} test runs. adp is the thesis's version. adp-zero starts from zero "
            "coefficients. adp-centred measures features and costs from their myopic means. "
            "adp-cells has a basis function for each technician and type. adp-explore is centred, "
            "has those basis functions, and tries random prices in training.",
        ]
        exhibits = [_figure(i, gaps[:, i]) for i in range(len(TYPES))]
        readings = pd.DataFrame(
            {
                "reading": name,
                "total saving (%)": f"{estimate(saved.mean(axis=(1, 2)))}",
                "instances won (%)": f"{estimate(100 * (saved > 0).mean(axis=(1, 2))):.0f}",
                "turns positive on day": int(turning_day(daily[name].mean(axis=0))),
                "gap after day 60 (%)": f"{estimate(daily[name][:, LATE].mean(axis=1))}",
            }
            for name, saved in corner_savings.items()
        )
        exhibits += [
            Exhibit("readings", "Other readings of Algorithm 4.1", readings),
            Exhibit("figure_readings", "Their daily gaps", plots.gap_lines(daily)),
        ]
        days, grid = range(1, gaps.shape[-1] + 1), {"task_types": TYPES, "capacity": CAPACITIES}
        data = {
            "daily_gaps": tidy(gaps, "gap_percent", **grid, day=days),
            "savings": tidy(savings, "saving_percent", **grid),
            "reading_gaps": tidy(
                np.stack(list(daily.values()), 1), "gap_percent", reading=list(daily), day=days
            ),
        }
        return Findings(
            "Chapter 4: basis functions", method, _claims(gaps, savings), exhibits, data
        )


def _claims(gaps: Floats, savings: Floats) -> list[Claim]:
    daily, late = gaps.mean(axis=(1, 2)), gaps[..., LATE].mean(axis=-1)
    rise = daily[:, 90:].mean(axis=1) - daily[:, 60:90].mean(axis=1)
    by_types, by_capacity = (late[:, 0] - late[:, -1]), (late[:, :, 0] - late[:, :, -1])
    won = 100 * (savings > 0).mean(axis=(1, 2))
    return [
        Claim(
            "It is worse than myopic at first (days 1 to 10)",
            "below 0",
            estimate(daily[:, EARLY].mean(axis=1)),
            NEGATIVE,
        ),
        Claim(
            "The gap turns positive", "day 20 to 30", bootstrap(turning_day, daily), (20, 30), "day"
        ),
        Claim(
            "The gap after day 60",
            "of the order of 1%",
            estimate(late.mean(axis=(1, 2))),
            of_the_order_of(1),
        ),
        Claim(
            "It keeps rising (days 91 to 120 over 61 to 90)",
            "rises",
            estimate(rise),
            POSITIVE,
            " points",
        ),
        Claim(
            "That late gap is larger at 5 types than at 13",
            "larger",
            estimate(by_types.mean(axis=1)),
            POSITIVE,
            " points",
        ),
        Claim(
            "It is larger at capacity 5 than at 8",
            "larger",
            estimate(by_capacity.mean(axis=1)),
            POSITIVE,
            " points",
        ),
        Claim(
            "It beats myopic in total on most instances", "over 50%", estimate(won), (50, np.inf)
        ),
        Claim(
            "It saves service time in total",
            "above 0",
            estimate(savings.mean(axis=(1, 2))),
            POSITIVE,
        ),
    ]


def _figure(i: int, gaps: Floats) -> Exhibit:
    figure = plots.gap_lines({f"capacity {c}": gaps[:, j] for j, c in enumerate(CAPACITIES)})
    caption = f"Figure 4.{i + 1}. Daily gap with {TYPES[i]} task types"
    return Exhibit(f"figure_4_{i + 1}", caption, figure)
