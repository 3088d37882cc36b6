"""The state of a scheduling episode, which is all that an agent may know on a given morning."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from techsched_gym.model.checks import Bools, Floats
from techsched_gym.model.defaults import OVERTIME_PENALTY
from techsched_gym.model.effects import Effects
from techsched_gym.model.observation import FIELDS, observed_fields
from techsched_gym.model.staffing import may_work

# A field with this default is filled in from the other fields, as it would be on a first day.
_DERIVED: Any = None


@lru_cache(8)
def _no_covariance(cells: tuple[int, ...]) -> Floats:
    return np.broadcast_to(0.0, (*cells, 3, 3))


@dataclass(frozen=True, eq=False)
class State:
    """A read-only float64 snapshot of today, which holds nothing about future demand or events.

    An environment provides it as `env.unwrapped.state`. K is the number of technicians, and R the
    number of task types. If the curves are hidden, the curves and service times are estimates.

    An agent that sets `batched = True` gets several episodes, all on the same day, in one state.
    The arrays then have one more axis in front, with four exceptions: `expected_demand` has that
    axis only under drift, `capacity` only under absence, and `qualified` and `usual_capacity` do
    not have it. Each of the four also has it if reset options made it differ between episodes.

    Attributes:
        experience: (K, R) the experience of each technician in each task type.
        service_time: (K, R) the time that one task takes today, fatigue included.
        max_rate: (K, R) the tasks per unit of time after unlimited practice.
        learning: (K, R) the experience at which half of `max_rate` is reached.
        demand: (R,) today's number of tasks of each type, including those that could wait.
        expected_demand: (R,) the mean number of new tasks in a day, as far as it is known today.
        capacity: (K,) today's working time, which is 0 for a technician who is away.
        qualified: (K, R) whether the technician may be given the task type.
        day: Today's number, which is 1 on the first day.
        days_left: The number of days that remain, including today.
        usual_capacity: (K,) the working time on a day when the technician is present.
        initial_experience: (K, R) the experience from hiring and courses, which is never forgotten.
        tenure: (K,) the number of days since the technician was hired.
        recent_tasks: (K, R) an exponential moving average of the tasks done per day.
        uncertainty: (K, R) the relative standard error of `service_time`.
        observed_time: (K, R) the mean duration of yesterday's jobs, or 0 if there was none.
        effects: The settings of the optional effects, such as forgetting and absence.
        overtime_penalty: The extra cost of one unit of overtime.
        observed: The keys of the environment's observation.
        backlog: (R, D) the open tasks, by the days until they are due. Column 0 is due today.
        fatigue: (K,) each technician's fatigue f, from 0 to 1.
        has_own_curve: Whether service times come from a subclass of `Workforce`, so that the
            hyperbolic formula does not give them.
        curve_covariance: (K, R, 3, 3) the belief's covariance of the logarithms of `max_rate`,
            `learning` and the experience at hiring, in that order. It is zero unless the curves are
            hidden.

    Examples:
        >>> from techsched_gym.envs.scheduling import TechSchedEnv
        >>> env = TechSchedEnv(num_technicians=3, horizon=10)
        >>> _ = env.reset(seed=0)
        >>> env.state.day, env.state.days_left, env.state.service_time.shape
        (1, 10, (3, 5))
    """

    experience: Floats
    service_time: Floats
    max_rate: Floats
    learning: Floats
    demand: Floats
    expected_demand: Floats
    capacity: Floats
    qualified: Bools
    day: int
    days_left: int
    usual_capacity: Floats = _DERIVED
    initial_experience: Floats = _DERIVED
    tenure: Floats = _DERIVED
    recent_tasks: Floats = _DERIVED
    uncertainty: Floats = _DERIVED
    observed_time: Floats = _DERIVED
    effects: Effects = field(default_factory=Effects)
    overtime_penalty: float = OVERTIME_PENALTY
    observed: tuple[str, ...] = observed_fields()
    backlog: Floats = _DERIVED
    fatigue: Floats = _DERIVED
    has_own_curve: bool = False
    curve_covariance: Floats = _DERIVED

    def __post_init__(self) -> None:
        copied = {
            "usual_capacity": self.capacity,
            "initial_experience": self.experience,
            "backlog": np.asarray(self.demand)[..., None],
        }
        for name in FIELDS:
            if getattr(self, name) is None:
                value = copied[name] if name in copied else np.zeros(self._shape(name))
                object.__setattr__(self, name, value)
        if self.curve_covariance is None:
            object.__setattr__(self, "curve_covariance", _no_covariance(self.experience.shape))

    def _shape(self, name: str) -> tuple[int, ...]:
        *episodes, num_technicians, num_task_types = self.experience.shape
        due_days = self.effects.num_due_days
        return (*episodes, *FIELDS[name].shape(num_technicians, num_task_types, due_days))

    @property
    def present(self) -> Bools:
        """A (K,) mask of the technicians who are not away today."""
        return (self.capacity > 0) | (self.usual_capacity == 0)

    @property
    def allowed(self) -> Bools:
        """A (K, R) mask of which technician may be given which task type today."""
        present = self.present
        return self.qualified if present.all() else may_work(self.qualified, present)

    @property
    def due(self) -> Floats:
        """The (R,) number of tasks of each type that must be served today."""
        return self.backlog[..., 0]

    @property
    def may_study(self) -> Bools:
        """A (K,) mask of the technicians who may spend today on a course."""
        return np.full(self.fatigue.shape, self.present & (self.effects.course_gain > 0))

    def action_masks(self, choices: int) -> Bools:
        """Returns which numbers of tasks each technician may be given of each type today.

        Args:
            choices: How many values each entry of the counts action has, starting from 0.

        Returns:
            A flat mask of length `K * R * choices`, in the layout that maskable policies expect.
                If the action has courses, `R + 1` entries for each technician follow: no course,
                and a course in each type.
        """
        max_tasks = np.where(self.allowed, self.demand[..., None, :], 0)
        masks = [np.arange(choices) <= max_tasks[..., None]]
        if self.effects.extends_action:
            masks.append(np.insert(self.may_study[..., None] & self.qualified, 0, True, axis=-1))
        return np.concatenate([mask.reshape(*max_tasks.shape[:-2], -1) for mask in masks], axis=-1)

    def observation(self) -> dict[str, NDArray[np.float32]]:
        """Returns today's dictionary observation, with a float32 array for each observed key."""
        return {
            name: np.full(self._shape(name), getattr(self, name), np.float32)
            for name in self.observed
        }
