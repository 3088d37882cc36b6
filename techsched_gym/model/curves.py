"""The model's formulas. Each works on numbers and on arrays, and the kernels compile these."""

from typing import Any

import numpy as np


def hyperbolic(max_rate: Any, learning: Any, experience: Any) -> Any:
    """Time for one task, equation (3.1): (q + L) / (D q)."""
    return (experience + learning) / (max_rate * experience)


def hyperbolic_total(max_rate: Any, learning: Any, experience: Any, tasks: Any) -> Any:
    """The integral of (3.1) over the next `tasks` tasks. No real schedule does them in less."""
    return (tasks + learning * np.log1p(tasks / experience)) / max_rate


def de_jong(min_time: Any, novice_time: Any, learning: Any, experience: Any) -> Any:
    """Time for one task, equation (2.5): D + d0 q^-L."""
    return min_time + novice_time * experience**-learning


def overnight(experience: Any, initial: Any, fade: Any, gain: Any) -> Any:
    """Tomorrow's experience: a share of the earlier gains fades, and today's is added."""
    return experience - fade * (experience - initial) + gain


def preferred(service_time: Any, preference: Any) -> Any:
    """What a task seems to cost under a preference, which is clipped to [-1, 1]."""
    return service_time * np.exp(-np.minimum(np.maximum(preference, -1.0), 1.0))
