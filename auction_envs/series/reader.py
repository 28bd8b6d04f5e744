"""`read_series`: one reader for load, price and wind files, whoever published or saved them."""

import logging
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from auction_envs.core.errors import InputError, unknown
from auction_envs.series.cells import SAMPLE_ROWS, read_grid
from auction_envs.series.layout import Sheet, find_table
from auction_envs.series.numbers import is_missing, is_number, marks_shown, to_numbers
from auction_envs.series.timing import Timing, find_times
from auction_envs.series.zones import named_zone

_log = logging.getLogger("auction_envs.series")


def read_series(
    path: str | os.PathLike[str],
    column: str | None = None,
    timezone: str | None = None,
    where: Mapping[str, Any] | None = None,
    stamps: str | None = None,
    time_column: str | None = None,
    day_first: bool | None = None,
    *,
    decimal: str | None = None,
    sheet: str | None = None,
) -> pd.Series:
    """One column of a CSV or .xlsx file, as hourly means on a UTC index. Missing hours are NaN.

    `timezone` applies where neither the stamps nor their header name one. `where` filters a long table.
    `stamps` is "start" or "end" of each interval; by default the start, unless the header says otherwise.
    Whatever the file leaves open raises an InputError that names the argument which settles it.
    """
    for name, value, allowed in (("stamps", stamps, ("start", "end")), ("decimal", decimal, (".", ","))):
        if value is not None and value not in allowed:
            raise InputError(f"{name} must be {allowed[0]!r} or {allowed[1]!r}, not {value!r}.")
    if day_first not in (None, True, False):
        raise InputError(f"day_first must be true or false, not {day_first!r}.")
    if where is not None and not isinstance(where, Mapping):
        raise InputError(f"where must map column names to values, as in {{'Zone': 'North'}}, not {where!r}.")
    zone = None if timezone is None else named_zone(timezone)
    file = Path(path).expanduser()
    try:
        grid, separator = read_grid(file, sheet)
        table = _filtered(find_table(grid, time_column), where or {})
        timing = find_times(table, time_column and table.find("time_column", time_column), zone, stamps, day_first)
        others = table.body.drop(columns=timing.columns)
        filters = [table.find("column", name) for name in where or ()]
        name = _only_column(others, filters) if column is None else table.find("column", column)
        values = to_numbers(table.body[name], decimal, lambda: _usual_mark(others, table.body[name], separator))
        return hourly_means(_timed(pd.Series(values, table.body.index, name=name), timing, others))
    except InputError as error:
        raise InputError(str(error) if str(error).startswith(str(file)) else f"{file}: {error}") from None


def hourly_means(series: pd.Series) -> pd.Series:
    """Average by UTC hour, without the missing hours at either end."""
    if not isinstance(series.index, pd.DatetimeIndex) or series.index.tz is None:
        raise InputError("A pandas series needs a DatetimeIndex with a time zone. Use tz_localize.")
    present = series.astype(float).dropna().tz_convert("UTC").sort_index()
    if present.empty:
        raise InputError(f"The column {series.name!r} holds no number. Choose another with column=.")
    return present.resample("h").mean()


def _filtered(sheet: Sheet, where: Mapping[str, Any]) -> Sheet:
    for name, wanted in where.items():
        cells = sheet.body[sheet.find("column in where", name)]
        keep = cells == str(wanted)
        if not keep.any():
            keep = cells.str.casefold() == str(wanted).strip().casefold()
        if not keep.any():
            raise unknown(f"value of {cells.name!r}", wanted, cells.unique())
        sheet = sheet._replace(body=sheet.body[keep])
    return sheet


def _only_column(others: pd.DataFrame, filters: list[str]) -> str:
    def numeric(cells: pd.Series) -> bool:
        present = [cell for cell in cells.unique()[:SAMPLE_ROWS] if not is_missing(cell)]
        return any(map(is_number, present))

    names = [name for name, cells in others.items() if name not in filters and numeric(cells)]
    if not names:
        raise InputError(f"No column holds numbers ({', '.join(others.columns)}). Remove any units from the cells.")
    if len(names) > 1:
        raise InputError(f"Several columns hold numbers: {', '.join(map(repr, names))}. Choose one with column=.")
    return names[0]


def _usual_mark(others: pd.DataFrame, cells: pd.Series, separator: str | None) -> str | None:
    """The decimal mark of the other columns. Failing that, 1.234 between commas has a decimal point."""
    marks = marks_shown(others.head(SAMPLE_ROWS).to_numpy().ravel().tolist()) if separator else set()
    if len(marks) == 1:
        return marks.pop()
    return "." if separator == "," and not marks and not cells.str.contains(",").any() else None


def _timed(values: pd.Series, timing: Timing, others: pd.DataFrame) -> pd.Series:
    """Index the values, which are indexed by line, by their UTC starts."""
    seconds, lone, unordered = timing.starts
    present, lines = values.notna().to_numpy(), values.index
    rows = pd.DataFrame({"second": seconds, "value": values})[present & ~np.isnan(seconds)].drop_duplicates()
    if (repeats := rows["second"].duplicated(keep=False)).any():
        clash = rows.index[rows["second"] == rows["second"][repeats].iloc[0]]
        labels = [
            f"{name!r} ({', '.join(cells.unique()[:8])})"
            for name, cells in others.items()
            if name != values.name and cells[clash].nunique() > 1 and cells.nunique() <= len(cells) / 2
        ]
        remedy = (
            f"The file seems to hold several series: choose one with where=, by {' or '.join(labels)}."
            if labels
            else "Remove one, or, if the clocks went back then, give the local timezone=."
        )
        raise InputError(f"Lines {clash[0]} and {clash[1]} give different values for the same time. {remedy}")
    if (skipped := present & np.isnan(seconds)).any():
        raise InputError(
            f"Line {lines[skipped][0]} has a value for a time that the clocks skipped. Check timezone= (a file that "
            "ignores daylight saving needs a fixed offset such as '+01:00') and stamps=."
        )
    if (present & unordered).any() and values[unordered].nunique(dropna=False) > 1:
        raise InputError(
            f"Line {lines[unordered][0]} lies in an hour that the clocks repeated, and the rows are unsorted, so its "
            "two readings cannot be told apart. Use stamps with a UTC offset, or the file in its first order."
        )
    if (present & lone).any():
        _log.warning("Line %d lies in a repeated hour that the file has once; read as the first.", lines[lone][0])
    index = pd.DatetimeIndex(pd.to_datetime(rows["second"].to_numpy(np.int64), unit="s", utc=True)).as_unit("ns")
    return pd.Series(rows["value"].to_numpy(), index, name=values.name)
