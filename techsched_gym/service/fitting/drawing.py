"""Draws the fitted curves over the jobs' durations."""

import numpy as np
from matplotlib.figure import Figure

from techsched_gym.files.text import plot_label
from techsched_gym.presentation import style
from techsched_gym.service.files.job_log import JobLog
from techsched_gym.service.fitting.curves import Curves
from techsched_gym.service.fitting.history import History

PLOTTED_PAIRS, PLOTTED_JOBS, COLUMNS = 30, 1_500, 5


def curves_figure(log: JobLog, curves: Curves) -> Figure:
    """Returns a figure with a panel for each of the pairs that have the most jobs."""
    history = History.of(log)
    seen = np.count_nonzero(history.jobs)
    shown = np.sort(np.argsort(-history.jobs, kind="stable")[: min(PLOTTED_PAIRS, seen)])
    size = curves.sizes.of_jobs(history)
    done = history.practice()
    duration, fitted = log.duration / size, curves.forecast(history) / size

    figure, panels = style.panels(len(shown), COLUMNS)
    figure.set_size_inches(12, 2.2 * -(-len(shown) // COLUMNS) + 0.8)
    for axes, pair in zip(panels, shown, strict=True):
        jobs = np.flatnonzero(log.pair == pair)[:: 1 + history.jobs[pair] // PLOTTED_JOBS]
        top = max(1.8 * fitted[jobs].max(), np.quantile(duration[jobs], 0.9))
        points = duration[jobs].clip(max=top)
        axes.scatter(done[jobs], points, s=6, alpha=0.4, color=style.COLOURS[0])
        marker = "_" if done[jobs[-1]] == 0 else ""  # A single day would draw no line.
        axes.plot(done[jobs], fitted[jobs], color=style.COLOURS[3], marker=marker)
        technician, task_type = divmod(pair, log.shape[1])
        title = f"{log.technicians[technician]}: {log.task_types[task_type]}"
        axes.set_title(plot_label(f"{title:.30}"), fontsize=10)
        axes.set_ylim(0, 1.04 * top)
    figure.supxlabel("Jobs of the type done earlier in the log")
    sized = ", at the type's mean size" if history.has_estimates else ""
    figure.supylabel(f"Duration{sized} (longer ones are drawn at the top)")
    figure.suptitle(f"Jobs and fitted mean durations: {len(shown)} of {seen} pairs with jobs")
    return figure
