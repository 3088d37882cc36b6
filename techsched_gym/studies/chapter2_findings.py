"""The claims and tables of each part of chapter 2."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from techsched_gym.benchmark.statistics import estimate
from techsched_gym.model.checks import Floats
from techsched_gym.studies import chapter2_figures
from techsched_gym.studies.base import (
    NEGATIVE,
    POSITIVE,
    Claim,
    Exhibit,
    Section,
    bootstrap,
    mean_claim,
    tidy,
)
from techsched_gym.studies.chapter2_measures import (
    GAP_PLANNERS,
    KIND_NAMES,
    OBJECTIVE_PLANNERS,
    PUBLISHED_RULES,
    SEARCHES,
    TYPES,
    Measures,
)

# Kinds of technician, as slices of `KIND_NAMES`.
FAST, SLOW = slice(0, 3), slice(6, 9)
NOVICES, MIDDLE, VETERANS = (slice(start, None, 3) for start in range(3))


def gaps(measures: Measures) -> Section:
    """Section 2.5.1."""
    planners = [planner for planner in GAP_PLANNERS if planner != "learning"]
    daily_gaps = tidy(
        np.stack([measures.gaps(planner) for planner in planners], axis=1),
        "gap_percent",
        planner=planners,
        task_types=TYPES,
        day=measures.days,
    )
    method = (
        "The thesis does not say at what experience the planner without learning holds each "
        "technician. Here it is the initial experience plus what Table 2.3 adds to 25; Figure "
        "2.6 shows how much that choice matters."
    )
    return Section(
        method=[method],
        claims=_gap_claims(measures) + _workload_claims(measures),
        exhibits=chapter2_figures.gap_exhibits(measures),
        data={"daily_gaps": daily_gaps, **_planner_tables(measures, GAP_PLANNERS)},
    )


def _gap_claims(measures: Measures) -> list[Claim]:
    blind, static = measures.gaps("no-traits"), measures.gaps("no-learning")
    quarter = max(1, len(measures.days) // 4)
    worsening = blind[..., -quarter:] - blind[..., :quarter]
    return [
        mean_claim(
            "Ignoring learning and traits lengthens the day",
            "much worse (read: over 10%)",
            blind,
            (10, np.inf),
        ),
        mean_claim(
            "That gap grows (last quarter over first)", "grows", worsening, POSITIVE, " points"
        ),
        mean_claim("Knowing traits narrows it", "narrows", static - blind, NEGATIVE, " points"),
        _last_gap_claim("With traits but no learning, the last day's gap", measures),
    ]


def _last_gap_claim(text: str, measures: Measures) -> Claim:
    return mean_claim(text, "2 to 10%", measures.gaps("no-learning")[..., -1], (2, 10))


def _workload_claims(measures: Measures) -> list[Claim]:
    wider = np.diff(measures.workload("learning")) - np.diff(measures.workload("no-traits"))
    tasks = measures.tasks_by_kind("learning")
    nearer = measures.share_error("no-learning") - measures.share_error("no-traits")
    return [
        mean_claim(
            "Knowing the true times makes workloads less even",
            "wider range",
            wider,
            POSITIVE,
            " tasks",
        ),
        mean_claim(
            "Fast learners get more tasks than slow ones",
            "more",
            tasks[..., FAST] - tasks[..., SLOW],
            POSITIVE,
            " tasks",
        ),
        mean_claim(
            "Knowing traits brings final experience nearer", "nearer", nearer, NEGATIVE, " points"
        ),
    ]


def searches(by_search: Mapping[str, Measures], chosen: str) -> Section:
    """The gap without learning under each search. The `chosen` one's claim is with the gaps."""
    daily = {search: measures.gaps("no-learning") for search, measures in by_search.items()}
    rows = []
    for search, measures in by_search.items():
        last = daily[search][..., -1]
        by_types = {
            f"{types} types": f"{estimate(last[:, i]):.1f}" for i, types in enumerate(TYPES)
        }
        makespan = measures.makespans("learning").mean(axis=(1, 2))
        rows.append(
            {
                "search": SEARCHES[search],
                **by_types,
                "all": f"{estimate(last.mean(axis=1)):.1f}",
                "all, over all days": f"{estimate(daily[search].mean(axis=(1, 2))):.1f}",
                "mean makespan on true times": f"{estimate(makespan):.1f}",
            }
        )
    caption = "The last day's gap (%) with traits but no learning, under each search"
    search_gaps = tidy(
        np.stack(list(daily.values()), axis=1),
        "gap_percent",
        search=list(daily),
        task_types=TYPES,
        day=by_search[chosen].days,
    )
    return Section(
        claims=[
            _last_gap_claim(f"The last day's gap without learning, by {SEARCHES[search]}", measures)
            for search, measures in by_search.items()
            if search != chosen
        ],
        exhibits=[
            Exhibit("searches", caption, pd.DataFrame(rows)),
            chapter2_figures.search_exhibit(daily),
        ],
        data={"search_gaps": search_gaps},
    )


