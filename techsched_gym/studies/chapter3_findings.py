"""The claims, figures and tables of each experiment of chapter 3."""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from techsched_gym.benchmark import plots
from techsched_gym.benchmark.statistics import percent
from techsched_gym.model.checks import Floats
from techsched_gym.model.problem import EVENT_DAY
from techsched_gym.presentation import style
from techsched_gym.studies.base import (
    NEGATIVE,
    POSITIVE,
    Claim,
    Exhibit,
    Section,
    bootstrap,
    mean_claim,
    of_the_order_of,
    peak_day,
    tidy,
    turning_day,
)

# From the name of one of the pieces' arrays to all of them, by workforce, types and capacity.
Grid = Callable[[str], Floats]

TYPES = (5, 10, 15, 20)
CAPACITIES, EVENT_CAPACITIES = (7, 8, 9, 10), (9, 10, 11, 12)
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


def base(grid: Grid) -> Section:
    """Section 3.5.1."""
    gaps, signs = grid("gap"), grid("signs")
    by_capacity = _lines(gaps.mean(axis=1), [f"capacity {capacity}" for capacity in CAPACITIES])
    table = pd.DataFrame(list(product(TYPES, CAPACITIES)), columns=["task types", "capacity"])
    table[list(SIGNS)] = signs.sum(axis=0).reshape(-1, 3)
    table[[f"thesis {sign}" for sign in SIGNS]] = PUBLISHED.reshape(-1, 3)
    return Section(
        claims=_gap_claims(gaps) + _sign_claims(signs),
        exhibits=[
            Exhibit("figure_3_1", "Figure 3.1. Daily gap by number of task types", _by_types(gaps)),
            Exhibit("figure_3_2", "Figure 3.2. Daily gap by capacity", by_capacity),
            Exhibit("table_3_2", "Table 3.2. Trials by the sign of their mean daily gap", table),
        ],
        data=_daily_gaps(gaps, "base", CAPACITIES),
    )


def _gap_claims(gaps: Floats) -> list[Claim]:
    by_types = gaps.mean(axis=2)
    peak = bootstrap(peak_day, by_types.mean(axis=1))
    largest = bootstrap(np.max, by_types)
    return [
        mean_claim("The gap is negative on day 1", "below 0", gaps[..., 0], NEGATIVE),
        Claim("The gap rises to an early peak", "day 3 to 8", peak, (3, 8), "day"),
        mean_claim(
            "The mean daily gap is small", "of the order of 0.1%", gaps, of_the_order_of(0.1)
        ),
        Claim("The largest daily gap, by task types", "at most 0.68%", largest, (-np.inf, 0.68)),
    ]


def _sign_claims(signs: Floats) -> list[Claim]:
    positive, negative, zero = np.moveaxis(percent(signs, signs.sum(axis=-1, keepdims=True)), -1, 0)
    published_zero = float(percent(PUBLISHED[..., 2].sum(), PUBLISHED.sum()))
    return [
        mean_claim(
            "More trials gain than lose", "by 16 points", positive - negative, POSITIVE, " points"
        ),
        mean_claim(
            "Many trials have no gap at all",
            f"{published_zero:.0f}%",
            zero,
            (published_zero, published_zero),
        ),
        mean_claim(
            "More have none at capacity 10 than at 7",
            "by 8.5 points",
            zero[..., -1] - zero[..., 0],
            POSITIVE,
            " points",
        ),
    ]


def attrition(grid: Grid) -> Section:
    """Section 3.5.2."""
    gaps = grid("gap")
    shares = grid("first_technician").mean(axis=2)  # workforce, types, agent, span of days
    workload = _bars(shares, ["Days 61 to 120", "Day 61"], "New hire's share of tasks (%)")
    new_hire = tidy(shares, "share_percent", task_types=TYPES, agent=AGENTS, days=["61-120", "61"])
    return Section(
        method=["On day 61 another person replaces the first technician: TechSchedNewHire-v0."],
        claims=_hire_claims(gaps, shares),
        exhibits=[
            Exhibit(
                "figure_3_3", "Figure 3.3. With a technician replaced on day 61", _by_types(gaps)
            ),
            Exhibit("figure_3_4", "Figure 3.4. The new hire's workload", workload),
        ],
        data=_daily_gaps(gaps, "attrition", EVENT_CAPACITIES) | {"new_hire": new_hire},
    )


