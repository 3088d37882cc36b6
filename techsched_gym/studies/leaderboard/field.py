"""The leaderboard's parts beyond the thesis: the other scheduling ids, and each effect alone.

A piece is one policy on one problem and one workforce, so adding a policy adds pieces and leaves
the stored ones valid.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from techsched_gym.agents.registry import PLANNER_TOLD, current_name
from techsched_gym.benchmark import plots
from techsched_gym.benchmark.statistics import daily_gap, estimate, saving
from techsched_gym.ids import SCHEDULING_IDS
from techsched_gym.model.checks import Floats
from techsched_gym.presentation import style
from techsched_gym.studies.base import Exhibit, Piece, Results, Section, gather, tidy

BOUND = "bound"
FIELD_ID, HIDDEN_ID = "TechSchedField-v0", "TechSchedHidden-v0"
# Episodes take longer here, so the ADP's training runs and the bound's iterations are divided.
ADP_EFFORT_DIVISOR, BOUND_EFFORT_DIVISOR = 5, 3


class Case(NamedTuple):
    """A problem, given as an id and its options, with the shipped policies to run on it."""

    env_id: str
    options: Mapping[str, object]
    policies: tuple[str, ...]


_FIELD, _UNTRAINED = SCHEDULING_IDS[FIELD_ID], ("myopic", "lookahead", "ppo", "planner")
_ALL = ("myopic", "lookahead", "adp", "adp-marginal", "ppo", "planner")
# The field ids leave out adp-explore, whose regression on 200 pairs of technician and task type
# would take longer than all the other policies together.
IDS = {
    "new-hire": Case("TechSchedNewHire-v0", {}, (*_ALL, "adp-explore", BOUND)),
    "field": Case(FIELD_ID, {}, (*_ALL, "ppo-effects", "ppo-field", BOUND)),
    "hidden": Case(HIDDEN_ID, {}, (*_ALL, "ppo-effects", "ppo-hidden", PLANNER_TOLD, BOUND)),
}
_NO_EFFECTS = {
    "demand": _FIELD["demand"] | {"drift": 0.0},
    "forgetting": None,
    "absence": 0.0,
    "turnover": 0.0,
}
_NOISE = {"noise": SCHEDULING_IDS[HIDDEN_ID]["noise"]}
EFFECTS = {
    name: Case(FIELD_ID, _NO_EFFECTS | options, (*_UNTRAINED, "ppo-field"))
    for name, options in {
        "none": {},
        **{name: {name: _FIELD[name]} for name in ("forgetting", "absence", "turnover")},
        "drift": {"demand": _FIELD["demand"]},
        "transfer": {"transfer": 0.05},
        "peers": {"peer_learning": 0.02},
        "noise": _NOISE,
        "unknown": _NOISE | {"hidden": True},
    }.items()
}
_ON_BACKLOG = (*_ALL, "at-once", "when-due", "ppo-effects", "ars-backlog", BOUND)
BACKLOG = {"backlog": Case("TechSchedBacklog-v0", {}, _ON_BACKLOG)}
CASES = IDS | BACKLOG | EFFECTS
COST_PARTS = ("service", "overtime", "waiting", "courses")


class CaseSet:
    """The cases of one part of the leaderboard, which lists their pieces and reports on them.

    `user_policies` are run on every case. It maps their names in pieces to their labels in tables.
    """

    def __init__(
        self, cases: Mapping[str, Case], workforces: int, user_policies: dict[str, str]
    ) -> None:
        self._workforces = range(workforces)
        self._policies = {name: [*case.policies, *user_policies] for name, case in cases.items()}
        names = dict.fromkeys(policy for listed in self._policies.values() for policy in listed)
        self._labels = {
            # Stored pieces keep the former names of policies.
            name: user_policies.get(name, current_name(name))
            for name in names
            if name not in ("myopic", BOUND)
        }
        if BOUND in names:
            self._labels[BOUND] = "lower bound"

    def pieces(self) -> list[Piece]:
        return [
            (case, workforce, policy)
            for workforce in self._workforces
            for case, policies in self._policies.items()
            for policy in policies
        ]

    def _gather(self, results: Results, case: str, policy: str, key: str) -> Floats:
        """Returns the array named `key` for one case and policy, by workforce."""
        return gather(results, key, case, self._workforces, policy)

    def _savings(self, results: Results) -> Floats:
        """Returns the percentage saved over myopic, by workforce, case and policy.

        It is NaN where a policy did not run. The bound is compared on costs without noise.
        """
        saved = np.full((len(self._workforces), len(self._policies), len(self._labels)), np.nan)
        for c, (case, policies) in enumerate(self._policies.items()):
            for p, policy in enumerate(self._labels):
                if policy in policies:
                    key = "noiseless" if policy == BOUND else "cost"
                    myopic, own = (self._gather(results, case, n, key) for n in ("myopic", policy))
                    saved[:, c, p] = saving(myopic.sum(axis=1), own.sum(axis=1))
        return saved

    def savings_table_and_data(self, results: Results) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Returns the savings as a table of estimates, and as one row for each measurement."""
        saved, cases, labels = self._savings(results), [*self._policies], [*self._labels.values()]
        data = tidy(saved, "saving_percent", problem=cases, policy=labels)
        return estimates_table(saved, cases, labels), data

    def ids_section(self, results: Results) -> Section:
        """Returns the report's section on the cases in `IDS`."""
        table, data = self.savings_table_and_data(results)
        myopic = self._gather(results, "field", "myopic", "cost")
        gaps = {
            label: daily_gap(myopic, self._gather(results, "field", policy, "cost"))
            for policy, label in self._labels.items()
            if policy in self._policies["field"] and policy != BOUND
        }
        method = (
            "On the new-hire, field and hidden ids, each workforce has one episode, and the saving "
            f"is of cost, overtime included. The thesis's ADPs have 1/{ADP_EFFORT_DIVISOR} of the "
            f"training runs, and the bound 1/{BOUND_EFFORT_DIVISOR} of the iterations. The bound "
            f"knows the future and the true curves; {PLANNER_TOLD} knows only the curves."
        )
        exhibits = [
            Exhibit("field_saving", "Cost saved over myopic on the new ids (%)", table),
            Exhibit("figure_field", "Daily gap on the field id", plots.gap_lines(gaps)),
        ]
        return Section(method=[method], exhibits=exhibits, data={"field_savings": data})

    def backlog_section(self, results: Results) -> Section:
        """Returns the report's section on the case in `BACKLOG`, with the parts of the cost."""
        table, savings = self.savings_table_and_data(results)
        labels = {"myopic": "myopic"} | {p: n for p, n in self._labels.items() if p != BOUND}
        parts = np.stack([self._gather(results, "backlog", p, "cost_parts") for p in labels], 2)
        names, policies = list(COST_PARTS), list(labels.values())
        method = (
            "The backlog id is run like the field id. Only the planner books courses; it, at-once "
            "and when-due have their own rules for waiting, and the others have myopic's."
        )
        exhibits = [
            Exhibit("backlog_saving", "Cost saved on the backlog id (%)", table),
            Exhibit(
                "backlog_parts", "The parts of its cost", estimates_table(parts, names, policies)
            ),
        ]
        data = {
            "backlog_savings": savings,
            "backlog_costs": tidy(parts, "cost", part=names, policy=policies),
        }
        return Section(method=[method], exhibits=exhibits, data=data)

    def effects_section(self, results: Results) -> Section:
        """Returns the report's section on the cases in `EFFECTS`, which have one effect each."""
        saved, (table, data) = self._savings(results), self.savings_table_and_data(results)
        cases, policies = list(self._policies), list(self._labels.values())
        labels = {"xlabel": "The one effect that is on", "ylabel": "Cost saved over myopic (%)"}
        method = (
            "Each effect alone is on the field id's team and demand, with overtime priced, for one "
            "episode of each workforce. The values are the field and hidden ids', with transfer "
            f"{EFFECTS['transfer'].options['transfer']} and peer learning "
            f"{EFFECTS['peers'].options['peer_learning']}. Unknown curves come with noise. The "
            "ADPs, which would have to be trained for each bar, are left out."
        )
        figure = bars(saved, cases, policies, **labels)
        exhibits = [
            Exhibit("effects", "Cost saved under each effect alone (%)", table),
            Exhibit("figure_effects", "What each effect does", figure),
        ]
        return Section(method=[method], exhibits=exhibits, data={"effect_savings": data})


def estimates_table(values: Floats, cases: list[str], policies: list[str]) -> pd.DataFrame:
    """Returns a table of means and intervals, with a row per policy and a column per case.

    The values have shape (workforces, cases, policies).
    """
    cells = {
        case: [f"{estimate(column)}".replace("nan", "-") for column in values[:, c].T]
        for c, case in enumerate(cases)
    }
    return pd.DataFrame({"policy": policies, **cells})


def bars(values: Floats, cases: list[str], policies: list[str], **labels: str) -> Figure:
    """Returns a figure of the same values as `estimates_table`, with a group of bars per case."""
    figure, (axes,) = style.panels()
    figure.set_figwidth(11)
    series = {name: values[:, :, i] for i, name in enumerate(policies)}
    plots.draw_bars(axes, cases, series, **labels)
    return style.add_legend(figure)
