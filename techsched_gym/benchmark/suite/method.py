"""One method's savings on a suite, and its leads over another."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from techsched_gym.benchmark.suite.aggregate import (
    Scores,
    iqm_estimate,
    mean_estimate,
    mean_over_ids,
    normalised,
)
from techsched_gym.benchmark.suite.costs import Costs
from techsched_gym.intervals import Estimate


@dataclass(frozen=True, eq=False)
class Method:
    """The results of a reference, or of a user's policies from one or more training seeds.

    Attributes:
        label: Its name in tables.
        costs: Its costs on each id that it ran on.
        myopic: The myopic policy's costs, computed on the same machine and by the same release.
        left_out: Why it has no costs on each other id.
        is_bound: Whether it is the lower bound, which is compared on costs without noise.
        planner: If given, each score is a saving divided by the planner's.
    """

    label: str
    costs: Mapping[str, Costs]
    myopic: Mapping[str, Costs]
    left_out: Mapping[str, str] = field(default_factory=dict)
    is_bound: bool = False
    planner: "Method | None" = None

    def normalised_by(self, planner: "Method") -> "Method":
        """Returns the same results, with normalised scores in place of savings."""
        return replace(self, planner=planner)

    @property
    def most_seeds(self) -> int:
        """The largest number of training seeds that it has on any id."""
        return max((len(costs.agents) for costs in self.costs.values()), default=0)

    def covers(self, ids: Sequence[str]) -> bool:
        """Returns whether it has costs on all these ids."""
        return all(env_id in self.costs for env_id in ids)

    def scores(self, env_id: str, paired_with: "Method | None" = None) -> Scores:
        """Returns its scores, on the samples that it shares with any `paired_with`."""
        methods = [self, paired_with or self]
        for method in methods:
            if env_id not in method.costs:
                reason = method.left_out.get(env_id, "it is not in the suite")
                raise ValueError(f"{method.label} has no score on {env_id}: {reason}")
        costs, samples = self.costs[env_id], min(one.costs[env_id].samples for one in methods)
        noiseless = any(one.is_bound for one in methods)
        values = costs.savings(self.myopic[env_id], noiseless)[:, :samples]
        if self.planner:
            unit = self.planner.costs[env_id].savings(self.planner.myopic[env_id], noiseless)
            values = normalised(values, unit[0, :samples])
        return Scores(values, stratum=costs.agents)

    def mean(self, env_id: str, minus: "Method | None" = None) -> Estimate:
        """Returns its score on one id, or its paired lead over `minus`."""
        own = self.scores(env_id, minus).values
        return mean_estimate(own, minus.scores(env_id, self).values if minus else None)

    def iqm(self, ids: Sequence[str], minus: "Method | None" = None) -> Estimate:
        """Returns the IQM of its scores on these ids, or its paired lead over that of `minus`."""
        return iqm_estimate(*self._paired_scores(ids, minus))

    def overall_mean(self, ids: Sequence[str], minus: "Method | None" = None) -> Estimate:
        """Does what `iqm` does, for the mean."""
        return iqm_estimate(*self._paired_scores(ids, minus), summary=mean_over_ids)

    def _paired_scores(
        self, ids: Sequence[str], minus: "Method | None"
    ) -> tuple[list[Scores], list[Scores]]:
        own = [self.scores(env_id, minus) for env_id in ids]
        return own, [minus.scores(env_id, self) for env_id in ids] if minus else []

    def iqm_over_seeds(self, ids: Sequence[str]) -> Estimate:
        """Returns the IQM with the interval of Agarwal and others, where each id is a stratum."""
        scores = [Scores(self.scores(env_id).values, stratum=env_id) for env_id in ids]
        return iqm_estimate(scores, fixed_samples=True)
