"""The suite's intervals and interquartile mean, against SciPy and against simulated truths."""

import numpy as np
import pytest
from scipy import stats

from techsched_gym.benchmark.suite import aggregate
from techsched_gym.benchmark.suite.aggregate import (
    Scores,
    interquartile_mean,
    iqm_estimate,
    mean_estimate,
)

ID_MEANS = np.linspace(0, 7, 8)  # They are symmetric, so the true IQM is 3.5 under symmetric noise.


@pytest.mark.parametrize("ids", [1, 3, 5, 7, 8])
@pytest.mark.parametrize("seeds", [1, 3, 10])
def test_the_iqm_is_scipys_trimmed_mean_as_in_rliable(ids, seeds):
    scores = np.random.default_rng(seeds).lognormal(size=(ids, seeds))
    assert interquartile_mean(list(scores)) == pytest.approx(stats.trim_mean(scores.ravel(), 0.25))


def test_each_id_has_the_same_weight_however_many_seeds_it_has():
    scores = [np.random.default_rng(seeds).normal(size=seeds) for seeds in (1, 2, 3)]
    repeated = np.concatenate([one.repeat(6 // len(one)) for one in scores])
    assert interquartile_mean(scores) == pytest.approx(stats.trim_mean(repeated, 0.25))


def test_the_interval_over_seeds_is_scipys_stratified_bootstrap():
    values = np.random.default_rng(0).normal(ID_MEANS[:, None, None], 2, (8, 6, 4))
    ours = iqm_estimate([Scores(one, i) for i, one in enumerate(values)], fixed_samples=True)
    theirs = stats.bootstrap(
        list(values.mean(axis=2)),
        lambda *ids, axis: stats.trim_mean(np.concatenate(ids, axis), 0.25, axis),
        method="percentile",
        random_state=1,
    )
    assert ours[1:] == pytest.approx(tuple(theirs.confidence_interval), abs=0.02)
    assert ours == iqm_estimate([Scores(one, i) for i, one in enumerate(values)], (), True)


def simulated(rng, seeds, shares_policies):
    """Returns (ids, seeds, samples) scores. All ids share the luck of their 30 workforces."""
    policy = rng.normal(0, 0.5, (1 if shares_policies else 8, seeds, 1)) * (seeds > 1)
    return ID_MEANS[:, None, None] + policy + rng.normal(0, 1, 30) + rng.normal(size=(8, seeds, 30))


@pytest.mark.parametrize(("seeds", "shares_policies"), [(1, True), (10, True), (5, False)])
def test_the_intervals_cover_the_truth(seeds, shares_policies, monkeypatch):
    monkeypatch.setattr(aggregate, "RESAMPLES", 300)
    rng, covered = np.random.default_rng(0), []
    for _ in range(800):
        values = simulated(rng, seeds, shares_policies)
        iqm = iqm_estimate([Scores(one, shares_policies or i) for i, one in enumerate(values)])
        mean = mean_estimate(values[0])
        covered.append([iqm.low < 3.5 < iqm.high, mean.low < 0 < mean.high])
    assert np.mean(covered, axis=0) == pytest.approx([0.95, 0.95], abs=0.045)


def test_one_seed_gives_students_interval():
    values = np.random.default_rng(0).normal(size=(2, 1, 12))
    paired = stats.ttest_rel(values[0, 0], values[1, 0]).confidence_interval()
    assert mean_estimate(*values)[1:] == pytest.approx(tuple(paired))


def test_a_lead_is_paired():
    values = simulated(np.random.default_rng(0), 1, True)
    lead = iqm_estimate([Scores(one + 0.1, 0) for one in values], [Scores(v, 0) for v in values])
    assert lead == pytest.approx((0.1, 0.1, 0.1))


def test_a_normalised_score_has_the_interval_of_a_bootstrapped_ratio():
    rng = np.random.default_rng(0)
    planner = rng.normal(4, 1, 300)
    own = 0.7 * planner + rng.normal(0, 0.4, 300)
    ratio = stats.bootstrap(
        (own, planner), lambda a, b, axis: a.mean(axis) / b.mean(axis), paired=True, random_state=1
    )
    ours = mean_estimate(aggregate.normalised(own[None], planner))
    assert ours.mean == pytest.approx(own.mean() / planner.mean())
    assert ours[1:] == pytest.approx(tuple(ratio.confidence_interval), abs=0.001)
