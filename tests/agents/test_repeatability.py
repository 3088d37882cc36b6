"""An episode does not hang on the last bits of a number, nor on who reads the agent's prices."""

import gymnasium as gym
import numpy as np
import pytest

from techsched_gym import Workforce, sample_workforce, solve_assignment, solve_routes
from techsched_gym.agents import make_agent
from techsched_gym.model.routing import thesis_workforce
from techsched_gym.solvers.ties import tied_ranks

FIELD, HIDDEN, BACKLOG = "TechSchedField-v0", "TechSchedHidden-v0", "TechSchedBacklog-v0"
ROUTING = {"horizon": 6, "effort": "quick", "customers": [30, 40]}


def nudged(values, seed):
    """Moves a third of the values to the next floating-point number, as another processor might."""
    some = np.random.default_rng(seed).random(np.shape(values)) < 1 / 3
    return np.where(some, np.nextafter(values, np.inf), values)


def cost(env_id, name, seed, before_acting=lambda agent, env: None, **options):
    has_routes = env_id == "TechRoute-v0"
    env = gym.make(env_id, action_mode="assignment" if has_routes else "counts", **options)
    agent = make_agent(name, **({"effort": "quick"} if has_routes else {}))
    env.reset(seed=seed)
    agent.reset(env.unwrapped.state)
    total = 0.0
    for _ in range(env.unwrapped.horizon):
        before_acting(agent, env.unwrapped)
        total -= env.step(agent.act(env.unwrapped.state))[1]
    return total


@pytest.mark.parametrize(
    "name", ["myopic", "lookahead", "planner", "ppo-effects", "imitation", "learned"]
)
@pytest.mark.parametrize(
    ("env_id", "options"),
    [(FIELD, {}), (HIDDEN, {}), (BACKLOG, {}), (BACKLOG, {"hidden": True, "noise": 0.3})],
)
def test_the_curves_last_bits_change_no_episode(env_id, options, name):
    """The team is five pairs of twins, so that it has ties on every id."""
    for seed in range(2):
        traits = sample_workforce(5, 20, seed=seed).traits.repeat(2, axis=1)
        one, other = (
            cost(env_id, name, seed, workforce=Workforce(*curves), horizon=15, **options)
            for curves in (traits, nudged(traits, seed))
        )
        assert other == pytest.approx(one, rel=1e-9)


def test_the_curves_last_bits_change_no_exact_plan_for_twins():
    for seed in range(10):
        traits = sample_workforce(3, 5, seed=seed).traits.repeat(2, axis=1)
        one, other = (
            cost("TechSched-v0", "myopic", seed, workforce=Workforce(*t), horizon=40, capacity=5.5)
            for t in (traits, nudged(traits, seed))
        )
        assert other == pytest.approx(one, rel=1e-9)


@pytest.mark.parametrize("name", ["route-myopic", "route-planner", "route-adp", "route-ppo"])
def test_the_curves_last_bits_change_no_routing_episode(name):
    team = thesis_workforce()
    one, other = (
        cost("TechRoute-v0", name, 0, workforce=workforce, **ROUTING)
        for workforce in (team, team.redrawn(nudged(team.traits, 0)))
    )
    assert other == pytest.approx(one, rel=1e-9)


@pytest.mark.parametrize("seed", range(10))
def test_the_prices_last_bits_change_no_plan_for_people_who_look_alike(seed):
    env = gym.make(HIDDEN, action_mode="counts")
    env.reset(seed=seed)
    state, planner, other = env.unwrapped.state, make_agent("planner"), make_agent("planner")
    other.prices = lambda state: nudged(planner.prices(state), seed)
    assert (other.act(state) == planner.act(state)).all()


def test_a_near_tie_goes_to_the_first_technician():
    cost = [[np.nextafter(1.0, 2)], [1.0]]
    assert solve_assignment(cost, [[1], [1]], [1], 5).counts.tolist() == [[1], [0]]
    assert solve_assignment([[1 + 1e-10], [1]], [[1], [1]], [1], 5).counts.tolist() == [[0], [1]]


def test_twins_get_the_same_routes_whichever_is_a_bit_quicker():
    travel = np.random.default_rng(0).uniform(1, 50, (41, 41))
    service = np.full((12, 41), 300.0)  # Service dwarfs travel, so its last bit shows in a sum.
    routes = [solve_routes(travel, nudged(service, i), iterations=300).routes for i in range(4)]
    assert routes == 4 * [solve_routes(travel, service, iterations=300).routes]


def test_values_that_differ_by_rounding_share_a_rank():
    values = np.array([0.1 + 0.2, np.inf, 0.3, -1.0, np.inf, 0.3001])
    assert tied_ranks(values).tolist() == [1, 3, 1, 0, 3, 2]


def read_everything(agent, env):
    for _ in range(2):
        agent.prices(env.state)[:] = 0  # The caller may do as it likes with the answer.
        for method in ("timing", "courses", "values"):
            getattr(agent, method, lambda state: None)(env.state)


@pytest.mark.parametrize(
    ("env_id", "name"),
    [
        *(("TechSched-v0", name) for name in ("random", "lookahead", "planner", "ppo")),
        *((HIDDEN, name) for name in ("planner", "ars-hidden", "ppo-effects")),
        *((BACKLOG, name) for name in ("planner", "ars-backlog")),
        *(("TechRoute-v0", name) for name in ("route-planner", "route-adp", "route-ppo")),
    ],
)
def test_reading_prices_does_not_change_what_an_agent_does(env_id, name):
    options = ROUTING if env_id == "TechRoute-v0" else {"horizon": 30}
    assert cost(env_id, name, 3, read_everything, **options) == cost(env_id, name, 3, **options)
