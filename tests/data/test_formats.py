"""Binary files as other programs write them."""

from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest
import xarray
from scipy.io import savemat

from kdvrun import InputError
from kdvrun.data import limits
from kdvrun.experiment.load import load_experiment

X, T = np.arange(48) * np.pi / 24, np.arange(5.0)
FIELD = np.exp(np.sin(X[:, None] + 0.3 - T))
DATA = {"x": X[None], "tt": T[:, None], "usol": FIELD + 1e-17j}


def read(name, domain=None, **keys):
    """The initial data that a file gives at X, and all its warnings as one text."""
    config = {"initial": {"file": name, **keys}, "domain": domain, "time": {"end": 1}}
    case = load_experiment(config).cases[0]
    return case.settings.initial.sample(0, X), " | ".join(map(str, case.warnings))


def gives(found, u, *phrases):
    """Whether `read` found u, with warnings that hold the phrases; without any, with no warning."""
    values, warnings = found
    if warnings and not phrases:
        return False
    return all(phrase in warnings for phrase in phrases) and np.abs(values - u).max() < 1e-13


def matlab_7_3(name, data):
    with h5py.File(name, "w", userblock_size=512) as file:
        for key, array in data.items():
            if array.dtype.kind == "c":
                array = np.rec.fromarrays([array.real, array.imag], names="real,imag")
            file.create_dataset(key, data=array.T, compression="gzip")
        file["title"] = np.arange(48, dtype="u2")
        file["title"].attrs["MATLAB_class"] = np.bytes_("char")
    with open(name, "r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def hdf5(name, data):
    with h5py.File(name, "w") as file:
        for key, array in data.items():
            file.create_dataset(f"run/{key}", data=array.T, compression="gzip")


def netcdf(name, data, **options):
    field = {"usol": (("tt", "x"), data["usol"].real.T)}
    xarray.Dataset(field, {key: data[key].ravel() for key in ("x", "tt")}).to_netcdf(
        name, **options
    )


WRITERS = {
    "4.mat": lambda name, data: savemat(name, data, format="4"),
    "6.mat": lambda name, data: savemat(
        name, data | {"title": "tank", "cells": np.array([1, "a"], object)}
    ),
    "7.mat": lambda name, data: savemat(name, data, do_compression=True),
    "struct.mat": lambda name, data: savemat(name, {"run": data | {"by": "me"}}),
    "7.3.mat": matlab_7_3,
    "a.npz": lambda name, data: np.savez_compressed(name, **data, notes={"depth": 1}),
    "a.h5": hdf5,
    "4.nc": lambda name, data: netcdf(name, data, engine="h5netcdf"),
    "3.nc": lambda name, data: netcdf(name, data, engine="scipy"),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_frame_of_a_field(name):
    WRITERS[name](name, DATA)
    assert gives(read(name, x="x", u="usol", frame=2), FIELD[:, 2])
    assert gives(read(name, frame=-1, offset=0.8, scale=-0.01), (FIELD[:, -1] - 0.8) * -0.01)
    assert gives(read(name), FIELD[:, 0], "the first of the 5 frames", "initial.frame")
    for keys, message in [({"u": "eta"}, "unknown variable 'eta'"), ({"frame": 5}, "0 to 4")]:
        with pytest.raises(InputError, match=message) as refusal:
            read(name, **keys)
        assert refusal.match(r"usol \((48 × 5|5 × 48)\)") and "title" not in str(refusal.value)


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_that_is_cut_short_is_refused(name):
    WRITERS[name](name, DATA)
    whole = Path(name).read_bytes()
    Path(name).write_bytes(whole[: len(whole) // 2])
    with pytest.raises(InputError, match="damaged"):
        read(name, frame=0)


def test_a_wrong_type_code_does_not_reach_scipy():
    savemat("a.mat", {"u": X})
    whole = bytearray(Path("a.mat").read_bytes())
    whole[whole.index(X.tobytes()) - 8] = 8  # it would crash
    Path("a.mat").write_bytes(whole)
    with pytest.raises(InputError, match="damaged"):
        read("a.mat")


@pytest.mark.parametrize("name", ["7.mat", "7.3.mat", "a.npz", "a.h5"])
def test_the_limit_holds_for_what_a_file_unpacks_to(name, monkeypatch):
    WRITERS[name](name, DATA | {"usol": np.zeros((48, 500))})
    monkeypatch.setattr(limits, "DATA_BYTES", 100_000)
    with pytest.raises(InputError, match="unpacks to over the limit"):
        read(name)


def test_a_square_field_needs_its_layout_unless_the_file_tells():
    square = {"x": X, "tt": X, "usol": np.exp(np.sin(X[:, None] + 0.3 - 2 * X))}
    savemat("a.mat", square)
    keys, u = {"u": "usol", "frame": 1}, square["usol"][:, 1]
    with pytest.raises(InputError, match="set initial.layout"):
        read("a.mat", **keys)
    assert gives(read("a.mat", layout="columns", **keys), u)
    np.savez("mesh.npz", x=np.meshgrid(X, X)[0], usol=square["usol"].T)
    for name in ("4.nc", "3.nc"):
        WRITERS[name](name, square)
    assert all(gives(read(name, **keys), u) for name in ("mesh.npz", "4.nc", "3.nc"))


def test_a_matrix_reads_alike_from_text_and_from_an_array():
    matrix, keys = FIELD.T, {"domain": {"end": "2*pi"}, "x": "none", "u": 2}
    np.save("m.npy", matrix)
    np.savetxt("m.csv", matrix, delimiter=",")
    assert gives(read("m.npy", **keys), matrix[1], "from row 2, not from column 2", "layout")
    assert gives(read("m.npy", layout="rows", **keys), matrix[1])
    assert gives(read("m.csv", layout="rows", **keys), matrix[1])
    from_array, array_warnings = read("m.npy", layout="columns", **keys)
    from_text, text_warnings = read("m.csv", **keys)
    assert np.array_equal(from_array, from_text) and array_warnings == text_warnings


def test_packed_and_missing_values_of_netcdf():
    u = FIELD[:, 0].round(2)
    packing = {"u": {"dtype": "i2", "scale_factor": 0.01, "add_offset": 1.0, "_FillValue": -99}}
    for engine in ("scipy", "h5netcdf"):
        data = xarray.Dataset({"u": ("x", u.copy())}, {"x": X})
        data.to_netcdf("a.nc", engine=engine, encoding=packing)
        assert gives(read("a.nc"), u)
        data.u[7] = np.nan
        data.to_netcdf("a.nc", engine=engine, encoding=packing)
        with pytest.raises(InputError, match="index 7: u is nan"):
            read("a.nc")


def test_an_imaginary_part_is_dropped_only_if_tiny():
    np.savez("a.npz", x=X, tiny=FIELD[:, 0] + 1e-9j, large=FIELD[:, 0] + 0.1j)
    assert gives(read("a.npz", u="tiny"), FIELD[:, 0], "imaginary part of up to 1e-09")
    with pytest.raises(InputError, match="imaginary part of up to 0.1"):
        read("a.npz", u="large")


def test_a_workbook():
    book = openpyxl.Workbook()
    book.active.append(["Notes alone"])
    for frame in (0, 1):
        sheet = book.create_sheet(f"Run {frame}")
        for row in (["Tank, May"], [], [None, "eta\n(m)", "x (m)"]):
            sheet.append(row)
        for row in zip(FIELD[:, frame], X, strict=True):
            sheet.append([None, *row])
    sheet["B9"] = "#N/A"
    book.save("a.xlsx")
    assert gives(read("a.xlsx"), FIELD[:, 0], "'Run 0' is read, and not 'Run 1'")
    assert gives(read("a.xlsx", sheet="run 0"), FIELD[:, 0])
    for sheet, message in [(3, "row 9: u is '#N/A'"), ("Run", "one of 'Sheet', 'Run 0'")]:
        with pytest.raises(InputError, match=message):
            read("a.xlsx", sheet=sheet)


def test_hdf5_cannot_make_it_read_another_file():
    X.tofile("private")
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("u", (48,), float, external=[("private", 0, X.nbytes)])
        file["link"] = h5py.ExternalLink("other.h5", "u")
    with pytest.raises(InputError, match="holds no arrays"):
        read("a.h5")
