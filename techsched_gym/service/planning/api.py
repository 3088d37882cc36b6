"""The function `plan`, which runs the steps of planning a day in order."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np

from techsched_gym.files.tables import Source, TableKeywords, TableOptions
from techsched_gym.files.workforces import AnyWorkforce
from techsched_gym.intervals import Estimate
from techsched_gym.keywords import show_keywords
from techsched_gym.model import checks
from techsched_gym.model.workforce import Workforce
from techsched_gym.service.planning.changes import changes_table
from techsched_gym.service.planning.check import check_plan
from techsched_gym.service.planning.choice import MIN_MAX, choose_solver, needs_of
from techsched_gym.service.planning.coverage import low_coverage, training_suggestions
from techsched_gym.service.planning.forecast import Forecast
from techsched_gym.service.planning.inputs import read_inputs
from techsched_gym.service.planning.newcomers import limit_hires, unlimited_hires
from techsched_gym.service.planning.places import make_places
from techsched_gym.service.planning.plan_warnings import plan_warnings
from techsched_gym.service.planning.result import MAX_FUTURES, DayPlan
from techsched_gym.service.planning.roster import make_roster
from techsched_gym.service.planning.saving import Progress, SavingEstimator
from techsched_gym.service.planning.tables import assignments_table, learning_tasks, loads_table
from techsched_gym.service.planning.times import make_times
from techsched_gym.service.planning.today import Rules, Today
from techsched_gym.service.planning.travel_warnings import travel_warnings
from techsched_gym.service.planning.unit_checks import check_units
from techsched_gym.service.planning.waiting import price_waiting
from techsched_gym.service.sheets.sheet_contents import DaySheet

AGENTS = ("planner", "myopic", "lookahead", "ppo")
HORIZON, BALANCE = 120, 2.0
NO_SAVING = Estimate(mean=0.0, low=0.0, high=0.0)


@show_keywords(TableOptions)
def plan(
    workforce: Source | AnyWorkforce,
    tasks: Source,
    capacity: float,
    *,
    team: Source | None = None,
    hours: Mapping[str, float] | None = None,
    absent: Sequence[str] = (),
    present: Sequence[str] = (),
    balance: float = BALANCE,
    max_overtime: float | None = None,
    allow_untried: bool = False,
    priority_first: str = "high",
    date: str | datetime.date | None = None,
    new: Sequence[str] = (),
    new_type: Sequence[str] = (),
    keep: Source | DayPlan | None = None,
    now: str | float | datetime.time | datetime.datetime | None = None,
    horizon: int = HORIZON,
    demand: Source | None = None,
    agent: str | None = None,
    depot: Sequence[float] | None = None,
    speed: float | None = None,
    travel: Source | None = None,
    effort: int | None = None,
    futures: int | None = None,
    seed: int = 0,
    progress: Progress | None = None,
    **table_options: Unpack[TableKeywords],
) -> DayPlan:
    """Plans a day: gives each task a technician and an expected duration, or says why it has none.

    The plan weighs today's time against the time that today's practice will save later. It has
    routes and start times if there is a depot, a home, a table of travel times, a time window, a
    task for a crew, or an earlier plan. docs/plan-inputs.md lists the tables' columns, and
    docs/planning.md the rules. Each table can be a file or a data frame, and all times are in the
    unit of the workforce's durations.

    Args:
        workforce: A workforce, or a workforce file such as `fit` makes.
        tasks: The table of today's tasks, with at least `task_id` and `task_type`.
        capacity: A technician's working time in a day.
        team: A table of the people who work today, with their shifts, breaks and homes.
        hours: The working time of each person whose time differs from `capacity`, by name.
        absent: The names of the people who are away today. The plan records them.
        present: The names of people who are back, although `keep` records them as away.
        balance: The percentage of the service time that may be spent on balancing the loads.
        max_overtime: The most overtime for each person. Tasks that do not fit stay unassigned.
            By default there is no limit.
        allow_untried: Whether people may be given task types that they have never done.
        priority_first: `"high"` or `"low"`: which end of numeric priorities is served first.
        date: The day to plan, or `"today"`. Tasks of other days are left out, and tasks that are
            due later may wait.
        new: The names of new hires, whom the workforce does not have yet. One who is given as
            `"NAME=TYPE,TYPE"` may do only those types.
        new_type: New task types whose names are nearly those of known ones, and would otherwise be
            refused as typing slips. Any other new type only needs an estimate.
        keep: An earlier plan of the same day, or its file. The new plan changes it as little as the
            rules allow, and lists what it changed in `changes`.
        now: The time of day, such as `"11:30"`. No job starts before then, unless it has begun.
            The tasks' statuses and actual times say which have, or else the times in `keep`.
        horizon: The number of working days to plan for, today included.
        demand: A job log that shows what future days are like. By default they are like today.
        agent: `"planner"`, `"myopic"`, `"lookahead"` or `"ppo"`. The default is the planner. It is
            myopic for De Jong curves, and for routes from a depot with no further rule, such as
            a time window or a limit on overtime.
        depot: The depot's coordinates, as (x, y) or (latitude, longitude).
        speed: The distance travelled in one unit of time. With latitudes and longitudes it is
            required, and is in kilometres. Otherwise the default is 1.
        travel: A table of travel times, in place of coordinates and `speed`.
        effort: The most iterations of the route search. The default depends on the day's size.
        futures: The number of simulations that estimate the saving; 0 skips the estimate. The
            default is 20, or fewer for a large firm.
        seed: The seed of those simulations and of the route search.
        progress: A function that is called with the number of simulations done, and their total.
        **table_options: How to read the tables. `TableOptions` describes `encoding`, `decimal`,
            `date_order`, `time_unit`, `sheet`, `clock`, `columns`, `skip_bad_rows`, `time_format`
            and `where`. For example, `where=["Region=North"]` plans only those rows.

    Returns:
        The plan, with its tables, its totals, and any warnings in `notes`.

    Raises:
        FileNotFoundError: If a file does not exist.
        ValueError: If an argument or a row is invalid, or if the inputs contradict each other.
        RuntimeError: If the finished plan breaks a rule, which would be a bug in TechSched.

    Examples:
        >>> import pandas as pd
        >>> from techsched_gym.service import plan
        >>> people = pd.DataFrame({"technician": ["Ana", "Bo"], "max_rate": [1.0, 0.5]})
        >>> workforce = people.assign(task_type="pump", learning=0, experience=1)
        >>> tasks = pd.DataFrame({"task_id": ["a", "b", "c"], "task_type": "pump"})
        >>> day = plan(workforce, tasks, capacity=2)
        >>> day.assignments["technician"].tolist()
        ['Ana', 'Ana', 'Bo']
        >>> day.service_time, day.overtime
        (4.0, 0.0)
    """
    checks.integer("horizon", horizon, 1, checks.MAX_HORIZON)
    checks.integer("seed", seed, 0)
    checks.integer("futures", futures or 0, 0, MAX_FUTURES)
    checks.integer("effort", effort or 0, 0, 10**10)
    checks.option("agent", agent or "planner", AGENTS)
    balance = checks.number("balance", balance, high=100)
    max_overtime = np.inf if max_overtime is None else checks.number("max_overtime", max_overtime)
    rules = Rules(balance, max_overtime, allow_untried, effort, seed, unlimited_hires(new))
    inputs = read_inputs(
        workforce,
        tasks,
        capacity,
        team_file=team,
        travel=travel,
        demand=demand,
        keep=keep.assignments if isinstance(keep, DayPlan) else keep,
        now=now,
        date=date,
        new=new,
        new_type=new_type,
        priority_first=priority_first,
        options=table_options,
    )
    inputs = replace(inputs, file=limit_hires(inputs.file, inputs.is_hire, new))
    was_away = inputs.midday.file.away if inputs.midday else []
    roster = make_roster(inputs.file, capacity, inputs.team, hours or {}, absent, present, was_away)
    unit_warnings = check_units(inputs, roster)
    times = make_times(inputs.tasks, inputs.team, roster, inputs.by_clock)
    places = make_places(inputs, roster.present, depot, speed)
    today = Today(inputs, roster, times, places, rules)
    notes = [*inputs.notes, *roster.notes, *unit_warnings]
    notes += today.so_far.notes() if today.so_far else []
    notes += travel_warnings(inputs, roster, places, speed)
    return _plan_day(today, agent, horizon, notes).with_saving(futures, progress)


def _plan_day(today: Today, agent: str | None, horizon: int, notes: list[str]) -> DayPlan:
    """Solves the day, checks the solution, and returns it without an estimate of the saving."""
    places, solver = today.places, choose_solver(needs_of(today, agent))
    agent, remark = _choose_agent(today, agent, min_max=solver is MIN_MAX)
    forecast = prices = None
    if agent != "myopic" and _learns(today):
        forecast = Forecast(today, agent, horizon)
        prices = forecast.todays_prices()

    waiting = price_waiting(today, prices)
    solution = solver.solve(today, prices, waiting)
    today = today.with_breaks(solution.breaks)
    learning = learning_tasks(today, solution, prices)
    assignments = assignments_table(today, solution, learning)
    check_plan(today, assignments, solution, waiting)

    estimator = None
    if forecast is not None and places is None:
        estimator = SavingEstimator(today, solution, forecast)
    nothing_to_gain = agent != "myopic" and forecast is None and places is None
    coverage = low_coverage(today)
    has_row = (solution.assignee >= 0) | (today.tasks.place_in_crew == 0)
    return DayPlan(
        assignments=assignments[has_row].reset_index(drop=True),
        loads=loads_table(today, solution),
        agent=agent,
        service_time=today.service_time(solution.assignee),
        myopic_service_time=today.service_time(solution.myopic_assignee),
        horizon=horizon,
        saving=NO_SAVING if nothing_to_gain else None,
        saving_percent=NO_SAVING if nothing_to_gain else None,
        notes=[*notes, *remark, *plan_warnings(today, solution, waiting)],
        training_cost=solution.training_cost,
        limits_cost=solution.limits_cost,
        balance_cost=solution.balance_cost,
        longest_uneven=solution.longest_uneven,
        optimal=solution.optimal,
        gap_percent=None if solution.gap is None else 100 * solution.gap,
        overtime_gap=solution.overtime_gap,
        cover=coverage,
        training=training_suggestions(today, coverage, solution.assignee, learning),
        _promise=estimator,
        _sheet=partial(DaySheet, today, solution, assignments),
        date=None if today.tasks.day is None else datetime.date.fromordinal(today.tasks.day),
        changes=changes_table(today, solution),
    )


def _learns(today: Today) -> bool:
    """Returns whether the workforce file shows that anyone gets quicker with practice."""
    if today.file.speed_up is not None and not today.file.speed_up.shown:
        return False
    return bool(today.workforce.learning[today.workforce.qualified].any())


def _choose_agent(today: Today, agent: str | None, min_max: bool) -> tuple[str, list[str]]:
    """Returns the agent's name, and a note if no saving will be estimated."""
    if (own := today.workforce.has_own_curve) or not isinstance(today.workforce, Workforce):
        limit = f"{'Curves of your own' if own else 'De Jong curves'} are planned for today alone"
        if agent not in (None, "myopic"):
            raise ValueError(f"{limit}, so the agent can only be myopic")
        return "myopic", [f"{limit}, with no saving over the horizon."]
    if min_max:
        return "myopic", [
            "These routes leave the most time to spare, and are planned for today alone. "
            "--agent planner gives the least travel and work, and looks ahead."
        ]
    if agent == "myopic":
        return agent, []
    agent = agent or "planner"
    if today.file.learning_forecast_worse:
        return agent, [
            "The fit forecast its held-out days worse with learning than without, "
            "so no saving from training is expected."
        ]
    if not _learns(today):
        return agent, ["The curves show no learning, so there is no saving from training anyone."]
    remark = "The routes look ahead, but their saving is not estimated."
    return agent, [remark] if today.places else []
