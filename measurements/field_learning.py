"""Trains and scores policies for the field, hidden and backlog ids.

Usage: `python measurements/field_learning.py [FOLDER [PART...]]`. The part `ppo` trains PPO, and
`seeds` and `backlog` train by random search.

All parts take about five hours on one core. Finished runs and scores are kept in the folder, and
are reused when the script is run again.
"""

import sys
from pathlib import Path

import numpy as np

from techsched_gym.agents import make_agent
from techsched_gym.benchmark.evaluation import episode_seeds, make_problem
from techsched_gym.benchmark.rollout import draw_episodes, run_episodes
from techsched_gym.benchmark.statistics import estimate, saving
from techsched_gym.model.defaults import TEST_SEED
from techsched_gym.train import ars, ppo

IDS = {"field": "TechSchedField-v0", "hidden": "TechSchedHidden-v0"}
BACKLOG = "TechSchedBacklog-v0"
WORKFORCES = 300
RECIPES = {"seed0": {"seed": 0}, "seed1": {"seed": 1}, "seed2": {"seed": 2}, "raw": {"raw": True}}


class Trial:
    """The episodes that `compare(episodes=1)` gives the workforces, run as a batch for speed."""

    def __init__(self, folder, env_id):
        self.folder, self.problem = folder, make_problem(env_id)
        self.episodes = [
            draw_episodes(
                make_problem(env_id, workforce=TEST_SEED + i),
                episode_seeds(TEST_SEED, i, 1),
            )[0]
            for i in range(WORKFORCES)
        ]
        self.myopic = self.costs("myopic", make_agent("myopic"))
        planner = make_agent("planner")
        planner.batched = env_id != BACKLOG  # It can take a batch on the other ids.
        self.planner = saving(self.myopic, self.costs("planner", planner))

    def costs(self, label, agent):
        kept = self.folder / f"{label}.npy"
        if not kept.exists():
            trace = run_episodes(agent, self.problem, self.episodes)
            self.folder.mkdir(parents=True, exist_ok=True)
            np.save(kept, trace.cost(self.problem.overtime_penalty).sum(axis=1))
        return np.load(kept)

    def report(self, label, agent):
        saved = saving(self.myopic, self.costs(label, agent))
        print(
            f"{self.folder.name:26} {label:10} saves {estimate(saved)}%, the planner "
            f"{estimate(self.planner)}%: a lead of {estimate(saved - self.planner)}",
            flush=True,
        )


def seeds(folder):
    for name, env_id in IDS.items():
        trial = Trial(folder / name, env_id)
        for label, options in RECIPES.items():
            path = ars.train(folder / name / label, env=env_id, **options)["policy"]
            trial.report(label, make_agent(f"ars-{name}", path=path))


def rule_policies(folder):
    for name, env_id in (IDS | {"backlog": BACKLOG}).items():
        trial = Trial(folder / name, env_id)
        for seed in range(3):
            path = ppo.train(folder / name / f"ppo{seed}", env=env_id, seed=seed)["policy"]
            trial.report(f"ppo{seed}", make_agent("ppo", path=path))


def backlog(folder):
    path = ars.train(folder / "backlog" / "seed0", env=BACKLOG)["policy"]
    trial = Trial(folder / "backlog", BACKLOG)
    trial.report("seed0", make_agent("ars-backlog", path=path))


if __name__ == "__main__":
    parts = {"ppo": rule_policies, "seeds": seeds, "backlog": backlog}
    for part in sys.argv[2:] or parts:
        parts[part](Path(sys.argv[1] if sys.argv[1:] else "runs"))
