"""`techsched record`."""

import os
import shutil
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import gymnasium
import numpy as np
from typer import Argument, Option

from techsched_gym import __version__
from techsched_gym.console.options import Env
from techsched_gym.console.output import progress_bar
from techsched_gym.extras import require
from techsched_gym.ids import ENV_IDS, ROUTING_ID
from techsched_gym.model import checks, defaults

if TYPE_CHECKING:
    from minari import MinariDataset
    from minari.data_collector import EpisodeBuffer

    from techsched_gym.agents import Agent

_ROOT = "MINARI_DATASETS_PATH"
_AGENT = (
    "A shipped agent, module:factory, an .npz policy, or an SB3 .zip (a pickle: load only what you "
    "trust)."
)


def record(
    dataset: Annotated[str, Argument(help="The data set's id, such as techsched/planner-v0.")],
    agent: Annotated[str, Option(help=_AGENT)] = "planner",
    episodes: Annotated[int, Option(help="Episodes to record.")] = 100,
    seed: Annotated[int, Option(help="Episode i is reset with this seed plus i.")] = 0,
    action_mode: Annotated[
        str | None,
        Option(help="preference or counts. Default: the first; for routing, the second."),
    ] = None,
    observation_mode: Annotated[str, Option(help="dict, cells or flat.")] = "dict",
    out: Annotated[
        Path | None, Option("--out", "-o", help=f"Minari's folder, in place of {_ROOT}.")
    ] = None,
    env: Env = defaults.ENV_ID,
    **env_kwargs: Any,
) -> dict[str, Any]:
    """Record an agent's episodes as a local Minari data set."""
    require("record", "recording")
    from techsched_gym.agents import make_policy
    from techsched_gym.envs.inputs import load_inputs
    from techsched_gym.files.routing import read_instances

    checks.option("environment", env, ENV_IDS)
    checks.integer("episodes", episodes, 1, 1_000_000)
    checks.integer("seed", seed, 0, 2**62)
    arguments = load_inputs(env_kwargs)  # so that the data set needs no file beside it
    if "instances" in arguments:
        rounded = arguments.pop("rounded", False)
        arguments["instances"] = read_instances(arguments["instances"], rounded=rounded)
    action_mode = action_mode or ("assignment" if env == ROUTING_ID else "preference")
    made = gymnasium.make(
        env, action_mode=action_mode, observation_mode=observation_mode, **arguments
    )
    returns = []

    def played() -> Iterator["EpisodeBuffer"]:
        policy = make_policy(_agent(agent, env, made.unwrapped), made)
        with progress_bar("Recording") as progress:
            for i in range(episodes):
                episode = _play(made, policy, seed + i)
                returns.append(sum(episode.rewards))
                yield episode
                progress(i + 1, episodes)

    with _minari_folder(out):
        stored = _store(dataset, played(), made, agent)
    return {
        "dataset": dataset,
        "folder": str(Path(stored.storage.data_path).parent),
        "episodes": int(stored.total_episodes),
        "steps": int(stored.total_steps),
        "mean_return": float(np.mean(returns)),
    }


def _agent(spec: str, env_id: str, env: Any) -> "Agent[Any]":
    from techsched_gym.benchmark.contenders import TOLD, routing_agent, scheduling_agent

    if spec == TOLD:
        raise ValueError(f"{TOLD} sees what the environment hides, so it cannot be recorded")
    if env_id == ROUTING_ID:
        return routing_agent(spec, env.effort, env.method)
    return scheduling_agent(spec, env.solver)(env.problem)


def _play(env: gymnasium.Env[Any, Any], policy: Callable[[], Any], seed: int) -> "EpisodeBuffer":
    from minari.data_collector import EpisodeBuffer

    first_observation, first_info = env.reset(seed=seed)
    actions, steps, terminated = [], [], False
    while not terminated:
        actions.append(policy())
        steps.append(env.step(actions[-1]))
        terminated = steps[-1][2]
    observations, rewards, terminations, truncations, infos = map(list, zip(*steps, strict=True))
    # Minari wants an info for the reset too, with the same keys.
    first_info = first_info or {key: np.zeros_like(value) for key, value in infos[0].items()}
    return EpisodeBuffer(
        seed=seed,
        observations=_stacked([first_observation, *observations]),
        actions=_stacked(actions),
        rewards=rewards,
        terminations=terminations,
        truncations=truncations,
        infos=_stacked([first_info, *infos]),
    )


def _stacked(days: list[Any]) -> Any:
    if isinstance(days[0], dict):
        return {key: np.array([day[key] for day in days]) for key in days[0]}
    return np.array(days)


@contextmanager
def _minari_folder(folder: Path | None) -> Iterator[None]:
    """Minari is told where to write only through the environment."""
    before = os.environ.get(_ROOT)
    if folder is not None:
        os.environ[_ROOT] = str(folder.resolve())
    try:
        yield
    finally:
        os.environ.pop(_ROOT, None)
        if before is not None:
            os.environ[_ROOT] = before


def _store(
    dataset_id: str, episodes: Iterable["EpisodeBuffer"], env: gymnasium.Env[Any, Any], agent: str
) -> "MinariDataset":
    """Writes the episodes as they come, and leaves no data set behind if one fails."""
    import minari
    from minari.dataset.minari_dataset import DATASET_ID_RE
    from minari.storage import get_dataset_path

    if not (parts := DATASET_ID_RE.fullmatch(dataset_id)) or parts["version"] is None:
        raise ValueError(f"a data set's id is [namespace/]name-v0, got {dataset_id!r}")
    if os.path.lexists(folder := get_dataset_path(dataset_id)):
        raise ValueError(f"{folder} exists, and is never overwritten; choose another version")
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "`(author|author_email|code_permalink)` is set to")
            return minari.create_dataset_from_buffers(
                dataset_id,
                episodes,
                env=env,
                eval_env=env,
                algorithm_name=agent,
                description=f"Episodes of {agent}, recorded by techsched {__version__}.",
            )
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
