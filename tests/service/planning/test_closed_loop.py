"""A simulated day that is planned again every hour, from the statuses.

Jobs run long and short, people leave and jobs arrive. The simulation knows only the plan files.
"""

import math
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from planning_cases import day, workforce

NAMES, TYPES, DATE = ["Ana", "Bo", "Cy", "Di"], ["pump", "valve"], pd.Timestamp("2026-12-02")
SLACK = 1.5  # minutes, for the rounding in the plan file


def clock(minutes):
    return f"{int(minutes) // 60 % 24:02}:{int(minutes) % 60:02}"


def minutes_of(text):
    hours, minutes = text.split(":")
    return 60 * int(hours) + int(minutes)


class Firm:
    """The true day, in whole minutes since midnight. The seed's bits choose its features."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.routes, self.crews, self.reports_times, night = (seed >> bit & 1 for bit in range(4))
        self.first = 60 * (22 if night else 8)
        self.people = workforce({(n, t): rng.uniform(0.5, 1.3) for n in NAMES for t in TYPES})
        self.team = pd.DataFrame({"technician": NAMES, "start": clock(self.first)})
        if lunch := seed % 3:
            opens, closes = self.first + (240 if lunch == 1 else 180), self.first + 210 + 60 * lunch
            self.team["lunch"] = f"{clock(opens)}-{clock(closes)}"
            self.team["break_length"] = "30 min" if lunch == 2 else ""
        self.jobs, self.visits, self.gone = {}, {}, set()
        for _ in range(14):
            self.add_job(self.first)

    def add_job(self, now):
        rng, name = self.rng, f"J{len(self.jobs)}"
        opens = now + 30 * rng.integers(10)
        has_window = rng.random() < 0.5 and opens < self.first + 390
        self.jobs[name] = {
            "task_id": name,
            "task_type": rng.choice(TYPES),
            "priority": rng.choice(["low", "normal", "urgent"]),
            "window": f"{clock(opens)}-{clock(opens + 90)}" if has_window else "",
            "due": rng.choice(["", "", "2026-12-08"]),
            "crew": rng.choice([1, 1, 1, 1 + self.crews]),
        } | dict(zip("xy", rng.uniform(0, 20, 2 * self.routes), strict=False))

    def trip(self, a, b):
        a, b = ([self.jobs[job].get(axis, 0) for axis in "xy"] for job in (a, b))
        return math.dist(a, b)

    def tasks(self, now):
        rows = []
        for name, job in self.jobs.items():
            _, start, end = self.visits.get(name, (None, math.inf, math.inf))
            status = "Completed" if end <= now else "In progress" if start < now else "Booked"
            rows.append(job | {"status": status})
            if self.reports_times and start < now:
                stamp = DATE + pd.Timedelta(minutes=start)
                ends = "actual_end" if end <= now else "expected_end"
                rows[-1] |= {"actual_start": str(stamp), ends: clock(end)}
        return pd.DataFrame(rows)

    def work(self, plan, until):
        """Everyone starts their next job at its time, or as soon after it as they can."""
        held_up = set()
        for name, rows in plan.sort_values(["start", "stop"]).groupby("task_id", sort=False):
            if name in self.visits:
                continue
            crew, start = set(rows.technician), rows.start.max()
            for other, (people, _, end) in self.visits.items():
                if crew & people:
                    start = max(start, end + math.ceil(self.trip(other, name)))
            if start >= until or crew & held_up:
                held_up |= crew
                continue
            length = 60 * rows.expected_duration.max() * self.rng.choice([0.4, 1, 1, 1.5, 2.5])
            self.visits[name] = crew, start, start + math.ceil(length)

    def check(self, plan, now):
        for name, rows in plan.groupby("task_id"):
            if name in self.visits:
                crew, start, _ = self.visits[name]
                assert set(rows.technician) == crew
                assert not self.reports_times or (rows.start == start).all()
                continue
            assert rows.start.min() == rows.start.max() >= now
            assert rows.technician.nunique() == self.jobs[name]["crew"]
            assert self.gone.isdisjoint(rows.technician)
            for other, (people, _, end) in self.visits.items():
                if people & set(rows.technician) and (self.reports_times or end > now):
                    free = end if self.reports_times else now
                    assert rows.start.min() >= free + self.trip(other, name) - 3 * SLACK
        for _, route in plan.sort_values("stop").groupby("technician"):
            for a, b in pairwise(route.itertuples()):
                trip = 0 if b.task_id in self.visits else self.trip(a.task_id, b.task_id)
                assert a.start + 60 * a.expected_duration + trip <= b.start + SLACK


def run_day(seed, path):
    firm = Firm(seed)
    options = {"team": firm.team, "date": DATE.date(), "max_overtime": 1, "effort": 10}
    options |= {"depot": (10, 10), "speed": 60} if firm.routes else {}
    for now in range(firm.first, firm.first + 14 * 60, 60):
        leaves = [name for name in NAMES[1:] if firm.rng.random() < 0.04]
        firm.gone.update(leaves)
        if now < firm.first + 420 and firm.rng.random() < 0.7:
            firm.add_job(now)
        later = {"keep": path, "now": clock(now)} if now > firm.first else {"skip_bad_rows": True}
        result = day(firm.people, firm.tasks(now), absent=leaves, **options, **later)
        result.write(path)
        assert "stale" not in " ".join(result.notes)
        rows = pd.read_csv(path)
        plan = rows.dropna(subset="technician")
        plan = plan.assign(start=plan.start.map(minutes_of))
        firm.check(plan, now)
        without_visit = set(rows.task_id[rows.technician.isna() & rows.reason.notna()])
        done = {name for name, (_, _, end) in firm.visits.items() if end <= now}
        assert without_visit | done | set(plan.task_id) == set(firm.jobs)
        assert without_visit.isdisjoint(firm.visits)
        if now >= firm.first + 420 and set(plan.task_id) <= done:
            break
        firm.work(plan, now + 60)
    assert without_visit | done == set(firm.jobs)
    assert len(done) > 5


@pytest.mark.parametrize("seed", [5, 10])
def test_every_job_is_accounted_for_and_nobody_is_in_two_places(seed, tmp_path):
    run_day(seed, tmp_path / "plan.csv")
