"""The result of running several agents on the same episodes."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from techsched_gym.benchmark.rollout import Trace
from techsched_gym.benchmark.statistics import Estimate, daily_gap, estimate, percent, saving
from techsched_gym.model.checks import Floats

if TYPE_CHECKING:
    import pandas as pd

BASELINE = "myopic"
FORMAT_VERSION = 1  # of the JSON


@dataclass(frozen=True)
class Score:
    agent: str
    total: float  # service time, or makespan, of a mean episode
    saving: Estimate  # % of the myopic policy's total
    gap: Estimate | None  # % above the lower bound, with overtime priced in
    overtime: float  # of a mean episode
    repaired_days: int
    seconds_per_decision: float


@dataclass(frozen=True, eq=False)
class Comparison:
    """Episodes are in order of workforce, and each workforce has the same number of them."""

    env_id: str
    measure: str  # "service_time" or "makespan"
    traces: dict[str, Trace]
    workforces: int
    seed: int
    bounds: Floats | None = None  # (n,)
    overtime_penalty: float = 1.0

    @property
    def episodes(self) -> int:
        """For each workforce."""
        return len(self.traces[BASELINE].time) // self.workforces

    @property
    def unit(self) -> str:
        """What the intervals take as independent. Episodes of one workforce are much alike."""
        return "workforce" if self.workforces > 1 else "episode"

    def _by_unit(self, values: Floats) -> Floats:
        if self.workforces == 1:
            return values
        return values.reshape(self.workforces, -1, *values.shape[1:]).mean(axis=1)

    def daily_gaps(self, agent: str) -> Floats:
        """(units, T): the thesis's daily gap over the myopic policy, in percent."""
        return self._by_unit(daily_gap(self.traces[BASELINE].time, self.traces[agent].time))

    def score(self, agent: str) -> Score:
        trace = self.traces[agent]
        total, overtime = (self._by_unit(days.sum(axis=1)) for days in (trace.time, trace.overtime))
        gap = None
        if self.bounds is not None:
            bound = self._by_unit(self.bounds)
            gap = estimate(percent(total + self.overtime_penalty * overtime - bound, bound))
        return Score(
            agent,
            float(total.mean()),
            estimate(saving(self._by_unit(self.traces[BASELINE].time.sum(axis=1)), total)),
            gap,
            float(overtime.mean()),
            int(trace.repaired.sum()),
            float(trace.seconds.sum() / trace.time.size),
        )

    def scores(self) -> list[Score]:
        return [self.score(agent) for agent in self.traces]

    def as_json(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "env": self.env_id,
            "seed": self.seed,
            "workforces": self.workforces,
            "episodes": self.episodes,
            "interval_unit": self.unit,
            "lower_bound": None if self.bounds is None else float(self.bounds.mean()),
            "agents": [
                {
                    "agent": score.agent,
                    self.measure: score.total,
                    "saving_percent": score.saving.as_json(),
                    "gap_to_bound_percent": score.gap and score.gap.as_json(),
                    "overtime": score.overtime,
                    "repaired_days": score.repaired_days,
                    "seconds_per_decision": score.seconds_per_decision,
                }
                for score in self.scores()
            ],
        }

    def days(self) -> "pd.DataFrame":
        """One row for each agent, episode and day."""
        import pandas as pd

        baseline = self.traces[BASELINE].time
        episode, day = np.indices(baseline.shape).reshape(2, -1)
        return pd.concat(
            pd.DataFrame(
                {
                    "agent": agent,
                    "workforce": episode // self.episodes,
                    "episode": episode % self.episodes,
                    "day": day + 1,
                    self.measure: trace.time.ravel(),
                    "overtime": trace.overtime.ravel(),
                    "gap_percent": daily_gap(baseline, trace.time).ravel(),
                }
            )
            for agent, trace in self.traces.items()
        ).reset_index(drop=True)
