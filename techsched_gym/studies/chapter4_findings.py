"""The claims, figures and tables of chapter 4."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from techsched_gym.benchmark import plots
from techsched_gym.benchmark.statistics import estimate
from techsched_gym.model.checks import Floats
from techsched_gym.studies.base import (
    NEGATIVE,
    POSITIVE,
    Claim,
    Exhibit,
    Section,
    bootstrap,
    mean_claim,
    of_the_order_of,
    tidy,
    turning_day,
)

TYPES, CAPACITIES = (5, 7, 10, 13), (5, 6, 7, 8)
THESIS = "adp"  # the reading that is Algorithm 4.1 as written
EARLY, LATE = slice(0, 10), slice(60, None)
READINGS = (
    "adp is the thesis's version. adp-zero starts from zero coefficients. adp-centred measures "
    "features and costs from their myopic means. adp-cells has a basis function for each "
    "technician and type. adp-explore is centred, has those basis functions, and tries random "
    "prices in training. adp-settled treats the days after the workforce has settled as one period."
)


class Reading(NamedTuple):
    """Each array is by workforce, types and capacity."""

    gaps: Floats  # and by day
    savings: Floats
    seconds: Floats  # of training, for the first workforce only
    settled_days: Floats | None  # if it aggregates the later days


def grid(gaps: Floats, savings: Floats) -> Section:
    """Section 4.4. Both arrays are by workforce, types and capacity."""
    exhibits = [
        Exhibit(
            f"figure_4_{i + 1}",
            f"Figure 4.{i + 1}. Daily gap with {types} task types",
            plots.gap_lines({f"capacity {c}": gaps[:, i, j] for j, c in enumerate(CAPACITIES)}),
        )
        for i, types in enumerate(TYPES)
    ]
    days = range(1, gaps.shape[-1] + 1)
    data = {
        "daily_gaps": tidy(gaps, "gap_percent", task_types=TYPES, capacity=CAPACITIES, day=days),
        "savings": tidy(savings, "saving_percent", task_types=TYPES, capacity=CAPACITIES),
    }
    return Section(claims=_grid_claims(gaps, savings), exhibits=exhibits, data=data)


def _grid_claims(gaps: Floats, savings: Floats) -> list[Claim]:
    turns = bootstrap(turning_day, gaps.mean(axis=(1, 2)))
    late = gaps[..., LATE]
    rise = gaps[..., 90:] - gaps[..., 60:90]
    by_types = late[:, 0] - late[:, -1]
    by_capacity = late[:, :, 0] - late[:, :, -1]
    won = _won(savings)
    return [
        mean_claim(
            "It is worse than myopic at first (days 1 to 10)", "below 0", gaps[..., EARLY], NEGATIVE
        ),
        Claim("The gap turns positive", "day 20 to 30", turns, (20, 30), "day"),
        mean_claim("The gap after day 60", "of the order of 1%", late, of_the_order_of(1)),
        mean_claim(
            "It keeps rising (days 91 to 120 over 61 to 90)", "rises", rise, POSITIVE, " points"
        ),
        mean_claim(
            "That late gap is larger at 5 types than at 13", "larger", by_types, POSITIVE, " points"
        ),
        mean_claim(
            "It is larger at capacity 5 than at 8", "larger", by_capacity, POSITIVE, " points"
        ),
        mean_claim("It beats myopic in total on most instances", "over 50%", won, (50, np.inf)),
        mean_claim("It saves service time in total", "above 0", savings, POSITIVE),
    ]


def _won(savings: Floats) -> Floats:
    """100 for each instance on which it beats the myopic policy, so that means are percentages."""
    return np.where(savings > 0, 100.0, 0.0)


def compared(readings: Mapping[str, Reading]) -> Section:
    """The thesis's reading beside some others."""
    thesis = readings[THESIS]
    method, claims = [READINGS], []
    for name, reading in readings.items():
        if (days := reading.settled_days) is not None:
            method.append(
                f"For {name}, the workforce settled between days {days.min()} and {days.max()}, "
                f"and on day {days.mean():.0f} on average."
            )
    if "adp-zero" in readings:
        lead = thesis.savings - readings["adp-zero"].savings
        text = "The myopic start saves more than the zero start"  # section 4.3.2.2
        claims.append(mean_claim(text, "more", lead, POSITIVE, " points"))
    table = pd.DataFrame(_row(name, reading, thesis) for name, reading in readings.items())
    daily = {name: reading.gaps.mean(axis=(1, 2)) for name, reading in readings.items()}
    reading_gaps = tidy(
        np.stack(list(daily.values()), axis=1),
        "gap_percent",
        reading=list(daily),
        day=range(1, thesis.gaps.shape[-1] + 1),
    )
    return Section(
        method=method,
        claims=claims,
        exhibits=[
            Exhibit("readings", "Other readings of Algorithm 4.1", table),
            Exhibit("figure_readings", "Their daily gaps", plots.gap_lines(daily)),
        ],
        data={"reading_gaps": reading_gaps},
    )


def _row(name: str, reading: Reading, thesis: Reading) -> dict[str, str | int]:
    def mean(values: Floats, spec: str = ".2f") -> str:
        return format(estimate(values.reshape(len(values), -1).mean(axis=1)), spec)

    return {
        "reading": name,
        "total saving (%)": mean(reading.savings),
        "instances won (%)": mean(_won(reading.savings), ".0f"),
        "turns positive on day": int(turning_day(reading.gaps.mean(axis=(0, 1, 2)))),
        "gap after day 60 (%)": mean(reading.gaps[..., LATE]),
        "over adp (points)": "" if name == THESIS else mean(reading.savings - thesis.savings),
        "training (s)": f"{reading.seconds.mean():.2f}",
    }
