"""The thesis's studies, run in resumable pieces and written up as reports."""

from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

from techsched_gym.benchmark.evaluation import Progress
from techsched_gym.envs.threads import available_cores
from techsched_gym.files.atomic import PathLike
from techsched_gym.model import checks
from techsched_gym.studies.base import Findings, Study
from techsched_gym.studies.chapter2 import Chapter2
from techsched_gym.studies.chapter3 import Chapter3
from techsched_gym.studies.chapter4 import Chapter4
from techsched_gym.studies.engines import run_locally, run_on_dask
from techsched_gym.studies.leaderboard import Leaderboard
from techsched_gym.studies.report import write_report
from techsched_gym.studies.store import Store

__all__ = ["STUDIES", "make_study", "reproduce"]

STUDIES: dict[str, Any] = {s.name: s for s in (Chapter2, Chapter3, Chapter4, Leaderboard)}


class Outcome(NamedTuple):
    findings: Findings
    report: Path
    seconds: float  # of processor time, over all pieces, whenever they ran


def make_study(name: str, full: bool = False, **settings: Any) -> Study:
    """A study at its quick size or the thesis's. The keywords override its fields."""
    checks.option("study", name, STUDIES)
    return STUDIES[name](**(STUDIES[name].FULL if full else {}) | settings)


def reproduce(
    study: Study,
    folder: PathLike,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = lambda done, total: None,
) -> Outcome:
    """Runs the pieces that the folder lacks, on `workers` or a Dask `scheduler`, and reports."""
    workers = checks.integer("workers", available_cores() if workers is None else workers, 1, 1024)
    store, pieces = Store(Path(folder), study), study.pieces()
    missing = [piece for piece in pieces if piece not in store]
    progress(len(pieces) - len(missing), len(pieces))
    if missing:
        engine = (
            run_on_dask(study, missing, scheduler)
            if scheduler
            else run_locally(study, missing, workers)
        )
        with closing(engine) as stream:
            for done, finished in enumerate(stream, len(pieces) - len(missing) + 1):
                store.save(*finished)
                progress(done, len(pieces))
    loaded = {piece: store.load(piece) for piece in pieces}
    findings = study.findings({piece: arrays for piece, (arrays, _) in loaded.items()})
    seconds = sum(seconds for _, seconds in loaded.values())
    return Outcome(findings, write_report(findings, Path(folder)), seconds)
