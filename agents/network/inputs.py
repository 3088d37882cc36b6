"""The network's inputs: ratios for each cell, which is one technician and one task type.

They are formulas of the problem, such as the time that a technician would reach by doing a type's
tasks every day. None says what to do, and none has a unit. A policy file's version stands for them
and for their order.
"""

import math
from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from techsched_gym.agents.routing.route_loads import LoadModel
from techsched_gym.model.checks import Bools, Floats
from techsched_gym.model.curves import hyperbolic
from techsched_gym.model.effects import Effects
from techsched_gym.model.routing import RouteState
from techsched_gym.model.state import State

TINY = 1e-9
LIMIT = 10.0  # Inputs are clipped to this size, so that a far-off problem does no great harm.
SMALL_GAP = 0.03  # Technicians whose times differ by about this share are rivals for a task.


class Team(NamedTuple):
    """What the inputs are made from, for n episodes. Each array broadcasts to (n, K, R)."""

    curve: Callable[[Floats], Floats]  # the time of a task at some experience, when rested
    time: Floats  # today
    experience: Floats
    lasting: Floats  # the experience that is known never to fade
    recent_tasks: Floats
    uncertainty: Floats
    qualified: Bools
    present: Bools
    capacity: Floats  # on a day at work
    expected_demand: Floats
    demand: Floats
    due: Floats
    due_soon: Floats  # the tasks that could wait, each divided by the days that it could
    later_days: float | Floats
    effects: Effects
    overtime_penalty: float


def scheduling_team(seen: Mapping[str, Floats], effects: Effects, penalty: float) -> Team:
    """Returns the team of a dictionary observation, or of a batch. Only its fields are used."""
    K, R = seen["experience"].shape[-2:]

    def read(name: str, *shape: int) -> Floats:
        return np.reshape(seen[name], (-1, *shape)) if name in seen else np.zeros((1, *shape))

    capacity, demand = read("capacity", K, 1), read("demand", 1, R)
    usual = read("usual_capacity", K, 1) if "usual_capacity" in seen else capacity
    usual = np.where(usual > 0, usual, usual.mean(axis=1, keepdims=True) * (capacity == 0))
    backlog = read("backlog", 1, R, effects.num_due_days)
    return Team(
        curve=partial(hyperbolic, read("max_rate", K, R), read("learning", K, R)),
        time=read("service_time", K, R),
        experience=read("experience", K, R),
        lasting=read("initial_experience", K, R),
        recent_tasks=read("recent_tasks", K, R),
        uncertainty=read("uncertainty", K, R),
        qualified=read("qualified", K, R) > 0 if "qualified" in seen else np.ones((1, K, R), bool),
        present=capacity > 0,
        capacity=usual + TINY,
        expected_demand=read("expected_demand", 1, R),
        demand=demand,
        due=backlog[..., 0] if "backlog" in seen else demand,
        due_soon=backlog[..., 1:] @ (1 / np.arange(1, effects.num_due_days)),
        later_days=np.maximum(read("days_left", 1, 1) - 1, 0),
        effects=effects,
        overtime_penalty=penalty,
    )


def routing_team(model: LoadModel, effects: Effects) -> Team:
    """Returns the team of a routing day, or of a batch.

    Everyone works until the last is home, so a quick person's hour is worth more than a slow one's.
    Times therefore include travel and are multiplied by the person's speed, relative to the team's.
    """
    K, R = model.experience.shape[-2:]
    time = (model.service_time() + model.travel).reshape(-1, K, R)
    qualified = model.qualified.reshape(time.shape)
    usual = _mean(time, qualified, axis=1)
    speed = 1 / (_mean(time / (usual + TINY), qualified, axis=2) + ~qualified.any(2, keepdims=True))
    speed /= speed.mean(axis=1, keepdims=True)
    expected, demand = model.expected_demand.reshape(-1, 1, R), model.demand.reshape(-1, 1, R)
    makespan = (expected * _mean(speed * time, qualified, axis=1)).sum(axis=2, keepdims=True) / K

    def curve(experience: Floats) -> Floats:
        return speed * (model.service_time(experience - model.experience) + model.travel)

    nothing = np.zeros((1, 1, 1))
    return Team(
        curve=curve,
        time=speed * time,
        experience=model.experience.reshape(time.shape),
        lasting=nothing,
        recent_tasks=nothing,
        uncertainty=nothing,
        qualified=qualified,
        present=model.allowed.reshape(time.shape).sum(axis=2, keepdims=True) > 0,
        capacity=speed * makespan + TINY,
        expected_demand=expected,
        demand=demand,
        due=demand,
        due_soon=nothing,
        later_days=model.later_days.reshape(-1, 1, 1),
        effects=effects,
        overtime_penalty=0.0,
    )


