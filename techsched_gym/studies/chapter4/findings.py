"""Builds the report's sections for chapter 4: their claims, figures and tables.

The CSV files, whose names and columns are stable, call a variant of the ADP a "reading".
"""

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
    difference_claim,
    mean_claim,
    of_the_order_of,
    sample_means,
    thesis_figure,
    tidy,
    tidy_gaps,
    turning_day,
)

TYPES, CAPACITIES = (5, 7, 10, 13), (5, 6, 7, 8)
THESIS = "adp"  # the variant that is Algorithm 4.1 as written
EARLY, LATE = slice(0, 10), slice(60, None)
VARIANTS_TEXT = (
    "adp is the thesis's version. adp-zero starts from zero coefficients. adp-centred measures "
    "features and costs from their myopic means. adp-cells has a basis function for each "
    "technician and type. adp-explore is centred, has those basis functions, and tries random "
    "prices in training. adp-settled treats the days after the workforce has settled as one period."
)


class VariantResults(NamedTuple):
    """The results of one variant, as arrays by workforce, number of task types and capacity."""

    gaps: Floats  # with a last axis for the days
    savings: Floats
    seconds: Floats  # the time to train, for the first workforce only
    settled_days: Floats | None  # None unless the variant merges the later days into one period


def grid(gaps: Floats, savings: Floats) -> Section:
    """Returns the section on the thesis's grid of instances (section 4.4).

    Both arrays are by workforce, number of task types and capacity, and `gaps` is also by day.
    """
    exhibits = [
        thesis_figure(
            f"4.{i + 1}",
            f"Daily gap with {types} task types",
            plots.gap_lines({f"capacity {c}": gaps[:, i, j] for j, c in enumerate(CAPACITIES)}),
        )
        for i, types in enumerate(TYPES)
    ]
    data = {
        "daily_gaps": tidy_gaps(gaps, task_types=TYPES, capacity=CAPACITIES),
        "savings": tidy(savings, "saving_percent", task_types=TYPES, capacity=CAPACITIES),
    }
    return Section(claims=_grid_claims(gaps, savings), exhibits=exhibits, data=data)


def _grid_claims(gaps: Floats, savings: Floats) -> list[Claim]:
    """Returns the claims about when and where the ADP beats the myopic policy."""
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
        difference_claim("It keeps rising (days 91 to 120 over 61 to 90)", "rises", rise),
        difference_claim("That late gap is larger at 5 types than at 13", "larger", by_types),
        difference_claim("It is larger at capacity 5 than at 8", "larger", by_capacity),
        mean_claim("It beats myopic in total on most instances", "over 50%", won, (50, np.inf)),
        mean_claim("It saves service time in total", "above 0", savings, POSITIVE),
    ]


def _won(savings: Floats) -> Floats:
    """Returns 100 where the ADP beats the myopic policy and 0 elsewhere, to average in percent."""
    return np.where(savings > 0, 100.0, 0.0)


def variant_comparison(variants: Mapping[str, VariantResults]) -> Section:
    """Returns the section that compares the thesis's variant with the other given ones."""
    thesis = variants[THESIS]
    method, claims = [VARIANTS_TEXT], []
    for name, variant in variants.items():
        if (days := variant.settled_days) is not None:
            method.append(
                f"For {name}, the workforce settled between days {days.min()} and {days.max()}, "
                f"and on day {days.mean():.0f} on average."
            )
    if "adp-zero" in variants:
        lead = thesis.savings - variants["adp-zero"].savings
        text = "The myopic start saves more than the zero start"  # section 4.3.2.2
        claims.append(difference_claim(text, "more", lead))
    table = pd.DataFrame(_row(name, variant, thesis) for name, variant in variants.items())
    daily = {name: variant.gaps.mean(axis=(1, 2)) for name, variant in variants.items()}
    gaps_table = tidy_gaps(np.stack(list(daily.values()), axis=1), reading=list(daily))
    return Section(
        method=method,
        claims=claims,
        exhibits=[
            Exhibit("readings", "Other variants of Algorithm 4.1", table),
            Exhibit("figure_readings", "Their daily gaps", plots.gap_lines(daily)),
        ],
        data={"reading_gaps": gaps_table},
    )


def _row(name: str, variant: VariantResults, thesis: VariantResults) -> dict[str, str | int]:
    """Returns a variant's row of the comparison table."""

    def mean(values: Floats, spec: str = ".2f") -> str:
        return format(estimate(sample_means(values)), spec)

    return {
        "reading": name,
        "total saving (%)": mean(variant.savings),
        "instances won (%)": mean(_won(variant.savings), ".0f"),
        "turns positive on day": int(turning_day(variant.gaps.mean(axis=(0, 1, 2)))),
        "gap after day 60 (%)": mean(variant.gaps[..., LATE]),
        "over adp (points)": "" if name == THESIS else mean(variant.savings - thesis.savings),
        "training (s)": f"{variant.seconds.mean():.2f}",
    }
