"""`adp-network`: examples from the network's own episodes, and the loss that fits it to them.

The labels are marginal values, from a backward pass with the episode's plans held fixed. So the
luck that swamps the thesis's regression on whole costs cancels.

- A task's value is the time that a unit more experience would have saved, from that morning on.
  It is learned only where tasks were done, so it says what follows if someone gets the work. A fit
  to all cells would give no value to those whom the policy passes over, and never change its mind.
- A course's value is the later time that its experience would have saved.
- A waiting task's price is what serving one more task would have cost, on the first day on which
  the network would not have let it wait on.

Time counts for more on a day when its owner is busy, as it then causes overtime or waiting.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit
from torch import Tensor

from techsched_gym.agents.base import Agent
from techsched_gym.agents.day_plan import Estimates
from techsched_gym.agents.network import Network, NetworkAgent
from techsched_gym.agents.network.inputs import Inputs
from techsched_gym.agents.network.layers import BASIS
from techsched_gym.agents.network.outputs import Outputs, as_estimates, lowest_prices
from techsched_gym.benchmark.rollout import Rollout
from techsched_gym.model.action_parts import NO_COURSE
from techsched_gym.model.checks import Bools, Floats
from techsched_gym.model.curves import hyperbolic
from techsched_gym.model.effects import task_values
from techsched_gym.model.routing import RouteState
from techsched_gym.model.state import State
from techsched_gym.simulation.interface import ALL
from techsched_gym.simulation.scheduling import Simulator
from techsched_gym.train.network.fitting import (
    Examples,
    chance_of_keeping,
    example,
    waiting_premium,
)
from techsched_gym.train.network.recipe import AdpRecipe

# The price of a person's time is the penalty on overtime, times a logistic curve of their load over
# their capacity, with this centre and scale.
FULL_LOAD, LOAD_SPREAD = 1.1, 0.15
CROWDING = (
    0.1  # A task that does not fit costs this share of its time more, as it displaces others.
)


class Explorer(NetworkAgent):
    """The network with daily noise on its prices, so that more people get to try each type."""

    inputs: Inputs
    latest: Estimates

    def __init__(self, network: Network, noise: float, rng: np.random.Generator) -> None:
        super().__init__(network)
        self._noise, self._rng = noise, rng

    def estimates(self, state: State) -> Estimates:
        self.inputs, outputs = self._source.run(state)
        noise = self._noise * self._rng.gumbel(size=outputs.task.shape)
        outputs = outputs._replace(task=outputs.task + noise)
        self.latest = as_estimates(outputs, self.inputs.unit, state)
        return self.latest


class _WorkedDay(NamedTuple):
    """What the backward pass needs to know of one day of n episodes."""

    inputs: Inputs | None  # if the day becomes an example
    counts: Floats  # (n, K, R)
    unit_saves: Floats  # (n, K, R): the cost that a unit more experience would have saved today
    course_saves: Floats  # (n, K, R): the same for a course's experience
    stayed: Bools  # (n, K, 1): whether yesterday's person has the position
    served: Floats  # (n, R, 1): what one more task would have cost, above the lowest price
    waited: Floats  # (n, R, D): the network's price of letting it wait, above the same


class OwnEpisodes(Rollout):
    """Runs an `Explorer` through a batch of episodes, and labels some of their days."""

    simulator: Simulator

    def __init__(self, simulator: Simulator, rng: np.random.Generator) -> None:
        super().__init__(simulator, ALL)
        self._rng, self._days = rng, list[_WorkedDay]()

    def _step(self, agent: Agent, action: ArrayLike, state: State | RouteState) -> bool:
        assert isinstance(agent, Explorer)
        assert isinstance(state, State)
        super()._step(agent, action, state)
        effects, time, worked = state.effects, state.service_time, self.simulator.info()
        counts, estimates = worked["assignment"], agent.latest
        load = (counts * time).sum(axis=2, keepdims=True)
        fullness = load / np.maximum(state.usual_capacity[..., None], 1e-9)
        penalty = state.overtime_penalty * effects.priced
        shadow_price = penalty * expit((fullness - FULL_LOAD) / LOAD_SPREAD)

        def saved_by(more: Floats | float) -> Floats:
            """Returns the cost that so much more experience would save on one task."""
            now, then = (
                hyperbolic(state.max_rate, state.learning, state.experience + x) for x in (0, more)
            )
            return (1 + shadow_price) * time * (1 - then / now)

        overrun = (load + time - state.capacity[..., None]).clip(0, time)
        crowding = np.minimum(state.overtime_penalty * overrun, (shadow_price + CROWDING) * time)
        is_free = state.allowed & (worked.get("courses", np.array(NO_COURSE)) < 0)[..., None]
        cost = np.where(is_free, time - estimates.task_value + crowding, np.inf).min(axis=1)
        lowest, unit = lowest_prices(state, estimates.task_value), agent.inputs.unit[:, 0]
        self._days.append(
            _WorkedDay(
                inputs=agent.inputs if self._rng.random() < chance_of_keeping(state.day) else None,
                counts=counts,
                unit_saves=saved_by(counts),  # The tasks' slopes add up to this fall in time.
                course_saves=counts * saved_by(effects.course_gain),
                stayed=state.tenure[..., None] > 0,
                served=np.minimum(cost - lowest, 10 * unit)[..., None],
                waited=estimates.if_waiting - lowest[..., None],
            )
        )
        return False

    def examples(self, recipe: AdpRecipe) -> list[dict[str, Floats]]:
        """Returns the labelled days, once the episodes have been run."""
        effects, last = self.simulator.problem.effects, self._days[-1]
        pay = np.maximum(self.simulator.batch.usual_capacity[..., None], 1e-9)
        unit_value = course_value = np.zeros(last.counts.shape)
        premium, examples = last.served + 0 * last.waited, []
        for day in reversed(self._days):
            unit_value = day.unit_saves + (1 - effects.fade) * unit_value
            if day.inputs:
                task_value = recipe.task_factor * task_values(unit_value, effects)
                labels = {"task": task_value / day.inputs.unit, "counts": day.counts}
                if effects.course_gain:
                    labels["course"] = recipe.course_factor * course_value / pay
                if effects.num_due_days > 1:
                    labels["premium"] = premium[..., 1:] / day.inputs.unit.swapaxes(1, 2)
                examples.append(example(day.inputs, **labels))
            unit_value = unit_value * day.stayed
            course_value = (course_value + day.course_saves) * day.stayed
            today = np.where(day.served < day.waited, day.served, premium)
            today[..., :1] = day.served
            premium = np.roll(today, 1, axis=2) + effects.waiting_cost
        return examples


def marginal_loss(outputs: Outputs, batch: Examples) -> Tensor:
    """Returns how far the outputs are from the labels. Each part is least at the labels' mean."""
    weight = batch["counts"].clamp(max=3)
    error = (outputs.task - batch["task"]) / (0.2 + batch["cells"][..., BASIS[0]])
    loss = 2 * (weight * error**2).sum() / weight.sum().clamp(min=1)
    if "course" in batch:
        log_value = outputs.course - 1  # This is the Poisson deviance, with a log link.
        loss = loss + 10 * (log_value.clamp(max=5).exp() - batch["course"] * log_value).mean()
    if "premium" in batch:
        premium = waiting_premium(outputs, batch["premium"].shape[2] + 1)
        loss = loss + ((premium - batch["premium"]) ** 2).mean()
    return loss
