"""Defines a study and its findings, with the statistics that all the studies use.

A sample here is an independent unit of an experiment, such as a workforce or an ordering of the
days. Arrays of results have the samples on their first axis, and intervals are 95%.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from techsched_gym.benchmark.statistics import Estimate, estimate, half_width
from techsched_gym.model.checks import Floats

# A piece is identified by a tuple, whose fields are joined to name its file. Later releases resume
# stored folders, so a name must keep its meaning and its arrays. A piece that computes anything
# else needs a new name.
Piece = tuple[str | int, ...]
Parts = dict[str, list[Piece]]  # Two parts may share pieces.
Arrays = dict[str, Floats]
Results = dict[Piece, Arrays]

POSITIVE, NEGATIVE = (0.0, np.inf), (-np.inf, 0.0)
# The widest interval that agrees with a single published number, as a fraction of that number.
MAX_RELATIVE_WIDTH = 0.5
# With fewer independent samples, even their whole range misses the median over 5% of the time.
MIN_SAMPLES = 6


@dataclass(frozen=True)
class Claim:
    """A statement of the thesis, with our estimate of the number that it is about.

    Attributes:
        text: The statement.
        thesis: The thesis's figure or wording.
        ours: Our estimate, with its interval.
        holds: The range in which the number lies if the statement is true. Both ends are equal for
            a single published number.
        unit: The text that follows the number, or `"day"` if the number is a day.
    """

    text: str
    thesis: str
    ours: Estimate
    holds: tuple[float, float]
    unit: str = "%"

    @property
    def verdict(self) -> str:
        """Whether our estimate `"agrees"` with the thesis, `"differs"` or is `"unclear"`.

        It agrees if its interval is inside the claim's range, and differs if the interval is wholly
        outside. It agrees with a single published number if the interval contains that number and
        is narrow.
        """
        (low, high), ours = self.holds, self.ours
        if ours.high < low or ours.low > high:
            return "differs"
        if np.isnan(ours.low) or (ours.low == ours.high == 0 and 0 in self.holds):
            return "unclear"
        if low == high:
            agrees = ours.high - ours.low <= MAX_RELATIVE_WIDTH * abs(low)
        else:
            agrees = low <= ours.low and ours.high <= high
        return "agrees" if agrees else "unclear"


def sample_means(samples: Floats) -> Floats:
    """Returns each sample's mean over all the other axes."""
    return samples.reshape(len(samples), -1).mean(axis=1)


def mean_claim(
    text: str, thesis: str, samples: Floats, holds: tuple[float, float], unit: str = "%"
) -> Claim:
    """Returns a claim about the mean of an array whose first axis has the independent samples."""
    means = sample_means(samples)
    ours = estimate(means)
    if len(means) < MIN_SAMPLES and np.ptp(means) == 0:  # A few equal samples can be chance.
        ours = Estimate(ours.mean, np.nan, np.nan)
    return Claim(text, thesis, ours, holds, unit)


def difference_claim(
    text: str, thesis: str, differences: Floats, holds: tuple[float, float] = POSITIVE
) -> Claim:
    """Returns a claim about the mean of differences between percentages, which is in points."""
    return mean_claim(text, thesis, differences, holds, " points")


def of_the_order_of(value: float) -> tuple[float, float]:
    """Returns the range of numbers that are nearer to this power of ten than to any other."""
    return value / 10**0.5, value * 10**0.5


class Exhibit(NamedTuple):
    """A figure or a table that the report shows."""

    name: str  # the name of its file, without the extension
    caption: str
    content: Figure | pd.DataFrame


def thesis_figure(number: str, caption: str, figure: Figure) -> Exhibit:
    """Returns our version of the thesis's figure with this number, such as `"3.1"`."""
    return Exhibit(f"figure_{number.replace('.', '_')}", f"Figure {number}. {caption}", figure)


