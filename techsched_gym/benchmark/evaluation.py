"""Paired evaluation: every agent is run on the same workforces and the same demand."""

import os
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Unpack

import numpy as np

from techsched_gym.agents.registry import current_name
from techsched_gym.agents.specs import AgentMaker, Spec, default_agents, problem_kind
from techsched_gym.benchmark.comparison import BASELINE, Comparison
from techsched_gym.benchmark.rollout import Trace
from techsched_gym.benchmark.runner import Runner, problem_of
from techsched_gym.benchmark.settings import describe, describe_env
from techsched_gym.envs.base import AnyProblem
from techsched_gym.envs.inputs import ProblemArguments
from techsched_gym.envs.registered import find_env
from techsched_gym.envs.routing import TechRouteEnv
from techsched_gym.envs.specs import qualified_name
from techsched_gym.files.routing import Instances
from techsched_gym.ids import SCHEDULING_IDS
from techsched_gym.keywords import show_keywords
from techsched_gym.model import checks, defaults, memory
from techsched_gym.model.demand import ReplayedDemand
from techsched_gym.model.effects import Effects
from techsched_gym.model.problem import Episode, Problem
from techsched_gym.solvers.bounds.bound import MAX_ITERATIONS, hindsight_bound

Agents = Sequence[Spec] | Mapping[str, Spec]
Progress = Callable[[int, int], object]  # It is called with the steps done and their total.
_SIZES = "workforces, episodes, horizon or the number of agents"


class EnvArguments(ProblemArguments, total=False):
    """The environment's keywords in `compare`. `TechSchedEnv` and `TechRouteEnv` describe each."""

    solver: str
    action_mode: str
    observation_mode: str
    # The rest are for routing only.
    instances: Instances | None
    rounded: bool
    customers: Sequence[int]
    objective: str
    return_to_depot: bool
    effort: int | str


def episode_seeds(seed: int, workforce: int, episodes: int) -> list[int]:
    """Returns the reset seeds of one workforce's episodes. Asking for more keeps the first ones."""
    return np.random.SeedSequence([seed, workforce]).generate_state(episodes, np.uint64).tolist()


def make_problem(env_id: str, **env_kwargs: object) -> Problem:
    """Returns the scheduling problem of `gym.make(env_id, **env_kwargs)`."""
    env_id, env_kwargs = find_env(env_id).as_package_id(env_kwargs)
    checks.option("scheduling environment", env_id, SCHEDULING_IDS)
    return problem_of(find_env(env_id).spec.kwargs | env_kwargs)


