"""Columns of numbers from a text table, as spreadsheets, loggers and programs save them."""

import re
from collections import Counter
from itertools import pairwise

from kdvrun.data import limits
from kdvrun.data.clock import SECONDS, belong_together, is_stamp
from kdvrun.data.formats import dialect
from kdvrun.data.formats.cells import MISSING, to_arrays
from kdvrun.data.formats.columns import Catalogue, knows, unit_in
from kdvrun.data.formats.dialect import is_number, split
from kdvrun.data.formats.request import Columns, Request
from kdvrun.data.resampling import FEWEST
from kdvrun.errors import InputError
from kdvrun.notices import Notice

_TIDY = str.maketrans(
    {"−": "-", "–": "-", "\ufeff": None, "\u200b": None, "\x1a": None}
    | {chr(code): chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # full-width forms
    | dict.fromkeys("\xa0\u2009\u202f\u3000", " ")
)
_COMMENT = re.compile(r"(?:^\s*(?:%|!|//|```)|(?:^|(?<=\s))#(?!N/A|[A-Z/0]{3,6}[!?]))")
_DECIMAL_COMMA = re.compile(r"[-+]?\d+(,\d+)?([eEdD][-+]?\d+)?")
_COUNT = re.compile(r"[4-9]|[1-9]\d+")  # of the rows, as programs write it first; or a year
_DIGIT, _DECIMALS = re.compile(r"\d"), re.compile(r"\d[.,]\d")
_TOTAL = re.compile(r"\W*(total|sum|mean|average)\b", re.IGNORECASE)
_WHOLE = re.compile(r"[-+]?\d+")
_PADDING = ' \t,;|"\f'
_JUDGED = 400  # rows from which the layout is worked out
_HEADER_LINES = 10  # how far above the numbers the names are looked for


def read_table(text: str, request: Request, delimiter: str = "", word: str = "line") -> Columns:
    """The `delimiter` is worked out unless it is given. Messages call a line by `word`."""
    source = request.source
    if text.count("\n") > limits.DATA_LINES:
        raise InputError(f"{source} is over the limit of {limits.DATA_LINES} lines; thin it out")
    lines = (text if text.isascii() and "\x1a" not in text else text.translate(_TIDY)).split("\n")
    if max(map(len, lines)) > limits.LINE_LENGTH:
        line = next(i for i, line in enumerate(lines, 1) if len(line) > limits.LINE_LENGTH)
        raise InputError(
            f"{source}, line {line}: it is over the limit of {limits.LINE_LENGTH} characters; "
            "write one sample on each line"
        )
    return _Table(lines, request, delimiter, word).read()


class _Table:
    def __init__(self, lines: list[str], request: Request, delimiter: str, word: str) -> None:
        self.lines, self.request, self.word = lines, request, word
        self.decimal, self.timed = request.options.decimal, request.axis == "t"
        self.rows: dict[int, str] = {}
        """What is neither empty nor a comment, by the index of its line."""
        for index, line in enumerate(lines):
            if not line[-1:].isdigit() or "#" in line or line.lstrip()[0] in "%!/":
                line = _COMMENT.split(line, maxsplit=1)[0]
                if not line.strip(_PADDING) and line.strip() != '""':
                    continue
            self.rows[index] = line
        longest = max(map(len, self.rows.values()), default=0)
        stride = len(self.rows) // min(_JUDGED, 3 + 100_000 // (longest + 1)) + 1
        self.judged = list(self.rows.values())[::-stride][::-1]
        self.delimiter = delimiter or dialect.find_delimiter(self.judged, self.is_value)

    def is_value(self, cell: str) -> bool:
        return is_number(cell) or (self.timed and is_stamp(cell))

    def place(self, index: int) -> str:
        return f"{self.request.source}, {self.word} {index + 1}"

    def error(self, index: int, message: str) -> InputError:
        return InputError(f"{self.place(index)}: {message}")

    def read(self) -> Columns:
        request, turned = self.request, self.word == "column"
        layout = "columns" if turned else request.options.layout
        numbered, notices = ([], ()) if turned else self.numbered_header()
        if self.delimiter == "," and not (numbered or self.timed) and self.one_column():
            self.delimiter = dialect.SPACES
        patterns = Counter(self.pattern(line) for line in self.judged)
        del patterns[()]
        if not patterns:
            raise InputError(
                f"{request.source} has no rows of numbers; give a table of {request.axis} and u"
            )
        numeric = max(patterns, key=lambda pattern: (patterns[pattern], len(pattern)))
        flat = sum(patterns.values()) <= 2 and len(numeric) >= FEWEST and not request.wanted
        if layout == "rows" or (flat and not layout):
            return self.transposed().read()
        first = self.first_row(numeric)
        usual = split(
            next(row for row in self.judged if self.pattern(row) == numeric), self.delimiter
        )
        dates = [
            i for i, pair in enumerate(pairwise(usual)) if self.timed and belong_together(*pair)
        ]
        names, units = (numbered, numbered) if numbered else self.header(first, numeric, dates)
        indices = [index for index in self.rows if index >= first]
        counts = None
        if any(names) and not names[0] and numeric[0] == 0:  # as pandas and R write their index
            counts = self.row_numbers(indices)
        offered = [i for i in numeric[bool(counts) :] if i not in dates]
        x, u, doubts = Catalogue(request, names, units).pick(offered)
        if _TOTAL.match(self.rows[indices[-1]]) and not _TOTAL.match(self.rows[first]):
            raise self.error(indices[-1], "this is a summary, not a sample; delete the line")
        picked = {"u": slice(u, u + 1)}
        if x is not None:
            picked = {request.axis: slice(x - (x - 1 in dates), x + 1 + (x in dates))} | picked
        cells: dict[str, list[str]] = {key: [] for key in picked}
        last = max(x or 0, u)
        width = max(numeric[-1], last) + 1
        for index in indices:
            row = split(self.rows[index], self.delimiter)
            if len(row) != width:
                self.check_width(index, row, width, len(names), last)
            for key, columns in picked.items():
                cells[key].append(" ".join(row[columns]))

        def place(at: int) -> str:
            return self.place(indices[at])

        arrays = to_arrays(cells, request, place)
        if x is None:
            self.check_gaps(indices, counts)
        unit = "" if x is None else units[x]
        return Columns(arrays.get(request.axis), arrays["u"], place, notices + doubts, unit)

    def numbered_header(self) -> tuple[list[str], tuple[Notice, ...]]:
        """Take out the line 0,1,... with which pandas heads unnamed columns; note any doubt."""
        if len(self.judged) < 3:
            return [], ()
        index, line = next(iter(self.rows.items()))
        names = split(line, self.delimiter)
        indexed = names[:1] == [""]
        if not names or names[indexed:] != list(map(str, range(len(names) - indexed))):
            return [], ()
        rest = self.judged[self.judged[0] is line :]
        rows = [row for text in rest if (row := split(text, self.delimiter))]
        if not rows or max(map(len, rows)) != len(names) or not all(row[0] for row in rows):
            return [], ()
        where = f"{self.place(index)}: {line.strip()[:60]} is read as"
        notices: tuple[Notice, ...] = ()
        if not indexed:
            # pandas writes every value with a point or an exponent, and its names with neither.
            if not all(is_number(cell) and not _WHOLE.fullmatch(cell) for r in rows for cell in r):
                return [], ()
            second, last = (dialect.to_number(rows[k][0], "point", False) for k in (0, -1))
            if len(names) == 1 or second is None or last is None or second * (last - second) > 0:
                return [], (
                    Notice(
                        "header-read-as-sample",
                        f"{where} a sample",
                        "if it is a header from pandas, delete the line",
                    ),
                )
        elif not all(row[0].isdecimal() for row in rows):
            notices = (
                Notice(
                    "sample-read-as-header",
                    f"{where} a header from pandas",
                    "if it is a sample, give its x",
                ),
            )
        del self.rows[index]
        self.judged = rest
        return names, notices

    def row_numbers(self, indices: list[int]) -> list[int] | None:
        """The first column, if it counts the rows."""
        cells = ["".join(split(self.rows[index], self.delimiter)[:1]) for index in indices]
        if all(cell.isdecimal() and len(cell) < 19 for cell in cells):
            return list(map(int, cells))
        return None

    def check_gaps(self, indices: list[int], counts: list[int] | None) -> None:
        """Without x, closing up a gap would move every later sample."""
        if counts:
            steps = [after - before for before, after in pairwise(counts)]
            usual = min(steps, key=abs, default=0)
            for at in (at for at, step in enumerate(steps) if step != usual):
                raise self.error(
                    indices[at + 1],
                    f"the row number jumps from {counts[at]} to {counts[at + 1]}, and u alone must "
                    "be evenly spaced; fill in the missing rows, or add a column x",
                )
        elif indices[-1] - indices[0] >= len(indices):
            empty = [
                [i for i in range(before + 1, after) if not self.lines[i].strip(_PADDING)]
                for before, after in pairwise(indices)
            ]
            usual = min(map(len, empty))  # a double-spaced file has some between all its rows
            for between in (between for between in empty if len(between) > usual):
                raise self.error(
                    between[usual],
                    "u is missing, and without x every later sample would move up; give it a "
                    "value, or delete the line if no sample belongs there",
                )

    def pattern(self, line: str) -> tuple[int, ...]:
        cells = split(line, self.delimiter)
        return tuple(i for i, cell in enumerate(cells) if self.is_value(cell))

    def one_column(self) -> bool:
        """Whether rows such as 0,5 are one number each."""
        rows = [line.strip() for line in self.judged if self.pattern(line)]
        numbers = [row for row in rows if _DECIMAL_COMMA.fullmatch(row)]
        if not numbers:
            return False
        if 10 * len(numbers) < 9 * len(rows) or self.decimal:
            return self.decimal == "comma" and 2 * len(numbers) > len(rows)
        first = next(i for i, line in self.rows.items() if _DECIMAL_COMMA.fullmatch(line.strip()))
        above = [line.lstrip("# ") for line in self.lines[:first] if line.strip()]
        if above and knows(names := dialect.split_header(above[-1], ","), self.request):
            return len(names) == 1
        wholes = [float(re.split("[,eEdD]", row)[0]) for row in numbers]
        steps = {(a < b) - (a > b) for a, b in pairwise(wholes)}
        if len(steps) > 1 and any(re.search(r",0\d|^-0,", row) for row in numbers):
            return True
        index = next((i for i, line in self.rows.items() if i >= first and "," in line), first)
        raise self.error(
            index,
            f"{self.rows[index].strip()[:60]} may be two numbers, or one with a decimal comma; "
            "set initial.decimal to `point` for two, or to `comma` for one",
        )

    def transposed(self) -> "_Table":
        indices = [index for index, line in self.rows.items() if self.pattern(line)]
        rows = [split(self.rows[index], self.delimiter) for index in indices]
        for index, row in zip(indices, rows, strict=True):
            if len(row) != len(rows[0]):
                raise self.error(index, f"it has {len(row)} cells, and the first {len(rows[0])}")
        lines = ["\t".join(cell or '""' for cell in cells) for cells in zip(*rows, strict=True)]
        return _Table(lines, self.request, "\t", "column")

    def first_row(self, numeric: tuple[int, ...]) -> int:
        """A damaged row at the top must not pass for a title."""
        damaged, headed = None, False
        for index, line in self.rows.items():
            row = split(line, self.delimiter)
            cells = [row[i] if i < len(row) else "" for i in numeric]
            bad = [cell for cell in cells if not self.is_value(cell)]
            if not bad:
                return index if damaged is None else damaged
            if len(row) == 1 and _COUNT.fullmatch(row[0]) and not headed:
                continue
            if knows(row, self.request):
                damaged, headed = None, True
                continue
            fits = len(row) <= numeric[-1] + 1
            words = [cell for cell in bad if not MISSING.fullmatch(cell)]
            if (
                (not words and (line.strip() == '""' or "".join(cells).strip("-*")))
                or (fits and is_number(cells[0]))
                or (fits and len(bad) < len(cells) and any(map(_DIGIT.search, bad)))
                or (headed and len(row) <= numeric[-1] + 2 and _DECIMALS.search(line))
            ):
                damaged = index if damaged is None else damaged
            elif len(bad) == len(cells):
                damaged = None
        raise AssertionError("a judged row has this pattern")

    def header(
        self, first: int, numeric: tuple[int, ...], dates: list[int]
    ) -> tuple[list[str], list[str]]:
        """The names above the first row and their units; a rule or comments may lie between."""
        usual = (line for line in self.judged if self.pattern(line) == numeric)
        width = min(len(split(line, self.delimiter)) for line in usual)
        candidates = []
        above = [index for index in range(first) if self.lines[index].strip(" \t,;|")]
        for index in above[: -_HEADER_LINES - 1 : -1]:
            line = self.rows.get(index) or self.lines[index].lstrip(" \t#%!/")
            names = dialect.split_header(line, self.delimiter)
            header = index == above[-1] and index in self.rows and knows(names[:1], self.request)
            if len(names) == width - 1 and dates:
                names.insert(dates[0], "")  # one title for the date and its clock time
            elif len(names) == width - 1 > 1 and line.startswith('"'):
                names.insert(0, "")  # R gives the row names no title
            if len(names) == width or (len(names) > width and self.delimiter != dialect.SPACES):
                candidates.append(names)
            elif header and self.delimiter == "," and 1 < len(names) < len(numeric):
                raise self.error(
                    first,
                    f"it has {width} cells under {len(names)} names; if the commas are also "
                    "decimal marks, save the table with semicolons between the columns",
                )
        wanted = {text.casefold() for text in self.request.wanted.values()}

        def merit(row: list[str]) -> tuple[int, bool, bool]:
            units = any(cell.strip("[()]") in SECONDS for cell in row)
            return len(wanted & {*map(str.casefold, row)}), knows(row, self.request), not units

        names = max(candidates, key=merit, default=[""] * width)
        below = next(iter(candidates), names)
        below = below if below is not names and len(below) == len(names) else [""] * len(names)
        return names, [
            unit_in(name) or unit_in(cell) or cell for name, cell in zip(names, below, strict=True)
        ]

    def check_width(self, index: int, row: list[str], width: int, named: int, last: int) -> None:
        """A row of another length than the rest may have its cells in the wrong columns."""
        if len(row) > max(width, named):
            if not any(map(is_number, row[max(width, named) :])):
                return
        elif len(row) > width or len(row) <= last:
            return  # a missing x or u is reported as such
        elif (
            self.delimiter != dialect.SPACES and self.rows[index].count(self.delimiter) >= width - 1
        ):
            return
        raise self.error(
            index, f"it has {len(row)} cells, where the other rows have {width}; mend or delete it"
        )
