import datetime

import numpy as np

from techsched_gym.service.planning.calendar import MONDAY_TO_FRIDAY, days_until_due


class Friday:
    """Tasks on a Friday, due the day before, that day, on Sunday, on Monday and a week later."""

    day = datetime.date(2025, 5, 16).toordinal()
    due = day + np.array([-1.0, 0, 2, 3, 7])


def test_working_days_are_counted_where_numpy_refuses_an_array_of_booleans(monkeypatch):
    """NumPy 2.3.0 to 2.4.2 do, and neither the lowest version nor the latest."""
    count = np.busday_count

    def strict(first, end, weekmask):
        assert not any(isinstance(works, np.bool_) for works in weekmask)
        return count(first, end, weekmask)

    monkeypatch.setattr(np, "busday_count", strict)
    assert days_until_due(Friday, MONDAY_TO_FRIDAY).tolist() == [-1, 0, 0, 1, 5]
