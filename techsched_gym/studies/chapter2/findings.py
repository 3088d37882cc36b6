"""Builds the report's section for each part of chapter 2: its claims, figures and tables."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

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
    sample_means,
    tidy,
    tidy_gaps,
)
from techsched_gym.studies.chapter2 import figures
from techsched_gym.studies.chapter2.measures import (
    GAP_PLANNERS,
    KIND_NAMES,
    OBJECTIVE_PLANNERS,
    PUBLISHED_RULES,
    SEARCHES,
    TYPES,
    Measures,
)

# Slices of `KIND_NAMES`: by learning rate, and by low, medium and high initial experience.
FAST, SLOW = slice(0, 3), slice(6, 9)
NOVICES, MIDDLE, VETERANS = (slice(start, None, 3) for start in range(3))


def gaps(measures: Measures) -> Section:
    """Returns the section on the cost of ignoring learning (section 2.5.1 of the thesis)."""
    planners = [planner for planner in GAP_PLANNERS if planner != "learning"]
    stacked = np.stack([measures.gaps(planner) for planner in planners], axis=1)
    daily_gaps = tidy_gaps(stacked, planner=planners, task_types=TYPES)
    method = (
        "The thesis does not say at what experience the planner without learning holds each "
        "technician. Here it is the initial experience plus what Table 2.3 adds to 25; Figure "
        "2.6 shows how much that choice matters."
    )
    return Section(
        method=[method],
        claims=_gap_claims(measures) + _workload_claims(measures),
        exhibits=figures.gap_exhibits(measures),
        data={"daily_gaps": daily_gaps, **_planner_tables(measures, GAP_PLANNERS)},
    )


def _gap_claims(measures: Measures) -> list[Claim]:
    """Returns the claims about the size and the trend of the makespan gaps."""
    no_traits, no_learning = measures.gaps("no-traits"), measures.gaps("no-learning")
    quarter = max(1, len(measures.days) // 4)
    worsening = no_traits[..., -quarter:] - no_traits[..., :quarter]
    return [
        mean_claim(
            "Ignoring learning and traits lengthens the day",
            "much worse (read: over 10%)",
            no_traits,
            (10, np.inf),
        ),
        difference_claim("That gap grows (last quarter over first)", "grows", worsening),
        difference_claim("Knowing traits narrows it", "narrows", no_learning - no_traits, NEGATIVE),
        _last_gap_claim("With traits but no learning, the last day's gap", measures),
    ]


def _last_gap_claim(text: str, measures: Measures) -> Claim:
    """Returns the claim that ignoring only learning costs 2 to 10% on the last day."""
    return mean_claim(text, "2 to 10%", measures.gaps("no-learning")[..., -1], (2, 10))


def _workload_claims(measures: Measures) -> list[Claim]:
    """Returns the claims about how tasks and experience are divided among technicians."""
    wider = np.diff(measures.workload("learning")) - np.diff(measures.workload("no-traits"))
    tasks = measures.tasks_by_kind("learning")
    nearer = measures.share_error("no-learning") - measures.share_error("no-traits")
    more = tasks[..., FAST] - tasks[..., SLOW]
    in_tasks = partial(mean_claim, holds=POSITIVE, unit=" tasks")
    return [
        in_tasks("Knowing the true times makes workloads less even", "wider range", wider),
        in_tasks("Fast learners get more tasks than slow ones", "more", more),
        difference_claim(
            "Knowing traits brings final experience nearer", "nearer", nearer, NEGATIVE
        ),
    ]


def searches(by_search: Mapping[str, Measures], chosen: str) -> Section:
    """Returns the section that compares the gap without learning under each route search.

    It has no claim for the `chosen` search, because the section on the gaps makes that claim.
    """
    daily = {search: measures.gaps("no-learning") for search, measures in by_search.items()}
    rows = []
    for search, measures in by_search.items():
        last = daily[search][..., -1]
        by_types = {
            f"{types} types": f"{estimate(last[:, i]):.1f}" for i, types in enumerate(TYPES)
        }
        makespan = sample_means(measures.makespans("learning"))
        rows.append(
            {
                "search": SEARCHES[search],
                **by_types,
                "all": f"{estimate(sample_means(last)):.1f}",
                "all, over all days": f"{estimate(sample_means(daily[search])):.1f}",
                "mean makespan on true times": f"{estimate(makespan):.1f}",
            }
        )
    caption = "The last day's gap (%) with traits but no learning, under each search"
    stacked = np.stack(list(daily.values()), axis=1)
    return Section(
        claims=[
            _last_gap_claim(f"The last day's gap without learning, by {SEARCHES[search]}", measures)
            for search, measures in by_search.items()
            if search != chosen
        ],
        exhibits=[
            Exhibit("searches", caption, pd.DataFrame(rows)),
            figures.search_exhibit(daily),
        ],
        data={"search_gaps": tidy_gaps(stacked, search=list(daily), task_types=TYPES)},
    )


def specialisation(measures: Measures) -> Section:
    """Returns the section on specialisation and the rules of (2.22) (section 2.5.2)."""
    method = (
        "Specialisation is a coefficient of variation (CV) over task types, which the thesis "
        "defines both on final experience and on tasks done. It is of experience here unless "
        "stated. Initial experience is then in its mean, which by itself makes veterans look less "
        "specialised. The rules are given under both definitions."
    )
    margins = {
        "rules": measures.scheduling_margin(),
        "rules_by_tasks": measures.scheduling_margin(of_tasks=True),
    }
    rules = {
        name: tidy(margin, "lean_to_scheduling", task_types=TYPES, kind=KIND_NAMES)
        for name, margin in margins.items()
    }
    return Section(
        method=[method],
        claims=[
            *_specialisation_claims(measures),
            _rules_claim("Route-or-schedule rules that match Figure 2.11", margins["rules"]),
            _rules_claim("Those rules, with the CV of tasks done", margins["rules_by_tasks"]),
        ],
        exhibits=figures.specialisation_exhibits(measures),
        data=_planner_tables(measures, OBJECTIVE_PLANNERS) | rules,
    )


def _specialisation_claims(measures: Measures) -> list[Claim]:
    """Returns the claims about which kinds of technician specialise most."""
    cv = measures.specialisation("learning")
    cv_of_tasks = measures.specialisation("learning", of_tasks=True)

    def claim(text: str, difference: Floats, higher: bool = True) -> Claim:
        thesis, holds = ("higher CV", POSITIVE) if higher else ("lower CV", NEGATIVE)
        return mean_claim(text, thesis, difference, holds, unit="")

    novices, middle, veterans = cv[..., NOVICES], cv[..., MIDDLE], cv[..., VETERANS]
    by_tasks = cv_of_tasks[..., NOVICES] - cv_of_tasks[..., VETERANS]
    return [
        claim("Novices specialise more than the middle group", novices - middle),
        claim("Veterans specialise less than the middle group", veterans - middle, higher=False),
        claim("Novices specialise more than veterans, in tasks done alone", by_tasks),
        claim("Novices specialise more at 50 types than at 5", novices[:, -1] - novices[:, 0]),
    ]


def _rules_claim(text: str, margins: Floats) -> Claim:
    """Returns the claim that all our route-or-schedule rules match those of Figure 2.11."""
    matching = bootstrap(lambda margin: 100 * ((margin >= 0) == PUBLISHED_RULES).mean(), margins)
    return Claim(text, "all 36", matching, (100, np.inf))


def _planner_tables(measures: Measures, planners: Sequence[str]) -> dict[str, pd.DataFrame]:
    """Returns the data tables of workload, specialisation and experience for these planners."""

    def rows(measure: Callable[[str], Floats], name: str, **axes: Sequence[object]) -> pd.DataFrame:
        return tidy(np.stack(list(map(measure, planners)), 1), name, planner=planners, **axes)

    by_day = {"day": measures.days, "technician": ["least busy", "busiest"]}
    by_kind = {"task_types": TYPES, "kind": KIND_NAMES}
    return {
        "workload": rows(measures.workload, "tasks", task_types=TYPES, **by_day),
        "tasks_by_kind": rows(measures.tasks_by_kind, "tasks", **by_kind),
        "specialisation": rows(measures.specialisation, "cv", **by_kind),
        "experience_shares": rows(
            measures.shares, "share_percent", kind=KIND_NAMES, task_type=range(1, 6)
        ),
    }
