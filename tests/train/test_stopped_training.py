"""Training that a signal or a failed write stops, and its resumption."""

import shutil
import signal
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from limits import file_size_limit
from oracles import FIXTURES

from techsched_gym.agents import make_agent
from techsched_gym.agents.thesis.adp_training import AdpTraining
from techsched_gym.agents.thesis.regression import Regression
from techsched_gym.console import signals

pytest.importorskip("sb3_contrib")

import torch
from stable_baselines3 import PPO, TD3

from techsched_gym.train.paired_search import PairedSearch, ResidualPolicy
from techsched_gym.train.validation import Validation
from techsched_gym.train.vec_env import Sb3VecEnv

SMALL = ["--num-technicians", 3, "--num-task-types", 2, "--tasks-per-day", 12, "--horizon", 5]
ARS = ["train", "ars", "--steps", 120, "--pairs", 4, *SMALL]  # three updates of 40 steps
SB3 = {
    PPO: ["train", "ppo", "--steps", 480, "--num-envs", 2, *SMALL, "--out", "run"],
    TD3: ["train", "td3", "--steps", 12, "--num-envs", 2, *SMALL, "--out", "run"],
}
ADP = ["train", "adp", "--iterations", 6, "--reading", "adp-explore", *SMALL]


@contextmanager
def signalled(owner, method, call, *numbers):
    """Sends the signals to this process as the method is called for that time, counting from 1."""
    original, calls = getattr(owner, method), []

    def wrapper(*arguments, **options):
        calls.append(None)
        if len(calls) == call:
            for number in numbers:
                signal.raise_signal(number)
        return original(*arguments, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(owner, method, wrapper)
        yield


@pytest.fixture(autouse=True)
def ctrl_c_is_not_ignored():
    """A shell ignores it for the jobs that it starts in the background."""
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, earlier) is signal.default_int_handler


def test_a_random_search_that_is_stopped_anywhere_equals_one_that_is_not(cli):
    cli(*ARS, "--out", "whole")
    stops = [
        (ResidualPolicy, "choose_axes", 1, "No training was lost"),
        (Validation, "saving", 1, "step 0 of 120"),
        (ResidualPolicy, "load_from_vector", 3, "step 40 of 120"),  # the first update
        (PairedSearch, "save", 2, "step 80 of 120"),
        (Validation, "saving", 1, "step 120 of 120"),  # the last validation
    ]
    for owner, method, call, message in stops:
        with signalled(owner, method, call, signal.SIGTERM):
            stderr = cli(*ARS, status=143).stderr
        assert "Stopped by SIGTERM" in stderr
        assert message in stderr
    cli(*ARS)
    whole, resumed = (PairedSearch.load(f"{run}/model.zip") for run in ("whole", "runs/ars"))
    assert whole.policy.position.any()
    assert resumed.policy.position.equal(whole.policy.position)
    assert resumed.curve == whole.curve


@pytest.mark.parametrize(("algorithm", "per_update"), [(PPO, 240), (TD3, 2)])
def test_a_resumed_run_goes_on_with_new_random_numbers(cli, monkeypatch, algorithm, per_update):
    streams, reset = [], Sb3VecEnv.reset

    def noting_the_streams(env):
        observation = reset(env)
        torch_state, numpy_state = torch.get_rng_state().numpy(), np.random.get_state()[1]  # noqa: NPY002
        streams.append([torch_state.copy(), numpy_state, observation["max_rate"]])
        return observation

    monkeypatch.setattr(Sb3VecEnv, "reset", noting_the_streams)
    with signalled(algorithm, "train", 1, signal.SIGINT, signal.SIGINT):  # a double press
        stderr = cli(*SB3[algorithm], status=130).stderr
    assert f"Stopped by Ctrl-C. The run is saved at step {per_update} of" in stderr
    assert algorithm.load("run/model.zip")._n_updates > 0
    cli(*SB3[algorithm])
    assert pd.read_csv("run/curve.csv").steps.iloc[-1] == SB3[algorithm][3]
    first, resumed = streams
    assert not any(map(np.array_equal, first, resumed))


def test_steps_that_were_not_learned_from_are_not_counted(cli):
    with signalled(Sb3VecEnv, "step_wait", 150, signal.SIGINT):
        assert "step 240 of 480" in cli(*SB3[PPO], status=130).stderr
    assert PPO.load("run/model.zip").num_timesteps == 240


def test_a_second_ctrl_c_abandons_the_update_and_keeps_the_checkpoint(cli, monkeypatch):
    monkeypatch.setattr(signals, "REPEAT_SECONDS", 0)
    with signalled(PPO, "train", 2, signal.SIGINT, signal.SIGINT):
        assert "step 240 of 480" in cli(*SB3[PPO], status=130).stderr
    with signalled(PPO, "save", 1, signal.SIGINT, signal.SIGINT):  # a write is always finished
        assert "step 480 of 480" in cli(*SB3[PPO], status=130).stderr
    assert PPO.load("run/model.zip").num_timesteps == 480


def test_a_failed_write_keeps_the_earlier_checkpoint(cli):
    with signalled(PPO, "train", 1, signal.SIGTERM):
        cli(*SB3[PPO], status=143)
    before = Path("run/model.zip").read_bytes()
    with file_size_limit(len(before) // 2):
        stderr = cli(*SB3[PPO], status=2).stderr
    assert "cannot write run/model.zip: File too large" in stderr
    assert "saved at step 240 of 480" in stderr
    assert Path("run/model.zip").read_bytes() == before
    assert {path.name for path in Path("run").iterdir()} == {"model.zip", "tensorboard"}


@pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")
def test_a_failed_write_of_the_log_names_its_folder(tmp_path):
    from techsched_gym.train.logs import tensorboard_log

    message = "cannot write .*board: File too large"
    with pytest.raises(OSError, match=message), file_size_limit(1):  # noqa: SIM117
        with tensorboard_log(tmp_path / "board") as log:
            log.dump(0)


def test_a_stopped_adp_equals_one_that_is_not(cli):
    cli(*ADP, "-o", "whole.npz")
    with signalled(Regression, "update", 2, signal.SIGTERM):
        assert "iteration 2 of 6" in cli(*ADP, status=143).stderr
    with signalled(AdpTraining, "forward_pass", 3, signal.SIGINT):
        assert "iteration 4 of 6" in cli(*ADP, status=130).stderr
    assert "seed was 0, and is now 1" in cli(*ADP, "--seed", 1, status=2).stderr
    cli(*ADP)
    whole, resumed = (make_agent("adp", path=name).slopes for name in ("whole.npz", "adp.npz"))
    assert whole.any()
    assert np.array_equal(resumed, whole)
    assert not Path("adp.checkpoint.npz").exists()


def test_a_stored_adp_checkpoint_resumes(cli):
    shutil.copy(FIXTURES / "adp-checkpoint-1.npz", "adp.checkpoint.npz")
    with signalled(Regression, "update", 1, signal.SIGTERM):
        assert "iteration 3 of 6" in cli(*ADP, status=143).stderr


def test_a_stopped_study_says_how_to_resume(cli):
    from techsched_gym.studies.store import Store

    study = ["reproduce", "chapter3", "--workforces", 1, "--trials", 2, "--workers", 1]
    with signalled(Store, "save", 2, signal.SIGINT):
        assert "Run the same command to resume" in cli(*study, status=130).stderr
    assert len(list(Path("results/chapter3/pieces").iterdir())) == 1
