"""The one list of the package's agents. All that takes an agent's name or file asks it.

A new agent needs its module, its trainer if it has one, and an entry in `ENTRIES`. Modules are
named here and not imported, so that the command line starts quickly.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from techsched_gym.files.arrays import load_arrays
from techsched_gym.model.effects import Effects

SCHEDULING, ROUTING = "scheduling", "routing"
LEARNED, PLANNER_TOLD = "learned", "planner-told"
# The training options of each variant of the thesis's ADP.
ADP_VARIANTS: dict[str, dict[str, Any]] = {
    "adp": {},
    "adp-zero": {"start": "zero"},
    "adp-centred": {"centred": True},
    "adp-cells": {"basis": "cell"},
    "adp-explore": {"basis": "cell", "centred": True, "exploration": 0.1},
    "adp-settled": {"aggregated": True},
}


@dataclass(frozen=True)
class Entry:
    """What the package knows of one agent.

    Attributes:
        name: Its name. On a routing problem, a leading `route-` may be left out.
        factory: `module:name` of the class or function that makes it. A leading dot stands for
            this package. It takes `solver` for scheduling, `effort` and `method` for routing, and
            `path` if the agent has `formats`.
        problems: The kinds of problem that it runs on.
        returns: What its `act` returns, `"plan"` or `"preference"`.
        formats: The kinds of `.npz` file that it loads, as `save_arrays` is given them, with the
            latest version of each.
        trainers: The modules whose `train` function writes such a file. Each is a command of
            `techsched train`, with the module's name.
        options: The arguments that the factory is always given.
        trains_on_problem: Whether, without a file, it is first trained on the problem at hand by
            its `train(problem, seed=)`, which simulates `training_episodes` episodes.
        is_default: Whether a comparison that names no agents runs it, under these effects.
        former_name: A released name that gives the same agent.
    """

    name: str
    factory: str
    problems: tuple[str, ...] = (SCHEDULING,)
    returns: str = "plan"
    formats: Mapping[str, int] = field(default_factory=dict)
    trainers: tuple[str, ...] = ()
    options: Mapping[str, object] = field(default_factory=dict)
    trains_on_problem: bool = False
    is_default: Callable[[Effects], bool] = lambda effects: True
    former_name: str | None = None

    def make(self, **options: object) -> Any:
        """Returns a new agent, whose attribute `returns` says what it returns."""
        module, _, name = self.factory.partition(":")
        agent = getattr(import_module(module, __package__), name)(**self.options, **options)
        agent.returns = self.returns
        return agent

    def name_on(self, kind: str | None) -> str:
        """Returns the agent's shortest name on this kind of problem."""
        return self.name.removeprefix("route-") if kind == ROUTING else self.name


def learned_name(kind: str, effects: Effects) -> str:
    """Returns the name of the trained policy that suits a problem, which `"learned"` stands for."""
    if kind == ROUTING:
        return "imitation"
    if effects.has_backlog:
        return "ars-backlog"
    if effects.priced and effects.hidden:
        return "ars-hidden"
    return "ars-field" if effects.priced and effects.forgetting is not None else "imitation"


def _never(effects: Effects) -> bool:
    return False


def _tasks_can_wait(effects: Effects) -> bool:
    return effects.due_days is not None


