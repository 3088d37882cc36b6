"""The result of running several agents on the same episodes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from techsched_gym import __version__
from techsched_gym.agents.registry import current_name
from techsched_gym.benchmark.rollout import Trace
from techsched_gym.benchmark.statistics import daily_gap, percent, saving
from techsched_gym.intervals import Estimate, estimate
from techsched_gym.model import checks
from techsched_gym.model.checks import Floats
from techsched_gym.model.defaults import OVERTIME_PENALTY

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

BASELINE = "myopic"
FORMAT_VERSION = 1  # The version of the layout that `Comparison.as_json` returns.


@dataclass(frozen=True)
class Score:
    """One agent's results in a `Comparison`. Attributes that do not apply to routing are None.

    Attributes:
        agent: The agent's label.
        total: The mean total of an episode's service time or, for routing, of its makespans.
        saving: The saving over the myopic policy, in percent of `Comparison.saving_of`.
        gap: How far the cost is above the lower bound, in percent. It is None without a bound.
        overtime: The mean total overtime of an episode.
        repaired_days: The number of days on which the environment had to change the agent's plan.
        seconds_per_decision: The mean time that the agent took to plan a day.
        cost: `total` plus the penalty on `overtime`, and any other of the `cost_parts`.
        cost_saving: The saving in cost, in percent of the myopic policy's cost.
        unproved_days: The number of days whose plan was not proved optimal at the agent's prices.
        unevenness: The Gini coefficient of the technicians' loads, relative to their capacities.
        cover: Each task type's mean coverage at the end of an episode: the number of technicians
            whose service time is within 25% of the quickest.
        cost_parts: `cost` broken down into `"service"` and `"overtime"`, and with a backlog also
            `"waiting"` and `"courses"`. `"wrappers"` is what an id's wrappers took off the reward.
    """

    agent: str
    total: float
    saving: Estimate
    gap: Estimate | None
    overtime: float
    repaired_days: int
    seconds_per_decision: float
    cost: float
    cost_saving: Estimate
    unproved_days: int | None
    unevenness: float | None
    cover: list[float] | None
    cost_parts: dict[str, float] = field(default_factory=dict)


class _Traces(dict[str, Trace]):
    """Traces by label. It also knows agents' former names, and says why an agent is missing."""

    def __init__(self, traces: Mapping[str, Trace], left_out: Mapping[str, str]) -> None:
        super().__init__(traces)
        self._left_out = left_out

    def __missing__(self, label: str) -> Trace:
        if current_name(label) in self:
            return self[current_name(label)]
        reason = self._left_out.get(label)
        raise KeyError(f"{label} was left out: {reason}" if reason else label)


