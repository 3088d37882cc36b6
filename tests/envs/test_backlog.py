"""Due dates, surges, courses and fatigue, against a plain model and exact dynamic programming."""

import copy
from itertools import product

import gymnasium as gym
import numpy as np
import pytest
from backlog_oracle import PlainBacklog
from gymnasium.utils.env_checker import data_equivalence
from scipy import stats

from techsched_gym import DemandModel, NewTaskType, Replacement, Workforce
from techsched_gym.agents import make_agent, make_policy
from techsched_gym.model.action_parts import Preference, explicit_action
from techsched_gym.model.problem import Problem

ID = "TechSchedBacklog-v0"
SMALL = {"num_technicians": 3, "num_task_types": 2, "tasks_per_day": 6, "capacity": 1.0}
ALONE = [{"due_days": (0.3, 0.3, 0.4), "waiting_cost": 0.1}, {"course_gain": 4}, {"fatigue": 0.5}]
TOGETHER = {name: value for effect in ALONE for name, value in effect.items()}
FIELD = {"forgetting": 5, "absence": 0.3, "turnover": 0.05, "overtime": "priced"}


def started(env_id=ID, seed=0, **options):
    env = gym.make(env_id, **options)
    env.reset(seed=seed)
    env.action_space.seed(seed)
    return env


def plain_model(env, **options):
    return PlainBacklog(env.unwrapped.simulator.episodes[0], **options)


def steady(times, days, **options):
    """People who never learn, and demand that is replayed."""
    times = np.array(times, float)
    team = Workforce(1 / times, 0 * times, 1 + 0 * times, qualified=options.pop("qualified", None))
    return started("TechSched-v0", workforce=team, demand=days, overtime="priced", **options)


@pytest.mark.parametrize("action_mode", ["preference", "counts"])
@pytest.mark.parametrize(
    "effects",
    [
        *ALONE,
        TOGETHER | FIELD,
        TOGETHER | FIELD | {"noise": 0.3, "hidden": True},
        TOGETHER | {"solver": "pulp", "horizon": 6, "events": [Replacement(4)]},
        TOGETHER | FIELD | {"solver": "pulp", "horizon": 6},
    ],
    ids=str,
)
def test_a_plain_model_agrees_day_by_day(effects, action_mode):
    options = {"horizon": 50, "overtime_penalty": 2, **SMALL, **effects}
    env, rng = started("TechSched-v0", action_mode=action_mode, **options), np.random.default_rng(0)
    model = plain_model(env, **options)
    morning = model.first_morning()
    for _ in range(options["horizon"]):
        state = env.unwrapped.state
        days = range(morning.day, morning.day + len(effects.get("due_days", [1])))
        assert state.backlog.tolist() == [[due.count(d) for d in days] for due in morning.tasks]
        assert state.demand.tolist() == list(map(len, morning.tasks))
        assert state.fatigue == pytest.approx([person.fatigue for person in morning.people])
        gained = [np.subtract(person.experience, person.initial) for person in morning.people]
        assert state.experience - state.initial_experience == pytest.approx(np.array(gained))
        if "hidden" not in effects:
            assert state.service_time == pytest.approx(np.array(model.times(morning)))
        rested = (1 + state.learning / state.experience) / state.max_rate
        slowdown = np.exp(effects.get("fatigue", 0) * state.fatigue)[:, None]
        assert state.service_time == pytest.approx(rested * slowdown)

        action = env.action_space.sample()
        if action_mode == "counts":
            action = rng.integers(0, 3, action.shape) * (rng.random(action.shape) < 0.6)
        _, reward, _, _, info = env.step(action)
        choice = info["assignment"].tolist(), info["courses"].tolist()
        assert model.is_feasible(morning, *choice)
        durations = env.unwrapped.state.observed_time if "noise" in effects else None
        cost, morning = model.work(morning, *choice, durations)
        assert reward == pytest.approx(-cost)
        assert info["waiting"] == state.demand.sum() - info["assignment"].sum()
    assert info["waiting"] == 0


