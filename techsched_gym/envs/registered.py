"""Looks up an id that is built on our environments: one of the package's, or a user's own."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType

import gymnasium
from gymnasium.envs.registration import EnvSpec, load_env_creator

from techsched_gym.envs.base import DailyEnv
from techsched_gym.envs.routing import TechRouteEnv
from techsched_gym.envs.scheduling import TechSchedEnv
from techsched_gym.ids import ENV_IDS, ROUTING_ID
from techsched_gym.model.defaults import ENV_ID
from techsched_gym.model.demand import DemandModel

MODES = ("action_mode", "observation_mode", "render_mode")  # They do not change the problem.


@dataclass(frozen=True)
class RegisteredEnv:
    """An id that is built on our environments.

    Attributes:
        spec: What was registered.
        has_routes: Whether it is built on the routing environment.
        is_plain: Whether it is one of our two classes with some arguments, and nothing else. An id
            with wrappers, a step limit, a subclass or a function as its entry point is not plain.
    """

    spec: EnvSpec
    has_routes: bool
    is_plain: bool

    def demand_model(self) -> DemandModel | None:
        """Returns a scheduling id's demand model, or None if it has another kind of demand."""
        with gymnasium.make(self.spec) as env:
            demand = getattr(env.unwrapped, "demand", None)
        return demand if isinstance(demand, DemandModel) else None

    def as_package_id(self, arguments: Mapping[str, object]) -> tuple[str, dict[str, object]]:
        """Returns one of the package's ids, and arguments that give it the same problem.

        Raises:
            ValueError: If the id is not plain.
        """
        if self.spec.id in ENV_IDS:
            return self.spec.id, dict(arguments)
        if not self.is_plain:
            raise ValueError(
                f"{self.spec.id} has wrappers or code of its own, which this command would not "
                "follow; train on gym.make of it with any library, and score that with compare"
            )
        own = {name: value for name, value in self.spec.kwargs.items() if name not in MODES}
        return ROUTING_ID if self.has_routes else ENV_ID, {**own, **arguments}


def import_users_module(name: str) -> ModuleType:
    """Imports a module, which may be in the current folder."""
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    return import_module(name)


@contextmanager
def loading(what: str) -> Iterator[None]:
    """Turns any error into a `ValueError` that names `what`. A user's code can raise anything."""
    try:
        yield
    except Exception as error:
        raise ValueError(f"cannot load {what}: {type(error).__name__}: {error}") from error


def find_env(env_id: str) -> RegisteredEnv:
    """Returns what is registered as this id. For `module:Id`, the module is imported first.

    Raises:
        ValueError: If there is no such id, or it is not built on one of our environments.
    """
    module, _, name = str(env_id).rpartition(":")
    with loading(f"environment {env_id}"):
        if module:
            import_users_module(module)
        spec = gymnasium.registry.get(name)
        found = spec and _on_our_environment(spec)
    if not found:
        raise ValueError(
            f"unknown environment {env_id!r}; choose from {', '.join(map(repr, ENV_IDS))}, or an "
            "id that you have registered on TechSchedEnv or TechRouteEnv, as module:Id if that "
            "module has to be imported"
        )
    return found


def _on_our_environment(spec: EnvSpec) -> RegisteredEnv | None:
    creator: object = spec.entry_point
    creator = load_env_creator(creator) if isinstance(creator, str) else creator
    is_plain = creator in (TechSchedEnv, TechRouteEnv) and not spec.additional_wrappers
    if isinstance(creator, type) and not issubclass(creator, gymnasium.Wrapper):
        kind = creator
    else:  # Only calling it shows what it builds.
        with gymnasium.make(spec) as env:
            kind = type(env.unwrapped)
    if not issubclass(kind, DailyEnv):
        return None
    return RegisteredEnv(spec, kind.has_routes, is_plain and spec.max_episode_steps is None)
