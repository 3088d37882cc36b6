"""Tunes the planner's constants for due dates, courses and fatigue, by paired random search.

Usage: `python measurements/backlog_planner_tuning.py [PAIRS [FIRST_SEED]]`

Each step moves all constants at random, and runs that change and its opposite on the same episode.
The constants then take a small step towards the cheaper of the two. This is simultaneous
perturbation stochastic approximation (Spall, 1992). It starts from the package's constants, and
prints their mean over the later half of the steps so far. Two episodes in three are of the
backlog id itself, and the others have random arguments from `RANGES`.
"""

import sys

import numpy as np

from techsched_gym.agents.planner import PlannerAgent
from techsched_gym.agents.planner.backlog_settings import Settings
from techsched_gym.benchmark.evaluation import make_problem
from techsched_gym.benchmark.rollout import draw_episodes, run_episodes
from techsched_gym.model.defaults import TEST_SEED

BACKLOG = "TechSchedBacklog-v0"
RANGES = {
    "num_technicians": (5, 30),
    "capacity": (2.0, 3.5),
    "overtime_penalty": (0.5, 5.0),
    "course_gain": (0.0, 40.0),
    "learning_scale": (1.0, 10.0),
}
# A trial multiplies or divides each constant by the exponential of its spread.
SPREAD = 0.4
NARROW_SPREADS = {
    "full_load": 0.08,
    "overtime_weight": 0.2,
    "task_worth": 0.15,
    "course_worth": 0.15,
    "waiting_markup": 0.07,
    "room": 0.15,
}
RATE = 0.035  # The step, in spreads, for each percent by which the two costs differ.
MAX_DIFFERENCE = 3.5  # A larger one, in percent, takes no longer step.


def random_arguments(rng: np.random.Generator) -> dict[str, float]:
    """Draws the environment's arguments from `RANGES`. Small teams are the more likely."""
    drawn = {name: round(rng.uniform(*ends), 1) for name, ends in RANGES.items()}
    team = np.exp(rng.uniform(*np.log(RANGES["num_technicians"])))
    return drawn | {"num_technicians": round(team)}


def main(pairs: int = 800, first_seed: int = 500_000) -> None:
    if first_seed + pairs > TEST_SEED:
        sys.exit(f"seeds from {TEST_SEED:,} are kept for reporting; use a lower FIRST_SEED")
    names = Settings._fields
    spread = np.array([NARROW_SPREADS.get(name, SPREAD) for name in names])
    path = [np.log(Settings())]
    for seed in range(first_seed, first_seed + pairs):
        rng = np.random.default_rng(seed)
        problem = make_problem(BACKLOG, **(random_arguments(rng) if seed % 3 == 0 else {}))
        episodes, costs = draw_episodes(problem, [seed]), []
        change = spread * rng.choice([-1, 1], len(names))
        for trial in (path[-1] + change, path[-1] - change):
            planner = PlannerAgent()
            planner.settings = Settings._make(np.exp(trial).tolist())
            costs.append(
                run_episodes(planner, problem, episodes).cost(problem.overtime_penalty).sum()
            )
        difference = np.clip(100 * np.log(costs[1] / costs[0]), -MAX_DIFFERENCE, MAX_DIFFERENCE)
        path.append(path[-1] + RATE * difference * change)
        if (len(path) - 1) % 100 == 0:
            mean = np.exp(np.mean(path[len(path) // 2 :], axis=0))
            values = (f"{name}={value:.3g}" for name, value in zip(names, mean, strict=True))
            print(f"{len(path) - 1} pairs:", ", ".join(values), flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
