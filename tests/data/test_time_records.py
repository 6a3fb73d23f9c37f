"""Records against time, as loggers write them."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import xarray

from kdvrun import InputError
from kdvrun.data.records import RecordOptions, read_record

T = np.arange(200) / 4
U = np.sin(T / 2)
MOMENTS = [datetime(2024, 12, 31, 23, 59, 40) + timedelta(seconds=t) for t in T]


def read(file="r.csv", beside=None, bridge=True, **keys):
    options = RecordOptions(file=file, **{key: str(value) for key, value in keys.items()})
    return read_record(options, Path(), beside=beside, bridge=bridge)


def write(header="time,eta", form="{t},{u}", u=U, rows=slice(None), name="r.csv"):
    """Write a record. In `form`, {t} is seconds, {ms} milliseconds and {m} the date and time."""
    lines = [form.format(t=t, u=v, m=m, ms=1000 * t) for t, v, m in zip(T, u, MOMENTS, strict=True)]
    Path(name).write_text("\n".join([header, *np.array(lines)[rows]]), "utf-8")


def holds(record, rows=slice(None), warning=None):
    """Whether a record is these rows of T and U, with no notice but one that says `warning`."""
    if warning is None:
        assert record.notices == ()
    else:
        [notice] = record.notices
        assert warning in notice.cause
    return np.abs([record.t - T[rows], record.u - U[rows]]).max() < 1e-9


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("", "{t} {u}"),
        ("time,eta\n時刻（秒）,水位１", "{t},{u}"),
        ("time,eta\ns,x = 3.04 m", "{t},{u}"),
        ("time,eta", "{m:%H:%M:%S.%f},{u}"),
        ("", "{m:%H:%M:%S,%f}\t{u}"),
        ("time;eta", "{m:%I:%M:%S.%f %p};{u}"),
        ("time,eta", "{m:%M:%S.%f},{u}"),
        ("time,eta", "{m:%Y-%m-%dT%H:%M:%S.%f}+01:00,{u}"),
        ("time eta", "{m:%Y-%m-%d %H:%M:%S.%f} {u}"),
        ("Date,Time,eta", "{m:%Y/%m/%d,%H:%M:%S.%f},{u}"),
        ("Zeit;Pegel", "{m:%d.%m.%Y %H:%M:%S,%f};{u}"),
        ("time,eta", "{m:%m/%d/%Y %H:%M:%S.%f},{u}"),
    ],
)
def test_forms_of_time(header, form):
    write(header, form)
    assert holds(read())


@pytest.mark.parametrize("header", ["time (ms),eta", "time,eta\n[ms],[m]"])
def test_a_unit_of_time_is_converted_and_told(header):
    write(header, "{ms},{u}")
    assert holds(read(), warning="in ms")


def test_a_count_of_days_is_told():
    np.savetxt("r.csv", np.c_[45424 + T / 86400, U])
    [notice] = read().notices
    assert notice.code == "times-look-like-days" and "time (days)" in notice.advice


def test_dates_in_binary_files():
    book = openpyxl.Workbook()
    for row in [("time", "eta"), *zip(MOMENTS, U, strict=True)]:
        book.active.append(row)
    book.save("r.xlsx")
    times = np.array(MOMENTS, "datetime64[ns]")
    np.savez("r.npz", time=times, eta=U)
    xarray.Dataset({"eta": ("time", U)}, {"time": times}).to_netcdf("r.nc", engine="h5netcdf")
    for name in ("r.xlsx", "r.npz", "r.nc"):
        assert holds(read(name, start="2025-01-01"), slice(80, None))


def test_uneven_times_a_level_and_centimetres():
    rows = np.cumsum(np.random.default_rng(0).integers(1, 5, 60))
    write("t,a,b", "{t},0,{u}", u=80 + 100 * U, rows=rows)
    assert holds(read(u="b", offset=80, scale=0.01), rows)
    with pytest.raises(InputError, match="unknown column 'c'.*record.u.*its columns are t, a, b"):
        read(u="c")


@pytest.mark.parametrize("form", ["{m:%H:%M:%S.%f},{u}", "{m:%Y-%m-%d %H:%M:%S.%f},{u}"])
def test_start_and_end_and_a_shared_origin(form):
    write(form=form)
    for start, end in [(10, 30), ("23:59:50", "0:00:10"), ("2024-12-31T23:59:50", "00:00:10")]:
        assert holds(read(start=start, end=end), slice(40, 121))
    assert holds(read(start="00:00:05"), slice(100, None))
    assert holds(read(start="23:59:00"), warning="less than record.start")
    write(form="{m:%H:%M:%S.%f},{u}", rows=slice(90, None), name="later.csv")
    assert holds(read("later.csv", beside=read()), slice(90, None))
    earlier = read(beside=read("later.csv"))
    assert np.array_equal(earlier.t, T - T[90])
    for keys, message in [({"start": 70}, "runs from t = 0 to 49.75"), ({"end": "noon"}, "clock")]:
        with pytest.raises(InputError, match=message):
            read(**keys)


def test_a_date_that_reads_two_ways_is_told():
    write(form="05/06/2024 {m:%H:%M:%S.%f},{u}", rows=slice(80))
    assert holds(read(), slice(80), warning="read as 05 June 2024")


@pytest.mark.parametrize("blank", ["", "NaN", "#N/A", None])
def test_short_gaps_are_bridged_and_long_ones_refused(blank):
    def without(gap):
        u = U.astype(object)
        u[gap] = blank
        write(u=u, rows=np.not_equal(u, None))

    without([50, 51, 52, 120])
    record = read()
    assert np.array_equal(record.t, T) and 0 < np.abs(record.u - U).max() < 5e-4
    assert (
        len(record.notices) == 1
        and "between t = 12.25 and 13.25 s, and in 1" in record.notices[0].cause
    )
    without(slice(50, 70))
    with pytest.raises(InputError, match="line 51: u is missing between t = 12.25 and 17.5 s"):
        read()
    assert holds(read(start=17.5), slice(70, None))
    assert holds(read(bridge=False), np.r_[:50, 70:200])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("23:59:45.000000", "soon", "line 22: t is 'soon'"),
        ("23:59:45.000000", "23:59:44.750000", "line 22: t = 4.75 is repeated"),
        (str(U[20]), "high", "line 22: u is 'high'"),
    ],
)
def test_a_bad_cell_names_its_line(old, new, message):
    write(form="{m:%H:%M:%S.%f},{u}")
    Path("r.csv").write_text(Path("r.csv").read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        read()
