"""What the network's outputs mean. They have no unit, and zeros are near the myopic policy."""

from typing import NamedTuple, Self

import numpy as np

from techsched_gym.agents.day_plan import Estimates
from techsched_gym.agents.network.layers import Array
from techsched_gym.model.checks import Floats
from techsched_gym.model.state import State

MAX_LOG = 5.0  # Outputs that are logarithms are clipped to this size.


class Outputs(NamedTuple):
    """The outputs for n episodes. A type's *unit* is its shortest service time."""

    task: Array  # (n, K, R): the value of a task's experience, in units
    waiting: (
        Array  # (n, R): a task that waits costs the type's lowest price plus 1 + this, in units
    )
    urgency: Array  # (n, R): it costs this much more, divided by the square of its days until due
    overtime: Array  # (n,): the log of the price of overtime, over the environment's penalty
    course: Array  # (n, K, R): 1 + the log of a course's value over its pay

    @classmethod
    def of(cls, flat: Array, K: int, R: int) -> Self:
        """Splits the result of `network_outputs`."""
        waiting, overtime, course = K * R, K * R + 2 * R, K * R + 2 * R + K
        return cls(
            task=flat[:, :waiting].reshape(-1, K, R),
            waiting=flat[:, waiting : waiting + R],
            urgency=flat[:, waiting + R : overtime],
            overtime=flat[:, overtime:course].mean(1),
            course=flat[:, course:].reshape(-1, K, R),
        )


def lowest_prices(state: State, task_value: Floats) -> Floats:
    """Returns each type's (..., R) lowest price among those who are qualified, or 0 for nobody."""
    prices = np.where(state.qualified, state.service_time - task_value, np.inf)
    return np.nan_to_num(prices.min(axis=-2), posinf=0.0)


def urgency_by_due_day(num_due_days: int) -> Floats:
    """Returns the (D,) weight of `urgency`. Tasks that are due today cannot wait, and ignore it."""
    return 1 / np.arange(num_due_days).clip(1) ** 2


def as_estimates(outputs: Outputs, unit: Floats, state: State) -> Estimates:
    """Returns the estimates that the outputs stand for in a state, with its axes."""
    shape, D = state.service_time.shape, state.effects.num_due_days
    task_value = (outputs.task * unit).reshape(shape)
    premium = 1 + outputs.waiting[..., None] + outputs.urgency[..., None] * urgency_by_due_day(D)
    premium = (premium * unit[:, 0, :, None]).reshape(state.backlog.shape)
    worth = np.exp(outputs.course.clip(max=MAX_LOG).reshape(shape) - 1, dtype=np.float64)
    factor = np.exp(outputs.overtime.clip(-MAX_LOG, MAX_LOG), dtype=np.float64)
    return Estimates(
        task_value=task_value,
        course_value=worth * state.usual_capacity[..., None] * state.qualified,
        if_waiting=lowest_prices(state, task_value)[..., None] + premium,
        overtime_price=state.overtime_penalty * factor.reshape(shape[:-2]),
    )
