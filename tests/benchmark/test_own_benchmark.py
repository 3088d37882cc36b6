"""Comparisons on a user's own id, cost, curve and demand, and of policies in any form."""

import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import techsched_gym
from techsched_gym import DeJongWorkforce, Workforce, sample_workforce
from techsched_gym.agents import make_agent, make_policy
from techsched_gym.benchmark import compare
from techsched_gym.model.routing import thesis_workforce

SCHEDULING = "techsched_gym.envs.scheduling:TechSchedEnv"
SMALL = {"num_technicians": 3, "num_task_types": 2, "horizon": 4}
OPTIONS = {
    "TechSched-v0": SMALL,
    "TechSchedHidden-v0": SMALL | {"tasks_per_day": 12},
    "TechSchedBacklog-v0": SMALL | {"tasks_per_day": 12},
    "TechRoute-v0": SMALL | {"customers": (6, 9), "effort": 20},
}
MY_FIRM = f"""
import gymnasium as gym
import numpy as np

class Double(gym.RewardWrapper):
    def reward(self, reward): return 2 * reward

def policy(observation):
    return np.zeros(6) * observation[0]

options = {{"kwargs": {SMALL} | {{"workforce": 7, "solver": "auto", "demand": {{"skew": 1}}}}}}
gym.register("Bare-v0", "{SCHEDULING}", **options)
gym.register("Firm-v0", "{SCHEDULING}", **options, additional_wrappers=(Double.wrapper_spec(),))
"""


class Fee(gym.Wrapper):
    def step(self, action):
        observation, reward, terminated, truncated, info = self.env.step(action)
        return observation, reward - info["assignment"][0].sum(), terminated, truncated, info


class Constant:
    def __init__(self, action):
        self.action = action

    def reset(self, state):
        pass

    def act(self, state):
        return self.action


@pytest.fixture
def register():
    """Registers `Own-v0` as one of our ids inside a wrapper, and afterwards forgets all new ids."""
    known = set(gym.registry)

    def own_id(wrapper, env_id="TechSched-v0", **arguments):
        arguments = OPTIONS[env_id] | arguments
        gym.register("Own-v0", lambda **given: wrapper(gym.make(env_id, **given)), kwargs=arguments)
        return "Own-v0"

    yield own_id
    for name in set(gym.registry) - known:
        del gym.registry[name]


def quick(agents, env_id="TechSched-v0", **options):
    return compare(agents, env_id, **{"episodes": 2, "bound_iterations": None} | options)


def by_hand(result, env_id, action, **options):
    """The daily costs of the last episode that the JSON names, from a plain Gymnasium loop."""
    seeds = json.loads(json.dumps(result.as_json()))["seeds"]
    workforce = {"workforce": seeds["workforces"][-1]} if seeds["workforces"] else {}
    env = gym.make(env_id, **options, **workforce)
    env.reset(seed=seeds["episodes"][-1][-1])
    return [-env.step(action)[1] for _ in range(4)]


@pytest.mark.parametrize("wrapped", [False, True])
@pytest.mark.parametrize("env_id", OPTIONS)
def test_a_function_and_a_preference_cost_what_they_do_in_a_plain_loop(register, env_id, wrapped):
    options = OPTIONS[env_id]
    space = gym.make(env_id, **options).action_space
    action = np.random.default_rng(0).uniform(-1, 1, space.shape)
    agents = {
        "function": lambda _: action,
        "object": Constant(action),
        "zero": Constant(0 * action),
    }
    env_id = register(Fee, env_id) if wrapped else env_id
    result = quick(agents, env_id, **options)
    costs = result.days().groupby("agent").cost
    for name, taken in {"function": action, "object": action, "zero": 0 * action}.items():
        expected = by_hand(result, env_id, taken, **options)
        assert costs.get_group(name)[-4:].tolist() == pytest.approx(expected)
    assert result.score("zero").cost == pytest.approx(result.score("myopic").cost)
    assert ("wrappers" in result.score("zero").cost_parts) == wrapped


