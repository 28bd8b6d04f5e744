"""Finding the header and the rows of data in a grid of cells."""

import logging
import re
from typing import NamedTuple

import pandas as pd

from auction_envs.core.errors import InputError, unknown
from auction_envs.series.cells import SAMPLE_ROWS
from auction_envs.series.numbers import is_number
from auction_envs.series.stamps import is_stamp

_TIME_WORDS = re.compile(r"time|date|datum|zeit|stamp|epoch|unix|utc|mtu", re.IGNORECASE)
_log = logging.getLogger("auction_envs.series")


class Sheet(NamedTuple):
    body: pd.DataFrame  # text cells under unique names, indexed by line
    stamped: list[str]  # the columns of dates or stamps
    aliases: dict[str, list[str]]  # each column's cells in the header rows

    def find(self, kind: str, name: object) -> str:
        """A column by its name, or failing that in any letter case, or by one row of its header."""
        if str(name) in self.body.columns and f"{name} (2)" not in self.body.columns:
            return str(name)
        found = [column for column, cells in self.aliases.items() if _plain(name) in map(_plain, [column, *cells])]
        if len(found) > 1:
            raise InputError(f"Several columns are named {name!r}: {', '.join(found)}. Rename one in the file.")
        if not found:
            raise unknown(kind, name, self.body.columns)
        return found[0]


def _plain(name: object) -> str:
    return " ".join(str(name).split()).casefold()


def find_table(grid: pd.DataFrame, time_column: str | None) -> Sheet:
    sample = grid.head(SAMPLE_ROWS)
    stamps = sample.map(is_stamp)
    if stamps.sum().max() <= len(sample) // 10 + (len(sample) > 3):  # no dates, or only one in a title
        named = sample.head(30).map(lambda cell: cell == time_column or bool(_TIME_WORDS.search(cell))).any()
        numbers = sample.map(lambda cell: is_stamp(cell, bare=True)) & named
        if numbers.sum().max() > stamps.sum().max():
            stamps = numbers
    if not stamps.any(axis=None):
        raise InputError(
            f"No column holds time stamps; the file starts with {', '.join(grid.iloc[0])[:100].rstrip(', ')!r}. "
            "It needs a column like 2024-01-31 13:00, set off by commas, semicolons or tabs."
        )
    leader = stamps.sum().idxmax()
    dated = stamps[leader]
    has_number = sample.drop(columns=leader).map(is_number).any(axis=1)
    first = (dated & (has_number | dated.shift(-1, fill_value=True))).idxmax()
    above, body = grid.loc[: first - 1], grid.loc[first:]
    if len(above) and re.match(r"\d", above[leader].iloc[-1]) and has_number[above.index[-1]]:
        raise InputError(f"Line {above.index[-1]} has {above[leader].iloc[-1]!r}, which is not a time stamp. Mend it.")

    header = _header_rows(above, leader)
    body = _without_remarks(body, header, leader)
    _check_widths(body, header)
    aliases: dict[str, list[str]] = {}
    used = [column for column in grid.columns if (body[column] != "").any() or (header[column] != "").any()]
    for column in used:
        cells = [" ".join(cell.lstrip("#").split()) for cell in header[column] if cell]
        name = base = " ".join(cells) or f"column {column + 1}"
        copies = 1
        while name in aliases:
            copies += 1
            name = f"{base} ({copies})"
        aliases[name] = cells
    body = body[used].set_axis(list(aliases), axis=1)
    share = stamps.loc[first:, used].sum() / stamps.loc[first:, leader].sum()
    return Sheet(body, [name for name, part in zip(aliases, share, strict=True) if part > 0.5], aliases)


def _header_rows(above: pd.DataFrame, leader: int) -> pd.DataFrame:
    """The row above the data, and the one before it if the nearer one only gives units."""
    above = above[~above.apply(lambda row: re.fullmatch(r"[-=_+: ]*", "".join(row)) is not None, axis=1).astype(bool)]
    wide = above[(above.drop(columns=leader) != "").any(axis=1)]
    if len(wide) < 2:
        return wide
    nearest, before = wide.iloc[-1], wide.iloc[-2]
    units = r"|[\[(].*[\])]|.*\b[kMG]Wh?\b|UTC|[-\w/: ]*(?:yy|YY|hh|HH)[-\w/: ]*"
    only_units = all(re.fullmatch(units, cell) and len(cell) <= 20 for cell in nearest)
    return wide.tail(2 if only_units and (before != "").sum() >= (nearest != "").sum() else 1)


def _without_remarks(body: pd.DataFrame, header: pd.DataFrame, leader: int) -> pd.DataFrame:
    """Drop comments, repeated headers, and totals or notes below the last stamp."""
    body = body[~body[0].str.startswith("#") | body[0].str.upper().str.startswith("#N")]
    for _, row in header.iterrows():
        suspects = body[body[leader] == row[leader]]
        body = body.drop(suspects.index[(suspects == row).all(axis=1)])
    end = len(body)
    while end > 1 and not (body[leader].iloc[end - 1][:1].isdigit() or is_stamp(body[leader].iloc[end - 1])):
        end -= 1
    if end < len(body):
        _log.warning("Left out the lines from %d on, which have no time stamp.", body.index[end])
    return body.iloc[:end]


def _check_widths(body: pd.DataFrame, header: pd.DataFrame) -> None:
    named = (header != "").any()
    if not named.any():
        return
    beyond = (body.loc[:, named[named].index[-1] + 1 :] != "").any(axis=1)
    if beyond.any():
        raise InputError(
            f"Line {beyond.idxmax()} has more cells than the header has names. If its numbers contain commas, "
            "put them in quotes, or save the file with semicolons between the cells."
        )
