import gymnasium as gym
import numpy as np
import pytest
from oracles import FIXTURES, all_plans, overtime_of

from techsched_gym import Replacement, Workforce, lower_bound
from techsched_gym.agents import make_agent
from techsched_gym.agents.frozen.ppo import SHIPPED
from techsched_gym.agents.registry import entry_named
from techsched_gym.agents.specs import default_agents
from techsched_gym.agents.thesis.adp import Regression
from techsched_gym.benchmark import compare
from techsched_gym.benchmark.evaluation import episode_bound
from techsched_gym.benchmark.rollout import draw_episodes, run_episodes
from techsched_gym.files.arrays import load_arrays, save_arrays
from techsched_gym.model.problem import Problem
from techsched_gym.simulation.scheduling import Simulator

# The second technician is slower on day 1, and much quicker after a few tasks.
LATE_BLOOMER = Workforce([[1.0], [2.0]], [[0.0], [3.0]], [[1.0], [2.0]])


def ready(name, problem):
    agent = make_agent(name)
    return agent.train(problem, 5) if entry_named(name).trains_on_problem else agent


def play(agent, env, seed=0):
    env.reset(seed=seed)
    agent.reset(env.unwrapped.state)
    return [env.step(agent.act(env.unwrapped.state)) for _ in range(env.unwrapped.horizon)]


@pytest.mark.parametrize("name", default_agents(Problem()))
@pytest.mark.parametrize("variant", [None, "attrition", "new_task"])
def test_plans_need_no_repair_and_batches_score_as_the_environment_does(name, variant):
    env = gym.make(
        "TechSched-v0", variant=variant, workforce=1, capacity=5, horizon=65, action_mode="counts"
    )
    problem = env.unwrapped.problem
    agent = ready(name, problem)
    episodes = [play(agent, env, seed) for seed in (3, 4)]
    assert not any(step[4]["repaired"] for steps in episodes for step in steps)
    if name != "random":
        trace = run_episodes(agent, problem, draw_episodes(problem, [3, 4]))
        assert trace.time == pytest.approx(
            np.array([[step[4]["service_time"] for step in steps] for steps in episodes])
        )


def test_myopic_is_the_zero_action():
    env = gym.make("TechSched-v0", capacity=5)
    env.reset(seed=0)
    rewards = [env.step(np.zeros(25))[1] for _ in range(120)]
    steps = play(make_agent("myopic"), gym.make("TechSched-v0", capacity=5, action_mode="counts"))
    assert [step[1] for step in steps] == rewards


def test_lookahead_minimises_model_f():
    env = gym.make(
        "TechSched-v0",
        num_technicians=3,
        num_task_types=2,
        tasks_per_day=6,
        capacity=1.3,
        action_mode="counts",
    )
    agent = make_agent("lookahead")
    for seed in range(5):
        env.reset(seed=seed)
        agent.reset(env.unwrapped.state)
        forecast = None
        for _ in range(6):
            s = env.unwrapped.state
            plans = np.array([agent.act(s), *all_plans(3, s.demand)])
            forecasts = plans if forecast is None else 0.9 * forecast + 0.1 * plans
            tomorrow = 1 / (
                s.max_rate * (s.experience + plans) / (s.experience + plans + s.learning)
            )
            values = (plans * s.service_time + forecasts * tomorrow).sum(axis=(1, 2))
            ranks = [
                (overtime_of(p, s.service_time, 1.3), v) for p, v in zip(plans, values, strict=True)
            ]
            assert ranks[0] == pytest.approx(min(ranks))
            forecast = forecasts[0]
            env.step(plans[0])


def test_recursive_least_squares_is_ridge_regression():
    rng = np.random.default_rng(0)
    features, values = rng.normal(size=(40, 1, 3)), rng.normal(size=(40, 1))
    regression = Regression(1, 3)
    for sample in zip(features, values, strict=True):
        regression.update(*sample)
    x, y = features[:, 0], values[:, 0]
    assert regression.theta[0] == pytest.approx(np.linalg.solve(x.T @ x + np.eye(3) / 0.9, x.T @ y))


@pytest.mark.parametrize("solver", ["auto", "pulp"])
@pytest.mark.parametrize("overtime", ["least", "priced"])
def test_the_adps_compiled_forward_pass_is_the_environments(solver, overtime):
    options = {"events": [Replacement(3)], "overtime": overtime, "overtime_penalty": 2}
    problem = Problem(workforce=2, horizon=6, capacity=5, **options)
    agent = make_agent("adp", solver=solver)
    agent.slopes, agent._workforce = ready("adp", problem).slopes, problem.workforce
    episodes = draw_episodes(problem, [0])
    simulator = Simulator(problem, solver=solver)
    simulator.start(0, episodes[0])
    nights, worked = simulator.run(0, agent.slopes)
    trace = run_episodes(agent, problem, episodes, keep_tasks=True)
    assert worked == pytest.approx(trace.cost(2 if overtime == "priced" else 0)[0])
    assert nights[1] == pytest.approx(problem.workforce.experience + trace.tasks[0, :2].sum(axis=0))
    assert not agent.slopes[-1].any()  # nothing comes after the last night


