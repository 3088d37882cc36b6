"""Ejection chains, on cost plus a penalty on each technician's overtime.

In a chain, one technician takes a bundle and gives up another, a second takes that one and gives up
a third, and so on, until the bundle that was taken first is given up. Nothing is a bundle too, so
plain moves, swaps and open chains are all such cycles. A technician is in a chain at most once,
which makes its change the sum of those of its links.

A cycle that gains can always be entered at a link from which it is ahead all the way (Lin and
Kernighan's rule), so no other chain is followed.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from techsched_gym.model.checks import Floats
from techsched_gym.solvers.assignment.board import (
    PAIR_KEYS,
    Board,
    Records,
    make_offers,
    take_stock,
    waste,
)
from techsched_gym.solvers.assignment.day import Day
from techsched_gym.solvers.jit import hot_kernel, kernel

LINK = np.dtype(
    [
        ("change", "f8"),  # of the chain up to here
        ("members", "i8"),  # a bit for each technician so far, modulo 64
        ("previous", "u4"),
        ("technician", "u4"),
        ("key", "u4"),  # with the next two, the bundle that is given up
        ("lot", "u2"),
        ("second", "u2"),
    ]
)


class Chains(NamedTuple):
    """Room for a search. Its chains form a tree, whose root is link 0."""

    links: Records  # of LINK
    least: Floats  # by key, the best change with which a bundle has been given up
    takers: NDArray[np.uint32]  # (K,)


@kernel
def new_chains(board: Board) -> Chains:
    L, K = board.offers.shape
    keys = L + PAIR_KEYS * (board.holdings.shape[1] > L)
    return Chains(np.empty(4 * keys, LINK), np.empty(keys), np.empty(K, np.uint32))


@hot_kernel
def _overlap(lots: Records, lot: int, second: int, other: int, other_second: int) -> bool:
    """Whether two bundles have a type in common, or are both nothing."""
    if lot == 0 or other == 0:
        return lot == other
    if lots[lot]["type"] == lots[other]["type"]:
        return True
    if second and (second == other_second or lots[second]["type"] == lots[other]["type"]):
        return True
    return other_second > 0 and lots[lot]["type"] == lots[other_second]["type"]


@hot_kernel
def find_chain(
    board: Board, chains: Chains, origin: tuple[int, int], allowance: float
) -> tuple[int, int]:
    """Looks, breadth first, for the best cycle whose change is under `allowance`.

    It starts with the bundle of the two lots in `origin`. Returns the cycle's last link, or 0, and
    the work done.
    """
    team, offers, holdings = board.team, board.offers, board.holdings
    links, least, takers = chains
    for key in range(len(least)):
        least[key] = allowance
    root = links[0]
    root["change"], root["members"] = 0.0, 0
    root["lot"], root["second"] = origin
    size, work, closing = 1, len(least) // 8, 0
    for at in range(len(links)):
        if at == size:
            break
        end = links[at]
        change, members, lot, second = end["change"], end["members"], end["lot"], end["second"]
        if at and (change > least[end["key"]] or change >= allowance):
            continue
        found, ahead = 0, allowance - change
        for k in range(len(team)):
            takers[found] = k
            found += offers[lot, k]["cost"] + offers[second, k]["cost"] - team[k]["promise"] < ahead
        work += 8 + len(team)
        for n in range(found):
            k = takers[n]
            bit, technician = np.int64(1) << np.int64(k & 63), team[k]
            if members & bit or size + technician["bundles"] > len(links):
                continue
            price, penalty = technician["price"], technician["penalty"]
            taken = change + offers[lot, k]["cost"] + offers[second, k]["cost"]
            excess = technician["excess"] + offers[lot, k]["time"] + offers[second, k]["time"]
            work += 8 + 2 * technician["bundles"]
            for i in range(technician["bundles"]):
                given = holdings[k, i]
                total = taken - given["gain"] + waste(excess - given["time"], price, penalty)
                if total >= min(least[given["key"]], allowance):
                    continue
                if _overlap(board.lots, lot, second, given["lot"], given["second"]):
                    continue
                link = links[size]
                link["change"] = least[given["key"]] = total
                link["members"], link["previous"], link["technician"] = members | bit, at, k
                link["lot"], link["second"] = given["lot"], given["second"]
                link["key"] = given["key"]
                if given["lot"] == origin[0] and given["second"] == origin[1]:
                    closing, allowance = size, total
                size += 1
    return closing, work


@hot_kernel
def apply_chain(day: Day, board: Board, links: Records, last: int) -> int:
    """Carries out the chain that ends with link `last`. Returns the work done."""
    work = 0
    while last:
        given = links[last]
        k, last = np.int64(given["technician"]), given["previous"]
        taken = links[last]
        for lot, sign in (
            (given["lot"], -1),
            (given["second"], -1),
            (taken["lot"], 1),
            (taken["second"], 1),
        ):
            board.counts[k, board.lots[lot]["type"]] += sign * board.lots[lot]["size"]
        if day.cost.shape[2] > 1:
            make_offers(day, board, k)
        take_stock(day, board, k)
        work += 2 * len(board.lots) + 4 * board.team[k]["bundles"]
    return work


@hot_kernel
def descend(day: Day, board: Board, chains: Chains, least_gain: float, budget: int) -> int:
    """Applies chains until no lot starts one that gains, or work runs out. Returns the work."""
    L, K = board.offers.shape
    lot, fruitless, work = np.int64(0), 0, 0
    while fruitless < L and work < budget:
        is_held, last = False, 0
        for k in range(K):
            is_held |= board.counts[k, board.lots[lot]["type"]] >= board.lots[lot]["size"]
        if is_held:
            last, spent = find_chain(board, chains, (lot, np.int64(0)), -least_gain)
            work += spent
        if last:
            apply_chain(day, board, chains.links, last)
            fruitless = 0
        else:
            lot, fruitless = (lot + 1) % L, fruitless + 1
    return work
