"""Units as files state them, and what is said where they do not."""

from datetime import UTC, datetime
from pathlib import Path

import h5py
import numpy as np
import pytest
from record_support import MOMENTS, T, U, holds, read, said, starts_at, write

from kdvrun import InputError
from kdvrun.experiment.load import load_experiment

SPELLINGS = {
    1e-3: [
        *("time_ms", "t_ms", "TimeMs", "TIME_MS", "timems", "Time..ms.", "time in ms", "t/ms"),
        *("time (ms)", "time (millisecond)", "Zeit [msec]", "millis", "ms_since_start"),
        *("Time, ms", "elapsed_time_ms", "Time since start (ms)", "time (UTC) [ms]"),
        *("Time_mS", "Time mSec", "tms", "ms_time", "msTime", "millis()", "Time [msec.]"),
    ],
    1e-6: ["time (µs)", "t_us", "time_microseconds"],
    60: ["time_min", "Time [minutes]", "minutes"],
    3600: ["t/h", "time_hrs"],
}


@pytest.mark.parametrize(
    ("name", "seconds"), [(name, size) for size, names in SPELLINGS.items() for name in names]
)
def test_a_unit_in_a_name_is_converted_and_told(name, seconds):
    write(f"{name};eta", "{t};{u}", t=T / seconds)
    assert holds(read(), warning="turned into seconds")
    if "/" not in name and "." not in name:  # which part groups
        np.savez("r.npz", **{name: T / seconds}, eta=U)
        assert holds(read("r.npz"), warning="turned into seconds")


@pytest.mark.parametrize(
    ("header", "form", "keys"),
    [
        ("time,eta\n[ms],[m]", "{t},{u}", {}),
        ("time,eta\nms,m\nSmp,Smp", "{t},{u}", {}),
        ("Time (ms),Surface,Surface\n,near,far", "{t},{u},0", {"t": 1, "u": "near"}),
        ("Time (ms),Surface,", "{t},{u},0", {"u": 2}),
        ("Time (ms);Gauge #1;Gauge #2", "{t};{u};0", {"t": 1, "u": 2}),
        ("# time_ms eta", "{t} {u}", {}),
    ],
)
def test_a_unit_is_found_anywhere_in_the_header(header, form, keys):
    write(header, form, t=1000 * T)
    assert holds(read(**keys), warning="in ms")


def test_a_variable_inside_a_group_has_no_suffix():
    with h5py.File("r.h5", "w") as file:
        file["run/d"], file["run/eta"] = T, U
    assert holds(read("r.h5", t="run/d")) and holds(read("r.h5", t="run.d"))


def test_a_unit_in_an_attribute():
    with h5py.File("r.h5", "w") as file:
        file["time"], file["eta"] = 1000 * T, U
        file["time"].attrs["units"] = "Milliseconds"
    assert holds(read("r.h5"), warning="in milliseconds")


@pytest.mark.parametrize(
    "header",
    [
        *("time_ticks;eta", "time (10 ms);eta", "Time, 0.1 s;eta", "t/T;eta", "time_m;eta"),
        *(
            "timeticks;eta",
            "time;eta\nframes;m",
            "t*sqrt(g/h);eta",
            "# Time in ms",
            "index;eta",
            "time_D;eta",
            "Frame;eta",
            "XUnits;ms\nX;eta",
        ),
    ],
)
def test_what_may_be_a_unit_is_told(header):
    write(header, "{t};{u}")
    assert holds(read(), warning="record.time_unit") and holds(read(time_unit="s"))


@pytest.mark.parametrize(
    "name", ["time", "Times", "t_s", "Zeit", "elapsed time", "time_1", "Time of day", "sec_in_day"]
)
def test_a_plain_name_means_seconds(name):
    write(f"{name},eta")
    assert holds(read())


@pytest.mark.parametrize(
    "header",
    [
        "# Solitary wave case H, gauge at 0 m\ntime,eta",
        "# sampled at 50 samples/min, gauge one\ntime,eta",
        "time (s),eta (m)\n# still water depth h, see the log",
        "time,eta\n# on the second day, in the flume",
        "Depth h,fixed\nTime,eta",
        "# waves in flume\ntime,eta",
    ],
)
def test_prose_gives_no_unit(header):
    write(header)
    assert holds(read()) and read().unit in ("", "m")


def test_time_unit_overrules_a_file_with_a_warning():
    write("time_ms,eta")
    assert holds(read(time_unit="s"), warning="has its times in ms, but they are read in s")


UNIX = MOMENTS[0].replace(tzinfo=UTC).timestamp() + T
EPOCHS = [
    ("Unix time in seconds", "s", UNIX),
    ("Unix time in milliseconds", "ms", 1e3 * UNIX),
    ("Unix time in nanoseconds", "ns", 1e9 * UNIX),
    ("datenums", "d", 719529 + UNIX / 86400),  # datenum(1970, 1, 1)
    ("spreadsheet", "d", 25569 + UNIX / 86400),  # DATE(1970, 1, 1)
]


