"""What a new method needs of `compare`: workers, forks, wrappers and decisions."""

import os
import threading
import warnings

import gymnasium as gym
import numpy as np
import pytest
from tiny_suite import FIELD, ROUTING, THESIS, TINY

from techsched_gym.agents import make_agent, make_policy
from techsched_gym.benchmark import compare, run_suite
from techsched_gym.benchmark.suite import definition
from techsched_gym.envs.sequential import OneTaskAtATime

BACKLOG = "TechSchedBacklog-v0"
SMALL = {"num_technicians": 3, "num_task_types": 2, "tasks_per_day": 6, "horizon": 4}


def quick(agents, env_id=THESIS, **options):
    return compare(agents, env_id, **{"workforces": 2, "bound_iterations": None} | options)


def costs(result):
    return {name: trace.cost(1).tolist() for name, trace in result.traces.items()}


@pytest.fixture
def register(monkeypatch):
    def register(wrap):
        def entry_point(**options):
            return wrap(gym.make(THESIS, **options))

        spec = gym.envs.registration.EnvSpec("Stepwise-v0", entry_point, kwargs=SMALL)
        monkeypatch.setitem(gym.registry, spec.id, spec)
        return spec.id

    return register


@pytest.mark.parametrize("workforces", [1, 3])
def test_any_number_of_workers_gives_the_same_results(workforces):
    class Drifting:
        """Its generator goes on from one episode to the next."""

        rng = None

        def reset(self, state):
            self.rng = self.rng or np.random.default_rng(0)

        def act(self, state):
            warnings.warn("from the agent", stacklevel=1)
            return self.rng.uniform(-1, 1, (3, 2))

    def run(workers):
        agents = {name: name for name in ("random", "adp", "imitation")} | {"own": Drifting()}
        options = SMALL | {"bound_iterations": 1, "adp_iterations": 2, "episodes": 3}
        with pytest.warns(UserWarning, match="from the agent"):
            result = quick(agents, workforces=workforces, workers=workers, **options)
        return costs(result) | {"bounds": result.bounds.tolist()}

    here, one = run(None), run(1)
    assert one == run(2 if workforces > 1 else 1)
    assert here | {"own": None} == one | {"own": None}


def test_workforces_that_share_a_batch_cost_what_they_do_alone():
    agents, options = ["imitation", "lookahead"], SMALL | {"episodes": 1, "horizon": 12}
    together = quick(agents, BACKLOG, workforces=4, **options)
    last = {"workforce": together.workforce_seeds[3], "reset_seeds": together.episode_seeds[3:]}
    alone = compare(agents, BACKLOG, bound_iterations=None, **SMALL | {"horizon": 12}, **last)
    assert {name: rows[3:] for name, rows in costs(together).items()} == costs(alone)


def test_a_cluster_gives_the_results_of_this_process():
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    agents = {"zero": lambda observation: np.full(6, 0.1), "planner": "planner"}
    with distributed.LocalCluster(n_workers=1, processes=False, **local) as cluster:
        remote = quick(agents, cluster=cluster.scheduler_address, **SMALL)
    assert costs(remote) == costs(quick(agents, **SMALL))


def test_what_cannot_go_to_a_worker_is_named():
    agent = make_agent("myopic")
    agent.lock = threading.Lock()
    with pytest.raises(ValueError, match="agent locked cannot be sent to a worker"):
        quick({"locked": agent}, workers=2)
    with pytest.raises(ValueError, match="workers must be at least 1"):
        quick(["myopic"], workers=0)


def test_a_users_code_stays_in_this_process_unless_workers_are_asked_for():
    processes = set()

    def policy(observation):
        processes.add(os.getpid())
        return np.zeros(6)

    quick([policy], workers="auto", episodes=11, **SMALL | {"horizon": 120})
    assert processes == {os.getpid()}


class Searcher:
    """Checks that each fork is of this morning, and then acts as the myopic policy does."""

    returns, episodes = "preference", 0

    def attach(self, fork):
        self.fork, self.episodes = fork, self.episodes + 1

    def reset(self, state):
        assert self.fork(seed=0).state.day == 1

    def act(self, state):
        assert not hasattr(self.fork, "__self__")
        for seen in self.fork(seed=0, copies=2).get_attr("state"):
            assert np.array_equal(seen.experience, state.experience)
        return np.zeros(state.experience.size)


def test_a_search_agent_gets_the_fork_of_each_episode(monkeypatch):
    result = quick({"search": (agent := Searcher())}, **SMALL)
    assert (agent.episodes, result.score("search").saving.mean) == (4, 0)
    monkeypatch.setitem(definition.SUITES, "tiny", TINY)
    result = run_suite(Searcher(), "tiny")
    assert [result.saving(env_id).mean for env_id in (THESIS, FIELD)] == [0, 0]
    assert ROUTING in result.ids


@pytest.mark.parametrize("mode", [None, "vector_entry_point", "sync"])
def test_make_policy_attaches_each_environments_own_fork(mode):
    env = gym.make_vec(THESIS, 2, mode, **SMALL) if mode else gym.make(THESIS, **SMALL)
    policy = make_policy(Searcher(), env)
    env.reset(seed=0)
    for _ in range(3):
        env.step(action := policy())
    assert not action.any()


def quickest(observation):
    times = observation["service_time"] @ observation["task_type"]
    return np.where(observation["action_mask"], times, np.inf).argmin()


