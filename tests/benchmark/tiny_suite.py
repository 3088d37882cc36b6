"""A suite of three short ids, whose stored scores are a fixture."""

from oracles import FIXTURES

from techsched_gym.benchmark.suite.definition import Entry, Suite

THESIS, FIELD, ROUTING = "TechSched-v0", "TechSchedField-v0", "TechRoute-v0"
TINY = Suite(
    name="tiny",
    version=1,
    entries=(
        Entry(THESIS, 3, 2, {"horizon": 6}, adp_iterations=2, bound_iterations=1),
        Entry(FIELD, 3, 2, {"horizon": 4}, adp_iterations=2, adp_samples=2, bound_iterations=1),
        Entry(ROUTING, 3, 1, {"horizon": 2, "effort": "quick"}),
    ),
    reference_file=FIXTURES / "suite-references-1.npz",
)