@pytest.mark.parametrize("seed", range(3))
def test_the_best_episode_is_that_of_dynamic_programming(seed):
    team = Workforce([[2, 2], [2, 1.5]], [[9, 5], [4, 9]], [[1, 2], [2, 1]])
    options = TOGETHER | FIELD | {"course_gain": 12, "overtime_penalty": 3, "capacity": 1.5}
    size = {"workforce": team, "tasks_per_day": 1, "horizon": 3}
    env = started("TechSched-v0", seed, action_mode="counts", **size, **options).unwrapped
    least_cost, choices = plain_model(env, **options).optimum()

    def searched(env):
        """The least cost over all actions that the environment takes without a repair."""
        state, totals = env.state, []
        rows = list(product(*(range(int(tasks) + 1) for tasks in state.demand)))
        people = [(row, -1) for row in rows] + [(rows[0], 0), (rows[0], 1)]
        for choice in product(people, repeat=2):
            twin = copy.copy(env)
            twin.simulator, twin._costs = copy.deepcopy(env.simulator), env._costs.copy()
            _, reward, ended, _, info = twin.step(explicit_action(*zip(*choice, strict=True)))
            if not info["repaired"]:
                totals.append(-reward + (0 if ended else searched(twin)))
        return min(totals)

    assert searched(env) == pytest.approx(least_cost)
    steps = [env.step(explicit_action(*choice)) for choice in choices]
    assert -sum(step[1] for step in steps) == pytest.approx(least_cost)


@pytest.mark.parametrize("penalty", [0.1, 3])
@pytest.mark.parametrize("solver", ["auto", "pulp"])
def test_zeros_serve_what_fits_in_regular_time(solver, penalty):
    options = {"due_days": (0, 1), "capacity": 1, "overtime_penalty": penalty, "solver": solver}
    env = steady([[0.35]], [[10], [0], [0]], **options)
    days = [env.step(np.zeros(env.action_space.shape))[4] for _ in range(2)]
    assert [(day["assignment"].sum(), day["waiting"]) for day in days] == [(2, 8), (8, 0)]
    assert [day["overtime"] for day in days] == pytest.approx([0, 1.8])


def test_zeros_serve_the_soonest_due_first():
    env = steady([[0.3, 0.9]], [[0, 2], [3, 0], [0, 0], [0, 0]], due_days=(0, 0, 1), capacity=1)
    nothing = Preference.zeros(1, 2)
    nothing.fill[:] = -1
    assert env.step(nothing.as_action())[4]["waiting"] == 2
    assert env.step(np.zeros(env.action_space.shape))[4]["assignment"].tolist() == [[0, 1]]


def test_zeros_are_the_myopic_agent_which_leaves_no_room_unused():
    env, agent = started(horizon=80), make_agent("myopic")
    for _ in range(80):
        state = env.unwrapped.state
        *_, info = env.step(np.zeros(env.action_space.shape))
        counts = info["assignment"]
        assert np.array_equal(counts, agent.act(state))
        assert (info["courses"] == -1).all()
        spare = state.capacity - (counts * state.service_time).sum(axis=1)
        waits, early = counts.sum(axis=0) < state.demand, counts.sum(axis=0) > state.due
        assert not (state.allowed & (state.service_time <= spare[:, None]))[:, waits].any()
        assert not counts[spare < -1e-6][:, early].any()


@pytest.mark.parametrize("action_mode", ["preference", "counts"])
@pytest.mark.parametrize(("name", "served"), [("at-once", "demand"), ("when-due", "due")])
def test_the_two_rules_for_waiting(name, served, action_mode):
    env = started(horizon=12, action_mode=action_mode)
    policy = make_policy(name, env)
    for _ in range(12):
        state, action = env.unwrapped.state, policy()
        assert action in env.action_space
        *_, info = env.step(action)
        assert np.array_equal(info["assignment"].sum(axis=0), getattr(state, served))
        assert not info["repaired"]


def test_a_course_that_would_leave_a_due_task_to_nobody_is_cancelled():
    options = {"course_gain": 5, "capacity": 2, "qualified": [[1, 1], [1, 0]]}
    for action_mode in ("counts", "preference"):
        env = steady([[1, 1], [1, 1]], [[0, 1], [0, 0]], action_mode=action_mode, **options)
        parts = Preference.zeros(2, 2)
        parts.course[:] = 1
        action = parts.as_action() if action_mode == "preference" else [0, 0, 0, 0, 1, 1]
        _, reward, _, _, info = env.step(action)
        assert (info["courses"].tolist(), info["repaired"], reward) == ([-1, 0], True, -3)
        observation, reward, _, _, info = env.step(action)
        assert (info["courses"].tolist(), info["repaired"], reward) == ([0, 0], False, -4)
        assert observation["initial_experience"].tolist() == [[6, 1], [11, 1]]


