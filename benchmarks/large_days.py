"""Ten times the size: 50 technicians, 50 types and 500 tasks, against ten seconds of HiGHS."""

import resource
import time

import gymnasium as gym
import numpy as np
import pulp
from peer import day_model

from techsched_gym import sample_workforce, solve_assignment
from techsched_gym.agents import make_agent

SIZE = {"num_technicians": 50, "num_task_types": 50, "tasks_per_day": 500}
# Capacity over the mean load if every task had its quickest technician. Near 1.06 no plan fits.
SLACKS = (2.0, 1.2, 1.1, 1.07)


def episodes() -> None:
    for name, capacity in [("myopic", 7), ("myopic", 3.7), ("planner", 3.7)]:
        env, agent = (
            gym.make("TechSched-v0", capacity=capacity, action_mode="counts", **SIZE),
            make_agent(name),
        )
        env.reset(seed=0)
        agent.reset(env.unwrapped.state)
        started = time.perf_counter()
        cost = -sum(env.step(agent.act(env.unwrapped.state))[1] for _ in range(120))
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(
            f"{name}, capacity {capacity}: cost {cost:.0f}, "
            f"{time.perf_counter() - started:.1f} s, peak {peak:.0f} MB"
        )


def days() -> None:
    for slack in SLACKS:
        for seed in range(100, 104):
            times = sample_workforce(50, 50, seed).service_time()
            demand = np.random.default_rng(seed).multinomial(500, np.full(50, 0.02))
            capacity = np.full(50, slack * times.min(axis=0) @ demand / 50)
            started = time.perf_counter()
            plan = solve_assignment(times, times, demand, capacity)
            ours, problem = time.perf_counter() - started, day_model(times, times, demand, capacity)
            problem.solve(pulp.HiGHS(msg=False, threads=1, timeLimit=10, gapRel=0))
            highs = problem.solverModel
            gap = f"{100 * (plan.cost / highs.getObjectiveValue() - 1):+.3f}%"
            if highs.getInfo().primal_solution_status != 2:
                gap = "(it has no plan that fits)"
            print(
                f"slack {slack}: {ours:.3f} s, overtime {plan.overtime:.2f}, "
                f"proved {plan.optimal}; HiGHS {highs.getRunTime():.1f} s; "
                f"cost over HiGHS's {gap}"
            )


if __name__ == "__main__":
    episodes()
    days()
