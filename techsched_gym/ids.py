"""The environment ids, and the arguments that each stands for. An id's behaviour never changes."""

from typing import Any

import gymnasium

ROUTING_ID = "TechRoute-v0"
_EVENT_CAPACITY = 9.0
_FIELD_DEMAND = {"poisson": True, "skew": 0.7, "drift": 0.5}
_FIELD: dict[str, object] = {
    "interface": "field",
    "num_technicians": 10,
    "num_task_types": 20,
    "horizon": 250,
    "capacity": 1.75,
    "demand": _FIELD_DEMAND,
    "forgetting": 60.0,
    "absence": 0.08,
    "turnover": 0.001,
    "overtime": "priced",
}
_BACKLOG = _FIELD | {
    "demand": _FIELD_DEMAND | {"surge": 0.25, "surge_days": 3.0},
    "due_days": (0.25, 0.15, 0.15, 0.15, 0.15, 0.15),
    "waiting_cost": 0.005,
    "course_gain": 15.0,
    "fatigue": 0.3,
    "learning_scale": 6.0,
    "capacity": 2.4,
    "overtime_penalty": 3.0,
}
SCHEDULING_IDS: dict[str, dict[str, Any]] = {
    "TechSched-v0": {},
    "TechSchedAttrition-v0": {"variant": "attrition", "capacity": _EVENT_CAPACITY},
    "TechSchedNewTask-v0": {"variant": "new_task", "capacity": _EVENT_CAPACITY},
    "TechSchedNewHire-v0": {"variant": "new_hire", "capacity": _EVENT_CAPACITY},
    "TechSchedField-v0": _FIELD,
    "TechSchedHidden-v0": _FIELD | {"noise": 0.3, "hidden": True},
    "TechSchedBacklog-v0": _BACKLOG,
    "TechSchedBacklogLarge-v0": _BACKLOG
    | {"num_technicians": 30, "num_task_types": 40, "tasks_per_day": 150},
}
ENV_IDS = (*SCHEDULING_IDS, ROUTING_ID)


def register_ids() -> None:
    """Registers every id with Gymnasium. Importing the package calls this."""
    for env_id, arguments in SCHEDULING_IDS.items():
        # Gymnasium replaces the id's `demand` with the caller's, so it is passed a second time.
        defaults = {"demand_defaults": arguments["demand"]} if "demand" in arguments else {}
        gymnasium.register(
            env_id,
            entry_point="techsched_gym.envs.scheduling:TechSchedEnv",
            vector_entry_point="techsched_gym.envs.vector:TechSchedVectorEnv",
            kwargs=arguments | defaults,
        )
    gymnasium.register(
        ROUTING_ID,
        entry_point="techsched_gym.envs.routing:TechRouteEnv",
        vector_entry_point="techsched_gym.envs.routing_vector:TechRouteVectorEnv",
    )
