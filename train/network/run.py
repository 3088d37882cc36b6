"""Takes a training through its rounds of fitting and its search, and keeps its files.

Every step draws from a random stream of its own, and the run is saved after each. So a run that was
stopped goes on as if it never had been.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np
import torch
from threadpoolctl import threadpool_limits

from techsched_gym.agents.network import Network, NetworkAgent
from techsched_gym.agents.network.inputs import Inputs, network_inputs, team_of
from techsched_gym.agents.network.layers import Array, Weights, initial_weights
from techsched_gym.agents.network.outputs import Outputs
from techsched_gym.benchmark.rollout import Rollout
from techsched_gym.console.output import note, progress_bar
from techsched_gym.files.arrays import load_arrays, save_arrays
from techsched_gym.files.outputs import keeping_earlier, locked
from techsched_gym.model import checks
from techsched_gym.model.checks import Floats
from techsched_gym.model.hindsight import without_hindsight
from techsched_gym.model.observation import observed_fields
from techsched_gym.model.problem import Problem
from techsched_gym.simulation.actions import ActionKind
from techsched_gym.simulation.interface import ALL
from techsched_gym.simulation.scheduling import Simulator
from techsched_gym.simulation.threads import map_in_threads
from techsched_gym.train.network import search
from techsched_gym.train.network.fitting import Examples, fit
from techsched_gym.train.network.recipe import Recipe
from techsched_gym.train.results import Point, best_point, write_curve
from techsched_gym.train.settings import NETWORK_CHECKPOINT, Settings
from techsched_gym.train.validation import Validation

KIND, FORMAT_VERSION = "network-checkpoint", 1
POLICY_FILE = "policy.npz"
VALIDATIONS = 2  # in each stage
SEARCH_RATE = 1.0  # The first step's size, in perturbations. It falls to zero.
AnyRecipe = TypeVar("AnyRecipe", bound=Recipe)


@dataclass
class Progress:
    """All that a run needs in order to go on."""

    weights: Weights
    best: Weights
    axes: Array = field(default_factory=lambda: np.zeros(0))  # of the search, once it has begun
    steps: int = 0
    curve: list[Point] = field(default_factory=list)


class Run(Generic[AnyRecipe]):
    """One training. A subclass gives the `examples` of each round, and the `loss`."""

    contest = 0.0  # The first value of that weight, which only the search changes.

    def __init__(self, settings: Settings, recipe: AnyRecipe, device: torch.device) -> None:
        self.settings, self.recipe, self._device = settings, recipe, device
        self._stored = settings.as_stored() | asdict(recipe)
        self.validation = Validation(*settings.package_env(), recipe.validation_episodes)
        self.problem = problem = self.validation.problem
        self._observed = observed_fields()
        if isinstance(problem, Problem):
            self.problem = without_hindsight(problem).without_secrets()
            self._observed = problem.observed
        elif recipe.searches:
            raise ValueError("the random search is for scheduling only, so searches must be 0")

    def examples(self, weights: Weights, number: int) -> Sequence[Examples]:
        """Returns the examples for the round with this number, which starts from the weights."""
        raise NotImplementedError

    @staticmethod
    def loss(outputs: Outputs, batch: Examples) -> torch.Tensor:
        """Returns how far the outputs are from a batch's labels."""
        raise NotImplementedError

    def random_stream(self, *name: int) -> np.random.Generator:
        """Returns a generator that differs from that of any `reset(seed=...)`."""
        return np.random.default_rng([self.settings.seed, *name, 7])

    def network(self, weights: Weights) -> Network:
        return Network(weights, self._observed)

    def train(self) -> dict[str, object]:
        """Trains from wherever the run has got to, writes its files, and returns a summary."""
        torch.set_num_threads(1)  # The network is too small for torch's or NumPy's threads.
        recipe, folder = self.recipe, self.settings.folder
        with locked(self.settings.model_file, f"to {folder}"), threadpool_limits(1):
            now, total = self._load(), recipe.rounds + recipe.searches
            with progress_bar("Training") as bar:
                while now.steps < total:
                    bar(now.steps, total)
                    (self._fit if now.steps < recipe.rounds else self._search)(now)
                    self._save(now)
                bar(total, total)
            write_curve(now.curve, folder, "Rounds of fitting, and then steps of the search")
            with keeping_earlier([folder / POLICY_FILE], note):
                self.network(now.best).save(folder / POLICY_FILE, self._stored)
        kept = best_point(now.curve)
        assert kept is not None
        if kept["mean"] < 0:
            note("Training ended below the myopic policy, so do not use this network as it is.")
        saving = {key: kept[key] for key in ("mean", "low", "high")}
        policy = str(folder / POLICY_FILE)
        return {"policy": policy, "kept_from_step": kept["steps"], "saving_percent": saving}

    def _fit(self, now: Progress) -> None:
        number, rounds = now.steps, self.recipe.rounds
        first, last = (min(1.5 * (1 - done / rounds), 1.0) for done in (number, number + 1))
        examples, rng = self.examples(now.weights, number), self.random_stream(1, number)
        now.weights = fit(
            now.weights, examples, self.loss, self.recipe, (first, last), rng, self._device
        )
        self._count_step(now, "Round", number + 1, rounds)

    def _search(self, now: Progress) -> None:
        recipe, number = self.recipe, now.steps - self.recipe.rounds
        if number == 0:
            now.weights = now.best
            now.axes = search.choose_axes(now.best, self._sample(now.best), self.problem.effects)
        rng, origin = self.random_stream(2, number), search.as_vector(now.weights)
        moves = recipe.spread * rng.normal(size=(recipe.pairs, len(now.axes))) @ now.axes
        episodes = [self._scheduling.draw(rng) for _ in moves]

        def costs_at(vectors: Floats) -> Floats:
            agent = NetworkAgent(self.network(search.with_vectors(now.weights, vectors)))
            trace = Rollout(Simulator.started(self._scheduling, episodes), ALL).run(agent)
            return trace.cost(self._scheduling.overtime_penalty).sum(axis=1)

        costs = np.concatenate(map_in_threads(costs_at, [origin + moves, origin - moves]))
        step = SEARCH_RATE * (1 - number / recipe.searches) * search.step_downhill(moves, costs)
        now.weights = search.with_vectors(now.weights, origin + step)
        self._count_step(now, "Search step", number + 1, recipe.searches)

    @property
    def _scheduling(self) -> Problem:
        assert isinstance(self.problem, Problem)
        return self.problem

    def _sample(self, weights: Weights) -> Inputs:
        """Returns the inputs on a few days of the network's episodes, mostly early ones."""
        rng, agent, days = self.random_stream(3), NetworkAgent(self.network(weights)), []
        simulator = Simulator.started(
            self._scheduling, [self._scheduling.draw(rng) for _ in range(8)]
        )
        for day in range((self.problem.horizon + 1) // 2):
            state = simulator.state()
            if (day**0.5).is_integer():
                days.append(network_inputs(team_of(state), np.float32))
            plan = simulator.checked(agent.act(state), ActionKind.EXPLICIT)
            simulator.step(plan, ActionKind.EXPLICIT)
        return Inputs._make(np.concatenate(arrays) for arrays in zip(*days, strict=True))

    def _count_step(self, now: Progress, stage: str, done: int, steps: int) -> None:
        """Counts a step, and at times validates the weights and keeps them if they are the best."""
        now.steps += 1
        if done * VALIDATIONS // steps == (done - 1) * VALIDATIONS // steps:
            return
        saving = self.validation.saving(self.network(now.weights))
        now.curve.append(point := {"steps": now.steps, **saving.as_json()})
        if point is best_point(now.curve):
            now.best = now.weights
        note(f"{stage} {done} of {steps}: the saving over the myopic policy is {saving}%.")

    def _save(self, now: Progress) -> None:
        arrays = {**now.weights, **{f"best {k}": v for k, v in now.best.items()}, "axes": now.axes}
        details: dict[str, Any] = {"settings": self._stored, "steps": now.steps, "curve": now.curve}
        save_arrays(
            self.settings.folder / NETWORK_CHECKPOINT, KIND, FORMAT_VERSION, arrays, **details
        )

    def _load(self) -> Progress:
        """Returns the saved progress, or that of a new run."""
        new = initial_weights(self.recipe.width, self.recipe.depth, self.settings.seed)
        new["contest"] += self.contest
        if self.settings.model_file.exists():
            raise ValueError(
                f"{self.settings.folder} holds another method's run; choose another --out"
            )
        if not (path := self.settings.folder / NETWORK_CHECKPOINT).exists():
            return Progress(new, new)
        arrays, header = load_arrays(path, KIND, FORMAT_VERSION)
        checks.same_settings(f"{path.parent} holds a run", header.get("settings", {}), self._stored)
        try:
            weights, best = ({name: arrays[kind + name] for name in new} for kind in ("", "best "))
            return Progress(weights, best, arrays["axes"], header["steps"], header["curve"])
        except KeyError as error:
            raise ValueError(f"{path} lacks {error}; delete it to train from the start") from None
