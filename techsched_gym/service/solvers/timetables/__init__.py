"""Timed routes under the rules that PyVRP cannot state: breaks, crews, waiting and an earlier plan.

`day` has the problem, and `records` its form for the kernels. `breaks` times one job, `timing`
keeps a plan's times up to date, `insertion` finds a job's best place, and `ruin_recreate` is the
search. `search` calls those kernels, and `timetable` writes their plan out. `solve` plans a day
with that search, and `replan` changes an earlier plan.
"""
