"""The settings of the network's training, which `--set` changes, and their defaults."""

from dataclasses import dataclass, fields

from techsched_gym.model import checks
from techsched_gym.model.effects import Effects


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """The settings that both methods have.

    Attributes:
        width: The units in each layer.
        depth: The layers that exchange information along rows and columns.
        episodes: The episodes that give examples: in each round, or for imitation in all.
        rounds: The rounds of fitting. The run is saved after each.
        updates: The gradient steps in each round.
        batch_size: The days in each gradient step.
        learning_rate: The size of a gradient step, at its largest.
        searches: The steps of the random search that follows, or 0 for none.
        pairs: The pairs of episodes in each of those.
        spread: The factor on the size of its perturbations.
        validation_episodes: The episodes on which the saving is measured.
    """

    width: int = 32
    depth: int = 3
    episodes: int
    rounds: int = 4
    updates: int = 150
    batch_size: int = 16
    learning_rate: float = 0.02
    searches: int = 0
    pairs: int = 16
    spread: float = 1.0
    validation_episodes: int = 48

    def __post_init__(self) -> None:
        for field in fields(self):
            if field.type is int:
                low = 0 if field.name == "searches" else 1
                checks.integer(field.name, getattr(self, field.name), low, 10**6)
            elif field.type is float:
                checks.number(field.name, getattr(self, field.name), high=100)
        checks.integer("width", self.width, 1, 1024)
        checks.integer("depth", self.depth, 1, 32)


@dataclass(frozen=True, kw_only=True)
class AdpRecipe(Recipe):
    """The settings of `adp-network`.

    Attributes:
        exploration: The noise on each price in the first round, as a share of the type's time.
        task_factor: The factor on a task's marginal value. That holds the later plans fixed, and so
            misses that experience also wins its owner more tasks.
        course_factor: The factor on a course's marginal value.
    """

    learning_rate: float = 0.01
    exploration: float = 0.1
    task_factor: float = 1.0
    course_factor: float = 1.0


@dataclass(frozen=True, kw_only=True)
class ImitationRecipe(Recipe):
    """The settings of `imitation`.

    Attributes:
        varied: The share of the episodes in which the problem's size and settings are changed.
        short: The share of the episodes that end early, as most is decided in the first days.
    """

    varied: float = 0.4
    short: float = 0.75


def adp_recipe(effects: Effects) -> AdpRecipe:
    """Returns the default settings of `adp-network` under these effects."""
    if effects.has_backlog:
        return AdpRecipe(
            rounds=26,
            episodes=24,
            updates=250,
            searches=36,
            pairs=28,
            exploration=0.2,
            task_factor=1.3,
        )
    if effects.hidden:  # Episodes are so noisy that a short search would gain nothing.
        return AdpRecipe(rounds=6, episodes=16, task_factor=1.1)
    if effects.forgetting:
        return AdpRecipe(rounds=10, episodes=12, searches=28, task_factor=1.2)
    return AdpRecipe(rounds=8, episodes=32, batch_size=32)


def imitation_recipe(effects: Effects | None) -> ImitationRecipe:
    """Returns the default settings of `imitation` under these effects. None is routing."""
    if effects is None:
        return ImitationRecipe(episodes=320, updates=2500, short=0.0, validation_episodes=24)
    if effects.has_backlog:
        return ImitationRecipe(episodes=800, updates=2800, searches=28)
    if effects.hidden or effects.forgetting:
        return ImitationRecipe(episodes=300, updates=500)
    return ImitationRecipe(episodes=1000, updates=700, batch_size=48, varied=0.25, short=0.9)
