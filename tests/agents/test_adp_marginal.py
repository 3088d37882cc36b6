"""The ADP that learns from marginal values."""

import json

import gymnasium as gym
import numpy as np
import pytest
from backlog_oracle import PlainBacklog
from oracles import FIXTURES

from techsched_gym import NewHire, Replacement, Workforce, sample_workforce
from techsched_gym.agents import make_agent, make_policy
from techsched_gym.agents.specs import default_agents
from techsched_gym.agents.thesis import adp_marginal
from techsched_gym.agents.thesis.adp_basis import basis_functions
from techsched_gym.agents.thesis.marginal_values import marginal_values, work_day
from techsched_gym.benchmark import compare
from techsched_gym.benchmark.evaluation import make_problem
from techsched_gym.files.arrays import save_arrays
from techsched_gym.model.effects import Effects, task_values
from techsched_gym.model.problem import Problem
from techsched_gym.simulation.scheduling import Simulator
from techsched_gym.studies import make_study
from techsched_gym.studies.leaderboard import study as leaderboard

NAME, FIELD = "adp-marginal", "TechSchedField-v0"
SMALL = {"num_technicians": 3, "num_task_types": 2, "tasks_per_day": 9, "horizon": 8}
BUSY = {"capacity": 1.1, "overtime": "priced", "overtime_penalty": 0.5}
STAFF = {"forgetting": 5, "absence": 0.2, "events": [NewHire(4, 1), Replacement(6, 2)]}


def started(problem, episodes):
    simulator = Simulator(problem, len(episodes))
    for i, episode in enumerate(episodes):
        simulator.start(i, episode)
    return simulator


def plain_cost(plain, plans, day, k, r, extra):
    """The episode's cost under these plans, with `extra` experience for one pair on one morning."""
    morning, total = plain.first_morning(), 0.0
    for t, counts in enumerate(plans):
        if t == day:
            people, experience = list(morning.people), list(morning.people[k].experience)
            experience[r] += extra
            people[k] = people[k]._replace(experience=tuple(experience))
            morning = morning._replace(people=tuple(people))
        cost, morning = plain.work(morning, counts.tolist(), [-1] * len(counts))
        total += cost
    return total


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"capacity": 0.9, "overtime_penalty": 2},
        BUSY | STAFF | {"transfer": 0.1, "peer_learning": 0.05},
        BUSY | STAFF | {"fatigue": 0.4, "due_days": (0.6, 0.4), "waiting_cost": 0.1},
    ],
)
def test_marginal_values_are_the_finite_differences_of_a_plain_simulation(options):
    problem, rng = Problem(**SMALL, **options), np.random.default_rng(0)
    episodes = [problem.draw(rng) for _ in range(2)]
    simulator, days, plans = started(problem, episodes), [], []
    for _ in range(problem.horizon):
        days.append(work_day(simulator, rng.normal(0, 0.2, (2, 3, 2))))
        plans.append(simulator.staff.assignment.copy())
    values, step = marginal_values(days, simulator), 1e-5
    for t, i, k, r in np.ndindex(values.shape):
        plain, own = PlainBacklog(episodes[i], **options), np.array(plans)[:, i]
        less, more = (plain_cost(plain, own, t, k, r, extra) for extra in (-step, step))
        assert values[t, i, k, r] == pytest.approx((less - more) / (2 * step), abs=1e-7)
    assert any(day.on_overtime.any() for day in days) == bool(options)


@pytest.mark.parametrize("forgetting", [None, 60])
def test_the_basis_functions_of_someone_who_works_alone_are_their_marginal_value(forgetting):
    team = Workforce([[4.0]], [[30.0]], [[40.0]])
    problem = Problem(workforce=team, tasks_per_day=1, horizon=200, forgetting=forgetting)
    episode = problem.draw(np.random.default_rng(0))
    plain, plans = PlainBacklog(episode, forgetting=forgetting), np.ones((200, 1, 1), int)
    less, more = (plain_cost(plain, plans, 0, 0, 0, extra) for extra in (-0.01, 0.01))
    basis = basis_functions(started(problem, [episode]).state(0))
    assert basis.ravel() == pytest.approx([(less - more) / 0.02] * 5, rel=0.03)


def test_a_task_is_credited_with_all_the_experience_that_it_gives():
    transfer, peer = np.array([[0, 0.3], [0.1, 0]]), 0.2
    values = np.random.default_rng(0).random((3, 2))
    credited = task_values(values, Effects(transfer=transfer, peer_learning=peer))
    for r in range(2):
        gained = [
            values[k, r] + transfer[r] @ values[k] + peer * np.delete(values[:, r], k).sum()
            for k in range(3)
        ]
        assert credited[:, r] == pytest.approx(gained)


@pytest.mark.parametrize(
    ("env_id", "options", "least"),
    [
        ("TechSched-v0", {}, 2.5),
        ("TechSchedNewTask-v0", {"capacity": 5}, 1.5),
        ("TechSchedField-v0", {"horizon": 60, "capacity": 1.2}, 2.0),
        ("TechSchedBacklog-v0", {"horizon": 40}, 2.0),
    ],
)
def test_it_saves_cost(env_id, options, least):
    result = compare([NAME], env_id, workforces=3, seed=500_000, bound_iterations=None, **options)
    assert result.score(NAME).saving.mean > least


