"""Simulated annealing under changing penalties on overtime, which keeps the best plan found.

A low penalty lets the search pass through plans with too much overtime, and a high one brings it
back. Each stage of the annealing is a short compiled call, so Ctrl-C is handled between stages.
"""

from collections.abc import Callable, Iterator

import numpy as np

from techsched_gym.model.checks import Floats, Ints
from techsched_gym.solvers.assignment.annealing import Stage, anneal
from techsched_gym.solvers.assignment.auction import auction
from techsched_gym.solvers.assignment.day import Day, least_gain, units
from techsched_gym.solvers.assignment.priced import MAX_PENALTY

PENALTY_LEVELS = (1.0, 2.0, 4.0, 8.0, 30.0, 300.0)  # penalties, in typical costs per typical time
WORK_PER_CYCLE, WORK_PER_STAGE = 5e7, 1e6
STAGE_WORK_PER_CELL = 100  # so that filling the tables is a small part of a stage on a large day
FIRST_UPHILL, LAST_UPHILL = 0.3, 0.03  # shares of moves that worsen the plan, during cooling
FIRST_TEMPERATURE = 0.02  # of a typical task's cost and priced time
PAIRS = 30  # the most pairs of tasks that a technician may drop, in the cycles that use pairs
FIRST_MARGIN, MARGIN_FACTOR = 0.3, 1.2  # of penalties over prices
AUCTION_WORK, MIN_ROUNDS, MAX_ROUNDS = 20_000_000, 9, 80
# The auction's last step size as a share of its first: per task of a technician, and at most.
LAST_STEP, MAX_LAST_STEP = 0.002, 0.1


class LocalSearch:
    """Improves the plan `best` in place. An infinite `penalty` puts overtime before cost.

    Penalties and the temperature's target change after each `stage_work`.
    """

    def __init__(
        self, day: Day, penalty: float, best: Ints, stage_work: float = WORK_PER_STAGE
    ) -> None:
        self._stage_work = max(stage_work, STAGE_WORK_PER_CELL * best.size)
        self._day, self._penalty, self._best = day, penalty, best
        self._units = self._time_unit, self._cost_unit = units(day)
        self._rate = self._cost_unit / self._time_unit
        self.max_penalty = min(penalty, MAX_PENALTY * self._rate)
        self._rng = np.zeros(1, np.uint64)
        self._auctions: dict[float, tuple[Floats, Ints]] = {}
        self._counts = best.copy()  # the current plan of the annealing
        self._temperature = 0.0
        self._cycles = 0
        self.work = 0.0  # so far

    def prices(self, penalty: float) -> Floats:
        """Returns (K,) shadow prices of the technicians' time at this penalty on overtime."""
        return self._auction(penalty)[0]

    def all_prices(self) -> list[Floats]:
        """Returns the shadow prices at the highest penalty, and at every other one tried so far."""
        return list(map(self.prices, dict.fromkeys([self.max_penalty, *self._auctions])))

    def escalate(self, work: float, is_done: Callable[[], bool]) -> None:
        """Anneals at a rising series of penalties, each the same for all technicians."""
        penalties = [min(self._penalty, level * self._rate) for level in PENALTY_LEVELS]
        for cycle_work in self._cycles_of(work, levels=2):
            self._counts = self._auction(penalties[0])[1].copy()
            for level, penalty in enumerate(penalties):
                prices = self.prices(penalty)
                self._reheat(prices)
                pairs = PAIRS * ((level + self._cycles) % 2)
                for uphill, stage_work in self._cooling(cycle_work / len(penalties)):
                    if is_done():
                        return
                    self._anneal(prices, np.full_like(prices, penalty), uphill, pairs, stage_work)

    def oscillate(
        self, work: float, is_done: Callable[[], bool], margin: float = FIRST_MARGIN
    ) -> None:
        """Anneals with strategic oscillation, for a day that has a plan without overtime.

        All penalties fall after a stage that finds such a plan. Otherwise they rise, and most for
        the technicians who are over capacity. They start at the prices, plus this `margin` of them.
        """
        prices, start = self._auction(self.max_penalty)
        self._counts = start.copy()
        margins = np.full_like(prices, margin * (prices.mean() + 0.1 * self._rate))
        for cycle_work in self._cycles_of(work, levels=1):
            self._reheat(prices)
            pairs = PAIRS * (self._cycles % 2)
            for uphill, stage_work in self._cooling(cycle_work):
                if is_done():
                    return
                penalties = np.minimum(prices + margins, self.max_penalty)
                if self._anneal(prices, penalties, uphill, pairs, stage_work):
                    margins /= MARGIN_FACTOR
                else:
                    is_over = (self._counts * self._day.time).sum(axis=1) > self._day.capacity
                    margins *= MARGIN_FACTOR ** np.where(is_over, 1.8, 0.5)

    def polish(self, work: float) -> None:
        """Applies only improving moves to the best plan, at the highest penalty."""
        prices = self.prices(self.max_penalty)
        self._counts, self._temperature = self._best.copy(), 0.0
        self._anneal(prices, np.full_like(prices, self.max_penalty), 0.0, PAIRS, work)

    def _auction(self, penalty: float) -> tuple[Floats, Ints]:
        """Returns the auction's prices and plan at this penalty, which are computed only once."""
        if penalty not in self._auctions:
            counts, tasks = np.empty_like(self._best), self._day.demand.sum()
            per_round = 4 * counts.size + len(counts) * tasks
            rounds = int(np.clip(AUCTION_WORK // per_round, MIN_ROUNDS, MAX_ROUNDS))
            last = min(LAST_STEP * tasks / len(counts), MAX_LAST_STEP)
            decay = last ** (1 / rounds)
            prices = auction(self._day, counts, penalty, self._units, rounds, decay)
            self._auctions[penalty] = prices, counts
        return self._auctions[penalty]

    def _cycles_of(self, work: float, levels: int) -> Iterator[float]:
        """Splits `work` into equal cycles of annealing, and yields the work of each."""
        usual_work = WORK_PER_CYCLE * levels * self._stage_work / WORK_PER_STAGE
        cycles = max(1, round(work / usual_work))
        for _ in range(cycles):
            self._cycles += 1
            yield work / cycles

    def _cooling(self, work: float) -> Iterator[tuple[float, float]]:
        """Yields the target share of uphill moves, and the work, for each stage of one cycle."""
        stages = int(np.ceil(work / self._stage_work))
        for stage in range(1, stages + 1):
            yield FIRST_UPHILL * (LAST_UPHILL / FIRST_UPHILL) ** (stage / stages), work / stages

    def _reheat(self, prices: Floats) -> None:
        self._temperature = FIRST_TEMPERATURE * (self._cost_unit + prices.mean() * self._time_unit)

    def _anneal(
        self, prices: Floats, penalties: Floats, uphill: float, pairs: int, work: float
    ) -> bool:
        """Runs one stage. Returns whether it visited a plan without overtime."""
        stage = Stage(
            prices=prices,
            penalties=penalties,
            temperature=self._temperature,
            uphill=uphill,
            least_gain=least_gain(self._units, penalties.max()),
            pairs=pairs,
            work=int(work),
        )
        self._temperature, fitted = anneal(
            self._day, self._counts, stage, self._rng, self._penalty, self._best
        )
        self.work += work
        return fitted