@pytest.mark.parametrize("mode", ["preference", "counts"])
@pytest.mark.parametrize("env_id", OPTIONS)
def test_a_wrapper_does_not_change_an_agents_plans(register, env_id, mode):
    plain = quick(["planner"], env_id, **OPTIONS[env_id])
    wrapped = quick(["planner"], register(Fee, env_id, action_mode=mode))
    for name in ("myopic", "planner"):
        assert wrapped.traces[name].time == pytest.approx(plain.traces[name].time)
    assert wrapped.saving_of == "cost"


def test_the_bound_stays_unless_a_wrapper_changes_the_cost(register):
    flat = register(gym.wrappers.FlattenObservation)
    bounds = [
        compare([], i, workforces=2, bound_iterations=0, **SMALL) for i in (flat, "TechSched-v0")
    ]
    assert bounds[0].bounds == pytest.approx(bounds[1].bounds)
    for wrapper in (Fee, lambda env: gym.wrappers.TimeLimit(env, 2)):
        del gym.registry["Own-v0"]
        with pytest.warns(UserWarning, match="bound is left out: it cannot follow wrappers"):
            assert compare([], register(wrapper), workforces=2).bounds is None


def test_a_positive_reward_does_not_turn_a_loss_into_a_saving(register):
    env_id = register(lambda env: gym.wrappers.TransformReward(env, lambda reward: reward + 100))
    assert quick(["random"], env_id).score("random").saving.high < 0


def test_only_functions_go_through_an_action_wrapper(register):
    env_id = register(lambda env: gym.wrappers.RescaleAction(env, np.float32(0), np.float32(1)))
    with pytest.warns(UserWarning, match="bypass the action wrapper RescaleAction"):
        result = quick({"middle": lambda _: np.full(6, 0.5)}, env_id)
    assert result.score("middle").saving.mean == pytest.approx(0)


def test_the_wrappers_around_an_action_wrapper_see_every_step_and_are_not_changed(register):
    class Counted(gym.ActionWrapper):
        days = 0

        def action(self, action):
            return -action

        def step(self, action):
            assert "action" not in vars(self)
            self.days += 1
            return super().step(action)

    made = []

    def wrapped(env):
        made.append(Counted(Fee(env)))
        return Fee(made[-1])

    plain = quick(["lookahead"], workforces=1, **SMALL)
    with pytest.warns(UserWarning, match="bypass the action wrapper Counted"):
        result = quick(["lookahead"], register(wrapped), workforces=1)
    assert result.traces["lookahead"].time == pytest.approx(plain.traces["lookahead"].time)
    assert made[-1].days == 8


def test_a_wrapper_that_reads_the_action_never_gets_a_plan_for_a_preference(register):
    class Effort(gym.Wrapper):
        def step(self, action):
            observation, reward, *rest = self.env.step(action)
            return observation, reward - np.abs(action).sum(), *rest

    result = quick({"ones": lambda _: np.ones(6)}, register(Effort))
    assert result.score("ones").cost_parts["wrappers"] == pytest.approx(24)
    with pytest.raises(ValueError, match="a wrapper reads the action"):
        quick(["random"], "Own-v0")


def test_demand_that_ignores_its_generator_is_noticed():
    stray = np.random.default_rng(0)
    with pytest.raises(ValueError, match="only from its rng"):
        quick([lambda _: np.zeros(25)], demand=lambda rng, days: stray.poisson(5, (days, 5)))


def test_what_assumes_our_curve_is_left_out_and_the_rest_follow_the_users():
    class Slow(Workforce):
        def service_time(self, experience=None):
            return 2 * super().service_time(experience)

    rate, *rest = sample_workforce(3, 2).traits
    options = {"demand": lambda rng, days: rng.poisson(9, (days, 2)), "adp_iterations": 2}
    with pytest.warns(UserWarning, match="left out"):
        own = compare(workforce=Slow(rate, *rest), horizon=4, episodes=2, **options)
    halved = quick(list(own.traces), workforce=Workforce(rate / 2, *rest), horizon=4, **options)
    assert list(own.left_out) == [
        "lookahead",
        "adp-marginal",
        "adp-network",
        "imitation",
        "planner",
        "ppo",
    ]
    assert "service_time" in own.bound_left_out
    for name in ("random", "myopic", "adp"):
        assert own.score(name).cost == pytest.approx(halved.score(name).cost)
    with pytest.raises(KeyError, match="planner was left out"):
        own.score("planner")
    assert own.as_json()["settings"]["arguments"]["workforce"]["class"].endswith("Slow")


