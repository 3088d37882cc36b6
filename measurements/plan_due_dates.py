"""Measures what `plan` saves with due dates, in firms that follow its plans day after day.

Jobs arrive at random, in surges, and each may wait for 0 to 5 working days. People learn, and are
sometimes absent. `plan` is given their true curves. On the last day all open jobs are due, so each
policy does exactly the same jobs. The cost is the time worked, with overtime paid one and a half
times.

Usage: `python measurements/plan_due_dates.py [plain|routes [FIRST_SEED [FIRMS]]]`
"""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd

from techsched_gym import Workforce, sample_workforce
from techsched_gym.benchmark.statistics import estimate
from techsched_gym.service import plan
from techsched_gym.service.files.workforces import workforce_table

DAYS, LOG_DAYS, CAPACITY, OVERTIME_PAY = 30, 40, 8.0, 1.5
DUE_DAYS = (0.25, 0.15, 0.15, 0.15, 0.15, 0.15)  # as on the backlog id
SURGE, SURGE_KEPT, ABSENCE = 0.25, 0.8, 0.07
POLICIES = ("at once", "when due", "due dates, no log", "due dates")


def date(day: int) -> str:
    return str(np.busday_offset("2025-03-03", day))


class Firm:
    """A firm of 4 to 7 people and 3 to 6 task types, whose demand fills 75 to 100% of its time."""

    def __init__(self, seed: int, routes: bool) -> None:
        rng = np.random.default_rng(seed)
        K, R = int(rng.integers(4, 8)), int(rng.integers(3, 7))
        drawn, hours = sample_workforce(K, R, rng), rng.uniform(0.6, 1.5, R)
        qualified = rng.random((K, R)) < 0.8
        qualified[:3] = True
        self.workforce = Workforce(
            max_rate=rng.lognormal(0, 0.1, (K, R)) / hours,
            learning=drawn.learning,
            experience=drawn.experience + rng.integers(0, 60, (K, R)),
            qualified=qualified,
        )
        mix, self.busy = rng.dirichlet(np.full(R, 3.0)), rng.uniform(0.75, 1.0)
        volume = self.busy * K * CAPACITY * (1 - ABSENCE) / (1.1 * hours @ mix + 0.25 * routes)
        level, jobs = rng.normal(0, SURGE), []
        for day in range(-LOG_DAYS, DAYS):
            level = SURGE_KEPT * level + rng.normal(0, SURGE * np.sqrt(1 - SURGE_KEPT**2))
            for r in rng.choice(R, rng.poisson(volume * np.exp(level - SURGE**2 / 2)), p=mix):
                due = min(day + rng.choice(len(DUE_DAYS), p=DUE_DAYS), DAYS - 1)
                jobs.append((str(len(jobs)), str(r), day, due, *rng.uniform(0, 20, 2)))
        jobs = pd.DataFrame(jobs, columns=["task_id", "task_type", "arrives", "last_day", "x", "y"])
        past = jobs[jobs.arrives < 0]
        self.log = pd.DataFrame({"date": past.arrives.map(date), "task_type": past.task_type})
        self.jobs = jobs[jobs.arrives >= 0].assign(due=lambda rows: rows.last_day.map(date))
        self.present = rng.random((DAYS, K)) > ABSENCE
        self.present[~self.present[:, :3].any(axis=1), 0] = True
        self.team = pd.DataFrame({"technician": self.workforce.technicians})
        self.columns, self.options = ["task_id", "task_type"], {}
        if routes:
            self.team[["x", "y"]] = rng.uniform(0, 20, (K, 2))
            self.columns, self.options = [*self.columns, "x", "y"], {"speed": 30, "effort": 300}

    def run(self, policy: str) -> tuple[float, float, float]:
        """Returns the time worked, the overtime in it, and the mean days that a job waited."""
        workforce, undone, worked, overtime, nights = self.workforce, self.jobs, 0.0, 0.0, 0
        for day in range(DAYS):
            tasks = undone[(undone.last_day if policy == "when due" else undone.arrives) <= day]
            result = plan(
                workforce_table(workforce, absence_share=ABSENCE),
                tasks[self.columns + ["due"] * policy.startswith("due dates")],
                CAPACITY,
                team=self.team[self.present[day]],
                date=date(day),
                demand=None if policy.endswith("no log") else self.log,
                horizon=DAYS - day,
                futures=0,
                **self.options,
            )
            done = result.assignments.dropna(subset="technician")
            undone = undone[~undone.task_id.isin(done.task_id)]
            assert (undone.last_day > day).all(), "A job is late."
            experience = workforce.experience.copy()
            np.add.at(experience, (done.technician.astype(int), done.task_type.astype(int)), 1)
            workforce = replace(workforce, experience=experience)
            worked, overtime = worked + result.loads.load.sum(), overtime + result.overtime
            nights += (undone.arrives <= day).sum()
        return worked, overtime, nights / len(self.jobs)


def main(kind: str = "plain", first_seed: int = 1_000_000, firms: int = 30) -> None:
    seeds = range(first_seed, first_seed + firms)
    runs = [[Firm(seed, kind == "routes").run(policy) for policy in POLICIES] for seed in seeds]
    worked, overtime, waits = np.transpose(runs)
    cost = worked + (OVERTIME_PAY - 1) * overtime
    for i, policy in enumerate(POLICIES):
        saving = 100 * (1 - cost[i] / cost[0])
        print(
            f"{policy}: saves {estimate(saving)}% of the cost ({(saving < 0).sum()} firms lose) "
            f"and {estimate(100 * (1 - worked[i] / worked[0]))}% of the time; overtime is "
            f"{estimate(100 * overtime[i] / worked[i])}% of the time; "
            f"a job waits {estimate(waits[i])} days"
        )
    print(f"The log adds {estimate(100 * (cost[2] - cost[3]) / cost[0])} points.")


if __name__ == "__main__":
    main(*sys.argv[1:2], *map(int, sys.argv[2:]))
