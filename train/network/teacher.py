"""Imitation: examples from a teacher's episodes, and the loss that fits the network to them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from torch import Tensor
from torch.nn import functional

from techsched_gym.agents.base import Agent, PricedAgent
from techsched_gym.agents.day_plan import Estimates
from techsched_gym.agents.network import NetworkAgent
from techsched_gym.agents.network.inputs import network_inputs, team_of
from techsched_gym.agents.network.outputs import Outputs, lowest_prices
from techsched_gym.agents.planner import PlannerAgent
from techsched_gym.agents.routing import MyopicRouter, PricedRouter
from techsched_gym.benchmark.rollout import Rollout, kind_of
from techsched_gym.model.checks import Floats
from techsched_gym.model.routing import RouteState
from techsched_gym.model.state import State
from techsched_gym.simulation.actions import ActionKind
from techsched_gym.simulation.route_search import prices_as_action
from techsched_gym.simulation.routing import RoutingSimulator
from techsched_gym.simulation.scheduling import Simulator
from techsched_gym.train.network.fitting import (
    Examples,
    chance_of_keeping,
    example,
    waiting_premium,
)

SHORT_DAYS = 30
# The softmax temperatures, in units, at which the network's prices are compared with the teacher's.
# The lowest sees who is cheapest, and the highest who takes the tasks that they have no time for.
TEMPERATURES = (0.015, 0.06, 0.3)
PLAN_BONUS = 0.3  # If a teacher has no prices, those who got a task count as so many units cheaper.
LEAST_COURSE = 0.3  # A course that is worth less than this share of its pay counts as not wanted.


class Lesson(Rollout):
    """Runs a teacher through one episode, and keeps some of its days as `examples`."""

    def __init__(
        self, simulator: Simulator | RoutingSimulator, is_short: bool, rng: np.random.Generator
    ) -> None:
        super().__init__(simulator)
        self.days = min(self.days, SHORT_DAYS) if is_short else self.days
        self.examples: list[dict[str, Floats]] = []
        self._rng = rng

    def _decide(self, agent: Agent, state: State | RouteState) -> ArrayLike:
        if isinstance(agent, PricedRouter) and isinstance(state, RouteState):
            return prices_as_action(state, agent.prices(state))  # An assignment takes far longer.
        return agent.act(state)

    def _step(self, agent: Agent, action: ArrayLike, state: State | RouteState) -> bool:
        kind = (
            ActionKind.SURCHARGE
            if isinstance(agent, PricedRouter)
            else kind_of(agent, action, state)
        )
        self.simulator.step(self.simulator.checked(action, kind, 0), kind)
        if isinstance(state, RouteState) or self._rng.random() < chance_of_keeping(state.day):
            inputs = network_inputs(team_of(state), np.float32)
            unit, worked = inputs.unit[0], self.simulator.info(0)
            if isinstance(state, State):
                labels = _scheduling_labels(agent, state, unit, worked)
            else:
                labels = {"task": _value_of_a_visit(agent, state, unit, worked["assignment"])}
            self.examples.append(example(inputs, **{k: v[None] for k, v in labels.items()}))
        return False


def _value_of_a_visit(teacher: Agent, state: RouteState, unit: Floats, counts: Floats) -> Floats:
    """Returns minus the teacher's bias, in units. Without one, whoever got a visit is favoured."""
    said = teacher.search_bias(state) if isinstance(teacher, MyopicRouter) else None
    return np.where(counts > 0, PLAN_BONUS, 0.0) if said is None else -said[0] / unit


def _scheduling_labels(teacher: Agent, state: State, unit: Floats, worked: Any) -> dict[str, Any]:
    """Returns what the teacher says of today, or else what its plan shows, as the outputs would."""
    time, weight = state.service_time, state.expected_demand + 1e-9
    task_value = time - unit + PLAN_BONUS * unit * (worked["assignment"] > 0)
    if isinstance(teacher, PricedAgent) and (prices := teacher.prices(state)).shape == time.shape:
        task_value = time - prices
    labels = {"task": task_value / unit, "time": time / unit, "weight": weight / weight.sum()}
    if not state.effects.extends_action:
        return labels
    if isinstance(teacher, PlannerAgent | NetworkAgent):
        estimates = teacher.todays_decision(state).estimates
    else:
        estimates = _guessed_estimates(state, task_value, unit, worked)
    premium = estimates.if_waiting - lowest_prices(state, estimates.task_value)[:, None]
    penalty = state.overtime_penalty
    return labels | {
        "task": estimates.task_value / unit,
        "course": estimates.course_value / np.maximum(state.usual_capacity[:, None], 1e-9),
        "premium": np.clip(premium[:, 1:] / unit.T, -10, 10),
        "overtime": np.log(np.array(estimates.overtime_price / penalty if penalty else 1.0)),
    }


def _guessed_estimates(state: State, task_value: Floats, unit: Floats, worked: Any) -> Estimates:
    """Returns estimates that favour the courses that were booked and the tasks that were served."""
    early, can_wait = worked["assignment"].sum(axis=0) - state.due, state.demand - state.due
    premium = np.where(can_wait > 0, 3 * early / np.maximum(can_wait, 1) - 1, 1.0) * unit[0]
    booked = worked["courses"][:, None] == np.arange(len(early))
    if_waiting = (lowest_prices(state, task_value) + premium)[:, None] + 0 * state.backlog
    course_value = 3 * booked * state.usual_capacity[:, None]
    return Estimates(task_value, course_value, if_waiting, state.overtime_penalty)


def imitation_loss(outputs: Outputs, batch: Examples) -> Tensor:
    """Returns how far the outputs are from the labels.

    In scheduling only the lowest prices of a type matter, so they are compared by cross-entropy. A
    route search heeds them all. The loss on courses is least near the teacher's usual value, since
    the mean of a large value and of none would book a course that the teacher seldom does.
    """
    if "time" not in batch:
        return 10 * functional.smooth_l1_loss(outputs.task, batch["task"], beta=0.2)
    loss = outputs.task.new_zeros(())
    for temperature in TEMPERATURES:
        wanted, given = (
            functional.log_softmax(
                (value - batch["time"]) / temperature + 1e4 * (batch["qualified"] - 1), dim=1
            )
            for value in (batch["task"], outputs.task)
        )
        divergence = (wanted.exp() * (wanted - given)).sum(1)
        loss = loss + 3 * temperature**0.5 * (divergence * batch["weight"]).sum(1).mean()
    if "course" not in batch:
        return loss
    log_value, label = outputs.course - 1, batch["course"]
    error = functional.smooth_l1_loss(
        log_value, label.clamp(min=LEAST_COURSE).log(), beta=0.2, reduction="none"
    )
    too_high = functional.softplus(log_value + 0.3, beta=3)
    loss = loss + 10 * (3 * error).where(label > LEAST_COURSE, too_high).mean()
    if due_days := batch["premium"].shape[2]:
        premium = waiting_premium(outputs, due_days + 1)
        loss = loss + functional.smooth_l1_loss(premium, batch["premium"], beta=0.3)
    return loss + 3 * ((outputs.overtime - batch["overtime"]) ** 2).mean()
