import os
import signal
from pathlib import Path

import numpy as np
import pytest

os.environ["MPLBACKEND"] = "Agg"
# Tests send these signals, which a run in a shell's background or under nohup would ignore.
signal.signal(signal.SIGINT, signal.default_int_handler)
if hasattr(signal, "SIGHUP"):
    signal.signal(signal.SIGHUP, signal.SIG_DFL)


@pytest.fixture
def data():
    """The folder of public instances, which are not part of the project."""
    if not os.environ.get("TECHSCHED_DATA"):
        pytest.skip("set TECHSCHED_DATA to the folder of public instances (see docs/benchmarks.md)")
    return Path(os.environ["TECHSCHED_DATA"]).resolve()


@pytest.fixture
def small_day(tmp_path):
    """The path of a routing day with 12 customers, whose routes take no time to find."""
    np.savetxt(tmp_path / "day.txt", np.random.default_rng(0).uniform(1, 50, (13, 13)))
    return str(tmp_path / "day.txt")


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs the command in an empty folder, and checks its exit status."""
    from typer.testing import CliRunner

    from techsched_gym.cli import app

    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == status, result.stderr
        return result

    return run
