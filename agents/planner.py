"""A policy that plans who should come to own which task types, and needs no training."""

import numpy as np

from techsched_gym.agents.base import PricedAgent
from techsched_gym.model.checks import Floats, Ints
from techsched_gym.model.curves import hyperbolic
from techsched_gym.model.state import State
from techsched_gym.solvers.horizon.ownership import Outlook, improve_target, rollout

STAGES = 33  # today, and 16 pairs of sampled days
CANDIDATES = 5  # technicians considered for each type
RESTARTS = 2  # of the local search, for a first plan
WORK = 2_000_000  # one search's trials times the number of cells
DEMAND_SHIFT = 0.15  # a change in expected demand, as a share of it, that calls for a new plan


class PlannerAgent(PricedAgent):
    """Prices each task at the service time that the technician is planned to reach.

    It plans again after 1, 4, 16, 64... days, and starts afresh when the workforce or the expected
    demand changes. `seed` fixes the days that it samples.
    """

    batched = False

    def __init__(self, seed: int = 0, solver: str = "auto") -> None:
        super().__init__(solver)
        self._seed = seed
        self._planned_on: State | None = None

    def reset(self, state: State) -> None:
        self._planned_on = None

    def prices(self, state: State) -> Floats:
        if self._planned_on is None or _disrupted(self._planned_on, self._yesterday, state):
            self._planned_on, self._wait = state, 1
            self._rng = np.random.default_rng(self._seed)
            self._target = self._plan(state, None)
        elif state.day >= self._planned_on.day + self._wait:
            self._wait *= 4
            self._target = self._plan(state, self._target)
        self._yesterday: State = state
        after_today = np.maximum(self._target - state.experience, 0) * (1 - 1 / state.days_left)
        return hyperbolic(state.max_rate, state.learning, state.experience + after_today)

    def _plan(self, state: State, previous: Floats | None) -> Floats:
        outlook = _sample_outlook(state, self._rng)
        everything = state.experience + outlook.days @ outlook.demand
        cells = _candidates(state, everything)
        if not len(cells):
            return state.experience
        starts = [everything] if previous is None else [everything, previous]
        start = min(starts, key=lambda target: rollout(outlook, target)[0])
        trials = WORK // start.size
        best, target = improve_target(outlook, start, cells, trials)
        for _ in range(RESTARTS if previous is None else 0):
            start = target.copy()
            for k, r in self._rng.choice(cells, 3):  # hand three types to new owners
                start[:, r], start[k, r] = state.experience[:, r], everything[k, r]
            cost, reached = improve_target(outlook, start, cells, trials)
            if cost < best:
                best, target = cost, reached
        return target


def _disrupted(planned_on: State, yesterday: State, today: State) -> bool:
    assumed, expected = planned_on.expected_demand, today.expected_demand
    return bool(
        (today.experience < yesterday.experience).any()
        or (expected[assumed == 0] > 0).any()
        or np.abs(expected - assumed).sum() > DEMAND_SHIFT * assumed.sum()
    )


def _sample_outlook(state: State, rng: np.random.Generator) -> Outlook:
    """Today, then stages that grow longer, as learning slows down."""
    stages, mean = min(STAGES, state.days_left), state.expected_demand
    spare = (state.days_left - stages) * np.linspace(0, 1, stages + 1) ** 2
    days = 1 + np.diff(np.rint(spare))
    demand = np.zeros((stages, len(mean)))
    if mean.any():
        demand += rng.multinomial(int(np.ceil(mean.sum() - 1e-9)), mean / mean.sum(), stages)
        demand[2::2] = np.maximum(2 * mean - demand[1:-1:2], 0)  # mirrored pairs cancel noise
        demand *= mean * days[1:].sum() / np.maximum(days[1:] @ demand[1:], 1e-9)
    demand[0] = state.demand
    known = (state.max_rate, state.learning, state.experience, state.qualified, state.capacity)
    return Outlook._make([*(array.copy() for array in known), demand, days])


def _candidates(state: State, everything: Floats) -> Ints:
    """(n, 2) technicians and types: for each type in demand, those who would become quickest."""
    usable = state.qualified & (everything > state.experience)
    final = np.where(usable, hyperbolic(state.max_rate, state.learning, everything), np.inf)
    rank = final.argsort(axis=0).argsort(axis=0)
    return np.ascontiguousarray(np.argwhere((usable & (rank < CANDIDATES)).T)[:, ::-1])