def team_of(state: State | RouteState, observed: Collection[str] | None = None) -> Team:
    """Returns the team of a state, from the `observed` fields, or else from those of its id."""
    if isinstance(state, RouteState):
        return routing_team(LoadModel.of(state), state.effects)
    seen = {name: getattr(state, name) for name in (*(observed or state.observed), "qualified")}
    return scheduling_team(seen, state.effects, state.overtime_penalty)


class Practice(NamedTuple):
    """What would follow if a technician did some number of a type's tasks on every later day."""

    time: Floats  # the typical time of those tasks
    task_value: Floats  # the time that one more task today would save on them
    course_value: Floats  # the same for a course


def practice(team: Team, daily_tasks: Floats) -> Practice:
    """Returns what follows from the `daily_tasks`, with forgetting and turnover allowed for."""
    effects = team.effects
    faded = -np.expm1(-effects.fade * team.later_days)
    gain = daily_tasks * _discounted_days(team, effects.fade)
    final = team.experience + gain - faded * (team.experience - team.lasting)
    # On the hyperbolic curve, the slope at the geometric mean is the mean slope in between.
    typical = np.sqrt(team.experience * np.maximum(final, TINY))
    time = team.curve(typical)
    remembered = daily_tasks * _discounted_days(team, effects.fade + effects.turnover)
    course_value = np.zeros((1, 1, 1))
    if effects.course_gain:
        later_tasks = daily_tasks * _discounted_days(team, effects.turnover)
        course_value = later_tasks * (time - team.curve(typical + effects.course_gain))
    return Practice(time, remembered * (time - team.curve(typical + 1)), course_value)


class Inputs(NamedTuple):
    """The network's arguments for n episodes, and the unit of its outputs."""

    cells: Any  # (n, K, R, len(NAMES))
    qualified: Any  # (n, K, R): 1 or 0
    work: Any  # (n, K, R): the share of the person's day that the whole type would take
    unit: Any  # (n, 1, R): the type's shortest service time


NAMES = (
    "slower today", "rival today", "room to learn", "experience", "gained", "uncertainty",
    "rival in the long run", "task value as owner", "price as owner", "rival as owner",
    "task value as helper", "rival as helper", "task value as lately", "recent share",
    "recent work", "course value as owner", "course value as lately", "work", "task length",
    "due work", "qualified", "present", "fatigue", "recent load", "open tasks", "due tasks",
    "tasks due soon", "common type", "team's load", "team's backlog", "team's attendance",
    "days left", "forgetting", "absence", "overtime penalty", "people per type",
)  # fmt: skip