def _hire_claims(gaps: Floats, shares: Floats) -> list[Claim]:
    dip = _dip(gaps)
    afterwards = gaps.mean(axis=(1, 2))[:, EVENT:]
    recovery = bootstrap(lambda daily: EVENT + turning_day(daily), afterwards)
    more_overall, more_at_first = _lookahead_less_myopic(shares)
    return [
        _dip_claim("a replacement", dip),
        mean_claim(
            "That dip is deeper at 5 types than at 20",
            "deeper",
            dip[:, 0] - dip[:, -1],
            NEGATIVE,
            " points",
        ),
        Claim("The gap turns positive again", "day 62 to 70", recovery, (62, 70), "day"),
        _more("The new hire gets more work than under myopic, on day 61", more_at_first),
        _more("The new hire gets more work over days 61 to 120", more_overall),
    ]


def new_task(grid: Grid) -> Section:
    """Section 3.5.3."""
    gaps = grid("gap")
    shares = grid("last_type").mean(axis=2)  # workforce, types, agent, technician by rank
    more_for_second = _lookahead_less_myopic(shares)[1]
    owners = _bars(shares, ["Most frequent technician", "Second"], "Share of the new type (%)")
    new_type = tidy(shares, "share_percent", task_types=TYPES, agent=AGENTS, rank=range(1, 6))
    return Section(
        claims=[
            _dip_claim("a new task type", _dip(gaps)),
            _more("A second technician does more of it than under myopic", more_for_second),
            mean_claim(
                "Those after the top two do little of the new type",
                "under 0.65%",
                shares[..., 2:].sum(axis=-1),
                (-np.inf, 0.65),
            ),
        ],
        exhibits=[
            Exhibit("figure_3_5", "Figure 3.5. With a new task type from day 61", _by_types(gaps)),
            Exhibit("figure_3_6", "Figure 3.6. Who does the new type", owners),
        ],
        data=_daily_gaps(gaps, "new_task", EVENT_CAPACITIES) | {"new_type": new_type},
    )


def _dip(gaps: Floats) -> Floats:
    return gaps[..., EVENT] - gaps[..., EVENT - 1]


def _dip_claim(event: str, dip: Floats) -> Claim:
    text = f"The gap dips on the day of {event}"
    return mean_claim(text, "below day 60", dip, NEGATIVE, " points")


def _lookahead_less_myopic(shares: Floats) -> Floats:
    """From (workforce, types, agent, n) to (n, workforce, types)."""
    return np.moveaxis(shares[:, :, 1] - shares[:, :, 0], -1, 0)


def _more(text: str, difference: Floats) -> Claim:
    return mean_claim(text, "more", difference, POSITIVE, " points")


def _daily_gaps(gaps: Floats, problem: str, capacities: Sequence[int]) -> dict[str, pd.DataFrame]:
    days = range(1, gaps.shape[-1] + 1)
    table = tidy(
        gaps, "gap_percent", problem=[problem], task_types=TYPES, capacity=capacities, day=days
    )
    return {"daily_gaps": table}


def _lines(samples: Floats, labels: list[str]) -> Figure:
    return plots.gap_lines(dict(zip(labels, samples.swapaxes(0, 1), strict=True)))


def _by_types(gaps: Floats) -> Figure:
    return _lines(gaps.mean(axis=2), [f"{types} task types" for types in TYPES])


def _bars(shares: Floats, titles: list[str], ylabel: str) -> Figure:
    """A panel for each of the first entries on the last axis."""
    figure, panels = style.panels(len(titles))
    groups = [str(types) for types in TYPES]
    for entry, (axes, title) in enumerate(zip(panels, titles, strict=True)):
        series = {agent: shares[:, :, i, entry] for i, agent in enumerate(AGENTS)}
        plots.draw_bars(axes, groups, series, xlabel="Task types", ylabel=ylabel, title=title)
    return style.add_legend(figure)