@pytest.mark.parametrize(("name", "unit", "times"), EPOCHS)
def test_an_epoch_is_told_and_with_its_unit_gives_dates(name, unit, times):
    write(t=times)
    try:
        message = said(read())
    except InputError as refusal:
        message = str(refusal)
    assert name in message and f"`record.time_unit: {unit}`" in message
    record = read(time_unit=unit)
    assert np.abs(record.t - record.t[0] - T).max() < 1e-4 and not record.notices
    assert starts_at(read(time_unit=unit, start="2024-12-31 23:59:59.9"), datetime(2025, 1, 1))


def test_seconds_since_midnight_are_no_count_of_days():
    write(t=45424 + T)
    assert not read().notices
    write(t=45424 + T / 6)  # every hour
    assert "spreadsheet" in said(read())
    write(t=T / 86400)
    assert "fractions of a day" in said(read())


PULSE = np.exp(-((T - 20) ** 2) / 20)


def channel(record, gauges=(10,), **water):
    """The settings of a channel's case, and its warnings as one text."""
    config = {"channel": {"depth": 5} | water, "record": record, "gauges": list(gauges)}
    case = load_experiment(config).cases[0]
    return case.settings, " | ".join(map(str, case.warnings))


def test_a_measurement_inherits_what_its_own_file_does_not_say():
    gap = np.where(T == 10, -9999, PULSE)
    write("", "{u}", u=gap, name="alone.txt")
    write(u=gap, t=1000 * T, name="ms.csv")
    write("time_s,eta", u=gap, name="s.csv")
    for record, others in [
        ({"file": "alone.txt", "rate": 4}, ["alone.txt", "s.csv"]),
        ({"file": "ms.csv", "time_unit": "ms"}, ["ms.csv", "s.csv"]),
    ]:
        gauges = [{"at": 1, "measured": {"file": name}} for name in others]
        gauges.append({"at": 1, "measured": {"u": "eta" if "time_unit" in record else 1}})
        settings, _ = channel(record | {"missing": -9999}, gauges)
        again = load_experiment(settings.to_config()).cases[0].settings
        for gauge in (*settings.setup.gauges, *again.setup.gauges):
            kept = (T > 0) & (T != 10)  # the record reaches the gauge just after t = 0
            assert np.array_equal(gauge.t, T[kept]) and np.array_equal(gauge.u, PULSE[kept])


def test_an_inherited_key_reads_the_same_layout_alike():
    write("", "{i} {u}", u=PULSE)
    assert np.array_equal(read(u=2, beside=read(u=2, rate=4)).t, T)
    write("time,eta", "{t:.0f}:00,{u}", t=np.arange(200))
    assert np.array_equal(read(beside=read(time_unit="min")).t, 60 * np.arange(200))


def test_rate_excludes_times():
    with pytest.raises(InputError, match="`rate` is for a file with no times"):
        channel({"file": "r.csv", "rate": 4, "time_unit": "ms"})


@pytest.mark.parametrize("filled", [slice(40, 42), slice(90, None)])
def test_a_fill_value_is_named_in_the_refusal(filled):
    u = PULSE.copy()
    u[filled] = -9999
    write(u=u, name="filled.csv")
    write(u=PULSE)
    with pytest.raises(InputError, match="`record.missing: -9999`"):
        channel({"file": "filled.csv"})
    with pytest.raises(InputError, match="`gauges.0.measured.missing: -9999`"):
        channel({"file": "r.csv"}, [{"at": 1, "measured": {"file": "filled.csv"}}])
    write("x,depth", u=np.where(u < 0, u, 5 + u), name="bed.csv")
    with pytest.raises(InputError, match="the depth is -9999, far outside"):
        channel({"file": "r.csv"}, [40], depth={"file": "bed.csv"})


def test_lengths_in_another_unit():
    write("time,eta_ft", u=PULSE)
    assert "`scale: 0.3048`" in channel({"file": "r.csv"})[1]
    assert "scale" not in channel({"file": "r.csv", "scale": 0.3048})[1]
    assert "scale" not in channel({"file": "r.csv"}, gravity=32.2)[1]
    write(u=PULSE / 10)
    Path("bed.csv").write_text("depth (cm),distance_km\n500,0\n400,0.02\n")
    assert "`scale: 0.01`" in channel({"file": "r.csv"}, depth={"file": "bed.csv"})[1]
    settings, warnings = channel({"file": "r.csv"}, depth={"file": "bed.csv", "scale": 0.01})
    assert settings.setup.channel.depth(10.0) == pytest.approx(4.5)
    Path("z.csv").write_text("x,elevation\n0,4\n20,5\n")
    assert "`scale: -1`" in channel({"file": "r.csv"}, depth={"file": "z.csv"})[1]
    assert "in km, and is multiplied by 1000" in warnings and "scale" not in warnings