def test_counts_are_repaired_with_the_least_change():
    options = {"due_days": (0, 1), "course_gain": 1, "capacity": 9, "action_mode": "counts"}
    for counts, courses, repaired in [
        ([1, 1], [-1, -1], [1, 1]),
        ([9, 0], [-1, -1], [3, 0]),
        ([2, 1], [0, -1], [0, 1]),
    ]:
        env = steady([[1], [2]], [[3], [0]], **options)
        *_, info = env.step(explicit_action(counts, courses))
        assert info["assignment"].ravel().tolist() == repaired
        assert info["repaired"] == (counts != repaired)
    with pytest.raises(ValueError, match="a course must be 0 for none"):
        env.step([0, 0, 0, 2])


def test_the_masks_allow_courses_only_for_those_present():
    env = started(absence=0.5, action_mode="counts", **SMALL).unwrapped
    for _ in range(8):
        masks = np.split(env.action_masks(), np.cumsum(env.action_space.nvec)[:-1])
        assert [mask.sum() for mask in masks[6:]] == np.where(env.state.present, 3, 1).tolist()
        most = np.where(env.state.allowed, env.state.demand, 0)
        assert [mask.sum() - 1 for mask in masks[:6]] == most.ravel().tolist()
        env.step(env.action_space.sample())


def test_nobody_studies_a_type_that_they_may_not_do():
    team = Workforce(*np.ones((3, 2, 2)), qualified=[[1, 0], [1, 1]])
    env = started(workforce=team, demand=[[0, 1]] * 2, absence=0, action_mode="counts")
    assert env.unwrapped.action_masks()[-6:].tolist() == [True, True, False, True, True, True]
    info = env.step(explicit_action([[0, 0], [0, 1]], [1, -1]))[4]
    assert (info["courses"].tolist(), info["repaired"]) == ([-1, -1], True)
    assert env.unwrapped.state.experience[0, 1] == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"surge": 0.3}, r"give it as demand=\{'surge': 0.3\}"),
        ({"drift_days": 9}, r"give it as demand=\{'drift_days': 9\}"),
        ({"demand": {"surge": 1.5}, "action_mode": "counts"}, "the demand's surge"),
        ({"due_days": [0.01] * 100, "tasks_per_day": 999, "action_mode": "counts"}, "due_days"),
        ({"due_days": [0.01] * 100, "horizon": 99_999}, "due_days"),
    ],
)
def test_a_refusal_names_the_surge_or_the_due_days(options, message):
    with pytest.raises(ValueError, match=message):
        gym.make(ID, **options)


def test_small_random_actions_stay_near_the_myopic_policy():
    totals, rng = [], np.random.default_rng(0)
    for spread in (0, 0.05, 0.3):
        envs, total, courses = gym.make_vec(ID, 4, horizon=100), 0, 0
        envs.reset(seed=0)
        for _ in range(100):
            _, rewards, *_, info = envs.step(rng.normal(0, spread, envs.action_space.shape))
            total, courses = total + rewards.sum(), courses + (info["courses"] >= 0).sum()
        totals.append(total)
        assert courses / 400 < 0.1
    assert totals[1] == pytest.approx(totals[0], rel=0.03)


def test_the_seed_fixes_all_draws_whatever_the_actions():
    team = Workforce(*np.broadcast_to([[[3]], [[0]], [[1]]], (3, 3, 2)))
    options = {"workforce": team, "noise": 0.5, "fatigue": 0, "turnover": 0, "horizon": 30}
    seen = []
    for name in ("at-once", "when-due"):
        env = started(**SMALL, **options)
        policy, total, arrived = make_policy(name, env), 0, []
        for _ in range(30):
            observation, _, _, _, info = env.step(policy())
            total += info["total_service_time"]
            arrived.append(
                (observation["demand"].sum() - info["waiting"], *observation["capacity"])
            )
        seen.append((total, arrived))
    assert seen[0][0] == pytest.approx(seen[1][0])
    assert seen[0][1] == seen[1][1]


