"""The simulator of the scheduling ids. The environments, the benchmark and training all step it."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from techsched_gym.model import footprint
from techsched_gym.model.checks import Floats, Ints, frozen
from techsched_gym.model.curves import hyperbolic
from techsched_gym.model.prior import START
from techsched_gym.model.problem import Episode, Problem
from techsched_gym.model.staffing import Arrival
from techsched_gym.model.state import State
from techsched_gym.model.workforce import Workforce, checked_service_time
from techsched_gym.simulation import backlog, beliefs, dynamics
from techsched_gym.simulation.actions import ActionKind, checked_action, checked_extended_action
from techsched_gym.simulation.interface import ALL, Arrays, Index, Info, Reward
from techsched_gym.simulation.progress import Progress
from techsched_gym.simulation.staff import replace_technician, start_staff
from techsched_gym.simulation.threads import map_in_threads
from techsched_gym.simulation.waiting import plan_with_waiting
from techsched_gym.solvers.assignment.day import is_better, serves_demand
from techsched_gym.solvers.assignment.solve import finish, node_budget
from techsched_gym.solvers.jit import QuickStart

# Ctrl-C has to wait for a compiled call, so a thread steps only so many days in one.
SMALL_DAYS_PER_CALL, LARGE_DAYS_PER_CALL = 4096, 64
SMALL_DAY = 50  # technicians times task types
_CURVE_FIELDS = ("max_rate", "learning", "initial_experience", "experience", "service_time")
_FLOAT32 = np.dtype(np.float32)
_step_least_overtime = QuickStart(dynamics.step_least_overtime)
_step_priced_overtime = QuickStart(dynamics.step_priced_overtime)


class Simulator:
    """A batch of `size` scheduling episodes. `interface.Simulator` describes its main methods."""

    def __init__(
        self, problem: Problem, size: int = 1, solver: str = "auto", threads: int = 1
    ) -> None:
        (K, R), T = problem.shape, problem.horizon
        footprint.check_simulator(problem, size)
        self.problem, self._solver = problem, solver
        self._nodes = node_budget(solver)
        self._penalty = problem.overtime_penalty if problem.effects.priced else None
        self._check = checked_extended_action if problem.effects.extends_action else checked_action
        self._threads = min(threads, size)
        # Whether a day that the compiled step has not proved goes on to a longer search.
        self._finishes_days = self._penalty is None or not self._nodes
        effects = problem.effects
        is_simple = self._threads == 1 and not (effects.noise or effects.has_backlog)
        self._starts_quickly = is_simple and (self._penalty is None or self._nodes > 0)
        days_per_call = SMALL_DAYS_PER_CALL if K * R <= SMALL_DAY else LARGE_DAYS_PER_CALL
        self._max_at_once = self._threads * days_per_call
        self._everyone = np.arange(size)
        self._episodes: dict[int, Episode] = {}
        self._arrivals: dict[int, tuple[Arrival, ...]] = {}
        self._problems = [problem] * size
        # The workforces that have a curve of the user's own, with their hires so far, by episode.
        self._own_curves: dict[int, Workforce] = {}
        self._mixed = False  # whether some episode may be of a problem other than `problem`
        self.batch = batch = dynamics.empty_batch(problem, size)
        self.staff = staff = batch.staff
        self.progress = Progress(staff.day, T)
        self.beliefs = (
            beliefs.empty_beliefs(batch.planning_time) if problem.effects.hidden else None
        )
        self._priors = [problem.prior] * size if self.beliefs else []
        self.backlog = backlog.empty_backlog(problem, size) if problem.effects.has_backlog else None

        # Each field of `State` and of the observation is in one of the next two dicts.
        shown = self.beliefs._asdict() if self.beliefs else batch._asdict() | staff._asdict()
        self._today: dict[str, np.ndarray] = {
            **{name: shown[name] for name in _CURVE_FIELDS},
            "uncertainty": self.beliefs.uncertainty if self.beliefs else np.zeros((size, K, R)),
            "capacity": batch.capacity,
            "observed_time": batch.observed_time,
            "qualified": staff.qualified,
            "recent_tasks": staff.recent_tasks,
            "usual_capacity": batch.usual_capacity,
        }
        if self.backlog:
            self._today |= {"backlog": self.backlog.open_tasks, "fatigue": self.backlog.fatigue}
        self._by_day: dict[str, np.ndarray] = {
            "days_left": np.tile(np.arange(T, -1, -1, dtype=np.int32)[:, None], (size, 1, 1)),
            "demand": batch.demand,
            "expected_demand": np.zeros((size, T + 1, R)),
            "tenure": np.zeros((size, T + 1, K), np.int32),
        }
        self._first_tenure = np.tile(np.arange(T + 1, dtype=np.int32)[:, None], K)

    @classmethod
    def started(cls, problem: Problem, episodes: Sequence[Episode], solver: str = "auto") -> Self:
        """Returns a simulator with each of the episodes on its first morning."""
        simulator = cls(problem, len(episodes), solver)
        for i, episode in enumerate(episodes):
            simulator.start(i, episode)
        return simulator

    @property
    def episodes(self) -> dict[int, Episode]:
        """The random draws of the episodes that have begun."""
        return self._episodes

    def resized(self, problem: Problem, size: int = 1, threads: int = 1) -> "Simulator":
        return Simulator(problem, size, self._solver, threads)

    def problem_of(self, i: int) -> Problem:
        return self._problems[i]

    def reset(self, i: int, problem: Problem, rng: np.random.Generator) -> None:
        self.progress.begin_reset(i)
        self._problems[i], self._mixed = problem, self._mixed or problem is not self.problem
        self.start(i, problem.draw(rng))

    def start(self, i: int, episode: Episode) -> None:
        """Puts an episode that has been drawn already on its first morning, as episode i."""
        batch, workforce = self.batch, episode.workforce
        self.progress.begin_reset(i)
        self._by_day["tenure"][i] = self._first_tenure
        self._load_draws(i, episode)
        start_staff(self.staff, i, workforce.qualified, workforce.experience)
        self._load_curves(i, workforce)
        batch.usual_capacity[i] = batch.capacity[i] = episode.capacity
        if episode.away is not None:
            batch.capacity[i, episode.away[0]] = 0.0
        batch.observed_time[i] = batch.total_service_time[i] = batch.overtime[i] = 0.0
        batch.repaired[i], batch.optimal[i] = False, True
        if self.backlog:
            backlog.start_backlog(self.backlog, i)
        if self.beliefs:
            self._priors[i] = self._problems[i].prior
            beliefs.reset_episode(self.beliefs, i, self._priors[i])
        self._apply_arrivals(i)
        self.progress.end_reset(i)

    def fork(
        self, indices: Sequence[int], rngs: Sequence[np.random.Generator], threads: int = 0
    ) -> "Simulator":
        """The copy is made only from what policies have been shown.

        Hidden curves are therefore drawn from today's beliefs, and become the copy's true curves.
        """
        twin = self.resized(self.problem, len(indices), threads or self._threads)
        for i, (j, rng) in enumerate(zip(indices, rngs, strict=True)):
            self.progress.check_whole(j)
            today = min(int(self.staff.day[j]), self.problem.horizon - 1)
            curves = beliefs.draw_curves(self.beliefs, j, rng) if self.beliefs else None
            twin._problems[i], episode = self._problems[j].continued(
                self.episodes[j], today, rng, curves
            )
            for source, target in zip(self._arrays(), twin._arrays(), strict=True):
                target[i] = source[j]
            twin._load_draws(i, episode)
            if j in self._own_curves:
                twin._own_curves[i] = self._own_curves[j]
            twin.batch.demand[i, today] = self.batch.demand[j, today]  # with the tasks that waited
            if twin.beliefs:
                twin._priors[i] = self._priors[j]
                twin.staff.initial_experience[i] = (
                    episode.workforce.experience + twin.beliefs.trained[i]
                )
                twin.staff.experience[i] = episode.workforce.experience + twin.beliefs.gained[i]
                twin._load_curves(i, episode.workforce)
                twin.batch.service_time[i] *= twin.beliefs.slowdown[i, :, None]
        twin.problem, twin._mixed = twin._problems[0], True
        return twin

    def _arrays(self) -> list[np.ndarray]:
        """Returns the arrays that say where each episode stands today."""
        held = [*self.batch, *self.staff, *(self.beliefs or ()), *(self.backlog or ())]
        others = {id(array) for array in (*self._calendars(), self.staff.transfer)}
        arrays = [one for one in held if isinstance(one, np.ndarray) and id(one) not in others]
        return [*arrays, self._by_day["tenure"]]

    def _calendars(self) -> list[np.ndarray]:
        """Returns the arrays that hold each episode's draws by day."""
        batch, expected = self.batch, self._by_day["expected_demand"]
        tasks = [self.backlog.new_tasks] if self.backlog else []
        return [batch.demand, batch.has_arrivals, self.staff.away, expected, *tasks]

    def _load_draws(self, i: int, episode: Episode) -> None:
        """Copies an episode's demand, absences, noise seed and arrival days into the batch."""
        batch, self._episodes[i], self._arrivals[i] = self.batch, episode, episode.arrivals
        batch.demand[i, :-1] = episode.demand
        self._by_day["expected_demand"][i, :-1] = episode.expected_demand
        if episode.away is not None:
            self.staff.away[i, :-1] = episode.away
        batch.noise_state[i] = episode.noise_seed
        if self.backlog:
            self.backlog.new_tasks[i, :-1] = (
                episode.demand[..., None] if episode.new_tasks is None else episode.new_tasks
            )
            if episode.new_tasks is not None and batch.noise:
                seeds = np.random.SeedSequence(episode.noise_seed)
                batch.noise_state[i] = seeds.generate_state(self.problem.shape[1], np.uint64)
        batch.has_arrivals[i] = False
        for arrival in episode.arrivals:
            batch.has_arrivals[i, arrival.day] = True

    def _load_curves(self, i: int, workforce: Workforce) -> None:
        self.batch.max_rate[i], self.batch.learning[i] = workforce.max_rate, workforce.learning
        self.batch.service_time[i] = checked_service_time(workforce, self.staff.experience[i])
        self._own_curves.pop(i, None)
        if workforce.has_own_curve:
            self._own_curves[i] = workforce

    def _apply_own_curve(self, i: int) -> None:
        """Replaces this morning's service times, which kernels take from the hyperbolic curve."""
        time = checked_service_time(self._own_curves[i], self.staff.experience[i])
        if extra := self.backlog:
            time *= np.exp(extra.fatigue_weight * extra.fatigue[i])[:, None]
        self.batch.service_time[i] = time

    def checked(self, action: ArrayLike, kind: ActionKind, i: Index = ALL) -> Floats:
        if isinstance(i, int):
            return self._check(action, self.problem.shape, kind)[None]
        return self._check(action, self.staff.experience.shape, kind)

    def step(self, actions: Floats, kind: ActionKind, chosen: Ints | None = None) -> None:
        chosen = self._everyone if chosen is None else chosen
        if len(actions) != len(self._everyone):
            raise ValueError(f"actions must have {len(self._everyone)} rows, got {len(actions)}")
        self.progress.begin_step(chosen)
        calls = -(-len(chosen) // self._max_at_once)
        for part in np.array_split(chosen, calls) if calls > 1 else (chosen,):
            for i in self._work_day(actions, kind, part):
                self._apply_arrivals(i)
        self.progress.end_step()

    def _work_day(self, actions: Floats, kind: ActionKind, chosen: Ints) -> list[int]:
        """Does all of a step except arrivals, and returns the episodes in which someone arrives."""
        batch, arriving = self.batch, []
        if self.backlog:
            actions = actions.reshape(len(actions), -1)
        if self._threads == 1:
            pending = self._step_part(actions, int(kind), chosen)
        else:
            ends = [len(chosen) * j // self._threads for j in range(self._threads + 1)]
            parts = [chosen[first:last] for first, last in pairwise(ends)]
            pending = sum(map_in_threads(partial(self._step_part, actions, int(kind)), parts))
        if pending:
            if self._finishes_days:
                for i in (unfinished := chosen[~batch.optimal[chosen]]).tolist():
                    self._finish_day(i, actions[i], kind)
                self._update_beliefs(unfinished)
            arriving = chosen[batch.has_arrivals[chosen, self.staff.day[chosen]]].tolist()
        if self._own_curves:
            for i in self._own_curves.keys() & chosen.tolist():
                self._apply_own_curve(i)
        return arriving

    def _step_part(self, actions: Floats, kind: int, part: Ints) -> int:
        """Does one thread's share of a step. Returns how many episodes need the simulator."""
        arrays = (self.batch, self.backlog) if self.backlog else (self.batch,)
        kernels = backlog if self.backlog else dynamics
        is_quick = self._starts_quickly
        if self._penalty is None:
            step = _step_least_overtime.run if is_quick else kernels.step_least_overtime
            pending = step(*arrays, part, actions, kind, self._nodes)
        else:
            step = _step_priced_overtime.run if is_quick else kernels.step_priced_overtime
            pending = step(*arrays, part, actions, kind, self._penalty, not self._nodes)
        if self.beliefs:
            self._update_beliefs(part[self.batch.optimal[part]] if self._finishes_days else part)
        return pending

    def _update_beliefs(self, worked: Ints) -> None:
        if self.beliefs:
            batch = self.batch
            beliefs.update(self.beliefs, worked, self.staff, batch.observed_time, batch.noise)
            if extra := self.backlog:
                slowdown = np.exp(extra.fatigue_weight * extra.fatigue[worked])
                beliefs.add_courses_and_fatigue(
                    self.beliefs, worked, extra.courses, extra.course_gain, slowdown
                )

    def _finish_day(self, i: int, action: Floats, kind: ActionKind) -> None:
        """Gives the full search to a day that the compiled step has left unproved, and works it."""
        batch, extra, counts = self.batch, self.backlog, self.staff.assignment[i]
        who = extra.who[i] if extra else action
        day = dynamics.todays_problem(batch, i, who, int(kind), self._penalty or 0.0)
        if extra and backlog.solver_decides_waiting(extra, int(kind)):
            counts[:], batch.optimal[i] = plan_with_waiting(
                day, extra.open_tasks[i], extra.fill[i], self._nodes, self._penalty
            )
        else:
            batch.optimal[i] = finish(day, counts, self._nodes, self._penalty)
        if kind is ActionKind.EXPLICIT and not batch.optimal[i]:
            given = who.astype(np.int64)  # A repair that ran out of effort may be no better.
            if serves_demand(day, given) and not is_better(day, counts, given):
                counts[:] = given
        if extra:
            backlog.finish_day(batch, extra, i, int(kind))
        else:
            dynamics.advance(batch, i, action, int(kind))

    def _apply_arrivals(self, i: int) -> None:
        """Applies this morning's hires and replacements, who start from initial experience."""
        batch, staff, today = self.batch, self.staff, int(self.staff.day[i])
        for day, k, curves in self._arrivals[i]:
            if day != today:
                continue
            if curves is not None:
                batch.max_rate[i, k], batch.learning[i, k] = curves[:START]
                staff.initial_experience[i, k] = curves[START]
                if own := self._own_curves.get(i):
                    traits = own.traits
                    traits[:, k] = curves
                    self._own_curves[i] = own.redrawn(traits)
            replace_technician(staff, i, k)
            batch.service_time[i, k] = hyperbolic(
                batch.max_rate[i, k], batch.learning[i, k], staff.experience[i, k]
            )
            self._by_day["tenure"][i, day:, k] = np.arange(self.problem.horizon + 1 - day)
            if self.backlog:
                self.backlog.fatigue[i, k] = 0.0
            if i in self._own_curves:
                self._apply_own_curve(i)
            if self.beliefs:
                prior = None if curves is None else self._priors[i]
                beliefs.reset_technician(self.beliefs, i, k, prior)

    def run(self, i: int, surcharges: Floats) -> tuple[Floats, Floats]:
        """Runs a fresh episode i for as many days as there are (days, K, R) surcharges on tasks.

        Returns each night's experience as policies see it, before any arrival, and each day's cost.
        The cost is the service time, the cost of waiting, and the penalty on priced overtime.
        """
        batch, chosen = self.batch, self._everyone[[i]]
        if surcharges.shape[1:] != self.problem.shape:
            raise ValueError(
                f"surcharges must be {self.problem.shape} a day, got {surcharges.shape}"
            )
        if self.staff.day[i]:
            raise RuntimeError(f"episode {i} is not on its first morning; reset it")
        self.progress.begin_step(chosen, days=len(surcharges))
        experience, costs = np.zeros(surcharges.shape), np.zeros(len(surcharges))
        actions = np.zeros(self.staff.assignment.shape)
        while True:
            if self._penalty is None and not (self.beliefs or self.backlog or self._own_curves):
                dynamics.run_least_overtime(batch, i, surcharges, self._nodes, experience, costs)
            if (today := self.staff.day[i]) == len(surcharges):
                self.progress.end_step()
                return experience, costs
            actions[i] = surcharges[today]
            arriving = self._work_day(actions, ActionKind.SURCHARGE, chosen)
            experience[today] = self._today["experience"][i]
            costs[today] = batch.total_service_time[i] + (self._penalty or 0.0) * batch.overtime[i]
            if self.backlog:
                costs[today] += self.backlog.cost[i]
            if arriving:
                self._apply_arrivals(i)

    def reward(self, i: Index = ALL) -> Reward:
        batch, take = self.batch, _row_reader(i)
        penalty = self.problem.overtime_penalty
        cost = take(batch.total_service_time, i) + penalty * take(batch.overtime, i)
        return -(cost + take(self.backlog.cost, i)) if self.backlog else -cost

    def info(self, i: Index = ALL) -> Info:
        batch, take = self.batch, _row_reader(i)
        total = "service_time" if self.problem.interface == "thesis" else "total_service_time"
        info = {
            "assignment": self.staff.assignment[i].copy(),
            total: take(batch.total_service_time, i),
            "overtime": take(batch.overtime, i),
            "repaired": take(batch.repaired, i),
            "optimal": take(batch.optimal, i),
        }
        if self.backlog:
            info["courses"] = self.backlog.courses[i].copy()
            info["waiting"] = take(self.backlog.waiting, i)
        return info

    def observe(self, i: Index = ALL) -> Arrays:
        days, today, by_day = self.staff.day, self._today, self._by_day
        dated = (i, days.item(i)) if isinstance(i, int) else (self._everyone[i], days[i])
        return {
            name: (today[name][i] if name in today else by_day[name][dated]).astype(_FLOAT32)
            for name in self.problem.observed
        }

    def state(self, i: Index = ALL) -> State:
        """Returns what agents see of one episode, or of several that are on the same day."""
        problem, day = self.problem, int(self.staff.day[i].flat[0])
        arrays = {name: array[i] for name, array in self._today.items()}
        arrays |= {name: array[i, day].astype(np.float64) for name, array in self._by_day.items()}
        del arrays["days_left"]
        if self.backlog:
            arrays["backlog"] = arrays["backlog"].astype(np.float64)
        if self.beliefs:
            arrays["curve_covariance"] = beliefs.curve_covariance(self.beliefs, i)
        if not isinstance(i, int):  # These fields lose their first axis where all episodes agree.
            differs = {
                "capacity": problem.effects.absence > 0,
                "expected_demand": problem.demand.varies,
                "qualified": False,
                "usual_capacity": False,
            }
            for name in (name for name in differs if not differs[name]):
                if not self._mixed or (arrays[name] == arrays[name][0]).all():
                    arrays[name] = arrays[name][0]
        return State(
            **{name: frozen(array) for name, array in arrays.items()},  # type: ignore[arg-type]
            day=day + 1,
            days_left=problem.horizon - day,
            effects=problem.effects,
            overtime_penalty=problem.overtime_penalty,
            observed=problem.observed,
            has_own_curve=i in self._own_curves if isinstance(i, int) else bool(self._own_curves),
        )


def _row_reader(i: Index) -> Callable[..., Any]:
    """Returns a function that reads an (n,) array at i: as a Python number, or as a copy."""
    if isinstance(i, int):
        return np.ndarray.item
    return lambda array, i: array[i].copy()
