"""Every entry point takes the same agents, and a new agent needs one entry."""

import json
import subprocess
import sys
from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from oracles import FIXTURES

from techsched_gym.agents import make_agent, make_policy, registry
from techsched_gym.agents.registry import ROUTING, SCHEDULING
from techsched_gym.agents.routing import MyopicRouter, PricedRouter
from techsched_gym.benchmark import compare
from techsched_gym.benchmark.suite.definition import CORE
from techsched_gym.benchmark.suite.policies import assign
from techsched_gym.studies import make_study

PROBLEMS = {
    SCHEDULING: ("TechSched-v0", {"workforce": 0, "horizon": 2}),
    ROUTING: ("TechRoute-v0", {"horizon": 2, "customers": (5, 7), "effort": 5}),
}
FILES = {
    "adp-1.npz": [SCHEDULING],
    "adp-marginal-1.npz": [SCHEDULING],
    "backlog-policy-1.npz": [SCHEDULING],
    "cell-policy-1.npz": [SCHEDULING, ROUTING],
    "cell-policy-2.npz": [SCHEDULING],
    "network-1.npz": [SCHEDULING, ROUTING],
    "rule-policy-1.npz": [SCHEDULING],
    "route-adp-1.npz": [ROUTING],
    "route-policy-1.npz": [ROUTING],
    "model-1.zip": [SCHEDULING],
    "adp-checkpoint-1.npz": [],
    "network-checkpoint-1.npz": [],
    "suite-references-1.npz": [],
}
TRAINED_SIZES = {
    "adp-1.npz": {"horizon": 10},
    "model-1.zip": {"num_technicians": 2, "num_task_types": 2, "tasks_per_day": 10},
}
SPECS = {str(FIXTURES / name): kinds for name, kinds in FILES.items()} | {"best": []}
for _entry in registry.ENTRIES:
    for _kind in _entry.problems:
        for _name in {_entry.name, _entry.name_on(_kind), _entry.former_name} - {None}:
            SPECS.setdefault(_name, []).append(_kind)


def test_every_stored_policy_is_listed():
    assert {path.name for path in FIXTURES.glob("*.[nz][pi][zp]")} == set(FILES)


@pytest.mark.parametrize(
    ("spec", "kind"),
    # Only an observation shows which kind of problem an SB3 model is for.
    [(s, k) for s in sorted(SPECS) for k in PROBLEMS if k in SPECS[s] or not s.endswith(".zip")],
    ids=lambda value: Path(value).name,
)
def test_all_entry_points_take_the_same_agents(spec, kind):
    pytest.importorskip("minari")
    from techsched_gym.benchmark.recording import recorded_policy

    if spec.endswith(".zip"):
        pytest.importorskip("stable_baselines3")
    env_id, options = PROBLEMS[kind]
    options = options | (TRAINED_SIZES.get(Path(spec).name, {}) if kind in SPECS[spec] else {})
    env = gym.make(env_id, action_mode="counts", **options)
    sizes = {"reset_seeds": [[3]], "seed": 0, "bound_iterations": None}
    compared = partial(compare, [spec], env_id, **sizes, **options)
    policies = [partial(make_policy, spec, env), partial(recorded_policy, spec, env)]
    studied = [partial(make_study, "leaderboard", agents=(spec,))] if kind == SCHEDULING else []
    if kind not in SPECS[spec]:
        messages = set()
        for call in [compared, *policies, *studied]:
            with pytest.raises(ValueError, match=Path(spec).name) as refusal:
                call()
            messages.add(str(refusal.value))
        assert len(messages) == 1
        if SPECS[spec]:
            assert env_id in assign(spec, CORE).left_out
        return
    cost = compared().score(spec).cost
    for make in policies:
        policy, _ = make(), env.reset(seed=3)
        earned = sum(env.step(policy())[1] for _ in range(options["horizon"]))
        assert -earned == pytest.approx(cost)
    assert env_id in assign(spec, CORE).policies
    assert all(study().agents == (spec,) for study in studied)
    assert make_agent(spec).returns in ("plan", "preference")


