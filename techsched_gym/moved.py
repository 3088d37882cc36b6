"""Keeps the import paths of earlier releases working for modules that have moved."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

PACKAGE = "techsched_gym"
# Modules that kept their names in another package: the old package, the new one, and the modules.
_REGROUPED = [
    ("agents", "agents.frozen", "backlog_features backlog_residual features outlook ppo"),
    ("agents", "agents.frozen", "residual residual_inputs route_adp route_features route_ppo rule"),
    ("agents", "agents.frozen", "rule_agent"),
    ("agents", "agents.planner", "allocation_plan backlog_plan backlog_settings forecast"),
    ("agents", "agents.planner", "target_plan waiting_rule"),
    ("agents", "agents.routing", "route_loads route_planner"),
    ("agents", "agents.thesis", "adp adp_basis adp_marginal adp_training lookahead"),
    ("agents", "agents.thesis", "marginal_values myopic regression"),
    ("cli", "service.commands", "example fit plan plan_output settings writing"),
    ("envs", "simulation", "beliefs dynamics threads"),
    ("files", "files.tables", "cells columns dates decoding durations grids headers names rows"),
    ("files", "files.tables", "values workbooks writing"),
    ("files", "service.files", "coordinates earlier_plan plans settings tasks team travel"),
    ("files.tables", "service.files", "coordinates"),
    ("presentation", "service.sheets", "day_sheet person_style route_map sheet_contents"),
    ("solvers", "service.solvers", "loads priorities visits"),
    ("solvers", "solvers.assignment", "day greedy simplex"),
    ("solvers.horizon", "solvers.lookahead", "allocation fluid targets"),
]
# Old and new names within the package. An entry for a package also covers the modules inside it.
MOVED = {
    **{f"{old}.{m}": f"{new}.{m}" for old, new, modules in _REGROUPED for m in modules.split()},
    "agents.field_plan": "agents.planner.allocation_plan",
    "agents.function": "agents.specs",
    "agents.learned": "agents.specs",
    "agents.ownership_plan": "agents.planner.target_plan",
    "benchmark.agent_specs": "agents.specs",
    "benchmark.contenders": "agents.specs",
    "benchmark.studies": "studies",
    "envs.decisions": "simulation.dynamics",
    "envs.dispatch": "simulation.route_search",
    "envs.episodes": "simulation.dynamics",
    "envs.members": "envs.vector",
    "envs.simulator": "simulation.scheduling",
    "envs.slots": "envs.scheduling",
    "files.distances": "files.routing.distances",
    "files.instructions": "service.files.day_table",
    "files.lifecycle": "files.jobs.lifecycle",
    "files.tables.instructions": "service.files.day_table",
    "files.workforces.fit_record": "service.files.fit_record",
    "model.working_time": "service.working_time",
    "service.files.tasks.due_dates": "service.files.tasks.task_dates",
    "service.files.tasks.new_types": "service.files.tasks",
    "service.fitting.sizes": "service.fitting.curves",
    "service.planning.allocation": "service.planning.solution",
    "service.planning.cautions": "service.planning.plan_warnings",
    "service.planning.cover": "service.planning.coverage",
    "service.planning.crew": "service.planning.roster",
    "service.planning.outlook": "service.planning.forecast",
    "service.planning.promise": "service.planning.saving",
    "service.planning.sheet": "service.sheets.sheet_contents",
    "solvers.assignment.board": "solvers.assignment.search_state",
    "solvers.assignment.walk": "solvers.assignment.annealing",
    "solvers.bound": "solvers.bounds.bound",
    "solvers.branch": "solvers.assignment.branch_and_bound",
    "solvers.dispatch": "service.solvers",
    "service.solvers.loads.cheapest": "service.solvers.loads.selection",
    "service.solvers.loads.leftovers": "service.solvers.loads.selection",
    "solvers.horizon": "solvers.bounds",
    "solvers.horizon.ownership": "solvers.lookahead.targets",
    "solvers.horizon.share_out": "solvers.lookahead.allocation",
    "solvers.mip": "solvers.assignment.pulp_model",
    "solvers.ownership": "solvers.lookahead.targets",
    "solvers.record": "solvers.routes.record_to_record",
    "solvers.route_mip": "solvers.routes.pulp_model",
    "solvers.ruin": "solvers.routes.ruin_recreate",
    "solvers.search": "solvers.assignment.exact",
    "solvers.tours": "solvers.routes.tours",
    "studies.chapter2_figures": "studies.chapter2.figures",
    "studies.chapter2_findings": "studies.chapter2.findings",
    "studies.chapter2_measures": "studies.chapter2.measures",
    "studies.chapter3_findings": "studies.chapter3.findings",
    "studies.chapter4_findings": "studies.chapter4.findings",
    "studies.cost": "benchmark.resources",
    "studies.engines": "benchmark.engines",
    "studies.leaderboard_field": "studies.leaderboard.field",
}


def _current_name(name: str) -> str | None:
    """Returns the new full name of a module that has moved, or `None` for any other module."""
    matches = [old for old in MOVED if f"{name}.".startswith(f"{PACKAGE}.{old}.")]
    if not matches:
        return None
    old = max(matches, key=len)
    return name.replace(old, MOVED[old], 1)


class _MovedModuleImporter(MetaPathFinder, Loader):
    """Imports an old name as the same module object, so that its classes exist only once."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        current = _current_name(name)
        return None if current is None else ModuleSpec(name, self, loader_state=current)

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None
        sys.modules[module.__name__] = import_module(module.__spec__.loader_state)


def forward_old_imports() -> None:
    """Installs the import hook. Importing the package calls this."""
    sys.meta_path.insert(0, _MovedModuleImporter())
