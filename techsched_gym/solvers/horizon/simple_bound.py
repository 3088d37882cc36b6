"""The simple bound: learning counts after every task, and capacity over the whole horizon."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from techsched_gym.model.checks import Floats, Ints
from techsched_gym.model.curves import hyperbolic_total
from techsched_gym.solvers.horizon.stints import Stint


def simple_bound(
    stints: Sequence[Stint], volume: Ints, hours: Floats, penalty: float
) -> tuple[float, Floats]:
    """The bound for (R,) tasks and (K,) hours in all, and the (K,) rents on time that give it.

    A linear program finds the rents. The bound is then worked out from them, so it does not rest
    on the solver's tolerances.
    """
    posts = np.array([stint.technician for stint in stints])
    types = np.array([stint.task_type for stint in stints])
    whole_type = hyperbolic_total(  # for each stint, with all that spills over there from the start
        np.array([stint.max_rate for stint in stints]),
        np.array([stint.learning for stint in stints]),
        np.array([stint.initial_experience + stint.free_gain.sum() for stint in stints]),
        volume[types],
    )
    can_fill = np.bincount(posts, whole_type, len(hours)) > hours
    most_rent = np.where(can_fill, penalty, 0.0)
    rent = _best_rents(posts, types, whole_type, hours * can_fill, most_rent).clip(0, most_rent)
    type_cost = np.full(len(volume), np.inf)
    np.minimum.at(type_cost, types, (1 + rent[posts]) * whole_type)
    return float(type_cost[volume > 0].sum() - rent @ hours), rent


def _best_rents(
    posts: Ints, types: Ints, whole_type: Floats, hours: Floats, most_rent: Floats
) -> Floats:
    """Maximises the types' costs less the rent on all hours, over rents and then costs."""
    K, rows, unit = len(hours), np.arange(len(posts)), whole_type.mean()
    distinct, column = np.unique(types, return_inverse=True)
    no_dearer_than_any_stint = sparse.hstack(
        [
            sparse.coo_array((-whole_type / unit, (rows, posts)), (len(rows), K)),
            sparse.coo_array((np.ones(len(rows)), (rows, column))),
        ]
    )
    result = linprog(
        np.append(hours / unit, -np.ones(len(distinct))),
        A_ub=no_dearer_than_any_stint,
        b_ub=whole_type / unit,
        bounds=[(0, most) for most in most_rent] + [(0, None)] * len(distinct),
    )
    return result.x[:K] if result.success else np.zeros(K)
