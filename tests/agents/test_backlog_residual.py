"""The agent "ars-backlog", and its training."""

import json

import numpy as np
import pytest

from techsched_gym.agents import make_agent
from techsched_gym.agents.frozen.backlog_residual import SHAPES, BacklogResidualAgent
from techsched_gym.benchmark import compare
from techsched_gym.benchmark.evaluation import make_problem
from techsched_gym.benchmark.rollout import draw_episodes, run_episodes

BACKLOG = "TechSchedBacklog-v0"
ZEROS = {name: np.zeros(shape) for name, shape in SHAPES.items()}


def trace_of(agent, env_id=BACKLOG, **arguments):
    problem = make_problem(env_id, **{"horizon": 70} | arguments)
    return run_episodes(agent, problem, draw_episodes(problem, [0]), keep_tasks=True)


def test_without_corrections_it_is_the_planner():
    ours, planner = trace_of(BacklogResidualAgent(ZEROS)), trace_of(make_agent("planner"))
    assert np.array_equal(ours.tasks, planner.tasks)
    assert ours.course_cost.sum() == planner.course_cost.sum() > 0


@pytest.mark.parametrize(
    ("estimate", "sign", "part"),
    [("waiting", 1, "waiting_cost"), ("courses", -1, "course_cost"), ("overtime", 1, "overtime")],
)
def test_making_a_thing_less_attractive_gives_less_of_it(estimate, sign, part):
    def total(constant):
        weights = ZEROS | {estimate: constant * np.eye(*SHAPES[estimate])[0]}
        return getattr(trace_of(BacklogResidualAgent(weights)), part).sum()

    assert total(15 * sign) < 0.8 * total(-15 * sign)


@pytest.mark.parametrize(
    ("env_id", "arguments"),
    [
        (BACKLOG, {"tasks_per_day": 0}),
        (BACKLOG, {"capacity": 1e-3}),
        (BACKLOG, {"capacity": [0, 2], "num_technicians": 2}),
        (BACKLOG, {"absence": 0.7, "hidden": True, "noise": 1.0}),
        ("TechSched-v0", {"fatigue": 0.3}),
        ("TechSched-v0", {"due_days": (0.5, 0.5)}),
    ],
)
def test_odd_problems_get_plans_that_need_no_repair(env_id, arguments):
    with np.errstate(over="raise", invalid="raise", divide="raise"):
        trace = trace_of(make_agent("learned"), env_id, horizon=6, **arguments)
    assert not trace.repaired.any()


def test_train_ars_makes_this_agent_on_a_backlog(cli):
    pytest.importorskip("sb3_contrib")
    problem = ["--env", BACKLOG, "--num-technicians", 3, "--num-task-types", 4, "--horizon", 4]
    cli("train", "ars", "--steps", 32, "--pairs", 4, *problem)
    assert make_agent("ars-backlog", path="runs/ars/policy.npz").weights["waiting"].any()
    scored = cli(
        "benchmark", *problem, "--agent", "runs/ars/policy.npz", "--bound", "none", "--json"
    )
    agent = make_agent("ars-backlog", path="runs/ars/policy.npz")
    sizes = {"num_technicians": 3, "num_task_types": 4, "horizon": 4, "bound_iterations": None}
    expected = compare({"mine": agent}, BACKLOG, **sizes).score("mine").cost
    myopic, trained = (row["cost"] for row in json.loads(scored.stdout)["agents"])
    assert trained == expected != myopic
