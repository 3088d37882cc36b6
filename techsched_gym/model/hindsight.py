"""Keeping a policy from being trained on the very sequence of days that it is scored on.

Everything that trains passes its problem through here. A replayed log then gives days drawn from it
at random, and its true order is left for scoring. Random demand stays as it is.
"""

import copy

from techsched_gym.model.demand import ReplayedDemand
from techsched_gym.model.problem import Problem


def withhold_history(problem: Problem) -> None:
    """Changes the problem in place, for an environment that already holds it."""
    if isinstance(problem.demand, ReplayedDemand):
        problem.demand = problem.demand.resampled()


def without_hindsight(problem: Problem) -> Problem:
    """A copy to train on."""
    training = copy.copy(problem)
    withhold_history(training)
    return training
