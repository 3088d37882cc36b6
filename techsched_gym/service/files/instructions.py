"""Warns of columns that look like instructions which a plan does not follow."""

import re
from collections.abc import Mapping

from techsched_gym.files.tables.table import Table


def note_unfollowed(table: Table, patterns: Mapping[str, str]) -> None:
    """Adds a note for each unused column whose header matches one of the `patterns`.

    `patterns` maps the words of such a header to the fields that it may mean, if any.
    """
    for title, cells in table.others().items():
        words = " ".join(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).lower()))
        meant = next((f for p, f in patterns.items() if re.search(rf"\b(?:{p})\b", words)), None)
        if meant is None or title in table.followed or all(cell == "" for cell in cells):
            continue
        remedies = [f'--column {field}="{title}"' for field in meant.split() if field not in table]
        remedy = f" If it should, say {' or '.join(remedies)}." if remedies else ""
        table.note(f"{table.name}: the plan does not follow the column {title!r}.{remedy}")
