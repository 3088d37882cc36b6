"""The native vector environment of `TechRoute-v0`."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack, cast

from gymnasium.vector import AutoresetMode

from techsched_gym.envs.base_vector import DailyVectorEnv
from techsched_gym.envs.inputs import RoutingEffects, Table
from techsched_gym.envs.routing import TechRouteEnv
from techsched_gym.envs.specs import Setting
from techsched_gym.files.routing import Instances
from techsched_gym.keywords import show_keywords
from techsched_gym.model import memory
from techsched_gym.model.demand import DemandFunction
from techsched_gym.model.routing_problem import RoutingProblem
from techsched_gym.model.workforce import DeJongWorkforce
from techsched_gym.simulation.threads import available_cores


class RoutingArguments(RoutingEffects, total=False):
    """The keyword arguments of `TechRouteEnv`, which describes each."""

    num_technicians: int
    num_task_types: int
    horizon: int | None
    workforce: "DeJongWorkforce | Table | None"
    instances: Instances | None
    demand: DemandFunction | None
    rounded: bool
    customers: Sequence[int]
    action_mode: str
    observation_mode: str
    interface: str
    objective: str
    return_to_depot: bool
    effort: int | str
    solver: str
    table_options: Mapping[str, object] | None
    render_mode: str | None


class TechRouteVectorEnv(DailyVectorEnv):
    """Many routing environments, with the same results as `SyncVectorEnv`, searched in threads.

    Args:
        num_envs: The number of environments.
        num_threads: The number of days that are routed at once. The default is the number of cores.
            With `solver="pulp"` there is always one thread.
        autoreset_mode: Gymnasium's `AutoresetMode`, or its value, such as `"SameStep"`.
        max_episode_steps: Truncates episodes after this many days.
        **arguments: The keyword arguments of `TechRouteEnv`, which describes them.

    Attributes:
        workforce: A tuple over the environments. A value that is set holds for all of them, from
            their next reset.

    Raises:
        ValueError: If an argument is out of range, or the batch would not fit in memory.

    Examples:
        >>> import gymnasium as gym
        >>> import techsched_gym
        >>> envs = gym.make_vec("TechRoute-v0", num_envs=4, customers=(10, 10), effort="quick")
        >>> observations, info = envs.reset(seed=0)
        >>> observations, rewards, _, _, info = envs.step(envs.action_space.sample())
        >>> bool((rewards == -info["makespan"]).all())
        True
    """

    workforce = Setting[tuple[DeJongWorkforce, ...]]()

    @show_keywords(TechRouteEnv)
    @memory.naming_sizes("num_envs or customers")
    def __init__(
        self,
        num_envs: int = 1,
        *,
        num_threads: int | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        **arguments: Unpack[RoutingArguments],
    ) -> None:
        single = TechRouteEnv(**arguments)
        num_threads = 1 if single.method == "pulp" else num_threads
        super().__init__(single, num_envs, num_threads, autoreset_mode, max_episode_steps)

    @staticmethod
    def _default_threads(single: Any, num_envs: int) -> int:
        return 1 if single.method == "pulp" else available_cores()

    @property
    def problem(self) -> RoutingProblem:
        """What the first environment's episodes are drawn from. It is not for policies."""
        return cast(RoutingProblem, self._members[0].problem)