def test_routing_with_a_users_curve_has_no_bound_and_no_de_jong_agent():
    class Slow(DeJongWorkforce):
        def service_time(self, experience=None):
            return 2 * super().service_time(experience)

    options = OPTIONS["TechRoute-v0"] | {"workforce": Slow(*thesis_workforce(2, 3).traits)}
    with pytest.warns(UserWarning, match="left out"):
        result = compare(None, "TechRoute-v0", episodes=1, **options)
    assert "no-traits" in result.left_out
    assert result.bounds is None


def test_float_counts_stay_a_plan_and_doubtful_numbers_are_refused():
    options = {"demand": [[1, 1]], "workforce": sample_workforce(2, 2), "capacity": 9}
    plan = quick([Constant(np.eye(2))], **options).score("Constant")
    assert plan.total == pytest.approx(np.trace(options["workforce"].service_time()))
    agent = Constant(np.full(4, 1.5))
    with pytest.raises(ValueError, match='returns = "preference"'):
        quick([agent], **options)
    agent.returns = "preference"
    assert quick([agent], **options).score("Constant").saving.mean == 0


@pytest.mark.parametrize("env_id", ["TechSched-v0", "TechRoute-v0"])
def test_make_policy_hands_on_a_preference(env_id):
    agent, (env, explicit) = (
        Constant(np.full(6, 0.5)),
        [gym.make(env_id, action_mode=m, **OPTIONS[env_id]) for m in ("preference", "counts")],
    )
    env.reset(seed=0)
    explicit.reset(seed=0)
    assert make_policy(agent, env)().tolist() == [0.5] * 6
    with pytest.raises(ValueError, match="returns preferences"):
        make_policy(agent, explicit)()


def test_the_commands_take_a_modules_id_and_function(cli, register):
    Path("my_firm.py").write_text(MY_FIRM)
    options = ["--agent", "my_firm:policy", "--observation-mode", "flat", "--against", "random"]
    options += ["--bound", "none", "--poisson"]
    table = cli("benchmark", "--env", "my_firm:Firm-v0", *options, "--out", "out").stdout
    summary = json.loads(Path("out/summary.json").read_text())
    myopic, policy, random = summary["agents"]
    assert "Lead is the saving minus that of random" in table
    assert policy["cost"] == pytest.approx(2 * (myopic["service_time"] + myopic["overtime"]))
    assert policy["lead_points"]["mean"] == pytest.approx(-random["saving_percent"]["mean"])
    assert (summary["env"], summary["version"]) == ("Firm-v0", techsched_gym.__version__)
    assert summary["settings"]["wrappers"] == [{"my_firm:Double": {}}]
    assert summary["settings"]["arguments"]["demand"]["skew"] == 1

    cli("train", "adp", "--env", "my_firm:Bare-v0", "--iterations", 1)
    cli("benchmark", "--env", "my_firm:Bare-v0", "--agent", "adp.npz", "--bound", "none")
    assert "wrappers" in cli("train", "adp", "--env", "my_firm:Firm-v0", status=2).stderr
    assert "No module named" in cli("benchmark", "--env", "nowhere:Firm-v0", status=2).stderr


@pytest.mark.parametrize("name", ["field", "hidden"])
def test_the_former_names_give_the_same_agents(name):
    now, former = (make_agent(f"{method}-{name}").network for method in ("ars", "ppo"))
    assert all(map(np.array_equal, now, former))
    result = quick([f"ars-{name}"], workforces=1, **SMALL)
    assert result.score(f"ppo-{name}").cost == result.score(f"ars-{name}").cost
