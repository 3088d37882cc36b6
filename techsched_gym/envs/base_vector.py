"""The base of the native vector environments, which step a whole batch in one simulator."""

import copy
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike

from techsched_gym.envs import spaces
from techsched_gym.envs.base import (
    NO_EPISODE,
    UNFINISHED,
    AnyProblem,
    DailyEnv,
    Observation,
    Options,
    fork_rng,
)
from techsched_gym.envs.specs import HasPortableSpec
from techsched_gym.model import checks, footprint, memory
from techsched_gym.model.checks import Bools, Floats, Ints
from techsched_gym.model.scaling import scaled
from techsched_gym.simulation.interface import Arrays, Info, Simulator
from techsched_gym.simulation.threads import share_among_threads

MAX_ENVS = 100_000
RESET_THREADS = 3  # About a third of a reset runs in Python, so more threads would only wait.
Seeds = int | Sequence[int | None] | None
_BATCH_ONLY = ("reset", "step", "render", "close")  # A member of the batch cannot do these alone.


class DailyVectorEnv(HasPortableSpec, VectorEnv[Observation, ArrayLike, np.ndarray]):
    """A batch of copies of the environment `single`, whose episodes are all in one simulator.

    The scheduling and routing vector environments add their arguments to this, and describe them.
    """

    def __init__(
        self,
        single: DailyEnv,
        num_envs: int,
        num_threads: int | None,
        autoreset_mode: AutoresetMode | str,
        max_episode_steps: int | None,
    ) -> None:
        self.num_envs = checks.integer("num_envs", num_envs, 1, MAX_ENVS)
        threads = self._default_threads(single, num_envs) if num_threads is None else num_threads
        self._threads = checks.integer("num_threads", threads, 1)
        single.simulator = single.simulator.resized(single.problem, num_envs, self._threads)
        self._hold(single, autoreset_mode, max_episode_steps)
        _ = self.observation_space, self.action_space  # If they do not fit, say so now.

    @classmethod
    def of_copies(cls, env: DailyEnv, copies: int, rng: np.random.Generator) -> Self:
        """Returns a batch of copies of today in one environment, each with a future of its own."""
        batch = cls.__new__(cls)
        batch.num_envs = checks.integer("copies", copies, 1, MAX_ENVS)
        batch._threads = cls._default_threads(env, batch.num_envs)
        rngs = rng.spawn(batch.num_envs)
        single = env.forked_in(batch._copy_simulator(env, rngs), 0, rng)
        single.render_mode = None
        batch._hold(single, AutoresetMode.NEXT_STEP, None)
        for member, own in zip(batch._members, rngs, strict=True):
            member.np_random, member.problem = own, single.simulator.problem_of(member.index)
        return batch

    def _copy_simulator(self, env: DailyEnv, rngs: Sequence[np.random.Generator]) -> Simulator[Any]:
        return env.simulator.fork([env.index] * len(rngs), rngs, self._threads)

    @staticmethod
    def _default_threads(single: DailyEnv, num_envs: int) -> int:
        """Returns as many threads as a batch of this size can keep busy."""
        raise NotImplementedError

    def _hold(
        self, single: DailyEnv, autoreset_mode: AutoresetMode | str, max_episode_steps: int | None
    ) -> None:
        """Becomes the batch of all episodes in the simulator of `single`."""
        self._simulator = single.simulator
        # Each member holds one environment's problem and generator, and answers `call`.
        self._members = [copy.copy(single) for _ in range(self.num_envs)]
        for i, member in enumerate(self._members):
            member.index = i

        self._time_limit = None
        if max_episode_steps is not None and max_episode_steps != -1:  # as gym.make takes it
            self._time_limit = checks.integer("max_episode_steps", max_episode_steps, 1)
        self._horizon = single.horizon
        self._last_day = min(single.horizon, self._time_limit or single.horizon)
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.render_mode = single.render_mode
        drawing = single.metadata if self.render_mode else {"render_modes": []}
        self.metadata = {**drawing, "autoreset_mode": self.autoreset_mode}
        self.single_observation_space = single.observation_space
        self.single_action_space = single.action_space
        self._counts_warning = spaces.CountsWarning(single.action_mode)
        self._just_reset = False
        self._unfinished = False  # True during a step or reset, and so after one that failed
        self.unscaled_final_observation: Arrays = {}

    @cached_property  # A fork seldom needs the spaces, and building them would take longer.
    def observation_space(self) -> spaces.Space:  # type: ignore[override]
        return batch_space(self.single_observation_space, self.num_envs)

    @cached_property
    def action_space(self) -> spaces.Space:  # type: ignore[override]
        return batch_space(self.single_action_space, self.num_envs)

    @memory.naming_sizes(footprint.BATCH_SIZES)
    def reset(
        self, *, seed: Seeds = None, options: Options | None = None
    ) -> tuple[Observation, Info]:
        """Starts an episode in every environment, or in some.

        Args:
            seed: A seed for each environment, or an int, which gives environment i `seed + i`.
            options: `"reset_mask"` picks the environments to reset. The others are the single
                environment's options, and hold for the episodes that begin here.

        Returns:
            The observations and the `info` of all environments.

        Raises:
            ValueError: If an option is unknown, or does not fit the batch.
        """
        spaces.check_reset_options(options, (*self._members[0].reset_options, "reset_mask"))
        changes = dict(options or {})
        chosen = checks.mask("reset_mask", changes.pop("reset_mask", None), (self.num_envs,))
        if self._unfinished and not chosen.all():
            raise ResetNeeded(f"{UNFINISHED} for all environments, without a reset_mask")
        if not self._members[0].episode_count and not chosen.all():
            raise ResetNeeded("the first reset must be of all environments, without a reset_mask")
        seeds, indices = self._each_seed(seed), np.flatnonzero(chosen).tolist()
        problems = _problems_with([self._members[i] for i in indices], changes)
        seeded = {i: seeding.np_random(seeds[i]) for i in indices if seeds[i] is not None}
        self._unfinished = True
        for i in seeded:
            self._members[i]._np_random, self._members[i]._np_random_seed = seeded[i]
        if indices:
            self._start_episodes(indices, problems)
        self._just_reset = True
        result = self._observe(), self._info(stepped=np.zeros_like(chosen), reset=chosen)
        self._unfinished = False
        return result

    def _start_episodes(self, indices: Sequence[int], problems: Sequence[AnyProblem]) -> None:
        """Resets these environments: in threads, unless a reset calls the user's own code."""

        def start(episode: tuple[int, AnyProblem]) -> None:
            member = self._members[episode[0]]
            self._simulator.reset(*episode, member.np_random)
            member.episode_count, member._costs = member.episode_count + 1, []

        episodes = list(zip(indices, problems, strict=True))
        start(episodes.pop(0))  # In a fork, the first reset finishes the draws of all copies.
        is_ours = not any(getattr(problem, "has_users_code", True) for problem in problems)
        share_among_threads(start, episodes, min(self._threads, RESET_THREADS) if is_ours else 1)

    @memory.naming_sizes(footprint.BATCH_SIZES)
    def step(self, actions: ArrayLike) -> tuple[Observation, Floats, Bools, Bools, Info]:
        """Plans and works one day in every environment, and resets as `autoreset_mode` says.

        Args:
            actions: A member of `action_space`.

        Returns:
            The observations, rewards, terminations, truncations and `info`, in Gymnasium's layout.

        Raises:
            ValueError: If the actions have the wrong shape or values.
            ResetNeeded: Before the first reset, after a last day if autoreset is disabled, or after
                a step or reset that an error or Ctrl-C stopped part way.
        """
        simulator, day, kind = self._simulator, self._days(), self._members[0].action_kind
        checked = simulator.checked(actions, kind)
        running = day < self._last_day
        if self.autoreset_mode is AutoresetMode.DISABLED and not running.all():
            raise ResetNeeded(f"environment {running.argmin()} is past its last day; call reset()")
        self._counts_warning.check(actions, first_day=self._just_reset)
        self._unfinished, self._just_reset = True, False

        simulator.step(checked, kind, np.flatnonzero(running))
        rewards = np.where(running, simulator.reward(), 0.0)
        if self.render_mode:  # Only the pictures need each environment's costs so far.
            for i in np.flatnonzero(running).tolist():
                self._members[i]._costs.append(-rewards[i])
        ended = running & (day == self._last_day)
        restarting, final = np.zeros_like(running), {}
        if self.autoreset_mode is AutoresetMode.NEXT_STEP:
            restarting = ~running
        elif self.autoreset_mode is AutoresetMode.SAME_STEP and ended.any():
            restarting, final = ended, self._final_info(ended)
        if indices := np.flatnonzero(restarting).tolist():
            self._start_episodes(indices, [self._members[i].problem for i in indices])
        info = self._info(stepped=~restarting, reset=restarting) | final
        terminated = ended & (self._last_day == self._horizon)
        truncated = ended & (self._last_day == self._time_limit)
        result = self._observe(), rewards, terminated, truncated, info
        self._unfinished = False
        return result

    def fork(self, seed: Seeds = None) -> Self:
        """Returns a batch of each environment's `fork`.

        Args:
            seed: A seed for each environment, or an int, which gives environment i `seed + i`.
        """
        self._days()
        twin, rngs = copy.copy(self), [fork_rng(one) for one in self._each_seed(seed)]
        twin.spec, twin.action_space = None, copy.deepcopy(self.action_space)
        twin.metadata = dict(self.metadata)
        twin._simulator = self._simulator.fork(range(self.num_envs), rngs)
        twin._members = [
            one.forked_in(twin._simulator, one.index, rngs[one.index]) for one in self._members
        ]
        twin.render_mode = twin._members[0].render_mode
        return twin

    def fork_member(self, i: int, seed: int | None, copies: int | None) -> Any:
        """Returns the `fork` of environment i alone."""
        self._days()
        return self._members[i].fork(seed, copies)

    def render(self) -> tuple[Any, ...]:
        """Returns what each environment's `render` does."""
        return tuple(member.render() for member in self._members)

    def close_extras(self, **kwargs: object) -> None:
        """Closes the windows, if there are any."""
        for member in self._members:
            member.close()

    @memory.naming_sizes(footprint.BATCH_SIZES)
    def call(self, name: str, *args: object, **kwargs: object) -> tuple[Any, ...]:
        """Returns each environment's attribute, or its result if it is a method.

        Args:
            name: The attribute, such as `"state"` or `"action_masks"`.
            args: The method's arguments.
            kwargs: Its keyword arguments.

        Raises:
            AttributeError: If there is no such attribute.
        """
        if name in _BATCH_ONLY or name not in dir(self._members[0]):
            raise AttributeError(f"the environments of a native batch have no {name!r}")
        found = [getattr(member, name) for member in self._members]
        return tuple(one(*args, **kwargs) if callable(one) else one for one in found)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """Returns each environment's attribute of this `name`, as `call` does."""
        return self.call(name)

    def set_attr(self, name: str, values: object) -> None:
        """Sets an argument in every environment, from its next reset on.

        Args:
            name: `"workforce"` or, for scheduling, `"demand"` or `"capacity"`.
            values: One value for all, or a list or tuple with a value for each.

        Raises:
            ValueError: If a value does not fit the batch. Nothing is then changed.
        """
        checks.option("attribute to set", name, self._members[0].reset_options)
        if not isinstance(values, list | tuple):
            return setattr(self, name, values)
        if len(values) != self.num_envs:
            raise ValueError(f"values must be one for each of {self.num_envs}, got {len(values)}")
        pairs = zip(self._members, values, strict=True)
        self._set_problems([_problems_with([member], {name: value})[0] for member, value in pairs])

    @property  # type: ignore[misc]
    def np_random(self) -> tuple[np.random.Generator, ...]:  # type: ignore[override]
        """Each environment's generator."""
        return self.get_attr("np_random")

    @property
    def np_random_seed(self) -> tuple[int, ...]:  # type: ignore[override]
        """Each environment's seed."""
        return self.get_attr("np_random_seed")

    def unscaled_observation(self) -> Arrays:
        """Returns today's dict observations, whatever the observation mode is."""
        if self._unfinished:
            raise ResetNeeded(UNFINISHED)
        return self._simulator.observe()

    def _setting(self, name: str) -> object:
        return self.get_attr(name)

    def _change(self, name: str, value: object) -> None:
        self._set_problems(_problems_with(self._members, {name: value}))

    def _set_problems(self, problems: Sequence[AnyProblem]) -> None:
        for member, problem in zip(self._members, problems, strict=True):
            member.problem = problem

    def _days(self) -> Ints:
        """Returns each environment's day, from 0, after checking that episodes can go on."""
        if self._unfinished:
            raise ResetNeeded(UNFINISHED)
        if not self._members[0].episode_count:
            raise ResetNeeded(NO_EPISODE)
        return self._simulator.staff.day

    def _each_seed(self, seed: Seeds) -> Sequence[int | None]:
        if seed is None or isinstance(seed, int | np.integer):
            return [None if seed is None else int(seed) + i for i in range(self.num_envs)]
        if len(seed) != self.num_envs:
            raise ValueError(f"seed must be an int or {self.num_envs} seeds, got {len(seed)}")
        return seed

    def _observe(self) -> Observation:
        if self.render_mode == "human":
            self.render()
        observation, mode = self._simulator.observe(), self._members[0].observation_mode
        if mode == "dict":
            return observation
        return scaled(observation, self._simulator.staff.qualified, self._horizon, mode)

    def _info(self, stepped: Bools, reset: Bools) -> Info:
        present = stepped | reset if self._members[0].has_reset_info else stepped
        return _masked(self._simulator.info(), present)

    def _final_info(self, ended: Bools) -> Info:
        """Returns the entries of `info` that keep the last step of episodes being reset."""
        self.unscaled_final_observation = self._simulator.observe()
        batch, observations = self._observe(), np.full(self.num_envs, None, object)
        for i in np.flatnonzero(ended).tolist():
            is_dict = isinstance(batch, dict)
            observations[i] = {name: batch[name][i] for name in batch} if is_dict else batch[i]
        return {
            "final_obs": observations,
            "_final_obs": ended.copy(),
            "final_info": _masked(self._simulator.info(), ended),
            "_final_info": ended.copy(),
        }


def _problems_with(members: Sequence[DailyEnv], changes: Mapping[str, object]) -> list[AnyProblem]:
    """Returns each member's problem with the changes. Members that share one go on sharing it."""
    distinct = {member.problem: member for member in members} if changes else {}
    changed = {usual: member.problem_with(changes) for usual, member in distinct.items()}
    for usual, problem in changed.items():
        if problem.horizon != usual.horizon:
            raise ValueError(
                f"demand must have the batch's {usual.horizon} days, got {problem.horizon}; "
                'for other lengths, pass vectorization_mode="sync" to make_vec'
            )
    return [changed.get(member.problem, member.problem) for member in members]


def _masked(info: Info, present: Bools) -> Info:
    """Returns Gymnasium's layout: zeros where an environment has no entry, and a mask per key."""
    if not present.all():
        if not present.any():
            return {}
        for values in info.values():
            values[~present] = 0
    return info | {f"_{key}": present.copy() for key in info}
