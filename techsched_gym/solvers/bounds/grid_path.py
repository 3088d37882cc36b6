"""Solves one stint of the Lagrangian relaxation when experience can be any real number.

This is the case under forgetting, transfer or peer learning. The dynamic program runs on a grid of
gained experience g, and interpolates between its points. The true value is a minimum, over paths,
of convex functions of g. If their second derivatives are at most M, the value lies no more than M
(g - a)(b - g) / 2 below the chord between the points a and b. A second dynamic program finds such
an M. Subtracting that amount at every interpolation gives a result that is never too high.
"""

from typing import NamedTuple

import numpy as np

from techsched_gym.model.checks import Floats
from techsched_gym.solvers.bounds.stints import Stint
from techsched_gym.solvers.bounds.whole_path import (
    Duals,
    Terms,
    can_pay,
    day_cost,
    record_day,
    terms_on,
)
from techsched_gym.solvers.curves import hyperbolic
from techsched_gym.solvers.jit import hot_kernel, inlined_kernel, kernel

# The kink where overtime starts is smoothed over this share of a task's time.
SMOOTHING_SHARE = 0.1
KEPT_MOVES = 32  # The number of counts whose `Moves` are kept from one day to the next.


class Grid(NamedTuple):
    """The levels of experience at which the dynamic program is evaluated.

    The last point represents all experience beyond the others, and has the curve's shortest time.
    """

    gained: Floats  # (n,): the experience gained, rising from 0
    time: Floats  # (n,): the service time at that experience
    slope: Floats  # (n,): how fast that time falls with experience
    bend: Floats  # (n,): its second derivative
    smoothing: float  # The length of time over which the kink of overtime is smoothed.


class Moves(NamedTuple):
    """Where a day's work leads from each grid point, with a row for each count of tasks.

    Most days give the same gain for the same count, so a row seldom has to be computed again.
    """

    gain: Floats  # (rows,): the gain in experience that the row is for
    below: np.ndarray  # (rows, n): the last grid point at or below tomorrow's experience
    share: Floats  # (rows, n): the weight of the next point in the interpolation
    error: Floats  # (rows, n): the most that the interpolation can overestimate, if M is 1


@kernel
def _grid(stint: Stint, fade: float, spacing: float) -> Grid:
    """Returns a grid that extends well past the most experience that the stint can reach.

    Neighbouring points differ by about the share `spacing` of the experience.
    """
    gained = highest = 0.0
    for t in range(len(stint.max_tasks)):
        own = max(0.0, stint.task_gain[t]) * stint.max_tasks[t]
        gained += stint.free_gain[t] + own - fade * gained
        highest = max(highest, gained)
    start = stint.initial_experience
    size = int(np.log1p(1.2 * highest / start) / spacing) + 5
    smoothing = SMOOTHING_SHARE / stint.max_rate
    grid = Grid(np.empty(size), np.empty(size), np.empty(size), np.empty(size), smoothing)
    for n in range(size):
        grid.gained[n] = start * np.expm1(spacing * n)
        experience = start + grid.gained[n]
        grid.time[n] = hyperbolic(stint.max_rate, stint.learning, experience)
        grid.slope[n] = stint.learning / (stint.max_rate * experience**2)
        grid.bend[n] = 2 * grid.slope[n] / experience
    grid.gained[-1], grid.time[-1] = 1e300, 1 / stint.max_rate
    return grid


@inlined_kernel
def _smooth_cost(terms: Terms, count: int, time: float, width: float) -> float:
    """Returns `day_cost` or slightly less, smoothed by Huber's function to bound its curvature."""
    near = min(max(0.0, count * time - terms.capacity), width)
    return day_cost(terms, float(count), time) - terms.surcharge * near * (1 - near * (0.5 / width))


@inlined_kernel
def _curvature(grid: Grid, terms: Terms, count: int, n: int) -> float:
    """Returns an upper bound on the second derivative of `_smooth_cost` at point n and above."""
    bend, kink = count * grid.bend[n], (count * grid.slope[n]) ** 2 * (1 / grid.smoothing)
    surcharge = terms.surcharge if count * grid.time[n] > terms.capacity else 0.0
    return terms.weight * bend + surcharge * (bend + kink)


@inlined_kernel
def _locate(grid: Grid, gained: float, below: int) -> tuple[int, float, float]:
    """Returns the fields of `Moves` for this experience, searching from the point `below`."""
    while grid.gained[below] > gained:
        below -= 1
    while grid.gained[below + 1] <= gained:
        below += 1
    if below == len(grid.gained) - 2:
        return below, 1.0, 0.0
    after, before = gained - grid.gained[below], grid.gained[below + 1] - gained
    return below, after / (after + before), after * before / 2


