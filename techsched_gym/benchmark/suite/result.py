"""The result of running a suite."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from techsched_gym import __version__
from techsched_gym.benchmark.settings import describe_env
from techsched_gym.benchmark.suite import aggregate
from techsched_gym.benchmark.suite.definition import PLANNER, Entry, Suite
from techsched_gym.benchmark.suite.method import Method
from techsched_gym.benchmark.suite.table import savings_table
from techsched_gym.envs.registered import find_env
from techsched_gym.intervals import Estimate
from techsched_gym.model import checks
from techsched_gym.presentation.paper_table import FORMATS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 1  # The version of the layout that `SuiteResult.as_json` returns.


@dataclass(frozen=True, eq=False)
class SuiteResult:
    r"""An agent's scores on a suite, beside the stored references, as `run_suite` returns them.

    A saving is in percent of the myopic policy's cost, and a normalised score is a saving over
    the planner's: 0 is the myopic policy, and 1 the planner. Each interval is a 95% one.

    Attributes:
        suite: The suite's name, version, ids and seeds.
        references: The stored results of the shipped agents and of the bound, by name.
        agent: The results of the agent that was run, or None if there was none.
        against: The results over which the table and the JSON give leads, or None.
        stale: The ids on which the myopic policy did not repeat its stored costs.
        modes: The observation mode, action mode and wrapper that were asked for.

    Examples:
        >>> from techsched_gym.benchmark import run_suite
        >>> stored = run_suite()
        >>> stored.iqm("planner").low > stored.iqm("adp").high
        True
        >>> stored.saving("TechSched-v0", "myopic").mean
        0.0
        >>> print(stored.table("latex").splitlines()[0])
        \begin{table}
    """

    suite: Suite
    references: Mapping[str, Method]
    agent: Method | None = None
    against: Method | None = None
    stale: Sequence[str] = ()
    modes: Mapping[str, str] = field(default_factory=dict)

    @property
    def ids(self) -> list[str]:
        """The ids on which the agent was scored."""
        return list(self.agent.costs) if self.agent else self.suite.ids

    @property
    def left_out(self) -> Mapping[str, str]:
        """Why the agent was not scored on each of the other ids."""
        return self.agent.left_out if self.agent else {}

    def _method(self, reference: str | None) -> Method:
        if reference is None and self.agent:
            return self.agent
        checks.option("reference", reference, self.references)
        return self.references[str(reference)]

    def _normalised(self, method: Method) -> Method:
        return method.normalised_by(self.references[PLANNER])

    def _for_headline(self, method: Method) -> Method:
        """Returns the method with normalised scores if the suite's headline uses them."""
        return self._normalised(method) if self.suite.is_normalised else method

    def _chosen_ids(self, ids: Sequence[str] | None, *methods: Method) -> Sequence[str]:
        """Returns the ids of a summary. Fewer than the whole suite must be asked for."""
        for method in methods if ids is None else ():
            if method.left_out:
                raise ValueError(
                    f"{method.label} has no score on {', '.join(method.left_out)}, so it has no "
                    "IQM for the whole suite, and no mean; give `ids` for one over fewer"
                )
        if ids is not None and (isinstance(ids, str) or not ids):
            raise ValueError(f"ids must be a list of one or more ids, got {ids!r}")
        return ids or self.suite.ids

    def saving(self, env_id: str, reference: str | None = None) -> Estimate:
        """Returns the mean saving on one id.

        Args:
            env_id: The id.
            reference: The name of a reference whose saving is wanted, in place of the agent's.

        Raises:
            ValueError: If there is no such reference, or no score on this id.
        """
        return self._method(reference).mean(env_id)

    def normalised(self, env_id: str, reference: str | None = None) -> Estimate:
        """Returns the normalised score on one id.

        Args:
            env_id: The id.
            reference: The name of a reference whose score is wanted, in place of the agent's.

        Raises:
            ValueError: If there is no such reference, or no score on this id.
        """
        return self._normalised(self._method(reference)).mean(env_id)

    def mean(self, reference: str | None = None, *, ids: Sequence[str] | None = None) -> Estimate:
        """Returns the mean of the normalised scores, with its bootstrap interval.

        Args:
            reference: The name of a reference whose mean is wanted, in place of the agent's.
            ids: The ids to include. The default is the whole suite.

        Raises:
            ValueError: If there is no such reference, or one of the ids has no score.
        """
        method = self._normalised(self._method(reference))
        return method.overall_mean(self._chosen_ids(ids, method))

    def iqm(self, reference: str | None = None, *, ids: Sequence[str] | None = None) -> Estimate:
        """Returns the interquartile mean (IQM) of the savings, or on `hard` of normalised scores.

        Args:
            reference: The name of a reference whose IQM is wanted, in place of the agent's.
            ids: The ids to include. The default is the whole suite.

        Raises:
            ValueError: If there is no such reference, or one of the ids has no score.
        """
        method = self._for_headline(self._method(reference))
        return method.iqm(self._chosen_ids(ids, method))

    def lead(
        self,
        env_id: str | None = None,
        reference: str | None = None,
        *,
        ids: Sequence[str] | None = None,
    ) -> Estimate:
        """Returns the agent's saving on one id minus another's, with a paired interval.

        Without an id it is the lead in the suite's headline: in the IQM of the savings, or on
        `hard` in the mean normalised score.

        Args:
            env_id: The id. A reference's name in its place is taken as `reference`.
            reference: The name of the reference to compare with. The default is `against`.
            ids: The ids of the headline. The default is the whole suite. A single one is taken as
                `env_id`.

        Raises:
            ValueError: If there is nothing to compare, or one of the ids has no score.
        """
        if env_id in self.references and reference is None:
            env_id, reference = None, env_id
        if env_id is not None:
            checks.option("id or reference", env_id, [*self.suite.ids, *self.references])
            if ids is not None:
                raise ValueError("give either one id or `ids`, not both")
            ids = [env_id]
        other = self.against if reference is None else self._method(reference)
        if not (self.agent and other):
            raise ValueError("a lead needs an agent, and either a reference or `against`")
        if len(ids := self._chosen_ids(ids, self.agent, other)) == 1:
            return self.agent.mean(ids[0], other)
        if self.suite.is_normalised:
            return self._normalised(self.agent).overall_mean(ids, self._normalised(other))
        return self.agent.iqm(ids, other)

    def plot(self) -> "Figure":
        """Returns a Matplotlib figure of the normalised scores on each id, and of their mean."""
        from techsched_gym.benchmark.suite.figure import scores_figure

        return scores_figure(self.suite, self.references, self.agent, self.against)

    def table(self, format: str = "markdown") -> str:
        """Returns the table of scores with its notes. `format` is `"markdown"` or `"latex"`."""
        checks.option("format", format, FORMATS)
        table = savings_table(self.suite, self.references, self.agent, self.against, self.stale)
        return FORMATS[format](table)

    def as_json(self) -> dict[str, Any]:
        """Returns the settings, the seeds and all scores, as `--suite --json` prints them."""
        agent, against = self.agent, self.against
        return {
            "format_version": FORMAT_VERSION,
            "version": __version__,
            "suite": self.suite.name,
            "suite_version": self.suite.version,
            "settings": {
                "ids": {entry.env_id: _settings(entry) for entry in self.suite.entries},
                "modes": dict(self.modes),
                "bootstrap": {"resamples": aggregate.RESAMPLES, "seed": aggregate.BOOTSTRAP_SEED},
            },
            "seeds": {
                entry.env_id: {"workforces": entry.workforce_seeds, "episodes": entry.reset_seeds}
                for entry in self.suite.entries
            },
            "stale": list(self.stale),
            "agent": agent and self._method_json(agent),
            "against": against and self._method_json(against),
            "lead_points": self._summary(agent, against) if agent and against else None,
            "normalised_lead": self._normalised_json(agent, against) if agent and against else None,
            "references": {name: self._method_json(one) for name, one in self.references.items()},
        }

    def _summary(self, method: Method, minus: Method | None = None) -> dict[str, object]:
        """Returns the scores or leads by id, their IQM, and for normalised scores their mean.

        A summary that leaves out some ids has a key that begins with `partial_`.
        """
        ids = [env_id for env_id in method.costs if not minus or env_id in minus.costs]
        found: dict[str, object] = {"ids": {i: method.mean(i, minus).as_json() for i in ids}}
        summaries = {"iqm": method.iqm} | ({"mean": method.overall_mean} if method.planner else {})
        for name, summarise in summaries.items():
            value, is_whole = (
                summarise(ids, minus).as_json() if ids else None,
                ids == self.suite.ids,
            )
            found[name], found[f"partial_{name}"] = (value, None) if is_whole else (None, value)
        return found

    def _normalised_json(self, method: Method, minus: Method | None = None) -> dict[str, object]:
        return self._summary(self._normalised(method), minus and self._normalised(minus))

    def _method_json(self, method: Method) -> dict[str, object]:
        scored, ids = self._for_headline(method), list(method.costs)
        over_seeds = scored.iqm_over_seeds(ids) if method.most_seeds > 1 else None
        return {
            "label": method.label,
            "left_out": dict(method.left_out),
            "saving_percent": self._summary(method),
            "normalised": self._normalised_json(method),
            "iqm_over_training_seeds": over_seeds and over_seeds.as_json(),
            "episodes": {
                env_id: {
                    "policies": list(costs.agents),
                    "cost": costs.cost.reshape(len(costs.agents), -1).tolist(),
                    "myopic_cost": _baseline(method, env_id),
                }
                for env_id, costs in method.costs.items()
            },
        }


def _baseline(method: Method, env_id: str) -> list[float]:
    """Returns the myopic policy's cost of each episode, as the method's savings use it."""
    myopic = method.myopic[env_id]
    costs = myopic.noiseless if method.is_bound else myopic.cost
    return costs[0, : method.costs[env_id].samples].ravel().tolist()


def _settings(entry: Entry) -> dict[str, object]:
    return describe_env(find_env(entry.env_id), entry.arguments) | {
        "samples": entry.samples,
        "episodes_per_sample": entry.episodes,
        "adp_iterations": entry.adp_iterations,
        "bound_iterations": entry.bound_iterations,
    }
