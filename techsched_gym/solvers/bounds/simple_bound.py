"""The simple lower bound.

It relaxes the problem in two ways: experience grows after every task instead of overnight, and
capacity limits only a technician's total time over the horizon.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from techsched_gym.model.checks import Floats, Ints
from techsched_gym.model.curves import hyperbolic_total
from techsched_gym.solvers.bounds.stints import Stint


def simple_bound(
    stints: Sequence[Stint], volume: Ints, hours: Floats, penalty: float, course_gain: float
) -> tuple[float, Floats]:
    """Returns the bound, and the (K,) shadow prices of the technicians' time that give it.

    `volume` is the (R,) number of tasks and `hours` the (K,) capacity, both over the whole horizon.
    A linear program finds the shadow prices. The bound is then computed from them, so it does not
    depend on the solver's tolerances.
    """
    positions = np.array([stint.technician for stint in stints])
    types = np.array([stint.task_type for stint in stints])
    type_time = _type_time(stints, volume[types].astype(np.float64), course_gain)
    can_fill = np.bincount(positions, type_time, len(hours)) > hours
    ceiling = np.where(can_fill, penalty, 0.0)
    shadow = _best_shadow_prices(positions, types, type_time, hours * can_fill, ceiling)
    type_cost = np.full(len(volume), np.inf)
    np.minimum.at(type_cost, types, (1 + shadow[positions]) * type_time)
    return float(type_cost[volume > 0].sum() - shadow @ hours), shadow


def _type_time(stints: Sequence[Stint], tasks: Floats, course_gain: float) -> Floats:
    """Returns the time that each stint would need for all `tasks` of its type, courses included.

    It has from the start all the experience that it can gain from other types and from colleagues.
    It may also buy any amount then, at a day's time for each `course_gain`.
    """
    max_rate = np.array([stint.max_rate for stint in stints])
    learning = np.array([stint.learning for stint in stints])
    start = np.array([stint.initial_experience + stint.free_gain.sum() for stint in stints])
    if not course_gain:
        return hyperbolic_total(max_rate, learning, start, tasks)
    price = np.array([stint.capacity.max() for stint in stints]) / course_gain
    # More experience stops paying at the q for which q (q + tasks) equals this product.
    product = learning * tasks / (max_rate * np.maximum(price, 1e-100))
    best = np.maximum(start, 2 * product / (tasks + np.sqrt(tasks**2 + 4 * product)))
    return hyperbolic_total(max_rate, learning, best, tasks) + price * (best - start)


def _best_shadow_prices(
    positions: Ints, types: Ints, type_time: Floats, hours: Floats, ceiling: Floats
) -> Floats:
    """Returns the (K,) shadow prices, from 0 to `ceiling`, that give the highest bound.

    The variables are the shadow prices, followed by a cost for each type. The program maximises
    the types' costs minus the value of all hours. No type may cost more than in any of its stints.
    """
    K, rows, unit = len(hours), np.arange(len(positions)), type_time.mean()
    distinct, column = np.unique(types, return_inverse=True)
    cost_limits = sparse.hstack(
        [
            sparse.coo_array((-type_time / unit, (rows, positions)), (len(rows), K)),
            sparse.coo_array((np.ones(len(rows)), (rows, column))),
        ]
    )
    result = linprog(
        np.append(hours / unit, -np.ones(len(distinct))),
        A_ub=cost_limits,
        b_ub=type_time / unit,
        bounds=[(0, most) for most in ceiling] + [(0, None)] * len(distinct),
    )
    return result.x[:K].clip(0, ceiling) if result.success else np.zeros(K)
