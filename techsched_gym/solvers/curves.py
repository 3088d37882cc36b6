"""The model's learning curves, compiled so that kernels can call them on numbers."""

from techsched_gym.model import curves
from techsched_gym.solvers.jit import hot_kernel

hyperbolic = hot_kernel(curves.hyperbolic)
hyperbolic_total = hot_kernel(curves.hyperbolic_total)
overnight = hot_kernel(curves.overnight)
preferred = hot_kernel(curves.preferred)
