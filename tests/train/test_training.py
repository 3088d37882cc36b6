import json
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from oracles import ROOT

from techsched_gym.agents import make_agent
from techsched_gym.simulation.route_search import action_as_prices

sb3 = pytest.importorskip("stable_baselines3")

TINY = ["--steps", 600, "--num-envs", 2, "--horizon", 5]


def python(*arguments):
    done = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def random_model(**sizes):
    import torch

    from techsched_gym.train.policy import CellPolicy

    model = sb3.PPO(CellPolicy, gym.make("TechSched-v0", **sizes), seed=0, device="cpu")
    for parameter in model.policy.parameters():
        torch.nn.init.normal_(parameter, std=0.1)
    return model


def some_observation(**sizes):
    env = gym.make("TechSched-v0", **sizes)
    env.reset(seed=1)
    return env.step(env.action_space.sample())[0]


def assert_the_export_acts_as_the_model(folder, env):
    """Compares their actions through an episode, which must not be those of no policy."""
    from techsched_gym.agents.sb3 import load_policy

    model, gives_prices = load_policy(f"{folder}/model.zip"), env.unwrapped.action_mode == "price"
    exported = make_agent("route-ppo" if gives_prices else "ppo", path=f"{folder}/policy.npz")
    observation, _ = env.reset(seed=0)
    for _ in range(env.unwrapped.horizon - 1):  # On the last day, experience has no value.
        action = model.predict(observation, deterministic=True)[0]
        assert action.std() > 1e-4
        if gives_prices:
            state = env.unwrapped.state
            found, expected = exported.prices(state), action_as_prices(state, action.astype(float))
        else:
            found, expected = exported.predict(observation), action
        assert np.abs(found - expected).max() < 1e-3 * np.abs(expected).max()
        observation = env.step(action)[0]


def test_the_policy_is_equivariant():
    sizes = {"num_technicians": 3, "num_task_types": 4, "capacity": [5, 6, 7]}
    model, observation = random_model(**sizes), some_observation(**sizes)
    rows, columns = [2, 0, 1], [3, 1, 0, 2]
    index = {(3, 4): np.ix_(rows, columns), (3,): rows, (4,): columns, (1,): [0]}
    shuffled = {key: value[index[value.shape]] for key, value in observation.items()}
    action, moved = (
        model.predict(o, deterministic=True)[0].reshape(3, 4) for o in (observation, shuffled)
    )
    assert action.std() > 0.01
    assert moved == pytest.approx(action[index[3, 4]], abs=1e-5)


def test_numpy_acts_as_torch_does_at_any_size(tmp_path):
    from techsched_gym.train.policy import export_policy

    model, sizes = random_model(), {"num_technicians": 8, "num_task_types": 3}
    export_policy(model, tmp_path / "policy.npz")
    other, observation = random_model(**sizes), some_observation(**sizes)
    other.policy.load_state_dict(model.policy.state_dict())
    action = make_agent("ppo", path=tmp_path / "policy.npz").predict(observation)
    assert action == pytest.approx(other.predict(observation, deterministic=True)[0], abs=1e-5)


# With fewer steps, TD3 can keep a checkpoint from before its actor's first update.
@pytest.mark.parametrize(("script", "steps"), [("ppo", 480), ("td3", 80)])
def test_the_real_scripts_and_the_same_score_in_a_new_process(cli, script, steps):
    from techsched_gym.agents.sb3 import Sb3Agent, load_policy
    from techsched_gym.train.validation import Validation

    options = ["--steps", steps, "--num-envs", 2, "--horizon", 5, "--out", "run", "--json"]
    summary = json.loads(python(ROOT / f"train/{script}.py", *options))
    assert Path("run/curve.png").exists()
    assert list(Path("run/tensorboard").glob("events.*"))
    here = Validation("TechSched-v0", {"horizon": 5}).saving(Sb3Agent(load_policy("run/model.zip")))
    assert here.mean == pytest.approx(summary["saving_percent"]["mean"])
    both = ["--agent", "run/model.zip", "--agent", "run/policy.npz", "--bound", "none"]
    _, zipped, exported = json.loads(cli("benchmark", "--horizon", 5, *both, "--json").stdout)[
        "agents"
    ]
    assert zipped["service_time"] == pytest.approx(exported["service_time"])
    assert_the_export_acts_as_the_model("run", gym.make("TechSched-v0", horizon=5))


def test_a_copy_of_the_script_runs_elsewhere_with_its_users_change(cli):
    script = (ROOT / "train/ppo.py").read_text()
    Path("mine.py").write_text(script.replace("gamma: float = 1.0", "gamma: float = 0.5"))
    python("mine.py", "--steps", 120, "--num-envs", 1, "--horizon", 5)
    model = sb3.PPO.load("runs/ppo/model.zip")
    assert (model.gamma, model.num_timesteps) == (0.5, 120)
    assert make_agent("ppo", path="runs/ppo/policy.npz").details["trained"]["steps"] == 120


def test_a_users_policy_class_that_names_no_argument_loads(tmp_path):
    from techsched_gym.agents.sb3 import load_policy

    class Mine(sb3.common.policies.MultiInputActorCriticPolicy):
        def __init__(self, *args, **kwargs):
            super().__init__(*args, net_arch=[4], **kwargs)

    model, observation = sb3.PPO(Mine, gym.make("TechSched-v0"), seed=0), some_observation()
    model.save(tmp_path / "mine.zip")
    action = load_policy(tmp_path / "mine.zip").predict(observation, deterministic=True)[0]
    assert action == pytest.approx(model.predict(observation, deterministic=True)[0])


