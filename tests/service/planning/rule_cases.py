"""Plans the files in `inputs/rules`."""

from oracles import INPUTS
from planning_cases import day

RULES = INPUTS / "rules"


def planned(name, team, **options):
    return day(
        RULES / "workforce.csv", RULES / name, team=RULES / team, date="2026-12-02", **options
    )
