"""Chapter 4's policy: a value function that is linear in experience, and Algorithm 4.1."""

from collections.abc import Callable
from typing import Self

import numpy as np

from techsched_gym.agents.base import PricedAgent
from techsched_gym.envs.simulator import Simulator
from techsched_gym.files.arrays import load_arrays, save_arrays
from techsched_gym.files.atomic import PathLike
from techsched_gym.model import checks
from techsched_gym.model.checks import Floats
from techsched_gym.model.curves import hyperbolic
from techsched_gym.model.problem import Problem
from techsched_gym.model.state import State
from techsched_gym.model.workforce import Workforce

FORMAT_VERSION = 1
ITERATIONS = 1000  # N
MYOPIC_RUNS = 100  # behind the first regression
PRIOR = 0.9  # lambda, in B0 = lambda I
_TRAINING_STREAM = 4  # keeps training demand apart from that of any `reset(seed=...)`


class AdpAgent(PricedAgent):
    """Solves model (P): today's service time plus the learned value of tonight's experience.

    It is made for one workforce and horizon: call `train`, or give the `path` of a saved one.
    """

    def __init__(self, path: PathLike | None = None, solver: str = "auto") -> None:
        super().__init__(solver)
        self._solver = solver
        self.slopes: Floats | None = None  # (T, K, R): future cost per unit of experience
        if path is not None:
            arrays, _ = load_arrays(path, "adp", FORMAT_VERSION)
            try:
                self._workforce = Workforce(*arrays["workforce"])
                shape = (None, *self._workforce.experience.shape)
                self.slopes = checks.floats("slopes", arrays["slopes"], shape, low=-1e30)
            except (KeyError, TypeError, ValueError) as error:
                raise ValueError(f"{path} is a damaged ADP policy: {error}") from None

    def _trained_slopes(self) -> Floats:
        if self.slopes is None:
            raise ValueError(
                "the ADP must be trained for an instance first: call its train(), "
                "or run `techsched train adp` and pass the file as path="
            )
        return self.slopes

    def save(self, path: PathLike) -> None:
        slopes, w = self._trained_slopes(), self._workforce
        arrays = {"slopes": slopes, "workforce": [w.max_rate, w.learning, w.experience]}
        save_arrays(path, "adp", FORMAT_VERSION, arrays)

    def reset(self, state: State) -> None:
        slopes = self._trained_slopes()
        horizon = state.day + state.days_left - 1
        if (horizon, *state.qualified.shape) != slopes.shape:
            raise ValueError(
                f"this ADP was trained for (days, technicians, types) = {slopes.shape}, "
                f"not {(horizon, *state.qualified.shape)}"
            )
        same_curves = np.allclose(state.max_rate, self._workforce.max_rate, atol=0)
        if not (same_curves or state.effects.hidden):
            raise ValueError("this ADP was trained for another workforce; use that, or train again")

    def prices(self, state: State) -> Floats:
        return state.service_time + self._trained_slopes()[state.day - 1]

    def train(
        self,
        problem: Problem,
        iterations: int = ITERATIONS,
        seed: int = 0,
        *,
        basis: str = "technician",
        start: str = "myopic",
        centred: bool = False,
        exploration: float = 0.0,
        progress: Callable[[], object] = lambda: None,
    ) -> Self:
        """Algorithm 4.1 on a problem with a fixed workforce, such as `env.unwrapped.problem`.

        The defaults are the thesis's; the other values are readings of it, or go beyond it.

        Args:
            basis: A feature for each "technician" (4.3), or for each "cell": technician and type.
            start: The first coefficients: from a regression on "myopic" runs, or "zero".
            centred: Measures features and costs from their means under the myopic policy.
            exploration: Each training run adds a random surcharge to each feature's tasks, with
                this standard deviation as a share of the mean service time.
            progress: Called after each iteration.
        """
        if problem.workforce is None:
            raise ValueError("the ADP is trained for one workforce; give the problem a workforce")
        checks.integer("iterations", iterations, 0)
        checks.option("start", start, ("myopic", "zero"))
        rng = np.random.default_rng([checks.integer("seed", seed, 0), _TRAINING_STREAM, 1])
        sampler = _Sampler(problem.without_secrets(), basis, self._solver, rng)
        spread = checks.number("exploration", exploration) * _typical_time(
            problem, problem.workforce
        )

        none = np.zeros((problem.horizon, sampler.num_features))
        runs = [sampler.run(none, spread) for _ in range(MYOPIC_RUNS)]
        features, values = (np.stack(part, axis=1) for part in zip(*runs, strict=True))
        origin, level = centred * features.mean(axis=1), centred * values.mean(axis=1)
        origin[:, 0] = 0
        regression = Regression(*origin.shape)
        if start == "myopic":
            regression.fit(features - origin[:, None], values - level[:, None])
        for _ in range(iterations):
            feature, value = sampler.run(regression.theta[:, 1:], spread)
            regression.update(feature - origin, value - level)
            progress()
        self._workforce, self.slopes = problem.workforce, sampler.by_cell(regression.theta[:, 1:])
        return self


def _typical_time(problem: Problem, workforce: Workforce) -> float:
    if problem.effects.hidden:
        return float(hyperbolic(*np.exp(problem.prior.mean.T)).mean())
    return float(workforce.service_time().mean())


class _Sampler:
    """The forward and backward passes of Algorithm 4.1."""

    def __init__(self, problem: Problem, basis: str, solver: str, rng: np.random.Generator) -> None:
        checks.option("basis", basis, ("technician", "cell"))
        self._problem, self._rng = problem, rng
        self._simulator = Simulator(problem, solver=solver)
        K, R = problem.shape
        self._pooled = R if basis == "technician" else 1  # cells in one feature
        self.num_features = K * R // self._pooled
        checks.size("days times cells", problem.horizon * K * R)

    def by_cell(self, slopes: Floats) -> Floats:
        return slopes.repeat(self._pooled, axis=1).reshape(-1, *self._problem.shape)

    def run(self, slopes: Floats, spread: float) -> tuple[Floats, Floats]:
        """One episode: each night's features after a leading 1, and the cost of the days after."""
        episode = self._problem.draw(self._rng)
        if spread:
            slopes = slopes + spread * self._rng.standard_normal(self.num_features)
        self._simulator.start(0, episode)
        experience, worked = self._simulator.run(0, self.by_cell(slopes))
        features = np.ones((len(worked), 1 + self.num_features))
        features[:, 1:] = experience.reshape(len(worked), -1, self._pooled) @ np.ones(self._pooled)
        return features, np.append(worked[:0:-1].cumsum()[::-1], 0.0)


class Regression:
    """One recursive least squares regression for each day, equations (4.6) to (4.10)."""

    def __init__(self, days: int, features: int) -> None:
        checks.size("days times features squared", days * features**2)
        self.theta = np.zeros((days, features))
        self._b = np.tile(PRIOR * np.eye(features), (days, 1, 1))

    def fit(self, features: Floats, values: Floats) -> None:
        """Starts from least squares on (T, runs, F) features. They are collinear: least norm."""
        for t in range(len(self.theta)):
            self.theta[t] = np.linalg.lstsq(features[t], values[t], rcond=1e-10)[0]

    def update(self, features: Floats, values: Floats) -> None:
        direction = (self._b @ features[..., None])[..., 0]
        gain = direction / (1 + (features * direction).sum(axis=1, keepdims=True))
        self.theta -= gain * ((self.theta * features).sum(axis=1) - values)[:, None]
        self._b -= gain[:, :, None] * direction[:, None, :]
