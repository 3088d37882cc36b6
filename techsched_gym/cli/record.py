"""`techsched record`."""

from pathlib import Path
from statistics import fmean
from typing import Annotated

from typer import Argument, Option

from techsched_gym.console.options import AGENT_HELP, Env
from techsched_gym.console.output import progress_bar
from techsched_gym.console.signals import saving_on_stop, uninterrupted
from techsched_gym.extras import require
from techsched_gym.model import checks, defaults

_NOTHING_KEPT = "No episode was stored, so there is no data set from this run."


@saving_on_stop(lambda: _NOTHING_KEPT)
def record(
    dataset: Annotated[str, Argument(help="The data set's id, such as techsched/planner-v0.")],
    agent: Annotated[str, Option(help=AGENT_HELP)] = "planner",
    episodes: Annotated[int, Option(help="The number of episodes to record.")] = 100,
    seed: Annotated[int, Option(help="Episode i is reset with this seed plus i.")] = 0,
    action_mode: Annotated[
        str | None,
        Option(help="preference (the default) or counts; for routing, counts (default) or price."),
    ] = None,
    observation_mode: Annotated[str, Option(help="dict, cells or flat.")] = "dict",
    out: Annotated[
        Path | None, Option("--out", "-o", help="A folder to use instead of MINARI_DATASETS_PATH.")
    ] = None,
    env: Env = defaults.ENV_ID,
    **env_kwargs: object,
) -> dict[str, object]:
    """Record an agent's episodes as a local Minari data set."""
    require("record", "recording")
    from techsched_gym.benchmark.pieces import naming_agent
    from techsched_gym.benchmark.recording import make_recorded_env, play_episode, recorded_policy
    from techsched_gym.files.datasets import DatasetWriter

    checks.integer("episodes", episodes, 1, 1_000_000)
    checks.integer("seed", seed, 0, 2**62)
    made = make_recorded_env(env, action_mode, observation_mode, env_kwargs)
    writer = DatasetWriter(dataset, made, agent, out)
    policy, returns = recorded_policy(agent, made), []

    def what_is_kept() -> str:
        if not writer.episodes:
            return _NOTHING_KEPT
        kept = f"The data set {writer.folder} keeps {writer.episodes} of {episodes} episodes."
        if missing := episodes - writer.episodes:
            rest = f"--seed {seed + writer.episodes} --episodes {missing}"
            return f"{kept} To record the rest, use another id with {rest}."
        return kept

    try:
        with saving_on_stop(what_is_kept), progress_bar("Recording") as progress:
            for i in range(episodes):
                with naming_agent(agent):
                    episode = play_episode(made, policy, seed + i)
                with uninterrupted():
                    writer.add(episode)
                returns.append(sum(episode.rewards))
                progress(i + 1, episodes)
    except Exception as error:
        error.add_note(what_is_kept())
        raise
    return {
        "dataset": dataset,
        "folder": str(writer.folder),
        "episodes": writer.episodes,
        "steps": writer.steps,
        "mean_return": fmean(returns),
    }
