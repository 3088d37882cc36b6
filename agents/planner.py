"""A policy that plans who should come to be quick at what, and needs no training."""

from techsched_gym.agents.base import PricedAgent
from techsched_gym.agents.field_plan import FieldPlan
from techsched_gym.agents.ownership_plan import OwnershipPlan
from techsched_gym.model.checks import Floats
from techsched_gym.model.state import State


class PlannerAgent(PricedAgent):
    """Prices each task net of what its experience will save. `seed` fixes the days that it samples.

    Where experience lasts and the curves are known, it pays to search for the best owners of the
    types. Where not, such a plan is soon out of date, and a softer one is made anew each day.
    """

    batched = False

    def __init__(self, seed: int = 0, solver: str = "auto") -> None:
        super().__init__(solver)
        self._seed = seed
        self._plan: FieldPlan | OwnershipPlan | None = None

    def reset(self, state: State) -> None:
        self._plan = None

    def scatter(self, state: State) -> float:
        return state.effects.scatter

    def prices(self, state: State) -> Floats:
        if self._plan is None:
            unsettled = state.effects.forgetting or state.effects.hidden or state.uncertainty.any()
            self._plan = FieldPlan() if unsettled else OwnershipPlan(self._seed)
        return self._plan.prices(state)
