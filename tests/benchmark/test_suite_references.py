"""The suites are fixed, and the scores that come with them are those of today's agents."""

from dataclasses import replace

import numpy as np
import pytest
from oracles import ROOT

from techsched_gym.benchmark import run_suite
from techsched_gym.benchmark.suite.definition import BOUND, CORE, HARD
from techsched_gym.benchmark.suite.references import (
    agrees,
    compute_references,
    load_references,
)
from techsched_gym.studies.leaderboard import routing
from techsched_gym.studies.leaderboard.study import Leaderboard

REMEDY = "recompute it with measurements/suite_references.py SUITE --agent {} --env {}"
each_id = pytest.mark.parametrize(
    ("suite", "entry"),
    [pytest.param(s, e, id=f"{s.name}-{e.env_id}") for s in (CORE, HARD) for e in s.entries],
)


def test_the_suite_keeps_its_ids_and_its_seeds():
    variants = ["", "NewHire", "Attrition", "NewTask", "Field", "Hidden", "Backlog"]
    assert CORE.ids == [*(f"TechSched{name}-v0" for name in variants), "TechRoute-v0"]
    *scheduling, routes = CORE.entries
    for entry in scheduling:
        assert entry.workforce_seeds == list(range(1_000_000, 1_000_030))
        assert entry.reset_seeds == [
            np.random.SeedSequence([1_000_000, i]).generate_state(3, np.uint64).tolist()
            for i in range(30)
        ]
    assert routes.reset_seeds == [list(range(1_000_000, 1_000_030))]
    assert routes.arguments == {"effort": "quick"}


def test_the_episodes_are_the_leaderboards():
    stored = load_references(CORE)
    field = Leaderboard().run(("field", 1, "myopic"))["cost"].sum()
    assert stored["TechSchedField-v0"]["myopic"].cost[0, 1, 0] == pytest.approx(field)
    routes = routing.run(BOUND, 1_000_001)["noiseless"][0]
    assert stored["TechRoute-v0"][BOUND].cost[0, 1, 0] == pytest.approx(routes)


@each_id
def test_every_reference_is_stored_and_is_above_the_bound(suite, entry):
    stored = load_references(suite)[entry.env_id]
    assert stored.keys() == entry.reference_agents.keys()
    for name, costs in stored.items():
        assert costs.agents == (entry.reference_agents[name],), REMEDY.format(name, entry.env_id)
        samples = (name == "adp" and entry.adp_samples) or entry.samples
        assert costs.cost.shape == (1, samples, entry.episodes)
        assert BOUND not in stored or (costs.noiseless >= stored[BOUND].cost[:, :samples]).all()


@each_id
def test_the_first_episode_of_each_reference_repeats(suite, entry):
    """The ADPs train for each workforce, which is quick enough for a test only on the first id."""
    names = list(entry.reference_agents)
    if entry is not CORE.entries[0] and not entry.has_routes:
        names = [name for name in names if name not in ("adp", "adp-marginal")]
    stored = load_references(suite)[entry.env_id]
    for name, fresh in compute_references(replace(entry, samples=1, episodes=1), names).items():
        if name == BOUND:  # Rounding can lead its search to other multipliers.
            repeats = fresh.cost.item() == pytest.approx(stored[name].cost[0, 0, 0], rel=0.005)
        else:
            repeats = agrees(fresh, stored[name])
        assert repeats, REMEDY.format(name, entry.env_id)


def test_the_hard_suite_keeps_its_ids_and_can_tell_a_fiftieth_of_the_planners_saving():
    names = [f"TechSched{name}-v0" for name in ("Field", "Hidden", "Backlog", "BacklogLarge")]
    assert HARD.ids == [*names, "TechRoute-v0"]
    assert [(e.samples, e.episodes) for e in HARD.entries] == [(400, 1)] * 3 + [(120, 1)] * 2
    result = run_suite(suite="hard")
    for env_id in (names[0], names[2]):
        for score in (result.normalised(env_id, name) for name in result.references):
            assert score.high - score.mean < 0.02


@pytest.mark.parametrize(("suite", "end"), [("core", "| IQM"), ("hard", "\n\n")])
def test_the_manual_shows_the_stored_scores(suite, end):
    """The manual's tables may have narrower columns."""
    manual = (ROOT / "docs" / "suite.md").read_text(encoding="utf-8")
    for row in run_suite(suite=suite).table().split(end)[0].splitlines()[2:]:
        assert " ".join(row.split()) in " ".join(manual.split()), "paste the new table"
