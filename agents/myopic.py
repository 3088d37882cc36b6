"""The thesis's baseline."""

from techsched_gym.agents.base import PricedAgent
from techsched_gym.model.checks import Floats
from techsched_gym.model.state import State


class MyopicAgent(PricedAgent):
    """Takes today's least total service time, whatever that does to tomorrow."""

    def prices(self, state: State) -> Floats:
        return state.service_time
