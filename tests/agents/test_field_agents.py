"""The agents under the effects, and what the planner makes of each."""

from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

from techsched_gym import NewHire, Workforce
from techsched_gym.agents import make_agent
from techsched_gym.agents.planner.allocation_plan import AllocationPlan
from techsched_gym.agents.registry import entry_named
from techsched_gym.agents.specs import default_agents
from techsched_gym.benchmark import compare
from techsched_gym.benchmark.evaluation import make_problem
from techsched_gym.benchmark.rollout import draw_episodes, run_episodes
from techsched_gym.model.effects import Effects
from techsched_gym.model.problem import Problem
from techsched_gym.simulation.scheduling import Simulator
from techsched_gym.solvers.lookahead.allocation import Curves, experience_value, periods_ahead

# The second technician is slower on day 1, and much quicker after a few tasks.
LATE_BLOOMER = Workforce([[1.0], [2.0]], [[0.0], [3.0]], [[1.0], [2.0]])


def planned_tasks(**options):
    problem = make_problem("TechSched-v0", **options)
    episodes = draw_episodes(problem, [0])
    return run_episodes(make_agent("planner"), problem, episodes, keep_tasks=True).tasks[0]


@pytest.mark.parametrize("name", default_agents(Problem()))
@pytest.mark.parametrize("variant", ["NewHire", "Field", "Hidden"])
def test_every_agent_runs_unrepaired_and_a_batch_scores_as_the_environment_does(name, variant):
    options = {"workforce": 1, "horizon": 12, "events": [NewHire(5, 1)], "transfer": 0.02}
    env = gym.make(f"TechSched{variant}-v0", action_mode="counts", **options)
    problem, agent, costs = env.unwrapped.problem, make_agent(name), np.zeros((2, 12))
    if entry_named(name).trains_on_problem:
        agent.train(problem, 2)
    for seed in range(2):
        env.reset(seed=seed)
        agent.reset(env.unwrapped.state)
        for day in range(12):
            _, reward, _, _, info = env.step(agent.act(env.unwrapped.state))
            costs[seed, day] = -reward
            assert not info["repaired"]
    if name != "random":
        assert run_episodes(agent, problem, draw_episodes(problem, [0, 1])).cost(
            1
        ) == pytest.approx(costs)


def test_the_value_of_experience_is_the_saving_that_a_day_by_day_sum_finds():
    def total(experience):
        time = 0.0
        for day in range(200):
            time += 0.998**day * (experience + 8) / (4 * experience)
            experience = 7 + (experience - 7) * 2 ** (-1 / 60) + 0.5
        return time

    curves = Curves(*np.reshape([4.0, 8.0, 7.0, 20.0], (4, 1, 1, 1)))
    periods = periods_ahead(200, Effects(forgetting=60, turnover=0.002))
    value = experience_value(curves, periods, np.full((1, 1, 1), 0.5))
    assert value.item() == pytest.approx(total(20.5) - total(21.5), rel=0.05)


@pytest.mark.parametrize(("half_life", "trains"), [(60, True), (0.5, False)])
def test_it_does_not_invest_in_what_will_be_forgotten(half_life, trains):
    weekly = [[1]] + [[0]] * 6
    tasks = planned_tasks(workforce=LATE_BLOOMER, demand=weekly * 20, forgetting=half_life)
    assert (tasks[:, 1].sum() > 15) == trains
    assert (tasks[:, 1].sum() == 0) != trains


def test_it_brings_on_a_hire_who_will_be_quick():
    problem = make_problem("TechSchedField-v0", events=[NewHire(60)], turnover=0, horizon=150)
    episodes = draw_episodes(problem, range(4))
    myopic, planner = (
        run_episodes(make_agent(name), problem, episodes, keep_tasks=True).tasks[:, 59:69, 0].sum()
        for name in ("myopic", "planner")
    )
    assert planner > 1.2 * myopic


def test_of_two_who_seem_alike_it_tries_the_one_who_is_less_known():
    alike = Workforce(np.ones((2, 1)), np.zeros((2, 1)), np.ones((2, 1)))
    env = gym.make("TechSched-v0", workforce=alike, tasks_per_day=1)
    env.reset(seed=0)
    state = replace(env.unwrapped.state, uncertainty=np.array([[0.02], [0.2]]))
    assert make_agent("planner").act(state).tolist() == [[0], [1]]


@pytest.mark.parametrize(("noise", "first_day"), [(0, [8, 0]), (0.3, [6, 2])])
def test_it_leaves_room_for_noisy_jobs_to_run_over(noise, first_day):
    pair = Workforce([[1.0], [0.98]], np.zeros((2, 1)), np.ones((2, 1)))
    tasks = planned_tasks(workforce=pair, demand=[[8]], capacity=8, noise=noise, overtime="priced")
    assert tasks.ravel().tolist() == first_day


def test_a_plan_for_a_batch_is_the_plan_for_each_episode():
    problem = make_problem("TechSchedHidden-v0")
    simulator = Simulator(problem, 3)
    for i, episode in enumerate(draw_episodes(problem, range(3))):
        simulator.start(i, episode)
    alone = [AllocationPlan().prices(simulator.state(i)) for i in range(3)]
    assert AllocationPlan().prices(simulator.state()) == pytest.approx(np.array(alone))


def test_on_the_field_ids_it_saves_cost_and_keeps_more_than_one_person_in_practice():
    field = compare(["planner"], "TechSchedField-v0", workforces=6, episodes=1, bound_iterations=0)
    assert field.score("planner").saving == field.score("planner").cost_saving
    assert field.score("planner").saving.low > 2
    assert min(field.score("planner").cover[:3]) > 1.5  # of the commonest types
    names = ["planner", "planner-told"]
    hidden = compare(names, "TechSchedHidden-v0", workforces=8, episodes=1, bound_iterations=0)
    assert hidden.score("planner").saving.mean > 0
    assert hidden.lead("planner-told", "planner").low > 2
    assert hidden.score("planner-told").gap.low > 0
