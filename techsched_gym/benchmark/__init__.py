"""Paired evaluation of agents, and the thesis's studies."""

from techsched_gym.benchmark.comparison import Comparison
from techsched_gym.benchmark.evaluation import compare

__all__ = ["Comparison", "compare"]
