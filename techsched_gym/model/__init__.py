"""Workforces, learning curves, demand, events and state. NumPy only."""
