"""Measures the planner under due dates, courses and fatigue, for docs/results.md.

Usage: `python measurements/backlog_planner.py [PART...]`

The parts are `policies`, `actions` and `ranges`, and all run by default. Every episode has its own
workforce, and all seeds are from `TEST_SEED` on, so the planner was tuned on none of them.
"""

import itertools
import sys

import gymnasium as gym
import numpy as np
from backlog_planner_tuning import BACKLOG, RANGES

from techsched_gym.agents import make_agent, make_policy
from techsched_gym.benchmark import Comparison, compare
from techsched_gym.benchmark.evaluation import Agents, episode_seeds
from techsched_gym.benchmark.statistics import estimate, saving
from techsched_gym.model.checks import Floats
from techsched_gym.model.defaults import TEST_SEED

DECISIONS = ("prices", "waiting", "courses")


def run(agents: Agents, episodes: int, **options) -> Comparison:
    return compare(
        agents, BACKLOG, workforces=episodes, episodes=1, bound_iterations=None, **options
    )


def costs(result: Comparison, agent: str) -> Floats:
    """Returns the agent's cost in each episode."""
    return result.traces[agent].cost(result.overtime_penalty).sum(axis=1)


def policies(episodes: int = 200) -> None:
    """Prints each policy's saving and costs, and what each of the planner's decisions is worth."""
    agents = {name: name for name in ("at-once", "when-due", "planner")}
    agents |= {f"no {name}": make_agent("planner", **{name: False}) for name in DECISIONS}
    result = run(agents, episodes)
    for score in result.scores():
        parts = ", ".join(f"{name} {cost:.0f}" for name, cost in score.cost_parts.items())
        print(
            f"{score.agent}: saves {score.saving}%, trails the planner by "
            f"{result.lead('planner', score.agent)}; cost {score.cost:.0f} ({parts}); "
            f"{1000 * score.seconds_per_decision:.2f} ms a day"
        )
    booked = result.traces["planner"].course_cost
    print(f"It books {booked[:, :50].sum() / booked.sum():.0%} of its courses in 50 days.")


def cost_by_preferences(i: int) -> float:
    """Returns the planner's cost in episode i of `run`, played by preference actions."""
    env = gym.make(BACKLOG, workforce=TEST_SEED + i)
    env.reset(seed=episode_seeds(TEST_SEED, i, 1)[0])
    policy = make_policy("planner", env)
    return -sum(env.step(policy())[1] for _ in range(env.unwrapped.horizon))


def actions(episodes: int = 100) -> None:
    """Prints what the planner loses through the preference action."""
    result = run(["planner"], episodes)
    myopic = costs(result, "myopic")
    steered = np.array([cost_by_preferences(i) for i in range(episodes)])
    loss = saving(myopic, costs(result, "planner")) - saving(myopic, steered)
    print(f"Through the preference action the planner loses {estimate(loss)} points.")


def ranges(inside: int = 40, episodes: int = 2) -> None:
    """Prints the planner's saving at each corner of `RANGES`, and at random points inside."""
    low, high = np.array(list(RANGES.values())).T
    points = {
        "corners": list(itertools.product(*RANGES.values())),
        "inside": np.random.default_rng(TEST_SEED).uniform(low, high, (inside, len(low))).round(1),
    }
    seeds = itertools.count(TEST_SEED, episodes)
    for name, group in points.items():
        savings = []
        for point in group:
            options = dict(zip(RANGES, map(float, point), strict=True))
            options["num_technicians"] = round(options["num_technicians"])
            result = run(["planner"], episodes, seed=next(seeds), **options)
            savings.append(saving(costs(result, "myopic"), costs(result, "planner")))
            print(options, savings[-1].round(1), flush=True)
        lowest, median, highest = np.quantile(np.mean(savings, axis=1), [0, 0.5, 1])
        print(
            f"{name}: lowest {lowest:.1f}%, median {median:.1f}%, highest {highest:.1f}%; "
            f"the worst episode saves {np.min(savings):.1f}%"
        )


if __name__ == "__main__":
    PARTS = {part.__name__: part for part in (policies, actions, ranges)}
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"unknown part {min(unknown)}; the parts are {', '.join(PARTS)}")
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
