"""Runs a user's policies on every id of a suite."""

import warnings
from collections.abc import Callable, Mapping

from techsched_gym.benchmark.comparison import BASELINE
from techsched_gym.benchmark.evaluation import Progress, checked_workers, loaded_wrapper
from techsched_gym.benchmark.settings import describe
from techsched_gym.benchmark.stepwise_rollout import Wrap
from techsched_gym.benchmark.suite.costs import run_entry
from techsched_gym.benchmark.suite.definition import BOUND, REFERENCES, Entry, Suite, find_suite
from techsched_gym.benchmark.suite.method import Method
from techsched_gym.benchmark.suite.policies import Assignment, Policies, assign
from techsched_gym.benchmark.suite.references import agrees, load_references
from techsched_gym.benchmark.suite.result import SuiteResult
from techsched_gym.benchmark.suite.table import stale_warning


def run_suite(
    agents: Policies | None = None,
    suite: str = "core",
    *,
    against: Policies | None = None,
    label: str | None = None,
    observation_mode: str | None = None,
    action_mode: str | None = None,
    wrapper: Wrap | str | None = None,
    workers: int | str | None = None,
    cluster: str | None = None,
    progress: Progress = lambda done, total: None,
) -> SuiteResult:
    """Scores one method on a suite's fixed ids and seeds, beside the shipped agents' stored scores.

    An id on which a policy cannot run is left out with a warning, and the result says why. The
    myopic policy is run too, and there is a warning if it does not repeat its stored costs.

    Args:
        agents: A policy, in any form that `compare` takes, or a list of them with one for each
            training seed. A path may be a pattern, such as `"runs/seed*/policy.npz"`. They run on
            every id, unless their files were trained on different ids: then each runs on its own.
            To choose the policies of each id, give a mapping from ids to policies, or strings of
            the form `"ID=policy"` in the list. With None, the result has only the stored scores.
        suite: `"hard"` or `"core"` for the latest version of that suite, or as in `"core-v1"`.
        against: What the table and the JSON give paired leads over. The references `"myopic"`,
            `"lookahead"`, `"adp-network"`, `"imitation"`, `"planner"`, `"ppo"` and `"learned"` are
            stored, and for `"core"` also `"adp"`, `"adp-marginal"` and `"bound"`. Anything else is
            read like `agents`, and is run.
        label: The method's name in the table.
        observation_mode: What a policy that is a function sees. The default is `"dict"`.
        action_mode: What such a policy returns. The default is `"preference"`.
        wrapper: What such a policy or an SB3 model acts through, as for `compare`.
        workers: The number of processes, as for `compare`.
        cluster: The address of a Dask scheduler, whose workers are used instead.
        progress: A function to call with the number of episodes done and their total.

    Returns:
        A `SuiteResult`, which gives each id's saving and normalised score, their summaries, the
            table and a figure.

    Raises:
        ValueError: If the suite is unknown, a policy cannot be loaded or is given twice, or the
            agents run on none of the ids.
        OSError: If a worker dies, or the cluster cannot be reached.

    Examples:
        >>> from techsched_gym.benchmark import run_suite
        >>> result = run_suite({"TechSched-v0": "random"}, against="planner")
        >>> result.saving("TechSched-v0").high < 0
        True
        >>> result.left_out["TechRoute-v0"]
        'no policy was given for it'
    """
    chosen = find_suite(suite)
    references = _reference_methods(chosen)
    given = {"observation_mode": observation_mode, "action_mode": action_mode}
    given["wrapper"] = None if wrapper is None else str(describe(wrapper))
    modes = {name: mode for name, mode in given.items() if mode is not None}
    options: dict[str, object] = modes | {"wrapper": loaded_wrapper(wrapper), "cluster": cluster}
    options["workers"] = checked_workers(workers)
    if agents is None:
        if against is not None or label is not None or modes:
            raise ValueError("a lead, a label or a mode needs an agent to run; give one (--agent)")
        return SuiteResult(chosen, references)

    if isinstance(against, list | tuple) and len(against) == 1:
        (against,) = against
    other = references.get(against) if isinstance(against, str) else None
    own = assign(agents, chosen)
    rival = None if other or against is None else assign(against, chosen)
    total = sum(_episodes(e, one) for e in chosen.entries for one in (own, rival) if one)

    label = label or _default_label(own, "agent")
    agent = _run(label, own, chosen, options, lambda done: progress(done, total))
    if not agent.costs:
        reasons = "".join(f"\n  {env_id}: {reason}" for env_id, reason in agent.left_out.items())
        raise ValueError(f"{label} ran on none of the suite's ids:{reasons}")
    if rival:
        first = sum(_episodes(entry, own) for entry in chosen.entries)
        label = _default_label(rival, "other agent")
        other = _run(label, rival, chosen, options, lambda done: progress(first + done, total))
    stored = references[BASELINE].costs
    if stale := [i for i, fresh in agent.myopic.items() if not agrees(fresh, stored[i])]:
        warnings.warn(stale_warning(stale), stacklevel=2)
    return SuiteResult(chosen, references, agent, other, stale, modes)


def _reference_methods(suite: Suite) -> dict[str, Method]:
    """Returns the stored results by the references' names."""
    stored, methods = load_references(suite), {}
    myopic = {env_id: costs[BASELINE] for env_id, costs in stored.items()}
    for name in REFERENCES:
        costs = {i: stored[i][name] for i in suite.ids if name in stored.get(i, ())}
        left_out = {i: "it has no stored score there" for i in suite.ids if i not in costs}
        if costs:
            methods[name] = Method(name, costs, myopic, left_out, is_bound=name == BOUND)
    return methods


def _default_label(assignment: Assignment, fallback: str) -> str:
    """Returns the name of the only policy, or else the fallback."""
    names = {name for policies in assignment.policies.values() for name in policies}
    label = names.pop() if len(names) == 1 else fallback
    return f"{label} (this run)" if label in REFERENCES else label


def _episodes(entry: Entry, assignment: Assignment) -> int:
    """Returns the number of episodes to run on an id, with those of the myopic policy."""
    policies = assignment.policies.get(entry.env_id)
    return (len(policies) + 1) * entry.samples * entry.episodes if policies else 0


def _run(
    label: str,
    assignment: Assignment,
    suite: Suite,
    options: Mapping[str, object],
    report: Callable[[int], object],
) -> Method:
    """Runs a method on each id that it has policies for. A failure loses only that id."""
    costs, myopic, left_out, finished = {}, {}, {}, 0

    def progress(done: int, _total: int) -> None:
        report(finished + done)

    for entry in suite.entries:
        env_id = entry.env_id
        if env_id in assignment.left_out:
            left_out[env_id] = assignment.left_out[env_id]
            continue
        try:
            found = run_entry(
                entry, {"agent": assignment.policies[env_id]}, False, options, progress
            )
            costs[env_id], myopic[env_id] = found["agent"], found[BASELINE]
        except ValueError as error:
            left_out[env_id] = str(error)
            warnings.warn(f"{env_id} is left out: {error}", stacklevel=3)
        finished += _episodes(entry, assignment)
        report(finished)
    return Method(label, costs, myopic, left_out)
