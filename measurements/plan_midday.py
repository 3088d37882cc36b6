"""Times `plan --keep` against the first plan of the same day, with 50 people and 300 tasks.

At 11:00 someone goes home sick, a job is cancelled, and an urgent one comes in. Each case is timed
as a whole command, which includes starting Python and writing the files, and as a call of `plan`.

Usage: `python measurements/plan_midday.py [CASE...]`. The cases are the keys of `CASES`.
"""

import contextlib
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
from plan_scale import Case, write_files

from techsched_gym.service import plan

CASES = {
    "routes": Case(50, 20, 300, 0.7, routes=True),
    "breaks": Case(50, 20, 300, 0.7, routes=True, breaks=True),
    "full": Case(50, 20, 300, 1.3, routes=True, breaks=True, options="--max-overtime 0"),
    "plain": Case(50, 20, 300, 0.8),
}


def run_command(options: str) -> tuple[float, dict]:
    """Returns the seconds that the command takes, and what it prints."""
    words = f"-m techsched_gym plan workforce.csv --capacity 8 --report day.html --json {options}"
    started = time.perf_counter()
    printed = subprocess.run([sys.executable, *words.split()], capture_output=True, check=True)
    return time.perf_counter() - started, json.loads(printed.stdout)


def write_midday_tasks(morning: pd.DataFrame) -> str:
    """Writes the tasks at 11:00, and returns the name of the busiest person, who goes home."""
    tasks = pd.read_csv("tasks.csv")
    urgent = tasks.tail(1).assign(task_id=len(tasks), priority="urgent")
    cancelled = 0
    if "start" in morning:
        urgent = urgent.assign(earliest="11:00", latest="13:00")
        cancelled = morning.dropna(subset="start").sort_values("start").index[-1]
    pd.concat([tasks.drop(cancelled), urgent]).to_csv("midday.csv", index=False)
    return morning.technician.mode()[0]


def measure(name: str) -> None:
    case = CASES[name]
    options = write_files(case, Path())
    first, morning = run_command(f"tasks.csv -o plan.xlsx {options}")
    sick = write_midday_tasks(pd.DataFrame(morning["assignments"]))
    later = f"midday.csv -o new.xlsx --keep plan.xlsx --now 11:00 --absent {sick} {options}"
    second, result = run_command(later)

    keywords = {"team": "team.csv", "speed": 40} if case.routes else {}
    keywords |= {"max_overtime": 0} if case.options else {}
    seconds = []
    midday = {"keep": "plan.xlsx", "now": "11:00", "absent": [sick]}
    for tasks, more in (("midday.csv", midday), ("tasks.csv", {}), ("midday.csv", midday)):
        started = time.perf_counter()  # The first call only loads the code.
        plan("workforce.csv", tasks, 8, **keywords, **more)
        seconds.append(time.perf_counter() - started)
    print(
        f"{name}: the commands take {first:.1f} and {second:.1f} s ({second / first:.2f}), and the "
        f"calls {seconds[1]:.1f} and {seconds[2]:.2f} s ({seconds[2] / seconds[1]:.2f}); "
        f"{morning['left_over']} and {result['left_over']} unassigned; "
        f"{pd.DataFrame(result['changes']).change.value_counts().to_dict()}",
        flush=True,
    )


if __name__ == "__main__":
    for name in sys.argv[1:] or CASES:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            measure(name)
