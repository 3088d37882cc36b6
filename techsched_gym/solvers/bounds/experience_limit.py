"""How much a routing technician can have learned in a given time. docs/bound.md has the proof."""

import numpy as np

from techsched_gym.model.checks import Floats, Ints
from techsched_gym.model.curves import de_jong
from techsched_gym.model.routing import OBJECTIVES
from techsched_gym.model.routing_problem import RoutingProblem

BATCH_SHARE = 0.05  # Tasks are counted in batches of this share of the tasks before them.
ROUNDS = 3  # A limit on experience limits speed, and so gives a new limit on experience.
LEAST_COST = 1e-100  # It stands in for a cost of 0, so that a time can be divided by it.


class ExperienceLimit:
    """The most experience that each technician can have, given the sum of the makespans so far."""

    def __init__(self, problem: RoutingProblem) -> None:
        self._effects, self._qualified = problem.effects, problem.workforce.qualified
        self._transfer = problem.effects.transfer_table(problem.shape[1])
        self._traits = problem.workforce.traits
        self._service_weight = OBJECTIVES[problem.objective][1]
        # An own task adds 1, but is one task fewer that colleagues do.
        self._own_gain = max(1 - problem.effects.peer_learning, 0)
        # The demand since each person arrived. The recent demand fades as experience does.
        self._demand, self._recent_demand = np.zeros((2, *problem.shape))
        # The sum of the makespans, less these, limits each person's total and recent service time.
        self._lost, self._lost_or_faded = np.zeros((2, problem.shape[0], 1))

    def hire(self, k: int, traits: Floats, least_total: float) -> None:
        """Puts a new person in position k, after makespans that sum to `least_total` or more."""
        self._traits[:, k] = traits
        self._demand[k] = self._recent_demand[k] = 0
        self._lost[k] = self._lost_or_faded[k] = least_total

    def add_day(self, demand: Ints, shortest_trip: float, least_total: float) -> None:
        """Moves on by one day.

        Args:
            demand: (R,) the day's number of customers of each type.
            shortest_trip: The travel time that even the day's shortest route took.
            least_total: A lower bound on the sum of the makespans before that day.
        """
        fade = self._effects.fade
        self._demand += demand
        self._recent_demand += demand - fade * self._recent_demand
        self._lost += shortest_trip
        self._lost_or_faded += shortest_trip + fade * (least_total - self._lost_or_faded)

    def service_times_by_demand(self) -> Floats:
        """Returns the (K, R) cost of a task to someone who has served every customer so far."""
        return self._cost(self._gain(self._recent_demand, self._recent_demand))

    def service_times(self, totals: Floats) -> Floats:
        """Returns the (m, K, R) least cost of a task, after makespans that sum to (m,) `totals`."""
        time, recent_time = (
            (totals[:, None, None] - lost).clip(0) for lost in (self._lost, self._lost_or_faded)
        )
        # This limit ignores forgetting, so it also holds for every earlier day.
        peak = self._gain(self._demand, self._most_tasks(time))
        for _ in range(ROUNDS if self._transfer.any() else 0):
            peak = np.minimum(peak, self._gain_in(time, self._demand, peak))
        gained = np.minimum(peak, self._gain_in(recent_time, self._recent_demand, peak))
        return np.maximum(self._cost(gained), self.service_times_by_demand())

    def _cost(self, gained: Floats) -> Floats:
        min_time, novice_time, learning, initial = self._traits
        return self._service_weight * de_jong(min_time, novice_time, learning, initial + gained)

    def _gain(self, demand: Floats, tasks: Floats) -> Floats:
        """Returns the most experience from doing up to `tasks` of the `demand`."""
        tasks = tasks * self._qualified
        from_others = self._effects.peer_learning * demand + tasks @ self._transfer
        return from_others + self._own_gain * tasks

    def _gain_in(self, time: Floats, demand: Floats, peak: Floats) -> Floats:
        """Returns the most experience from `time` of work, at the speed that `peak` gives.

        All the time goes either to the type itself or, for transfer, to the quickest type.
        """
        speed = self._qualified / np.maximum(self._cost(peak), LEAST_COST)
        by_transfer = self._transfer.max(axis=0) * speed.max(axis=-1, keepdims=True)
        by_work = time * np.maximum(self._own_gain * speed, by_transfer)
        return self._effects.peer_learning * demand + by_work

    def _most_tasks(self, time: Floats) -> Floats:
        """Returns the most tasks of each type that fit in the (m, K, 1) `time`, if it has it all.

        All that colleagues and other types could teach is known from the start. Learning counts
        after every task, and a batch of tasks goes at the speed of its last one.
        """
        most = self._demand * self._qualified
        head_start = self._effects.peer_learning * self._demand + most @ self._transfer
        tasks, done = np.zeros((len(time), *most.shape)), 0
        while done < most.max() and (time > 0).any():
            batch = 1 + int(BATCH_SHARE * done)
            cost = np.maximum(self._cost(head_start + done + batch - 1), LEAST_COST)
            tasks += (time / cost).clip(0, batch)
            time, done = time - batch * cost, done + batch
        return np.minimum(np.floor(tasks + 1e-6), most)
