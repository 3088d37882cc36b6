"""The planner under due dates, courses and fatigue: its model, its waiting rule and its results."""

import itertools

import gymnasium as gym
import numpy as np
import pytest
from scipy.optimize import minimize

from techsched_gym import Workforce
from techsched_gym.agents import day_plan, make_agent, make_policy
from techsched_gym.agents.planner.waiting_rule import plan_today, waiting_prices
from techsched_gym.benchmark import compare
from techsched_gym.model.action_parts import Preference
from techsched_gym.solvers.assignment.day import Day
from techsched_gym.solvers.lookahead.fluid import FluidProblem, even_plan, improve

BACKLOG = "TechSchedBacklog-v0"
SMALL = {"num_technicians": 4, "num_task_types": 5, "tasks_per_day": 18}


def play(agent, env_id=BACKLOG, action_mode="counts", **options):
    """Returns the cost of one episode, and each entry of its infos as an array over the days."""
    env = gym.make(env_id, action_mode=action_mode, **options)
    env.reset(seed=0)
    policy = make_policy(agent, env)
    steps = [env.step(policy()) for _ in range(env.unwrapped.horizon)]
    infos = {key: np.array([step[4][key] for step in steps]) for key in steps[0][4]}
    return -sum(step[1] for step in steps), infos


def test_the_price_of_waiting_is_the_mean_over_every_pattern_of_who_has_room():
    rng = np.random.default_rng(0)
    prices, room, last_resort = rng.uniform(1, 5, (3, 2)), rng.random((3, 4)), np.array([4.0, 6.0])
    prices[1, 0] = np.inf

    def expected(r, day, due):
        otherwise = last_resort[r] if day == due else expected(r, day + 1, due)
        mean = 0.0
        for has_room in map(np.array, itertools.product([False, True], repeat=3)):
            chance = np.where(has_room, room[:, day], 1 - room[:, day]).prod()
            mean += chance * prices[has_room, r].min(initial=otherwise)
        return 0.1 + mean

    table = [[expected(r, 1, due) for due in (1, 2, 3)] for r in range(2)]
    assert waiting_prices(prices, room, last_resort, 0.1)[:, 1:] == pytest.approx(np.array(table))


@pytest.mark.parametrize(("if_waiting", "served", "cost"), [(0.5, 1, 1), (2, 2, 0), (5, 3, -4)])
def test_a_task_waits_unless_today_is_cheaper_even_on_overtime(if_waiting, served, cost):
    one = np.ones((1, 1))
    day = Day(one[..., None], one, one > 0, np.array([1]), capacity=np.array([2.0]))
    counts, later = np.zeros((1, 1), np.int64), np.full((1, 2), float(if_waiting))
    assert plan_today(day, np.array([[1, 2]]), later, 3.0, counts) == pytest.approx(cost)
    assert counts.item() == served


def test_the_fluid_plan_costs_what_a_general_optimiser_finds():
    problem = FluidProblem(
        max_rate=np.array([[4.0], [3.5]]),
        learning=np.array([[60.0], [40.0]]),
        lasting=np.full((2, 1), 20.0),
        gained=np.zeros((2, 1)),
        qualified=np.ones((2, 1), bool),
        pay=np.full(2, 2.0),
        days=np.array([1e-6, 30.0, 60.0]),
        demand=np.full((3, 1), 8.0),
        capacity=np.full((3, 2), 2.0),
        spread=np.full(3, 0.3),
        temperature=np.full(3, 0.001),
        transfer=np.zeros((0, 0)),
        peer_learning=0.0,
        fade=0.0,
        turnover=0.0,
        course_gain=15.0,
        overtime_price=3.0,
        cover=0.0,
    )

    def cost(shares_and_courses):
        share, courses = shares_and_courses[:3, None], shares_and_courses[3:].reshape(3, 2)
        tasks, days = 8 * np.hstack([share, 1 - share]), problem.days[:, None]
        gain = days * tasks + 15 * courses
        experience = 20 + gain.cumsum(axis=0) - gain / 2
        work = (
            tasks * (1 + problem.learning.T / experience) / problem.max_rate.T + 2 * courses / days
        )
        return (days * (work + 3 * 0.3 * np.logaddexp(0, (work - 2) / 0.3))).sum()

    best = minimize(cost, np.full(9, 0.5), bounds=[(0, 1)] * 3 + [(0, 0)] * 2 + [(0, 10)] * 4)
    plan = even_plan(problem)
    claimed = improve(problem, plan, np.ones(300), 0)
    assert claimed == pytest.approx(cost(np.append(plan.shares[:, 0], plan.courses)))
    assert claimed == pytest.approx(best.fun, rel=1e-3)
    assert plan.courses.sum() == pytest.approx(best.x[3:].sum(), rel=0.1)
    assert plan.courses.sum() > 1