# A default comparison shows its agents in this order.
ENTRIES = [
    Entry("random", ".random:RandomAgent"),
    Entry("myopic", ".thesis.myopic:MyopicAgent"),
    Entry("at-once", ".thesis.myopic:AtOnceAgent", is_default=_tasks_can_wait),
    Entry("when-due", ".thesis.myopic:WhenDueAgent", is_default=_tasks_can_wait),
    Entry("lookahead", ".thesis.lookahead:LookaheadAgent"),
    Entry(
        "adp",
        ".thesis.adp:AdpAgent",
        formats={"adp": 1},
        trainers=("techsched_gym.train.adp",),
        trains_on_problem=True,
    ),
    *(
        Entry(
            name,
            ".thesis.adp:AdpVariant",
            options={"training": training},
            trains_on_problem=True,
            is_default=_never,
        )
        for name, training in ADP_VARIANTS.items()
        if training
    ),
    Entry(
        "adp-marginal",
        ".thesis.adp_marginal:MarginalAdpAgent",
        formats={"adp-marginal": 1},
        trainers=("techsched_gym.train.adp_marginal",),
        trains_on_problem=True,
    ),
    Entry(
        "adp-network",
        ".network:load_agent",
        formats={"network": 1},
        trainers=("techsched_gym.train.adp_network",),
        options={"trained_by": "adp-network"},
    ),
    Entry(
        "imitation",
        ".network:load_agent",
        (SCHEDULING, ROUTING),
        formats={"network": 1},
        trainers=("techsched_gym.train.imitation", "techsched_gym.train.ppo"),
        options={"trained_by": "imitation"},
    ),
    Entry("planner", ".planner:PlannerAgent"),
    Entry(
        "ppo",
        ".frozen.ppo:load_agent",
        formats={"cell-policy": 1, "rule-policy": 1},
        trainers=("techsched_gym.train.ppo", "techsched_gym.train.td3"),
    ),
    Entry(
        "ppo-effects",
        ".frozen.rule_agent:RuleAgent",
        formats={"rule-policy": 1},
        trainers=("techsched_gym.train.ppo",),
        is_default=lambda effects: learned_name(SCHEDULING, effects) != "imitation",
    ),
    Entry(
        "ars-field",
        ".frozen.residual:field_agent",
        formats={"cell-policy": 2},
        trainers=("techsched_gym.train.ars",),
        is_default=lambda effects: learned_name(SCHEDULING, effects) == "ars-field",
        former_name="ppo-field",
    ),
    Entry(
        "ars-hidden",
        ".frozen.residual:hidden_agent",
        formats={"cell-policy": 2},
        trainers=("techsched_gym.train.ars",),
        is_default=lambda effects: learned_name(SCHEDULING, effects) == "ars-hidden",
        former_name="ppo-hidden",
    ),
    Entry(
        "ars-backlog",
        ".frozen.backlog_residual:load_agent",
        formats={"backlog-policy": 1},
        trainers=("techsched_gym.train.ars",),
        is_default=lambda effects: effects.has_backlog,
    ),
    Entry(PLANNER_TOLD, ".planner:ToldPlanner", is_default=lambda effects: effects.hidden),
    Entry("route-myopic", ".routing:MyopicRouter", (ROUTING,)),
    Entry("route-no-learning", ".routing:NoLearningRouter", (ROUTING,)),
    Entry("route-no-traits", ".routing:NoTraitsRouter", (ROUTING,)),
    Entry("route-planner", ".routing.route_planner:RoutePlanner", (ROUTING,)),
    Entry(
        "route-adp",
        ".frozen.route_adp:RouteAdp",
        (ROUTING,),
        formats={"route-adp": 1},
        trainers=("techsched_gym.train.adp",),
    ),
    Entry(
        "route-ppo",
        ".frozen.route_ppo:load_agent",
        (ROUTING,),
        formats={"route-policy": 1, "cell-policy": 1},
        trainers=("techsched_gym.train.ppo",),
    ),
    Entry(LEARNED, ".specs:LearnedAgent", (SCHEDULING, ROUTING), is_default=_never),
]


def entries(kind: str | None = None) -> list[Entry]:
    """Returns the entries of the agents that run on this kind of problem, or all entries."""
    return [entry for entry in ENTRIES if kind in (None, *entry.problems)]


def trainers() -> dict[str, str]:
    """Returns the module of each `techsched train` command, by the command's name."""
    modules = sorted({module for entry in ENTRIES for module in entry.trainers})
    return {module.rpartition(".")[2].replace("_", "-"): module for module in modules}


def current_name(name: str) -> str:
    """Returns the name of the agent that has this former name, or else the name as it is."""
    return next((entry.name for entry in ENTRIES if entry.former_name == name), name)


def entry_named(name: str, kind: str | None = None) -> Entry:
    """Returns the entry that a name stands for on this kind of problem, or on either kind."""
    suited = entries(kind)
    short = {entry.name_on(ROUTING): entry for entry in suited if ROUTING in entry.problems}
    if entry := (short | {entry.name: entry for entry in suited}).get(current_name(name)):
        return entry
    if kind == SCHEDULING and any(entry.name == name for entry in ENTRIES):
        raise ValueError(f"{name} is an agent for the routing environment")
    known = ", ".join(repr(entry.name_on(kind)) for entry in suited)
    raise ValueError(
        f"unknown agent {name!r}; choose from {known}, "
        "or give module:factory, module:function, an .npz file or a .zip file"
    )


def entry_for_file(path: str, kind: str | None = None) -> Entry:
    """Returns the entry of the agent that loads a policy file, for this kind of problem or any."""
    if path.endswith(".zip"):
        return Entry(path, ".sb3:load_router" if kind == ROUTING else ".sb3:load_agent")
    _, header = load_arrays(path, None)
    held, version = str(header["format"]).removeprefix("techsched-"), int(header["version"])
    if readers := [entry for entry in entries(kind) if held in entry.formats]:
        # If none has the file's version, the nearest says what is wrong with it.
        return min(readers, key=lambda entry: abs(entry.formats[held] - version))
    if not any(held in entry.formats for entry in ENTRIES):
        raise ValueError(f"{path} holds {header['format']!r}, not a policy that this release knows")
    if kind == ROUTING:
        raise ValueError(f"{path} holds {header['format']!r}, which is for scheduling only")
    raise ValueError(f"{path} holds a policy for TechRoute-v0; add --env TechRoute-v0")
