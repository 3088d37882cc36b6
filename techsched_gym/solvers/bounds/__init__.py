"""Lower bounds on the cost of any policy over an episode."""
