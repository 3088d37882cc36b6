"""Routing's team size and effects, against a plain model that shares no code with the package."""

import gymnasium as gym
import numpy as np
import pytest
from oracles import best_makespan
from test_effects import PlainTeam
from test_routing import routes_in

from techsched_gym import DeJongWorkforce
from techsched_gym.agents.registry import ROUTING, entries
from techsched_gym.benchmark import compare
from techsched_gym.model.routing import thesis_workforce

ID = "TechRoute-v0"
SMALL = {"num_technicians": 3, "num_task_types": 2, "customers": (2, 4), "effort": 300}
ALONE = [
    {"forgetting": 3},
    {"transfer": 0.2},
    {"transfer": [[1, 0.3], [0.1, 1]]},
    {"peer_learning": 0.15},
    {"absence": 0.6},
    {"turnover": 0.2},
]
TOGETHER = {name: value for effect in ALONE for name, value in effect.items()}


def started(seed=0, **options):
    env = gym.make(ID, **SMALL | options)
    env.reset(seed=seed)
    return env


def mornings(env):
    """The states of the rest of the episode, if all customers are offered to technician 0."""
    states = [env.unwrapped.state]
    while states[-1].days_left > 1:
        env.step(np.zeros(env.action_space.shape, env.action_space.dtype))
        states.append(env.unwrapped.state)
    return states


class PlainRoutingTeam(PlainTeam):
    @staticmethod
    def person(state, k):
        w = state.workforce
        traits = zip(w.min_time[k], w.novice_time[k], w.learning[k], w.experience[k], strict=True)
        return [{"D": D, "d": d, "L": L, "I": q, "q": q, "recent": 0} for D, d, L, q in traits]


@pytest.mark.parametrize("effects", [*ALONE, TOGETHER], ids=str)
def test_a_plain_model_agrees_day_by_day(effects):
    env = gym.make(ID, horizon=25, interface="field", **SMALL, **effects)
    seen, tenure = env.reset(seed=0)[0], -1
    team = PlainRoutingTeam(env.unwrapped.state, **effects)
    for _ in range(25):
        today = env.unwrapped.state
        tenure = np.where(seen["tenure"] == 0, 0, tenure + 1)
        for k in np.flatnonzero(tenure == 0):
            team.people[k] = team.person(today, k)
        time = team.table(lambda s: s["D"] + s["d"] * s["q"] ** -s["L"])
        assert seen["service_time"] == pytest.approx(time)
        assert seen["tenure"].tolist() == tenure.tolist()
        for key, name in {"experience": "q", "initial_experience": "I"}.items():
            assert seen[key] == pytest.approx(team.table(lambda s, name=name: s[name]))
        assert seen["recent_tasks"] == pytest.approx(team.table(lambda s: s["recent"]))

        present = seen["present"].astype(bool)
        seen, reward, _, _, info = env.step(np.zeros(6))
        working = present if present.any() else ~present
        service = time[working][:, [0, *today.task_type]]
        assert -reward == pytest.approx(best_makespan(today.travel, service))
        counts = np.zeros((3, 2))
        for k, route in enumerate(routes_in(info)):
            assert working[k] or not route
            for node in route:
                counts[k, today.task_type[node - 1]] += 1
        team.night(counts, present)


def test_the_absent_work_only_if_nobody_present_may():
    ones = np.ones((2, 2))
    team = DeJongWorkforce(ones, ones, 0 * ones, ones, qualified=[[1, 1], [1, 0]])
    env, seen = started(workforce=team, absence=0.5, horizon=60, action_mode="assignment"), set()
    # By attendance and type: who may visit, and who does if all is offered to technician 0.
    expected = {
        (True, True): [([1, 1], 0), ([1, 0], 0)],
        (True, False): [([1, 0], 0), ([1, 0], 0)],
        (False, True): [([0, 1], 1), ([1, 0], 0)],
        (False, False): [([1, 1], 0), ([1, 0], 0)],
    }
    for _ in range(60):
        state, masks = env.unwrapped.state, env.unwrapped.action_masks().reshape(4, 2)
        seen.add(present := tuple(state.present.tolist()))
        info = env.step(np.zeros(4, int))[4]
        for c, r in enumerate(state.task_type):
            assert (masks[c].tolist(), info["technician"][c]) == expected[present][r]
        assert info["repaired"] == (info["technician"] == 1).any()
    assert seen == expected.keys()


def test_absence_and_turnover_have_their_rates_and_hires_are_of_the_nine_kinds():
    options = {"absence": 0.3, "absence_days": 2, "turnover": 0.05, "horizon": 200}
    states = mornings(started(num_technicians=90, effort=0, **options))
    away = ~np.array([state.present for state in states])
    hires = [(s, k) for s in states[1:] for k in np.flatnonzero(s.tenure == 0)]
    assert away.mean() == pytest.approx(0.3, abs=0.03)  # A hire's first day is at work.
    assert away[:-1].sum() / (away[:-1] & ~away[1:]).sum() == pytest.approx(2, rel=0.1)
    assert len(hires) == pytest.approx(0.05 * 90 * 199, rel=0.1)
    assert all(state.present[k] for state, k in hires)
    kinds = {(s.workforce.learning[k, 0], s.experience[k, 1]) for s, k in hires}
    assert kinds == {(rate, start) for rate in (0.515, 0.321, 0.152) for start in (1, 25, 50)}