@pytest.mark.parametrize(("horizon", "pays"), [(4, False), (60, True)])
def test_a_course_is_booked_only_if_there_is_time_to_earn_it_back(horizon, pays):
    novice = Workforce(np.full((2, 1), 2.0), np.full((2, 1), 30.0), np.full((2, 1), 20.0))
    options = {"workforce": novice, "tasks_per_day": 1, "capacity": 4, "course_gain": 40}
    cost, infos = play("planner", "TechSched-v0", horizon=horizon, **options)
    assert (infos["courses"] >= 0).any() == pays
    assert (cost < play("myopic", "TechSched-v0", horizon=horizon, **options)[0] - 1) == pays


def test_each_decision_saves_money_and_without_any_it_is_the_myopic_policy():
    decisions = ("prices", "waiting", "courses")
    agents = {name: make_agent("planner", **{name: False}) for name in decisions}
    agents |= {"all": "planner", "none": make_agent("planner", **dict.fromkeys(decisions, False))}
    result = compare(agents, BACKLOG, workforces=4, episodes=1, bound_iterations=None, horizon=150)
    assert result.score("all").saving.mean > 8
    assert all(result.lead("all", name).mean > 0 for name in decisions)
    assert result.score("courses").cost_parts["courses"] == 0
    assert result.score("none").cost == result.score("myopic").cost


def test_a_large_team_plans_few_whole_days_and_saves_as_much_as_with_all(monkeypatch):
    whole_days, plan = [], day_plan.plan_today

    def counted(day, *rest):
        whole_days.append(len(day.capacity) == 24)
        return plan(day, *rest)

    def saving():
        size = {"num_technicians": 24, "tasks_per_day": 120, "horizon": 100}
        result = compare(
            ["planner"], BACKLOG, workforces=3, episodes=1, bound_iterations=None, **size
        )
        assert result.score("planner").repaired_days == 0
        return result.score("planner").saving.mean

    monkeypatch.setattr(day_plan, "plan_today", counted)
    in_neighbourhoods = saving()
    assert sum(whole_days) <= 2 * 300 < len(whole_days)
    monkeypatch.setattr(day_plan, "NEIGHBOURHOOD", 24)
    assert in_neighbourhoods == pytest.approx(saving(), abs=0.3)


def test_the_offer_of_a_useless_course_costs_the_planner_nothing():
    env_id, options = "TechSched-v0", {"horizon": 40} | SMALL
    cost, _ = play("planner", env_id, course_gain=0.01, **options)
    assert cost == pytest.approx(play("planner", env_id, **options)[0], rel=1e-3)


def test_the_preference_action_carries_the_planners_decisions():
    options = {"horizon": 100} | SMALL
    cost, infos = play("planner", **options)
    steered_cost, steered = play("planner", action_mode="preference", **options)
    assert steered_cost == pytest.approx(cost, rel=0.02)
    assert (infos["courses"] >= 0).any()
    assert steered["courses"][0].tolist() == infos["courses"][0].tolist()
    assert steered["waiting"][0] == infos["waiting"][0] > 0


def test_small_random_actions_stay_near_the_myopic_policy():
    env, rng = gym.make(BACKLOG, horizon=60), np.random.default_rng(0)
    env.reset(seed=0)
    size = Preference.zeros(10, 20).as_action().size
    steps = [env.step(rng.normal(0, 0.1, size).clip(-1, 1)) for _ in range(60)]
    assert -sum(step[1] for step in steps) == pytest.approx(play("myopic", horizon=60)[0], rel=0.05)
    assert all((step[4]["courses"] < 0).all() for step in steps)


@pytest.mark.parametrize("variant", ["", "NewTask", "Attrition", "Field"])
@pytest.mark.parametrize(
    "effect", [{"due_days": (0.5, 0.5)}, {"course_gain": 30}, {"fatigue": 0.3}]
)
def test_each_effect_works_alone_on_other_ids(variant, effect):
    options = {"horizon": 65, "learning_scale": 3} | SMALL | effect
    cost, infos = play("planner", f"TechSched{variant}-v0", **options)
    assert not infos["repaired"].any()
    assert cost < 1.01 * play("myopic", f"TechSched{variant}-v0", **options)[0]


@pytest.mark.parametrize(
    "options",
    [
        {"horizon": 1},
        {"num_technicians": 1},
        {"capacity": 0},
        {"capacity": [0, 2, 9, 2]},
        {"overtime_penalty": 0},
        {"absence": 0.7},
        {"tasks_per_day": 1},
        {"transfer": 0.1, "peer_learning": 0.2},
        {"course_gain": 1e4, "waiting_cost": 10},
    ],
    ids=str,
)
def test_extreme_problems_get_sound_plans(options):
    options = {"horizon": 25} | SMALL | options
    cost, infos = play("planner", **options)
    assert not infos["repaired"].any()
    assert cost < 1.03 * play("myopic", **options)[0]


def test_an_option_must_be_a_bool():
    with pytest.raises(ValueError, match="courses must be True or False"):
        make_agent("planner", courses="no")
