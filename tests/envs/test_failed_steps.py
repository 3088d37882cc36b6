"""After an error or Ctrl-C, a step has happened or has not, or the environment asks for a reset."""

import copy
import signal
import sys
import threading
from contextlib import suppress
from itertools import count

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode

from techsched_gym import Workforce, sample_workforce
from techsched_gym.ids import ENV_IDS, SCHEDULING_IDS
from techsched_gym.simulation.actions import ActionKind
from techsched_gym.simulation.threads import map_in_threads
from techsched_gym.solvers.jit import QuickStart

HORIZON = 3


@pytest.fixture(autouse=True)
def compiled_and_interruptible(monkeypatch):
    monkeypatch.setattr(QuickStart, "enabled", False)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, handler) is signal.default_int_handler


def make(env_id, mode=None, **options):
    small = {"effort": 1, "customers": (4, 4)} if "Route" in env_id else {"tasks_per_day": 5}
    options |= small | {"horizon": HORIZON, "num_technicians": 3}
    if mode is None:
        return gym.make(env_id, **options).unwrapped
    return gym.make_vec(env_id, 2, autoreset_mode=mode, num_threads=2, **options)


def days(env):
    return (env.simulator if isinstance(env, gym.Env) else env._simulator).staff.day


def press_ctrl_c(line, call):
    """Sends SIGINT before that many lines of the package have run. Returns how many did."""
    lines = count()

    def trace(frame, event, _):
        if not frame.f_globals.get("__name__", "").startswith("techsched_gym"):
            return None
        if event == "line" and next(lines) == line:
            signal.raise_signal(signal.SIGINT)
        return trace

    usual = sys.gettrace()
    sys.settrace(trace)
    try:
        call()
    finally:
        sys.settrace(usual)
    return next(lines)


def the_rest(env, action):
    """What each step up to the horizon returns, or the request for a reset that ends them."""
    steps = []
    with suppress(ResetNeeded):
        for _ in range(HORIZON):
            steps.append(env.step(action))
    return steps


@pytest.mark.parametrize("mode", [None, *AutoresetMode])
@pytest.mark.parametrize("env_id", ENV_IDS)
def test_ctrl_c_at_a_random_moment_leaves_a_whole_step_or_none_or_asks_for_a_reset(env_id, mode):
    env, rng = make(env_id, mode, turnover=0.3), np.random.default_rng(0)
    action, refused = np.zeros(env.action_space.shape), 0
    env.reset(seed=0)
    from_the_start = the_rest(env, action)
    for day in [0, HORIZON - 1, HORIZON - 1, None] * 3:  # None interrupts a reset.
        env.reset(seed=0)
        for _ in range(day or 0):
            env.step(action)

        def change(env, day=day):
            return env.reset(seed=1) if day is None else env.step(action)

        before, after = copy.deepcopy(env), copy.deepcopy(env)
        lines = press_ctrl_c(None, lambda after=after: change(after))
        with suppress(KeyboardInterrupt):  # Threads share the work differently each time.
            press_ctrl_c(rng.integers(lines), lambda: change(env))
        rest = the_rest(env, action)
        whole = [the_rest(one, action) for one in (before, after)]
        assert days(env).max() <= HORIZON
        if not rest and all(whole):
            refused += 1
            with pytest.raises(ResetNeeded, match="part way"):
                env.fork()
        elif rest and day is not None:
            assert any(data_equivalence(rest, steps, exact=True) for steps in whole)
        elif rest:  # A reset may have seeded the later episodes, and done nothing else.
            assert any(data_equivalence(rest[-1], steps[-1], exact=True) for steps in whole)
        env.reset(seed=0)
        assert data_equivalence(the_rest(env, action), from_the_start, exact=True)
    assert refused


class Failing(Workforce):
    """A curve that turns negative once anyone has done a task."""

    def service_time(self, experience=None):
        experience = self.experience if experience is None else experience
        return np.where(experience > self.experience, -1.0, 1.0)


