"""Gymnasium environments for scheduling technicians who get faster with experience.

Importing the package registers the environment ids. The solvers load on first use, so the import
itself brings in none of numba, torch, pandas or matplotlib.
"""

from importlib import import_module
from pathlib import Path
from typing import Any

import gymnasium

from techsched_gym.model.demand import DemandModel
from techsched_gym.model.events import NewTaskType, Replacement
from techsched_gym.model.workforce import DeJongWorkforce, Workforce, sample_workforce

__version__ = "0.1.0"

_LAZY = {
    "lower_bound": "solvers.bound",
    "solve_assignment": "solvers.assignment",
    "solve_routes": "solvers.routes",
    "read_routing_file": "files.routing",
    "read_workforce": "files.workforces",
    "read_demand": "files.jobs",
}
__all__ = [
    "DeJongWorkforce",
    "DemandModel",
    "NewTaskType",
    "Replacement",
    "Workforce",
    "sample_workforce",
]
__all__ += list(_LAZY)

# In a checkout, `agents` and `train` lie beside this folder; the wheel has them inside it.
_HERE = Path(__file__).resolve().parent
if not (_HERE / "agents").is_dir():
    __path__.append(str(_HERE.parent))


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_LAZY[name]}"), name)


for _id, _kwargs in {
    "TechSched-v0": {},
    "TechSchedAttrition-v0": {"variant": "attrition", "capacity": 9.0},
    "TechSchedNewTask-v0": {"variant": "new_task", "capacity": 9.0},
}.items():
    gymnasium.register(
        _id,
        entry_point="techsched_gym.envs.scheduling:TechSchedEnv",
        vector_entry_point="techsched_gym.envs.vector:TechSchedVectorEnv",
        kwargs=_kwargs,
    )
gymnasium.register("TechRoute-v0", entry_point="techsched_gym.envs.routing:TechRouteEnv")
