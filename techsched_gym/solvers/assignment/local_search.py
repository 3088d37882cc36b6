"""The local search: walks under changing penalties on overtime, and the best plan that they meet.

A low penalty lets a walk pass through plans with too much overtime, and a high one brings it back.
Each leg of a walk is a short compiled call, so Ctrl-C gets in between them.
"""

from collections.abc import Callable, Iterator

import numpy as np

from techsched_gym.model.checks import Floats, Ints
from techsched_gym.solvers.assignment.auction import auction
from techsched_gym.solvers.assignment.day import Day, units
from techsched_gym.solvers.assignment.priced import STEEPEST, least_gain
from techsched_gym.solvers.assignment.walk import Leg, walk

LADDER = (1.0, 2.0, 4.0, 8.0, 30.0, 300.0)  # penalties, in typical costs per typical time
WORK_PER_CYCLE, WORK_PER_LEG = 5e7, 1e6
LEG_WORK_PER_CELL = 100  # on a large day, so that laying out the board is a small part of a leg
FIRST_UPHILL, LAST_UPHILL = 0.3, 0.03  # shares of steps, as a walk cools
FIRST_HEAT = 0.02  # of a typical task's cost and priced time
PAIRS = 30
FIRST_MARGIN, MARGIN_FACTOR = 0.3, 1.2  # of penalties over prices
AUCTION_WORK, FEWEST_ROUNDS, MOST_ROUNDS = 20_000_000, 9, 80
# The auction's last steepness over its first: for each task that a technician has, and at most.
LAST_STEEPNESS, MOST_LAST_STEEPNESS = 0.002, 0.1


class LocalSearch:
    """Improves `best` in place. An infinite `penalty` puts overtime before cost."""

    def __init__(self, day: Day, penalty: float, best: Ints) -> None:
        self._day, self._penalty, self._best = day, penalty, best
        self._units = self._time_unit, self._cost_unit = units(day)
        self._rate = self._cost_unit / self._time_unit
        self.steepest = min(penalty, STEEPEST * self._rate)
        self._rng = np.zeros(1, np.uint64)
        self._auctions: dict[float, tuple[Floats, Ints]] = {}
        self._counts = best.copy()  # where the walk is
        self._heat = 0.0
        self._cycles = 0
        self.work = 0.0  # so far

    def prices(self, penalty: float) -> Floats:
        return self._auction(penalty)[0]

    def all_prices(self) -> list[Floats]:
        """Those at the steepest penalty, and at any other that has been tried."""
        return [self.prices(penalty) for penalty in dict.fromkeys([self.steepest, *self._auctions])]

    def climb(self, work: float, is_done: Callable[[], bool]) -> None:
        """Anneals at each penalty of a ladder in turn, the same for all technicians."""
        ladder = [min(self._penalty, rung * self._rate) for rung in LADDER]
        for cycle_work in self._cycles_of(work, rungs=2):
            self._counts = self._auction(ladder[0])[1].copy()
            for rung, penalty in enumerate(ladder):
                prices = self.prices(penalty)
                self._warm(prices)
                pairs = PAIRS * ((rung + self._cycles) % 2)
                for uphill, leg_work in self._cooling(cycle_work / len(ladder)):
                    if is_done():
                        return
                    self._walk(prices, np.full_like(prices, penalty), uphill, pairs, leg_work)

    def oscillate(self, work: float, is_done: Callable[[], bool]) -> None:
        """For a day that fits: penalties fall while the walk meets plans that fit, or else rise."""
        prices, start = self._auction(self.steepest)
        self._counts = start.copy()
        margins = np.full_like(prices, FIRST_MARGIN * (prices.mean() + 0.1 * self._rate))
        for cycle_work in self._cycles_of(work, rungs=1):
            self._warm(prices)
            pairs = PAIRS * (self._cycles % 2)
            for uphill, leg_work in self._cooling(cycle_work):
                if is_done():
                    return
                penalties = np.minimum(prices + margins, self.steepest)
                if self._walk(prices, penalties, uphill, pairs, leg_work):
                    margins /= MARGIN_FACTOR
                else:
                    is_over = (self._counts * self._day.time).sum(axis=1) > self._day.capacity
                    margins *= MARGIN_FACTOR ** np.where(is_over, 1.8, 0.5)

    def polish(self, work: float) -> None:
        """Goes downhill from the best plan, at the steepest penalty."""
        prices = self.prices(self.steepest)
        self._counts, self._heat = self._best.copy(), 0.0
        self._walk(prices, np.full_like(prices, self.steepest), 0.0, PAIRS, work)

    def _auction(self, penalty: float) -> tuple[Floats, Ints]:
        if penalty not in self._auctions:
            counts, tasks = np.empty_like(self._best), self._day.demand.sum()
            per_round = 4 * counts.size + len(counts) * tasks
            rounds = int(np.clip(AUCTION_WORK // per_round, FEWEST_ROUNDS, MOST_ROUNDS))
            last = min(LAST_STEEPNESS * tasks / len(counts), MOST_LAST_STEEPNESS)
            easing = last ** (1 / rounds)
            prices = auction(self._day, counts, penalty, self._units, rounds, easing)
            self._auctions[penalty] = prices, counts
        return self._auctions[penalty]

    def _cycles_of(self, work: float, rungs: int) -> Iterator[float]:
        cycles = max(1, round(work / (WORK_PER_CYCLE * rungs * self._leg_work() / WORK_PER_LEG)))
        for _ in range(cycles):
            self._cycles += 1
            yield work / cycles

    def _leg_work(self) -> float:
        return max(WORK_PER_LEG, LEG_WORK_PER_CELL * self._best.size)

    def _cooling(self, work: float) -> Iterator[tuple[float, float]]:
        """The share of uphill steps, and the work, of each leg of one annealing."""
        legs = int(np.ceil(work / self._leg_work()))
        for leg in range(1, legs + 1):
            yield FIRST_UPHILL * (LAST_UPHILL / FIRST_UPHILL) ** (leg / legs), work / legs

    def _warm(self, prices: Floats) -> None:
        self._heat = FIRST_HEAT * (self._cost_unit + prices.mean() * self._time_unit)

    def _walk(
        self, prices: Floats, penalties: Floats, uphill: float, pairs: int, work: float
    ) -> bool:
        leg = Leg(
            prices=prices,
            penalties=penalties,
            heat=self._heat,
            uphill=uphill,
            least_gain=least_gain(self._units, penalties.max()),
            pairs=pairs,
            work=int(work),
        )
        self._heat, fitted = walk(
            self._day, self._counts, leg, self._rng, self._penalty, self._best
        )
        self.work += work
        return fitted
