"""What Excel means by what it stores."""

import zipfile

import numpy as np
import openpyxl
import pytest
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH
from record_support import MOMENTS, T, U, holds, read, starts_at

from kdvrun import InputError


def workbook(header, columns, formats=(), merged=(), epoch=WINDOWS_EPOCH):
    """Write r.xlsx. `formats` are those of the first columns."""
    book = openpyxl.Workbook()
    book.epoch = epoch
    for row in (*header, *zip(*columns, strict=True)):
        book.active.append(row)
    for cells, code in zip(book.active.iter_cols(min_row=len(header) + 1), formats, strict=False):
        for cell in cells:
            cell.number_format = code
    for area in merged:
        book.active.merge_cells(area)
    book.save("r.xlsx")


@pytest.mark.parametrize("epoch", [WINDOWS_EPOCH, MAC_EPOCH])
def test_dates_of_a_workbook(epoch):
    dates, clocks = [moment.date() for moment in MOMENTS], [moment.time() for moment in MOMENTS]
    for header, columns, merged in [
        (["time", "eta"], [MOMENTS, U], []),
        (["Date", "Time", "eta"], [dates, clocks, U], []),
        (["Date", "Time", "eta"], [dates, clocks, U], ["A2:A81", "A82:A201"]),
        (["Date", "eta", "Time"], [MOMENTS, U, clocks], []),
    ]:
        workbook([header], columns, merged=merged, epoch=epoch)
        assert holds(read("r.xlsx")) and starts_at(read("r.xlsx"), MOMENTS[0])


@pytest.mark.parametrize(("code", "first"), [("[mm]:ss", 0), ("h:mm:ss", 86390), ("mm:ss.0", 3590)])
def test_durations_and_clocks_of_a_workbook_need_no_unit(code, first):
    workbook([["Time (min)", "eta"]], [(first + T) / 86400, U], [code])
    assert holds(read("r.xlsx"))


def test_times_of_a_workbook_are_not_rounded_to_milliseconds():
    workbook([["time", "eta"]], [T / 1000 / 86400, U], ["[s].000"])
    assert np.abs(read("r.xlsx").t - T / 1000).max() < 1e-9


def test_merged_cells_keep_the_header():
    header = [["Run #3"], ["Time (ms)", "Surface"], [None, "near", "far"]]
    workbook(header, [1000 * T, 0 * U, U], merged=["A1:C1", "A2:A3", "B2:C2"])
    assert holds(read("r.xlsx", u="far"), warning="in ms")
    workbook(header[:2], [1000 * T, 0 * U, U], merged=["B2:C2"])
    assert holds(read("r.xlsx", t=1, u=3), warning="in ms")
    with pytest.raises(InputError, match="2 columns named 'Surface'"):
        read("r.xlsx", u="Surface")


@pytest.mark.parametrize("saved", ["<v />", "<v>0</v>"])
def test_formulas_that_were_never_worked_out_are_refused(saved):
    workbook([["time", "level", "eta"]], [T, U, [f"=B{row}/100" for row in range(2, 202)]])
    with zipfile.ZipFile("r.xlsx") as old, zipfile.ZipFile("f.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"<v />", saved.encode()))
    with pytest.raises(InputError, match="row 2: u is a formula with no saved value; open"):
        read("f.xlsx")
    assert holds(read("f.xlsx", u="level"))
