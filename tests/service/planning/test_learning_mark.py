"""A task is marked `to learn` only if its person is noticeably slower, and will get quicker."""

import pandas as pd
import pytest
from planning_cases import PLANS, day, owners, tasks


def test_a_veteran_who_is_seconds_slower_is_not_marked():
    result = day(PLANS / "workforce_veterans.csv", PLANS / "one_service.csv", 480)
    assert (owners(result), result.assignments.note.tolist()) == (["Ana"], [""])
    assert result.training.empty


@pytest.mark.parametrize(
    ("learning", "experience", "slower", "marked"),
    [(5, 10, 1.1, True), (5, 10, 1.001, False), (400, 800, 1.025, False)],
    ids=["a slower beginner", "a beginner who is as quick", "a slower veteran"],
)
def test_the_mark_needs_both_a_loss_today_and_a_gain_soon(learning, experience, slower, marked):
    rate = (1 + learning / experience) / slower  # Bo takes 1, and Ana takes `slower`.
    people = pd.DataFrame({"technician": ["Ana", "Bo"], "max_rate": [rate, 1], "task_type": "pump"})
    people = people.assign(learning=[learning, 0], experience=experience)
    result = day(people, tasks(3), horizon=250, balance=0)
    assert owners(result) == ["Ana"] * 3
    assert result.assignments.note.str.startswith("to learn").tolist() == [marked] * 3