@dataclass
class Findings:
    """The contents of a study's report.

    Attributes:
        title: The report's title.
        method: The paragraphs that describe how the study was run.
        claims: The thesis's statements, each with our estimate and a verdict.
        exhibits: The figures and tables that the report shows.
        data: Further tables by name, which are written as CSV files but not shown.
    """

    title: str
    method: list[str]
    claims: list[Claim]
    exhibits: list[Exhibit]
    data: dict[str, pd.DataFrame] = field(default_factory=dict)

    @classmethod
    def join(cls, title: str, method: str, sections: Iterable["Section"]) -> Self:
        """Combines sections. Data tables of the same name are merged, without repeated rows."""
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


@dataclass(frozen=True)
class Study(ABC):
    """A set of experiments, divided into pieces. The fields of a subclass are its settings."""

    name: ClassVar[str]
    FULL: ClassVar[dict[str, int]]  # the settings that give the thesis's size
    # Settings that older folders do not record, with the values at which those folders were run.
    IMPLIED_SETTINGS: ClassVar[Mapping[str, object]] = {}

    def settings(self) -> dict[str, object]:
        """Returns everything that the results depend on, in a form that JSON can store."""
        return asdict(self)

    @abstractmethod
    def parts(self) -> Parts:
        """Returns the named sets of pieces that can be run and reported on their own."""

    def pieces(self, names: Iterable[str] = ()) -> list[Piece]:
        """Returns the pieces of the parts with these `names`, or of all parts, without repeats."""
        parts = self.parts()
        return list(dict.fromkeys(piece for name in names or parts for piece in parts[name]))

    def finished_parts(self, done: Container[Piece]) -> list[str]:
        """Returns the names of the parts whose pieces are all in `done`."""
        return [name for name, part in self.parts().items() if all(one in done for one in part)]

    @abstractmethod
    def run(self, piece: Any) -> Arrays:
        """Computes one of `pieces()`. The result depends only on the settings and the piece."""

    @abstractmethod
    def findings(self, results: Results) -> Findings:
        """Returns the report's contents, from the results of all pieces or of complete parts."""


def gather(results: Results, key: str, *axes: Sequence[str | int] | str | int) -> Floats:
    """Stacks the array named `key` from each piece of a grid into one array.

    There is one of `axes` for each field of the pieces. A sequence of values becomes an axis of the
    result, and a single value selects the pieces that have it.
    """

    def stacked(chosen: Piece) -> Floats:
        if len(chosen) == len(axes):
            return results[chosen][key]
        axis = axes[len(chosen)]
        if isinstance(axis, str | int):
            return stacked((*chosen, axis))
        return np.stack([stacked((*chosen, value)) for value in axis])

    return stacked(())


def bootstrap(statistic: Callable[[Floats], float], samples: Floats) -> Estimate:
    """Returns a statistic of the samples' mean, with a percentile bootstrap interval."""
    value = float(statistic(samples.mean(axis=0)))
    if len(samples) < MIN_SAMPLES:
        return Estimate(value, np.nan, np.nan)
    picks = np.random.default_rng(0).integers(len(samples), size=(1000, len(samples)))
    values = [statistic(samples[pick].mean(axis=0)) for pick in picks]
    low, high = np.percentile(values, [2.5, 97.5], method="nearest")
    return Estimate(value, float(low), float(high))


def turning_day(gaps: Floats) -> float:
    """Returns the first day with a positive gap, or the day after the last if there is none."""
    return float(np.argmax(np.append(gaps, 1.0) > 0) + 1)


def peak_day(gaps: Floats) -> float:
    """Returns the day with the largest gap, counting from 1."""
    return float(np.argmax(gaps) + 1)


def tidy(samples: Floats, name: str, **axes: Sequence[object]) -> pd.DataFrame:
    """Returns a table of the samples' mean and its interval, with a row for each cell.

    The keywords name and label the axes after the first. The mean is in the column `name`.
    """
    index = pd.MultiIndex.from_product([list(values) for values in axes.values()], names=list(axes))
    mean, half = samples.mean(axis=0).ravel(), half_width(samples).ravel()
    return pd.DataFrame({name: mean, "low": mean - half, "high": mean + half}, index).reset_index()


def tidy_gaps(gaps: Floats, **axes: Sequence[object]) -> pd.DataFrame:
    """Returns `tidy`'s table for daily gaps, whose last axis is the day and needs no keyword."""
    return tidy(gaps, "gap_percent", **axes, day=range(1, gaps.shape[-1] + 1))