def test_effects_change_neither_the_customers_nor_the_thesis_interface():
    plain, changed = started(), started(**TOGETHER)
    assert plain.observation_space == changed.observation_space
    for _ in range(2):
        for one, other in zip(mornings(plain), mornings(changed), strict=True):
            np.testing.assert_equal((one.travel, one.task_type), (other.travel, other.task_type))
        np.testing.assert_equal(plain.reset(), changed.reset())  # The hires are gone again.


def test_a_fork_keeps_today_and_draws_other_absences_and_hires():
    env = started(num_technicians=9, **TOGETHER)
    for _ in range(5):
        env.step(np.zeros(18))
    futures = [mornings(one) for one in (*map(env.unwrapped.fork, [1, 1, 2]), env)]
    for name in ("present", "tenure", "experience"):
        first, same, *others = ([getattr(s, name).tolist() for s in days] for days in futures)
        assert first == same
        assert all(first[0] == other[0] and first != other for other in others)


@pytest.mark.parametrize("size", [1, 7, 40])
def test_the_team_takes_the_nine_kinds_in_turn(size):
    workforce = started(num_technicians=size).unwrapped.workforce
    np.testing.assert_equal(workforce.traits, thesis_workforce(2).traits[:, np.arange(size) % 9])


@pytest.mark.parametrize(
    ("argument", "cause"),
    [
        ({"num_technicians": 0}, "num_technicians"),
        ({"forgetting": -1}, "forgetting"),
        ({"transfer": np.eye(3)}, "transfer"),
        ({"absence": 0.9}, "Raise absence_days"),
        ({"turnover": 2}, "turnover"),
        ({"noise": 0.3}, "noise is an argument of the scheduling environments only"),
        ({"capacity": 8}, "capacity is an argument of the scheduling environments only"),
    ],
)
def test_bad_arguments_are_refused(argument, cause):
    with pytest.raises(ValueError, match=cause):
        gym.make(ID, **SMALL | argument)


def test_a_files_forgetting_is_named_but_applies_only_if_it_is_passed():
    pd = pytest.importorskip("pandas")
    curve = {"min_time": 5, "novice_time": 100, "learning": 0.3, "experience": 1}
    file = pd.DataFrame([{"technician": "Ana", "task_type": "Fix"} | curve])
    file["forgetting_half_life"] = 60
    with pytest.warns(UserWarning, match="fitted with forgetting=60"):
        assert started(workforce=file).unwrapped.state.effects.forgetting is None
    assert started(workforce=file, forgetting=60).unwrapped.state.effects.forgetting == 60


def test_the_picture_names_those_who_are_away_or_new():
    env, words = started(render_mode="ansi", **TOGETHER), set()
    for _ in range(10):
        env.step(np.zeros(6))
        state, rows = env.unwrapped.state, env.render().splitlines()[2:5]
        assert ["(away)" in row for row in rows] == (~state.present).tolist()
        assert ["(new)" in row for row in rows] == (state.tenure < state.day - 1).tolist()
        words |= {word for row in rows for word in row.split()}
    assert {"(away)", "(new)"} <= words


def test_the_agents_plan_for_those_present_and_the_benchmark_counts_other_plans():
    class FirstTechnician:
        def reset(self, state):
            pass

        def act(self, state):
            return 0 * state.task_type

    agents = {entry.name_on(ROUTING): entry.name for entry in entries(ROUTING)}
    agents["first"] = FirstTechnician()
    result = compare(agents, ID, episodes=1, horizon=10, **SMALL, **TOGETHER)
    assert [score.agent for score in result.scores() if score.repaired_days] == ["first"]


def test_record_takes_the_effects_and_its_episodes_replay(cli, monkeypatch, tmp_path):
    minari = pytest.importorskip("minari")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    options = ["--env", ID, "--horizon", 6, "--effort", 20, "--episodes", 1, "--agent", "myopic"]
    options += ["--num-technicians", 3, "--num-task-types", 2, "--absence", 0.6, "--turnover", 0.2]
    options += ["--forgetting", 3, "--peer-learning", 0.15, "--transfer", "1,0.3;0.1,1"]
    cli("record", "team/routes-v0", *options)
    dataset = minari.load_dataset("team/routes-v0")
    typed = gym.make(
        ID, num_technicians=3, num_task_types=2, horizon=6, action_mode="assignment", **TOGETHER
    )
    for env in (dataset.recover_environment(), typed):
        env.reset(seed=0)
        assert [env.step(a)[1] for a in dataset[0].actions] == dataset[0].rewards.tolist()
    refusal = cli("benchmark", "--env", ID, "--noise", 0.3, status=2).stderr
    assert "--noise is not an option of TechRoute-v0" in refusal
