"""The ids and seeds of each suite, and the shipped agents whose scores come with it.

A released suite never changes. Other ids, seeds or arguments need a new version.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from techsched_gym.benchmark.comparison import BASELINE
from techsched_gym.benchmark.evaluation import episode_seeds
from techsched_gym.ids import ROUTING_ID
from techsched_gym.model import checks
from techsched_gym.model.defaults import ADP_ITERATIONS, BOUND_ITERATIONS, TEST_SEED

BOUND, PLANNER = "bound", "planner"
REFERENCES = (
    BASELINE,
    "lookahead",
    "adp",
    "adp-marginal",
    "adp-network",
    "imitation",
    "planner",
    "ppo",
    "learned",
    BOUND,
)
# The agent behind the reference "ppo" on each scheduling id where it is not the agent "ppo".
PPO_AGENTS = {
    f"TechSched{name}-v0": "ppo-effects" for name in ("Field", "Hidden", "Backlog", "BacklogLarge")
}
ROUTING_AGENTS = {
    BASELINE: "route-myopic",
    "adp": "route-adp",
    "imitation": "imitation",
    "planner": "route-planner",
    "ppo": "route-ppo",
    "learned": "learned",
}


@dataclass(frozen=True)
class Entry:
    """One id of a suite.

    Attributes:
        env_id: The environment's id.
        samples: The number of independent samples. Each is a workforce, or on routing an episode.
        episodes: The number of episodes in a sample.
        arguments: The environment's arguments that differ from the id's own.
        adp_iterations: The training runs of the thesis's ADP for each workforce.
        adp_samples: If given, the stored scores of that ADP are for only this many first samples.
        bound_iterations: The effort of the stored bound.
        not_stored: The references that have no scores on it.
    """

    env_id: str
    samples: int = 30
    episodes: int = 3
    arguments: Mapping[str, object] = field(default_factory=dict)
    adp_iterations: int = ADP_ITERATIONS
    adp_samples: int | None = None
    bound_iterations: int = BOUND_ITERATIONS
    not_stored: tuple[str, ...] = ()

    @property
    def has_routes(self) -> bool:
        return self.env_id == ROUTING_ID

    @property
    def workforce_seeds(self) -> list[int] | None:
        """The seed of each workforce, or None on routing, whose workforce is fixed."""
        return None if self.has_routes else [TEST_SEED + i for i in range(self.samples)]

    @property
    def reset_seeds(self) -> list[list[int]]:
        """For each workforce, the reset seeds of its episodes. They are the leaderboard's."""
        if self.has_routes:
            return [[TEST_SEED + i for i in range(self.samples * self.episodes)]]
        return [episode_seeds(TEST_SEED, i, self.episodes) for i in range(self.samples)]

    @property
    def reference_agents(self) -> dict[str, str]:
        """The agent that each reference stands for on this id. The bound stands for itself."""
        agents = {name: name for name in REFERENCES} | {"ppo": PPO_AGENTS.get(self.env_id, "ppo")}
        agents = ROUTING_AGENTS | {BOUND: BOUND} if self.has_routes else agents
        return {name: agent for name, agent in agents.items() if name not in self.not_stored}


@dataclass(frozen=True)
class Suite:
    """A versioned list of ids and seeds, and the file that holds its reference scores.

    Its headline is the interquartile mean of the savings or, if it `is_normalised`, the mean of the
    normalised scores.
    """

    name: str
    version: int
    entries: tuple[Entry, ...]
    reference_file: Path
    is_normalised: bool = False

    @property
    def title(self) -> str:
        return f"{self.name}-v{self.version}"

    @property
    def ids(self) -> list[str]:
        return [entry.env_id for entry in self.entries]


def _long_entry(env_id: str) -> Entry:
    """Returns an id with long episodes. Its ADP and its bound get the leaderboard's effort."""
    return Entry(env_id, adp_iterations=200, adp_samples=5, bound_iterations=50)


CORE = Suite(
    name="core",
    version=1,
    entries=(
        Entry("TechSched-v0"),
        Entry("TechSchedNewHire-v0"),
        Entry("TechSchedAttrition-v0"),
        Entry("TechSchedNewTask-v0"),
        _long_entry("TechSchedField-v0"),
        _long_entry("TechSchedHidden-v0"),
        _long_entry("TechSchedBacklog-v0"),
        Entry(ROUTING_ID, episodes=1, arguments={"effort": "quick"}),
    ),
    reference_file=Path(__file__).with_name("core-v1.npz"),
)


def _hard_entry(env_id: str, samples: int, **arguments: object) -> Entry:
    """Returns an id with one episode a sample, which tells agents apart for the least work.

    The ADPs would have to be trained for each of so many workforces, and the bounds are loose.
    """
    return Entry(env_id, samples, 1, arguments, not_stored=("adp", "adp-marginal", BOUND))


HARD = Suite(
    name="hard",
    version=1,
    entries=(
        _hard_entry("TechSchedField-v0", 400),
        _hard_entry("TechSchedHidden-v0", 400),
        _hard_entry("TechSchedBacklog-v0", 400),
        _hard_entry("TechSchedBacklogLarge-v0", 120),
        _hard_entry(ROUTING_ID, 120, effort="quick"),
    ),
    reference_file=Path(__file__).with_name("hard-v1.npz"),
    is_normalised=True,
)
# A name without a version is the latest version.
SUITES = {name: suite for suite in (CORE, HARD) for name in (suite.name, suite.title)}


def find_suite(name: str) -> Suite:
    """Returns the suite with this name."""
    checks.option("suite", name, SUITES)
    return SUITES[name]
