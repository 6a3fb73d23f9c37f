"""Small files that would take much time or memory are refused, or read cheaply."""

import re
import tracemalloc
import zipfile
import zlib

import h5py
import numpy as np
import openpyxl
import pytest
from record_support import T, U, holds, read
from scipy.io import savemat

import kdvrun
from kdvrun import InputError
from kdvrun.data import limits

SHEET = "xl/worksheets/sheet1.xml"
MOST_BYTES = 50e6


def workbook(edit, part=SHEET):
    """Write the record as r.xlsx, with one part of its XML edited."""
    book = openpyxl.Workbook()
    for row in [("time", "eta"), *zip(T, U, strict=True)]:
        book.active.append(row)
    book.save("plain.xlsx")
    with (
        zipfile.ZipFile("plain.xlsx") as old,
        zipfile.ZipFile("r.xlsx", "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            text = old.read(name).decode()
            new.writestr(name, edit(text) if name == part else text)
    return "r.xlsx"


def with_rows(rows="", after=""):
    return workbook(lambda text: text.replace("</sheetData>", f"{rows}</sheetData>{after}"))


def last_column(value):
    cell = '<row r="{0}"><c r="XFD{0}" t="inlineStr"><is><t>{1}</t></is></c></row>'
    return with_rows("".join(cell.format(row, value) for row in range(300, 800)))


def formatted_rows():
    return with_rows("".join(f'<row r="{row}" ht="9"/>' for row in range(300, 110_000)))


def hdf5(**options):
    with h5py.File("r.h5", "w") as file:
        for name in ("time", "eta"):
            file.create_dataset(name, dtype="f4", **options)
    return "r.h5"


def swelling_chunk():
    with h5py.File(hdf5(data=T, chunks=T.shape, compression="gzip"), "r+") as file:
        file["eta"].id.write_direct_chunk((0,), zlib.compress(bytes(10**7)))
    return "r.h5"


def deep_groups():
    with h5py.File("r.h5", "w") as file:
        file["a/" * 30 + "eta"] = U
    return "r.h5"


def deep_structures():
    value = {"eta": U}
    for _ in range(30):
        value = {"a": value}
    savemat("r.mat", value)
    return "r.mat"


def one_sheet_many_times():
    def repeated(text):
        return re.sub("<sheet .*?/>", lambda sheet: 100 * sheet[0], text)

    return workbook(repeated, "xl/workbook.xml")


COSTLY = {
    "tiny chunks": (lambda: hdf5(shape=3 * 10**6, chunks=(1,)), "chunks, which is the limit"),
    "unwritten samples": (lambda: hdf5(shape=2 * 10**6), "samples, which is the limit"),
    "a swelling chunk": (swelling_chunk, "damaged"),
    "deep groups": (deep_groups, "inside one another"),
    "deep structures": (deep_structures, "inside one another"),
    "empty rows": (lambda: with_rows("<row/>" * 10**6), "elements, which is the limit"),
    "formatted rows": (formatted_rows, "stored but blank"),
    "far cells": (lambda: last_column("note"), "cells, with the empty ones"),
    "a vast merged cell": (
        lambda: with_rows(after='<mergeCells><mergeCell ref="B1:XFD1048576"/></mergeCells>'),
        "cells, with the empty ones",
    ),
    "one sheet many times": (one_sheet_many_times, "damaged"),
}


def peak_of_refusal(message, work):
    """The most bytes that Python and NumPy take before the work is refused."""
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", COSTLY)
def test_a_costly_file_is_refused(name):
    make, message = COSTLY[name]
    file = make()
    assert peak_of_refusal(message, lambda: read(file)) < MOST_BYTES


def test_blank_cells_far_away_cost_nothing():
    assert holds(read(last_column(" ")))
    assert holds(read(with_rows('<row r="1048576"><c r="A1048576" s="0"/></row>')))


def test_many_chunks_that_were_written_are_read(monkeypatch):
    monkeypatch.setattr(limits, "CHUNKS", limits.CHUNKS._replace(base=0))
    field = np.outer(U, np.arange(25))
    with h5py.File("r.h5", "w") as file:
        file["time"] = T
        file.create_dataset("eta", data=field, chunks=(1, 1))
    assert holds(read("r.h5", frame=1))


@pytest.mark.parametrize("options", [{"dtype": "S2000000"}, {"dtype": float, "chunks": (1, 1)}])
def test_a_result_whose_u_was_replaced_is_refused_unread(options):
    config = {"initial": {"expression": "cos(x)"}, "domain": {"end": "2*pi", "points": 32}}
    config |= {"time": {"end": 0.1, "step": 0.01}, "output": {"frames": 3}}
    path = kdvrun.run(config).records[0].file
    with h5py.File(path, "r+") as file:
        del file["u"]
        file.create_dataset("u", (3, 32), **options)
    assert peak_of_refusal("damaged or was edited", lambda: kdvrun.load_result(path)) < MOST_BYTES