@hot_kernel
def _set_moves(moves: Moves, row: int, grid: Grid, kept: float, gain: float) -> None:
    """Fills a row of `moves` for a day that keeps this share of experience, and adds `gain`."""
    below, last = 0, len(grid.gained) - 1
    for n in range(last):
        below, moves.share[row, n], moves.error[row, n] = _locate(
            grid, kept * grid.gained[n] + gain, below
        )
        moves.below[row, n] = below
    moves.below[row, last], moves.share[row, last], moves.error[row, last] = last - 1, 1.0, 0.0
    moves.gain[row] = gain


@inlined_kernel
def _interpolate(ahead: Floats, below: np.ndarray, share: Floats, later: Floats) -> None:
    """Writes into `later` tomorrow's value at the experience that each grid point leads to."""
    for n in range(len(later)):
        low, high = ahead[below[n]], ahead[below[n] + np.uint32(1)]
        later[n] = low + share[n] * (high - low)


@inlined_kernel
def _try_count(here: Floats, later: Floats, grid: Grid, terms: Terms, count: int) -> None:
    """Lowers each value in `here` to the cost of doing `count` tasks today, if that is less."""
    for n in range(len(here)):
        option = _smooth_cost(terms, count, grid.time[n], grid.smoothing) + later[n]
        here[n] = option if option < here[n] else here[n]


@hot_kernel
def _fill_values(
    stint: Stint,
    grid: Grid,
    duals: Duals,
    kept: float,
    rigorous: bool,
    moves: Moves,
    scratch: Floats,
    value: Floats,
) -> None:
    """Works back from the last day. `scratch` has four rows of zeros, each as long as the grid."""
    # The last three bound the second derivative of any path's cost from a point upwards.
    later, curvature, tomorrow, later_curvature = scratch[0], scratch[1], scratch[2], scratch[3]
    size = len(grid.time)
    for t in range(len(stint.max_tasks) - 1, -1, -1):
        terms, here, ahead = terms_on(stint, duals, t), value[t], value[t + 1]
        curvature, tomorrow = tomorrow, curvature
        for n in range(size):
            here[n], curvature[n] = np.inf, 0.0
        for count in range(stint.max_tasks[t] + 1):
            gain, row = stint.free_gain[t] + stint.task_gain[t] * count, count % KEPT_MOVES
            if moves.gain[row] != gain:
                _set_moves(moves, row, grid, kept, gain)
            below, error = moves.below[row], moves.error[row]
            # The look-ups have loops of their own, so that the compiler can vectorise the others.
            _interpolate(ahead, below, moves.share[row], later)
            if rigorous:
                for n in range(size):
                    later_curvature[n] = tomorrow[below[n]]
                    later[n] -= later_curvature[n] * error[n]
                for n in range(size - 1):
                    bend = _curvature(grid, terms, count, n) + kept**2 * later_curvature[n]
                    curvature[n] = bend if bend > curvature[n] else curvature[n]
            _try_count(here, later, grid, terms, count)


@kernel
def _values(stint: Stint, grid: Grid, duals: Duals, fade: float, rigorous: bool) -> Floats:
    """Returns the (T + 1, n) least cost from each morning and grid point to the stint's end.

    If `rigorous` is true these are lower bounds, and otherwise they are only estimates.
    """
    size = len(grid.time)
    value, shape = np.zeros((len(stint.max_tasks) + 1, size)), (KEPT_MOVES, size)
    moves = Moves(
        np.full(KEPT_MOVES, np.nan), np.empty(shape, np.uint32), np.empty(shape), np.empty(shape)
    )
    _fill_values(stint, grid, duals, 1 - fade, rigorous, moves, np.zeros((4, size)), value)
    return value


@kernel
def best_grid_path(
    stint: Stint,
    duals: Duals,
    fade: float,
    spacing: float,
    rigorous: bool,
    served: Floats,
    used: Floats,
) -> float:
    """Returns the stint's least relaxed cost, and adds its path to `served` and `used`.

    If `rigorous` is true the result is a lower bound on that cost, and otherwise an estimate of it.
    """
    if not can_pay(stint, duals, fade):
        return 0.0
    grid = _grid(stint, fade, spacing)
    value, gained, below = _values(stint, grid, duals, fade, rigorous), 0.0, 0
    for t in range(len(stint.max_tasks)):
        time = hyperbolic(stint.max_rate, stint.learning, stint.initial_experience + gained)
        terms, best, least = terms_on(stint, duals, t), 0, np.inf
        idle = (1 - fade) * gained + stint.free_gain[t]
        for count in range(stint.max_tasks[t] + 1):
            below, share, _ = _locate(grid, idle + stint.task_gain[t] * count, below)
            option = _smooth_cost(terms, count, time, grid.smoothing)
            option += (1 - share) * value[t + 1, below] + share * value[t + 1, below + 1]
            if option < least:
                best, least = count, option
        record_day(stint, t, best, time, served, used)
        gained = idle + stint.task_gain[t] * best
    return value[0, 0]
