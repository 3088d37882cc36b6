"""Defines `fit`, which estimates a workforce from a job log, and its result `Fit`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd

from techsched_gym.files.tables import Source, TableKeywords, TableOptions
from techsched_gym.files.tables.names import counted, some
from techsched_gym.files.workforces import AnyWorkforce, SpeedUp, read_workforce_file
from techsched_gym.keywords import show_keywords
from techsched_gym.model import checks
from techsched_gym.model.checks import Floats
from techsched_gym.service.files.job_log import JobLog, read_jobs
from techsched_gym.service.files.workforces import workforce_table
from techsched_gym.service.fitting.attendance import Attendance, read_attendance
from techsched_gym.service.fitting.curves import Curves, estimate_curves
from techsched_gym.service.fitting.families import LEARNING
from techsched_gym.service.fitting.held_out import HeldOut, hold_out
from techsched_gym.service.fitting.history import History
from techsched_gym.service.fitting.pooling import ROUNDS
from techsched_gym.service.fitting.previous import KEPT, read_previous
from techsched_gym.service.fitting.refit import keep_edits, with_record
from techsched_gym.service.fitting.refit_notes import describe_kept, describe_other_changes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A curve has little data if it has fewer jobs than this, or a larger relative standard error.
FEW_JOBS, UNCERTAIN = 10, 0.1
MAX_PAIRS = 100_000
MAX_PLAUSIBLE_RATIO = 2.0  # A slow person's time over a quick one's, for the same job.


@dataclass(frozen=True, eq=False)
class Fit:
    """The result of `fit`: a workforce, and what the log shows about learning and absence.

    Attributes:
        workforce: The workforce at the end of the log. It includes leavers and untried pairs.
        table: The workforce file, with a row for each pair. It marks leavers and untried pairs, so
            give this to `plan`, rather than `workforce`.
        held_out: How well a trial fit forecast the last days, or `None` if the log has one day.
        outliers: The number of durations that were taken for typing errors.
        notes: Warnings and remarks for the user, as sentences.
        log: The jobs as they were read.
        speed_up: How much less time people's latest job of a type takes than their first, as a
            `percent` with a 95% interval from `low` to `high`.
        forgetting: The half-life of experience in the log's days, or `None` if none is shown.
        absence: The share of the log's days on which an active person had no job.
        curves: The fitted model, from which `plot` draws.
        kept: Those `notes` that describe the edits kept from the `previous` file.
        learning_forecast_worse: Whether the log shows learning, but the held-out days were forecast
            better without it. Plans and replays then report no saving from training.

    Examples:
        >>> from techsched_gym.service import fit
        >>> from techsched_gym.service.synthetic import log_without_learning
        >>> result = fit(log_without_learning(rows=200, noise=0.2))
        >>> len(result.table), result.speed_up.percent, result.forgetting
        (20, 0.0, None)
    """

    workforce: AnyWorkforce
    table: pd.DataFrame
    held_out: HeldOut | None
    outliers: int
    notes: list[str]
    log: JobLog
    speed_up: SpeedUp
    forgetting: float | None
    absence: float
    curves: Curves = field(repr=False)
    kept: list[str] = field(default_factory=list)
    learning_forecast_worse: bool = False

    def plot(self) -> "Figure":
        """Draws the curves over the jobs, for the 30 pairs that have the most jobs.

        Returns:
            A Matplotlib figure with a panel for each pair.
        """
        from techsched_gym.service.fitting.drawing import curves_figure

        return curves_figure(self.log, self.curves)


@show_keywords(TableOptions)
def fit(
    jobs: Source,
    *,
    curve: str = "hyperbolic",
    seen_only: bool = False,
    previous: Source | None = None,
    progress: Callable[[int, int], object] = lambda done, total: None,
    **table_options: Unpack[TableKeywords],
) -> Fit:
    """Estimates a curve of the mean duration for every technician and task type in a job log.

    The curves are flat unless the log shows learning. docs/fitting.md explains the method.

    Args:
        jobs: A file or data frame with `date`, `technician`, `task_type` and `duration`.
        curve: `"hyperbolic"` for scheduling, or `"de-jong"` for `TechRoute-v0`.
        seen_only: Whether to leave out the pairs without jobs, so that no plan will use them.
        previous: An earlier workforce file or table. The edits that were made in it by hand are
            kept in the result's `table` and `workforce`, and are described in its `kept`.
        progress: A function that is called with the number of steps done, and their total.
        **table_options: How to read the log. `TableOptions` describes `encoding`, `decimal`,
            `date_order`, `time_unit`, `sheet`, `clock`, `columns`, `skip_bad_rows`, `time_format`
            and `where`. For example, `columns={"technician": "Engineer"}` names a column.

    Returns:
        The workforce, its table, the score on held-out days, and any warnings in `notes`.

    Raises:
        FileNotFoundError: If a file does not exist.
        ValueError: If an argument or a row is invalid, if the log has more than 100,000 pairs of a
            technician and a type, or if the edits in `previous` cannot be kept.

    Examples:
        Ana gets quicker over 20 days.

        >>> import pandas as pd
        >>> from techsched_gym.service import fit
        >>> log = pd.DataFrame({"date": pd.date_range("2024-03-01", periods=20)})
        >>> log["duration"] = [1 + 2 / day for day in range(1, 21)]
        >>> result = fit(log.assign(technician="Ana", task_type="pump"))
        >>> result.speed_up.shown
        True
        >>> result.table[["technician", "jobs", "expected_duration"]].round(1)
          technician  jobs  expected_duration
        0        Ana    20                1.1
    """
    checks.option("curve", curve, LEARNING)
    earlier = None if previous is None else read_previous(previous, table_options)
    log = read_jobs(jobs, earlier.people if earlier else (), **table_options)
    history = History.of(log)
    checks.integer("technicians times task types", history.num_pairs, 1, MAX_PAIRS)

    def counter(first: int) -> Callable[[], object]:
        steps = iter(range(first + 1, first + ROUNDS + 1))
        return lambda: progress(next(steps), 2 * ROUNDS)

    progress(0, 2 * ROUNDS)
    curves = estimate_curves(history, curve, counter(0))
    held_out = hold_out(history, curve, counter(ROUNDS))
    progress(2 * ROUNDS, 2 * ROUNDS)

    workforce = _workforce(log, history, curves, seen_only)
    attendance, speed_up = read_attendance(log), _speed_up(history, curves)
    unconfirmed = _unconfirmed_learning(speed_up, held_out)
    warnings = [*unconfirmed, *_warnings(history, curves, workforce)]
    table = _table(workforce, history, curves, attendance, speed_up, log.unit)
    if unconfirmed:  # A plan estimates no saving if the file's team has no speed-up.
        table = table.assign(
            team_speed_up_percent=0.0, team_speed_up_low=0.0, learning_forecast_worse=True
        )
    kept, changes = list[str](), list[str]()
    if earlier is None:
        table = with_record(table, log)
    else:
        table, outcome = keep_edits(table, log, earlier, seen_only)
        kept, changes = describe_kept(outcome), describe_other_changes(outcome)
        workforce = read_workforce_file(table).workforce
    return Fit(
        workforce=workforce,
        table=table,
        held_out=held_out,
        outliers=int(curves.outliers.sum()),
        notes=[*log.notes, *attendance.notes, *_leaver_notes(table), *warnings, *kept, *changes],
        log=log,
        speed_up=speed_up,
        forgetting=curves.evidence.half_life,
        absence=attendance.absence,
        curves=curves,
        kept=kept,
        learning_forecast_worse=bool(unconfirmed),
    )


def _leaver_notes(table: pd.DataFrame) -> list[str]:
    """Returns a note on the people who are inactive because of the log, and not by an edit."""
    stays = table["active"] | (KEPT in table and table[KEPT].str.contains("active"))
    names = sorted(set(table["technician"]) - set(table["technician"][stays]))
    note = (
        f"{counted(len(names), 'technician')} with no recent jobs will be left out of plans, as "
        f"having left: {some(names)}. The workforce file's active column changes that."
    )
    return [note] if names else []


def _unconfirmed_learning(speed_up: SpeedUp, held_out: HeldOut | None) -> list[str]:
    """Returns a warning if the log shows learning that the held-out days do not confirm."""
    if not (speed_up.shown and held_out and held_out.learning_forecast_worse):
        return []
    ours, flat = held_out.curves.deviance, held_out.no_learning.deviance
    digits = next(digits for digits in range(3, 18) if f"{ours:.{digits}g}" != f"{flat:.{digits}g}")
    return [
        "Warning: the held-out days were forecast worse with learning than without (deviance "
        f"{ours:.{digits}g} against {flat:.{digits}g}). The speed-up in the log may have another "
        "cause, so plans and replays with this workforce report no saving from training."
    ]


def _workforce(log: JobLog, history: History, curves: Curves, seen_only: bool) -> AnyWorkforce:
    """Returns the workforce on the morning after the log's last day."""
    kind = curves.family.workforce
    practice = history.final_practice(curves.evidence.half_life)
    values = curves.family.parameters(curves.theta, practice)
    parameters = {
        name: value.clip(least, checks.LARGEST).reshape(log.shape)
        for (name, least), value in zip(kind.parameters.items(), values, strict=True)
    }
    return kind(
        **parameters,
        qualified=(history.all_jobs >= int(seen_only)).reshape(log.shape),
        technicians=log.technicians,
        task_types=log.task_types,
    )