def test_it_trains_a_late_bloomer_in_any_unit_of_time():
    for unit in (1e-4, 1e4):
        team = Workforce(np.array([[1.0], [2.0]]) / unit, [[0.0], [3.0]], [[1.0], [2.0]])
        options = {"workforce": team, "tasks_per_day": 2, "horizon": 30, "capacity": 7 * unit}
        result = compare([NAME], episodes=1, bound_iterations=None, **options)
        best = 2 * sum((q + 3) / (2 * q) for q in range(2, 62, 2))
        assert result.score(NAME).total == pytest.approx(best * unit)


def test_weights_that_lose_in_paired_runs_give_way_to_the_myopic_policy(monkeypatch):
    monkeypatch.setattr(adp_marginal, "_least_squares", lambda *_: np.array([100.0, 0, 0, 0, 0]))
    assert not make_agent(NAME).train(Problem(workforce=0, horizon=20), 1).weights.any()


@pytest.mark.parametrize(
    "options",
    [
        {"horizon": 1},
        {"tasks_per_day": 0},
        {"capacity": 0},
        {"turnover": 1},
        {"workforce": Workforce([[1], [2]], [[0], [0]], [[1], [1]])},
    ],
)
def test_it_is_myopic_where_there_is_nothing_to_learn(options):
    assert not make_agent(NAME).train(Problem(**SMALL | options)).weights.any()


def test_training_sees_neither_hidden_curves_nor_the_order_of_a_log(monkeypatch):
    log, seen = np.arange(1, 7)[:, None], []

    def spy(problem, episodes):
        seen.extend(episodes)
        return started(problem, episodes)

    monkeypatch.setattr(Simulator, "started", spy)
    for seed in (0, 1):
        team = sample_workforce(3, 1, seed)
        make_agent(NAME).train(Problem(workforce=team, hidden=True, demand=log), 1)
    assert not any(np.array_equal(episode.demand, log) for episode in seen)
    first, second = np.split(np.array([episode.workforce.traits for episode in seen]), 2)
    assert np.array_equal(first, second)


def test_a_users_own_curve_is_refused_unless_they_insist():
    class Slow(Workforce):
        def service_time(self, experience=None):
            return 2 * super().service_time(experience)

    problem, agent = (
        Problem(workforce=Slow(*sample_workforce().traits), horizon=5),
        make_agent(NAME),
    )
    with pytest.raises(ValueError, match="assumes the package's learning curve"):
        agent.train(problem)
    agent.assumes_curve = False
    assert np.isfinite(agent.train(problem).weights).all()


def test_make_policy_trains_it_without_a_fixed_workforce():
    totals = []
    for name in ("myopic", NAME):
        env = gym.make("TechSched-v0", horizon=60)
        policy = make_policy(name, env)
        env.reset(seed=0)
        totals.append(sum(env.step(policy())[1] for _ in range(60)))
    assert totals[1] > totals[0]


def test_the_command_saves_a_file_that_scores_the_same(cli):
    options = ["--horizon", 20, "--workforce", 3, "--json"]
    trained = json.loads(cli("train", NAME, *options).stdout)
    scored = cli("benchmark", "--agent", trained["policy"], "--bound", "none", *options).stdout
    assert json.loads(scored)["agents"][1]["saving_percent"] == trained["saving_percent"]
    assert trained["saving_percent"]["mean"] > 0
    assert "iterations" in cli("train", NAME, "--iterations", -1, status=2).stderr
    assert "scheduling" in cli("train", NAME, "--env", "TechRoute-v0", status=2).stderr


def test_a_file_of_format_1_still_acts_the_same():
    path = str(FIXTURES / "adp-marginal-1.npz")
    options = {"workforce": 0, "horizon": 30, "episodes": 1, "bound_iterations": None}
    assert compare([path], **options).score(path).cost == pytest.approx(380.15738)
    assert compare([path], FIELD, **options).score(path).cost == pytest.approx(468.32062774)


def test_bad_files_and_calls_are_refused(tmp_path):
    save_arrays(tmp_path / "nan.npz", NAME, 1, {"weights": np.full(5, np.nan)})
    with pytest.raises(ValueError, match="damaged ADP policy"):
        make_agent(NAME, path=tmp_path / "nan.npz")
    with pytest.raises(ValueError, match="holds 'techsched-adp'"):
        make_agent(NAME, path=FIXTURES / "adp-1.npz")
    with pytest.raises(ValueError, match="must be trained"):
        make_agent(NAME).save(tmp_path / "untrained.npz")
    with pytest.raises(ValueError, match="a scheduling environment"):
        make_agent(NAME).train(gym.make("TechSched-v0"))


def test_a_default_comparison_leaves_it_out_only_of_a_very_large_problem():
    assert NAME in default_agents(make_problem(FIELD))
    with pytest.warns(UserWarning, match=f"--agent {NAME} asks for it"):
        assert NAME not in default_agents(make_problem(FIELD, num_technicians=200))


def test_the_leaderboard_scores_its_own_pieces_as_it_would_a_shared_one(monkeypatch):
    monkeypatch.setattr(leaderboard, "CASES", {"short": ("TechSched-v0", {"horizon": 10})})
    monkeypatch.setattr(
        leaderboard, "SEPARATE", ("techsched_gym.agents.thesis.lookahead:LookaheadAgent",)
    )
    study = make_study("leaderboard", workforces=1, iterations=1, bound_iterations=1)
    results = {piece: study.run(piece) for piece in study.parts()["thesis"]}
    names, *arrays = study._thesis_results(results)
    shared, separate = names.index("lookahead"), names.index(leaderboard.SEPARATE[0])
    for array in arrays:
        assert array[:, :, separate] == pytest.approx(array[:, :, shared])
