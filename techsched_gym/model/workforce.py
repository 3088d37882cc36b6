"""Who the technicians are: a learning curve and some experience for each task type."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, Self

import numpy as np

from techsched_gym.model import checks
from techsched_gym.model.checks import Bools, Floats
from techsched_gym.model.curves import de_jong, hyperbolic
from techsched_gym.model.defaults import NUM_TASK_TYPES, NUM_TECHNICIANS

# Table 3.1, in natural logs of (max_rate, experience, learning).
LOG_MEAN = np.array([1.448, 1.963, 2.0446])
LOG_COVARIANCE = np.array(
    [[0.0045, 0.0167, 0.0191], [0.0167, 0.4621, 0.2443], [0.0191, 0.2443, 0.1905]]
)
_LOG_FACTOR = np.linalg.cholesky(LOG_COVARIANCE)
# The same in the order of a `Workforce`'s traits: (max_rate, learning, experience).
_TRAITS = [0, 2, 1]
LOG_MEAN_TRAITS = LOG_MEAN[_TRAITS]
LOG_COVARIANCE_TRAITS = LOG_COVARIANCE[np.ix_(_TRAITS, _TRAITS)]


@dataclass(frozen=True, eq=False, kw_only=True)
class _Roster:
    """What the workforces of both curves share: checks, names and qualifications."""

    qualified: Bools = field(default=None, repr=False)  # type: ignore[arg-type]
    technicians: Sequence[str] = ()
    task_types: Sequence[str] = ()

    # Each (K, R) parameter of the curve, with its least value.
    parameters: ClassVar[dict[str, float]]

    def __post_init__(self) -> None:
        shape: tuple[Any, Any] = (None, None)
        checked: dict[str, Any] = {}
        for name, low in self.parameters.items():
            checked[name] = checks.floats(name, getattr(self, name), shape, low, checks.LARGEST)
            shape = checked[name].shape
        checks.integer("the number of technicians", shape[0], 1, checks.MAX_TECHNICIANS)
        checks.integer("the number of task types", shape[1], 1, checks.MAX_TASK_TYPES)
        checked["qualified"] = checks.mask("qualified", self.qualified, shape)
        for name, array in checked.items():
            array.flags.writeable = False
            object.__setattr__(self, name, array)
        for name, length in zip(("technicians", "task_types"), shape, strict=True):
            names = tuple(map(str, getattr(self, name))) or tuple(map(str, range(length)))
            if len(names) != length or len(set(names)) != length:
                raise ValueError(f"{name} must hold {length} different names, got {names}")
            object.__setattr__(self, name, names)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and all(
            np.array_equal(getattr(self, f.name), getattr(other, f.name)) for f in fields(self)
        )

    @property
    def num_technicians(self) -> int:
        return len(self.technicians)

    @property
    def num_task_types(self) -> int:
        return len(self.task_types)


@dataclass(frozen=True, eq=False)
class Workforce(_Roster):
    """Technicians on the hyperbolic curve (3.1): time = (q + L) / (D q).

    The keywords `technicians` and `task_types` give names. Where the (K, R) mask `qualified` is
    false, the technician is never given the type.
    """

    max_rate: Floats  # (K, R), D: tasks per unit of time after unlimited practice
    learning: Floats  # (K, R), L: the experience at which half that rate is reached
    experience: Floats  # (K, R), I: tasks done so far

    parameters: ClassVar = {
        "max_rate": checks.SMALLEST,
        "learning": 0.0,
        "experience": checks.SMALLEST,
    }

    def service_time(self, experience: Floats | None = None) -> Floats:
        """(K, R) time per task, at the workforce's own experience by default."""
        experience = self.experience if experience is None else experience
        return hyperbolic(self.max_rate, self.learning, experience)

    @property
    def traits(self) -> Floats:
        """(3, K, R): max_rate, learning and experience."""
        return np.stack([self.max_rate, self.learning, self.experience])

    def redrawn(self, traits: Floats) -> Self:
        """The same posts with (3, K, R) traits of our own drawing, which need no checks."""
        other = copy.copy(self)
        for name, array in zip(self.parameters, checks.frozen(traits), strict=True):
            object.__setattr__(other, name, array)
        return other


@dataclass(frozen=True, eq=False)
class DeJongWorkforce(_Roster):
    """Technicians on De Jong's curve (2.5): time = D + d0 q^-L. Keywords as for `Workforce`."""

    min_time: Floats  # (K, R), D: the part of a task that practice does not shorten
    novice_time: Floats  # (K, R), d0: the other part, at experience 1
    learning: Floats  # (K, R), L
    experience: Floats  # (K, R), q

    parameters: ClassVar = {
        "min_time": 0.0,
        "novice_time": 0.0,
        "learning": 0.0,
        "experience": 1.0,
    }

    def service_time(self, experience: Floats | None = None) -> Floats:
        """(K, R) time per task, at the workforce's own experience by default."""
        experience = self.experience if experience is None else experience
        return de_jong(self.min_time, self.novice_time, self.learning, experience)


def draw_traits(rng: np.random.Generator, num_technicians: int, num_task_types: int) -> Floats:
    """(3, K, R) draws from Table 3.1: max_rate, learning and experience."""
    logs = LOG_MEAN + rng.standard_normal((num_technicians, num_task_types, 3)) @ _LOG_FACTOR.T
    return np.exp(logs).transpose(2, 0, 1)[_TRAITS]


def sample_workforce(
    num_technicians: int = NUM_TECHNICIANS,
    num_task_types: int = NUM_TASK_TYPES,
    seed: int | np.random.Generator | None = 0,
    *,
    per_task_type: bool = True,
) -> Workforce:
    """A workforce from Table 3.1. Without `per_task_type`, one draw serves all of a row."""
    checks.integer("num_technicians", num_technicians, 1, checks.MAX_TECHNICIANS)
    checks.integer("num_task_types", num_task_types, 1, checks.MAX_TASK_TYPES)
    if not isinstance(seed, np.random.Generator | None):
        checks.integer("seed", seed, 0)
    columns = num_task_types if per_task_type else 1
    traits = draw_traits(np.random.default_rng(seed), num_technicians, columns)
    return Workforce(*np.broadcast_to(traits, (3, num_technicians, num_task_types)))
