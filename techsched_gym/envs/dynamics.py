"""What a day's plan costs and what it changes, compiled. Every scheduling id runs on this."""

import math

from techsched_gym.envs.episodes import Episodes
from techsched_gym.model.observation import RECENT_HALF_LIFE
from techsched_gym.solvers.assignment.day import plan_overtime
from techsched_gym.solvers.curves import hyperbolic, overnight
from techsched_gym.solvers.jit import hot_kernel
from techsched_gym.solvers.rng import Rng, uniform

RECENT_WEIGHT = 1 - 2 ** (-1 / RECENT_HALF_LIFE)  # of today's count, in `recent_tasks`


@hot_kernel
def _noise_factor(rng: Rng, noise: float) -> float:
    """A lognormal of mean 1, by Box and Muller's method."""
    radius = math.sqrt(-2 * math.log(1 - uniform(rng)))
    return math.exp(noise * radius * math.cos(2 * math.pi * uniform(rng)) - noise**2 / 2)


@hot_kernel
def _work(batch: Episodes, i: int) -> None:
    """Times the jobs, and adds up their cost (3.6).

    Each job takes one draw, type by type, so it has the same luck whoever is given it.
    """
    counts, durations = batch.assignment[i], batch.observed_time[i]
    K, R = counts.shape
    for r in range(R):
        for k in range(K):
            durations[k, r] = batch.service_time[i, k, r] if counts[k, r] else 0.0
            if batch.noise and counts[k, r]:
                luck = 0.0
                for _ in range(counts[k, r]):
                    luck += _noise_factor(batch.noise_state[i], batch.noise)
                durations[k, r] *= luck / counts[k, r]
    worked = 0.0
    for k in range(K):
        for r in range(R):
            worked += durations[k, r] * counts[k, r]
    batch.worked[i] = worked
    batch.overtime[i] = plan_overtime(durations, batch.capacity[i], counts)


@hot_kernel
def _gain(batch: Episodes, i: int) -> None:
    """The day's experience: one's own tasks (3.5), those of other types, and colleagues'."""
    counts, gain, today = batch.assignment[i], batch.gain[i], batch.day[i]
    K, R = counts.shape
    for k in range(K):
        for r in range(R):
            gain[k, r] = counts[k, r]
        if batch.peer_learning and not batch.away[i, today, k]:
            for r in range(R):
                gain[k, r] += batch.peer_learning * (batch.demand[i, today, r] - counts[k, r])
        for done in range(len(batch.transfer)):
            if counts[k, done]:
                for r in range(R):
                    gain[k, r] += counts[k, done] * batch.transfer[done, r]


@hot_kernel
def _sleep(batch: Episodes, i: int) -> None:
    """The night: gains come to count, older ones fade, and the next morning shows who is away."""
    experience, recent = batch.experience[i], batch.recent_tasks[i]
    batch.day[i] += 1
    K, R = experience.shape
    for k in range(K):
        batch.capacity[i, k] = 0.0 if batch.away[i, batch.day[i], k] else batch.usual_capacity[i, k]
        for r in range(R):
            recent[k, r] += RECENT_WEIGHT * (batch.assignment[i, k, r] - recent[k, r])
            if batch.gain[i, k, r] or batch.fade:
                experience[k, r] = overnight(
                    experience[k, r],
                    batch.initial_experience[i, k, r],
                    batch.fade,
                    batch.gain[i, k, r],
                )
                batch.service_time[i, k, r] = hyperbolic(
                    batch.max_rate[i, k, r], batch.learning[i, k, r], experience[k, r]
                )


@hot_kernel
def advance(batch: Episodes, i: int) -> None:
    """Carries out `assignment`, up to the next morning. Arrivals are the simulator's to seat."""
    _work(batch, i)
    _gain(batch, i)
    _sleep(batch, i)