@pytest.mark.parametrize("env_id", ["TechSched-v0", "TechSchedBacklog-v0"])
@pytest.mark.parametrize("mode", [None, *AutoresetMode])
def test_a_step_that_fails_is_the_episodes_last(env_id, mode):
    env = make(env_id, mode, workforce=Failing(*sample_workforce(3, 3, seed=3).traits))
    env.reset(seed=0)
    action = np.zeros(env.action_space.shape)
    with pytest.raises(ValueError, match="service_time"):
        env.step(action)
    for call in (lambda: env.step(action), env.fork, lambda: env.state):
        with pytest.raises(ResetNeeded, match="part way"):
            call()
    if mode:
        with pytest.raises(ResetNeeded, match="without a reset_mask"):
            env.reset(options={"reset_mask": np.array([True, False])})
    assert (days(env) == 1).all()
    env.reset()
    assert env.state.day == 1


@pytest.mark.parametrize("mode", [None, AutoresetMode.SAME_STEP])
@pytest.mark.parametrize("env_id", ENV_IDS)
def test_a_refused_action_or_option_leaves_the_episode_as_it_was(env_id, mode):
    env = make(env_id, mode)
    env.reset(seed=0)
    twin, action = copy.deepcopy(env), np.zeros(env.action_space.shape)
    with pytest.raises(ValueError, match="action"):
        env.step(action + np.nan)
    with pytest.raises(ValueError, match="unknown reset option"):
        env.reset(options={"weather": "fine"})
    assert data_equivalence(env.step(action), twin.step(action), exact=True)


@pytest.mark.parametrize("env_id", ENV_IDS)
def test_the_simulator_steps_only_episodes_that_have_a_day_left(env_id):
    problem = (single := make(env_id)).problem
    simulator, kind = single.simulator.resized(problem, 2), ActionKind.SURCHARGE
    actions, first = np.zeros((2, *problem.shape)), np.array([0])
    simulator.reset(0, problem, np.random.default_rng(0))
    with pytest.raises(RuntimeError, match="episode 1 has not begun"):
        simulator.step(actions, kind)
    with pytest.raises(ValueError, match="only once"):
        simulator.step(actions, kind, np.array([0, 0]))
    for _ in range(HORIZON):
        simulator.step(actions, kind, first)
    with pytest.raises(RuntimeError, match="its last day, 3"):
        simulator.step(actions, kind, first)
    assert simulator.staff.day.tolist() == [HORIZON, HORIZON]


@pytest.mark.parametrize("env_id", SCHEDULING_IDS)
def test_the_simulator_runs_no_more_days_than_there_are(env_id):
    env = make(env_id)
    env.reset(seed=0)
    surcharges = np.zeros((HORIZON + 1, *env.problem.shape))
    with pytest.raises(RuntimeError, match="its last day, 3"):
        env.simulator.run(0, surcharges)
    assert env.simulator.run(0, surcharges[:2])[1].min() > 0
    with pytest.raises(RuntimeError, match="first morning"):
        env.simulator.run(0, surcharges[:1])
    assert days(env) == [2]


def test_the_simulator_goes_on_after_a_failure_only_with_episodes_that_are_reset():
    problem = make("TechSched-v0", workforce=Failing(*sample_workforce(3, 5, 3).traits)).problem
    sound, rng = make("TechSched-v0"), np.random.default_rng(0)
    simulator, actions = sound.simulator.resized(problem, 2), np.zeros((2, 3, 5))
    for i in range(2):
        simulator.reset(i, problem, rng)
    with pytest.raises(ValueError, match="service_time"):
        simulator.step(actions, ActionKind.SURCHARGE)
    simulator.reset(0, sound.problem, rng)
    simulator.step(actions, ActionKind.SURCHARGE, np.array([0]))
    with pytest.raises(RuntimeError, match="episode 1 did not finish"):
        simulator.step(actions, ActionKind.SURCHARGE)
    with pytest.raises(RuntimeError, match="episode 1 did not finish"):
        simulator.fork([1], [rng])


def test_no_thread_works_on_after_ctrl_c_even_if_it_is_pressed_again():
    stopping, ended = threading.Event(), []

    def work(item):
        if item == "main":
            raise KeyboardInterrupt
        stopping.wait()
        signal.raise_signal(signal.SIGINT)
        threading.Event().wait(0.2)
        ended.append(item)

    def press_again():
        stopping.set()
        signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        map_in_threads(work, ["main", "other"], press_again)
    assert ended == ["other"]
