"""Who is there on which day: absence, and the people who take a leaver's place."""

from typing import NamedTuple

import numpy as np

from techsched_gym.model import checks
from techsched_gym.model.checks import Bools, Floats
from techsched_gym.model.effects import Effects
from techsched_gym.model.workforce import LOG_MEAN_TRAITS, Workforce, draw_traits

JITTER = 0.5  # a hire differs from the colleague they resemble by this share of Table 3.1's spread


class Arrival(NamedTuple):
    """Someone starts afresh in a technician's post, with its capacity and qualifications."""

    day: int  # from 0
    technician: int
    traits: Floats | None  # (3, R), as from `draw_traits`; None for the same curves again


def arrivals_on(days: Bools) -> tuple[Arrival, ...]:
    """One with the same curves again for each true entry of the (T, K) `days`."""
    return tuple(Arrival(day, k, None) for day, k in np.argwhere(days).tolist())


def draw_resembling(rng: np.random.Generator, workforce: Workforce) -> Floats:
    """(3, R) traits in the workforce's own unit: for each type, near some qualified person's."""
    model = (rng.random(workforce.qualified.shape) + workforce.qualified).argmax(axis=0)
    traits = workforce.traits[:, model, np.arange(workforce.num_task_types)]
    scatter = draw_traits(rng, 1, workforce.num_task_types)[:, 0] / np.exp(LOG_MEAN_TRAITS)[:, None]
    least = np.array(list(Workforce.parameters.values()))[:, None]
    return np.clip(traits * scatter**JITTER, least, checks.LARGEST)


def draw_absence(
    rng: np.random.Generator, effects: Effects, hired: Bools, first_day: Bools | None = None
) -> Bools:
    """(T, K): a two-state Markov chain, begun from `first_day`, or else in its steady state.

    A hire's first day is worked. One uniform number decides a day. Most values settle the day
    whatever yesterday was. The rest repeat yesterday, or reverse it if spells are very short, so no
    loop over days is needed.
    """
    draw, days = rng.random(hired.shape), np.arange(len(hired))[:, None]
    if_here = draw < effects.chance_of_falling_absent
    if_away = draw < 1 - effects.chance_of_return
    if_here[0] = if_away[0] = draw[0] < effects.absence if first_day is None else first_day
    if_here[hired] = if_away[hired] = False
    settled_on = np.maximum.accumulate(np.where(if_here == if_away, days, 0))
    away = np.take_along_axis(if_here, settled_on, axis=0)
    reverses = if_here & ~if_away
    return away ^ (reverses & ((days - settled_on) % 2 == 1))


def may_work(qualified: Bools, present: Bools) -> Bools:
    """(..., K, R): those present, and the absent only for a type that nobody present may do."""
    here = qualified & present[..., None]
    return np.where(here.any(axis=-2, keepdims=True), here, qualified)
