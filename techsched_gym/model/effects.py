"""Optional behaviour of real workforces that the thesis's model leaves out.

docs/model.md defines each effect.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from techsched_gym.model import checks
from techsched_gym.model.checks import Floats

MAX_NOISE = 3.0
MAX_GAIN = 1e3  # The most experience that one task can add by transfer or peer learning.
MAX_DUE_DAYS = 366
MAX_FATIGUE, MAX_LEARNING_SCALE = 10.0, 1e3
FATIGUE_KEPT = 0.7  # The share of fatigue that is left after a night.


@dataclass(frozen=True)
class Effects:
    """Holds the settings of the optional effects, all of which are off by default.

    The environments take these arguments as keywords. A policy may read them from `state.effects`,
    but it never sees the random draws that they lead to.

    Args:
        forgetting: The half-life of gained experience, in days. `None`, 0 and infinity all turn
            forgetting off.
        transfer: The experience that a task of one type adds to each other type. It is one number,
            or an (R, R) table from the row's type to the column's.
        peer_learning: The experience that a colleague's task adds, in that type, to each technician
            who is present.
        absence: The share of days on which a technician is away.
        absence_days: The mean length of a spell of absence, in days.
        turnover: The probability, each night, that a technician leaves and is replaced.
        overtime: With `"least"`, a day's plan first minimises overtime and then cost. With
            `"priced"`, it minimises cost plus `overtime_penalty` times overtime.
        noise: The standard deviation of the logarithm of a job's duration.
        hidden: Whether policies see estimates in place of the true learning curves.
        due_days: The probability that a new task may wait 0, 1, 2, ... days. With `None`, every
            task is served on the day that it arrives.
        waiting_cost: The cost of one task waiting for one night.
        course_gain: The experience, never forgotten, that a day's course adds in one type. With 0
            there are no courses.
        fatigue: Service times are multiplied by `exp(fatigue * f)`. Each night, a technician's f
            becomes `min(1, 0.7 * f + overtime / usual capacity)`.
        learning_scale: Drawn curves have their `learning` multiplied by this, and their initial
            experience by its square root. A workforce that is given stays as it is.

    Raises:
        ValueError: If a value is out of range, or `absence` is too high for spells that short.

    Examples:
        >>> from techsched_gym.model.effects import Effects
        >>> Effects(forgetting=1).fade
        0.5
    """

    forgetting: float | None = None
    transfer: ArrayLike = 0.0
    peer_learning: float = 0.0
    absence: float = 0.0
    absence_days: float = 4.0
    turnover: float = 0.0
    overtime: str = "least"
    noise: float = 0.0
    hidden: bool = False
    due_days: Sequence[float] | None = None
    waiting_cost: float = 0.0
    course_gain: float = 0.0
    fatigue: float = 0.0
    learning_scale: float = 1.0

    def __post_init__(self) -> None:
        checks.option("overtime", self.overtime, ("least", "priced"))
        if not isinstance(self.hidden, bool | np.bool_):
            raise ValueError(f"hidden must be True or False, got {self.hidden!r}")
        half_life = 0 if self.forgetting is None or self.forgetting == math.inf else self.forgetting
        checked = {
            "forgetting": checks.number("forgetting", half_life) or None,
            "transfer": _checked_transfer(self.transfer),
            "peer_learning": checks.number("peer_learning", self.peer_learning, high=MAX_GAIN),
            "absence": checks.number("absence", self.absence, high=1.0),
            "absence_days": checks.number("absence_days", self.absence_days, 1.0, checks.LARGEST),
            "turnover": checks.number("turnover", self.turnover, high=1.0),
            "noise": checks.number("noise", self.noise, high=MAX_NOISE),
            "due_days": None if self.due_days is None else _checked_due_days(self.due_days),
            "waiting_cost": checks.number("waiting_cost", self.waiting_cost, high=checks.LARGEST),
            "course_gain": checks.number("course_gain", self.course_gain, high=checks.LARGEST),
            "fatigue": checks.number("fatigue", self.fatigue, high=MAX_FATIGUE),
            "learning_scale": checks.number(
                "learning_scale", self.learning_scale, 1 / MAX_LEARNING_SCALE, MAX_LEARNING_SCALE
            ),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.absence > (most := self.absence_days / (self.absence_days + 1)):
            raise ValueError(
                f"absence can be at most {most:.3g} in spells of {self.absence_days:g} days, since "
                f"a day at work lies between two spells; got {self.absence:g}. Raise absence_days"
            )

    def refuse_all_but(self, allowed: Collection[str], user: str) -> None:
        """Raises ValueError, which names the `user`, if an effect is on that is not `allowed`."""
        for field in fields(self):
            if field.name not in allowed and getattr(self, field.name) != field.default:
                raise ValueError(f"{user} does not allow for the effect {field.name}")

    @property
    def priced(self) -> bool:
        """Whether a plan may choose overtime and pay the penalty for it."""
        return self.overtime == "priced"

    @property
    def extends_action(self) -> bool:
        """Whether an action also says which tasks wait and who goes on a course."""
        return self.due_days is not None or self.course_gain > 0

    @property
    def has_backlog(self) -> bool:
        """Whether due dates, courses or fatigue are on. Any of them adds to the observation."""
        return self.extends_action or self.fatigue > 0

    @property
    def num_due_days(self) -> int:
        """The number of days, including today, on which a task can be due."""
        return len(self.due_days or (1,))

    @property
    def fade(self) -> float:
        """The share of gained experience that is lost in a night."""
        return 1 - 2 ** (-1 / self.forgetting) if self.forgetting else 0.0

    @property
    def scatter(self) -> float:
        """The standard deviation of a job's duration, divided by its mean."""
        return math.sqrt(math.expm1(self.noise**2))

    @property
    def chance_of_return(self) -> float:
        """The probability that a technician who is away today is back tomorrow."""
        return 1 / self.absence_days

    @property
    def chance_of_falling_absent(self) -> float:
        """The probability that a technician who is present today is away tomorrow."""
        return self.chance_of_return * self.absence / (1 - self.absence)

    @property
    def spills_over(self) -> bool:
        """Whether experience also comes from other types or other people."""
        return bool(self.peer_learning) or bool(np.any(self.transfer))

    def transfer_table(self, num_task_types: int) -> Floats:
        """Returns `transfer` as a square table for `num_task_types` types, with a zero diagonal."""
        shape, given = (num_task_types, num_task_types), np.asarray(self.transfer)
        table = checks.floats("transfer", given if given.ndim else np.full(shape, given), shape)
        np.fill_diagonal(table, 0.0)
        return table