def test_make_agent_gives_a_files_agent_and_trains_a_variant_as_a_comparison_does():
    shared = FIXTURES / "cell-policy-1.npz"
    assert make_agent(shared).details["format"] == "techsched-cell-policy"
    assert isinstance(make_agent(shared, effort=5), MyopicRouter)
    problem = gym.make("TechSched-v0", workforce=0, horizon=3).unwrapped.problem
    by_hand = make_agent("adp").train(problem, 2, basis="cell", centred=True, exploration=0.1)
    assert np.array_equal(make_agent("adp-explore").train(problem, 2).slopes, by_hand.slopes)
    with pytest.raises(ValueError, match="unknown agent 'best'"):
        make_agent("best")


def test_only_a_comparison_tells_the_planner_what_is_hidden():
    env = gym.make("TechSchedHidden-v0", horizon=2)
    env.reset(seed=0)
    with pytest.raises(ValueError, match="sees what the environment hides"):
        make_policy("planner-told", env)()


def test_a_function_is_a_policy_that_is_reset_with_each_episode():
    class Counting:
        def reset(self):
            self.days = 0

        def __call__(self, observation):
            self.days += 1
            return self.days, observation

    env = gym.make("TechSched-v0")
    policy = make_policy(Counting(), env)
    for _ in range(2):
        env.reset(seed=0)
        assert [policy("first"), policy("second")] == [(1, "first"), (2, "second")]


def test_a_routers_subclass_is_asked_for_its_bias_unless_it_plans_in_its_own_way():
    class Priced(PricedRouter):
        bias = -0.2  # A user's own attribute.

        def prices(self, state):
            return self.bias * state.service_time * np.arange(5) / 5

    class Logged(Priced):
        def act(self, state):
            return super().act(state)

    class Fixed(Priced):
        def act(self, state):
            return np.zeros(state.max_customers, int)

    class Mistaken(MyopicRouter):
        def believed_times(self, state):
            return 2 * state.service_time

    env = gym.make("TechRoute-v0", action_mode="price", **PROBLEMS[ROUTING][1])
    env.reset(seed=0)
    time = env.unwrapped.state.service_time
    expected = -0.2 * time * np.arange(5) / 5 / (3 * time.mean(axis=0))
    for router in (Priced, Logged):
        assert make_policy(router(5), env)() == pytest.approx(expected, abs=1e-6)
    for router in (Fixed, Mistaken):
        with pytest.raises(ValueError, match='action_mode="assignment"'):
            make_policy(router(5), env)()


TOY = '''
import numpy as np
from techsched_gym.files.arrays import load_arrays, save_arrays

class Toy:
    def __init__(self, path=None, solver="auto"):
        self.weight = load_arrays(path, "toy")[0]["weight"] if path else 0
    def reset(self, state): pass
    def act(self, state):  # Whole numbers, which would be taken for a plan.
        return self.weight * np.eye(*state.experience.shape, dtype=int)

def train(out: str = "toy.npz"):
    """Train the toy."""
    save_arrays(out, "toy", 1, {"weight": 1})
'''
WITH_TOY = """
from techsched_gym.agents.registry import ENTRIES, Entry
ENTRIES.append(
    Entry("toy", "my_toy:Toy", returns="preference", formats={"toy": 1}, trainers=("my_toy",))
)
from techsched_gym.cli import app
import sys
assert "numba" not in sys.modules
app(["train", "my-toy"], standalone_mode=False)
app("benchmark --agent toy toy.npz --horizon 2 --workforces 1 --bound none --json".split())
"""


def test_a_trained_agent_needs_one_entry(tmp_path):
    (tmp_path / "my_toy.py").write_text(TOY)
    run = subprocess.run([sys.executable, "-c", WITH_TOY], cwd=tmp_path, capture_output=True)
    assert run.returncode == 0, run.stderr
    myopic, untrained, trained = json.loads(run.stdout)["agents"]
    assert untrained["cost"] == myopic["cost"] != trained["cost"]
    assert trained["repaired_days"] == 0
