"""What netCDF, Octave and MATLAB mean by what they store."""

from datetime import datetime, timedelta
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
import xarray
from record_support import MOMENTS, T, U, holds, read, said, starts_at, write
from scipy.io import savemat

from kdvrun import InputError
from kdvrun.data.files import read_columns
from kdvrun.data.formats.request import FileOptions, Request

NETCDF = ["NETCDF3_CLASSIC", "NETCDF4"]


def netcdf(version, stored=U, times=T, time_attributes=(), **attributes):
    """Write r.nc with the netCDF library. A masked value of `stored` is never written."""
    with netCDF4.Dataset("r.nc", "w", format=version) as file:
        file.createDimension("time", len(times))
        file.createVariable("time", "f8", "time")[:] = times
        file["time"].setncatts(dict(time_attributes))
        fill = attributes.pop("_FillValue", None)
        eta = file.createVariable("eta", stored.dtype, "time", fill_value=fill)
        eta.set_auto_maskandscale(False)
        eta.setncatts(attributes)
        for index in np.flatnonzero(~np.ma.getmaskarray(stored)):
            eta[index] = stored[index]


def values_in(name):
    return read_columns(Path(name), Request(FileOptions(file=name), axis="t")).u


NAN = np.nan
UNWRITTEN = np.ma.masked_equal([1, 2, 0, 4], 0)
PACKINGS = [
    ("i2", [1, -1, -536, -535], {"_Unsigned": "true", "valid_range": np.int16([0, -536])},
     [1, NAN, 65000, NAN]),
    ("i1", [1, -1, -2, 4], {"_Unsigned": "true", "_FillValue": -1}, [1, NAN, 254, 4]),
    ("i1", [1, -1, -127, 4], {"valid_range": np.int16([0, 254])}, [1, NAN, 129, 4]),
    ("i1", [1, -1, -127, 4], {}, [1, -1, -127, 4]),
    ("i2", [1, 2, 30, 4], {"scale_factor": 0.5, "valid_max": np.int16(10)}, [0.5, 1, NAN, 2]),
    ("i2", [1, 2, 30, 12], {"scale_factor": 0.5, "valid_max": 10.0}, [0.5, 1, NAN, 6]),
    ("f4", [1, -5, 1e20, 4], {"valid_min": 0.0, "missing_value": np.float32(1e20)},
     [1, NAN, NAN, 4]),
    ("f4", UNWRITTEN, {}, [1, 2, NAN, 4]),
    ("f8", UNWRITTEN, {}, [1, 2, NAN, 4]),
    ("i2", UNWRITTEN, {"add_offset": 1.0}, [2, 3, NAN, 5]),
]  # fmt: skip


@pytest.mark.filterwarnings("ignore:.*cannot be safely cast")
@pytest.mark.parametrize("version", NETCDF)
@pytest.mark.parametrize(("kind", "stored", "attributes", "meant"), PACKINGS)
def test_stored_values_of_netcdf(version, kind, stored, attributes, meant):
    netcdf(version, np.ma.array(stored).astype(kind), T[:4], **attributes)
    np.testing.assert_array_equal(values_in("r.nc"), meant)


def test_plain_hdf5_has_no_default_fill_for_integers():
    with h5py.File("r.h5", "w") as file:
        file["t"], file["eta"] = T[:4], np.int16([1, -32767, 3, 4])
    assert values_in("r.h5")[1] == -32767


@pytest.mark.parametrize("version", NETCDF)
@pytest.mark.parametrize(
    ("units", "seconds", "first", "calendar", "moment"),
    [
        ("seconds since 2024-5-12 0:0:0", 1, 60, "", "2024-05-12 00:01"),
        ("msecs since 2024-05-12T01:00:00Z", 1e-3, 0, "", "2024-05-12 01:00"),
        ("s since 2024-05-12 00:00:00 +0:00", 1, 0, "", "2024-05-12"),
        ("seconds since 1992-10-8 15:15:42.5 -6:00", 1, 0, "", "1992-10-08 21:15:42.5"),
        ("minutes since 1992-10-8 15:15 +530", 60, 0, "", "1992-10-08 09:45"),
        ("days since 1990-1-1 12", 86400, 1, "gregorian", "1990-01-02 12:00"),
        ("hours since 1-1-1 00:00:0.0", 3600, 17067072, "", "1948-01-01"),  # as in NCEP's files
        ("days since 2000-01-01", 86400, 365, "noleap", "2001-01-01"),
    ],
)
def test_cf_times(version, units, seconds, first, calendar, moment):
    netcdf(version, U, first + T / seconds, {"units": units, "calendar": calendar or "standard"})
    record = read("r.nc")
    assert np.abs(record.t - T).max() < 1e-4 and not record.notices
    assert starts_at(record, datetime.fromisoformat(moment)) and record.origin.zone is not None


@pytest.mark.parametrize(
    ("units", "warning"),
    [("seconds since 2024-13-1", "no date"), ("months since 2024-1-1", "record.time_unit")],
)
def test_cf_times_that_cannot_be_used_are_told(units, warning):
    netcdf("NETCDF4", time_attributes={"units": units})
    assert warning in said(read("r.nc"))


