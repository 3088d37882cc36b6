"""What real workforces do beyond the thesis's model. docs/model.md defines each effect."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from techsched_gym.model import checks
from techsched_gym.model.checks import Floats

MAX_NOISE = 3.0
MAX_GAIN = 1e3  # of experience, from one task


@dataclass(frozen=True)
class Effects:
    """Each is off by default. Policies may know these numbers, but none of the draws."""

    forgetting: float | None = None  # half-life of gained experience, in days; None, 0, inf: off
    transfer: ArrayLike = 0.0  # what a task of the row's type adds to the column's experience
    peer_learning: float = 0.0  # what a colleague's task adds, for each technician present
    absence: float = 0.0  # share of days away
    absence_days: float = 4.0  # mean length of a spell
    turnover: float = 0.0  # chance of leaving, each night
    overtime: str = "least"  # or "priced"
    noise: float = 0.0  # standard deviation of a job's log duration
    hidden: bool = False  # policies see estimates in place of the curves

    def __post_init__(self) -> None:
        checks.option("overtime", self.overtime, ("least", "priced"))
        if not isinstance(self.hidden, bool | np.bool_):
            raise ValueError(f"hidden must be True or False, got {self.hidden!r}")
        remembers = self.forgetting is None or self.forgetting == math.inf
        checked = {
            "forgetting": None
            if remembers
            else checks.number("forgetting", self.forgetting) or None,
            "transfer": _checked_transfer(self.transfer),
            "peer_learning": checks.number("peer_learning", self.peer_learning, high=MAX_GAIN),
            "absence": checks.number("absence", self.absence, high=1.0),
            "absence_days": checks.number("absence_days", self.absence_days, 1.0, checks.LARGEST),
            "turnover": checks.number("turnover", self.turnover, high=1.0),
            "noise": checks.number("noise", self.noise, high=MAX_NOISE),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.absence > (most := self.absence_days / (self.absence_days + 1)):
            raise ValueError(
                f"absence can be at most {most:.3g} in spells of {self.absence_days:g} days, since "
                f"a day at work lies between two spells; got {self.absence:g}. Raise absence_days"
            )

    @property
    def priced(self) -> bool:
        return self.overtime == "priced"

    @property
    def fade(self) -> float:
        """The share of gained experience that is lost in a night."""
        return 1 - 2 ** (-1 / self.forgetting) if self.forgetting else 0.0

    @property
    def scatter(self) -> float:
        """A job's standard deviation over its mean duration."""
        return math.sqrt(math.expm1(self.noise**2))

    @property
    def chance_of_return(self) -> float:
        """That someone who is away today is back tomorrow."""
        return 1 / self.absence_days

    @property
    def chance_of_falling_absent(self) -> float:
        """That someone who is here today is away tomorrow."""
        return self.chance_of_return * self.absence / (1 - self.absence)

    @property
    def spills_over(self) -> bool:
        """Whether experience also comes from other types or other people."""
        return bool(self.peer_learning) or bool(np.any(self.transfer))

    def transfer_table(self, num_task_types: int) -> Floats:
        """(R, R), with zeros on the diagonal."""
        shape, given = (num_task_types, num_task_types), np.asarray(self.transfer)
        table = checks.floats("transfer", given if given.ndim else np.full(shape, given), shape)
        np.fill_diagonal(table, 0.0)
        return table


def _checked_transfer(value: ArrayLike) -> float | tuple[tuple[float, ...], ...]:
    table = checks.numeric("transfer", value)
    if table.ndim == 0:
        return checks.number("transfer", table, high=MAX_GAIN)
    table = checks.floats("transfer", table, (len(table), len(table)), high=MAX_GAIN)
    if not np.isin(table.diagonal(), (0, 1)).all():
        raise ValueError("a task always adds 1 to its own type: transfer's diagonal must be 0 or 1")
    return tuple(map(tuple, table.tolist()))
