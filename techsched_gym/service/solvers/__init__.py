"""Searches under a dispatcher's rules: `loads` without routes, `visits` and `timetables` with."""