def test_the_adp_script(tmp_path):
    python(ROOT / "train/adp.py", "--iterations", 2, "--horizon", 4, "-o", tmp_path / "a.npz")
    problem = gym.make("TechSched-v0", horizon=4, workforce=0).unwrapped.problem
    expected = make_agent("adp").train(problem, 2).slopes
    assert expected.any()
    assert np.array_equal(make_agent("adp", path=tmp_path / "a.npz").slopes, expected)


@pytest.mark.parametrize("shaping", ["--shaping", "--no-shaping"])
def test_it_learns_where_myopic_is_wrong(cli, shaping):
    # Myopic never tries B and pays 40; using B throughout costs 28.8, which saves 28%.
    Path("team.csv").write_text(
        "technician,task_type,max_rate,learning,experience\nA,job,1,0,1\nB,job,2,3,2\n"
    )
    options = ["--workforce", "team.csv", "--tasks-per-day", 2, "--horizon", 20, "--num-envs", 8]
    summary = json.loads(cli("train", "ppo", "--steps", 12_000, shaping, *options, "--json").stdout)
    assert pd.read_csv("runs/ppo/curve.csv").saving_percent[0] == 0
    assert summary["saving_percent"]["mean"] > 20


def test_an_interrupted_run_resumes_and_refuses_other_settings(cli, monkeypatch):
    from techsched_gym.train import checkpoint

    def save_then_stop(model, settings, save=checkpoint.save):
        save(model, settings)
        if model.num_timesteps:
            raise OSError("power cut")

    with monkeypatch.context() as patch:
        patch.setattr(checkpoint, "save", save_then_stop)
        cli("train", "ppo", *TINY, status=2)
    before = sb3.PPO.load("runs/ppo/model.zip").curve
    cli("train", "ppo", *TINY)
    after = sb3.PPO.load("runs/ppo/model.zip").curve
    assert after[:2] == before
    assert [point["steps"] for point in after] == [0, 240, 480, 720]
    assert "seed was 0, and is now 1" in cli("train", "ppo", *TINY, "--seed", 1, status=2).stderr


@pytest.mark.parametrize("script", ["ppo", "td3"])
def test_the_shared_cell_policy_trains_on_a_backlog_and_books_no_course(cli, script):
    problem = ["--env", "TechSchedBacklog-v0", "--num-technicians", 3, "--num-task-types", 4]
    problem += ["--horizon", 3, "--tasks-per-day", 12]
    options = ["--policy", "cell", "--steps", 240] if script == "ppo" else ["--steps", 40]
    cli("train", script, "--num-envs", 1, "--out", "run", *problem, *options)
    both = ["--agent", "run/model.zip", "--agent", "run/policy.npz", "--bound", "none"]
    myopic, zipped, exported = json.loads(cli("benchmark", *problem, *both, "--json").stdout)[
        "agents"
    ]
    assert zipped["cost"] == pytest.approx(exported["cost"])
    assert zipped["cost"] != myopic["cost"]
    assert zipped["cost_parts"]["courses"] == 0


@pytest.mark.parametrize("mode", ["price", "preference"])
def test_the_shared_cell_policy_trains_on_routing(cli, small_day, mode):
    action = [] if mode == "price" else ["--action-mode", mode]
    options = ["--env", "TechRoute-v0", "--horizon", 2, "--effort", 5]
    options += ["--instances", small_day, "--num-technicians", 3]
    cli("train", "ppo", "--steps", 240, "--num-envs", 1, *options, *action)
    both = ["--agent", "runs/ppo/model.zip", "--agent", "runs/ppo/policy.npz"]
    myopic, zipped, exported = json.loads(cli("benchmark", *options, *both, "--json").stdout)[
        "agents"
    ]
    assert myopic["makespan"] not in (zipped["makespan"], exported["makespan"])
    sizes = {"horizon": 2, "effort": 5, "instances": small_day, "num_technicians": 3}
    env = gym.make("TechRoute-v0", action_mode=mode, **sizes)
    assert_the_export_acts_as_the_model("runs/ppo", env)


PLAIN = """
import gymnasium as gym
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import SubprocVecEnv
import techsched_gym

if __name__ == "__main__":
    PPO("MultiInputPolicy", gym.make("TechSched-v0"), n_steps=64).learn(64).save("flat.zip")
    options = {"action_mode": "counts"}
    envs = make_vec_env("TechSched-v0", 2, vec_env_cls=SubprocVecEnv, env_kwargs=options)
    PPO("MultiInputPolicy", envs, n_steps=32).learn(64).save("counts.zip")
    envs.close()
"""


def test_plain_sb3_runs_as_it_is_and_can_be_scored(cli):
    Path("plain.py").write_text(PLAIN)
    python("plain.py")
    options = ["--agent", "flat.zip", "--workforces", 1, "--episodes", 2, "--bound", "none"]
    _, flat, counts = json.loads(
        cli("benchmark", *options, "--agent", "counts.zip", "--json").stdout
    )["agents"]
    assert flat["repaired_days"] == 0 < counts["repaired_days"]
    assert "trained with" in cli("benchmark", *options, "--num-task-types", 3, status=2).stderr
    Path("junk.zip").write_text("junk")
    assert "not a readable" in cli("benchmark", "--agent", "junk.zip", status=2).stderr
