"""The routing policies that a release stored. Other policies are tested beside their agents."""

import pytest
from oracles import FIXTURES

from techsched_gym.benchmark import compare


@pytest.mark.parametrize(
    ("name", "cost"),
    [("route-adp-1.npz", 1243.512462060422), ("route-policy-1.npz", 1227.0648193571842)],
)
def test_a_stored_routing_policy_scores_as_it_did(name, cost):
    path, size = str(FIXTURES / name), {"horizon": 4, "customers": [20, 30], "effort": 200}
    result = compare([path], "TechRoute-v0", episodes=2, bound_iterations=None, **size)
    assert result.score(path).cost == pytest.approx(cost, rel=1e-9)
