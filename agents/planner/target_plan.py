"""The planner's prices when nothing is forgotten and the curves are known.

The plan decides who should become the main technician of each task type. It is expressed as a
target: the experience that each technician should have in each type at the end of the horizon.
"""

import numpy as np

from techsched_gym.model.checks import Floats, Ints
from techsched_gym.model.curves import hyperbolic
from techsched_gym.model.state import State
from techsched_gym.solvers.lookahead.targets import Future, improve_target, rollout
from techsched_gym.solvers.ties import is_less, tied_ranks

STAGES = 33  # A rollout covers today and 16 pairs of sampled days.
CANDIDATES = 5  # The number of technicians who are considered for each type.
RESTARTS = 2  # The number of restarts of the local search when there is no earlier plan.
REASSIGNED_TYPES = 3  # The number of types to which a restart gives a random main technician.
MAX_WORK = 2_000_000  # The limit on one search's trials times the number of cells.
WAIT_GROWTH = 4  # Each wait before planning again is this many times as long as the last.
DEMAND_SHIFT = 0.15  # Expected demand that changes by more than this share calls for a new plan.


class TargetPlan:
    """Prices each task at the service time that the technician is planned to reach.

    It improves its target after 1, 4, 16, 64 days and so on, and starts afresh when the workforce
    or the expected demand changes. One plan serves one episode.

    Args:
        seed: The seed of the future days that it samples.
    """

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._planned_on: State | None = None
        self._yesterday: State | None = None

    def prices(self, state: State) -> Floats:
        if self._planned_on is None or self._is_disrupted(self._planned_on, state):
            self._planned_on, self._wait = state, 1
            self._rng = np.random.default_rng(self._seed)
            self._target = self._plan(state, previous=None)
        elif state.day >= self._planned_on.day + self._wait:
            self._wait *= WAIT_GROWTH
            self._target = self._plan(state, previous=self._target)
        self._yesterday = state
        after_today = np.maximum(self._target - state.experience, 0) * (1 - 1 / state.days_left)
        return hyperbolic(state.max_rate, state.learning, state.experience + after_today)

    def _is_disrupted(self, planned_on: State, today: State) -> bool:
        """Returns whether a change of staff or of expected demand has made the plan out of date."""
        yesterday = self._yesterday or today
        started_afresh = (today.experience < yesterday.experience).any()
        hired = (today.max_rate != yesterday.max_rate).any()
        assumed, expected = planned_on.expected_demand, today.expected_demand
        new_type = (expected[assumed == 0] > 0).any()
        shifted = np.abs(expected - assumed).sum() > DEMAND_SHIFT * assumed.sum()
        return bool(started_afresh or hired or new_type or shifted)

    def _plan(self, state: State, previous: Floats | None) -> Floats:
        """Searches for a good (K, R) target, starting from the `previous` one if that is better."""
        future = _sample_future(state, self._rng)
        ceiling = state.experience + future.days @ future.demand
        cells = _candidates(state, ceiling)
        if not len(cells):
            return state.experience
        start = ceiling
        if previous is not None and is_less(
            rollout(future, previous)[0], rollout(future, start)[0]
        ):
            start = previous
        trials = MAX_WORK // start.size
        least_cost, target = improve_target(future, start, cells, trials)
        for _ in range(RESTARTS if previous is None else 0):
            start = target.copy()
            for k, r in self._rng.choice(cells, REASSIGNED_TYPES):
                start[:, r] = state.experience[:, r]
                start[k, r] = ceiling[k, r]
            cost, reached = improve_target(future, start, cells, trials)
            if is_less(cost, least_cost):
                least_cost, target = cost, reached
        return target


def _sample_future(state: State, rng: np.random.Generator) -> Future:
    """Samples the rest of the horizon as stages, the first of which is today.

    Later stages are longer, because learning slows down.
    """
    stages, mean = min(STAGES, state.days_left), state.expected_demand
    spare_days = (state.days_left - stages) * np.linspace(0, 1, stages + 1) ** 2
    days = 1 + np.diff(np.rint(spare_days))
    demand = np.zeros((stages, len(mean)))
    if mean.any():
        volume = int(np.ceil(mean.sum() - 1e-9))
        demand += rng.multinomial(volume, mean / mean.sum(), stages)
        # Antithetic pairs of days reduce the sampling noise, and scaling makes the totals exact.
        demand[2::2] = np.maximum(2 * mean - demand[1:-1:2], 0)
        demand *= mean * days[1:].sum() / np.maximum(days[1:] @ demand[1:], 1e-9)
    demand[0] = state.demand
    return Future(
        max_rate=state.max_rate.copy(),
        learning=state.learning.copy(),
        experience=state.experience.copy(),
        qualified=state.qualified.copy(),
        capacity=state.usual_capacity * (1 - state.effects.absence),
        demand=demand,
        days=days,
    )


def _candidates(state: State, ceiling: Floats) -> Ints:
    """Returns (n, 2) pairs of technician and task type for the local search to try.

    For each type in demand, these are the technicians who would be quickest at `ceiling`, the
    experience that they would reach by doing all its remaining tasks.
    """
    usable = state.qualified & (ceiling > state.experience)
    final_time = np.where(usable, hyperbolic(state.max_rate, state.learning, ceiling), np.inf)
    rank = tied_ranks(final_time).argsort(axis=0, kind="stable").argsort(axis=0)
    types, technicians = np.nonzero((usable & (rank < CANDIDATES)).T)
    return np.column_stack([technicians, types])
