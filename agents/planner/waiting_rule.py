"""The planner's rule for waiting: serve a task today if that is cheaper than it would be later.

These functions take plain arrays, and know nothing of agents or of episodes.
"""

import numpy as np

from techsched_gym.agents.day_plan import plan_today
from techsched_gym.model.checks import Floats
from techsched_gym.solvers.jit import kernel

__all__ = ["plan_today", "waiting_prices"]


@kernel
def waiting_prices(prices: Floats, room: Floats, last_resort: Floats, per_night: float) -> Floats:
    """Returns what a task is expected to cost if it waits, by its type and days until due.

    Each day, the task is offered to the technicians from the cheapest up. One who has room takes
    it, unless waiting on is cheaper. A task with more days left has more chances to find a cheap
    technician, so it is the first to be put off. This is optimal stopping, by backward induction.

    Args:
        prices: (K, R) The price of a task in the next days, with the shadow price of the time that
            it takes. It is infinite for someone who may not do the task.
        room: (K, D) The probability that a technician has room for a task, 0 to D - 1 days from
            now. Column 0 is today, which a waiting task has missed, and is not used.
        last_resort: (R,) The price if nobody has room on the due day, such as that of overtime.
        per_night: The cost of one task waiting for one night.

    Returns:
        The (R, D) expected cost. Column 0 is `last_resort`, as those tasks cannot wait.

    Examples:
        >>> import numpy as np
        >>> waiting_prices(np.ones((1, 1)), np.full((1, 3), 0.5), np.array([5.0]), 0.0).tolist()
        [[5.0, 3.0, 2.0]]
    """
    (K, D), R = room.shape, len(last_resort)
    expected, ranking = np.empty((R, D)), np.empty(K, np.int64)
    for r in range(R):
        for k in range(K):  # An insertion sort compiles far more quickly than `argsort`.
            place = k
            while place and prices[ranking[place - 1], r] < prices[k, r]:
                ranking[place], place = ranking[place - 1], place - 1
            ranking[place] = k
        for due in range(D):
            cost = last_resort[r]
            for day in range(due, 0, -1):
                for j in ranking:  # The cheapest comes last, and so has the first refusal.
                    cost -= room[j, day] * max(cost - prices[j, r], 0.0)
                cost += per_night
            expected[r, due] = cost
    return expected
