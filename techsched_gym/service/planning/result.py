"""The result of `plan`."""

import datetime
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from techsched_gym.files.atomic import PathLike
from techsched_gym.intervals import Estimate
from techsched_gym.model import checks
from techsched_gym.service.files.plans import write_plan
from techsched_gym.service.planning.flags import CAN_WAIT
from techsched_gym.service.planning.saving import Progress, SavingEstimator
from techsched_gym.service.sheets.day_sheet import write_day_sheet
from techsched_gym.service.sheets.sheet_contents import DaySheet
from techsched_gym.service.sheets.sheet_folder import write_sheet_folder

MAX_FUTURES = 1_000_000


@dataclass(frozen=True, eq=False)
class DayPlan:
    """A day's plan, as `plan` returns it. Times are in the unit of the workforce's durations.

    Attributes:
        assignments: A row for each task, in the order given, or a row for each person of a task's
            crew. docs/planning.md lists the columns.
        loads: A row for each technician, with their load, capacity and overtime.
        agent: The name of the agent that set the prices.
        service_time: Today's total service time.
        myopic_service_time: The same total for the myopic plan under the same rules.
        horizon: The number of working days that were planned for, today included.
        saving: The service time saved over the horizon, compared with myopic plans. Its interval
            holds 95% of futures. It is `None` if it was not estimated.
        saving_percent: The same saving as a percentage.
        notes: Warnings, and remarks on how the inputs were read.
        training_cost: The time added today so that people learn.
        limits_cost: The time added to keep people within their most jobs in a day; 0 with routes.
        balance_cost: The time added by balancing the loads.
        longest_uneven: The largest load before balancing, or `None` if the method has no such step.
        optimal: Whether it is proved that no plan serves the priorities better, or as well with
            less overtime, and that the cost was the least before the job limits and balancing
            were applied. It is never true with routes.
        gap_percent: The most by which that cost can exceed the least, if a bound is known.
        overtime_gap: How much of the overtime might be avoidable.
        cover: The task types with low coverage, which depend on one person or on nobody.
        training: Suggestions of whom to train next, and in which types.
        _promise: Private. What `with_saving` simulates, or `None` if there is nothing to estimate.
        _sheet: Private. The function that gives `write_report` the contents of the day sheet.
        date: The day that was planned, if the options or the tasks give it.
        changes: A row for each change to the plan in `keep`, or `None` if there was no such plan.
            The columns are `task_id`, `change`, `from`, `to`, `old_start` and `new_start`, and
            then those of the tasks that a plan only copies, such as a customer's telephone number.

    Examples:
        >>> import pandas as pd
        >>> from techsched_gym.service import plan
        >>> ana = pd.DataFrame({"technician": ["Ana"], "task_type": "pump", "max_rate": 1.0})
        >>> workforce = ana.assign(learning=0, experience=1)
        >>> tasks = pd.DataFrame({"task_id": ["a", "b", "c"], "task_type": "pump"})
        >>> day = plan(workforce, tasks, capacity=2)
        >>> day.loads[["technician", "load", "overtime"]]
          technician  load  overtime
        0        Ana   3.0       1.0
    """

    assignments: pd.DataFrame
    loads: pd.DataFrame
    agent: str
    service_time: float
    myopic_service_time: float
    horizon: int
    saving: Estimate | None
    saving_percent: Estimate | None
    notes: list[str]
    training_cost: float = 0.0
    limits_cost: float = 0.0
    balance_cost: float = 0.0
    longest_uneven: float | None = None
    optimal: bool = False
    gap_percent: float | None = None
    overtime_gap: float = 0.0
    cover: pd.DataFrame = field(default_factory=pd.DataFrame)
    training: pd.DataFrame = field(default_factory=pd.DataFrame)
    # These two keep the names that they have in the released constructor.
    _promise: SavingEstimator | None = field(default=None, repr=False)
    _sheet: Callable[["DayPlan"], DaySheet] | None = field(default=None, repr=False)
    date: datetime.date | None = None
    changes: pd.DataFrame | None = None

    @property
    def overtime(self) -> float:
        """The total overtime of all technicians."""
        return float(self.loads["overtime"].sum())

    @property
    def left_over(self) -> pd.DataFrame:
        """The rows of `assignments` that have no technician, with those that can wait."""
        return self.assignments[self.assignments["technician"].isna()]

    @property
    def can_wait(self) -> pd.DataFrame:
        """The rows of `left_over` whose tasks are put off, because they are not due yet."""
        rows = self.left_over
        return rows[np.array([why.startswith(CAN_WAIT) for why in rows["reason"]], bool)]

    @property
    def to_call(self) -> list[str]:
        """The technicians whose day has changed, which is nobody if there was no earlier plan."""
        if self.changes is None:
            return []
        changed = {*self.changes["from"], *self.changes["to"]}
        return [name for name in self.loads["technician"] if name in changed]

    def with_saving(self, futures: int | None = None, progress: Progress | None = None) -> Self:
        """Estimates the saving over the horizon by simulation.

        Args:
            futures: The number of simulations. The default is 20, or fewer for a large firm.
            progress: A function that is called with the simulations done, and their total.

        Returns:
            A copy of the plan with `saving` and `saving_percent` set. The plan is returned as it
            is if `futures` is 0, if it has routes, or if it does not look ahead.

        Raises:
            ValueError: If `futures` is not a whole number from 0 to 1,000,000.
        """
        if futures is not None:
            checks.integer("futures", futures, 0, MAX_FUTURES)
        if self._promise is None or futures == 0:
            return self
        saving, percent = self._promise.estimate(futures, progress)
        return replace(self, saving=saving, saving_percent=percent)

    def write(self, path: PathLike) -> None:
        """Writes the assignments, with rounded times. A workbook also gets the loads.

        Args:
            path: The file to write. Its ending chooses the format: `.csv`, `.tsv` or `.xlsx`.

        Raises:
            ValueError: If the ending names a format that cannot be written, such as `.xls`.
            OSError: If the file cannot be written.
        """
        write_plan(self.assignments, self.loads, path)

    def write_report(self, path: PathLike) -> None:
        """Writes the day sheet, a web page that shows each technician's jobs.

        Args:
            path: The HTML file to write.

        Raises:
            ValueError: If this object was not made by `plan`.
            OSError: If the file cannot be written.
        """
        write_day_sheet(self._day_sheet(), path)

    def write_report_each(self, folder: PathLike) -> dict[str, Path]:
        """Writes a day sheet for each person who works today, with only their own jobs.

        If someone who does not work today has an earlier sheet in the folder, it is replaced by one
        that says so. No other file is changed.

        Args:
            folder: The folder to write to, which is made if it does not exist.

        Returns:
            The file of each person, by name. It is named after them, as in `Ana.html`.

        Raises:
            ValueError: If this object was not made by `plan`, or if a file that is not a person's
                day sheet has the name of one.
            OSError: If a file cannot be written.
        """
        return write_sheet_folder(self._day_sheet(), self.loads["technician"].tolist(), folder)

    def _day_sheet(self) -> DaySheet:
        if self._sheet is None:
            raise ValueError("only a plan that `plan` made has a day sheet")
        return self._sheet(self)
