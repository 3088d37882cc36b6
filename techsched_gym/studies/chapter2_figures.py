"""Figures 2.1 to 2.11."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from techsched_gym.benchmark import plots
from techsched_gym.model.checks import Floats
from techsched_gym.model.curves import de_jong
from techsched_gym.model.routing import INITIAL_EXPERIENCE, LEARNING_RATES, MIN_TIME, NOVICE_TIMES
from techsched_gym.presentation import style
from techsched_gym.studies.base import Exhibit
from techsched_gym.studies.chapter2_measures import (
    FORECASTS,
    KIND_NAMES,
    PUBLISHED_RULES,
    SEARCHES,
    TYPES,
    Measures,
)

LABELS = {
    "learning": "true times",
    "no-traits": "no learning, no traits",
    "no-learning": "traits, no learning",
    "travel-only": "travel only",
    "service-only": "service only",
}
TITLES = [f"{types} task types" for types in TYPES]
GAP, CV = "Makespan gap (%)", "Specialisation (CV)"


def gap_exhibits(measures: Measures) -> list[Exhibit]:
    return [
        _numbered(1, _curves(), "The learning curves, and where the technicians start"),
        _numbered(2, _blind_gaps(measures), "Planning with neither learning nor traits"),
        _numbered(3, _imbalance(measures), "Tasks of the least busy and of the busiest technician"),
        _numbered(4, _tasks(measures), "Tasks by kind of technician"),
        _numbered(5, _experience(measures), "Final experience by task type, with 5 types"),
        _numbered(
            6,
            _static_gaps(measures),
            "Planning with traits but no learning, at three fixed experiences",
        ),
        _numbered(
            7, _static_workload(measures), "Workloads with traits but no learning, with 5 types"
        ),
        _numbered(
            8,
            _share_errors(measures),
            "How far final experience is from that under the true times, with 5 types",
        ),
    ]


def specialisation_exhibits(measures: Measures) -> list[Exhibit]:
    return [
        _numbered(9, _specialisation(measures), "Specialisation by kind of technician"),
        _numbered(
            10, _objectives(measures), "Specialisation under the three objectives, with 5 types"
        ),
        _numbered(
            11,
            _rules(measures.lean()),
            "Route or schedule, by (2.22); the thesis's rule is in brackets where it differs",
        ),
        Exhibit(
            "figure_rules_by_tasks",
            "Those rules, with the CV of tasks done",
            _rules(measures.lean(of_tasks=True)),
        ),
    ]


def search_exhibit(gaps: Mapping[str, Floats]) -> Exhibit:
    figure, panels = style.panels(len(gaps), sharey=True)
    for axes, (search, gap) in zip(panels, gaps.items(), strict=True):
        plots.draw_daily(axes, _by_types(gap), GAP, SEARCHES[search].capitalize())
    caption = "Planning with traits but no learning, under each search"
    return Exhibit("figure_searches", caption, style.add_legend(figure))


def _numbered(number: int, figure: Figure, caption: str) -> Exhibit:
    return Exhibit(f"figure_2_{number}", f"Figure 2.{number}. {caption}", style.add_legend(figure))


def _kind_bars(axes: Axes, series: Mapping[str, Floats], ylabel: str, title: str = "") -> None:
    groups = [name.replace("-", "\n").replace("Medium", "Med.") for name in KIND_NAMES]
    xlabel = "Learning rate and initial experience"
    plots.draw_bars(axes, groups, series, xlabel=xlabel, ylabel=ylabel, title=title)


def _by_types(samples: Floats) -> dict[str, Floats]:
    return dict(zip(TITLES, samples.swapaxes(0, 1), strict=True))


def _curves() -> Figure:
    figure, (axes,) = style.panels()
    experience, starts = np.linspace(1, 80, 300), np.array(list(INITIAL_EXPERIENCE.values()))
    for i, (name, rate) in enumerate(LEARNING_RATES.items()):
        curve, line = (MIN_TIME, NOVICE_TIMES[0], rate), style.line_style(i)
        axes.plot(experience, de_jong(*curve, experience), label=f"{name} (L = {rate})", **line)
        axes.scatter(starts, de_jong(*curve, starts), color=line["color"])
    axes.set(xlabel="Experience (tasks done)", ylabel="Service time (novice time 100)")
    return figure


def _blind_gaps(measures: Measures) -> Figure:
    figure, (axes,) = style.panels()
    plots.draw_daily(axes, _by_types(measures.gaps("no-traits")), GAP)
    return figure


def _workload_lines(axes: Axes, measures: Measures, planner: str, i: int) -> None:
    series = {
        f"{LABELS[p]}: {who}": measures.workload(p)[:, i, :, j]
        for p in ("learning", planner)
        for j, who in enumerate(["least", "most"])
    }
    plots.draw_daily(axes, series, "Tasks in the day", TITLES[i])


def _imbalance(measures: Measures) -> Figure:
    figure, panels = style.panels(4, sharey=True)
    for i, axes in enumerate(panels):
        _workload_lines(axes, measures, "no-traits", i)
    return figure


def _task_bars(axes: Axes, measures: Measures, planner: str, i: int) -> None:
    series = {LABELS[p]: measures.tasks_by_kind(p)[:, i] for p in ("learning", planner)}
    _kind_bars(axes, series, "Tasks per technician", TITLES[i])


def _tasks(measures: Measures) -> Figure:
    figure, panels = style.panels(4, sharey=True)
    for i, axes in enumerate(panels):
        _task_bars(axes, measures, "no-traits", i)
    return figure


def _experience(measures: Measures) -> Figure:
    figure, panels = style.panels(4, sharey=True)
    views = {"No learning, no traits: low start": measures.shares("no-traits")[:, ::3]}
    for j, start in enumerate(INITIAL_EXPERIENCE):
        views[f"True times: {start.lower()} start"] = measures.shares("learning")[:, j::3]
    for axes, (title, shares) in zip(panels, views.items(), strict=True):
        series = {f"{rate} learners": shares[:, j] for j, rate in enumerate(LEARNING_RATES)}
        groups = [f"{time:.0f}" for time in NOVICE_TIMES]
        labels = {"xlabel": "Task type, by its novice time", "ylabel": "Share of experience (%)"}
        plots.draw_bars(axes, groups, series, title=title, **labels)
    return figure


def _static_gaps(measures: Measures) -> Figure:
    figure, panels = style.panels(3, 3, sharey=True)
    for axes, (planner, forecast) in zip(panels, FORECASTS.items(), strict=True):
        title = f"Start + {forecast:g} times Table 2.3's gain" + " (default)" * (forecast == 1)
        plots.draw_daily(axes, _by_types(measures.gaps(planner)), GAP, title)
        axes.title.set_fontsize(10)
    return figure


def _static_workload(measures: Measures) -> Figure:
    figure, (lines, bars) = style.panels(2)
    _workload_lines(lines, measures, "no-learning", 0)
    _task_bars(bars, measures, "no-learning", 0)
    bars.legend(frameon=False)
    return figure


def _share_errors(measures: Measures) -> Figure:
    figure, panels = style.panels(2, sharey=True)
    for axes, planner in zip(panels, ("no-traits", "no-learning"), strict=True):
        series = {f"type {r + 1}": measures.share_error(planner)[:, :, r] for r in range(5)}
        _kind_bars(axes, series, "Difference in share (points)", LABELS[planner].capitalize())
    return figure


def _specialisation(measures: Measures) -> Figure:
    figure, panels = style.panels(4)
    for axes, (title, cv) in zip(
        panels, _by_types(measures.specialisation("learning")).items(), strict=True
    ):
        _kind_bars(axes, {LABELS["learning"]: cv}, CV, title)
    return figure


def _objectives(measures: Measures) -> Figure:
    figure, (axes,) = style.panels()
    planners = ("travel-only", "learning", "service-only")
    _kind_bars(axes, {LABELS[p]: measures.specialisation(p)[:, 0] for p in planners}, CV)
    return figure


def _rules(leans: Floats) -> Figure:
    figure, panels = style.panels(4)
    words = ("Route", "Schedule")
    rules = (leans.mean(axis=0) >= 0).astype(int)
    for axes, title, ours, theirs in zip(panels, TITLES, rules, PUBLISHED_RULES, strict=True):
        colours = ListedColormap(["#CFE6F5", "#F7DCA5"])
        axes.imshow(ours.reshape(3, 3).T, cmap=colours, vmin=0, vmax=1, aspect="auto")
        for kind, (rule, published) in enumerate(zip(ours, theirs.astype(int), strict=True)):
            text = words[rule] + f"\n({words[published]})" * int(rule != published)
            axes.text(*divmod(kind, 3), text, ha="center", va="center")
        axes.set_xticks(range(3), list(LEARNING_RATES))
        axes.set_yticks(range(3), list(INITIAL_EXPERIENCE))
        axes.set(title=title, xlabel="Learning rate", ylabel="Initial experience")
        axes.grid(False)
    return figure
