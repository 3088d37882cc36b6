"""A recording that ends early keeps its finished episodes as a valid data set."""

import signal
import sys
from pathlib import Path

import pytest
from limits import file_size_limit

minari = pytest.importorskip("minari")

RECORD = ["record", "team/short-v0", "--horizon", 3, "--episodes", 5, "--out", "sets/new"]
AGENT = """
import signal
from techsched_gym.agents.thesis.myopic import MyopicAgent

class Agent(MyopicAgent):
    days = 0

    def act(self, state):
        self.days += 1
        if self.days == {day}:
            {fault}
        return super().act(state)
"""
FAULTS = [
    ("signal.raise_signal(signal.SIGTERM)", 143, "Stopped by SIGTERM"),
    ("raise KeyboardInterrupt", 130, "Stopped by Ctrl-C"),
    ("1 / 0", 2, "ZeroDivisionError"),
]


@pytest.fixture
def record_with_fault(cli, monkeypatch, tmp_path):
    def run(fault, day, status):
        Path("faulty.py").write_text(AGENT.format(day=day, fault=fault))
        monkeypatch.syspath_prepend(tmp_path)
        sys.modules.pop("faulty", None)
        return cli(*RECORD, "--agent", "faulty:Agent", status=status).stderr

    return run


def stored_episodes(monkeypatch):
    """How many Minari reads, after checking that each replays in the recovered environment."""
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(Path("sets/new").resolve()))
    dataset = minari.load_dataset("team/short-v0")
    env = dataset.recover_environment()
    for seed, episode in enumerate(dataset):
        env.reset(seed=seed)
        assert [env.step(action)[1] for action in episode.actions] == episode.rewards.tolist()
    assert dataset.total_steps == 3 * dataset.total_episodes
    return dataset.total_episodes


@pytest.mark.parametrize(("fault", "status", "cause"), FAULTS)
def test_finished_episodes_are_kept(record_with_fault, monkeypatch, fault, status, cause):
    stderr = record_with_fault(fault, 8, status)
    assert cause in stderr
    assert "keeps 2 of 5 episodes" in stderr
    assert "--seed 2 --episodes 3" in stderr
    assert stored_episodes(monkeypatch) == 2


@pytest.mark.parametrize(("fault", "status", "cause"), FAULTS)
def test_without_a_finished_episode_nothing_is_left(record_with_fault, fault, status, cause):
    stderr = record_with_fault(fault, 2, status)
    assert cause in stderr
    assert "there is no data set" in stderr
    assert not Path("sets").exists()


def test_a_signal_during_a_write_waits_for_it(cli, monkeypatch):
    from techsched_gym.files.datasets.pending_writes import PendingWrites

    commit = PendingWrites.commit
    monkeypatch.setattr(
        PendingWrites, "commit", lambda file: (signal.raise_signal(signal.SIGTERM), commit(file))
    )
    assert "keeps 1 of 5" in cli(*RECORD, "--agent", "myopic", status=143).stderr
    assert stored_episodes(monkeypatch) == 1


@pytest.mark.parametrize("share", [0.001, 0.1, 0.5, 0.9])
def test_a_failed_write_keeps_the_episodes_before_it(cli, monkeypatch, share):
    cli(*RECORD, "--agent", "myopic", "--out", "whole")
    size = Path("whole/team/short-v0/data/main_data.hdf5").stat().st_size
    with file_size_limit(int(share * size)):
        stderr = cli(*RECORD, "--agent", "myopic", status=2).stderr
    assert "short-v0: File too large" in stderr
    if kept := int(5 * share):
        assert f"keeps {kept} of 5" in stderr
        assert stored_episodes(monkeypatch) == kept
    else:
        assert not Path("sets").exists()


def test_the_file_is_what_minaris_own_writer_makes(cli, monkeypatch):
    import h5py

    from techsched_gym.benchmark.recording import make_recorded_env, play_episode, recorded_policy

    def layout(dataset):
        found = {}

        def note(name, item):
            is_array = isinstance(item, h5py.Dataset)
            array = (item.dtype, item.maxshape, item[()].tolist()) if is_array else None
            found[name] = dict(item.attrs), array

        with h5py.File(f"sets/new/{dataset}/data/main_data.hdf5") as file:
            file.visititems(note)
        return found

    cli(*RECORD, "--agent", "myopic", "--episodes", 20)
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(Path("sets/new").resolve()))
    env = make_recorded_env("TechSched-v0", None, "dict", {"horizon": 3})
    episodes = [play_episode(env, recorded_policy("myopic", env), seed) for seed in range(20)]
    with pytest.warns(UserWarning, match="is set to None"):
        minari.create_dataset_from_buffers("theirs-v0", episodes, env=env, eval_env=env)
    assert layout("team/short-v0") == layout("theirs-v0")
    assert minari.namespace.list_local_namespaces() == ["team"]


@pytest.mark.parametrize(
    ("dataset", "fault"),
    [
        ("a/name-v0", "namespace of only one character"),
        ("team/name", "does not end in a version"),
        ("team/my name-v0", "contains ' '"),
        ("/name-v0", "empty namespace or name"),
    ],
)
def test_a_refused_id_says_why(cli, dataset, fault):
    stderr = cli("record", dataset, status=2).stderr
    assert fault in stderr
    assert "at least two characters" in stderr
