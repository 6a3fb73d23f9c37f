"""One record against time, which the tests write in many forms and read back."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from kdvrun.data.records import RecordOptions, read_record

T = np.arange(200) / 4
U = np.sin(T / 2)
MOMENTS = [datetime(2024, 12, 31, 23, 59, 40) + timedelta(seconds=t) for t in T]


def read(file="r.csv", beside=None, bridge=True, **keys):
    texts = {key: str(keys[key]) for key in keys.keys() & {"t", "u", "start", "end"}}
    return read_record(
        RecordOptions(file=file, **keys | texts), Path(), beside=beside, bridge=bridge
    )


def write(header="time,eta", form="{t},{u}", u=U, rows=slice(None), name="r.csv", t=T):
    """Write a record. In `form`, {t} is the time, {m} the date and time, and {i} the row."""
    lines = [
        form.format(t=time, u=value, m=moment, i=i, ms_of_second=moment.microsecond // 1000)
        for i, (time, value, moment) in enumerate(zip(t, u, MOMENTS, strict=True))
    ]
    Path(name).write_text("\n".join([header, *np.array(lines)[rows]]), "utf-8")


def said(record):
    return " | ".join(map(str, record.notices))


def holds(record, rows=slice(None), warning=None):
    """Whether a record is these rows of T and U, with no notice but one that says `warning`."""
    if warning is None:
        assert record.notices == ()
    else:
        [notice] = record.notices
        assert warning in str(notice)
    return np.abs([record.t - T[rows], record.u - U[rows]]).max() < 1e-9


def starts_at(record, moment):
    """Whether a record's first sample is at that moment, in UTC if it has a zone."""
    day, second, zone, *_ = record.origin
    found = timedelta(day - 1, second + record.t[0] - (zone or 0))
    return abs(found - (moment - datetime.min)) < timedelta(milliseconds=1)