def specialisation(measures: Measures) -> Section:
    """Section 2.5.2."""
    method = (
        "Specialisation is a coefficient of variation (CV) over task types, which the thesis "
        "defines both on final experience and on tasks done. It is of experience here unless "
        "stated. Initial experience is then in its mean, which by itself makes veterans look less "
        "specialised. The rules are given under both definitions."
    )
    leans = {"rules": measures.lean(), "rules_by_tasks": measures.lean(of_tasks=True)}
    rules = {
        name: tidy(lean, "lean_to_scheduling", task_types=TYPES, kind=KIND_NAMES)
        for name, lean in leans.items()
    }
    return Section(
        method=[method],
        claims=[
            *_specialisation_claims(measures),
            _rules_claim("Route-or-schedule rules that match Figure 2.11", leans["rules"]),
            _rules_claim("Those rules, with the CV of tasks done", leans["rules_by_tasks"]),
        ],
        exhibits=chapter2_figures.specialisation_exhibits(measures),
        data=_planner_tables(measures, OBJECTIVE_PLANNERS) | rules,
    )


def _specialisation_claims(measures: Measures) -> list[Claim]:
    cv = measures.specialisation("learning")
    cv_of_tasks = measures.specialisation("learning", of_tasks=True)

    def higher(text: str, difference: Floats) -> Claim:
        return mean_claim(text, "higher CV", difference, POSITIVE, unit="")

    return [
        higher("Novices specialise more than the middle group", cv[..., NOVICES] - cv[..., MIDDLE]),
        mean_claim(
            "Veterans specialise less than the middle group",
            "lower CV",
            cv[..., VETERANS] - cv[..., MIDDLE],
            NEGATIVE,
            unit="",
        ),
        higher(
            "Novices specialise more than veterans, in tasks done alone",
            cv_of_tasks[..., NOVICES] - cv_of_tasks[..., VETERANS],
        ),
        higher(
            "Novices specialise more at 50 types than at 5", cv[:, -1, NOVICES] - cv[:, 0, NOVICES]
        ),
    ]


def _rules_claim(text: str, leans: Floats) -> Claim:
    matching = bootstrap(lambda lean: 100 * ((lean >= 0) == PUBLISHED_RULES).mean(), leans)
    return Claim(text, "all 36", matching, (100, np.inf))


def _planner_tables(measures: Measures, planners: Sequence[str]) -> dict[str, pd.DataFrame]:
    workload, tasks, cv, shares = (
        np.stack([measure(planner) for planner in planners], axis=1)
        for measure in (
            measures.workload,
            measures.tasks_by_kind,
            measures.specialisation,
            measures.shares,
        )
    )
    return {
        "workload": tidy(
            workload,
            "tasks",
            planner=planners,
            task_types=TYPES,
            day=measures.days,
            technician=["least busy", "busiest"],
        ),
        "tasks_by_kind": tidy(tasks, "tasks", planner=planners, task_types=TYPES, kind=KIND_NAMES),
        "specialisation": tidy(cv, "cv", planner=planners, task_types=TYPES, kind=KIND_NAMES),
        "experience_shares": tidy(
            shares, "share_percent", planner=planners, kind=KIND_NAMES, task_type=range(1, 6)
        ),
    }
