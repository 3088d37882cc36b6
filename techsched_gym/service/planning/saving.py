"""Estimates by simulation how much time following the plans saves, against myopic plans.

Each simulated future draws the true curves from the uncertainty in the workforce file, and draws
each day's demand and absences. It is run twice, once with the agent and once myopically. Both runs
keep today's rules, forget at the log's rate, and refine their curves as more jobs are done.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from techsched_gym.files.workforces import WorkforceFile
from techsched_gym.intervals import Estimate, estimate
from techsched_gym.model.checks import LARGEST, SMALLEST, Bools, Floats, Ints
from techsched_gym.model.workforce import Workforce
from techsched_gym.service.planning.forecast import MANY_PAIRS, Forecast
from techsched_gym.service.planning.solution import Solution
from techsched_gym.service.planning.today import Today
from techsched_gym.service.solvers.loads.solve import approximate_loads
from techsched_gym.service.solvers.loads.workload import Workload

Progress = Callable[[int, int], None]  # It is called with the futures done, and their total.

FUTURES, FEWEST_FUTURES = 20, 6
WORK_LIMIT = 15_000_000  # on the days solved, times the technicians, times the distinct tasks
FEWEST_STAGES = 6
# The file gives the uncertainty in a pair's service time, but not in its learning parameter.
# This log standard deviation stands in for it, on top of the uncertainty in the team's speed-up.
LEARNING_LOG_SD = 0.4
MAX_LOG_SD = 1.0
PRIOR_JOBS = 3  # In a refit, the prior from the other pairs weighs as much as this many jobs.


@dataclass(frozen=True, eq=False)
class SavingEstimator:
    """What is needed to estimate a plan's saving, which can be done after the plan is written."""

    today: Today
    solution: Solution
    forecast: Forecast

    def estimate(self, futures: int | None, progress: Progress | None) -> tuple[Estimate, Estimate]:
        """Returns the saving in time and in percent, each with a 95% prediction interval."""
        from techsched_gym.benchmark.statistics import saving  # This loads the whole benchmark.

        K, R = self.forecast.workforce.experience.shape
        day_work = K * max(min(self.forecast.expected_demand.sum(), K * R), 1)
        if futures is None:
            affordable = WORK_LIMIT / (2 * FEWEST_STAGES * day_work)
            futures = int(np.clip(affordable, FEWEST_FUTURES, FUTURES))
        most_stages = int(WORK_LIMIT / (2 * futures * day_work))
        stages = _stage_lengths(self.forecast.horizon - 1, most_stages)
        with_agent, myopic = np.zeros((2, futures))
        for i in range(futures):
            if progress:
                progress(i, futures)
            future = _Scenario(self, stages, np.random.default_rng([self.today.rules.seed, i]))
            with_agent[i] = future.service_time(self.solution.assignee, looking_ahead=True)
            myopic[i] = future.service_time(self.solution.myopic_assignee, looking_ahead=False)
        if progress:
            progress(futures, futures)
        percent = saving(myopic, with_agent)
        return _prediction_interval(myopic - with_agent), _prediction_interval(percent)


def _prediction_interval(samples: Floats) -> Estimate:
    """Returns the mean and Student's 95% prediction interval.

    A confidence interval for the mean would be too narrow, because a firm has only one future.
    """
    mean, low, _ = estimate(samples)
    half = float((mean - low) * np.sqrt(len(samples) + 1))
    return Estimate(mean=mean, low=mean - half, high=mean + half)


def _stage_lengths(days: int, most_stages: int) -> Ints:
    """Splits the days into stages, in each of which one plan is repeated.

    Later stages are longer, because learning slows down.
    """
    count = min(days, max(most_stages, FEWEST_STAGES))
    spare = np.rint((days - count) * np.linspace(0, 1, count + 1) ** 1.5)
    return 1 + np.diff(spare).astype(np.int64)


