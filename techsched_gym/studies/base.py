"""What a study is: independent pieces to run, and findings to draw from their results."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from techsched_gym.benchmark.statistics import Estimate, half_width
from techsched_gym.model.checks import Floats

Piece = tuple[str | int, ...]  # its parts, joined, name its file
Arrays = dict[str, Floats]
Results = dict[Piece, Arrays]

POSITIVE, NEGATIVE = (0.0, np.inf), (-np.inf, 0.0)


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

        A single published number is agreed with if the interval contains it.
        """
        (low, high), ours = self.holds, self.ours
        if ours.high < low or ours.low > high:
            return "differs"
        if np.isnan(ours.low) or (ours.low == ours.high == 0 and 0 in self.holds):
            return "unclear"
        return "agrees" if low == high or low <= ours.low <= ours.high <= high else "unclear"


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


class Study(Protocol):
    name: ClassVar[str]

    def settings(self) -> dict[str, Any]:
        """Everything that the results depend on, as JSON."""

    def pieces(self) -> list[Piece]: ...

    def run(self, piece: Piece) -> Arrays:
        """Depends on nothing but the settings and the piece."""

    def findings(self, results: Results) -> Findings: ...


def gather(results: Results, key: str, *axes: Sequence[str | int] | str | int) -> Floats:
    """One array from a grid of pieces. A list gives an axis; a single value selects."""
    if not axes:
        return results[()][key]
    first, *rest = axes

    def below(value: str | int) -> Floats:
        return gather({p[1:]: a for p, a in results.items() if p[0] == value}, key, *rest)

    return below(first) if isinstance(first, str | int) else np.stack([below(v) for v in first])


def bootstrap(statistic: Callable[[Floats], float], units: Floats) -> Estimate:
    """A percentile interval for a statistic of the mean over independent units."""
    value = float(statistic(units.mean(axis=0)))
    if len(units) < 2:
        return Estimate(value, np.nan, np.nan)
    picks = np.random.default_rng(0).integers(len(units), size=(1000, len(units)))
    values = [statistic(units[pick].mean(axis=0)) for pick in picks]
    return Estimate(value, *np.percentile(values, [2.5, 97.5], method="nearest").tolist())


def turning_day(gaps: Floats) -> float:
    """The first day with a positive gap; one past the end if there is none."""
    return float(np.argmax(np.append(gaps, 1.0) > 0) + 1)


def tidy(samples: Floats, name: str, **axes: Sequence[Any]) -> pd.DataFrame:
    """One row for each combination of the named axes: the mean over units, and its interval."""
    index = pd.MultiIndex.from_product([list(values) for values in axes.values()], names=list(axes))
    mean, half = samples.mean(axis=0).ravel(), half_width(samples).ravel()
    return pd.DataFrame({name: mean, "low": mean - half, "high": mean + half}, index).reset_index()