@show_keywords(TechRouteEnv, Problem, Effects)
@memory.naming_sizes(_SIZES)
def compare(
    agents: Agents | None = None,
    env_id: str = defaults.ENV_ID,
    *,
    workforces: int | None = None,
    episodes: int | None = None,
    seed: int = defaults.TEST_SEED,
    bound_iterations: int | None = defaults.QUICK_BOUND_ITERATIONS,
    adp_iterations: int = defaults.ADP_ITERATIONS,
    against: str | None = None,
    reset_seeds: Sequence[Sequence[int]] | None = None,
    progress: Progress = lambda done, total: None,
    **env_kwargs: Unpack[EnvArguments],
) -> Comparison:
    """Runs the agents and the myopic policy on the same episodes, and returns their results.

    Args:
        agents: A list of specs, or a mapping from labels to specs. A spec is the name of one of
            the package's agents, the path of an `.npz` or `.zip` policy, an agent object, a
            function from observation to action, or `"module:name"` for one of those two or its
            factory. The default is the package's agents that suit the problem. The myopic policy
            is always added, as the baseline. An agent that cannot follow a workforce's own curve
            is left out with a warning, and `left_out` says why.
        env_id: One of the package's ids, or any that is registered on its environments, also as
            `"module:Id"`. Its arguments and wrappers apply, and the cost is minus its reward.
        workforces: The number of workforces to draw, with seeds from `seed` on. The default is
            12. It must be 1 for routing, or if the id or `workforce` fixes the workforce.
        episodes: The number of episodes for each workforce. The default is 2 if there are
            several workforces, 10 if there is one, and 3 for routing. Replayed demand
            without random effects is run once.
        seed: The seed of the workforces, the demand and the ADPs' training.
        bound_iterations: The `iterations` of `lower_bound`, or None for no bound. If the bound
            cannot be computed, it is left out with a warning, and `bound_left_out` says why.
        adp_iterations: The training runs of the thesis's ADP for each workforce. They use other
            demand than the episodes that are scored.
        against: The label or spec of an agent, which is added if need be. `as_json` then gives
            each agent's paired lead over it.
        reset_seeds: For each workforce, the reset seeds of its episodes, in place of those that
            `seed` gives. They take the place of `workforces` and `episodes` too.
        progress: A function to call with the number of steps done and their total.
        **env_kwargs: The environment's arguments, which `TechSchedEnv` and `TechRouteEnv`
            describe. The signature shows the defaults of `TechSched-v0`; other ids change some.
            The sizes are `num_technicians`, `num_task_types`, `tasks_per_day` and `horizon`. The
            team is set by `workforce`, `capacity`, `learning_scale`, `events` and `variant`, and
            its work by `demand` and `demand_defaults`; `table_options` says how files are read.
            The effects are `forgetting`, `transfer`, `peer_learning`, `absence`, `absence_days`,
            `turnover`, `overtime`, `overtime_penalty`, `noise`, `hidden`, `due_days`,
            `waiting_cost`, `course_gain` and `fatigue`. Routing's days are set by `instances`,
            `rounded`, `customers`, `objective` and `return_to_depot`. Named agents plan with
            `solver` and `effort`. `interface` chooses the observed fields, and `action_mode` and
            `observation_mode` are for agents that are functions.

    Returns:
        A `Comparison`, whose `score` method gives each agent's saving with its 95% interval.

    Raises:
        ValueError: If an argument is out of range, a file cannot be read, an agent is unknown or
            fails, or the results would not fit in memory.

    Examples:
        >>> from techsched_gym.benchmark import compare
        >>> result = compare(["random"], workforces=3, horizon=5, bound_iterations=None)
        >>> [score.agent for score in result.scores()]
        ['myopic', 'random']
        >>> result.score("random").saving.mean < 0
        True
    """
    registered = find_env(env_id)
    seed = checks.integer("seed", seed, 0)
    if bound_iterations is not None:
        checks.integer("iterations", bound_iterations, 0, MAX_ITERATIONS)
    runner = Runner(registered, env_kwargs)
    problem, is_fixed = runner.problem, runner.problem.workforce is not None
    if reset_seeds is not None:
        reset_seeds = _checked_seeds(reset_seeds, workforces, episodes)
        workforces, episodes = len(reset_seeds), len(reset_seeds[0])
    workforces, episodes = _sample_sizes(runner, workforces, episodes)
    named = _labelled(default_agents(problem, adp_iterations) if agents is None else agents)
    if against is not None and against not in named:
        against = current_name(against)
        named.setdefault(against, against)
    _check_memory(problem, len(named), workforces * episodes)
    makers = {
        name: AgentMaker(spec, problem_kind(problem), {}, runner.search, adp_iterations, seed)
        for name, spec in named.items()
    }
    left_out = _left_out(makers, runner, needed=(BASELINE, against))
    traces: dict[str, list[Trace]] = {name: [] for name in named if name not in left_out}
    seeds = [
        reset_seeds[i][:episodes] if reset_seeds else episode_seeds(seed, i, episodes)
        for i in range(workforces)
    ]
    bounds: list[float] = []
    bound_left_out, done = None, 0

    def advance(finished: int) -> None:
        nonlocal done
        done += finished
        progress(done, workforces * episodes * len(traces))

    for i in range(workforces):
        runner.choose_episodes(None if is_fixed else seed + i, seeds[i])
        for name in traces:
            with naming_agent(name):
                shown = makers[name].shown(runner.problem)
                traces[name].append(runner.run(name, makers[name](shown), shown, advance))
        if bound_iterations is not None and bound_left_out is None:
            try:
                bounds += runner.bounds(bound_iterations, episode_bound)
            except Exception as error:  # The agents' scores do not depend on the bound.
                bounds, bound_left_out = [], _reason(error)
                warnings.warn(f"the lower bound is left out: {bound_left_out}", stacklevel=2)
    joined = {name: Trace.join(parts) for name, parts in traces.items()}
    if not (own_cost := any(trace.has_wrapper_cost for trace in joined.values())):
        joined = {name: replace(trace, wrapper_cost=None) for name, trace in joined.items()}
    workforce = runner.problem.workforce
    return Comparison(
        env_id=registered.spec.id,
        measure="makespan" if registered.has_routes else "service_time",
        traces=joined,
        workforces=workforces,
        seed=seed,
        bounds=np.array(bounds) if bounds else None,
        overtime_penalty=getattr(problem, "overtime_penalty", defaults.OVERTIME_PENALTY),
        saves_cost=own_cost or (not registered.has_routes and problem.effects != Effects()),
        task_types=workforce.task_types if workforce else (),
        bound_left_out=bound_left_out,
        left_out=left_out,
        against=against,
        settings={
            **describe_env(registered, env_kwargs),
            "agents": {
                name: spec if isinstance(spec, str) else qualified_name(spec)
                for name, spec in named.items()
            },
            "bound_iterations": describe(bound_iterations),
            "adp_iterations": describe(adp_iterations),
        },
        workforce_seeds=None if is_fixed else [seed + i for i in range(workforces)],
        episode_seeds=seeds,
    )


