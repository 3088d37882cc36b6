"""The words in a plan's columns `note` and `reason` that programs and later plans look for."""

import numpy as np

from techsched_gym.model.checks import Bools, Ints

OVERDUE = "overdue"
AFTER_PRIORITIES = "after higher priorities"  # of an overdue task, in a plan without times
PINNED = "pinned"
UNTRIED = "untried: has never done this type"
UNTRIED_HIRE = "untried: new hire, at a beginner's time"
UNTRIED_TYPE = "untried: new type, at its estimate"
LEARNING = "to learn: slower today, quicker later"
EARLY = "not due until"
CAN_WAIT = "can wait"


def working_order(rank: Ints, overdue: Bools, early: Bools) -> Ints:
    """Returns the order in which people do their tasks, in a plan that has no times.

    Those that are not due yet come last. Priorities decide the rest, and within one priority the
    overdue tasks come first.
    """
    return np.lexsort((~overdue, -rank, early))
