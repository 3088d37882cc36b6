"""A rule that turns a few coefficients into a whole preference action.

A preference action on the field ids has 200 to 450 entries, and random changes to all of them tell
a learner little. This rule weighs the estimates of `outlook.py` by coefficients instead. A learner
chooses only those, each day, from a short `summary` of the observation. With all coefficients at
zero, the rule is the myopic policy.

The constant factors make a change of 1 matter about equally in each coefficient. Changing one, or
any estimate, requires a new version of the policy file.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from techsched_gym.agents.frozen.outlook import (
    HALF_WEIGHT_DAYS,
    TINY,
    Outlook,
    Rates,
    as_observed,
    log_load,
)
from techsched_gym.model.checks import Floats

MAX_COEFFICIENT = 4.0
SUMMARY_SIZE = 7


class Coefficients(NamedTuple):
    """The rule's coefficients, in the order of a learner's action. Each is (..., 1, 1)."""

    # These decide who does a task. The first five weigh guesses at the value of its experience.
    value_as_main: Floats
    value_if_balanced: Floats
    value_as_runner_up: Floats
    value_as_substitute: Floats
    value_as_lately: Floats
    usual_load: Floats
    chance_of_overtime: Floats
    uncertainty: Floats
    thrift: Floats  # This lowers all prices, so that overtime weighs more.
    # These decide which tasks wait.
    patience: Floats
    patience_for_absent: Floats
    haste_by_team_load: Floats
    haste_by_own_load: Floats
    # These decide who goes on a course.
    course_value_if_balanced: Floats
    course_value_as_lately: Floats
    course_cost_by_team_load: Floats
    course_cost_by_own_load: Floats
    course_crowding: Floats


NUM_COEFFICIENTS = len(Coefficients._fields)


def summary(observation: Mapping[str, ArrayLike]) -> Floats:
    """Returns the learner's (..., SUMMARY_SIZE) inputs: a 1, and six figures of about ±0.3."""
    seen = as_observed(observation)
    quickest, days = seen["service_time"].min(axis=-2), seen["days_left"][..., 0]
    capacity = seen.get("usual_capacity", seen["capacity"]).sum(axis=-1) + TINY
    figures = [
        np.ones_like(days),
        0.6 * log_load((seen["demand"] * quickest).sum(axis=-1) / capacity),
        0.9 * log_load((seen["expected_demand"] * quickest).sum(axis=-1) / capacity) + 0.3,
        2.4 * (seen["capacity"] == 0).mean(axis=-1) - 0.2,
        2 * seen["fatigue"].mean(axis=-1) if "fatigue" in seen else np.zeros_like(days),
        1.2 * days / (days + HALF_WEIGHT_DAYS) - 0.7,
        np.exp(-days / 4),
    ]
    return np.stack(figures, axis=-1, dtype=np.float32).clip(-1, 1)


def rule_action(
    observation: Mapping[str, ArrayLike], rates: Rates, coefficients: ArrayLike
) -> Floats:
    """Returns the preference action for an observation and its coefficients, or for a batch."""
    outlook = Outlook(observation, rates)
    clipped = np.clip(np.asarray(coefficients, np.float64), -MAX_COEFFICIENT, MAX_COEFFICIENT)
    weights = Coefficients(*np.moveaxis(clipped, -1, 0)[..., None, None])
    parts = [_who(outlook, weights)]
    if rates.extends_action:
        fill = _fill(outlook, weights)
        parts += [np.zeros_like(fill), fill, *_courses(outlook, weights)]
    flat = [part.reshape(*part.shape[:-2], -1) for part in parts]
    return np.concatenate(flat, axis=-1, dtype=np.float32).clip(-1, 1)


def _who(outlook: Outlook, weights: Coefficients) -> Floats:
    """Prefers those whose experience is worth most, relative to who would do the task anyway."""
    as_main = outlook.value_of_task(outlook.tasks_as_main)
    value = (
        0.6 * weights.value_as_main * as_main * np.exp(-outlook.gap / 0.05)
        + 0.8 * weights.value_if_balanced * outlook.value_of_task(outlook.tasks_if_balanced)
        + 0.3 * weights.value_as_runner_up * as_main * np.exp(-outlook.gap / 0.25)
        + 0.3 * weights.value_as_substitute * outlook.value_of_task(0.15 * outlook.demand_ahead)
        + 0.3 * weights.value_as_lately * outlook.value_of_task(outlook.recent_tasks)
    )
    markup = (
        0.1 * weights.usual_load * outlook.future_weight * outlook.usual_load.clip(max=2)
        + 0.25 * weights.chance_of_overtime * outlook.chance_of_overtime
        + 0.3 * weights.uncertainty * outlook.future_weight * outlook.uncertainty
    )
    who = value / outlook.time - markup
    return who - (who * outlook.todays_shares).sum(axis=-2, keepdims=True) + 0.3 * weights.thrift


def _fill(outlook: Outlook, weights: Coefficients) -> Floats:
    """Returns how keenly to serve each type's tasks that could wait."""
    own_load = (outlook.todays_shares * outlook.open_load).sum(axis=-2, keepdims=True)
    patience = (
        0.4 * weights.patience
        + 0.7 * weights.patience_for_absent * outlook.loss_from_absence
        - 0.4 * weights.haste_by_team_load * log_load(outlook.team_load)
        - 0.2 * weights.haste_by_own_load * (log_load(own_load) - log_load(outlook.team_load))
    )
    return np.expm1(-2 * patience)


def _courses(outlook: Outlook, weights: Coefficients) -> tuple[Floats, Floats]:
    """Returns who studies, and what. Each further student of a day must promise more profit."""
    if_balanced = outlook.value_of_course(outlook.tasks_if_balanced)
    as_lately = outlook.value_of_course(outlook.recent_tasks)
    worth = (
        0.6 * weights.course_value_if_balanced * if_balanced
        + 0.25 * weights.course_value_as_lately * as_lately
    ) / outlook.usual_capacity
    team_load = log_load(outlook.team_load)
    cost = np.exp(
        weights.course_cost_by_team_load * team_load
        + 0.25 * weights.course_cost_by_own_load * (log_load(outlook.open_load) - team_load)
    )
    best = worth.max(axis=-1, keepdims=True)
    profit = best * outlook.present - cost
    share_ahead = (profit < np.swapaxes(profit, -1, -2)).mean(axis=-1, keepdims=True)
    studies = profit > 6 * np.exp(0.6 * weights.course_crowding) * share_ahead
    return studies, studies & (worth == best)
