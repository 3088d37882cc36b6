"""Recomputes the reference scores that come with a suite, and prints their Markdown table.

Without options it computes the scores that are missing, or that were stored for another agent than
the suite now names. It saves after each id, so a run that was stopped resumes. `--agent`
recomputes those references even if they are stored, and `--env` limits the work to those ids.

Usage: `python measurements/suite_references.py SUITE [--agent NAME ...] [--env ID ...]`
"""

import argparse
import sys
import time

from techsched_gym.benchmark import run_suite
from techsched_gym.benchmark.suite.definition import REFERENCES, SUITES
from techsched_gym.benchmark.suite.references import (
    compute_references,
    load_references,
    save_references,
)
from techsched_gym.files.outputs import locked
from techsched_gym.ids import ENV_IDS


def stored_in(suite):
    return load_references(suite) if suite.reference_file.exists() else {}


def update(suite, entry, names, workers):
    """Recomputes the named references, or else those that are out of date, on one id."""
    stored = stored_in(suite).get(entry.env_id, {})
    wanted = [
        name
        for name, agent in entry.reference_agents.items()
        if (name in names if names else name not in stored or stored[name].agents != (agent,))
    ]
    if wanted:
        start, found = time.perf_counter(), compute_references(entry, wanted, workers=workers)
        with locked(suite.reference_file, wait=True):  # Another run may have the other ids.
            references = stored_in(suite)
            references.setdefault(entry.env_id, {}).update(found)
            save_references(suite, references)
        seconds = time.perf_counter() - start
        print(f"{entry.env_id}: {', '.join(wanted)} in {seconds:.0f} s", file=sys.stderr)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", choices=SUITES)
    parser.add_argument("--agent", nargs="+", action="extend", choices=REFERENCES)
    parser.add_argument("--env", nargs="+", action="extend", choices=ENV_IDS)
    parser.add_argument("--workers", type=int, default=None)
    options = parser.parse_args()
    suite = SUITES[options.suite]
    for entry in suite.entries:
        if entry.env_id in (options.env or ENV_IDS):
            update(suite, entry, options.agent, options.workers or "auto")
    if stored_in(suite).keys() == set(suite.ids):
        print(run_suite(suite=suite.title).table())