class _Scenario:
    """One simulated future: the true curves, and each stage's demand and attendance."""

    def __init__(self, estimator: SavingEstimator, stages: Ints, rng: np.random.Generator) -> None:
        self._estimator, self._stages = estimator, stages
        forecast, file = estimator.forecast, estimator.today.file
        self._estimated = forecast.workforce
        shape = self._estimated.experience.shape
        self._swaps = shape[0] * shape[1] <= MANY_PAIRS

        time_log_sd = np.nan_to_num(file.uncertainty_percent / 100).clip(max=MAX_LOG_SD)
        self._time_error = time_log_sd * rng.standard_normal(shape)
        self._learning_error = LEARNING_LOG_SD * (time_log_sd > 0) * rng.standard_normal(shape)
        self._learning_error += _team_log_sd(file) * rng.standard_normal()
        self._noise = time_log_sd * rng.standard_normal(shape)  # the noise in the jobs to come
        self._known_jobs = np.nan_to_num(file.jobs) + PRIOR_JOBS
        self._truth = self._curves(self._time_error, self._learning_error)

        self._demand = _draw_demand(forecast, len(stages), rng)
        self._present = rng.random((len(stages), shape[0])) >= forecast.effects.absence

    def _curves(self, time_error: Floats, learning_error: Floats) -> Workforce:
        """Returns the estimated curves, with these log errors in today's times and in learning."""
        experience = self._estimated.experience
        time = self._estimated.service_time() * np.exp(time_error)
        learning = np.minimum(self._estimated.learning * np.exp(learning_error), LARGEST)
        max_rate = np.clip((experience + learning) / (experience * time), SMALLEST, LARGEST)
        return replace(self._estimated, max_rate=max_rate, learning=learning)

    def _refitted(self, done: Floats, experience: Floats) -> Workforce:
        """Returns the curves that a refit would give after `done` more jobs."""
        seen = done / (done + self._known_jobs)
        time_error = seen * self._time_error + np.sqrt(seen * (1 - seen)) * self._noise
        return replace(self._curves(time_error, seen * self._learning_error), experience=experience)

    def service_time(self, assignee: Ints, looking_ahead: bool) -> float:
        """Returns the total service time over the horizon, if today's plan is `assignee`."""
        today, forecast = self._estimator.today, self._estimator.forecast
        agent, day = forecast.new_agent(), 2
        total = float((today.totals(assignee, today.size) * self._truth.service_time()).sum())
        done, most_jobs = today.totals(assignee), forecast.most_jobs
        experience = self._experience_after(1, self._estimated.experience, done)
        for days, demand, present in zip(self._stages, self._demand, self._present, strict=True):
            believed = self._refitted(done, experience)
            prices = time = believed.service_time()
            if looking_ahead:
                prices = forecast.prices(agent, believed, demand, day)
            tasks = self._daily_counts(prices, time, demand, present, most_jobs)
            total += days * float((tasks * self._mean_time(days, experience, tasks)).sum())
            experience = self._experience_after(days, experience, tasks)
            done, day = done + days * tasks, day + int(days)
            most_jobs = np.maximum(most_jobs, tasks.sum(axis=1))
        return total

    def _daily_counts(
        self, prices: Floats, time: Floats, demand: Ints, present: Bools, most_jobs: Floats
    ) -> Floats:
        """Returns a day's (K, R) counts. If all who do a type are away, one works overtime."""
        qualified, hours = self._estimated.qualified, self._estimator.forecast.hours * present
        allowed = qualified & (hours > 0)[:, None]
        allowed = np.where(allowed.any(axis=0), allowed, qualified)
        work = Workload.unranked(prices, time, allowed, demand, hours, most_jobs)
        counts = approximate_loads(work, self._estimator.today.rules.balance, self._swaps)
        return counts.astype(np.float64)

    def _experience_after(self, days: float, experience: Floats, tasks: Floats) -> Floats:
        """Returns the experience after this many days of the same tasks."""
        forecast = self._estimator.forecast
        fade, initial = forecast.effects.fade, forecast.initial_experience
        kept = (1 - fade) ** days
        gained = tasks * ((1 - kept) / fade if fade else days)
        return np.minimum(initial + (experience - initial) * kept + gained, LARGEST)

    def _mean_time(self, days: int, experience: Floats, tasks: Floats) -> Floats:
        """Returns the (K, R) mean service times over a stage, by Simpson's rule."""
        if days == 1:
            return self._truth.service_time(experience)
        first, middle, last = (
            self._truth.service_time(self._experience_after(day, experience, tasks))
            for day in (0, (days - 1) / 2, days - 1)
        )
        return (first + 4 * middle + last) / 6


def _team_log_sd(file: WorkforceFile) -> float:
    """Returns the log standard deviation of the team's learning, from its 95% interval."""
    if file.speed_up is None or not file.speed_up.shown:
        return 0.0
    return min((file.speed_up.high - file.speed_up.low) / (4 * file.speed_up.percent), MAX_LOG_SD)


def _draw_demand(forecast: Forecast, days: int, rng: np.random.Generator) -> Ints:
    """Draws (days, R) demand from the log, or else with today's volume and about today's mix."""
    if forecast.history is not None:
        return rng.choice(forecast.history, days)
    if not forecast.demand.any():
        return np.zeros((days, len(forecast.demand)), np.int64)
    mix = rng.gamma(forecast.demand)  # one day shows the true mix only roughly
    return rng.multinomial(forecast.demand.sum(), mix / mix.sum(), days)
