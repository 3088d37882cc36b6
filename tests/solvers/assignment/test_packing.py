"""Days with tasks that can wait and the least overtime, against the standard effort."""

import gymnasium as gym
import numpy as np

from techsched_gym.agents.base import stacked_days
from techsched_gym.simulation.waiting import add_waiting_row
from techsched_gym.solvers.assignment.day import Day, plan_cost, plan_overtime, serves_demand
from techsched_gym.solvers.assignment.efforts import solve_day
from techsched_gym.solvers.assignment.exact import NODES, improve
from techsched_gym.solvers.assignment.greedy import cheapest
from techsched_gym.solvers.assignment.packing import is_packed, pack


def busy_days(count, **options):
    env = gym.make("TechSchedBacklog-v0", **options).unwrapped
    env.reset(seed=1)
    for _ in range(count):
        state = env.state
        day = Day._make(array[0] for array in stacked_days(state, state.service_time, state.due))
        day = add_waiting_row(day, state.backlog.astype(np.int64), 0 * state.demand)[0]
        cheapest(day, counts := np.empty(day.time.shape, np.int64))
        yield day, counts
        env.step(np.zeros(env.action_space.shape))


def overtime(day, counts):
    return plan_overtime(day.time, day.capacity, counts)


def test_packing_has_the_overtime_and_nearly_the_cost_of_the_standard_effort():
    costs, overtimes = [], []
    for day, counts in busy_days(
        10, num_technicians=7, num_task_types=8, tasks_per_day=42, capacity=1.5
    ):
        assert is_packed(day)
        pack(day, counts)
        assert serves_demand(day, counts)
        plans = counts, solve_day(day, NODES, np.inf, "standard")[0]
        costs.append([plan_cost(day.cost, plan) for plan in plans])
        overtimes.append([overtime(day, plan) for plan in plans])
    (cost, best_cost), (ours, least) = np.sum(costs, axis=0), np.sum(overtimes, axis=0)
    assert 0 < least <= ours * (1 + 1e-9) < 1.001 * least
    assert cost < 1.002 * best_cost


def test_a_search_that_only_shows_that_no_plan_fits_has_proved_no_plan():
    """That happens when the work runs out just as the first of the three searches ends."""
    *_, (day, start) = busy_days(2, num_technicians=3, num_task_types=3, capacity=1.0)
    least = overtime(day, solve_day(day, NODES, np.inf, "exact")[0])
    assert 0 < least < overtime(day, start)
    for work in np.geomspace(1e2, 1e6, 200):
        counts = start.copy()
        assert not improve(day, counts, NODES, work) or overtime(day, counts) <= least + 1e-9
