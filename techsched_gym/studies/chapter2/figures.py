"""Draws Figures 2.1 to 2.11, and two more figures on the route searches and the rules.

"Traits" are the thesis's individual traits: a technician's own learning rate and experience.
"""

from collections.abc import Callable, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from techsched_gym.benchmark import plots
from techsched_gym.model.checks import Floats
from techsched_gym.model.curves import de_jong
from techsched_gym.model.routing import INITIAL_EXPERIENCE, LEARNING_RATES, MIN_TIME, NOVICE_TIMES
from techsched_gym.presentation import style
from techsched_gym.studies.base import Exhibit, thesis_figure
from techsched_gym.studies.chapter2.measures import (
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
    """Returns Figures 2.1 to 2.8, on the cost of ignoring learning."""
    figures = {
        "The learning curves, and where the technicians start": _curves(),
        "Planning with neither learning nor traits": _gap_panels({"": measures.gaps("no-traits")}),
        "Tasks of the least busy and of the busiest technician": _panels(_workload_lines, measures),
        "Tasks by kind of technician": _panels(_task_bars, measures),
        "Final experience by task type, with 5 types": _experience(measures),
        "Planning with traits but no learning, at three fixed experiences": _fixed_gaps(measures),
        "Workloads with traits but no learning, with 5 types": _no_learning_workload(measures),
        "How far final experience is from that under the true times, with 5 types": _share_errors(
            measures
        ),
    }
    return _numbered(figures, first=1)


def specialisation_exhibits(measures: Measures) -> list[Exhibit]:
    """Returns Figures 2.9 to 2.11, and Figure 2.11 again with the CV of tasks done."""
    rules = "Route or schedule, by (2.22); the thesis's rule is in brackets where it differs"
    figures = {
        "Specialisation by kind of technician": _specialisation(measures),
        "Specialisation under the three objectives, with 5 types": _objectives(measures),
        rules: _rules(measures.scheduling_margin()),
    }
    caption = "Those rules, with the CV of tasks done"
    by_tasks = _rules(measures.scheduling_margin(of_tasks=True))
    return [*_numbered(figures, first=9), Exhibit("figure_rules_by_tasks", caption, by_tasks)]


def search_exhibit(gaps: Mapping[str, Floats]) -> Exhibit:
    """Returns a figure of the daily gaps, with a panel for each route search."""
    figure = _gap_panels({SEARCHES[search].capitalize(): gap for search, gap in gaps.items()})
    caption = "Planning with traits but no learning, under each search"
    return Exhibit("figure_searches", caption, style.add_legend(figure))


def _numbered(figures: Mapping[str, Figure], first: int) -> list[Exhibit]:
    """Returns figures, given by their captions, with legends and with the thesis's numbers."""
    return [
        thesis_figure(f"2.{number}", caption, style.add_legend(figure))
        for number, (caption, figure) in enumerate(figures.items(), first)
    ]


def _kind_bars(axes: Axes, series: Mapping[str, Floats], ylabel: str, title: str = "") -> None:
    """Draws a group of bars for each kind of technician."""
    groups = [name.replace("-", "\n").replace("Medium", "Med.") for name in KIND_NAMES]
    xlabel = "Learning rate and initial experience"
    plots.draw_bars(axes, groups, series, xlabel=xlabel, ylabel=ylabel, title=title)


def _kind_panels(
    views: Mapping[str, Mapping[str, Floats]], ylabel: str, sharey: bool = False
) -> Figure:
    """Draws a panel of bars by kind of technician for each title and its series."""
    figure, panels = style.panels(len(views), sharey=sharey)
    for axes, (title, series) in zip(panels, views.items(), strict=True):
        _kind_bars(axes, series, ylabel, title)
    return figure


def _gap_panels(gaps: Mapping[str, Floats]) -> Figure:
    """Draws a panel for each title and its daily gaps, with a line for each number of types."""
    figure, panels = style.panels(len(gaps), 3, sharey=True)
    for axes, (title, gap) in zip(panels, gaps.items(), strict=True):
        plots.draw_daily(axes, dict(zip(TITLES, gap.swapaxes(0, 1), strict=True)), GAP, title)
    return figure


def _curves() -> Figure:
    """Draws the learning curves, with a dot at each initial experience."""
    figure, (axes,) = style.panels()
    experience, starts = np.linspace(1, 80, 300), np.array(list(INITIAL_EXPERIENCE.values()))
    for i, (name, rate) in enumerate(LEARNING_RATES.items()):
        curve, line = (MIN_TIME, NOVICE_TIMES[0], rate), style.line_style(i)
        axes.plot(experience, de_jong(*curve, experience), label=f"{name} (L = {rate})", **line)
        axes.scatter(starts, de_jong(*curve, starts), color=line["color"])
    axes.set(xlabel="Experience (tasks done)", ylabel="Service time (novice time 100)")
    return figure


def _workload_lines(axes: Axes, measures: Measures, planner: str, i: int) -> None:
    """Draws the least and the most tasks that a technician does each day, with `TYPES[i]` types."""
    series = {
        f"{LABELS[p]}: {who}": measures.workload(p)[:, i, :, j]
        for p in ("learning", planner)
        for j, who in enumerate(["least", "most"])
    }
    plots.draw_daily(axes, series, "Tasks in the day", TITLES[i])


def _task_bars(axes: Axes, measures: Measures, planner: str, i: int) -> None:
    """Draws the tasks of each kind of technician, with `TYPES[i]` task types."""
    series = {LABELS[p]: measures.tasks_by_kind(p)[:, i] for p in ("learning", planner)}
    _kind_bars(axes, series, "Tasks per technician", TITLES[i])


def _panels(draw: Callable[[Axes, Measures, str, int], None], measures: Measures) -> Figure:
    """Calls `draw` for the planner without traits, on a panel for each number of task types."""
    figure, panels = style.panels(4, sharey=True)
    for i, axes in enumerate(panels):
        draw(axes, measures, "no-traits", i)
    return figure


def _experience(measures: Measures) -> Figure:
    """Draws how final experience is divided among the task types."""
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


def _fixed_gaps(measures: Measures) -> Figure:
    """Draws the daily gap without learning, with a panel for each fixed experience."""
    gaps = {}
    for planner, forecast in FORECASTS.items():
        title = f"Start + {forecast:g} times Table 2.3's gain" + " (default)" * (forecast == 1)
        gaps[title] = measures.gaps(planner)
    figure = _gap_panels(gaps)
    for axes in figure.axes:
        axes.title.set_fontsize(10)
    return figure


def _no_learning_workload(measures: Measures) -> Figure:
    """Draws the workloads under the planner that knows traits but ignores learning."""
    figure, (lines, bars) = style.panels(2)
    _workload_lines(lines, measures, "no-learning", 0)
    _task_bars(bars, measures, "no-learning", 0)
    bars.legend(frameon=False)
    return figure


def _share_errors(measures: Measures) -> Figure:
    """Draws how far the shares of final experience are from those under the true times."""
    errors = {LABELS[p].capitalize(): measures.share_error(p) for p in ("no-traits", "no-learning")}
    views = {title: {f"type {r + 1}": e[:, :, r] for r in range(5)} for title, e in errors.items()}
    return _kind_panels(views, "Difference in share (points)", sharey=True)


def _specialisation(measures: Measures) -> Figure:
    """Draws each kind's specialisation, with a panel for each number of task types."""
    cv = measures.specialisation("learning")
    return _kind_panels({TITLES[i]: {LABELS["learning"]: cv[:, i]} for i in range(4)}, CV)


def _objectives(measures: Measures) -> Figure:
    """Draws each kind's specialisation under the three objectives."""
    planners = ("travel-only", "learning", "service-only")
    return _kind_panels({"": {LABELS[p]: measures.specialisation(p)[:, 0] for p in planners}}, CV)


def _rules(margins: Floats) -> Figure:
    """Draws grids of our route-or-schedule rules, and the thesis's where they differ."""
    figure, panels = style.panels(4)
    words = ("Route", "Schedule")
    rules = (margins.mean(axis=0) >= 0).astype(int)
    for axes, title, ours, thesis_rules in zip(panels, TITLES, rules, PUBLISHED_RULES, strict=True):
        colours = ListedColormap(["#CFE6F5", "#F7DCA5"])
        axes.imshow(ours.reshape(3, 3).T, cmap=colours, vmin=0, vmax=1, aspect="auto")
        for kind, (rule, published) in enumerate(zip(ours, thesis_rules.astype(int), strict=True)):
            text = words[rule] + f"\n({words[published]})" * int(rule != published)
            axes.text(*divmod(kind, 3), text, ha="center", va="center")
        axes.set_xticks(range(3), list(LEARNING_RATES))
        axes.set_yticks(range(3), list(INITIAL_EXPERIENCE))
        axes.set(title=title, xlabel="Learning rate", ylabel="Initial experience")
        axes.grid(False)
    return figure