@dataclass(frozen=True, eq=False)
class Comparison:
    """The results of several agents on the same episodes, as `compare` returns them.

    The n episodes are in order of workforce, and each workforce has the same number of them.

    Attributes:
        env_id: The environment's id.
        measure: `"service_time"`, or `"makespan"` for routing.
        traces: Each agent's daily results, by its label.
        workforces: The number of workforces.
        seed: The seed of the workforces and the demand.
        bounds: (n,) each episode's lower bound, or None.
        overtime_penalty: The cost of a unit of overtime, on top of its service time.
        saves_cost: Whether savings are of the whole cost. They are under any effect, and if a
            wrapper changes the reward; the thesis counts service time alone.
        task_types: The names of the task types, in the order of `Score.cover`.
        bound_left_out: Why there are no `bounds` although they were asked for, or None.
        left_out: Why each agent that has no trace was left out, by its label.
        against: The label of the agent over which `as_json` gives leads, or None.
        settings: The id's entry point, arguments and wrappers, the agents' specs, and the efforts.
        workforce_seeds: The seed of each workforce, or None if the workforce was fixed.
        episode_seeds: For each workforce, the reset seeds of its episodes.

    Examples:
        >>> from techsched_gym.benchmark import compare
        >>> result = compare(["random"], workforces=3, episodes=2, horizon=5, bound_iterations=None)
        >>> result.lead("myopic", "random").mean > 0
        True
        >>> result.daily_gaps("random").shape
        (3, 5)
        >>> len(result.days())  # 2 agents, 6 episodes and 5 days
        60
        >>> result.as_json()["interval_unit"]
        'workforce'
    """

    env_id: str
    measure: str
    traces: dict[str, Trace]
    workforces: int
    seed: int
    bounds: Floats | None = None
    overtime_penalty: float = OVERTIME_PENALTY
    saves_cost: bool = False
    task_types: Sequence[str] = ()
    bound_left_out: str | None = None
    left_out: Mapping[str, str] = field(default_factory=dict)
    against: str | None = None
    settings: Mapping[str, object] = field(default_factory=dict)
    workforce_seeds: Sequence[int] | None = None
    episode_seeds: Sequence[Sequence[int]] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "traces", _Traces(self.traces, self.left_out))

    @property
    def episodes(self) -> int:
        """The number of episodes for each workforce."""
        return len(self.traces[BASELINE].time) // self.workforces

    @property
    def unit(self) -> str:
        """What counts as one independent sample in the intervals: `"workforce"` or `"episode"`.

        Episodes of one workforce are much alike, so they are averaged if there are several
        workforces.
        """
        return "workforce" if self.workforces > 1 else "episode"

    def _by_unit(self, values: Floats) -> Floats:
        """Returns one row for each independent sample, from one row for each episode."""
        if self.workforces == 1:
            return values
        return values.reshape(self.workforces, -1, *values.shape[1:]).mean(axis=1)

    @property
    def saving_of(self) -> str:
        """What savings and daily gaps are measured in: `"cost"`, or else `measure`."""
        return "cost" if self.saves_cost else self.measure

    def _daily(self, agent: str, whole_cost: bool) -> Floats:
        """Returns the (n, T) daily cost, or only the part of it that is `measure`."""
        trace = self.traces[agent]
        return trace.cost(self.overtime_penalty) if whole_cost else trace.time

    def _episode_gaps(self, agent: str) -> Floats:
        baseline = self._daily(BASELINE, self.saves_cost)
        return daily_gap(baseline, self._daily(agent, self.saves_cost))

    def _totals(self, agent: str, whole_cost: bool) -> Floats:
        return self._by_unit(self._daily(agent, whole_cost).sum(axis=1))

    def _saving(self, agent: str, whole_cost: bool) -> Floats:
        return saving(self._totals(BASELINE, whole_cost), self._totals(agent, whole_cost))

    def daily_gaps(self, agent: str) -> Floats:
        """Returns the thesis's daily gap over the myopic policy, in percent.

        Args:
            agent: The agent's label.

        Returns:
            An array with a row for each `unit` and a column for each day. A positive gap means
            that the agent did better than the myopic policy.

        Raises:
            KeyError: If no agent has this label.
        """
        return self._by_unit(self._episode_gaps(agent))

    def lead(self, agent: str, other: str) -> Estimate:
        """Returns one agent's saving minus another's, on the same episodes.

        Args:
            agent: The label of the agent whose lead is measured.
            other: The label of the agent that it is compared with.

        Returns:
            The mean difference in percentage points, with its paired 95% interval.

        Raises:
            KeyError: If no agent has one of these labels.
        """
        return estimate(self._saving(agent, self.saves_cost) - self._saving(other, self.saves_cost))

    def score(self, agent: str) -> Score:
        """Returns a summary of one agent's results.

        Args:
            agent: The agent's label.

        Returns:
            A `Score`, with the saving, the gap to the lower bound, the overtime and more.

        Raises:
            KeyError: If no agent has this label.
        """
        trace, gap = self.traces[agent], None
        if self.bounds is not None and trace.noiseless_cost is not None:
            bound = self._by_unit(self.bounds)
            gap = estimate(percent(self._by_unit(trace.noiseless_cost) - bound, bound))
        return Score(
            agent=agent,
            total=float(self._totals(agent, whole_cost=False).mean()),
            saving=estimate(self._saving(agent, self.saves_cost)),
            gap=gap,
            overtime=float(trace.overtime.sum(axis=1).mean()),
            repaired_days=int(trace.repaired.sum()),
            seconds_per_decision=float(trace.seconds.sum() / trace.time.size),
            cost=float(self._totals(agent, whole_cost=True).mean()),
            cost_saving=estimate(self._saving(agent, whole_cost=True)),
            unproved_days=None if trace.unproved is None else int(trace.unproved.sum()),
            unevenness=None if trace.unevenness is None else float(trace.unevenness.mean()),
            cover=None if trace.coverage is None else trace.coverage.mean(axis=0).tolist(),
            cost_parts={
                part: float(daily.sum(axis=1).mean())
                for part, daily in trace.cost_parts(self.overtime_penalty).items()
            },
        )

    def scores(self) -> list[Score]:
        """Returns every agent's `Score`, in the order in which the agents were run."""
        return [self.score(agent) for agent in self.traces]

    def as_json(self) -> dict[str, Any]:
        """Returns the settings and scores, as `techsched benchmark --json` prints them."""
        return {
            "format_version": FORMAT_VERSION,
            "version": __version__,
            "env": self.env_id,
            "settings": self.settings,
            "seed": self.seed,
            "seeds": {"workforces": self.workforce_seeds, "episodes": self.episode_seeds},
            "workforces": self.workforces,
            "episodes": self.episodes,
            "interval_unit": self.unit,
            "saving_of": self.saving_of,
            "lower_bound": None if self.bounds is None else float(self.bounds.mean()),
            "bound_left_out": self.bound_left_out,
            "left_out": self.left_out,
            "against": self.against,
            "agents": [
                {
                    "agent": score.agent,
                    self.measure: score.total,
                    "saving_percent": score.saving.as_json(),
                    "lead_points": self.against and self.lead(score.agent, self.against).as_json(),
                    "gap_to_bound_percent": score.gap and score.gap.as_json(),
                    "overtime": score.overtime,
                    "repaired_days": score.repaired_days,
                    "seconds_per_decision": score.seconds_per_decision,
                    "cost": score.cost,
                    "cost_parts": score.cost_parts,
                    "cost_saving_percent": score.cost_saving.as_json(),
                    "unproved_days": score.unproved_days,
                    "unevenness": score.unevenness,
                    "cover": score.cover and dict(zip(self.task_types, score.cover, strict=True)),
                }
                for score in self.scores()
            ],
        }

    def days(self) -> "pd.DataFrame":
        """Returns a data frame with one row for each agent, episode and day.

        Its columns are `agent`, `workforce`, `episode`, `day` (from 1), `service_time` or
        `makespan`, `overtime`, `gap_percent` (the daily gap) and `cost`. With a backlog, they are
        followed by `waiting_cost` and `course_cost`. If wrappers change the reward, the last is
        `wrapper_cost`.
        """
        import pandas as pd

        episode, day = np.indices(self.traces[BASELINE].time.shape).reshape(2, -1)
        return pd.concat(
            pd.DataFrame(
                {
                    "agent": agent,
                    "workforce": episode // self.episodes,
                    "episode": episode % self.episodes,
                    "day": day + 1,
                    self.measure: trace.time.ravel(),
                    "overtime": trace.overtime.ravel(),
                    "gap_percent": self._episode_gaps(agent).ravel(),
                    "cost": trace.cost(self.overtime_penalty).ravel(),
                    **{
                        name: daily.ravel()
                        for name in ("waiting_cost", "course_cost", "wrapper_cost")
                        if (daily := getattr(trace, name)) is not None
                    },
                }
            )
            for agent, trace in self.traces.items()
        ).reset_index(drop=True)

    def decisions(self, agent: str) -> "pd.DataFrame":
        """Returns who did what, with a row for each day on which someone did or studied a type.

        Args:
            agent: The agent's label.

        Returns:
            A data frame with `workforce`, `episode`, `day` (from 1), `technician`, `task_type`,
            `tasks`, and `course`, which says whether the day was spent on a course in the type.
            Technicians and types are numbered from 0.

        Raises:
            KeyError: If no agent has this label.
            ValueError: Unless `compare` was given `decisions=True`.
        """
        import pandas as pd

        tasks, courses = self.traces[agent].tasks, self.traces[agent].courses
        if tasks is None:
            raise ValueError("the decisions were not kept; call compare with decisions=True")
        studied = np.zeros(tasks.shape, bool)
        if courses is not None:
            studied = courses[..., None] == np.arange(tasks.shape[-1])
        episode, day, technician, task_type = rows = np.nonzero(studied | (tasks > 0))
        return pd.DataFrame(
            {
                "workforce": episode // self.episodes,
                "episode": episode % self.episodes,
                "day": day + 1,
                "technician": technician,
                "task_type": task_type,
                "tasks": tasks[rows].astype(np.int64),
                "course": studied[rows],
            }
        )

    def plot(self, agent: str | None = None, workforce: int = 0, episode: int = 0) -> "Figure":
        """Returns a Matplotlib figure of all agents' daily gaps, or of one agent's decisions.

        Args:
            agent: The label of the agent whose tasks and courses are shown, for one episode.
            workforce: That episode's workforce, from 0.
            episode: Its number within the workforce, from 0.

        Raises:
            KeyError: If no agent has this label.
            ValueError: If there is no such episode, or the decisions were not kept.
        """
        from techsched_gym.benchmark import plots

        if agent is None:
            return plots.daily_gap_figure(self)
        checks.integer("workforce", workforce, 0, self.workforces - 1)
        checks.integer("episode", episode, 0, self.episodes - 1)
        return plots.decisions_figure(self, agent, workforce, episode)
