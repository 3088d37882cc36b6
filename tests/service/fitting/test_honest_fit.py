"""The fit claims only what the log shows, and forecasts the mean."""

import json

import numpy as np
import pandas as pd
import pytest
from oracles import INPUTS

from techsched_gym.agents.specs import default_agents
from techsched_gym.benchmark.evaluation import make_problem
from techsched_gym.files.workforces import read_workforce_file
from techsched_gym.service import fit
from techsched_gym.service.files.job_log import read_jobs
from techsched_gym.service.fitting import hierarchy
from techsched_gym.service.fitting.history import History
from techsched_gym.service.replay import read_replay
from techsched_gym.service.synthetic import log_with_forgetting, log_without_learning

LOGS = INPUTS / "logs"


def forecast_total(result):
    return (result.table.expected_duration * result.table.jobs).sum()


@pytest.mark.parametrize("curve", ["hyperbolic", "de-jong"])
def test_noise_gives_flat_curves(curve):
    result = fit(LOGS / "no_learning.csv", curve=curve)
    team = result.workforce
    assert not result.speed_up.shown
    assert team.service_time(team.experience + 1000) == pytest.approx(team.service_time())
    assert (result.table.speed_up_percent == 0).all()


def test_shuffling_takes_learning_away():
    log = log_with_forgetting(None, days=60)
    real = fit(log)
    assert 0 < real.speed_up.low < real.speed_up.percent < real.speed_up.high
    assert (real.held_out.against_type_times_person, real.forgetting) == ("better", None)
    rng = np.random.default_rng(0)
    durations = log.groupby(["technician", "task_type"]).duration.transform(rng.permutation)
    shuffled = fit(log.assign(duration=durations))
    assert shuffled.speed_up.percent == 0
    assert shuffled.held_out.against_no_learning == "level"


def test_quick_people_doing_more_jobs_is_not_learning():
    log = log_without_learning(2000, 0.3)
    log = log[(log.technician == 0) | (log.index % 5 == 0)]
    quick = log.assign(duration=log.duration * np.where(log.technician == 0, 0.5, 1))
    assert not fit(quick).speed_up.shown


def test_a_change_with_the_date_is_not_learning():
    log = log_without_learning(4000, 0.3)
    log = log[(log.technician < 2) | (log.index % 8 == 0)]  # the others get little practice
    result = fit(log.assign(duration=log.duration * np.exp(-log.index / 8000)))
    assert not result.speed_up.shown
    assert "goes with the date" in " ".join(result.notes)


@pytest.mark.parametrize(("noise", "long_share"), [(1.5, 0), (0.2, 0.1), (0.6, 0.05)])
def test_long_jobs_count(noise, long_share):
    log = log_without_learning(3000, noise)
    log["duration"] *= np.where(np.random.default_rng(0).random(3000) < long_share, 10, 1)
    result = fit(log)
    assert result.outliers == 0
    assert forecast_total(result) == pytest.approx(log.duration.sum(), rel=0.02)


def test_one_slip_in_a_noisy_log_does_not():
    log = log_without_learning(600, 0.5)
    spoiled = fit(log.assign(duration=log.duration.mask(log.index == 7, 100 * log.duration)))
    assert spoiled.outliers == 1
    assert spoiled.workforce.service_time() == pytest.approx(
        fit(log).workforce.service_time(), rel=0.05
    )


def test_estimates_tell_small_jobs_from_quick_people():
    log, rng = log_without_learning(1500, 0.2), np.random.default_rng(1)
    size = rng.lognormal(0, 0.5, 1500) * np.where(log.technician == 0, 0.25, 1)
    sized = log.assign(duration=log.duration * size)
    blind, told = fit(sized), fit(sized.assign(estimate=np.where(log.index % 50, size, 0)))

    def lead(result):
        times = result.workforce.service_time()
        return (times[1:] / times[0]).mean()

    assert lead(told) == pytest.approx(lead(fit(log)), rel=0.1)
    assert "too much to believe" in blind.notes[-1]
    assert "too much to believe" not in " ".join(told.notes)
    assert told.held_out.curves.deviance < 0.4 * blind.held_out.curves.deviance


def test_forgetting_is_found_written_and_rewound():
    log = log_with_forgetting(20, seed=1)
    result = fit(log)
    assert 14 <= result.forgetting <= 30
    assert read_workforce_file(result.table).forgetting == result.forgetting
    replay = read_replay(result.table, log, rewind=True)
    assert replay.as_assigned == pytest.approx(replay.worked, rel=0.01)
    assert replay.arguments["forgetting"] == result.forgetting
    start = replay.arguments["workforce"].experience
    assert start.ravel() == pytest.approx(np.exp(result.curves.theta[:, 2]))


