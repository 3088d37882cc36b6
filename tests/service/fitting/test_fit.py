import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import curve_fit

from techsched_gym import read_workforce
from techsched_gym.model.problem import Problem
from techsched_gym.service import fit
from techsched_gym.service.synthetic import simulate_log


def errors(log, truth, **options):
    """Of tomorrow's service times, signed, for each row of the fitted table."""
    table = fit(log, **options).table
    return (
        table.expected_duration
        / truth.service_time()[table.technician.astype(int), table.task_type.astype(int)]
        - 1
    )


@pytest.fixture(scope="module")
def simulated():
    return simulate_log(Problem(), seed=100)


def test_tomorrows_times_are_predicted_within_two_and_a_half_percent(simulated):
    assert errors(*simulated).abs().median() < 0.025
    assert abs(errors(*simulated).mean()) < 0.012
    assert errors(*simulated, curve="de-jong").abs().median() < 0.04


def test_outliers_are_resisted(simulated):
    log, truth = simulated
    typos = np.random.default_rng(0).random(len(log)) < 0.03
    spoiled = log.assign(duration=log.duration * np.where(typos, 60, 1))
    assert errors(spoiled, truth).abs().median() < 0.025
    assert fit(spoiled).outliers == typos.sum()


def test_row_order_and_unit_do_not_matter(simulated):
    log, _ = simulated
    first = fit(log)
    assert fit(log.sample(frac=1, random_state=0)).workforce == first.workforce
    minutes = fit(log.assign(duration=60 * log.duration)).workforce
    assert minutes.service_time() == pytest.approx(60 * first.workforce.service_time(), rel=1e-4)
    assert first.held_out.curve_mean_error < first.held_out.average_mean_error


def test_experience_is_as_of_the_end_of_the_log():
    log, truth = simulate_log(Problem(horizon=40), noise=0.0)
    assert np.median(np.abs(fit(log).workforce.experience / truth.experience - 1)) < 0.02


@pytest.mark.filterwarnings("ignore::scipy.optimize.OptimizeWarning")
def test_pooling_beats_fitting_each_pair_alone_on_a_sparse_log():
    def curve(done, rate, learning, start):
        return np.log((start + done + learning) / (rate * (start + done)))

    pooled, alone = [], []
    for seed in range(4):
        log, truth = simulate_log(Problem(horizon=15, tasks_per_day=10), seed=seed)
        table = fit(log).table
        assert table.little_data[table.jobs < 10].all()
        pooled += errors(log, truth)[table.jobs > 0].abs().tolist()
        for (k, r), jobs in log.groupby(["technician", "task_type"]):
            done = jobs.date.rank(method="min") - 1
            found, _ = curve_fit(curve, done, np.log(jobs.duration), (4, 7, 7), bounds=(0.1, 100))
            alone.append(
                abs(np.exp(curve(len(jobs), *found)) / truth.service_time()[int(k), int(r)] - 1)
            )
    assert np.mean(pooled) < 0.8 * np.mean(alone)


def test_a_log_of_one_job():
    result = fit(
        pd.DataFrame(
            {"date": ["2024-01-01"], "technician": "A", "task_type": "x", "duration": 30.0}
        )
    )
    assert result.held_out is None
    assert result.table.little_data.all()
    assert result.table.uncertainty_percent[0] > 20
    assert result.table.expected_duration[0] == pytest.approx(30)


def test_the_command(cli):
    cli("example")
    names = {"Ana": "=cmd|$\\frac$", "Bo": "[red]\x1b[2J"}
    log = pd.read_csv("jobs.csv").replace(names)
    log = log.rename(columns={"Engineer": "technician", "Job Type": "task_type"})
    rare = log.tail(1).assign(technician=names["Bo"], task_type="rare")
    log = pd.concat([log, rare])
    log.to_csv("jobs.csv", index=False)
    printed = cli("fit", "jobs.csv", "-o", "workforce.csv", "--plot", "curves.png").stdout
    assert "[red]\\x1b[2J" in printed
    assert "plain average" in printed
    assert read_workforce("workforce.csv") == fit(log).workforce
    assert Path("curves.png").stat().st_size > 10_000
    curves = json.loads(cli("fit", "jobs.csv", "--seen-only", "--json").stdout)["curves"]
    assert len(curves) == len(log.groupby(["technician", "task_type"]))


def test_an_input_is_never_overwritten(cli):
    cli("example")
    Path("link.csv").hardlink_to("jobs.csv")
    before = Path("jobs.csv").read_bytes()
    for name in ("./jobs.csv", "link.csv"):
        assert "is an input" in cli("fit", "jobs.csv", "-o", name, status=2).stderr
    assert Path("jobs.csv").read_bytes() == before
    Path("tasks.csv").write_text("mine")
    assert "not overwritten" in cli("example", status=2).stderr
