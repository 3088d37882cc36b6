"""Paired evaluation: every agent is run on the same workforces and the same demand."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Unpack

import numpy as np

from techsched_gym.agents.registry import current_name
from techsched_gym.agents.specs import AgentMaker, Spec, default_agents, problem_kind
from techsched_gym.benchmark.comparison import BASELINE, Comparison
from techsched_gym.benchmark.pieces import Work
from techsched_gym.benchmark.rollout import Trace
from techsched_gym.benchmark.runner import Episodes, Runner, problem_of
from techsched_gym.benchmark.settings import describe, describe_env
from techsched_gym.benchmark.stepwise_rollout import Wrap
from techsched_gym.envs.base import AnyProblem
from techsched_gym.envs.inputs import ProblemArguments
from techsched_gym.envs.registered import find_env, import_users_module, loading
from techsched_gym.envs.routing import TechRouteEnv
from techsched_gym.envs.specs import qualified_name
from techsched_gym.files.routing import Instances
from techsched_gym.ids import ENV_IDS, SCHEDULING_IDS
from techsched_gym.keywords import show_keywords
from techsched_gym.model import checks, defaults, memory
from techsched_gym.model.demand import ReplayedDemand
from techsched_gym.model.effects import Effects
from techsched_gym.model.problem import Episode, Problem
from techsched_gym.simulation.threads import available_cores
from techsched_gym.solvers.bounds.bound import MAX_ITERATIONS, hindsight_bound

Agents = Sequence[Spec] | Mapping[str, Spec]
Progress = Callable[[int, int], object]  # It is called with the steps done and their total.
AUTO, MAX_WORKERS = "auto", 1024
# Fewer days than this are run before another process has started. A routing day counts for more.
LONG_WORK, ROUTING_DAY = 10_000, 50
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
    decisions: bool = False,
    wrapper: Wrap | str | None = None,
    workers: int | str | None = None,
    cluster: str | None = None,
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
        decisions: Whether to keep who did what on each day, for `Comparison.decisions`.
        wrapper: A function or class that wraps the environment, or its `"module:name"`. Policies
            that are functions or SB3 models act through it, in any number of steps for a day. Its
            reward is not counted. A model with a `Discrete` action gets `OneTaskAtATime` anyway.
        workers: The number of processes, this one among them. Each workforce, or each part of a
            single workforce's episodes, then gets a new copy of the agent, so the results are the
            same for any number. `"auto"` uses all cores if the work is long and has no code of
            your own. With None, the agents themselves run here.
        cluster: The address of a Dask scheduler, whose workers are used instead.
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
        OSError: If a worker dies, or the cluster cannot be reached.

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
    workers = checked_workers(workers)
    runner = Runner(registered, env_kwargs, loaded_wrapper(wrapper), decisions)
    problem, is_fixed = runner.problem, runner.problem.workforce is not None
    if reset_seeds is not None:
        reset_seeds = _checked_seeds(reset_seeds, workforces, episodes)
        workforces, episodes = len(reset_seeds), len(reset_seeds[0])
    workforces, episodes = _sample_sizes(runner, workforces, episodes)
    named = _labelled(default_agents(problem, adp_iterations) if agents is None else agents)
    if against is not None and against not in named:
        against = current_name(against)
        named.setdefault(against, against)
    _check_memory(problem, len(named), workforces * episodes, decisions)
    makers = {
        name: AgentMaker(spec, problem_kind(problem), {}, runner.search, adp_iterations, seed)
        for name, spec in named.items()
    }
    left_out = _left_out(makers, runner, needed=(BASELINE, against))
    makers = {name: maker for name, maker in makers.items() if name not in left_out}
    seeds = [
        reset_seeds[i][:episodes] if reset_seeds else episode_seeds(seed, i, episodes)
        for i in range(workforces)
    ]
    parts = [Episodes(None if is_fixed else seed + i, tuple(one)) for i, one in enumerate(seeds)]
    done, total = 0, workforces * episodes * len(makers)

    def advance(finished: int) -> None:
        nonlocal done
        done += finished
        progress(done, total)

    bound = None if bound_iterations is None else (episode_bound, bound_iterations)
    work = Work(runner, makers, bound)
    if workers == AUTO:
        workers = None if wrapper else _useful_workers(work, total)
    if workers or cluster:
        outcome = work.run_on_workers(parts, advance, int(workers or 1), cluster)
    else:
        outcome = work.run_here(parts, advance)
    bound_left_out = outcome.bound_left_out
    if bound and outcome.changed_cost:
        bound_left_out = "it cannot follow wrappers that change the reward or the last day"
    if bound_left_out:
        warnings.warn(f"the lower bound is left out: {bound_left_out}", stacklevel=2)
    joined = {name: Trace.join(outcome.traces[name]) for name in makers}
    if not (own_cost := any(trace.has_wrapper_cost for trace in joined.values())):
        joined = {name: replace(trace, wrapper_cost=None) for name, trace in joined.items()}
    runner.choose_episodes(parts[-1].workforce, ())
    workforce = runner.problem.workforce
    return Comparison(
        env_id=registered.spec.id,
        measure="makespan" if registered.has_routes else "service_time",
        traces=joined,
        workforces=workforces,
        seed=seed,
        bounds=np.array(outcome.bounds) if outcome.bounds and not bound_left_out else None,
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
            "wrapper": describe(wrapper),
            "bound_iterations": describe(bound_iterations),
            "adp_iterations": describe(adp_iterations),
        },
        workforce_seeds=None if is_fixed else [seed + i for i in range(workforces)],
        episode_seeds=seeds,
    )


def checked_workers(workers: int | str | None) -> int | str | None:
    """Returns the argument `workers`, after checking it."""
    return (
        workers if workers in (None, AUTO) else checks.integer("workers", workers, 1, MAX_WORKERS)
    )


def loaded_wrapper(wrapper: Wrap | str | None) -> Wrap | None:
    """Returns the argument `wrapper` as a function, or None."""
    if isinstance(wrapper, str):
        module, _, name = wrapper.rpartition(":")
        with loading(f"the wrapper {wrapper}"):
            return getattr(import_users_module(module or "techsched_gym.envs.sequential"), name)
    if not (wrapper is None or callable(wrapper)):
        raise ValueError(f"wrapper must be a class, a function or module:name, got {wrapper!r:.40}")
    return wrapper


def _useful_workers(work: Work, episodes: int) -> int | None:
    """Returns the number of cores, unless they would save no time or might change a result."""
    registered = work.runner.registered
    is_ours = registered.spec.id in ENV_IDS and not any(m.is_users for m in work.makers.values())
    days = episodes * work.runner.problem.horizon * (ROUTING_DAY if registered.has_routes else 1)
    return available_cores() if is_ours and days >= LONG_WORK else None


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


def _check_memory(problem: AnyProblem, agents: int, episodes: int, decisions: bool) -> None:
    """Refuses a comparison whose results would not fit. Joining traces copies them."""
    (K, R), T = problem.shape, problem.horizon
    if isinstance(problem, Problem):
        checks.size("episodes times days", episodes * T)
        kept, sizes = 6 * T + R, _SIZES  # A trace has six numbers a day, and one a type.
        kept += decisions * T * K * (R + 1)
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
