"""Gymnasium environments for scheduling technicians who get faster with experience.

Importing the package registers the environment ids. The solvers load on first use, so the import
itself brings in none of numba, torch, pandas or matplotlib.
"""

from pathlib import Path
from typing import TYPE_CHECKING

from techsched_gym.ids import register_ids
from techsched_gym.lazy import lazy_exports
from techsched_gym.model.demand import DemandModel
from techsched_gym.model.events import NewHire, NewTaskType, Replacement
from techsched_gym.model.workforce import DeJongWorkforce, Workforce, sample_workforce
from techsched_gym.moved import forward_old_imports

__version__ = "0.3.0"

__all__ = [
    "DeJongWorkforce",
    "DemandModel",
    "NewHire",
    "NewTaskType",
    "Replacement",
    "Workforce",
    "lower_bound",
    "read_demand",
    "read_routing_file",
    "read_workforce",
    "sample_workforce",
    "solve_assignment",
    "solve_routes",
]

if TYPE_CHECKING:
    from techsched_gym.files.jobs import read_demand
    from techsched_gym.files.routing import read_routing_file
    from techsched_gym.files.workforces import read_workforce
    from techsched_gym.solvers.assignment import solve_assignment
    from techsched_gym.solvers.bounds.bound import lower_bound
    from techsched_gym.solvers.routes import solve_routes
else:
    __getattr__ = lazy_exports(
        __name__,
        {
            "lower_bound": "solvers.bounds.bound",
            "read_demand": "files.jobs",
            "read_routing_file": "files.routing",
            "read_workforce": "files.workforces",
            "solve_assignment": "solvers.assignment",
            "solve_routes": "solvers.routes",
        },
    )

# In a checkout, `agents` and `train` lie beside this folder; the wheel has them inside it.
_HERE = Path(__file__).resolve().parent
if not (_HERE / "agents").is_dir():
    __path__.append(str(_HERE.parent))
forward_old_imports()

register_ids()