def network_inputs(team: Team, dtype: type = np.float64) -> Inputs:
    """Returns the inputs. An *owner* does all that fit in a day, and a *helper* a fifth."""
    effects, qualified, capacity = team.effects, team.qualified, team.capacity
    (n, K, R), expected = team.time.shape, team.expected_demand + TINY
    barred = np.where(qualified, 0.0, np.inf)

    def lowest(values: Floats) -> Floats:
        return np.nan_to_num((values + barred).min(axis=1, keepdims=True), posinf=1.0)

    rested = team.curve(team.experience)
    unit, floor = lowest(rested), team.curve(team.experience + 1e9)
    most = np.minimum(expected, capacity / np.sqrt(rested * floor))
    owner, helper = practice(team, most), practice(team, most / 5)
    lately = practice(team, team.recent_tasks)

    def gap(values: Floats) -> Floats:
        return (values - lowest(values)) / unit

    def rivalry(values: Floats) -> Floats:
        return 1 - np.log1p(np.maximum(gap(values), 0) / SMALL_GAP) / 2

    def share_of_team(tasks: Floats) -> Floats:
        return (tasks * unit).sum(axis=2, keepdims=True) / capacity.sum(axis=1, keepdims=True)

    work, recent_work = expected * owner.time / capacity, team.recent_tasks * rested / capacity
    named = {
        "slower today": gap(team.time) / 2,
        "rival today": rivalry(rested),
        "room to learn": np.log(rested / floor),
        "experience": np.log(team.experience / (most * (1 + team.later_days)) + 0.01) / 2 + 1,
        "gained": (team.lasting > 0) * (1 - team.lasting / team.experience),
        "uncertainty": 4 * team.uncertainty,
        "rival in the long run": rivalry(floor),
        "task value as owner": owner.task_value / unit / 2,
        "price as owner": gap(rested - owner.task_value),
        "rival as owner": rivalry(rested - owner.task_value),
        "task value as helper": helper.task_value / unit / 2,
        "rival as helper": rivalry(rested - helper.task_value),
        "task value as lately": 2 * lately.task_value / unit,
        "recent share": np.sqrt(team.recent_tasks / expected) * 2,
        "recent work": 3 * recent_work,
        "course value as owner": np.log(owner.course_value / capacity + 0.1),
        "course value as lately": np.log(lately.course_value / capacity + 0.1) / 2 + 1,
        "work": np.log(work + 0.01) + 1,
        "task length": np.log(rested / capacity) + 1,
        "due work": np.sqrt(team.due * team.time / capacity),
        "qualified": qualified - 1.0,
        "present": 2 * (team.present - 1.0),
        "fatigue": 5 * np.log(team.time / rested),
        "recent load": 2 * recent_work.sum(axis=2, keepdims=True) - 1,
        "open tasks": np.log1p(team.demand / expected) - 0.7,
        "due tasks": np.log1p(team.due / expected) - 0.5,
        "tasks due soon": np.log1p(team.due_soon / expected),
        "common type": np.log(expected / expected.mean(axis=2, keepdims=True) + 0.01),
        "team's load": 2 * np.log(share_of_team(expected) + 0.01) + 1,
        "team's backlog": np.log1p(share_of_team(team.demand)) * 2 - 1,
        "team's attendance": 5 * (team.present.mean(axis=1, keepdims=True) - 1),
        "days left": np.log1p(team.later_days) - 4,
        "forgetting": -np.expm1(-effects.fade * team.later_days),
        "absence": 10 * effects.absence,
        "overtime penalty": math.log1p(team.overtime_penalty) - 1,
        "people per type": math.log(K / R) / 2,
    }
    cells: np.ndarray = np.empty((len(NAMES), n, K, R), dtype)
    for i, name in enumerate(NAMES):
        cells[i] = named[name]
    np.clip(cells, -LIMIT, LIMIT, out=cells)
    able: np.ndarray = np.broadcast_to(qualified, (n, K, R)).astype(dtype)
    return Inputs(np.moveaxis(cells, 0, -1), able, np.minimum(work, 100).astype(dtype), unit)


def _mean(values: Floats, weights: Bools, axis: int) -> Floats:
    """Returns the mean of the chosen values along an axis, which is kept. It is 0 for none."""
    return (values * weights).sum(axis, keepdims=True) / weights.sum(axis, keepdims=True).clip(1)


def _discounted_days(team: Team, rate: float) -> Floats:
    """Returns the number of later days, if each counts less than the last by the share `rate`."""
    return -np.expm1(-max(rate, TINY) * team.later_days) / max(rate, TINY)
