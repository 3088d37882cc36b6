"""The scheduling instances that the studies share."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, ClassVar

from techsched_gym.benchmark.evaluation import episode_seeds, make_problem
from techsched_gym.benchmark.rollout import draw_episodes
from techsched_gym.model import checks
from techsched_gym.model.defaults import TEST_SEED
from techsched_gym.model.problem import Episode, Problem
from techsched_gym.studies.base import Parts


@dataclass(frozen=True)
class SchedulingStudy:
    UNSTATED: ClassVar[Mapping[str, object]] = {}
    workforces: int = 6
    trials: int = 20  # for each instance
    seed: int = TEST_SEED

    def __post_init__(self) -> None:
        checks.integer("workforces", self.workforces, 1, 10_000)
        checks.integer("trials", self.trials, 1, 100_000)
        checks.integer("seed", self.seed, 0)

    def settings(self) -> dict[str, Any]:
        return asdict(self)

    def parts(self) -> Parts:
        return {}

    def instance(
        self, workforce: int, env_id: str = "TechSched-v0", **options: Any
    ) -> tuple[Problem, list[Episode]]:
        """A workforce keeps its seed, and its trials theirs, whatever the other options."""
        problem = make_problem(env_id, workforce=self.seed + workforce, **options)
        return problem, draw_episodes(problem, episode_seeds(self.seed, workforce, self.trials))