@pytest.mark.parametrize("half_life", [None, 10.0])
def test_practice_follows_the_nightly_rule(half_life):
    history = History.of(read_jobs(log_with_forgetting(None, days=40)))
    practice, expected = np.zeros(history.num_pairs), np.zeros(len(history.pair))
    for day in range(history.days):
        today = history.day == day
        expected[today] = practice[history.pair[today]]
        practice *= 0.5 ** (1 / half_life) if half_life else 1
        np.add.at(practice, history.pair[today], 1)
    assert history.practice(half_life) == pytest.approx(expected)
    assert history.final_practice(half_life) == pytest.approx(practice)


@pytest.mark.parametrize("shape", [(4, 3), (2, 5)])
def test_the_hierarchy_agrees_with_one_large_normal(shape):
    rng, pairs, spread = np.random.default_rng(0), shape[0] * shape[1], np.array([0.2, 0.5])
    seen = np.sort(rng.choice(pairs, 7, replace=False))
    roots, shift = rng.normal(size=(7, 2, 2)), rng.normal(size=(7, 2))
    prior = hierarchy.Hierarchy(shape, seen, np.zeros(2), spread, 0.0, 1.0)
    found = prior.update(roots @ roots.mT, shift)

    k, r = np.divmod(seen, shape[1])
    shared = np.eye(7) + (k[:, None] == k) + (r[:, None] == r)
    covariance = np.kron(shared, np.diag(spread**2))
    covariance += np.kron(np.ones((7, 7)), hierarchy.COMMON_SPREAD**2 * np.eye(2))
    likelihood = np.einsum("ij,iab->iajb", np.eye(7), roots @ roots.mT).reshape(14, 14)
    posterior = np.linalg.inv(np.linalg.inv(covariance) + likelihood)
    assert found.mean.ravel() == pytest.approx(posterior @ shift.ravel())
    assert found.covariance == pytest.approx(np.einsum("iaib->iab", posterior.reshape(7, 2, 7, 2)))


def test_leavers_untried_pairs_and_absence():
    file = read_workforce_file(fit(LOGS / "leaver.csv").table)
    assert (file.workforce.technicians, file.active.tolist()) == (("Ana", "Old"), [True, False])
    assert str(file.last_worked[1]) == "2019-03-03"
    file = read_workforce_file(fit(LOGS / "never_did.csv").table)
    assert file.untried.tolist() == [[True, False], [False, False]]
    assert (file.most_jobs_in_a_day.tolist(), file.absence) == ([1, 2], 0)
    log = pd.read_csv(LOGS / "never_did.csv")
    away = (log.technician == "Ana") & (log.date == "2024-03-03")
    assert fit(log[~away]).absence == pytest.approx(1 / 12)


def test_a_mistyped_year_makes_no_leavers():
    log = log_without_learning(300, 0.3)
    result = fit(log.assign(date=log.date.mask(log.index == 0, "2042-01-01")))
    assert result.table.active.all()
    assert "2042-01-01" in result.notes[0]


def test_the_replay_passes_over_strangers_and_knows_the_time_worked():
    team = pd.DataFrame({"technician": ["Ana", "Bo"], "task_type": "pump"})
    team = team.assign(max_rate=[1, 0.5], learning=0, experience=9)
    replay = read_replay(team, LOGS / "leaver_log.csv", rewind=True)
    assert replay.arguments["demand"].tolist() == [[1], [2]]
    assert replay.arguments["workforce"].experience.tolist() == [[8], [8]]
    assert (replay.worked, replay.as_assigned) == (3, 4)
    assert "1 technician whom the workforce lacks: 'Cy'" in replay.notes[0]
    problem = make_problem("TechSched-v0", **replay.arguments)
    assert "adp" in default_agents(problem, 1000)
    with pytest.warns(UserWarning, match="ADP is left out"):
        assert "adp" not in default_agents(problem, 10**7)
    assert replay.warning(3.1) is None
    assert "takes 50% of the time really worked" in replay.warning(1.5)


def test_an_export_goes_through_fit_and_benchmark(cli):
    log = log_without_learning(200, 0.3).rename(columns={"task_type": "What"})
    log.loc[3, "duration"] = 0
    log.to_csv("log.csv", index=False)
    options = ["--column", "task_type=What", "--skip-bad-rows"]
    fitted = cli("fit", "log.csv", "-o", "team.csv", *options)
    assert "no evidence of learning" in fitted.stdout
    assert "skipped 1 of 200 rows" in fitted.stderr
    replay = ["benchmark", "--workforce", "team.csv", "--demand", "log.csv", "--agent", "myopic"]
    summary = json.loads(cli(*replay, "--bound", "none", "--json", *options).stdout)
    assert summary["time_worked"] == pytest.approx(log.duration.sum())
    assert summary["time_as_assigned"] == pytest.approx(log.duration.sum(), rel=0.02)
    assert "FIELD=HEADER" in cli("fit", "log.csv", "--column", "What", status=2).stderr


@pytest.mark.parametrize("name", ["production", "consulta"])
def test_real_logs(data, name):
    result = fit(data / "logs" / f"{name}.csv", skip_bad_rows=True)
    assert result.held_out.curves.deviance < 1.01 * result.held_out.type_times_person.deviance
