"""The search of timetables stops when it no longer improves."""

import numpy as np
import pandas as pd

from techsched_gym.service import plan
from techsched_gym.service.solvers.timetables import search


def test_a_search_stops_soon_after_it_has_the_best_route(monkeypatch):
    rounds, anneal = [], search._KERNELS[2]

    def counted(*arguments):
        rounds.append(arguments[3])
        anneal(*arguments)

    monkeypatch.setattr(search, "_KERNELS", (*search._KERNELS[:2], counted))
    # The places lie on a circle with the depot, so the shortest route goes round it.
    angles = np.random.default_rng(0).permutation(np.arange(1, 16)) * np.pi / 8
    places = {"x": np.cos(angles), "y": np.sin(angles)}
    tasks = pd.DataFrame({"task_id": range(15), "task_type": "pump", **places})
    ana = pd.DataFrame({"technician": ["Ana"], "task_type": "pump", "max_rate": 10})
    workforce = ana.assign(learning=0, experience=1)
    result = plan(workforce, tasks, 9, depot=(1, 0), now=0, effort=600)
    assert np.isclose(result.loads.travel[0], 32 * np.sin(np.pi / 16))
    assert 0 < sum(rounds) <= 600 * 80 / 3
