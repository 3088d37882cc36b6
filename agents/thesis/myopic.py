"""The myopic policy, which is the thesis's baseline."""

from techsched_gym.agents.base import PricedAgent
from techsched_gym.model.checks import Floats
from techsched_gym.model.state import State


class MyopicAgent(PricedAgent):
    """Minimises today's total service time, and ignores the effect on later days."""

    def prices(self, state: State) -> Floats:
        return state.service_time


class AtOnceAgent(MyopicAgent):
    """The myopic agent, except that it serves every open task today, on overtime if need be."""

    def timing(self, state: State) -> tuple[Floats, float]:
        """Returns all open tasks as required."""
        return state.demand, 0.0


class WhenDueAgent(MyopicAgent):
    """The myopic agent, except that it serves a task only on the day that it is due."""

    def timing(self, state: State) -> tuple[Floats, float]:
        """Returns the due tasks as required, and lets nobody take any other."""
        return state.due, -1.0
