"""The training of the thesis's ADP.

Algorithm 4.1 fits the ADP's estimate of future cost by simulating episodes and updating one
regression for each day.
"""

from typing import NamedTuple

import numpy as np

from techsched_gym.agents.thesis.regression import Regression
from techsched_gym.model import checks, memory
from techsched_gym.model.checks import Floats
from techsched_gym.model.curves import hyperbolic
from techsched_gym.model.hindsight import without_hindsight
from techsched_gym.model.problem import Problem
from techsched_gym.model.workforce import Workforce
from techsched_gym.simulation.scheduling import Simulator

MYOPIC_RUNS = 100  # The number of myopic episodes to which the first coefficients are fitted.
SETTLED_WITHIN = 0.02  # The cost per task has settled once it stays this near its final value.
SAMPLED_DAYS = 10  # The number of simulated days that represent the aggregated last period.
_TRAINING_STREAM = 4  # This keeps training demand different from that of any `reset(seed=...)`.


class AdpTraining:
    """The state of Algorithm 4.1, for callers that save or stop it between iterations.

    An iteration is a `forward_pass` and then an `update`. `AdpAgent.train` describes the arguments.

    Attributes:
        iterations: The number of iterations that are complete.
        random_state: The state of `rng` after the last complete iteration.
    """

    def __init__(
        self,
        problem: Problem,
        seed: int = 0,
        solver: str = "auto",
        *,
        basis: str = "technician",
        start: str = "myopic",
        centred: bool = False,
        exploration: float = 0.0,
        aggregated: bool = False,
    ) -> None:
        if problem.workforce is None:
            raise ValueError("the ADP is trained for one workforce; give the problem a workforce")
        checks.option("start", start, ("myopic", "zero"))
        self.workforce, self._horizon = problem.workforce, problem.horizon
        self.rng = np.random.default_rng([checks.integer("seed", seed, 0), _TRAINING_STREAM, 1])
        known = without_hindsight(problem).without_secrets()
        self._sampler = sampler = _Sampler(known, basis, solver, self.rng)
        typical_time = _typical_time(problem, problem.workforce)
        self._spread = checks.number("exploration", exploration) * typical_time
        _check_size(problem.horizon, 1 + sampler.num_features, aggregated)

        no_slopes = np.zeros((problem.horizon, sampler.num_features))
        myopic_runs = [
            sampler.run(no_slopes, self._spread, problem.horizon) for _ in range(MYOPIC_RUNS)
        ]
        # This is the number of days that have coefficients.
        days = _settled_day(myopic_runs) if aggregated else problem.horizon
        self._days, self.settled_day = days, days if aggregated else None

        features = np.stack([run.features[:days] for run in myopic_runs], axis=1)
        values = np.stack([run.cost_to_go(days) for run in myopic_runs], axis=1)
        self._origin = centred * features.mean(axis=1)
        self._origin[:, 0] = 0  # The constant feature stays 1.
        self._level = centred * values.mean(axis=1)
        self.regression = Regression(days, 1 + sampler.num_features)
        if start == "myopic":
            self.regression.fit(features - self._origin[:, None], values - self._level[:, None])
        self.iterations = 0
        self.random_state = self.rng.bit_generator.state

    def forward_pass(self) -> "_Run":
        """Simulates an episode under the current coefficients. It is safe to interrupt."""
        days_to_run = min(self._days + SAMPLED_DAYS, self._horizon)
        return self._sampler.run(self.regression.slopes, self._spread, days_to_run)

    def update(self, run: "_Run") -> None:
        """Updates each day's regression with the episode that `forward_pass` returned."""
        features, values = run.features[: self._days], run.cost_to_go(self._days)
        self.regression.update(features - self._origin, values - self._level)
        self.iterations, self.random_state = self.iterations + 1, self.rng.bit_generator.state

    def slopes(self) -> Floats:
        """Returns the (T, K, R) change in future cost per unit of experience, as learned so far."""
        return self._sampler.by_cell(self.regression.slopes, self._horizon)


