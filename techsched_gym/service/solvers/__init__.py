"""Solvers for a dispatcher's rules: `loads` for days without routes, and `visits` with them."""
