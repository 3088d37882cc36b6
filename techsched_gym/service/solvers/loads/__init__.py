"""Assigns a day's tasks under a dispatcher's rules: priorities, job limits and balanced loads."""
