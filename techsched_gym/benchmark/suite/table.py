"""Lays out a suite's scores as a table, with the notes that a reader of it needs."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from techsched_gym import __version__
from techsched_gym.benchmark.comparison import BASELINE
from techsched_gym.benchmark.suite.definition import BOUND, PLANNER, Entry, Suite
from techsched_gym.benchmark.suite.method import Method
from techsched_gym.intervals import Estimate
from techsched_gym.presentation.paper_table import PaperTable

BESIDE_AN_AGENT = (PLANNER, "learned", BOUND)  # The references that its table shows.
FEW_SEEDS = 5
MISSING, FEWER_SAMPLES = "n/a", "†"


class Column(NamedTuple):
    """A method's scores, or its leads over `minus`."""

    title: str
    method: Method
    minus: Method | None = None

    def _covers(self, ids: Sequence[str]) -> bool:
        return self.method.covers(ids) and (self.minus or self.method).covers(ids)

    def samples(self, entry: Entry) -> int:
        """Returns the number of samples behind the cell, or all of them if it is empty."""
        if not self._covers([entry.env_id]):
            return entry.samples
        return self.method.scores(entry.env_id, self.minus).values.shape[1]

    def cell(self, entry: Entry, digits: str) -> str:
        if not self._covers([entry.env_id]):
            return MISSING
        mark = FEWER_SAMPLES if self.samples(entry) < entry.samples else ""
        return f"{self.method.mean(entry.env_id, self.minus):{digits}}{mark}"

    def summary_cell(
        self, summary: Callable[..., Estimate], ids: Sequence[str], digits: str
    ) -> str:
        if not self._covers(ids):
            return MISSING
        found = summary(self.method, ids, self.minus)
        return f"{found.mean:{digits}} {_interval(found, digits)}"

    def normalised_by(self, planner: Method) -> "Column":
        minus = self.minus and self.minus.normalised_by(planner)
        return Column(self.title, self.method.normalised_by(planner), minus)


def savings_table(
    suite: Suite,
    references: Mapping[str, Method],
    agent: Method | None,
    against: Method | None,
    stale: Sequence[str],
) -> PaperTable:
    """Returns the agent's table or, without an agent, that of all references."""
    if agent:
        columns, digits = [Column(agent.label, agent)], "z.2f"
        if against:
            columns += [Column(against.label, against), Column("lead", agent, against)]
        stored = [references[name] for name in BESIDE_AN_AGENT if name in references]
        shown = [one for one in stored if one is not against]
    else:
        columns, digits = [], "z.1f"
        shown = [method for name, method in references.items() if name != BASELINE]
    columns += [Column(method.label, method) for method in shown]
    scored = list(agent.costs) if agent else suite.ids
    shared = [env_id for env_id in scored if not against or env_id in against.costs]

    def summary_rows(
        name: str, summary: Callable[..., Estimate], columns: Sequence[Column], digits: str
    ) -> Iterator[list[str]]:
        for ids in [scored] if shared in (scored, []) else [scored, shared]:
            title = "all" if ids == suite.ids else f"only {len(ids)} of"
            cells = (column.summary_cell(summary, ids, digits) for column in columns)
            yield [f"{name}, {title} {len(suite.ids)} ids", *cells]

    rows = [[e.env_id, *(column.cell(e, digits) for column in columns)] for e in suite.entries]
    if not suite.is_normalised:
        rows += summary_rows("IQM", Method.iqm, columns, digits)
    shares = [column.normalised_by(references[PLANNER]) for column in columns]
    digits = "z.3f" if agent else "z.2f"
    for entry in suite.entries:
        rows.append([f"Normalised: {entry.env_id}", *(one.cell(entry, digits) for one in shares)])
    rows += summary_rows("Normalised: mean", Method.overall_mean, shares, digits)
    if suite.is_normalised and any(column.method.most_seeds > 1 for column in columns):
        rows += summary_rows("Normalised: IQM", Method.iqm, shares, digits)
    header = ["Id", *(column.title for column in columns)]
    notes = [
        *_notes(suite, shares if suite.is_normalised else columns, agent, against),
        *_warnings(agent, against, stale),
    ]
    if not agent:
        myopic = references[BASELINE].costs
        header.insert(1, "myopic's cost")
        for row in rows:
            row.insert(1, f"{myopic[row[0]].cost.mean():,.0f}" if row[0] in myopic else "")
    return PaperTable(header, rows, notes)


def _interval(estimate: Estimate, digits: str) -> str:
    return f"[{estimate.low:{digits}}, {estimate.high:{digits}}]"


def _notes(
    suite: Suite, columns: Sequence[Column], agent: Method | None, against: Method | None
) -> Iterator[str]:
    """Yields the sentences that say what the numbers and their intervals are."""
    yield (
        f"Cost saved over the myopic policy, in percent, on the suite {suite.title} of TechSched "
        f"{__version__}. A normalised score is the saving divided by the planner's."
    )
    if any(column.method.is_bound for column in columns):
        yield "No policy can save more than the bound, which is loose on some ids."
    if agent and against:
        yield f"The lead is {agent.label} minus {against.label}, on the same episodes."
    several = [c.method for c in columns if c.method.most_seeds > 1 and not c.minus]
    has_iqm = several or not suite.is_normalised
    yield "± gives a 95% interval, and brackets a 95% bootstrap interval." + (
        " IQM is the interquartile mean." if has_iqm else ""
    )
    for method in several:
        counts = sorted({len(costs.agents) for costs in method.costs.values()})
        seeds = f"{counts[0]} to {counts[-1]}" if len(counts) > 1 else f"{counts[0]}"
        over_seeds = _interval(
            method.iqm_over_seeds(list(method.costs)), "z.3f" if method.planner else "z.2f"
        )
        yield (
            f"For {method.label}, the intervals cover {seeds} training seeds and the choice of "
            "test episodes. The stratified bootstrap over training seeds alone (Agarwal and "
            f"others, 2021) gives {over_seeds} for its IQM."
        )
    if any(method.most_seeds < FEW_SEEDS for method in several):
        yield f"With fewer than {FEW_SEEDS} seeds, a bootstrap interval can be too narrow."
    yield (
        f"{'Each other column' if several else 'Each column'} has at most one training seed, so "
        "its intervals cover the choice of test episodes, and not the variation between training "
        "seeds."
    )
    fewer = {(c.samples(e), e.samples) for c in columns for e in suite.entries}
    for samples, whole in sorted(pair for pair in fewer if pair[0] < pair[1]):
        yield (
            f"{FEWER_SAMPLES} marks a figure from only the first {samples} of the {whole} "
            "workforces, because the thesis's ADP is slow to train there."
        )


def _warnings(agent: Method | None, against: Method | None, stale: Sequence[str]) -> Iterator[str]:
    """Yields the sentences that say what is missing or out of date."""
    for method in (method for method in (agent, against) if method):
        ids_by_reason: dict[str, list[str]] = {}
        for env_id, reason in method.left_out.items():
            if method is agent or (agent and env_id in agent.costs):
                ids_by_reason.setdefault(reason, []).append(env_id)
        for reason, ids in ids_by_reason.items():
            yield f"Left out for {method.label}: {', '.join(ids)} ({reason})."
    if stale:
        yield stale_warning(stale)


def stale_warning(ids: Sequence[str]) -> str:
    """Returns the sentence that says that the references of these ids cannot be trusted."""
    return (
        f"The myopic policy did not repeat its stored costs on {', '.join(ids)}, so the stored "
        "scores there may not be comparable with this run."
    )