def _percent_quicker(gain: Floats | float) -> Floats:
    """Converts a fall in log duration to a percentage of the duration."""
    return (100 * -np.expm1(-gain)).round(1) + 0.0  # Adding 0 turns -0.0 into 0.0.


def _speed_up(history: History, curves: Curves) -> SpeedUp:
    """Returns the curves' speed-up. Its interval has the relative error of the test's slope."""
    evidence = curves.evidence
    gain, margin = 0.0, max(evidence.gain + 1.96 * evidence.gain_error, 0.0)
    if evidence.learning:
        gain = float(curves.gains(history)[history.pair].mean())
        margin = gain * 1.96 * evidence.gain_error / evidence.gain
    low, high = max(gain - margin, 0.0), gain + margin
    return SpeedUp(*(float(_percent_quicker(value)) for value in (gain, low, high)))


def _table(
    workforce: AnyWorkforce,
    history: History,
    curves: Curves,
    attendance: Attendance,
    speed_up: SpeedUp,
    time_unit: str | None,
) -> pd.DataFrame:
    """Returns the workforce file's table, before any edits are carried into it."""
    jobs = history.jobs.reshape(history.shape)
    uncertainty = curves.uncertainty.reshape(history.shape)
    half_life = curves.evidence.half_life
    return workforce_table(
        workforce,
        jobs=history.all_jobs.reshape(history.shape),
        expected_duration=workforce.service_time(),
        uncertainty_percent=(100 * uncertainty).round(1),
        little_data=(jobs < FEW_JOBS) | (uncertainty > UNCERTAIN),
        speed_up_percent=_percent_quicker(curves.gains(history)).reshape(history.shape),
        last_worked=np.array(attendance.last_worked, object)[:, None],
        active=attendance.active[:, None],
        most_jobs_in_a_day=attendance.most_jobs_in_a_day[:, None],
        absence_share=round(attendance.absence, 4),
        team_speed_up_percent=speed_up.percent,
        team_speed_up_low=speed_up.low,
        team_speed_up_high=speed_up.high,
        **({"forgetting_half_life": half_life} if half_life else {}),
        **({"time_unit": time_unit} if time_unit else {}),
    )