def test_due_days_follow_their_chances():
    problem = Problem(due_days=(0.5, 0.2, 0.3), horizon=400)
    episode = problem.draw(np.random.default_rng(0))
    assert np.array_equal(episode.new_tasks.sum(axis=2), episode.demand)
    counts = episode.new_tasks[:-2].sum(axis=(0, 1))
    assert stats.chisquare(counts, counts.sum() * np.array([0.5, 0.2, 0.3])).pvalue > 0.01
    assert not episode.new_tasks[-1, :, 1:].any()


@pytest.mark.parametrize("poisson", [False, True])
def test_surges_have_their_mean_spread_and_half_life(poisson):
    demand = DemandModel(poisson=poisson, surge=0.25, surge_days=3)
    episode = Problem(demand=demand, horizon=40_000).draw(np.random.default_rng(0))
    logs = np.log(episode.expected_demand.sum(axis=1))
    assert episode.demand.sum(axis=1).mean() == pytest.approx(50, rel=0.015)
    assert logs.std() == pytest.approx(0.25, rel=0.03)
    assert np.corrcoef(logs[3:], logs[:-3])[0, 1] == pytest.approx(0.5, abs=0.03)


def test_the_learning_scale_stretches_every_drawn_curve():
    options = {"turnover": 0.02, "events": [NewTaskType(5, experience=2)], "hidden": True}
    problems = [Problem(learning_scale=scale, **options) for scale in (1, 9)]
    plain, slow = (problem.draw(np.random.default_rng(0)) for problem in problems)
    factors = np.array([[1] * 6, [9] * 6, [3] * 5 + [1]])
    assert slow.workforce.traits == pytest.approx(plain.workforce.traits * factors[:, None])
    assert slow.arrivals[0].traits == pytest.approx(plain.arrivals[0].traits * factors)
    assert np.exp(problems[1].prior.mean - problems[0].prior.mean) == pytest.approx(factors.T)
    given = Problem(workforce=plain.workforce, learning_scale=9)
    assert given.workforce == plain.workforce


def test_with_its_own_arguments_off_it_is_the_field_id():
    off = {"due_days": (1,), "course_gain": 0, "fatigue": 0, "learning_scale": 1}
    ours = started(demand={"surge": 0}, capacity=1.75, overtime_penalty=1, **off)
    field = started("TechSchedField-v0")
    for _ in range(40):
        rewards = [env.step(np.zeros(env.action_space.shape))[1] for env in (ours, field)]
        assert rewards[0] == rewards[1]


@pytest.mark.parametrize("options", [{}, {"hidden": True, "noise": 0.2}], ids=str)
def test_a_fork_keeps_today_and_draws_its_own_future(options):
    env = started(horizon=20, **options)
    for _ in range(6):
        env.step(env.action_space.sample())
    today, twins = env.unwrapped.state, [env.unwrapped.fork(seed) for seed in range(40)]
    assert today.backlog[:, 1:].any()
    assert data_equivalence(twins[0].state.observation(), today.observation(), exact=True)
    mornings = [twin.step(np.zeros(env.action_space.shape))[0] for twin in twins]
    assert len({morning["backlog"].tobytes() for morning in mornings}) == 40
    surge, kept = np.log(today.expected_demand.sum() / 50) + 0.25**2 / 2, 2 ** (-1 / 3)
    later = [np.log(morning["expected_demand"].sum() / 50) + 0.25**2 / 2 for morning in mornings]
    assert stats.ttest_1samp(later, kept * surge).pvalue > 0.01


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"due_days": (0.5, 0.2)}, "add up to 1, got 0.7"),
        ({"due_days": 3}, "due_days must have shape"),
        ({"due_days": (1.5, -0.5)}, "must not be negative"),
        ({"waiting_cost": -1}, "waiting_cost"),
        ({"course_gain": np.nan}, "course_gain"),
        ({"fatigue": 99}, "fatigue"),
        ({"learning_scale": 0}, "learning_scale"),
        ({"demand": {"surge": 5}}, "surge"),
        ({"demand": {"surge_days": 0}}, "surge_days"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        gym.make(ID, **options)
