"""Works out what the time zones in a log's times add to the length of its jobs."""

import math

import numpy as np
import pandas as pd

from techsched_gym.files.tables import Table
from techsched_gym.files.tables.dates import Moments
from techsched_gym.files.tables.names import some
from techsched_gym.files.tables.zones import (
    fixed_offset,
    offset_in,
    region_of,
    short_name,
    zones_of,
)
from techsched_gym.model.checks import Floats, Ints


def utc_offsets(table: Table, times: dict[str, Moments], jobs: Ints) -> Floats:
    """Returns the seconds to subtract from each time, so that those of one job can be compared.

    A job whose times all name one zone needs none, whatever the name means. If they name several
    and one is not certain, or if a time occurs twice as the clocks go back, the row is refused.

    Args:
        table: The log.
        times: The times of each of its fields that has them.
        jobs: A number for each row, which is equal for the rows of one job.

    Returns:
        The offsets, of shape (fields, rows).
    """
    written = np.concatenate([zones_of(table, field, each) for field, each in times.items()])
    codes, texts = pd.factorize(np.where(np.tile(table.usable, len(times)), written, ""))
    names = [short_name(text) for text in texts]
    if len({*names} - {""}) < 2 and not any(map(region_of, names)):
        return np.zeros((len(times), len(table)))

    # A time without a zone is in that of the job's other times, if they have only one.
    job = np.tile(jobs, len(times))
    by_job = pd.Series(np.where(np.array(names)[codes] == "", np.nan, codes)).groupby(job)
    first, last = (by_job.transform(end).fillna(0).to_numpy(np.int64) for end in ("min", "max"))
    codes = np.where(first == last, first, codes)
    offsets = np.array([fixed_offset(name, names) for name in names])[codes]
    offsets[first == last] = 0.0
    day = np.concatenate([each.day for each in times.values()])
    seconds = np.concatenate([each.seconds for each in times.values()])
    is_repeated = np.zeros(len(codes), bool)
    for code, name in enumerate(names):
        if region := region_of(name):
            for i in np.flatnonzero((codes == code) & ~np.isnan(day + seconds)).tolist():
                offsets[i] = offset_in(region, int(day[i]), seconds[i])
                is_repeated[i] = math.isnan(offsets[i])

    unsure = np.isnan(offsets) & ~is_repeated
    zones = some([text.upper() for text in texts[np.unique(codes[np.isin(job, job[unsure])])]])
    remedy = "write the offset from UTC, as in 14:30-05:00"
    for wrong, problem in (
        (is_repeated, f"is skipped or repeated when the clocks change; {remedy}"),
        (unsure, f"has no certain time zone; the job's times are in {zones}, so {remedy}"),
    ):
        for field, rows in zip(times, wrong.reshape(len(times), -1), strict=True):
            table.refuse(rows & table.usable, field, problem)
    return np.nan_to_num(offsets).reshape(len(times), -1)