class TypeByType(gym.Wrapper):
    """A user's own wrapper, in which a step gives all tasks of a type to one technician."""

    fee = 0.0

    def __init__(self, env):
        super().__init__(env)
        self.action_space = gym.spaces.Discrete(3)

    def reset(self, **options):
        self.today, info = self.env.reset(**options)
        self.owners = []
        return self.today | {"next": 0}, info

    def step(self, action):
        self.owners.append(int(action))
        if len(self.owners) < 2:
            return self.today | {"next": 1}, -self.fee, False, False, {}
        who, self.owners = np.where(np.arange(3)[:, None] == self.owners, 1.0, -1.0), []
        self.today, *rest = self.env.step(who.ravel())
        return self.today | {"next": 0}, *rest


def quickest_of_type(observation):
    return observation["service_time"][:, observation["next"]].argmin()


@pytest.mark.parametrize("is_registered", [False, True])
@pytest.mark.parametrize(
    ("wrapper", "policy"), [(OneTaskAtATime, quickest), (TypeByType, quickest_of_type)]
)
def test_a_policy_of_many_steps_is_scored_against_the_usual_baselines(
    register, wrapper, policy, is_registered
):
    agents = {"stepwise": policy, "planner": "planner"}
    options = {"env_id": register(wrapper)} if is_registered else SMALL | {"wrapper": wrapper}
    result, plain = quick(agents, bound_iterations=1, **options), quick(["planner"], **SMALL)
    assert costs(result) == costs(plain) | {"stepwise": costs(plain)["myopic"]}
    assert result.score("stepwise").gap.mean > 0


def test_a_wrappers_own_reward_is_not_counted_and_a_warning_says_so(monkeypatch):
    monkeypatch.setattr(TypeByType, "fee", 5.0)
    with pytest.warns(UserWarning, match="not counted"):
        result = quick({"own": quickest_of_type}, wrapper=TypeByType, **SMALL)
    assert result.score("own").saving.mean == 0


def test_an_episode_that_a_wrapper_cuts_short_or_never_ends_is_refused():
    class Endless(TypeByType):
        def step(self, action):
            return self.today | {"next": 0}, 0.0, False, False, {}

    with pytest.raises(ValueError, match="without finishing day 1"):
        quick([quickest_of_type], wrapper=Endless, **SMALL)
    with pytest.raises(ValueError, match="for this policy alone"):
        quick([quickest], wrapper=lambda e: gym.wrappers.TimeLimit(OneTaskAtATime(e), 6), **SMALL)


@pytest.mark.parametrize(
    ("library", "algorithm", "policy", "mode"),
    [
        ("sb3_contrib", "MaskablePPO", "MultiInputPolicy", "dict"),
        ("stable_baselines3", "DQN", "MlpPolicy", "flat"),
    ],
)
def test_a_saved_model_is_scored_as_it_acts(tmp_path, library, algorithm, policy, mode):
    env = OneTaskAtATime(gym.make(BACKLOG, workforce=1, observation_mode=mode, **SMALL))
    size = {"buffer_size": 99, "learning_starts": 8} if algorithm == "DQN" else {"n_steps": 64}
    model = getattr(pytest.importorskip(library), algorithm)(policy, env, seed=0, **size)
    model.learn(64).save(path := str(tmp_path / "model.zip"))
    (observation, _), total, terminated = env.reset(seed=7), 0.0, False
    act = make_policy(path, env)
    while not terminated:
        masks = {} if algorithm == "DQN" else {"action_masks": env.action_masks()}
        action = model.predict(observation, deterministic=True, **masks)[0]
        assert act(observation) == action
        observation, reward, terminated, _, _ = env.step(action)
        total -= reward
    options = SMALL | {"workforce": 1, "reset_seeds": [[7]], "bound_iterations": None}
    result = compare({"file": path, "model": model}, BACKLOG, **options)
    assert [result.score(name).cost for name in ("file", "model")] == pytest.approx([total] * 2)
    with pytest.raises(ValueError, match="trained with other spaces"):
        quick([path], horizon=2)


def test_decisions_are_what_the_environment_did():
    options = SMALL | {"horizon": 60}
    result = quick(["planner"], BACKLOG, episodes=2, decisions=True, **options)
    env = gym.make(BACKLOG, action_mode="counts", workforce=result.workforce_seeds[1], **options)
    policy, expected = make_policy("planner", env), []
    env.reset(seed=result.episode_seeds[1][0])
    for day in range(1, 61):
        info = env.step(policy())[4]
        for (k, r), tasks in np.ndenumerate(info["assignment"]):
            if tasks or info["courses"][k] == r:
                expected.append([1, 0, day, k, r, tasks, info["courses"][k] == r])
    rows = result.decisions("planner").query("workforce == 1 and episode == 0")
    assert " ".join(rows) == "workforce episode day technician task_type tasks course"
    assert rows.to_numpy().tolist() == expected
    marks = result.plot("planner", workforce=1).axes[0].collections[0].get_offsets()
    assert marks.tolist() == rows[rows.course][["day", "technician"]].to_numpy().tolist() != []
    assert result.plot().axes[0].lines[0].get_ydata() == pytest.approx(
        result.daily_gaps("planner").mean(axis=0)
    )


def test_decisions_that_were_not_kept_are_asked_for():
    with pytest.raises(ValueError, match="decisions=True"):
        quick(["myopic"], **SMALL).plot("myopic")
