"""The planner's decisions under due dates, courses or fatigue, as on the backlog id.

Each morning a fluid model of the remaining days is brought up to date. It gives the value of
experience, and each technician's shadow price, which is the extra cost of a unit of their time.
All three decisions follow from those:

- A task's price is its service time, minus the value of the experience that it gives.
- A task waits if it is expected to be cheaper later, at the shadow prices.
- A course is booked if its value exceeds its pay plus the cost of a day without that person.

If experience lasts or the curves are hidden, the planner's other two methods value experience
better. They then set the prices, and the fluid model still gives the shadow prices.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from techsched_gym.agents.day_plan import Decision, Estimates, decide
from techsched_gym.agents.planner.allocation_plan import AllocationPlan
from techsched_gym.agents.planner.backlog_settings import Settings
from techsched_gym.agents.planner.forecast import Forecast, attendance, time_lost_to_fatigue
from techsched_gym.agents.planner.target_plan import TargetPlan
from techsched_gym.agents.planner.waiting_rule import waiting_prices
from techsched_gym.model.action_parts import NO_COURSE
from techsched_gym.model.checks import Floats
from techsched_gym.model.state import State
from techsched_gym.solvers.lookahead.fluid import FluidPlan, FluidProblem, even_plan, improve
from techsched_gym.solvers.ties import is_less

# The fluid model has many local minima. It finds a good one if it starts hot and cools slowly.
# Each of these arrays has the factor on the temperature in each round.
SETTLING = np.ones(10)
ANNEALING = np.append(np.geomspace(6, 1, 200), SETTLING)
DAILY_ROUNDS, NEAR_ROUNDS = np.ones(1), 4  # These continue from yesterday's plan.
MIN_COURSES = 0.15  # A course is booked only where the fluid model plans at least this many.
# A `TargetPlan` finds better main technicians than the fluid model, by about this share of cost.
TARGET_PLAN_LEAD = 0.015

Correction = Callable[[State, FluidPlan, Estimates], Estimates]


class BacklogPlan:
    """Decides prices, waiting and courses for one episode. Ask it once a day.

    Args:
        settings: The tuned constants.
        seed: The seed of a `TargetPlan`, if one is used.
        prices: Whether prices allow for the value of experience. If not, they are service times.
        courses: Whether courses may be booked.
    """

    _plan: FluidPlan

    def __init__(self, settings: Settings, seed: int, prices: bool, courses: bool) -> None:
        self._settings, self._seed = settings, seed
        self._values_experience, self._books_courses = prices, courses
        self._other_method: AllocationPlan | TargetPlan | None = None
        self._forecast = Forecast(settings)
        self._has_plan = False

    def decide(self, state: State, correct: Correction | None = None) -> Decision:
        """Returns today's decision. A learned policy may `correct` the estimates behind it."""
        problem = self._forecast.fluid_problem(state)
        self._replan(state, problem if self._books_courses else problem._replace(course_gain=0.0))
        value = self._task_value(state)
        planned = self._plan.courses.sum(axis=0)
        is_planned = planned >= MIN_COURSES
        estimates = Estimates(
            task_value=value,
            course_value=self._settings.course_worth * self._plan.course_value * is_planned,
            if_waiting=self._prices_if_waiting(state, value, problem.overtime_price),
            overtime_price=self._overtime_price(state),
        )
        if correct:
            estimates = correct(state, self._plan, estimates)
        if not self._books_courses:
            estimates = estimates._replace(course_value=np.zeros(value.shape))
        decision = decide(state, estimates)
        for k, r in enumerate(decision.courses):
            if r != NO_COURSE:
                self._plan.courses[:, k, r] *= max(1 - 1 / planned[k, r], 0)  # One fewer remains.
        return decision

    def _replan(self, state: State, problem: FluidProblem) -> None:
        """Brings the fluid plan up to date. After a hire it also tries a new one."""
        if not self._has_plan:
            self._plan, self._has_plan = even_plan(problem), True
            self._choose_method(state, problem, improve(problem, self._plan, ANNEALING, 0))
        elif not state.tenure.all():
            fresh = even_plan(problem)
            cost = improve(problem, fresh, ANNEALING, 0)
            if is_less(cost, improve(problem, self._plan, SETTLING, 0)):
                self._plan = fresh
        improve(problem, self._plan, DAILY_ROUNDS, NEAR_ROUNDS)

    def _choose_method(self, state: State, problem: FluidProblem, cost: float) -> None:
        """Chooses what values experience in this episode, given the first fluid plan's `cost`.

        A `TargetPlan` would give the tasks to others than those who had the courses. It is
        therefore used without courses, and only if they would save little.
        """
        if state.effects.hidden or state.uncertainty.any():
            self._other_method = AllocationPlan()
        elif self._values_experience and not state.effects.forgetting:
            no_courses = problem._replace(course_gain=0.0)
            cost_without = improve(no_courses, even_plan(problem), ANNEALING, 0)
            if cost_without <= cost * (1 + TARGET_PLAN_LEAD):
                self._other_method, self._books_courses = TargetPlan(self._seed), False

    def _task_value(self, state: State) -> Floats:
        """Returns the (K, R) later cost that the experience from one task today saves."""
        if not self._values_experience:
            return np.zeros(state.service_time.shape)
        if self._other_method:
            rested = state.service_time * np.exp(-state.effects.fatigue * state.fatigue)[:, None]
            return rested - self._other_method.prices(replace(state, service_time=rested))
        return self._settings.task_worth * self._plan.task_value

    def _overtime_price(self, state: State) -> float:
        """Returns the penalty on overtime plus the cost of its fatigue, which stops rising at 1."""
        lost = time_lost_to_fatigue(state) * (1 - state.fatigue.mean())
        fatigue = self._settings.fatigue_weight * lost * (1 + self._plan.shadow_prices[0].mean())
        return self._settings.overtime_weight * (state.overtime_penalty + fatigue)

    def _prices_if_waiting(self, state: State, value: Floats, overtime_price: float) -> Floats:
        """Returns the (R, D) expected cost of a task that waits, at later days' overtime price."""
        settings, effects, time = self._settings, state.effects, state.service_time
        factor = settings.waiting_markup + self._plan.shadow_prices[0]
        soon = np.where(state.qualified, time * factor[:, None] - value, np.inf)
        on_overtime = time * (1 + overtime_price) - value
        last_resort = np.where(state.qualified, on_overtime, on_overtime.max()).min(axis=0)
        room = min(settings.room, 1.0) * attendance(state, effects.num_due_days)
        return waiting_prices(soon, room, last_resort, effects.waiting_cost)
