"""The two methods, which differ in where their examples come from."""

import math
from functools import cached_property

import torch

from techsched_gym.agents.network.inputs import NAMES
from techsched_gym.agents.network.layers import Weights
from techsched_gym.agents.specs import AgentMaker, problem_kind
from techsched_gym.console.output import note
from techsched_gym.model import memory
from techsched_gym.model.problem import Problem
from techsched_gym.simulation.route_search import RouteSearch
from techsched_gym.simulation.routing import RoutingSimulator
from techsched_gym.simulation.scheduling import Simulator
from techsched_gym.train.network.fitting import Examples, by_size
from techsched_gym.train.network.own_episodes import Explorer, OwnEpisodes, marginal_loss
from techsched_gym.train.network.recipe import AdpRecipe, ImitationRecipe
from techsched_gym.train.network.run import Run
from techsched_gym.train.network.teacher import SHORT_DAYS, Lesson, imitation_loss
from techsched_gym.train.network.variations import varied_problem
from techsched_gym.train.settings import Settings

LAST_EXPLORATION = 0.25  # The noise of the last round, as a share of the first round's.


class AdpRun(Run[AdpRecipe]):
    """Each round runs new episodes with the latest weights, and fits their marginal values."""

    loss = staticmethod(marginal_loss)
    contest = 1.0  # A marginal value misses that two students of one type would share its tasks.

    def examples(self, weights: Weights, number: int) -> list[Examples]:
        recipe, problem, rng = self.recipe, self._scheduling, self.random_stream(0, number)
        noise = recipe.exploration * LAST_EXPLORATION ** (number / max(recipe.rounds - 1, 1))
        episodes = [problem.draw(rng) for _ in range(recipe.episodes)]
        rollout = OwnEpisodes(Simulator.started(problem, episodes), rng)
        rollout.run(Explorer(self.network(weights), noise, rng))
        return by_size(rollout.examples(recipe))


class ImitationRun(Run[ImitationRecipe]):
    """All rounds fit the same episodes of the teacher. A resumed run simulates them again."""

    loss = staticmethod(imitation_loss)

    def __init__(
        self, settings: Settings, recipe: ImitationRecipe, device: torch.device, teacher: str
    ) -> None:
        super().__init__(settings, recipe, device)
        self._maker = AgentMaker(teacher, problem_kind(self.problem), search=self.validation.search)
        days = recipe.episodes * min(self.problem.horizon, SHORT_DAYS // 2)
        needed = 8 * days * math.prod(self.problem.shape) * len(NAMES)
        memory.require("imitation", needed, "the problem's size, or --set episodes")

    def examples(self, weights: Weights, number: int) -> list[Examples]:
        return self._lessons

    @cached_property
    def _lessons(self) -> list[Examples]:
        note(f"Running the teacher through {self.recipe.episodes:,} episodes.")
        teacher, rng, days = self._maker(self.problem), self.random_stream(0), []
        simulator: Simulator | RoutingSimulator
        for _ in range(self.recipe.episodes):
            if isinstance(problem := self.problem, Problem):
                if rng.random() < self.recipe.varied:
                    problem = varied_problem(problem, *self.settings.package_env(), rng)
                simulator = Simulator.started(self._maker.shown(problem), [problem.draw(rng)])
            else:
                simulator = RoutingSimulator(problem, RouteSearch(**self.validation.search))
                simulator.reset(0, problem, rng)
            lesson = Lesson(simulator, rng.random() < self.recipe.short, rng)
            lesson.run(teacher)
            days += lesson.examples
        return by_size(days)
