"""`techsched compile`: runs each solver on a tiny problem, so that all its code is in the cache."""

import logging
import tempfile
from pathlib import Path

import gymnasium
import numpy as np

from techsched_gym.console.output import progress_bar
from techsched_gym.ids import ROUTING_ID, SCHEDULING_IDS

_REMEDY = "Set NUMBA_CACHE_DIR to a folder that you can write to, now and when you run TechSched."


def compile() -> dict[str, str]:
    """Compile every solver into the cache, so that no later run has to wait.

    The code is for this machine's processor. For an image or a cluster that runs on other
    processors, set NUMBA_CPU_NAME=generic both now and when you run TechSched.
    """
    from techsched_gym.solvers.jit import QuickStart, cache, kernels, waiting

    folder = cache.cache_root()
    if folder is None:
        raise OSError(f"there is no home folder to keep the cache in. {_REMEDY}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise _unwritable(folder, error) from None

    parts = (_assignment, _environments, _agents_and_bounds, _routes, _workloads, _timetables)
    logger = logging.getLogger("techsched_gym")

    def is_not_waiting_notice(record: logging.LogRecord) -> bool:
        return record.msg != waiting.NOTICE

    QuickStart.enabled, cache.KernelFiles.write_error = False, None
    logger.addFilter(is_not_waiting_notice)
    try:
        with progress_bar("Compiling") as progress:
            for done, part in enumerate(parts):
                progress(done, len(parts))
                part()
                if cache.KernelFiles.write_error:
                    raise _unwritable(folder, cache.KernelFiles.write_error)
            progress(len(parts), len(parts))
    finally:
        QuickStart.enabled = True
        logger.removeFilter(is_not_waiting_notice)
    if kernels.Kernel.backend == kernels.BACKENDS[-1]:
        raise OSError("nothing can be cached with this version of numba; install an earlier one")
    is_ours = kernels.Kernel.backend == kernels.BACKENDS[0]
    return {"cache": str(folder) if is_ours else "numba's own, in NUMBA_CACHE_DIR or __pycache__"}


def _unwritable(folder: Path, error: OSError) -> OSError:
    return OSError(f"cannot write to the cache in {folder}: {error.strerror}. {_REMEDY}")


def _assignment() -> None:
    """Calls the day's solvers directly, since a tiny day is solved without most of them."""
    from techsched_gym.solvers.assignment import branch_and_bound, day, efforts, exact, solve
    from techsched_gym.solvers.assignment.local_search import LocalSearch

    time, allowed = np.array([[1.0], [2.0]]), np.ones((2, 1), bool)
    today = day.Day(time[..., None].copy(), time, allowed, np.array([3]), np.full(2, 2.0))
    for penalty in (np.inf, 2.0):
        counts, _ = efforts.solve_day(today, exact.NODES, penalty, "quick")
        LocalSearch(today, penalty, counts).polish(100.0)
    efforts.solve_in_rounds(today, 2.0, counts, ())
    exact.improve(today, counts, exact.NODES, np.inf)
    branch_and_bound.root_work(today)
    day.beats(today, np.inf, counts, counts)
    day.is_better(today, counts, counts)
    day.serves_demand(today, counts)
    day.copy_plan(counts, counts)
    days = day.Day._make(array[None] for array in today)
    solve.solve_days(days)
    solve.hedge_days(days, *solve.solve_days(days, penalty=2.0), 2.0, np.ones(1))


def _environments() -> None:
    """Steps each id. With `solver="pulp"`, a step takes the path of an unproved day."""
    variants = (
        gymnasium.make("TechSched-v0", solver="pulp"),
        gymnasium.make("TechSched-v0", solver="pulp", due_days=(0.5, 0.5)),
    )
    for env in (*map(gymnasium.make, SCHEDULING_IDS), *variants):
        env.reset(seed=0)
        env.step(env.action_space.sample())


def _agents_and_bounds() -> None:
    """Runs the default agents and the lower bound for a few days."""
    from techsched_gym.benchmark import compare

    for env_id in (
        "TechSched-v0",
        "TechSchedField-v0",
        "TechSchedHidden-v0",
        "TechSchedBacklog-v0",
    ):
        compare(
            None, env_id, workforces=1, episodes=1, horizon=3, bound_iterations=1, adp_iterations=1
        )


def _routes() -> None:
    """Runs the route searches, and a step of the routing environment."""
    from techsched_gym.solvers.routes import solve_routes

    for method in ("population", "ruin", "rtr"):
        solve_routes([[0, 1], [1, 0]], [[0, 1]], iterations=1, method=method)
    env = gymnasium.make(ROUTING_ID, effort=1)
    env.reset(seed=0)
    env.step(env.action_space.sample())


def _workloads() -> None:
    """Allocates the jobs of a day on which the cheaper of two people has too many jobs."""
    from techsched_gym.service.solvers.loads.solve import approximate_loads
    from techsched_gym.service.solvers.loads.workload import Workload

    time, hours = np.array([[1.0], [2.0]]), np.full(2, 8.0)
    work = Workload(
        price=time,
        time=time,
        allowed=np.ones((2, 1), bool),
        demand=np.array([3]),
        rank=np.array([0]),
        hours=hours,
        max_load=hours,
        most_jobs=np.full(2, 2.0),
    )
    approximate_loads(work, balance=1.0, swaps=True)


def _timetables() -> None:
    """Plans a day with a task that can wait: without routes, and with a window and a break."""
    import pandas as pd

    from techsched_gym.model.workforce import Workforce
    from techsched_gym.service import plan

    workforce = Workforce(
        max_rate=np.ones((1, 1)), learning=np.zeros((1, 1)), experience=np.ones((1, 1))
    )
    tasks = pd.DataFrame({"task_id": ["a", "b"], "task_type": "0", "due": ["", "2025-03-14"]})
    team = pd.DataFrame({"technician": ["0"], "break": "12:00-13:00"})
    for today in (tasks, tasks.assign(latest="16:00")):
        plan(workforce, today, 1.5, team=team, date="2025-03-10")
