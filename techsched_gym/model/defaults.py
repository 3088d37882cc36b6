"""Defaults that several modules share. The commands can quote them and load nothing heavy."""

ENV_ID = "TechSched-v0"
NUM_TECHNICIANS = 5
NUM_TASK_TYPES = 5
OVERTIME_PENALTY = 1.0
TEST_SEED = 1_000_000  # no training or tuning of the shipped agents has used a seed from here on
ADP_ITERATIONS = 1000  # N, in Algorithm 4.1
BOUND_ITERATIONS = 150
QUICK_BOUND_ITERATIONS = 30
WORKFORCES = 12  # in a comparison
EPISODES = 2  # of each of those
FIXED_EPISODES = 10  # of a workforce that is given
ROUTING_EPISODES = 3