def _checked_due_days(value: Sequence[float]) -> tuple[float, ...]:
    """Checks `due_days`, and returns it as a tuple, which is hashable."""
    chances = checks.floats("due_days", value, (None,))
    checks.integer("the length of due_days", len(chances), 1, MAX_DUE_DAYS)
    if abs(chances.sum() - 1) > 1e-6:
        raise ValueError(
            "due_days holds the chances that a task may wait 0, 1, 2, ... days, so it must add up "
            f"to 1, got {chances.sum():g}"
        )
    return tuple(chances.tolist())


def _checked_transfer(value: ArrayLike) -> float | tuple[tuple[float, ...], ...]:
    """Checks `transfer`, and returns it as a number or as nested tuples, which are hashable."""
    table = checks.numeric("transfer", value)
    if table.ndim == 0:
        return checks.number("transfer", table, high=MAX_GAIN)
    table = checks.floats("transfer", table, (len(table), len(table)), high=MAX_GAIN)
    if not np.isin(table.diagonal(), (0, 1)).all():
        raise ValueError("a task always adds 1 to its own type: transfer's diagonal must be 0 or 1")
    return tuple(map(tuple, table.tolist()))


def task_values(slopes: Floats, effects: Effects) -> Floats:
    """Returns a task's (..., K, R) value, from that of a unit of experience in each cell.

    A task also teaches the technician's other types, and their colleagues, if those effects are on.
    """
    if not effects.spills_over:
        return slopes
    colleagues = slopes.sum(axis=-2, keepdims=True) - slopes
    other_types = slopes @ effects.transfer_table(slopes.shape[-1]).T
    return slopes + other_types + effects.peer_learning * colleagues
