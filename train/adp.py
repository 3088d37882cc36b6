"""Trains an ADP policy. Run it as `techsched train adp` or `python train/adp.py`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from techsched_gym.console.commands import run_script
from techsched_gym.console.options import Env
from techsched_gym.console.output import note, progress_bar
from techsched_gym.console.signals import saving_on_stop, uninterrupted
from techsched_gym.files.outputs import keeping_earlier, locked
from techsched_gym.model import checks
from techsched_gym.model.defaults import ADP_ITERATIONS
from techsched_gym.train.scripts import (
    RESUME,
    Changes,
    PolicyFile,
    changed_labels,
    changed_settings,
    check_policy_file,
    score_policy,
    stoppable_training,
)

_VARIANTS = "adp (the thesis's), adp-zero, adp-centred, adp-cells, adp-explore or adp-settled."


@stoppable_training
def train(
    out: PolicyFile = Path("adp.npz"),
    iterations: Annotated[
        int | None,
        Option(help="The number of training episodes. Default: 1,000; for routing, 100."),
    ] = None,
    reading: Annotated[str, Option(help=f"The variant: {_VARIANTS}")] = "adp",
    seed: Annotated[int, Option(help="The seed of the training demand.")] = 0,
    env: Env = "TechSched-v0",
    changes: Changes = None,
    **env_kwargs: object,
) -> dict[str, object]:
    """Train the thesis's ADP policy for one --workforce (seed 0's by default), or for routing."""
    from techsched_gym.agents.frozen import route_adp
    from techsched_gym.agents.registry import ADP_VARIANTS
    from techsched_gym.agents.thesis.adp import AdpAgent
    from techsched_gym.agents.thesis.adp_training import AdpTraining
    from techsched_gym.benchmark.evaluation import make_problem
    from techsched_gym.envs.registered import find_env
    from techsched_gym.envs.routing import TechRouteEnv
    from techsched_gym.train.adp_checkpoint import Training, load_checkpoint, save_checkpoint

    registered = find_env(env)
    routes = registered.has_routes
    checks.option("reading", reading, ["adp"] if routes else ADP_VARIANTS)
    if iterations is None:
        iterations = route_adp.ITERATIONS if routes else ADP_ITERATIONS
    usual: dict[str, Any] = {"iterations": iterations}
    if not routes:
        usual |= (AdpTraining.__init__.__kwdefaults__ or {}) | ADP_VARIANTS[reading]
    recipe = changed_settings(usual, changes)
    iterations = checks.integer("iterations", recipe.pop("iterations"), 0)
    check_policy_file(out)
    name, default = ("effort", "quick") if routes else ("workforce", 0)
    is_set_by_id = registered.spec.kwargs.get(name) is not None
    arguments: dict[str, Any] = ({} if is_set_by_id else {name: default}) | env_kwargs
    settings = {"reading": reading, "iterations": iterations, "seed": seed, "env": env}
    settings |= changed_labels(usual, recipe) | {
        name: repr(value) for name, value in arguments.items()
    }
    training: Training
    agent: Any  # It is of the same kind as the training.
    if routes:
        made = TechRouteEnv(**arguments)
        training = route_adp.RouteAdpTraining(made.problem, seed, made.effort, made.method)
        agent = route_adp.RouteAdp(made.effort, made.method)
    else:
        solver = arguments.pop("solver", "auto")
        problem = make_problem(env, **arguments)
        training = AdpTraining(problem, seed, solver, **recipe)
        agent = AdpAgent(solver=solver)
    checkpoint = out.with_suffix(".checkpoint.npz")

    def save() -> str:
        save_checkpoint(training, checkpoint, settings)
        saved = f"iteration {training.iterations:,} of {iterations:,}"
        return f"The run is saved at {saved} in {checkpoint}. {RESUME}"

    with locked(out):
        if checkpoint.exists():
            load_checkpoint(training, checkpoint, settings)
        with saving_on_stop(save), progress_bar("Training") as bar:
            while training.iterations < iterations:
                episode: Any = training.forward_pass()
                with uninterrupted():
                    training.update(episode)
                bar(training.iterations, iterations)
            with keeping_earlier([out], note):
                agent.use_training(training).save(out, settings=settings)
        checkpoint.unlink(missing_ok=True)
    return score_policy("adp", agent, out, env, episodes=20 if routes else 100, **arguments)


if __name__ == "__main__":
    run_script(train)
