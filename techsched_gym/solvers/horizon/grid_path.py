"""A stint's best path of counts when experience fades or spills over, and so is any real number.

The program runs on a grid of gained experience, and interpolates between its points. The true
value is a minimum over paths of convex functions. If their second derivatives are at most M, it
lies no more than M (g - a)(b - g) / 2 below the chord from a to b. A second program finds such an
M, and taking that much off at every interpolation leaves a number that is not too high.
"""

from typing import NamedTuple

import numpy as np

from techsched_gym.model.checks import Floats
from techsched_gym.solvers.curves import hyperbolic
from techsched_gym.solvers.horizon.stints import Stint
from techsched_gym.solvers.horizon.whole_path import Prices, Terms, day_cost, note_day, terms_on
from techsched_gym.solvers.jit import hot_kernel, kernel

ROUNDED_OVER = 0.1  # the kink where overtime starts is rounded off over this share of a task


class Grid(NamedTuple):
    """Its last point stands for all that lies beyond the others, and has the least time of all."""

    gained: Floats  # (n,), rising from 0
    time: Floats  # (n,)
    rounding: float  # of the kink, in time


@kernel
def _grid(stint: Stint, fade: float, spacing: float) -> Grid:
    """Points a share `spacing` of the experience apart, to well past the most that is reachable."""
    gained = highest = 0.0
    for t in range(len(stint.most)):
        own = max(0.0, stint.task_gain[t]) * stint.most[t]
        gained += stint.free_gain[t] + own - fade * gained
        highest = max(highest, gained)
    start = stint.initial_experience
    size = int(np.log1p(1.2 * highest / start) / spacing) + 5
    grid = Grid(np.empty(size), np.empty(size), ROUNDED_OVER / stint.max_rate)
    for n in range(size):
        grid.gained[n] = start * np.expm1(spacing * n)
        grid.time[n] = hyperbolic(stint.max_rate, stint.learning, start + grid.gained[n])
    grid.gained[-1], grid.time[-1] = 1e300, 1 / stint.max_rate
    return grid


@hot_kernel
def _smooth_cost(terms: Terms, count: int, time: float, rounding: float) -> float:
    """`day_cost` or a little less, with a bounded second derivative (Huber's function)."""
    near = min(max(0.0, count * time - terms.capacity), rounding)
    return day_cost(terms, float(count), time) - terms.surcharge * (near - near**2 / (2 * rounding))


@hot_kernel
def _curvature(stint: Stint, grid: Grid, terms: Terms, count: int, n: int) -> float:
    """The most that `_smooth_cost`'s second derivative can be, at point n or above."""
    experience = stint.initial_experience + grid.gained[n]
    slope = count * stint.learning / (stint.max_rate * experience**2)
    if count * grid.time[n] <= terms.capacity:
        return terms.weight * 2 * slope / experience
    bend = (terms.weight + terms.surcharge) * 2 * slope / experience
    return bend + terms.surcharge * slope**2 / grid.rounding


@hot_kernel
def _interpolated(grid: Grid, value: Floats, below: int, gained: float, curvature: float) -> float:
    if below == len(value) - 2:
        return value[-1]
    after, before = gained - grid.gained[below], grid.gained[below + 1] - gained
    chord = (value[below] * before + value[below + 1] * after) / (after + before)
    return chord - curvature * after * before / 2


@hot_kernel
def _point_below(grid: Grid, gained: float, start: int) -> int:
    while grid.gained[start + 1] <= gained:
        start += 1
    return start


@kernel
def _values(stint: Stint, grid: Grid, prices: Prices, fade: float, certain: bool) -> Floats:
    """(T + 1, n): the least cost from each morning on. Unless `certain`, it is only an estimate."""
    T, size, kept = len(stint.most), len(grid.time), 1 - fade
    value = np.zeros((T + 1, size))
    curvature = np.zeros((T + 1, size))  # of any path's cost, from that morning and point upwards
    for t in range(T - 1, -1, -1):
        terms, here, ahead = terms_on(stint, prices, t), value[t], value[t + 1]
        for count in range(stint.most[t] + 1):
            gain, below = stint.free_gain[t] + stint.task_gain[t] * count, 0
            for n in range(size):
                option = _smooth_cost(terms, count, grid.time[n], grid.rounding)
                if n == size - 1:
                    option += ahead[n]
                else:
                    gained = kept * grid.gained[n] + gain
                    below = _point_below(grid, gained, below)
                    later = curvature[t + 1, below]
                    option += _interpolated(grid, ahead, below, gained, later)
                    if certain:
                        bend = _curvature(stint, grid, terms, count, n) + kept**2 * later
                        curvature[t, n] = max(curvature[t, n], bend)
                here[n] = min(here[n], option) if count else option
    return value


@kernel
def best_grid_path(
    stint: Stint,
    prices: Prices,
    fade: float,
    spacing: float,
    certain: bool,
    served: Floats,
    rented: Floats,
) -> float:
    """The least total over the stint's days; with `certain`, a number that is no higher."""
    grid = _grid(stint, fade, spacing)
    value, gained = _values(stint, grid, prices, fade, certain), 0.0
    for t in range(len(stint.most)):
        time = hyperbolic(stint.max_rate, stint.learning, stint.initial_experience + gained)
        terms, best, least = terms_on(stint, prices, t), 0, np.inf
        idle = (1 - fade) * gained + stint.free_gain[t]
        for count in range(stint.most[t] + 1):
            after = idle + stint.task_gain[t] * count
            below = _point_below(grid, after, np.int64(0))
            option = _smooth_cost(terms, count, time, grid.rounding)
            option += _interpolated(grid, value[t + 1], below, after, np.float64(0.0))
            if option < least:
                best, least = count, option
        note_day(stint, t, best, time, served, rented)
        gained = idle + stint.task_gain[t] * best
    return value[0, 0]
