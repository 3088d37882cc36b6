"""A day's routes: who visits which customers, and in what order."""

from techsched_gym.solvers.routes.solve import METHODS, Routes, route_times, solve_routes

__all__ = ["METHODS", "Routes", "route_times", "solve_routes"]
