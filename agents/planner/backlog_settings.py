"""The tuned constants of the planner under due dates, courses or fatigue."""

from typing import NamedTuple


class Settings(NamedTuple):
    """The constants, which were chosen on episodes with seeds from 500,000 to 502,599.

    They are rounded results of the search in `measurements/backlog_planner_tuning.py`. The cost is
    flat around them, so a new search gives other values that do about as well.

    None has a unit, so they do not depend on the size of the team or on the unit of time. Most
    correct the fluid model for what it leaves out: that tasks come whole, and at random. Its first
    period, the "near" one, is the time in which the open tasks are served.

    Attributes:
        carry_over: The days of work that may outlast the near period, per day that a task may wait.
        temperature: The softmax temperature of the allocation, as a share of a task's price.
        near_temperature: The same in the near period.
        cover: The share of an absent main technician's tasks that others have to do.
        full_load: The planned work, as a share of capacity, at which half of any more is overtime.
        load_spread: The scale, as a share of capacity, on which that half grows.
        overtime_weight: The factor on the price of today's overtime.
        fatigue_weight: The factor on the later cost of the fatigue from today's overtime.
        task_worth: The factor on the value of a task's experience.
        course_worth: The factor on the value of a course's experience.
        waiting_markup: The factor on the service time of a task that waits.
        room: The probability that a technician who is present has room for a waiting task.
    """

    carry_over: float = 0.36
    temperature: float = 0.045
    near_temperature: float = 0.095
    cover: float = 0.53
    full_load: float = 1.5
    load_spread: float = 0.25
    overtime_weight: float = 0.78
    fatigue_weight: float = 0.67
    task_worth: float = 1.4
    course_worth: float = 1.1
    waiting_markup: float = 1.17
    room: float = 0.73
