"""The agents that come with the package, and the functions that make them.

An agent is any object with `reset(state)` and `act(state)`. `make_agent` lists the agents, and
docs/agents.md explains how they work.
"""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any, Literal, overload

from techsched_gym.lazy import lazy_exports

if TYPE_CHECKING:
    from techsched_gym.agents.base import Agent, PricedAgent
    from techsched_gym.agents.frozen.ppo import PpoAgent
    from techsched_gym.agents.frozen.route_adp import RouteAdp
    from techsched_gym.agents.policy import make_policy
    from techsched_gym.agents.routing import MyopicRouter
    from techsched_gym.agents.thesis.adp import AdpAgent
    from techsched_gym.agents.thesis.adp_marginal import MarginalAdpAgent
    from techsched_gym.files.atomic import PathLike
else:
    __getattr__ = lazy_exports(__name__, {"Agent": "base", "make_policy": "policy"})

__all__ = ["Agent", "make_agent", "make_policy"]


@overload
def make_agent(name: Literal["adp"], **options: object) -> AdpAgent: ...
@overload
def make_agent(name: Literal["adp-marginal"], **options: object) -> MarginalAdpAgent: ...
@overload
def make_agent(name: Literal["ppo"], **options: object) -> PpoAgent: ...
@overload
def make_agent(
    name: Literal[
        "random",
        "myopic",
        "at-once",
        "when-due",
        "lookahead",
        "planner",
        "ppo-effects",
        "ars-field",
        "ars-hidden",
        "ars-backlog",
    ],
    **options: object,
) -> PricedAgent: ...
@overload
def make_agent(name: Literal["route-adp"], **options: object) -> RouteAdp: ...
@overload
def make_agent(
    name: Literal[
        "route-myopic", "route-no-learning", "route-no-traits", "route-planner", "route-ppo"
    ],
    **options: object,
) -> MyopicRouter: ...
@overload
def make_agent(name: PathLike, **options: object) -> Agent[Any]: ...
def make_agent(name: PathLike, **options: object) -> Agent[Any]:
    """Returns a new instance of one of the package's agents.

    A scheduling agent gives each task a price, which is the cost that it assigns to that technician
    doing it, and returns the day's cheapest plan as (K, R) counts.

    - `"random"` prices tasks by uniform random preferences. Option: `seed=0`.
    - `"myopic"` minimises today's service time. It is the thesis's baseline. If tasks can
      wait, it serves those that are due, and then as many more as fit in regular time.
    - `"at-once"` is the myopic agent, but serves every task on the day that it arrives.
    - `"when-due"` is the myopic agent, but serves a task only on the day that it is due.
    - `"lookahead"` minimises today's service time plus a forecast of tomorrow's (Algorithm 3.1).
      Option: `alpha=0.9`, the weight of the old forecast in the exponential smoothing.
    - `"adp"` adds a learned linear value of experience (Algorithm 4.1). Call its `train` first,
      or give the option `path`, a file that its `save` wrote. `"adp-zero"`, `"adp-centred"`,
      `"adp-cells"`, `"adp-explore"` and `"adp-settled"` are its variants, with other defaults
      for `train`.
    - `"adp-marginal"` learns such a value from marginal values, in which luck cancels. It too needs
      a call to `train`, or a `path`.
    - `"adp-network"` and `"imitation"` run one network, which gives the values of experience and
      of courses, and the prices of waiting and overtime. The first learned with no teacher, and the
      second from the planner. Each uses the package's weights for the id that is most like the
      problem. Option: `path`, a network's `policy.npz`.
    - `"planner"` subtracts the time that a task's experience will save later, and needs no
      training. It also decides which tasks wait and who goes on a course. Options: `seed=0`, for
      the future days that it samples; and `prices`, `waiting` and `courses`, each of which can be
      `False` to leave that decision to the myopic policy's rule.
    - `"planner-told"` is the planner, to which a comparison shows curves that are hidden.
    - `"ppo"` uses the preferences of a trained network. Option: `path`, a file from
      `techsched train ppo` or `export_policy`, in place of the package's weights.
    - `"ppo-effects"` is what PPO learned on the field, hidden or backlog id, whichever is most like
      the problem. It sets the coefficients of a rule for prices, waiting and courses.
    - `"ars-field"` and `"ars-hidden"` correct the planner's prices with a network that was trained
      on `TechSchedField-v0` or `TechSchedHidden-v0`. Option: `path`, a file from
      `techsched train ars`, in place of the package's weights. Their former names, `"ppo-field"`
      and `"ppo-hidden"`, still work.
    - `"ars-backlog"` corrects the planner's prices, waiting and courses, with weights that were
      trained on `TechSchedBacklog-v0`. It has the same option.

    All of these also take `solver`, which is `"auto"` (the default) or `"pulp"`.

    A routing agent returns a technician for each customer.

    - `"route-myopic"` minimises today's makespan at the true service times (Algorithm 2.1).
    - `"route-no-learning"` does so as if experience never changed. Option: `forecast=1.0`, the
      multiple of the typical gain in Table 2.3 that it adds to the initial experience.
    - `"route-no-traits"` does so as if all technicians were the same medium learner.
    - `"route-planner"` prefers, among plans of nearly equal makespan, the one that builds the most
      useful experience.
    - `"route-adp"` adds a learned linear value of experience (section 5.2). Option: `path`, a file
      that its `save` wrote, in place of the package's weights.
    - `"route-ppo"` uses the prices of a trained network. Option: `path`, as for `"ppo"`.
    - `"imitation"` also runs on routing, with the prices that it learned from `"route-planner"`.

    All of these also take `effort`, which is `"quick"`, `"cheap"`, `"standard"` (the default),
    `"thorough"` or a number of iterations of the route search, and `method`, which is `"ruin"`
    (ruin and recreate, the default) or `"rtr"` (record-to-record travel).

    `"learned"` is the trained policy that suits the problem it is reset with, for scheduling or
    routing. It takes that agent's options.

    Args:
        name: One of the names above, the path of an `.npz` or `.zip` policy, or `"module:name"` as
            in `compare`. A file that can serve both problems gives a routing agent if `effort` or
            `method` is among the options.
        **options: That agent's options.

    Returns:
        The agent. Call `reset(state)` at the start of each episode, and `act(state)` each day.

    Raises:
        ValueError: If the name is unknown, an option's value is invalid, or a file is damaged.
        TypeError: If the agent has no such option.

    Examples:
        >>> from techsched_gym.agents import make_agent
        >>> from techsched_gym.envs.scheduling import TechSchedEnv
        >>> env = TechSchedEnv(action_mode="counts", tasks_per_day=20)
        >>> _ = env.reset(seed=0)
        >>> agent = make_agent("lookahead", alpha=0.8)
        >>> agent.reset(env.state)
        >>> counts = agent.act(env.state)
        >>> counts.shape, int(counts.sum())
        ((5, 5), 20)
    """
    from techsched_gym.agents.specs import FILE_SUFFIXES, ROUTING, AgentMaker

    if not isinstance(name, str | os.PathLike):
        raise ValueError(f"unknown agent {name!r}; give a name or the path of a policy file")
    routes = os.fspath(name).endswith(FILE_SUFFIXES) and {"effort", "method"} & options.keys()
    return AgentMaker(name, ROUTING if routes else None, options).agent
