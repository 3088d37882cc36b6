"""Defaults that the commands share with heavier modules, which `--help` must not load."""

ENV_ID = "TechSched-v0"
TEST_SEED = 1_000_000  # no training or tuning of the shipped agents has used a seed from here on
ADP_ITERATIONS = 1000  # N, in Algorithm 4.1
WORKFORCES = 12  # in a comparison
EPISODES = 2  # of each of those
FIXED_EPISODES = 10  # of a workforce that is given
ROUTING_EPISODES = 3
