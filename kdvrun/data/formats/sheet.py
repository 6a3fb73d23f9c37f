"""The cells of one sheet of a workbook, as text.

openpyxl parses them. Its public ways to read a sheet fill in every empty cell, round times to
milliseconds, and hide merged cells or formulas, so its parser is used directly.
"""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, time, timedelta
from typing import Any

from openpyxl.utils import range_boundaries
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from kdvrun.data import limits
from kdvrun.data.formats.budget import Budget
from kdvrun.errors import InputError

_UNSAVED_FORMULA = "=formula"
_LONGEST_TEXT = 200  # characters that are kept of a cell, since one text may fill many
_BLANKS_PER_VALUE = 10  # as where a whole table is formatted, and a few of its columns are used
_DAY = timedelta(days=1)
_FIRST_REAL_DATE = 367  # a smaller count of days is a clock that has run past midnight
# Excel saves 15 digits of a count of days, which for a date leaves five decimals of a second.
_DATE_DECIMALS, _CLOCK_DECIMALS = 5, 6


class _Parser(WorkSheetParser):
    """Gives the saved value of each cell, and says whether a formula made it."""

    def parse_cell(self, element: Any) -> dict[str, Any]:
        cell = super().parse_cell(element)
        is_text = element.get("t") == "str"  # which a formula may rightly leave empty
        cell["is_formula"] = not is_text and element.find(FORMULA_TAG) is not None
        return cell


def _is_filled(cell: dict[str, Any]) -> bool:
    return cell["is_formula"] or (cell["value"] is not None and bool(str(cell["value"]).strip()))


class Sheet:
    """A sheet of a workbook that openpyxl has opened as read-only."""

    def __init__(self, sheet: Any, budget: Budget) -> None:
        self._sheet, self._book, self._budget = sheet, sheet.parent, budget
        self._merged: list[str] = []

    def _cells(self) -> Iterator[dict[str, Any]]:
        """The cells that hold something. After the last, `_merged` has the merged ranges."""
        blanks_left = limits.BLANKS
        with self._sheet._get_source() as source:
            parser = _Parser(source, self._sheet._shared_strings, data_only=True)
            for _, cells in parser.parse():
                parser.row_dimensions.clear()  # or a long sheet would keep those of every row
                filled = list(filter(_is_filled, cells))
                yield from filled
                blanks_left += _BLANKS_PER_VALUE * len(filled) - (1 + len(cells) - len(filled))
                if blanks_left < 0:
                    raise InputError(
                        f"{self._budget.source} is over the limit of {limits.BLANKS:,} rows and "
                        "cells that are stored but blank; delete them, or save the sheet as CSV"
                    )
        if parser.merged_cells is not None:
            self._merged = [area.ref for area in parser.merged_cells.mergeCell]

    def has_numbers(self) -> bool:
        return any(
            cell["is_formula"]
            or (isinstance(cell["value"], int | float) and not self._is_time(cell))
            for cell in self._cells()
        )

    def _is_time(self, cell: dict[str, Any]) -> bool:
        """Whether a cell is a count of days that is shown as a date, a clock time or a duration."""
        return cell["data_type"] == "n" and cell["style_id"] in self._book._date_formats

    def as_text(self, has_times: bool) -> str:
        """The rows as lines of cells between tabs. Without `has_times`, a duration is seconds."""
        rows: dict[int, dict[int, str]] = defaultdict(dict)
        numbers: set[tuple[int, int]] = set()
        formulas: list[tuple[int, int]] = []
        has_results = False
        for cell in self._cells():
            row, column, value = cell["row"], cell["column"], cell["value"]
            rows[row][column] = self._text(cell, has_times)
            if cell["is_formula"]:
                formulas.append((row, column))
                has_results = has_results or bool(value)
            if cell["data_type"] == "n" and not self._is_time(cell):
                numbers.add((row, column))
        if not has_results:  # some libraries save 0 for every formula
            for row, column in formulas:
                rows[row][column] = _UNSAVED_FORMULA
        self._fill_merged_cells(rows, numbers)
        return self._joined(rows)

    def _text(self, cell: dict[str, Any], has_times: bool) -> str:
        """A cell's value, with no tab, line end or double quote to upset the table."""
        value = cell["value"]
        if value is None:
            return _UNSAVED_FORMULA
        if isinstance(value, date | time):
            return value.isoformat()
        if not self._is_time(cell):
            return " ".join(str(value)[:_LONGEST_TEXT].replace('"', "'").split())

        seconds = value * _DAY.total_seconds()
        is_duration = cell["style_id"] in self._book._timedelta_formats
        if is_duration and not has_times:
            return repr(round(seconds, _CLOCK_DECIMALS))
        try:
            if not is_duration and value >= _FIRST_REAL_DATE:
                moment = self._book.epoch + timedelta(seconds=round(seconds, _DATE_DECIMALS))
                return moment.isoformat()
            days, clock = divmod(timedelta(seconds=round(seconds, _CLOCK_DECIMALS)), _DAY)
        except OverflowError:
            return "#VALUE!"
        return f"{days} days {clock}" if is_duration else str(clock)

    def _fill_merged_cells(
        self, rows: dict[int, dict[int, str]], numbers: set[tuple[int, int]]
    ) -> None:
        """Copy a name or a date to all the cells that it is merged with. A number is one sample."""
        filled = 0
        for area in self._merged:
            left, top, right, bottom = range_boundaries(area)
            text = rows.get(top, {}).get(left)
            if text is None or (top, left) in numbers:
                continue
            filled += (bottom - top + 1) * (right - left + 1)
            self._budget.check(filled, limits.CELLS)
            for row in range(top, bottom + 1):
                rows[row].update(dict.fromkeys(range(left, right + 1), text))

    def _joined(self, rows: dict[int, dict[int, str]]) -> str:
        last_row = max(rows, default=0)
        if last_row > limits.DATA_LINES:
            raise InputError(
                f"{self._budget.source} is over the limit of {limits.DATA_LINES} rows; thin it out"
            )
        self._budget.check(sum(map(max, rows.values())), limits.CELLS)
        self._budget.check_bytes(sum(len(text) for row in rows.values() for text in row.values()))
        lines = [""] * last_row
        for number, cells in rows.items():
            lines[number - 1] = "\t".join(cells.get(at, "") for at in range(1, max(cells) + 1))
        return "\n".join(lines)