def _checked_seeds(
    seeds: Sequence[Sequence[int]], workforces: int | None, episodes: int | None
) -> list[list[int]]:
    """Returns the argument `reset_seeds` as lists of plain integers."""
    if workforces is not None or episodes is not None:
        raise ValueError("reset_seeds sets the numbers of workforces and episodes; leave those out")
    table = np.array(seeds, dtype=object)
    if table.ndim != 2 or not table.size:
        raise ValueError("reset_seeds must have an equally long list of seeds for each workforce")
    return [[checks.integer("a reset seed", seed, 0, 2**64 - 1) for seed in row] for row in table]


def _sample_sizes(runner: Runner, workforces: int | None, episodes: int | None) -> tuple[int, int]:
    """Returns the checked numbers of workforces and of episodes for each, or their defaults."""
    problem, is_fixed = runner.problem, runner.problem.workforce is not None
    if is_fixed and workforces not in (None, 1):
        raise ValueError("this environment has one fixed workforce, so workforces must be 1")
    workforces = (1 if is_fixed else defaults.WORKFORCES) if workforces is None else workforces
    workforces = checks.integer("workforces", workforces, 1, 100_000)
    if episodes is not None:
        episodes = checks.integer("episodes", episodes, 1, 1_000_000)
    if not isinstance(problem, Problem):
        return workforces, episodes or defaults.ROUTING_EPISODES
    is_replayed = isinstance(problem.demand, ReplayedDemand) and runner.registered.is_plain
    if is_replayed and not problem.has_chance_effects:
        return workforces, 1  # All episodes would be the same.
    default = defaults.EPISODES if workforces > 1 else defaults.FIXED_EPISODES
    return workforces, episodes or default


def _check_memory(problem: AnyProblem, agents: int, episodes: int) -> None:
    """Refuses a comparison whose results would not fit. Joining traces copies them."""
    (K, R), T = problem.shape, problem.horizon
    if isinstance(problem, Problem):
        checks.size("episodes times days", episodes * T)
        kept, sizes = 6 * T + R, _SIZES  # A trace has six numbers a day, and one a type.
    else:
        kept, sizes = T * K * R, "episodes, horizon or the number of agents"  # The task counts.
    memory.require("keeping the results", 16 * agents * episodes * kept, sizes)


def _left_out(
    makers: Mapping[str, AgentMaker], runner: Runner, needed: Sequence[str | None]
) -> dict[str, str]:
    """Warns of each agent that cannot follow the problem, and returns the reasons by label."""
    reasons = {}
    for name, maker in makers.items():
        if reason := maker.reason_to_leave_out(runner.problem, runner.registered.is_plain):
            if name in needed:
                raise ValueError(f"agents cannot be compared against {name}: {reason}")
            reasons[name] = reason
            warnings.warn(f"{name} is left out: {reason}", stacklevel=2)
    return reasons


def _reason(error: Exception) -> str:
    """Returns the words that say why the bound was left out."""
    if isinstance(error, MemoryError):
        return "there is not enough memory for it"
    return str(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"


def episode_bound(problem: Problem, episode: Episode, iterations: int) -> float:
    """Returns the lower bound on the cost of one of the problem's episodes."""
    return hindsight_bound(episode, problem.effects, problem.overtime_penalty, iterations)


def _labelled(agents: Agents) -> dict[str, Spec]:
    """Returns the agents by label, with the myopic policy first if it was not among them."""
    if isinstance(agents, str) or not isinstance(agents, Iterable):
        raise ValueError(f"agents must be a list or a mapping, such as [{agents!r}]")
    named: dict[str, Spec] = {}
    pairs = agents.items() if isinstance(agents, Mapping) else [(label_of(a), a) for a in agents]
    for label, given in pairs:
        spec = os.fspath(given) if isinstance(given, os.PathLike) else given
        if named.setdefault(label, spec) != spec:
            raise ValueError(f"two agents are called {label}; give a mapping from labels to agents")
    return named if BASELINE in named else {BASELINE: BASELINE, **named}


def label_of(spec: object) -> str:
    """Returns a name or a path as it is, and the name of a function or of an agent's class."""
    if isinstance(spec, str | os.PathLike):
        return os.fspath(spec)
    return getattr(spec, "__name__", type(spec).__name__)


@contextmanager
def naming_agent(name: str) -> Iterator[None]:
    """Turns any error into a `ValueError` that names the agent, which may be a user's own code."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"agent {name}: {error}") from error
    except Exception as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        cause = ". ".join([f"{type(error).__name__}: {error}", *getattr(error, "__notes__", ())])
        where = f"{frame.filename}:{frame.lineno}"
        raise ValueError(f"agent {name} failed at {where}: {cause}") from error
