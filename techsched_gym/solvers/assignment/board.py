"""A plan laid out for the local search: what each technician could take, and could give up.

Tasks change hands in bundles. A lot is one, two or three tasks of a type, and a bundle is a lot, or
one task each of two types. Lot 0 is nothing: it takes no time, costs nothing, and everyone has it.

All costs here are reduced costs: time has a price for each technician, and a task of each type has
a value. Both cancel when tasks only change hands, so they alter no result. But with good prices,
nearly every step of an exchange is a loss, which lets the search drop it early.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from techsched_gym.model.checks import Floats, Ints
from techsched_gym.solvers.assignment.day import Day
from techsched_gym.solvers.jit import hot_kernel, kernel

Records = NDArray[np.void]

LARGEST_LOT = 3
PAIR_KEYS = 256  # pairs share this many keys, after those of the lots

TECHNICIAN = np.dtype(
    [
        ("price", "f8"),  # of a unit of time
        ("penalty", "f8"),  # on a unit of overtime; no less than the price
        ("excess", "f8"),  # load less capacity
        ("promise", "f8"),  # the most that giving up a bundle can gain
        ("bundles", "i8"),  # how many are held
    ]
)
LOT = np.dtype([("type", "u4"), ("size", "i4")])
OFFER = np.dtype([("time", "f8"), ("cost", "f8")])  # of taking a lot
HOLDING = np.dtype(
    [("time", "f8"), ("gain", "f8"), ("key", "u4"), ("lot", "u2"), ("second", "u2")]
)  # of giving up a bundle


class Board(NamedTuple):
    counts: Ints  # (K, R)
    team: Records  # (K,) of TECHNICIAN
    lots: Records  # (L,) of LOT, by type and then by size
    value: Floats  # (R,)
    offers: Records  # (L, K) of OFFER
    holdings: Records  # (K, L + pairs) of HOLDING


@kernel
def new_board(day: Day, counts: Ints, pairs: int) -> Board:
    """An empty board for `counts`, on which each technician offers up to so many `pairs`."""
    K, R = counts.shape
    lots, L = np.empty(LARGEST_LOT * R + 1, LOT), 1
    lots[0]["type"], lots[0]["size"] = 0, 0
    for r in range(R):
        for size in range(1, min(day.demand[r], LARGEST_LOT) + 1):
            lots[L]["type"], lots[L]["size"] = r, size
            L += 1
    return Board(
        counts=counts,
        team=np.empty(K, TECHNICIAN),
        lots=lots[:L],
        value=np.empty(R),
        offers=np.empty((L, K), OFFER),
        holdings=np.empty((K, L + pairs), HOLDING),
    )


@hot_kernel
def waste(excess: float, price: float, penalty: float) -> float:
    """The reduced cost of a load: idle time at its price, overtime at the rest of the penalty."""
    return max(-price * excess, (penalty - price) * excess)


@hot_kernel
def added_cost(cost: Floats, k: int, r: int, count: int, size: int) -> float:
    """What `size` more tasks add to `count`; past the end of a table, what its last ones do."""
    if cost.shape[2] == 1:
        return cost[k, r, 0] * size
    count = min(count, cost.shape[2] - 1 - size)
    return cost[k, r, count + size] - cost[k, r, count]


@hot_kernel
def make_offers(day: Day, board: Board, k: int) -> None:
    """Sets what each lot would cost a technician. Only with a table does that hang on the plan."""
    price = board.team[k]["price"]
    board.offers[0, k]["time"] = board.offers[0, k]["cost"] = 0.0
    for lot in range(1, len(board.lots)):
        r, size, offer = board.lots[lot]["type"], board.lots[lot]["size"], board.offers[lot, k]
        time = offer["time"] = day.time[k, r] * size
        cost = added_cost(day.cost, k, r, board.counts[k, r], size)
        offer["cost"] = cost + price * time - board.value[r] * size if day.allowed[k, r] else np.inf


@hot_kernel
def take_stock(day: Day, board: Board, k: int) -> None:
    """Lists the bundles that a technician holds, and what giving each up would gain."""
    technician, holdings, L = board.team[k], board.holdings, len(board.lots)
    price, load, held = technician["price"], 0.0, 0
    for lot in range(L):
        holdings[k, held]["lot"] = lot
        held += board.counts[k, board.lots[lot]["type"]] >= board.lots[lot]["size"]
    for r in range(len(board.value)):
        load += day.time[k, r] * board.counts[k, r]
    excess = load - day.capacity[k]
    most = wasted = waste(excess, price, technician["penalty"])
    for i in range(held):
        holding = holdings[k, i]
        r, size = board.lots[holding["lot"]]["type"], board.lots[holding["lot"]]["size"]
        saved = added_cost(day.cost, k, r, board.counts[k, r] - size, size)
        holding["time"] = day.time[k, r] * size
        holding["gain"] = wasted + saved + price * holding["time"] - board.value[r] * size
        holding["key"], holding["second"] = holding["lot"], 0
        most = max(most, holding["gain"])

    bundles, room = held, held + holdings.shape[1] - L
    for i in range(1, held if room > held else 0):
        one = holdings[k, i]
        for j in range(1, i if board.lots[one["lot"]]["size"] == 1 else 0):
            other = holdings[k, j]
            if bundles < room and board.lots[other["lot"]]["size"] == 1:
                pair = holdings[k, bundles]
                pair["time"] = one["time"] + other["time"]
                pair["gain"] = one["gain"] + other["gain"] - wasted
                pair["lot"], pair["second"] = one["lot"], other["lot"]
                pair["key"] = L + (37 * np.int64(one["lot"]) + other["lot"]) % PAIR_KEYS
                most, bundles = max(most, pair["gain"]), bundles + 1
    technician["excess"], technician["promise"], technician["bundles"] = excess, most, bundles


@hot_kernel
def lay_out(day: Day, board: Board) -> None:
    """Fills the board from its counts, prices and penalties."""
    K, R = board.counts.shape
    for r in range(R):
        value = np.inf
        for k in range(K):
            cost = added_cost(day.cost, k, r, board.counts[k, r], np.int64(1))
            cost += board.team[k]["price"] * day.time[k, r]
            value = min(value, cost if day.allowed[k, r] else np.inf)
        board.value[r] = value if value < np.inf else 0.0
    for k in range(K):
        make_offers(day, board, k)
        take_stock(day, board, k)
