"""What a study is: independent pieces to run, and findings to draw from their results."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from techsched_gym.benchmark.statistics import Estimate, estimate, half_width
from techsched_gym.model.checks import Floats

# A piece's fields, joined, name its file. Folders outlive releases, so a name keeps its meaning and
# its arrays for good: a piece that computes anything else needs a new name.
Piece = tuple[str | int, ...]
Parts = dict[str, list[Piece]]  # they may share pieces
Arrays = dict[str, Floats]
Results = dict[Piece, Arrays]

POSITIVE, NEGATIVE = (0.0, np.inf), (-np.inf, 0.0)
WIDEST_AGREEMENT = 0.5  # an interval's width, as a share of the single number that it agrees with
# With fewer units than this, even their whole range misses their median more than 5% of the time.
ENOUGH_UNITS = 6


@dataclass(frozen=True)
class Claim:
    """A statement of the thesis, as the range in which a number of ours should then lie."""

    text: str
    thesis: str
    ours: Estimate
    holds: tuple[float, float]
    unit: str = "%"

    @property
    def verdict(self) -> str:
        """Ours agrees if its interval is inside the range, and differs if it is wholly outside.

        A single published number is agreed with if the interval contains it and is narrow.
        """
        (low, high), ours = self.holds, self.ours
        if ours.high < low or ours.low > high:
            return "differs"
        if np.isnan(ours.low) or (ours.low == ours.high == 0 and 0 in self.holds):
            return "unclear"
        if low == high:
            agrees = ours.high - ours.low <= WIDEST_AGREEMENT * abs(low)
        else:
            agrees = low <= ours.low and ours.high <= high
        return "agrees" if agrees else "unclear"


def mean_claim(
    text: str, thesis: str, units: Floats, holds: tuple[float, float], unit: str = "%"
) -> Claim:
    """A claim about the mean of an array whose first axis has the independent units."""
    means = units.reshape(len(units), -1).mean(axis=1)
    ours = estimate(means)
    if len(means) < ENOUGH_UNITS and np.ptp(means) == 0:  # a few that tie prove no certainty
        ours = Estimate(ours.mean, np.nan, np.nan)
    return Claim(text, thesis, ours, holds, unit)


def of_the_order_of(value: float) -> tuple[float, float]:
    """Nearer to this power of ten than to the next."""
    return value / 10**0.5, value * 10**0.5


class Exhibit(NamedTuple):
    name: str  # of its file
    caption: str
    content: Figure | pd.DataFrame


@dataclass
class Findings:
    title: str
    method: list[str]  # paragraphs
    claims: list[Claim]
    exhibits: list[Exhibit]
    data: dict[str, pd.DataFrame] = field(default_factory=dict)  # written as CSV, not shown

    @classmethod
    def join(cls, title: str, method: str, sections: Iterable["Section"]) -> Self:
        """Tables of one name are joined too, with each row once."""
        whole = cls(title, [method], claims=[], exhibits=[])
        for section in sections:
            whole.method += section.method
            whole.claims += section.claims
            whole.exhibits += section.exhibits
            for name, table in section.data.items():
                whole.data[name] = pd.concat([whole.data.get(name), table]).drop_duplicates()
        return whole


@dataclass(frozen=True, kw_only=True)
class Section:
    """What one part of a study adds to its findings."""

    method: Sequence[str] = ()
    claims: Sequence[Claim] = ()
    exhibits: Sequence[Exhibit] = ()
    data: Mapping[str, pd.DataFrame] = field(default_factory=dict)


class Study(Protocol):
    name: ClassVar[str]
    # Settings that older folders do not state, with the values that those folders were run at.
    UNSTATED: ClassVar[Mapping[str, object]]

    def settings(self) -> dict[str, Any]:
        """Everything that the results depend on, as JSON."""

    def pieces(self) -> list[Piece]: ...

    def parts(self) -> Parts:
        """The sets of pieces that can be run and reported on their own, if any."""

    def run(self, piece: Any) -> Arrays:
        """Depends on nothing but the settings and the piece, which is one of `pieces()`."""

    def findings(self, results: Results) -> Findings:
        """From the results of all pieces, or of whole parts."""


def pieces_of(parts: Iterable[list[Piece]]) -> list[Piece]:
    """Each once, in order."""
    return list(dict.fromkeys(piece for part in parts for piece in part))


def finished_parts(parts: Parts, done: Iterable[Piece]) -> list[str]:
    found = set(done)
    return [name for name, pieces in parts.items() if found.issuperset(pieces)]


def gather(results: Results, key: str, *axes: Sequence[str | int] | str | int) -> Floats:
    """One array from a grid of pieces. A list gives an axis; a single value selects."""

    def below(chosen: Piece) -> Floats:
        if len(chosen) == len(axes):
            return results[chosen][key]
        axis = axes[len(chosen)]
        if isinstance(axis, str | int):
            return below((*chosen, axis))
        return np.stack([below((*chosen, value)) for value in axis])

    return below(())


def bootstrap(statistic: Callable[[Floats], float], units: Floats) -> Estimate:
    """A percentile interval for a statistic of the mean over independent units."""
    value = float(statistic(units.mean(axis=0)))
    if len(units) < ENOUGH_UNITS:
        return Estimate(value, np.nan, np.nan)
    picks = np.random.default_rng(0).integers(len(units), size=(1000, len(units)))
    values = [statistic(units[pick].mean(axis=0)) for pick in picks]
    low, high = np.percentile(values, [2.5, 97.5], method="nearest")
    return Estimate(value, float(low), float(high))


def turning_day(gaps: Floats) -> float:
    """The first day with a positive gap; one past the end if there is none."""
    return float(np.argmax(np.append(gaps, 1.0) > 0) + 1)


def peak_day(gaps: Floats) -> float:
    return float(np.argmax(gaps) + 1)


def tidy(samples: Floats, name: str, **axes: Sequence[object]) -> pd.DataFrame:
    """One row for each combination of the named axes: the mean over units, and its interval."""
    index = pd.MultiIndex.from_product([list(values) for values in axes.values()], names=list(axes))
    mean, half = samples.mean(axis=0).ravel(), half_width(samples).ravel()
    return pd.DataFrame({name: mean, "low": mean - half, "high": mean + half}, index).reset_index()