def test_the_adp_is_for_one_instance(tmp_path):
    env = gym.make("TechSched-v0", workforce=1, horizon=5, action_mode="counts")
    with pytest.raises(ValueError, match="must be trained"):
        play(make_agent("adp"), env)
    agent = ready("adp", env.unwrapped.problem)
    agent.save(tmp_path / "adp.npz")
    loaded = make_agent("adp", path=tmp_path / "adp.npz")
    assert np.array_equal(loaded.slopes, agent.slopes)
    with pytest.raises(ValueError, match="another workforce"):
        play(loaded, gym.make("TechSched-v0", workforce=2, horizon=5))
    with pytest.raises(ValueError, match="days, technicians, types"):
        play(loaded, gym.make("TechSched-v0", workforce=1))


def test_planning_pays_where_myopic_is_wrong():
    options = {"workforce": LATE_BLOOMER, "tasks_per_day": 2, "horizon": 30, "episodes": 1}
    result = compare(["planner", "adp-explore"], **options)
    best = 2 * sum((q + 3) / (2 * q) for q in range(2, 62, 2))
    assert result.score("myopic").total == 60
    assert result.score("planner").total == pytest.approx(best)
    assert result.score("adp-explore").total < 50


def test_the_planner_is_myopic_on_the_last_day_and_plans_again_after_an_event():
    last_day = compare(["planner"], workforce=LATE_BLOOMER, tasks_per_day=2, horizon=1, episodes=1)
    assert last_day.score("planner").total == 2
    problem = Problem(
        workforce=LATE_BLOOMER, tasks_per_day=2, horizon=30, events=[Replacement(30, 1)]
    )
    tasks = run_episodes(
        make_agent("planner"), problem, draw_episodes(problem, [0]), keep_tasks=True
    ).tasks
    assert tasks[0, :, 1, 0].tolist() == [2] * 29 + [0]


def test_the_planner_and_the_shipped_weights_come_near_the_bound():
    result = compare(["planner", "ppo"], workforces=6, episodes=1, bound_iterations=60)
    assert result.score("planner").gap.mean < 0.4
    assert result.score("ppo").gap.mean < 0.8


@pytest.mark.parametrize("seed", range(12))
def test_no_agent_beats_the_bound(seed):
    rng = np.random.default_rng(seed)
    K, R = rng.integers(1, 5, 2)
    problem = Problem(
        num_technicians=K, num_task_types=R, tasks_per_day=12, horizon=10, workforce=seed,
        capacity=rng.uniform(0, 10 / K, K), overtime_penalty=rng.choice([0, 1, 5]),
        events=[Replacement(rng.integers(1, 11))], variant=None,
    )  # fmt: skip
    episodes = draw_episodes(problem, [seed])
    bound = episode_bound(problem, episodes[0], 150)
    assert bound >= lower_bound(
        problem.workforce, episodes[0].demand, problem.capacity, overtime_penalty=0, iterations=0
    ) * (1 - 1e-9)
    for name in default_agents(problem):
        trace = run_episodes(ready(name, problem), problem, episodes)
        assert trace.time.sum() + problem.overtime_penalty * trace.overtime.sum() >= bound


def test_policy_files_of_format_1_still_act_the_same():
    options = {"workforce": 0, "horizon": 10, "episodes": 1, "bound_iterations": None}
    result = compare(
        [str(FIXTURES / name) for name in ("adp-1.npz", "cell-policy-1.npz")], **options
    )
    assert [score.total for score in result.scores()] == pytest.approx(
        [145.88627, 147.73341, 143.44659]
    )


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("cut", "damaged"),
        ("flipped", "damaged"),
        ("text", "not a TechSched file"),
        ("plain", "not a TechSched file"),
        ("pickle", "not a TechSched file"),
        ("adp", "holds 'techsched-adp'"),
        ("newer", "upgrade"),
        ("nan", "NaN"),
        ("missing", "missing"),
    ],
)
def test_a_damaged_or_foreign_weights_file(tmp_path, fault, cause):
    path, good, (weights, _) = tmp_path / "w.npz", SHIPPED.read_bytes(), load_arrays(SHIPPED, None)
    {
        "cut": lambda: path.write_bytes(good[:-100]),
        "flipped": lambda: path.write_bytes(good[:3000] + bytes(9) + good[3009:]),
        "text": lambda: path.write_text("weights"),
        "plain": lambda: np.savez(path, **weights),
        "pickle": lambda: np.savez(path, header=np.array({}, object)),
        "adp": lambda: path.write_bytes((FIXTURES / "adp-1.npz").read_bytes()),
        "newer": lambda: save_arrays(path, "cell-policy", 3, weights),
        "nan": lambda: save_arrays(
            path, "cell-policy", 1, weights | {"head": weights["head"] * np.nan}
        ),
        "missing": lambda: save_arrays(path, "cell-policy", 1, {"head": weights["head"]}),
    }[fault]()
    with pytest.raises(ValueError, match=cause):
        make_agent("ppo", path=path)


def test_an_unknown_agent():
    with pytest.raises(ValueError, match="unknown agent 'best'; choose from 'random'"):
        make_agent("best")
