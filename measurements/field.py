"""Measures step speed and calibration on the field and hidden ids.

Usage: `python measurements/field.py [PART...]`

The parts are `large` (ten times the size), `speed` and `calibration`, and all run by default. Times
are processor times.
"""

import resource
import sys
from time import process_time

import gymnasium as gym
import numpy as np
import pulp

from techsched_gym.agents import make_agent
from techsched_gym.benchmark import compare
from techsched_gym.benchmark.evaluation import make_problem
from techsched_gym.benchmark.rollout import draw_episodes
from techsched_gym.benchmark.statistics import estimate
from techsched_gym.model.defaults import TEST_SEED
from techsched_gym.model.state import State
from techsched_gym.simulation.actions import ActionKind
from techsched_gym.simulation.scheduling import Simulator

IDS = ("TechSchedField-v0", "TechSchedHidden-v0")
CALIBRATION_EPISODES = 50
SPEED_EPISODES, PEER_EVERY = 10, 17  # days
TEN_TIMES = {"num_technicians": 100, "num_task_types": 50, "tasks_per_day": 500}


def load_kernels(env_id: str) -> None:
    """Runs a tiny comparison, so that compilation is not timed later."""
    compare(["planner"], env_id, workforces=1, horizon=2, bound_iterations=None)


def peer_seconds(state: State, preference: np.ndarray) -> float:
    """Returns the time to build and solve the day in PuLP with HiGHS, as a user would write it."""
    started, time = process_time(), state.service_time
    problem, cost = pulp.LpProblem("day", pulp.LpMinimize), time * np.exp(-preference)
    cells = [(k, r) for k, r in np.argwhere(state.allowed & (state.demand > 0)).tolist()]
    x = {(k, r): problem.add_variable(f"x_{k}_{r}", 0, None, "Integer") for k, r in cells}
    overtime = [problem.add_variable(f"overtime_{k}", 0) for k in range(len(time))]
    problem += pulp.lpSum(float(cost[cell]) * x[cell] for cell in cells) + pulp.lpSum(overtime)
    for r in np.flatnonzero(state.demand):
        problem += pulp.lpSum(x[cell] for cell in cells if cell[1] == r) == int(state.demand[r])
    for k, extra in enumerate(overtime):
        load = pulp.lpSum(float(time[cell]) * x[cell] for cell in cells if cell[0] == k)
        problem += load - extra <= float(state.capacity[k])
    problem.solve(pulp.HiGHS(msg=False, threads=1))
    return process_time() - started


def speed(env_id: str) -> None:
    """Times whole episodes with their resets, and times HiGHS on a sample of the same days."""
    load_kernels(env_id)
    env = gym.make(env_id)
    for name, spread in {"zero": 0, "random": 1}.items():
        ours, peer = [], []
        for seed in range(SPEED_EPISODES):
            actions = spread * np.random.default_rng(seed).uniform(-1, 1, (250, 10, 20))
            env.reset(seed=seed)
            for day, action in enumerate(actions):
                if (day + 2 * seed) % PEER_EVERY == 0:
                    peer.append(peer_seconds(env.unwrapped.state, action))
                env.step(action)
            started = process_time()
            env.reset(seed=seed)
            for action in actions:
                env.step(action)
            ours.append((process_time() - started) / len(actions))
        print(
            f"  {name} actions: {1e6 * np.mean(ours):.0f} us a step, "
            f"HiGHS {1e3 * np.mean(peer):.1f} ms a day, {np.mean(peer) / np.mean(ours):.0f} times"
        )


def calibration(env_id: str) -> None:
    problem = make_problem(env_id)
    if not problem.effects.hidden:
        return
    inside = {"all pairs": [], "pairs at work": []}
    for episode in draw_episodes(problem, range(TEST_SEED, TEST_SEED + CALIBRATION_EPISODES)):
        simulator, planner, covered, counts = Simulator(problem), make_agent("planner"), [], []
        simulator.start(0, episode)
        for _ in range(problem.horizon):
            state = simulator.state(0)
            error = np.log(state.service_time / simulator.batch.service_time[0])
            covered.append(np.abs(error) <= 1.645 * state.uncertainty)
            counts.append(planner.act(state))
            simulator.step(counts[-1][None].astype(float), ActionKind.EXPLICIT)
        inside["all pairs"].append(100 * np.mean(covered))
        inside["pairs at work"].append(100 * np.average(covered, weights=counts))
    for name, shares in inside.items():
        print(f"  90% intervals hold the truth for {estimate(shares):.1f}% of {name}")


def large(env_id: str) -> None:
    load_kernels(env_id)
    env, planner = gym.make(env_id, action_mode="counts", **TEN_TIMES), make_agent("planner")
    started = process_time()
    env.reset(seed=0)
    for _ in range(env.unwrapped.horizon):
        env.step(planner.act(env.unwrapped.state))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"  100 x 50 x 500 under the planner: {process_time() - started:.1f} s, {peak:.0f} MB")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (large, speed, calibration)}
    for part in sys.argv[1:] or parts:
        for env_id in IDS:
            print(f"{env_id}, {part}")
            parts[part](env_id)
