"""Builds the report's section for each experiment of chapter 3: its claims, figures and tables."""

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
    Claim,
    Exhibit,
    Section,
    bootstrap,
    difference_claim,
    mean_claim,
    of_the_order_of,
    peak_day,
    thesis_figure,
    tidy,
    tidy_gaps,
    turning_day,
)

# A function that takes the name of an array and stacks it from all of an experiment's pieces, by
# workforce, number of task types and capacity.
Grid = Callable[[str], Floats]

TYPES = (5, 10, 15, 20)
CAPACITIES, EVENT_CAPACITIES = (7, 8, 9, 10), (9, 10, 11, 12)
AGENTS = ("myopic", "lookahead")
SIGNS = ("positive", "negative", "zero")
EVENT_INDEX = EVENT_DAY - 1
# Table 3.2 has 3,000 trials for each cell. As printed, capacity 10 with 15 types sums to 3,036.
_TABLE = [  # positive, negative and zero, each for 5, 10, 15 and 20 types; a row for each capacity
    [1074, 1055, 926, 1237, 455, 518, 599, 365, 1471, 1427, 1475, 1398],
    [1104, 907, 793, 1112, 306, 517, 586, 385, 1590, 1576, 1621, 1503],
    [977, 836, 761, 1065, 348, 511, 572, 352, 1675, 1653, 1667, 1583],
    [773, 792, 760, 1064, 401, 501, 573, 361, 1826, 1707, 1703, 1575],
]
PUBLISHED = np.reshape(_TABLE, (4, 3, 4)).transpose(2, 0, 1)  # by types, capacity and sign


def base(grid: Grid) -> Section:
    """Returns the section on the problem without events (section 3.5.1 of the thesis)."""
    gaps, signs = grid("gap"), grid("signs")
    by_capacity = _plot_gaps(gaps.mean(axis=1), [f"capacity {capacity}" for capacity in CAPACITIES])
    table = pd.DataFrame(list(product(TYPES, CAPACITIES)), columns=["task types", "capacity"])
    table[list(SIGNS)] = signs.sum(axis=0).reshape(-1, 3)
    table[[f"thesis {sign}" for sign in SIGNS]] = PUBLISHED.reshape(-1, 3)
    return Section(
        claims=_gap_claims(gaps) + _sign_claims(signs),
        exhibits=[
            thesis_figure("3.1", "Daily gap by number of task types", _plot_types(gaps)),
            thesis_figure("3.2", "Daily gap by capacity", by_capacity),
            Exhibit("table_3_2", "Table 3.2. Trials by the sign of their mean daily gap", table),
        ],
        data=_daily_gaps(gaps, "base", CAPACITIES),
    )


def _gap_claims(gaps: Floats) -> list[Claim]:
    """Returns the claims about the size of the daily gap and its course over the days."""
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
    """Returns the claims about how many trials gain, lose and tie (Table 3.2)."""
    positive, negative, zero = np.moveaxis(percent(signs, signs.sum(axis=-1, keepdims=True)), -1, 0)
    published_zero = float(percent(PUBLISHED[..., 2].sum(), PUBLISHED.sum()))
    return [
        difference_claim("More trials gain than lose", "by 16 points", positive - negative),
        mean_claim(
            "Many trials have no gap at all",
            f"{published_zero:.0f}%",
            zero,
            (published_zero, published_zero),
        ),
        difference_claim(
            "More have none at capacity 10 than at 7", "by 8.5 points", zero[..., -1] - zero[..., 0]
        ),
    ]


def attrition(grid: Grid) -> Section:
    """Returns the section on the replacement of a technician (section 3.5.2)."""
    gaps = grid("gap")
    shares = grid("first_technician").mean(axis=2)  # workforce, types, agent, span of days
    workload = _plot_shares(shares, ["Days 61 to 120", "Day 61"], "New hire's share of tasks (%)")
    new_hire = tidy(shares, "share_percent", task_types=TYPES, agent=AGENTS, days=["61-120", "61"])
    return Section(
        method=["On day 61 another person replaces the first technician: TechSchedNewHire-v0."],
        claims=_hire_claims(gaps, shares),
        exhibits=[
            thesis_figure("3.3", "With a technician replaced on day 61", _plot_types(gaps)),
            thesis_figure("3.4", "The new hire's workload", workload),
        ],
        data=_daily_gaps(gaps, "attrition", EVENT_CAPACITIES) | {"new_hire": new_hire},
    )


