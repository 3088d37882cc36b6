"""Trains the network by each method, and scores it as a share of the planner's saving.

Usage: `python measurements/network.py FOLDER [--method NAME...] [--id NAME...] [--seed N...]`. The
methods are `adp-network`, `imitation`, `ppo` (from scratch) and `ppo-started` (from that seed's
imitation). `--transfer` instead scores the backlog id's shipped imitation on changed problems.

Finished runs and scores are kept in the folder, and are reused when the script is run again.
"""

import argparse
import time
from itertools import product
from pathlib import Path

import numpy as np

from techsched_gym.agents.specs import AgentMaker, problem_kind
from techsched_gym.benchmark.runner import Runner
from techsched_gym.benchmark.statistics import estimate, saving
from techsched_gym.envs.registered import find_env
from techsched_gym.model.defaults import TEST_SEED
from techsched_gym.train import adp_network, imitation, ppo

IDS = {
    "thesis": "TechSched-v0",
    "field": "TechSchedField-v0",
    "hidden": "TechSchedHidden-v0",
    "backlog": "TechSchedBacklog-v0",
    "routing": "TechRoute-v0",
}
EPISODES, ROUTING_EPISODES = 300, 30
# The number of episodes, and the arguments. Each technician keeps five tasks a day.
TRANSFER = {
    "5 technicians": (24, {"num_technicians": 5, "tasks_per_day": 25}),
    "30 technicians": (6, {"num_technicians": 30, "tasks_per_day": 150}),
    "100 technicians": (1, {"num_technicians": 100, "tasks_per_day": 500}),
    "10 types": (16, {"num_task_types": 10}),
    "50 types": (12, {"num_task_types": 50}),
    "less absence": (16, {"absence": 0.08 * 2 / 3}),
    "more absence": (16, {"absence": 0.08 * 4 / 3}),
    "less capacity": (16, {"capacity": 1.6}),
    "more capacity": (16, {"capacity": 3.2}),
    "weaker courses": (16, {"course_gain": 10.0}),
    "stronger courses": (16, {"course_gain": 20.0}),
}


class Trial:
    """Episodes that no training or tuning saw, each with a workforce of its own."""

    def __init__(self, folder, env_id, episodes, **arguments):
        registered, self.folder = find_env(env_id), folder
        mode = {"action_mode": "assignment"} if registered.has_routes else {}
        self.runner = Runner(registered, arguments | mode)
        self.runner.choose_episodes(None, range(TEST_SEED, TEST_SEED + episodes))

    def costs(self, label, spec):
        kept, problem = self.folder / f"{label}.npy", self.runner.problem
        if not kept.exists():
            agent = AgentMaker(spec, problem_kind(problem), search=self.runner.search).agent
            trace = self.runner.run(label, agent, problem)
            self.folder.mkdir(parents=True, exist_ok=True)
            np.save(kept, trace.cost(getattr(problem, "overtime_penalty", 0)).sum(axis=1))
        return np.load(kept)

    def report(self, label, spec):
        myopic = self.costs("myopic", "myopic")
        planner = saving(myopic, self.costs("planner", "planner"))
        saved = saving(myopic, self.costs(label, spec))
        share = estimate(1 + (saved - planner) / planner.mean())
        print(
            f"{self.folder.name:17}{label:15} saves {estimate(saved)}%, and the planner "
            f"{planner.mean():.2f}%: a share of {share:.3f}",
            flush=True,
        )


def trained(folder, method, env_id, seed):
    """Returns the policy file of a run, which it first finishes if need be."""
    out, started = folder / f"{method}-{seed}", time.process_time()
    if not (policy := out / "policy.npz").exists():
        if method.startswith("ppo"):
            start = trained(folder, "imitation", env_id, seed) if method != "ppo" else None
            ppo.train(out, seed=seed, policy="network", env=env_id, start=start)
        else:
            (imitation if method == "imitation" else adp_network).train(out, seed=seed, env=env_id)
        print(f"{out} took {(time.process_time() - started) / 60:.1f} processor minutes")
    return policy


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--method", nargs="+", default=["adp-network", "imitation"])
    parser.add_argument("--id", nargs="+", default=list(IDS), choices=IDS)
    parser.add_argument("--seed", nargs="+", default=[0, 1, 2], type=int)
    parser.add_argument("--transfer", action="store_true")
    options = parser.parse_args()
    if options.transfer:
        for name, (episodes, arguments) in TRANSFER.items():
            trial = Trial(options.folder / name, IDS["backlog"], episodes, **arguments)
            trial.report("imitation", "imitation")
    else:
        for name, method, seed in product(options.id, options.method, options.seed):
            if (name, method) != ("routing", "adp-network"):
                folder, episodes = options.folder / name, ROUTING_EPISODES
                trial = Trial(folder, IDS[name], episodes if name == "routing" else EPISODES)
                trial.report(f"{method}-{seed}", trained(folder, method, IDS[name], seed))
