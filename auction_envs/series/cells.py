"""From a text file or a workbook to a grid of trimmed text cells, indexed by line number."""

import csv
import datetime
import io
import itertools
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

import pandas as pd

from auction_envs.core.errors import InputError, unknown
from auction_envs.core.files import check_archive, decode, read_bytes
from auction_envs.series.stamps import is_stamp

SAMPLE_ROWS = 500
_SEPARATORS = (";", "\t", ",", "|")
_MOST_CELLS = 50_000_000
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook",
    b"\x1f\x8b": "compressed",
    b"%PDF": "a PDF",
    b"PAR1": "Parquet",
}
# No-break spaces, and what becomes of them in a wrong code page; then marks without width.
_TIDY = str.maketrans({**dict.fromkeys("\xa0\u202f\u2009\ufffd", " "), **dict.fromkeys("\ufeff\u200b\u200e\u200f\0")})


def read_grid(path: Path, sheet: str | None) -> tuple[pd.DataFrame, str | None]:
    """The grid without its empty rows, and the separator (None for a workbook)."""
    raw = read_bytes(path)
    for mark, kind in _FOREIGN.items():
        if raw.startswith(mark):
            raise InputError(f"The file is {kind}. Save it as CSV or .xlsx.")
    if raw.startswith(b"PK\x03\x04"):
        grid, separator = _workbook(path, sheet), None
    else:
        text = decode(raw).translate(_TIDY)
        separator = _separator(text)
        grid = _delimited(text, separator)
    grid = grid.fillna("").apply(lambda column: column.str.strip())
    grid.index += 1
    grid = grid[(grid != "").any(axis=1)]
    if grid.empty:
        raise InputError("The file is empty. Give one with a time column and a column of values.")
    return grid, separator


def _sample(text: str, separator: str) -> list[list[str]]:
    try:
        rows = csv.reader(io.StringIO(text[: 2**20]), delimiter=separator, skipinitialspace=True)
        return list(itertools.islice(rows, SAMPLE_ROWS))
    except csv.Error:
        return []


def _separator(text: str) -> str:
    """The one that sets off whole time stamps most often; failing that, the one that splits most lines."""

    def merit(separator: str) -> tuple[int, int, int]:
        rows = [[cell.strip() for cell in row[:50]] for row in _sample(text, separator) if len(row) > 1]
        stamped = [sum(any(is_stamp(cell, bare) for cell in row) for row in rows) for bare in (False, True)]
        return stamped[0], stamped[1], len(rows)

    return max(_SEPARATORS, key=merit)


def _check_cells(count: int) -> None:
    if count > _MOST_CELLS:
        raise InputError(f"The table has over {_MOST_CELLS:,} cells. Keep only the rows and columns that you need.")


def _check_commas(lines: list[str]) -> None:
    """An unquoted 1,234 makes a line wider than the header and the narrower lines."""
    counts = [(number, line.count(",")) for number, line in enumerate(lines, start=1) if re.search(r"\d,\d", line)]
    widest_title = max((line.count(",") for line in lines[: counts[0][0] - 1]), default=0) if counts else 0
    for number, count in counts:
        if 0 < widest_title < count and re.search(r",\d{1,3},\d{3}\b", lines[number - 1]):
            raise InputError(f"Line {number} has more cells than the header. Put numbers with commas in quotes.")


def _delimited(text: str, separator: str) -> pd.DataFrame:
    lines = text.split("\n")
    width = max(line.count(separator) for line in lines) + 1
    if separator == "," and '"' not in text:
        _check_commas(lines)
    _check_cells(width * len(lines))
    del lines
    try:
        # The first line fixes the width for pandas, and a title line is narrower than the table.
        grid = pd.read_csv(
            io.StringIO(f"{separator * width}\n{text}"),
            sep=separator,
            header=None,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        raise InputError(f"The file is not a well-formed table ({str(error).strip()}). Check its quotes.") from None
    return grid.iloc[1:].reset_index(drop=True)


def _text(cell: Any) -> str:
    if isinstance(cell, datetime.datetime):  # spreadsheets store 01:00 as 00:59:59.999...
        return (cell + datetime.timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(cell, datetime.timedelta):
        return "{}:{:02}".format(*divmod(round(cell.total_seconds() / 60), 60))
    if isinstance(cell, float):  # the exponent shows that the point is a decimal one
        return str(int(cell)) if cell.is_integer() else repr(cell) + "e0" * ("e" not in repr(cell))
    return "" if cell is None else str(cell).translate(_TIDY)


def _workbook(path: Path, sheet: str | None) -> pd.DataFrame:
    import openpyxl

    try:
        check_archive(path)
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            page = book[_sheet_name(book, sheet)]
            rows, widest = [], 1
            for row in page.values:
                rows.append([_text(cell) for cell in row])
                widest = max(widest, len(row))
                _check_cells(widest * len(rows))
    except InputError:
        raise
    except (zipfile.BadZipFile, KeyError, OSError, SyntaxError, ValueError) as error:
        raise InputError(
            f"The file is not a readable .xlsx workbook ({error}). Unpack it, or save it as CSV."
        ) from None
    return pd.DataFrame([row + [""] * (widest - len(row)) for row in rows], dtype=object)


def _sheet_name(book: Any, sheet: str | None) -> str:
    names = [page.title for page in book.worksheets]
    for page in book.worksheets:
        page.reset_dimensions()  # the stored ones are often wrong
    if sheet is not None:
        if str(sheet) not in names:
            raise unknown("sheet", sheet, names)
        return str(sheet)
    dated = [
        name
        for name in names
        if sum(any(is_stamp(_text(cell)) for cell in row) for row in itertools.islice(book[name].values, 100)) > 1
    ]
    if len(dated) > 1:
        raise InputError(f"Several sheets hold time stamps: {', '.join(dated)}. Choose one with sheet=.")
    return (dated or names)[0]
