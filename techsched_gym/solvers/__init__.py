"""Solvers for a day's assignment, a day's routes and lower bounds."""
