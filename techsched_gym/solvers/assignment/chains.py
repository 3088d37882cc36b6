"""Ejection chains that lower the cost plus a penalty on each technician's overtime.

In a chain, one technician adds a bundle of tasks and drops another, a second adds that one and
drops a third, and so on, until someone drops the bundle that was added first. A bundle may be
empty, so single moves, swaps and open chains are all cycles of this kind. A technician appears in a
chain at most once, so the chain's change in cost is the sum over its links.

Every improving cycle has a starting link from which all partial sums improve too. This is Lin and
Kernighan's gain criterion, and the search extends only the chains that meet it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from techsched_gym.model.checks import Floats
from techsched_gym.solvers.assignment.day import Day
from techsched_gym.solvers.assignment.search_state import (
    PAIR_KEYS,
    Records,
    SearchState,
    load_cost,
    update_adds,
    update_drops,
)
from techsched_gym.solvers.jit import hot_kernel, kernel

LINK = np.dtype(
    [
        ("change", "f8"),  # of the chain up to here
        ("members", "i8"),  # a bit for each technician so far, modulo 64
        ("previous", "u4"),
        ("technician", "u4"),
        ("key", "u4"),  # with the next two, the bundle that is dropped
        ("lot", "u2"),
        ("second", "u2"),
    ]
)


class Chains(NamedTuple):
    """Working memory for a search. The partial chains form a tree whose root is link 0."""

    links: Records  # of LINK
    least: Floats  # for each bundle's key, the best change of a chain that drops it
    takers: NDArray[np.uint32]  # (K,)


@kernel
def new_chains(state: SearchState) -> Chains:
    """Allocates the working memory for searches on this state."""
    L, K = state.adds.shape
    keys = L + PAIR_KEYS * (state.drops.shape[1] > L)
    return Chains(np.empty(4 * keys, LINK), np.empty(keys), np.empty(K, np.uint32))


@hot_kernel
def _overlap(lots: Records, lot: int, second: int, other: int, other_second: int) -> bool:
    """Returns whether two bundles have a task type in common, or are both empty."""
    if lot == 0 or other == 0:
        return lot == other
    if lots[lot]["type"] == lots[other]["type"]:
        return True
    if second and (second == other_second or lots[second]["type"] == lots[other]["type"]):
        return True
    return other_second > 0 and lots[lot]["type"] == lots[other_second]["type"]


@hot_kernel
def find_chain(
    state: SearchState, chains: Chains, origin: tuple[int, int], threshold: float, tie: float
) -> tuple[int, int]:
    """Searches breadth first for the best cycle whose change in cost is under `threshold`.

    The cycle starts with the bundle made of the two lots in `origin`. A partial chain is kept only
    if it is the best so far that drops its last bundle, by more than `tie`. Returns the cycle's
    last link, or 0 if there is no such cycle, and the work done.
    """
    team, adds, drops = state.team, state.adds, state.drops
    links, least, takers = chains
    for key in range(len(least)):
        least[key] = threshold
    root = links[0]
    root["change"], root["members"] = 0.0, 0
    root["lot"], root["second"] = origin
    size, work, last_link = 1, len(least) // 8, 0
    for at in range(len(links)):
        if at == size:
            break
        end = links[at]
        change, members, lot, second = end["change"], end["members"], end["lot"], end["second"]
        if at and (change - tie > least[end["key"]] or change >= threshold):
            continue
        found, margin = 0, threshold - change
        for k in range(len(team)):
            takers[found] = k
            found += adds[lot, k]["cost"] + adds[second, k]["cost"] - team[k]["max_gain"] < margin
        work += 8 + len(team)
        for n in range(found):
            k = takers[n]
            bit, technician = np.int64(1) << np.int64(k & 63), team[k]
            if members & bit or size + technician["bundles"] > len(links):
                continue
            price, penalty = technician["price"], technician["penalty"]
            taken = change + adds[lot, k]["cost"] + adds[second, k]["cost"]
            excess = technician["excess"] + adds[lot, k]["time"] + adds[second, k]["time"]
            work += 8 + 2 * technician["bundles"]
            for i in range(technician["bundles"]):
                given = drops[k, i]
                total = taken - given["gain"] + load_cost(excess - given["time"], price, penalty)
                if total >= min(least[given["key"]], threshold):
                    continue
                if _overlap(state.lots, lot, second, given["lot"], given["second"]):
                    continue
                link = links[size]
                link["change"], least[given["key"]] = total, total - tie
                link["members"], link["previous"], link["technician"] = members | bit, at, k
                link["lot"], link["second"] = given["lot"], given["second"]
                link["key"] = given["key"]
                if given["lot"] == origin[0] and given["second"] == origin[1]:
                    last_link, threshold = size, total - tie
                size += 1
    return last_link, work


@hot_kernel
def apply_chain(day: Day, state: SearchState, links: Records, last: int) -> int:
    """Applies the chain that ends with link `last` to the state. Returns the work done."""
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
            state.counts[k, state.lots[lot]["type"]] += sign * state.lots[lot]["size"]
        if day.cost.shape[2] > 1:
            update_adds(day, state, k)
        update_drops(day, state, k)
        work += 2 * len(state.lots) + 4 * state.team[k]["bundles"]
    return work


@hot_kernel
def descend(day: Day, state: SearchState, chains: Chains, least_gain: float, budget: int) -> int:
    """Applies improving chains until none is found or `budget` is spent. Returns the work done."""
    L, K = state.adds.shape
    lot, failures, work = np.int64(0), 0, 0
    while failures < L and work < budget:
        is_held, last = False, 0
        for k in range(K):
            is_held |= state.counts[k, state.lots[lot]["type"]] >= state.lots[lot]["size"]
        if is_held:
            last, spent = find_chain(state, chains, (lot, np.int64(0)), -least_gain, least_gain)
            work += spent
        if last:
            apply_chain(day, state, chains.links, last)
            failures = 0
        else:
            lot, failures = (lot + 1) % L, failures + 1
    return work
