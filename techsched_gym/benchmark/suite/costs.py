"""Runs agents on one id of a suite, and holds what each episode cost them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from techsched_gym.agents.specs import Spec
from techsched_gym.benchmark.comparison import BASELINE
from techsched_gym.benchmark.evaluation import Progress, compare
from techsched_gym.benchmark.statistics import saving
from techsched_gym.benchmark.suite.definition import BOUND, Entry
from techsched_gym.model.checks import Floats
from techsched_gym.model.defaults import TEST_SEED


@dataclass(frozen=True, eq=False)
class Costs:
    """One method's costs on one id.

    Attributes:
        agents: The name of the policy that each training seed gave.
        cost: (training seeds, samples, episodes) minus each episode's total reward.
        noiseless: The same, if every task had taken its mean time. The bound is for this cost.
    """

    agents: tuple[str, ...]
    cost: Floats
    noiseless: Floats

    @property
    def samples(self) -> int:
        return self.cost.shape[1]

    def savings(self, myopic: "Costs", noiseless: bool = False) -> Floats:
        """Returns the (training seeds, samples) savings over the myopic policy, in percent."""
        baseline, own = (one.noiseless if noiseless else one.cost for one in (myopic, self))
        return saving(baseline[:, : self.samples].mean(axis=2), own.mean(axis=2))


def run_entry(
    entry: Entry,
    methods: Mapping[str, Mapping[str, Spec]],
    with_bound: bool = False,
    options: Mapping[str, Any] | None = None,
    progress: Progress = lambda done, total: None,
) -> dict[str, Costs]:
    """Returns the costs of each method, of the myopic policy, and if asked of the bound.

    A method is its policies by name. `options` are further arguments of `compare`.
    """
    agents: dict[str, Spec] = {}
    labels: dict[str, list[str]] = {method: [] for method in methods}
    for method, policies in methods.items():
        for name, spec in policies.items():
            label = f"{name} ({method})" if name in (*agents, BASELINE) else name
            agents[label] = spec
            labels[method].append(label)
    arguments: dict[str, Any] = {**entry.arguments, **(options or {})}
    comparison = compare(
        agents | {BASELINE: BASELINE},  # Myopic is last, so an unsuitable agent fails at once.
        entry.env_id,
        seed=TEST_SEED,
        reset_seeds=entry.reset_seeds,
        bound_iterations=entry.bound_iterations if with_bound else None,
        adp_iterations=entry.adp_iterations,
        progress=progress,
        **arguments,
    )
    shape = (-1, entry.samples, entry.episodes)

    def costs(names: Sequence[str], own_labels: Sequence[str]) -> Costs:
        traces = [comparison.traces[label] for label in own_labels]
        cost = [trace.cost(comparison.overtime_penalty).sum(axis=1) for trace in traces]
        noiseless = np.array([trace.noiseless_cost for trace in traces])
        return Costs(tuple(names), np.reshape(cost, shape), noiseless.reshape(shape))

    found = {method: costs(list(methods[method]), labels[method]) for method in methods}
    found[BASELINE] = costs([entry.reference_agents[BASELINE]], [BASELINE])
    if with_bound:
        if comparison.bounds is None:
            raise ValueError(f"{entry.env_id} has no bound: {comparison.bound_left_out}")
        bounds = comparison.bounds.reshape(shape)
        found[BOUND] = Costs((BOUND,), bounds, bounds)
    return found
