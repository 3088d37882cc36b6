"""Low estimates of the memory that a problem's episodes take, checked before they are built."""

from techsched_gym.model import checks, memory
from techsched_gym.model.demand import GeneratedDemand, RandomDemand
from techsched_gym.model.problem import Problem

SIZES = "horizon, num_technicians or num_task_types"
BATCH_SIZES = f"num_envs, {SIZES}"
# Bytes for each pair of a technician and a task type:
_SIMULATOR_PAIR, _BELIEFS_PAIR, _WORKFORCE_PAIR = 74, 216, 24
_HIRE = 250  # bytes of Python objects, without the hire's curves


def _episode_bytes(problem: Problem) -> float:
    """Returns the bytes that one drawn episode holds and does not share with the others."""
    (K, R), T = problem.shape, problem.horizon
    calendars = isinstance(problem.demand, RandomDemand | GeneratedDemand) + problem.demand.varies
    workforce = _WORKFORCE_PAIR * K * R if problem.workforce is None else 0
    absences = T * K if problem.has_chance_effects else 0
    hires = problem.effects.turnover * T * K * (_HIRE + _WORKFORCE_PAIR * R)
    if problem.effects.due_days is not None:
        calendars += problem.effects.num_due_days
    return 8 * T * R * calendars + workforce + absences + hires


def _with_due_days(problem: Problem, sizes: str) -> str:
    return f"the length of due_days, {sizes}" if problem.effects.num_due_days > 1 else sizes


def check_episodes(problem: Problem, count: int) -> None:
    """Refuses to draw more episodes than can be held at once."""
    needed = count * _episode_bytes(problem)
    memory.require(
        f"drawing {count:,} episodes", needed, _with_due_days(problem, f"episodes, {SIZES}")
    )


def check_simulator(problem: Problem, count: int) -> None:
    """Refuses a simulator of `count` episodes side by side that cannot be built and filled."""
    (K, R), T = problem.shape, problem.horizon
    checks.size("episodes times task types times days or technicians", count * R * max(T, K))
    pair = _SIMULATOR_PAIR + _BELIEFS_PAIR * problem.effects.hidden
    each = pair * K * R + T * (16 * R + 4 * K) + _episode_bytes(problem)
    what = "an episode" if count == 1 else f"a batch of {count:,} episodes"
    sizes = SIZES if count == 1 else BATCH_SIZES
    sizes = f"turnover, {sizes}" if problem.effects.turnover else sizes
    memory.require(what, count * each, _with_due_days(problem, sizes))
