"""A lower bound on the cost of every policy, even one that knows the future.

docs/bound.md has the proof.
"""

import math
from collections.abc import Iterable

from numpy.typing import ArrayLike

from techsched_gym.model import checks, memory
from techsched_gym.model.defaults import BOUND_ITERATIONS, OVERTIME_PENALTY
from techsched_gym.model.effects import Effects
from techsched_gym.model.events import Event, event_days, split_events, with_new_types
from techsched_gym.model.problem import Episode
from techsched_gym.model.staffing import arrivals_on
from techsched_gym.model.workforce import Workforce
from techsched_gym.solvers.bounds.relaxation import daily_bound
from techsched_gym.solvers.bounds.simple_bound import simple_bound
from techsched_gym.solvers.bounds.stage_relaxation import StageRelaxation
from techsched_gym.solvers.bounds.stints import SIZES, daily_capacity, most_open_tasks, stints_of

MAX_ITERATIONS = 1_000_000
ROUNDING = 1e-12  # The bound is lowered by this share, so rounding never lifts it too high.
# The effects that the proof covers. Any other is refused, since it could make a policy cheaper.
EFFECTS = (
    *("forgetting", "transfer", "peer_learning", "course_gain"),  # These are modelled.
    *("absence", "absence_days", "turnover", "due_days", "learning_scale"),  # The episode has them.
    *("overtime", "hidden", "noise", "waiting_cost", "fatigue"),  # These can only raise the cost.
)


def lower_bound(
    workforce: Workforce,
    demand: ArrayLike,
    capacity: ArrayLike,
    *,
    overtime_penalty: float = OVERTIME_PENALTY,
    events: Iterable[Event] = (),
    iterations: int = BOUND_ITERATIONS,
    forgetting: float | None = None,
    transfer: ArrayLike = 0.0,
    peer_learning: float = 0.0,
) -> float:
    """Returns a total cost that no policy can beat on this demand, even if it knows the future.

    The cost is the service time plus `overtime_penalty` times the overtime, summed over the days.
    Absence, new hires and due days are drawn at random for each episode. For those, and for
    courses, use `env.unwrapped.lower_bound()`.

    Args:
        workforce: The technicians on the first day. It may leave out the task types that `events`
            adds later.
        demand: (days, R) the number of tasks of each type on each day.
        capacity: The working time of a day: one number for everyone, or (K,).
        overtime_penalty: The cost of a unit of overtime, on top of its service time.
        events: The `Replacement` and `NewTaskType` events of the episode.
        iterations: The number of subgradient steps that tighten the bound. Any number gives a valid
            bound, and 0 gives the simple one.
        forgetting: The half-life of gained experience, in days. None means no forgetting.
        transfer: The experience that a task adds to the technician's other types: a number, or
            (R, R).
        peer_learning: The experience that a technician gains from a colleague's task.

    Returns:
        The bound, in the unit of the service times.

    Raises:
        ValueError: If an argument has the wrong shape or range, if no one is qualified for a type
            that has demand, if `events` has a `NewHire`, or if the problem is too large for the
            tight bound. In the last case, use `iterations=0`.

    Examples:
        One technician does two tasks that take 2 each, and the next day one that takes 4/3.

        >>> from techsched_gym import Workforce, lower_bound
        >>> team = Workforce([[1]], [[1]], [[1]])
        >>> round(lower_bound(team, demand=[[2], [1]], capacity=10), 2)
        5.33
    """
    if not isinstance(workforce, Workforce):
        raise ValueError(f"workforce must be a Workforce, got a {type(workforce).__name__}")
    replacements, hires, new_types = split_events(events)
    if hires:
        raise ValueError(
            "a NewHire's curves are drawn for each episode; use env.unwrapped.lower_bound()"
        )
    days = checks.demand(demand, (None, None))
    if days.shape[1] == workforce.num_task_types + len(new_types):
        workforce = with_new_types(workforce, new_types)
    days = checks.demand(days, (None, workforce.num_task_types))
    horizon = checks.integer("the number of days", len(days), 0, checks.MAX_HORIZON)
    checks.servable(days.sum(axis=0) > 0, workforce.qualified)
    episode = Episode(
        workforce,
        checks.capacity(capacity, workforce.num_technicians),
        days,
        expected_demand=days.astype(float),
        arrivals=arrivals_on(event_days(replacements, horizon, workforce.num_technicians)),
    )
    effects = Effects(forgetting=forgetting, transfer=transfer, peer_learning=peer_learning)
    penalty = checks.number("overtime_penalty", overtime_penalty)
    return hindsight_bound(episode, effects, penalty, iterations)


@memory.naming_sizes(SIZES)
def hindsight_bound(episode: Episode, effects: Effects, penalty: float, iterations: int) -> float:
    """Returns the bound for a drawn episode. Under noise, it bounds the cost at mean durations."""
    checks.integer("iterations", iterations, 0, MAX_ITERATIONS)
    effects.refuse_all_but(EFFECTS, "the bound")
    if episode.workforce.has_own_curve:
        raise ValueError("the bound assumes our curve, but the workforce has its own service_time")
    if not episode.demand.any():
        return 0.0
    stints = stints_of(episode, effects)
    volume, hours = episode.demand.sum(axis=0), daily_capacity(episode).sum(axis=1)
    bound, shadow = simple_bound(stints, volume, hours, penalty, effects.course_gain)
    if iterations:
        if effects.course_gain or most_open_tasks(episode).sum() > volume.sum():
            tight = StageRelaxation(stints, episode, effects).ascend(shadow, penalty, iterations)
        else:
            tight = daily_bound(stints, episode, effects, shadow, penalty, iterations)
        bound = max(bound, tight)
    if not math.isfinite(bound):
        raise ValueError("the bound is not a finite number at these times and capacities")
    return bound * (1 - ROUNDING)
