"""The planner, a policy that decides who should become quick at what, and needs no training."""

from techsched_gym.agents.base import PricedAgent
from techsched_gym.agents.day_plan import Decision
from techsched_gym.agents.memo import MorningMemo
from techsched_gym.agents.planner.allocation_plan import AllocationPlan
from techsched_gym.agents.planner.backlog_plan import BacklogPlan, Correction
from techsched_gym.agents.planner.backlog_settings import Settings
from techsched_gym.agents.planner.target_plan import TargetPlan
from techsched_gym.model.checks import Floats, Ints
from techsched_gym.model.state import State


class PlannerAgent(PricedAgent):
    """Prices each task at its service time, minus the time that its experience will save later.

    If experience lasts and the curves are known, it pays to search for the best main technician of
    each task type, which `TargetPlan` does. Otherwise such a plan is soon out of date, so
    `AllocationPlan` makes a less rigid one each day. Under due dates, courses or fatigue,
    `BacklogPlan` sets the prices, and also decides which tasks wait and who goes on a course.

    Args:
        seed: The seed of the future days that it samples.
        solver: The solver of each day's plan, `"auto"` or `"pulp"`.
        prices: With `False`, a task's price is its service time, as for the myopic policy.
        waiting: With `False`, tasks wait by the myopic policy's rule.
        courses: With `False`, it books no course.

    Attributes:
        settings: The tuned constants that it uses under due dates, courses or fatigue.

    Raises:
        ValueError: If the solver is unknown, or one of the last three options is not a bool.
    """

    batched = False
    assumes_curve = True
    settings = Settings()
    _correction: Correction | None = None

    def __init__(
        self,
        seed: int = 0,
        solver: str = "auto",
        *,
        prices: bool = True,
        waiting: bool = True,
        courses: bool = True,
    ) -> None:
        super().__init__(solver)
        for name, value in {"prices": prices, "waiting": waiting, "courses": courses}.items():
            if value not in (True, False):
                raise ValueError(f"{name} must be True or False, got {value!r}")
        self._seed = seed
        self._sets_prices, self._decides_waiting, self._books_courses = prices, waiting, courses
        self._forget()

    def reset(self, state: State) -> None:
        self._forget()

    def _forget(self) -> None:
        self._plan: AllocationPlan | TargetPlan | None = None
        self._backlog_plan: BacklogPlan | None = None
        self._planned_prices = MorningMemo(self._plan_prices)
        self.todays_decision = MorningMemo(self._decide)

    def scatter(self, state: State) -> float:
        return state.effects.scatter

    def prices(self, state: State) -> Floats:
        if not self._sets_prices:
            return state.service_time
        if state.effects.has_backlog:
            return self.todays_decision(state).prices.copy()
        return self._planned_prices(state).copy()

    def _plan_prices(self, state: State) -> Floats:
        if self._plan is None:
            uncertain = state.effects.hidden or state.uncertainty.any()
            daily = state.effects.forgetting or uncertain
            self._plan = AllocationPlan() if daily else TargetPlan(self._seed)
        return self._plan.prices(state)

    def timing(self, state: State) -> tuple[Floats, float | Floats]:
        if state.effects.due_days and self._decides_waiting:
            return self.todays_decision(state).served, -1.0
        return super().timing(state)

    def courses(self, state: State) -> Ints | None:
        if state.effects.course_gain and self._books_courses:
            return self.todays_decision(state).courses.copy()
        return None

    def _decide(self, state: State) -> Decision:
        if self._backlog_plan is None:
            self._backlog_plan = BacklogPlan(
                self.settings, self._seed, self._sets_prices, self._books_courses
            )
        return self._backlog_plan.decide(state, self._correction)


class ToldPlanner(PlannerAgent):
    """The agent "planner-told": the planner, to which a comparison shows the true curves."""

    def reset(self, state: State) -> None:
        if state.effects.hidden:
            raise ValueError(
                "planner-told sees what the environment hides, so it cannot be recorded or be a "
                "policy; only a comparison can run it"
            )
        super().reset(state)
