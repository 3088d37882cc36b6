"""Chapter 3: the forecast lookahead against the myopic policy."""

from dataclasses import dataclass
from itertools import product
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from techsched_gym.agents import make_agent
from techsched_gym.benchmark import plots
from techsched_gym.benchmark.rollout import run_episodes
from techsched_gym.benchmark.statistics import daily_gap, estimate, percent
from techsched_gym.model.checks import Floats
from techsched_gym.model.problem import EVENT_DAY
from techsched_gym.presentation import style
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

TYPES = (5, 10, 15, 20)
CAPACITIES = {"base": (7, 8, 9, 10), "attrition": (9, 10, 11, 12), "new_task": (9, 10, 11, 12)}
AGENTS = ("myopic", "lookahead")
SIGNS = ("positive", "negative", "zero")
EVENT = EVENT_DAY - 1  # as an index
# Table 3.2, of 3,000 trials a cell; as printed, capacity 10 with 15 types sums to 3,036.
_TABLE = [  # positive, negative and zero, each for 5, 10, 15 and 20 types; a row for each capacity
    [1074, 1055, 926, 1237, 455, 518, 599, 365, 1471, 1427, 1475, 1398],
    [1104, 907, 793, 1112, 306, 517, 586, 385, 1590, 1576, 1621, 1503],
    [977, 836, 761, 1065, 348, 511, 572, 352, 1675, 1653, 1667, 1583],
    [773, 792, 760, 1064, 401, 501, 573, 361, 1826, 1707, 1703, 1575],
]
PUBLISHED = np.reshape(_TABLE, (4, 3, 4)).transpose(2, 0, 1)  # by types, capacity and sign


@dataclass(frozen=True)
class Chapter3(SchedulingStudy):
    name: ClassVar = "chapter3"
    FULL: ClassVar = {"workforces": 30, "trials": 100}
    workforces: int = 12

    def pieces(self) -> list[Piece]:
        return [
            (variant, *rest)
            for variant, capacities in CAPACITIES.items()
            for rest in product(range(self.workforces), TYPES, capacities)
        ]

    def run(self, piece: Any) -> Arrays:
        variant, workforce, types, capacity = piece
        problem, episodes = self.instance(
            workforce,
            num_task_types=types,
            capacity=capacity,
            variant=None if variant == "base" else variant,
        )
        traces = [run_episodes(make_agent(a), problem, episodes, keep_tasks=True) for a in AGENTS]
        gaps = daily_gap(traces[0].time, traces[1].time)
        mean = gaps.mean(axis=1).round(9)
        tasks = np.array([trace.tasks for trace in traces])[:, :, EVENT:]  # agent, trial, day, K, R
        workload = percent(tasks[:, :, :, 0].sum(axis=-1), tasks.sum(axis=(-2, -1))).mean(axis=1)
        last_type = -np.sort(-tasks[..., -1].sum(axis=2))  # busiest technician first
        return {
            "gap": gaps.mean(axis=0),
            "signs": np.array([(mean > 0).sum(), (mean < 0).sum(), (mean == 0).sum()]),
            "first_technician": np.stack([workload.mean(axis=1), workload[:, 0]], axis=1),
            "last_type": percent(last_type, last_type.sum(axis=-1, keepdims=True)).mean(axis=1),
        }

    def findings(self, results: Results) -> Findings:
        def grid(variant: str, key: str) -> Floats:
            """Workforce, types and capacity, then the array's own axes."""
            return gather(results, key, variant, range(self.workforces), TYPES, CAPACITIES[variant])

        gaps = {variant: grid(variant, "gap") for variant in CAPACITIES}
        signs = grid("base", "signs")
        hire = grid("attrition", "first_technician").mean(axis=2)  # workforce, types, agent, span
        new_type = grid("new_task", "last_type").mean(axis=2)  # workforce, types, agent, rank
        method = (
            f"{self.workforces} workforces, 4 numbers of task types and 4 capacities make "
            f"{16 * self.workforces} instances of each of 3 problems, with {self.trials} trials "
            "each (the thesis: 480 instances, 100 trials). Both policies meet the same demand. The "
            "daily gap is the myopic policy's service time less the lookahead's, over the "
            "lookahead's. Intervals take the workforce as the unit."
        )
        days = range(1, gaps["base"].shape[-1] + 1)
        data = {
            "daily_gaps": pd.concat(
                tidy(gaps[v], "gap_percent", problem=[v], task_types=TYPES, capacity=c, day=days)
                for v, c in CAPACITIES.items()
            ),
            "new_hire": tidy(
                hire, "share_percent", task_types=TYPES, agent=AGENTS, days=["61-120", "61"]
            ),
            "new_type": tidy(
                new_type, "share_percent", task_types=TYPES, agent=AGENTS, rank=range(1, 6)
            ),
        }
        return Findings(
            "Chapter 3: looking one day ahead",
            [method],
            _claims(gaps, signs, hire, new_type),
            _exhibits(gaps, signs, hire, new_type),
            data,
        )