def _warnings(history: History, curves: Curves, workforce: AnyWorkforce) -> list[str]:
    """Returns notes on a trend with the date, on outliers, and on implausible differences."""
    notes = []
    if curves.evidence.calendar:
        notes.append(
            "Jobs got shorter over the log, but as much for people who did few as for those who "
            "did many. That goes with the date and not with practice, so it is not called learning."
        )
    if outliers := int(curves.outliers.sum()):
        share = history.duration[curves.outliers].sum() / history.duration.sum()
        notes.append(
            f"Took {counted(outliers, 'very long duration')} for typing errors. The curves leave "
            f"out that time, which is {share:.1%} of all in the log."
        )
    if (ratio := _slow_over_quick(history, workforce)) > MAX_PLAUSIBLE_RATIO:
        remedy = (
            "Their estimates do not explain it."
            if history.has_estimates
            else "An estimate for each job (--column estimate=HEADER), or finer types, would tell."
        )
        notes.append(
            f"Warning: slow people seem to take {ratio:.1f} times as long as quick ones over the "
            "same type. That is too much to believe: the quick may just get the small jobs, and "
            f"then moving work to them saves less than it seems to. {remedy}"
        )
    return notes


def _slow_over_quick(history: History, workforce: AnyWorkforce) -> float:
    """Returns the ratio of a type's ninth decile of times to its first, averaged over the jobs."""
    jobs = history.jobs.reshape(history.shape)
    practised = jobs >= FEW_JOBS
    shared = practised.sum(axis=0) > 1
    if not shared.any():
        return 1.0
    times = np.where(practised, np.log(workforce.service_time()), np.nan)[:, shared]
    quick = np.nanquantile(times, 0.1, axis=0, method="lower")
    slow = np.nanquantile(times, 0.9, axis=0, method="higher")
    return float(np.exp(np.average(slow - quick, weights=jobs.sum(axis=0)[shared])))
