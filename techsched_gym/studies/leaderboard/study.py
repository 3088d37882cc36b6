"""Defines and runs the leaderboard's pieces, and reports on those of the thesis's problems."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from typing import ClassVar

import numpy as np

from techsched_gym.agents.registry import SCHEDULING
from techsched_gym.agents.sb3 import WrongSizeError
from techsched_gym.agents.specs import AgentMaker
from techsched_gym.benchmark import plots
from techsched_gym.benchmark.evaluation import episode_bound
from techsched_gym.benchmark.pieces import naming_agent
from techsched_gym.benchmark.rollout import Trace, run_episodes
from techsched_gym.benchmark.statistics import daily_gap, estimate, percent, saving
from techsched_gym.model.checks import Floats
from techsched_gym.model.defaults import ADP_ITERATIONS, BOUND_ITERATIONS, ENV_ID
from techsched_gym.model.problem import Episode, Problem
from techsched_gym.studies.base import (
    POSITIVE,
    Arrays,
    Claim,
    Exhibit,
    Findings,
    Parts,
    Piece,
    Results,
    Section,
    gather,
    tidy,
    tidy_gaps,
)
from techsched_gym.studies.instances import SchedulingStudy
from techsched_gym.studies.leaderboard import field, routing

# On the thesis's problems these share a piece, which stores them by position. So that stored pieces
# stay valid, a further policy goes in `SEPARATE`, and gets pieces of its own.
SHIPPED = ("myopic", "lookahead", "adp", "adp-explore", "ppo", "planner")
SEPARATE = ("adp-marginal",)
# The thesis's problems, each as an id and its options. A piece names a case by its position here.
CASES: dict[str, tuple[str, dict[str, int]]] = {
    "5 types, C 7": (ENV_ID, {}),
    "10 types, C 7": (ENV_ID, {"num_task_types": 10}),
    "20 types, C 9": (ENV_ID, {"num_task_types": 20, "capacity": 9}),
    "7 types, C 5": (ENV_ID, {"num_task_types": 7, "capacity": 5}),
    "replacement": ("TechSchedAttrition-v0", {}),
    "new type": ("TechSchedNewTask-v0", {}),
    "8 technicians": (ENV_ID, {"num_technicians": 8, "tasks_per_day": 80}),
}


@dataclass(frozen=True)
class Leaderboard(SchedulingStudy):
    """Compares every policy and the lower bound, which the thesis leaves to future work.

    Attributes:
        iterations: The ADP's training runs for each instance.
        bound_iterations: The iterations that are spent on each lower bound.
        agents: The user's policies, as names, files or `module:factory`, which are run in addition
            to the shipped ones.
    """

    name: ClassVar = "leaderboard"
    FULL: ClassVar = {
        "workforces": 30,
        "trials": 3,
        "iterations": ADP_ITERATIONS,
        "bound_iterations": BOUND_ITERATIONS,
    }
    trials: int = 2
    iterations: int = 300
    bound_iterations: int = 40
    agents: tuple[str, ...] = ()

    @property
    def _names(self) -> list[str]:
        """The policies that share a piece on the thesis's problems."""
        return [name for name in dict.fromkeys([*SHIPPED, *self.agents]) if name not in SEPARATE]

    def __post_init__(self) -> None:
        super().__post_init__()
        for spec in self.agents:
            AgentMaker(spec, SCHEDULING)  # An invalid agent is refused before any work is done.

    def settings(self) -> dict[str, object]:
        files = [Path(spec) for spec in self.agents if Path(spec).is_file()]
        digests = [hashlib.sha256(file.read_bytes()).hexdigest()[:16] for file in files]
        return super().settings() | {"agent_files": digests}

    def _case_set(self, cases: Mapping[str, field.Case]) -> field.CaseSet:
        return field.CaseSet(cases, self.workforces, self._user_policies)

    @property
    def _user_policies(self) -> dict[str, str]:
        """The user's policies, keyed by names that are safe to use in a piece's file name."""
        return {f"agent{i}": spec for i, spec in enumerate(self._names[len(SHIPPED) :])}

    def parts(self) -> Parts:
        instances = range(self.workforces), range(len(CASES))
        return {
            "thesis": [*product(*instances), *product(*instances, SEPARATE)],
            "field": self._case_set(field.IDS).pieces(),
            "backlog": self._case_set(field.BACKLOG).pieces(),
            "routing": routing.case_set(self.workforces).pieces(),
            "effects": self._case_set(field.EFFECTS).pieces(),
        }

    def run(self, piece: Piece) -> Arrays:
        match piece:
            case routing.CASE, int(episode), str(policy):
                return routing.run(policy, self.seed + episode)
            case str(case), int(workforce), str(policy):
                return self._run_one_policy(case, workforce, policy)
            case int(workforce), int(index), str(policy):
                return self._run_case(workforce, index, policy)
        return self._run_case(int(piece[0]), int(piece[1]))

    def _trace(
        self, spec: str, problem: Problem, episodes: list[Episode], workforce: int, iterations: int
    ) -> Trace | None:
        """Runs a policy on the episodes. Returns `None` for an SB3 model of another size."""
        make = AgentMaker(spec, SCHEDULING, adp_iterations=iterations, seed=self.seed + workforce)
        own_problem = make.shown(problem)
        try:
            with naming_agent(spec):
                return run_episodes(make(own_problem), own_problem, episodes)
        except ValueError as error:
            if not isinstance(error.__cause__, WrongSizeError):
                raise
            return None

    def _run_one_policy(self, case: str, workforce: int, policy: str) -> Arrays:
        """Runs one policy, or the bound, on one episode of a case in `field.CASES`."""
        env_id, options, _ = field.CASES[case]
        problem, episodes = self.instance(workforce, env_id, **options)
        if policy == field.BOUND:
            bound = episode_bound(
                problem, episodes[0], self.bound_iterations // field.BOUND_EFFORT_DIVISOR
            )
            return {"noiseless": np.array([bound])}
        spec = self._user_policies.get(policy, policy)
        iterations = self.iterations // field.ADP_EFFORT_DIVISOR
        trace = self._trace(spec, problem, episodes[:1], workforce, iterations)
        if trace is None or trace.noiseless_cost is None:
            unknown = np.full(len(field.COST_PARTS), np.nan)
            return {"cost": np.full(problem.horizon, np.nan), "cost_parts": unknown}
        parts = trace.cost_parts(problem.overtime_penalty)
        return {
            "cost": trace.cost(problem.overtime_penalty)[0],
            "noiseless": trace.noiseless_cost,
            "cost_parts": np.array([np.sum(parts.get(name, 0.0)) for name in field.COST_PARTS]),
        }

    def _run_case(self, workforce: int, case: int, policy: str | None = None) -> Arrays:
        """Runs the shared policies and the bound on a problem in `CASES`, or one of `SEPARATE`."""
        env_id, options = list(CASES.values())[case]
        problem, episodes = self.instance(workforce, env_id, **options)
        if policy:
            saved, cost, gap = self._scores(["myopic", policy], problem, episodes, workforce)
            return {"saving": saved[1], "cost_ratio": cost[1] / cost[0], "gap": gap[1]}
        saved, cost, gap = self._scores(self._names, problem, episodes, workforce)
        bounds = [episode_bound(problem, e, self.bound_iterations) for e in episodes]
        bound = np.mean(bounds, keepdims=True)
        return {
            "saving": np.append(saved, saving(cost[0], bound)),
            "above_bound": percent(cost - bound, bound),
            "gap": gap,
        }

    def _scores(
        self, specs: list[str], problem: Problem, episodes: list[Episode], workforce: int
    ) -> tuple[Floats, Floats, Floats]:
        """Returns each policy's saving, mean cost and daily gaps. The first must be myopic."""
        time, overtime = np.full((2, len(specs), len(episodes), problem.horizon), np.nan)
        for i, spec in enumerate(specs):
            if trace := self._trace(spec, problem, episodes, workforce, self.iterations):
                time[i], overtime[i] = trace.time, trace.overtime
        total = time.sum(axis=2).mean(axis=1)
        cost = total + problem.overtime_penalty * overtime.sum(axis=2).mean(axis=1)
        return saving(total[0], total), cost, daily_gap(time[0], time).mean(axis=1)

    def findings(self, results: Results) -> Findings:
        sections: dict[str, Callable[[Results], Section]] = {
            "thesis": self._thesis_section,
            "field": self._case_set(field.IDS).ids_section,
            "backlog": self._case_set(field.BACKLOG).backlog_section,
            "routing": partial(routing.section, routing.case_set(self.workforces)),
            "effects": self._case_set(field.EFFECTS).effects_section,
        }
        method = (
            f"{self.workforces} workforces and {self.trials} episodes of each, the same for every "
            f"policy. The thesis's ADPs have {self.iterations} training runs an instance, and the "
            f"bound {self.bound_iterations} iterations. The bound's row is the most that any "
            "policy could save. Intervals treat each workforce as one sample."
        )
        finished = [sections[name](results) for name in self.finished_parts(results)]
        return Findings.join("All policies, and the best possible", method, finished)

    def _thesis_results(self, results: Results) -> tuple[list[str], Floats, Floats, Floats]:
        """Returns the policies' names, savings, costs above the bound and daily gaps.

        The arrays are by workforce, case and policy. The savings end with the bound's.
        """
        instances, place = (range(self.workforces), range(len(CASES))), SHIPPED.index("ppo")

        def joined(key: str, separate: Floats) -> Floats:
            shared = gather(results, key, *instances)
            return np.concatenate([shared[:, :, :place], separate, shared[:, :, place:]], axis=2)

        saved, ratio, gaps = (
            gather(results, key, *instances, SEPARATE) for key in ("saving", "cost_ratio", "gap")
        )
        myopic_above = gather(results, "above_bound", *instances)[:, :, :1]
        above = (100 + myopic_above) * ratio - 100
        names = [*self._names[:place], *SEPARATE, *self._names[place:]]
        return names, joined("saving", saved), joined("above_bound", above), joined("gap", gaps)

    def _thesis_section(self, results: Results) -> Section:
        """Returns the report's section on the thesis's problems."""
        (names, saved, above, gaps), cases = self._thesis_results(results), list(CASES)
        rows = [*names, "lower bound"]
        labels = {"xlabel": "Problem", "ylabel": "Saving over myopic (%)"}
        bars = field.bars(saved[:, :, 1:], cases, rows[1:], **labels)
        lines = plots.gap_lines({name: gaps[:, 0, i] for i, name in enumerate(names) if i})
        means = {name: estimate(saved[:, :, i].mean(axis=1)) for i, name in enumerate(names)}
        claims = [
            Claim(f"{who} saves service time, over all cases", "above 0", means[name], POSITIVE)
            for who, name in (("The lookahead", "lookahead"), ("The ADP", "adp"))
        ]
        method = (
            "C is capacity. Both event variants have 5 types and capacity 9; the 8 technicians "
            "have 5 types, capacity 7 and 80 tasks a day."
        )
        saved_table = field.estimates_table(saved[:, :, 1:], cases, rows[1:])
        above_table = field.estimates_table(above, cases, names)
        exhibits = [
            Exhibit("saving", "Service time saved over myopic (%)", saved_table),
            Exhibit("above_bound", "Cost above the lower bound (%)", above_table),
            Exhibit("figure_saving", "Saving by problem", bars),
            Exhibit("figure_daily", "Daily gap on the default problem", lines),
        ]
        data = {
            "savings": tidy(saved, "saving_percent", problem=cases, policy=rows),
            "gaps_to_bound": tidy(above, "above_bound_percent", problem=cases, policy=names),
            "daily_gaps": tidy_gaps(gaps, problem=cases, policy=names),
        }
        return Section(method=[method], claims=claims, exhibits=exhibits, data=data)