def _claims(gaps: dict[str, Floats], signs: Floats, hire: Floats, new_type: Floats) -> list[Claim]:
    by_types = gaps["base"].mean(axis=2)
    daily = by_types.mean(axis=1)
    shares = percent(signs, signs.sum(axis=-1, keepdims=True))
    positive, negative, zero = shares.mean(axis=(1, 2)).T
    published_zero = float(percent(PUBLISHED[..., 2].sum(), PUBLISHED.sum()))
    looser = (shares[:, :, -1, 2] - shares[:, :, 0, 2]).mean(axis=1)
    more_work = (hire[:, :, 1] - hire[:, :, 0]).mean(axis=1)

    def dip(variant: str) -> Claim:
        gap = gaps[variant].mean(axis=(1, 2))
        event = "a replacement" if variant == "attrition" else "a new task type"
        change = estimate(gap[:, EVENT] - gap[:, EVENT - 1])
        return Claim(
            f"The gap dips on the day of {event}", "below day 60", change, NEGATIVE, " points"
        )

    third = estimate(new_type[..., 2:].sum(axis=-1).mean(axis=(1, 2)))
    return [
        Claim("The gap is negative on day 1", "below 0", estimate(daily[:, 0]), NEGATIVE),
        Claim(
            "The gap turns positive early",
            "day 3 to 8",
            bootstrap(turning_day, daily),
            (3, 8),
            "day",
        ),
        Claim(
            "The mean daily gap is small",
            "of the order of 0.1%",
            estimate(daily.mean(axis=1)),
            of_the_order_of(0.1),
        ),
        Claim(
            "The largest daily gap, by task types",
            "at most 0.68%",
            bootstrap(np.max, by_types),
            (-np.inf, 0.68),
        ),
        Claim(
            "More trials gain than lose",
            "by 16 points",
            estimate(positive - negative),
            POSITIVE,
            " points",
        ),
        Claim(
            "Many trials have no gap at all",
            f"{published_zero:.0f}%",
            estimate(zero),
            (published_zero, published_zero),
        ),
        Claim(
            "More have none at capacity 10 than at 7",
            "by 8.5 points",
            estimate(looser),
            POSITIVE,
            " points",
        ),
        dip("attrition"),
        dip("new_task"),
        Claim(
            "The new hire gets more work than under myopic, on day 61",
            "more",
            estimate(more_work[:, 1]),
            POSITIVE,
            " points",
        ),
        Claim(
            "The new hire gets more work over days 61 to 120",
            "more",
            estimate(more_work[:, 0]),
            POSITIVE,
            " points",
        ),
        Claim(
            "Those after the top two do little of the new type",
            "under 0.65%",
            third,
            (-np.inf, 0.65),
        ),
    ]


def _exhibits(
    gaps: dict[str, Floats], signs: Floats, hire: Floats, new_type: Floats
) -> list[Exhibit]:
    def lines(samples: Floats, labels: list[str]) -> Any:
        return plots.gap_lines(dict(zip(labels, samples.swapaxes(0, 1), strict=True)))

    def bars(shares: Floats, titles: list[str], ylabel: str) -> Any:
        figure, panels = style.panels(len(titles))
        for i, (axes, title) in enumerate(zip(panels, titles, strict=True)):
            series = {agent: shares[:, :, a, i] for a, agent in enumerate(AGENTS)}
            plots.draw_bars(
                axes, list(map(str, TYPES)), series, xlabel="Task types", ylabel=ylabel, title=title
            )
        return style.add_legend(figure)

    types = [f"{r} task types" for r in TYPES]
    by_types = {variant: lines(gap.mean(axis=2), types) for variant, gap in gaps.items()}
    by_capacity = lines(gaps["base"].mean(axis=1), [f"capacity {c}" for c in CAPACITIES["base"]])
    table = pd.DataFrame(
        list(product(TYPES, CAPACITIES["base"])), columns=["task types", "capacity"]
    )
    table[list(SIGNS)] = signs.sum(axis=0).reshape(-1, 3)
    table[[f"thesis {sign}" for sign in SIGNS]] = PUBLISHED.reshape(-1, 3)
    workload = bars(hire, ["Days 61 to 120", "Day 61"], "New hire's share of tasks (%)")
    owners = bars(new_type, ["Most frequent technician", "Second"], "Share of the new type (%)")
    return [
        Exhibit("figure_3_1", "Figure 3.1. Daily gap by number of task types", by_types["base"]),
        Exhibit("figure_3_2", "Figure 3.2. Daily gap by capacity", by_capacity),
        Exhibit("table_3_2", "Table 3.2. Trials by the sign of their mean daily gap", table),
        Exhibit(
            "figure_3_3", "Figure 3.3. With a technician replaced on day 61", by_types["attrition"]
        ),
        Exhibit("figure_3_4", "Figure 3.4. The new hire's workload", workload),
        Exhibit("figure_3_5", "Figure 3.5. With a new task type from day 61", by_types["new_task"]),
        Exhibit("figure_3_6", "Figure 3.6. Who does the new type", owners),
    ]