def _check_size(horizon: int, features: int, aggregated: bool) -> None:
    """Refuses a problem that is too large before the myopic runs, which would take long."""
    days = 1 if aggregated else horizon  # The fewest days that can have coefficients.
    checks.size("days times features (technicians, or cells) squared", days * features**2)
    stored = MYOPIC_RUNS * (horizon + days) * features + days * features**2
    memory.require("training the ADP", 8 * stored, "horizon, technicians or task types")


def _typical_time(problem: Problem, workforce: Workforce) -> float:
    """Returns the mean service time on the first day, from the prior if the curves are hidden."""
    if problem.effects.hidden:
        return float(hyperbolic(*np.exp(problem.prior.mean.T)).mean())
    return float(workforce.service_time().mean())


class _Run(NamedTuple):
    """The record of one forward pass of Algorithm 4.1, which may stop before the last day."""

    features: Floats  # (days run, 1 + F): a constant 1, then the F features at the end of the day
    costs: Floats  # (days run,)
    tasks: Floats  # (T,): the number of tasks on every day, including those that were not run

    def cost_to_go(self, days: int) -> Floats:
        """Returns the total cost that follows each of the first `days` days (the backward pass).

        The later days count as one period, in which a task costs as much as it did on the period's
        first `SAMPLED_DAYS` days.
        """
        sample = slice(days, days + SAMPLED_DAYS)
        cost_per_task = self.costs[sample].sum() / max(self.tasks[sample].sum(), 1)
        costs = np.append(self.costs[1:days], cost_per_task * self.tasks[days:].sum())
        return costs[::-1].cumsum()[::-1]


def _settled_day(runs: list[_Run]) -> int:
    """Returns the first day from which the mean cost per task stays near its final value."""
    costs = np.sum([run.costs for run in runs], axis=0)
    tasks = np.sum([run.tasks for run in runs], axis=0)
    busy_days = np.flatnonzero(tasks)
    cost_per_task = costs[busy_days] / tasks[busy_days]
    near = np.isclose(cost_per_task, cost_per_task[-1:], rtol=SETTLED_WITHIN, atol=0)
    unsettled = busy_days[~near]
    return int(unsettled[-1]) + 2 if unsettled.size else 1  # The next day, counted from 1.


class _Sampler:
    """Simulates the forward passes of training, each on newly drawn demand."""

    def __init__(self, problem: Problem, basis: str, solver: str, rng: np.random.Generator) -> None:
        checks.option("basis", basis, ("technician", "cell"))
        self._problem, self._rng = problem, rng
        self._simulator = Simulator(problem, solver=solver)
        K, R = problem.shape
        self._pooled = R if basis == "technician" else 1  # The number of cells in one feature.
        self.num_features = K * R // self._pooled
        checks.size("days times cells", problem.horizon * K * R)

    def by_cell(self, slopes: Floats, days: int) -> Floats:
        """Expands (n, F) slopes by feature to (days, K, R), with zeros after the first n days."""
        cells = np.zeros((days, self.num_features * self._pooled))
        cells[: len(slopes)] = slopes.repeat(self._pooled, axis=1)
        return cells.reshape(days, *self._problem.shape)

    def run(self, slopes: Floats, spread: float, days: int) -> _Run:
        """Simulates the first `days` days of a new episode under the (n, F) slopes.

        Days after the n-th are myopic. `spread` is the standard deviation of the exploration.
        """
        episode = self._problem.draw(self._rng)
        if spread:
            slopes = slopes + spread * self._rng.standard_normal(self.num_features)
        self._simulator.start(0, episode)
        experience, costs = self._simulator.run(0, self.by_cell(slopes, days))
        features = np.ones((days, 1 + self.num_features))
        features[:, 1:] = experience.reshape(days, -1, self._pooled) @ np.ones(self._pooled)
        return _Run(features, costs, tasks=episode.demand.sum(axis=1))
