"""Computes, stores and checks the shipped agents' costs on a suite."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from techsched_gym.benchmark.comparison import BASELINE
from techsched_gym.benchmark.suite.costs import Costs, run_entry
from techsched_gym.benchmark.suite.definition import BOUND, Entry, Suite
from techsched_gym.files.arrays import load_arrays, save_arrays

KIND, FORMAT_VERSION = "suite-references", 1
TOLERANCE = 1e-9

References = dict[str, dict[str, Costs]]  # by id, and then by the reference's name


def load_references(suite: Suite) -> References:
    """Returns the suite's stored costs."""
    arrays, header = load_arrays(suite.reference_file, KIND, FORMAT_VERSION)
    if header["suite"] != suite.title:
        raise ValueError(f"{suite.reference_file} is for {header['suite']}, not {suite.title}")
    return {
        env_id: {
            name: Costs((agent,), *arrays[f"{env_id}/{name}"][:, None])
            for name, agent in agents.items()
        }
        for env_id, agents in header["agents"].items()
    }


def save_references(suite: Suite, references: Mapping[str, Mapping[str, Costs]]) -> None:
    """Writes the suite's reference file."""
    arrays = {
        f"{env_id}/{name}": np.concatenate([costs.cost, costs.noiseless])
        for env_id, stored in references.items()
        for name, costs in stored.items()
    }
    agents = {
        env_id: {name: costs.agents[0] for name, costs in stored.items()}
        for env_id, stored in references.items()
    }
    save_arrays(
        suite.reference_file, KIND, FORMAT_VERSION, arrays, suite=suite.title, agents=agents
    )


def compute_references(entry: Entry, names: Collection[str], **options: object) -> dict[str, Costs]:
    """Returns the costs of these references on one id. `compare` takes the options."""
    found = {}
    if "adp" in names and entry.adp_samples:
        found = compute_references(
            replace(entry, samples=entry.adp_samples, adp_samples=None), ["adp"], **options
        )
    if wanted := [name for name in names if name not in found]:
        agents = entry.reference_agents
        methods = {n: {agents[n]: agents[n]} for n in wanted if n not in (BASELINE, BOUND)}
        found |= run_entry(entry, methods, BOUND in wanted, options)
    return {name: found[name] for name in names}


def agrees(fresh: Costs, stored: Costs) -> bool:
    """Returns whether a run has repeated the stored costs. It may be of only the first episodes."""
    _, samples, episodes = fresh.cost.shape
    return np.allclose(fresh.cost, stored.cost[:, :samples, :episodes], rtol=TOLERANCE, atol=0)