def _hire_claims(gaps: Floats, shares: Floats) -> list[Claim]:
    """Returns the claims about the gap after the replacement, and about the new hire's work."""
    dip = _dip(gaps)
    afterwards = gaps.mean(axis=(1, 2))[:, EVENT_INDEX:]
    recovery = bootstrap(lambda daily: EVENT_INDEX + turning_day(daily), afterwards)
    all_days, first_day = _lookahead_minus_myopic(shares)
    return [
        _dip_claim("a replacement", dip),
        difference_claim(
            "That dip is deeper at 5 types than at 20", "deeper", dip[:, 0] - dip[:, -1], NEGATIVE
        ),
        Claim("The gap turns positive again", "day 62 to 70", recovery, (62, 70), "day"),
        difference_claim(
            "The new hire gets more work than under myopic, on day 61", "more", first_day
        ),
        difference_claim("The new hire gets more work over days 61 to 120", "more", all_days),
    ]


def new_task(grid: Grid) -> Section:
    """Returns the section on the arrival of a new task type (section 3.5.3)."""
    gaps = grid("gap")
    shares = grid("last_type").mean(axis=2)  # workforce, types, agent, technician by rank
    second = _lookahead_minus_myopic(shares)[1]
    bars = _plot_shares(shares, ["Most frequent technician", "Second"], "Share of the new type (%)")
    new_type = tidy(shares, "share_percent", task_types=TYPES, agent=AGENTS, rank=range(1, 6))
    return Section(
        claims=[
            _dip_claim("a new task type", _dip(gaps)),
            difference_claim(
                "A second technician does more of it than under myopic", "more", second
            ),
            mean_claim(
                "Those after the top two do little of the new type",
                "under 0.65%",
                shares[..., 2:].sum(axis=-1),
                (-np.inf, 0.65),
            ),
        ],
        exhibits=[
            thesis_figure("3.5", "With a new task type from day 61", _plot_types(gaps)),
            thesis_figure("3.6", "Who does the new type", bars),
        ],
        data=_daily_gaps(gaps, "new_task", EVENT_CAPACITIES) | {"new_type": new_type},
    )


def _dip(gaps: Floats) -> Floats:
    """Returns the change in the gap from the day before the event to the day of the event."""
    return gaps[..., EVENT_INDEX] - gaps[..., EVENT_INDEX - 1]


def _dip_claim(event: str, dip: Floats) -> Claim:
    text = f"The gap dips on the day of {event}"
    return difference_claim(text, "below day 60", dip, NEGATIVE)


def _lookahead_minus_myopic(shares: Floats) -> Floats:
    """Returns the difference between the two policies' shares.

    The shares have shape (workforce, types, agent, n), and the result (n, workforce, types).
    """
    return np.moveaxis(shares[:, :, 1] - shares[:, :, 0], -1, 0)


def _daily_gaps(gaps: Floats, problem: str, capacities: Sequence[int]) -> dict[str, pd.DataFrame]:
    """Returns an experiment's rows of the data table `daily_gaps`."""
    return {"daily_gaps": tidy_gaps(gaps, problem=[problem], task_types=TYPES, capacity=capacities)}


def _plot_gaps(samples: Floats, labels: list[str]) -> Figure:
    """Draws the daily gap, with a labelled line for each entry of axis 1."""
    return plots.gap_lines(dict(zip(labels, samples.swapaxes(0, 1), strict=True)))


def _plot_types(gaps: Floats) -> Figure:
    """Draws the daily gap, with a line for each number of task types."""
    return _plot_gaps(gaps.mean(axis=2), [f"{types} task types" for types in TYPES])


def _plot_shares(shares: Floats, titles: list[str], ylabel: str) -> Figure:
    """Draws both policies' shares as bars. Panel i shows entry i of the last axis."""
    figure, panels = style.panels(len(titles))
    groups = [str(types) for types in TYPES]
    for entry, (axes, title) in enumerate(zip(panels, titles, strict=True)):
        series = {agent: shares[:, :, i, entry] for i, agent in enumerate(AGENTS)}
        plots.draw_bars(axes, groups, series, xlabel="Task types", ylabel=ylabel, title=title)
    return style.add_legend(figure)
