"""The leaderboard's part on `TechRoute-v0`. A piece is one policy, or the bound, on one episode."""

import numpy as np

from techsched_gym.agents import make_agent
from techsched_gym.benchmark.env_rollout import run_routes
from techsched_gym.envs.routing import TechRouteEnv
from techsched_gym.ids import ROUTING_ID
from techsched_gym.studies.base import Arrays, Exhibit, Results, Section
from techsched_gym.studies.leaderboard.field import BOUND, Case, CaseSet

CASE, EFFORT = "routing", "quick"
# These are listed here, so that a stored run stays complete when the package gains an agent.
ROUTERS = ("myopic", "no-learning", "no-traits", "planner", "adp", "ppo")


def case_set(episodes: int) -> CaseSet:
    """Returns the routing case. A user's policies are for scheduling, so they are not run."""
    return CaseSet({CASE: Case(ROUTING_ID, {}, (*ROUTERS, BOUND))}, episodes, {})


def run(policy: str, seed: int) -> Arrays:
    """Runs one policy, or the bound, on the episode that starts from this seed."""
    env = TechRouteEnv(action_mode="assignment")
    if policy == BOUND:
        env.reset(seed=seed)
        return {"noiseless": np.array([env.lower_bound()])}
    makespans = run_routes(make_agent(f"route-{policy}", effort=EFFORT), env, seed).time
    return {"cost": makespans[0], "noiseless": makespans.sum(axis=1)}


def section(cases: CaseSet, results: Results) -> Section:
    """Returns the report's section on routing."""
    table, data = cases.savings_table_and_data(results)
    method = (
        "Routing has one workforce, so it has an episode of generated days for each workforce of "
        f'the other parts. Every policy searches for routes at the effort "{EFFORT}". The bound '
        "is loose, so its distance from the policies is not room to improve."
    )
    exhibit = Exhibit("routing_saving", "Makespan saved on the routing id (%)", table)
    return Section(method=[method], exhibits=[exhibit], data={"routing_savings": data})
