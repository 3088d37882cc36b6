"""The planner's forecast of demand and attendance, which it turns into a fluid model."""

import math

import numpy as np

from techsched_gym.agents.planner.allocation_plan import (
    HALF_WEIGHT_DAYS,
    REVERSION,
    TINY,
    UNCERTAINTY_SURCHARGE,
)
from techsched_gym.agents.planner.backlog_settings import Settings
from techsched_gym.model.checks import Floats
from techsched_gym.model.effects import FATIGUE_KEPT
from techsched_gym.model.state import State
from techsched_gym.solvers.lookahead.fluid import FluidProblem

# The periods after the first get these shares of the remaining days. Far ones can be coarse.
LATER_PERIODS = 1.7 ** np.arange(7) / (1.7 ** np.arange(7)).sum()
IS_NEAR = np.arange(1 + len(LATER_PERIODS)) == 0
REVERSION_DAYS = 30.0  # In this many days, the mix of types makes half of its move back.
SURGE_KEPT = 0.75  # This share of a surge in demand is expected to be left after a day.


class Forecast:
    """Remembers the mean demand of one episode so far. Ask it once a day."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._days_seen = 0

    def fluid_problem(self, state: State) -> FluidProblem:
        """Returns the rest of the episode, with the open tasks as part of the first period."""
        settings, effects = self._settings, state.effects
        mean_wait = sum(days * chance for days, chance in enumerate(effects.due_days or ()))
        near = min(1 + mean_wait, state.days_left)
        later = max(state.days_left - near, TINY)
        days = np.append(near, later * LATER_PERIODS)
        demand = self._demand_ahead(state.expected_demand, days.cumsum() - days / 2)
        demand[0] += (state.demand - demand[0]) / near
        present = attendance(state, math.ceil(near)).mean(axis=1)
        capacity = state.usual_capacity * np.where(IS_NEAR[:, None], present, 1 - effects.absence)
        carried = settings.carry_over * min(mean_wait, later) / near
        day_length = np.maximum(capacity.mean(axis=1), state.service_time.min())
        transfer = effects.transfer_table(demand.shape[1]) if effects.spills_over else None
        return FluidProblem(
            max_rate=state.max_rate * np.exp(-UNCERTAINTY_SURCHARGE * _weighted_uncertainty(state)),
            learning=state.learning.copy(),
            lasting=state.initial_experience.copy(),
            gained=state.experience - state.initial_experience,
            qualified=state.qualified.copy(),
            pay=state.usual_capacity.copy(),
            days=days,
            demand=demand,
            capacity=capacity * (settings.full_load + IS_NEAR * carried)[:, None],
            spread=day_length * settings.load_spread,
            temperature=np.where(IS_NEAR, settings.near_temperature, settings.temperature),
            transfer=np.zeros((0, 0)) if transfer is None else transfer,
            peer_learning=effects.peer_learning,
            fade=effects.fade,
            turnover=effects.turnover,
            course_gain=effects.course_gain,
            overtime_price=state.overtime_penalty + time_lost_to_fatigue(state),
            cover=settings.cover * effects.absence,
        )

    def _demand_ahead(self, expected: Floats, days_ahead: Floats) -> Floats:
        """Records today's (R,) expected demand, and returns the (P, R) demand so many days ahead.

        The volume soon returns to its mean so far. The mix of types returns slowly, and in part.
        """
        volume = expected.sum()
        mix = expected / (volume + TINY)
        if not self._days_seen:
            self._mean_volume, self._mean_mix = volume, mix
        self._days_seen += 1
        self._mean_volume += (volume - self._mean_volume) / self._days_seen
        known = np.where(self._mean_mix > 0, self._mean_mix, mix)  # A type may be new.
        self._mean_mix = known + (mix - known) / self._days_seen
        ahead = days_ahead[:, None]
        surge = (volume - self._mean_volume) * SURGE_KEPT**ahead
        reversion = REVERSION * ahead / (ahead + REVERSION_DAYS)
        return (self._mean_volume + surge) * (mix + reversion * (self._mean_mix - mix))


def attendance(state: State, days: int) -> Floats:
    """Returns the (K, days) probability that each technician is present, from today on."""
    effects, usual = state.effects, 1 - state.effects.absence
    persistence = 1 - effects.chance_of_return - effects.chance_of_falling_absent
    return usual + (state.present - usual)[:, None] * persistence ** np.arange(days)


def time_lost_to_fatigue(state: State) -> float:
    """Returns the time that a unit of overtime adds to a technician's later days, if they are full.

    It raises fatigue by 1 / capacity, which slows a capacity's worth of work a day until it fades.
    """
    return state.effects.fatigue / (1 - FATIGUE_KEPT)


def _weighted_uncertainty(state: State) -> Floats:
    """Returns the (K, R) uncertainty of hidden curves, which matters less as the end nears.

    People who have not tried a type look alike, and the fluid model would let rounding errors
    choose among them. So each cell's uncertainty has a fixed weight of its own.
    """
    uncertainty = state.uncertainty.clip(max=1.0)
    if uncertainty.any():
        uncertainty *= np.random.default_rng(0).uniform(0.8, 1.2, uncertainty.shape)
    return uncertainty * state.days_left / (state.days_left + HALF_WEIGHT_DAYS)
