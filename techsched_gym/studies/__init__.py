"""Runs the thesis's studies and writes a report on each.

A study is divided into pieces, which are independent units of work. Each finished piece is saved,
so an interrupted study can be resumed. A part is a named set of pieces that can be run and reported
without the others. Each study has a folder here. `base` defines what they have in common, the
benchmark's `engines` run pieces, `store` saves them, and `report` writes the report.
"""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import NamedTuple

from techsched_gym.benchmark.engines import EngineError, run_locally, run_on_dask
from techsched_gym.benchmark.evaluation import Progress
from techsched_gym.files.atomic import PathLike
from techsched_gym.files.outputs import locked
from techsched_gym.model import checks
from techsched_gym.simulation.threads import available_cores
from techsched_gym.studies.base import Findings, Study
from techsched_gym.studies.chapter2 import Chapter2
from techsched_gym.studies.chapter3 import Chapter3
from techsched_gym.studies.chapter4 import Chapter4
from techsched_gym.studies.leaderboard import Leaderboard
from techsched_gym.studies.report import write_report
from techsched_gym.studies.store import Store

__all__ = ["STUDIES", "make_study", "reproduce"]

STUDIES: dict[str, type[Study]] = {s.name: s for s in (Chapter2, Chapter3, Chapter4, Leaderboard)}


class _OutcomeFields(NamedTuple):
    findings: Findings
    report: Path
    seconds: float


class Outcome(_OutcomeFields):
    """The result of `reproduce`. It unpacks as `(findings, report, seconds)`.

    Attributes:
        findings: The report's title, method, claims, figures and tables.
        report: The path of the HTML report.
        seconds: The processor time of all the pieces in the report, including those of earlier
            runs.
        peak_memory: The largest peak memory of a worker, in bytes, or `None` if no piece recorded
            it. It is not a field of the tuple, because callers unpack three values.
    """

    peak_memory: int | None = None


def make_study(name: str, full: bool = False, **settings: object) -> Study:
    """Returns a study that `reproduce` can run.

    Args:
        name: `"chapter2"`, `"chapter3"`, `"chapter4"` or `"leaderboard"`.
        full: Whether to use the thesis's size. The default is a quick size, which takes a minute or
            two.
        **settings: Values that replace those of the chosen size. Every study takes `seed`.
            `chapter2` also takes `orderings`, `effort`, `days` and `solver`. The others take
            `workforces` and `trials`; `chapter4` adds `iterations`, and `leaderboard` adds
            `iterations`, `bound_iterations` and `agents`.

    Returns:
        The study. Nothing has been run yet.

    Raises:
        ValueError: If the name is unknown, or a setting has an invalid value.
        TypeError: If the study has no such setting.

    Examples:
        >>> from techsched_gym.studies import make_study
        >>> study = make_study("chapter3", full=True, workforces=2)
        >>> study.workforces, study.trials
        (2, 100)
        >>> list(study.parts())
        ['base', 'attrition', 'new_task']
    """
    checks.option("study", name, STUDIES)
    return STUDIES[name](**(STUDIES[name].FULL if full else {}) | settings)


def reproduce(
    study: Study,
    folder: PathLike,
    *,
    parts: Sequence[str] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = lambda done, total: None,
) -> Outcome:
    """Runs the pieces of a study that a folder does not hold yet, and writes the report there.

    The report covers every part whose pieces are all in the folder, and names the other parts.

    Args:
        study: A study from `make_study`.
        folder: Where the pieces, the report, its figures and its CSV tables are written. It must be
            new, be empty, or hold a run with the same settings.
        parts: The names of the parts to run, from `study.parts()`. By default, all are run.
        workers: The number of local processes. The default is one for each available core.
        scheduler: The address of a Dask scheduler, whose cluster then runs the pieces.
        progress: A function that is called with the number of finished pieces and the total, at the
            start and after each piece.

    Returns:
        An `Outcome`, with the findings, the path of the report and the processor time.

    Raises:
        ValueError: If a part is unknown, `workers` is invalid, another run is working on one of
            the parts there, or the folder holds other files, a damaged file or a run with other
            settings.
        OSError: If a worker dies, or the scheduler cannot be reached or is lost. The finished
            pieces are kept.

    Examples:
        >>> from techsched_gym.studies import make_study, reproduce
        >>> study = make_study("chapter4", workforces=1, trials=1, iterations=1)
        >>> outcome = reproduce(study, "chapter4", parts=["adp-zero"], workers=1)
        >>> outcome.report.name
        'report.html'
        >>> outcome.findings.claims[0].text
        'The myopic start saves more than the zero start'
    """
    workers = checks.integer("workers", available_cores() if workers is None else workers, 1, 1024)
    for name in parts:
        checks.option(f"a part of {study.name}", name, study.parts())
    wanted, folder = study.pieces(parts), Path(folder)
    with locked(folder / "settings.json", wait=True):
        store = Store(folder, study)
    with ExitStack() as stack:
        for name in dict.fromkeys(parts or study.parts()):  # Other runs may take the other parts.
            stack.enter_context(locked(folder / f"part-{name}", f"the part {name} to {folder}"))
        missing = [piece for piece in wanted if piece not in store]
        already_done = len(wanted) - len(missing)
        progress(already_done, len(wanted))
        if missing:
            engine = (
                run_on_dask(study, missing, scheduler)
                if scheduler
                else run_locally(study, missing, workers)
            )
            try:
                with closing(engine) as stream:
                    for done, (piece, arrays, cost) in enumerate(stream, already_done + 1):
                        store.save(piece, arrays, cost)
                        progress(done, len(wanted))
            except EngineError as error:
                kept = "The finished pieces are kept; run the same command to resume."
                raise OSError(f"{error}. {kept}") from error.__cause__
        with locked(folder / "report.html", wait=True):
            return _report(study, store, folder)


def _report(study: Study, store: Store, folder: Path) -> Outcome:
    """Writes the report on every part whose pieces are all in the store."""
    finished = study.finished_parts(store)
    loaded = {piece: store.load(piece) for piece in study.pieces(finished)}
    findings = study.findings({piece: arrays for piece, (arrays, _) in loaded.items()})
    if left_out := [name for name in study.parts() if name not in finished]:
        findings.method.append(f"These parts have not been run: {', '.join(left_out)}.")
    costs = [cost for _, cost in loaded.values()]
    outcome = Outcome(findings, write_report(findings, folder), sum(cost.seconds for cost in costs))
    outcome.peak_memory = max(filter(None, (cost.peak_memory for cost in costs)), default=None)
    return outcome
