"""Divides a comparison into pieces, runs them here or on workers, and joins their results."""

import copy
import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import cloudpickle

from techsched_gym.agents.sb3 import model_of
from techsched_gym.agents.specs import AgentMaker
from techsched_gym.benchmark.engines import run_locally, run_on_dask
from techsched_gym.benchmark.rollout import Trace
from techsched_gym.benchmark.runner import Bound, Episodes, Runner, check_same_episodes

MAX_PARTS = 32  # The episodes of a single workforce are divided into at most so many pieces.
GROUP = 24  # An agent that takes batches gets about so many episodes at once, of any workforces.


class Piece(NamedTuple):
    """An agent's part of the work, or with None for its label a part of the bound."""

    agent: str | None
    parts: tuple[Episodes, ...]


@dataclass
class Outcome:
    """The results of one piece, or of all."""

    traces: dict[str, list[Trace]] = field(default_factory=dict)
    bounds: list[float] = field(default_factory=list)
    bound_left_out: str | None = None
    changed_cost: bool = False  # whether a wrapper changed a reward, or ended an episode early
    digests: dict[tuple[int | None, int], bytes] = field(default_factory=dict)

    def add(self, later: "Outcome") -> None:
        for name, traces in later.traces.items():
            self.traces.setdefault(name, []).extend(traces)
        self.bounds += later.bounds
        self.bound_left_out = self.bound_left_out or later.bound_left_out
        self.changed_cost |= later.changed_cost
        check_same_episodes(self.digests, later.digests)


@dataclass
class Work:
    """What all pieces of a comparison share."""

    runner: Runner
    makers: Mapping[str, AgentMaker]
    bound: Bound | None

    def run(self, piece: Piece, advance: Callable[[int], None] = lambda episodes: None) -> Outcome:
        """Runs a piece in this process. It calls `advance` with each number of episodes done."""
        runner, outcome = self.runner, Outcome()
        name = piece.agent
        for parts in [piece.parts] if self._takes_batches(name) else zip(piece.parts):
            runner.choose_several(parts)
            if name is not None:
                with naming_agent(name):
                    shown = self.makers[name].shown(runner.problem)
                    trace = runner.run(name, self.makers[name](shown), shown, advance)
                outcome.traces.setdefault(name, []).append(trace)
            elif self.bound and not runner.changed_cost:
                try:
                    outcome.bounds += runner.bounds(self.bound)
                except Exception as error:  # The agents' scores do not depend on the bound.
                    outcome.bound_left_out, self.bound = _reason(error), None
            check_same_episodes(outcome.digests, runner.digests)
        outcome.changed_cost = runner.changed_cost
        return outcome

    def _takes_batches(self, name: str | None) -> bool:
        """Returns whether the agent is one of ours that can run different workforces at once."""
        if name is None or not self.runner.steps_simulator:
            return False
        maker = self.makers[name]
        if maker.is_users or maker.trains or _remembers(maker) or model_of(maker.agent):
            return False
        return getattr(maker(self.runner.problem), "batched", False)

    def run_here(self, episodes: Sequence[Episodes], advance: Callable[[int], None]) -> Outcome:
        """Runs all pieces in this process, with the agents themselves and not copies."""
        whole = Outcome()
        for piece in self._pieces(episodes, episodes):
            whole.add(self.run(piece, advance))
        return whole

    def run_on_workers(
        self,
        episodes: Sequence[Episodes],
        advance: Callable[[int], None],
        workers: int,
        cluster: str | None,
    ) -> Outcome:
        """Runs each piece on a new copy of its agent, so that it does not matter who runs it."""
        divided = episodes
        if len(episodes) == 1:
            workforce, seeds = episodes[0]
            size = -(-len(seeds) // MAX_PARTS)
            divided = [Episodes(workforce, seeds[i : i + size]) for i in range(0, len(seeds), size)]
        pieces, packed = list(self._pieces(episodes, divided)), _PackedWork(self)
        engine = (
            run_on_dask(packed, pieces, cluster)
            if cluster
            else run_locally(packed, pieces, workers, joins_in=True)
        )
        outcomes, warned, whole = {}, dict[tuple[str, type[Warning]], None](), Outcome()
        with closing(engine) as stream:
            for piece, (outcomes[piece], cautions), _ in stream:
                warned |= dict.fromkeys(cautions)
                if piece.agent is not None:
                    advance(sum(len(part.seeds) for part in piece.parts))
        for message, category in warned:
            warnings.warn(message, category, stacklevel=2)
        for piece in pieces:
            whole.add(outcomes[piece])
        return whole

    def _pieces(self, whole: Sequence[Episodes], divided: Sequence[Episodes]) -> Iterator[Piece]:
        """Yields the pieces. Every agent has an early one, so an unsuitable agent fails at once.

        `divided` has the same episodes as `whole`, perhaps in smaller parts.
        """
        size = max(1, GROUP // len(divided[0].seeds))
        for first, last in pairwise([0, *range(1, len(divided), size), len(divided)]):
            group = divided[first:last]
            for name, maker in self.makers.items():
                if _remembers(maker) or (maker.trains and len(divided) > len(whole)):
                    yield from [Piece(name, tuple(whole))] if first == 0 else ()
                elif self._takes_batches(name):
                    yield Piece(name, tuple(group))
                else:
                    yield from (Piece(name, (part,)) for part in group)
            yield from (Piece(None, (part,)) for part in group if self.bound)


def _remembers(maker: AgentMaker) -> bool:
    return getattr(maker.agent, "remembers_episodes", False)


class _PackedWork:
    """The work as bytes, so that each piece gets an agent and wrappers of its own."""

    def __init__(self, work: Work) -> None:
        self._shared = _packed("the environment", (work.runner.unused(), work.bound))
        self._makers = {}
        for name, maker in work.makers.items():
            maker = copy.copy(maker)
            if maker.is_users:
                del maker.agent  # If a factory makes it, it need not be picklable.
            self._makers[name] = _packed(f"agent {name}", maker)

    def run(self, piece: Piece) -> tuple[Outcome, list[tuple[str, type[Warning]]]]:
        """Returns the piece's outcome, and its warnings."""
        runner, bound = cloudpickle.loads(self._shared)
        name = piece.agent
        makers = {} if name is None else {name: cloudpickle.loads(self._makers[name])}
        with warnings.catch_warnings(record=True) as caught:
            outcome = Work(runner, makers, bound).run(piece)
        return outcome, [(str(one.message), one.category) for one in caught]


def _packed(what: str, value: object) -> bytes:
    try:
        return cloudpickle.dumps(value)
    except Exception as error:  # Pickling runs the user's code.
        raise ValueError(
            f"{what} cannot be sent to a worker ({error}); leave out the workers, or give an "
            "agent as module:factory"
        ) from error


def _reason(error: Exception) -> str:
    """Returns the words that say why the bound was left out."""
    if isinstance(error, MemoryError):
        return "there is not enough memory for it"
    return str(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"


@contextmanager
def naming_agent(name: str) -> Iterator[None]:
    """Turns any error into a `ValueError` that names the agent, which may be a user's own code."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"agent {name}: {error}") from error
    except Exception as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        cause = ". ".join([f"{type(error).__name__}: {error}", *getattr(error, "__notes__", ())])
        where = f"{frame.filename}:{frame.lineno}"
        raise ValueError(f"agent {name} failed at {where}: {cause}") from error