def test_dates_of_numpy_and_xarray():
    times = np.array(MOMENTS, "datetime64[ns]")
    np.savez("r.npz", time=times, eta=U)
    xarray.Dataset({"eta": ("time", U)}, {"time": times}).to_netcdf("r.nc", engine="h5netcdf")
    for name in ("r.npz", "r.nc"):
        assert holds(read(name, start="2025-01-01"), slice(80, None))


def test_a_filter_that_we_lack_is_named(monkeypatch):
    monkeypatch.setattr(h5py.h5z, "filter_avail", lambda number: number < 256)
    with h5py.File("r.nc", "w") as file:
        file["time"] = T
        eta = file.create_dataset(
            "eta", U.shape, float, compression=32015, allow_unknown_filter=True
        )
        eta.id.write_direct_chunk((0,), b"packed")
    with pytest.raises(InputError, match="filter zstd, which kdvrun lacks"):
        read("r.nc")


def octave(group, **variables):
    """Add variables to an HDF5 group, laid out as Octave 10 does with `save -hdf5`."""
    for name, value in variables.items():
        variable = group.create_group(name)
        variable.attrs["OCTAVE_NEW_FORMAT"] = np.uint8(1)
        if isinstance(value, dict):
            kind = "scalar struct"
            octave(variable.create_group("value"), **value)
        elif isinstance(value, list):
            kind = "cell"
            octave(variable.create_group("value"), _0=U)
        elif isinstance(value, slice):
            kind, fields = "double_range", [(key, float) for key in ("base", "limit", "increment")]
            variable["value"] = np.array((value.start, value.stop, value.step), fields)
            count = round((value.stop - value.start) / value.step) + 1
            variable["value"].attrs["OCTAVE_RANGE_NELEM"] = count
        else:
            kind, variable["value"] = "matrix", np.atleast_2d(value).T
        variable["type"] = np.bytes_(kind)


def octave_file(**variables):
    with h5py.File("r.h5", "w") as file:
        octave(file, **variables)
    return "r.h5"


def test_octave_s_matrices_ranges_and_structures():
    assert holds(read(octave_file(data=np.c_[T, U]), layout="columns"))
    assert holds(read(octave_file(run={"t": slice(0, 49.75, 0.25), "eta": U})))
    assert holds(read(octave_file(a=T, b=U), t="a.value", u="b/value"))
    square = np.outer(U, np.arange(200))
    assert holds(read(octave_file(t=T, eta=square), layout="columns", frame=1))
    with pytest.raises(InputError, match=r"variables are eta \(1 × 200\), t \(200 × 1\)"):
        read(octave_file(t=T[:, None], eta=U), u="level")


def test_octave_s_text_is_read_only_as_one_matrix():
    header = "# Created by Octave\n# name: m\n# type: matrix\n# rows: 200\n# columns: 2"
    write(header, " {t} {u}")
    assert holds(read())
    write("# name: t\n# type: double_range\n# base, limit, increment\n0 9 1\n" + header, " {t} {u}")
    Path("r.bin").write_bytes(b"Octave-1-L\0\1")
    for name in ("r.csv", "r.bin"):
        with pytest.raises(InputError, match="Octave's own .*`save -v7`"):
            read(name)


def with_unreadable(kind, name):
    """A file with `eta`, `other`, and a variable of that name which cannot be read."""
    readable, texts = {"other": T, "eta": U}, [str(moment) for moment in MOMENTS]
    if kind == "cell array":
        savemat("r.mat", {"run": readable | {name: np.array(texts, object)}})
        return "r.mat"
    if kind == "Octave's cell":
        return octave_file(**readable, **{name: texts})
    if kind == "text":
        with h5py.File("r.h5", "w") as file:
            file.update(readable | {name: texts})
        return "r.h5"
    np.savez("r.npz", **readable, **{name: np.array([timedelta(t) for t in T])})
    return "r.npz"


@pytest.mark.parametrize("kind", ["cell array", "Octave's cell", "text", "array of objects"])
def test_nothing_takes_the_place_of_a_variable_that_cannot_be_read(kind):
    with pytest.raises(InputError, match=f"time' is .*{kind}, which cannot be read"):
        read(with_unreadable(kind, "time"))
    file = with_unreadable(kind, "when")
    assert holds(read(file), warning=kind) and holds(read(file, t="other"))
    with pytest.raises(InputError, match=f"when' is .*{kind}"):
        read(file, t="when")


@pytest.mark.parametrize("names", [("level", "stamp"), ("stamp", "level")])
def test_names_that_do_not_tell_are_told(names):
    front = np.tanh(T / 10 - 2)
    with h5py.File("r.h5", "w") as file:
        file.update(zip(names, (T, front), strict=True))
    for axis, block in [("t", "record"), ("x", "initial")]:
        columns = read_columns(Path("r.h5"), Request(FileOptions(file="r.h5"), block, axis))
        assert np.array_equal(columns.x, T) and np.array_equal(columns.u, front)
        assert f"{block}.{axis} and {block}.u" in str(columns.notices[0])
