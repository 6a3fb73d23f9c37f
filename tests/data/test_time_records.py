"""Records against time, as loggers write them."""

from pathlib import Path

import numpy as np
import pandas
import pytest
from record_support import MOMENTS, T, U, holds, read, said, starts_at, write

from kdvrun import InputError
from kdvrun.data.noise import resolution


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


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("time,eta", "{m:%Y-%m-%d %H:%M:%S.%f},{u}"),
        ("time,eta", "{m:%d-%b-%Y %H:%M:%S.%f},{u}"),
        ("time;eta", "{m:%B %d, %Y %I:%M:%S.%f %p};{u}"),
        ("time;eta", "{m:%d %b %y %H:%M:%S.%f};{u}"),
        ('"#","Date Time, GMT+00:00","Level, meters"', "{i},{m:%m/%d/%y %I:%M:%S.%f %p},{u}"),
        ("date time ampm eta", "{m:%m/%d/%Y %I:%M:%S.%f %p} {u}"),
        ("Date,Time,eta", "{m:%Y-%m-%d} 00:00:00,{m:%H:%M:%S.%f},{u}"),
        ("Time,eta,Date", "{m:%H:%M:%S.%f},{u},{m:%d.%m.%y}"),
        ("#YY MM DD hh mm ss T HEIGHT\n#yr mo dy hr mn s - m", "{m:%Y %m %d %H %M %S.%f} 3 {u}"),
        ("Date,Time,ms,LEVEL", "{m:%Y/%m/%d,%I:%M:%S %p},{ms_of_second},{u}"),
        ("year,month,day,hour,min,sec,ms,eta", "{m:%y,%m,%d,%H,%M,%S},{ms_of_second},{u}"),
    ],
)
def test_forms_of_a_date_give_its_very_moment(header, form):
    write(header, form)
    assert holds(read()) and starts_at(read(), MOMENTS[0])


def test_a_zone_in_the_heading_counts():
    write("Time (UTC),eta", "{m:%Y-%m-%d %H:%M:%S.%f},{u}")
    write('"Date Time, GMT-05:00",eta', "{m:%Y-%m-%d %H:%M:%S.%f},{u}", name="later.csv")
    assert np.array_equal(read("later.csv", beside=read()).t, T + 5 * 3600)


def test_start_and_end_may_have_the_file_s_own_form():
    write(form="{m:%m/%d/%Y %H:%M:%S.%f},{u}")
    assert holds(read(start="12/31/2024 23:59:50"), slice(40, None))
    write("time (mm:ss),eta", "0:{t:05.2f},{u}")
    assert holds(read(start="0:10", end="0:30"), slice(40, 121))


def test_durations_keep_their_own_zero():
    times = pandas.to_timedelta(T + 86390, unit="s")
    pandas.DataFrame({"time": times, "eta": U}).to_csv("r.csv", index=False)
    np.savez("r.npz", counter=np.arange(200), time=times.to_numpy(), eta=U)
    for name in ("r.csv", "r.npz"):
        record = read(name)
        assert np.array_equal(record.t, T + 86390) and not record.notices


def test_two_fields_of_a_clock_are_told_apart_by_a_unit():
    lines = "".join(f"\n{second // 60}:{second % 60:02},{u}" for second, u in enumerate(U))
    for header, keys, step, warned in [
        ("time,eta", {}, 60, True),
        ("time (hh:mm),eta", {}, 60, False),
        ("time (mm:ss),eta", {}, 1, False),
        ("Time (min),eta", {}, 1, False),
        ("time,eta", {"time_unit": "min"}, 1, False),
    ]:
        Path("r.csv").write_text(header + lines)
        record = read(**keys)
        assert np.array_equal(record.t, step * np.arange(200))
        assert ("record.time_unit" in said(record)) == warned


@pytest.mark.parametrize(
    ("header", "form", "keys"),
    [
        ("Time (s);Gauge #1;Gauge #2", "{t};0;{u}", {"u": "Gauge #2"}),
        ("Time (s) Gauge #1 Gauge #2", "{t} 0 {u}", {"u": "gauge #2"}),
        ("Sample #,Time,eta", "{i},{t},{u}", {}),
        ("#\tt\tlevel", "{i}\t{t}\t{u}", {}),
        ("Time,Surface,Surface\n(s),near,far", "{t},{u},0", {"t": "Time", "u": "near"}),
        ("Time,Surface,Surface\n(s),near,far", "{t},0,{u}", {"u": "Surface far"}),
        (
            "Channels\t1\nTime\t23:59:20\n***End***\nX_Value\ta\tComment",
            "{t}\t{u}",
            {"t": 1, "u": 2},
        ),
        ("Duration (min),5\ntime,eta", "{t},{u}", {}),
        ("T,Time,eta", "20,{t},{u}", {}),
        ("time_s,temperature,eta_m", "{t},20,{u}", {"t": "time", "u": "eta"}),
    ],
)
def test_headers_as_loggers_write_them(header, form, keys):
    write(header, form)
    assert holds(read(**keys))


def test_a_file_with_no_times_takes_a_rate():
    write("", "{u}")
    assert holds(read(rate=4))
    with pytest.raises(InputError, match="has no times; give record.rate"):
        read()
    write("a,b", "0,{u}")
    np.save("r.npy", U)
    assert holds(read(rate=4, u="b")) and holds(read("r.npy", rate=4))
    write("sample,eta", "{i},{u}")
    assert holds(read(rate=4)) and "record.rate" in said(read())
    write()
    assert holds(read(rate=4, t="none"))
    with pytest.raises(InputError, match="record.rate is for a file without them"):
        read(rate=4)


@pytest.mark.parametrize("kind", [float, np.float32])
def test_missing_marks_gaps_and_is_suggested(kind):
    u = U.astype(kind)
    u[[50, 120]] = -999.9, 9999
    np.savez("r.npz", t=T, eta=u)
    assert "give `record.missing: [-999.9" in said(read("r.npz"))
    record = read("r.npz", missing=[-999.9, 9999])
    assert np.abs(record.u - U).max() < 1e-4 and "and in 1 more gap" in said(record)


@pytest.mark.parametrize("step", [3.048e-4, 0.01 / 7, 1e-3, 2**-14])
@pytest.mark.parametrize("form", ["{t},{u}", "{t},{u:.5f}"])
def test_a_quantised_record_is_as_rough_as_its_step(step, form):
    pulse = 0.01 / np.cosh((T - 25) / 2) ** 2
    u = 0.8 + step * np.rint(pulse / step)
    if step == 3.048e-4:  # then there are levels enough to tell one that was mended by hand
        u[90] += step / 2
    write(form=form, u=u)
    assert read(offset=0.8).noise == pytest.approx(step / 12**0.5, rel=0.1)


@pytest.mark.parametrize(
    "u", [U, np.maximum(0, 1 - np.abs(T - 25) / 7), T / 3, np.abs(T % 8 - 4) / 3]
)
def test_exact_values_have_no_step(u):
    write(u=u)
    assert resolution(read().u) < 1e-9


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
