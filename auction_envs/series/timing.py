"""Choosing a sheet's time column, and finding the UTC instant at which each row's interval starts."""

import datetime
import logging
import re
from typing import NamedTuple

import numpy as np

from auction_envs.core.errors import InputError
from auction_envs.series.layout import Sheet
from auction_envs.series.stamps import Clock, is_time_of_day, read_clock
from auction_envs.series.zones import Instants, carries_zones, is_zone, to_utc, words, zone_in_header

_END = re.compile(
    r"\b(end|ending|ende|till|until|bis|fin|he)\b|(^|\b(time|date|valid) )to\b"
    r"|(interval|hour|period)end|\bend(time|date)"
)
_OF_THE_RECORD = re.compile(r"publi|posted|update|created|modified|revis|export|issued|lastchanged")
_HOUR = re.compile(r"\b(hours?|hr|he|h|time|stunde|heure|hora|ora|uur)\b|hour(end|begin)")
_log = logging.getLogger("auction_envs.series")


class Timing(NamedTuple):
    starts: Instants
    columns: list[str]  # those that tell the time


class _Candidate(NamedTuple):
    header: str
    clock: Clock
    zone: datetime.tzinfo | None  # named by the header


def _preferred(names: list[str], ends: bool) -> list[str]:
    """Of a start and an end column, the start, or on request the end."""
    return [name for name in names if bool(_END.search(words(name))) == ends] or names


def _with_late_midnights(clock: Clock) -> Clock:
    """Under one date, an end of 00:00 that follows 23:00 is that day's 24:00."""
    steps = np.diff(clock.seconds, prepend=clock.seconds[0])
    late = (clock.seconds % 86400 == 0) & (steps <= -23 * 3600) & (steps > -86400)
    return clock._replace(seconds=clock.seconds + 86400 * late)


def _looks_like_ends(clock: Clock) -> bool:
    """Whole days, but from one step past midnight up to midnight."""
    times = np.unique(clock.seconds)
    return len(times) > 23 and times[-1] % 86400 == 0 and times[0] % 86400 == np.diff(times).min()


def _hour_columns(sheet: Sheet) -> list[str]:
    sample = sheet.body.head(200).drop(columns=sheet.stamped)
    return [
        name
        for name, cells in sample.items()
        if cells.map(is_time_of_day).mean() > 0.5
        or (_HOUR.search(words(name)) and cells.str.fullmatch(r"[01]?\d|2[0-5]|\d\d?\.[0-5]\d").all())
    ]


def _candidates(
    sheet: Sheet, time_column: str | None, hours: list[str], ends: bool, day_first: bool | None
) -> list[_Candidate]:
    body = sheet.body
    dates = _preferred([name for name in sheet.stamped if not _OF_THE_RECORD.search(name.lower())], ends)
    if not dates and time_column is None:
        raise InputError(f"{sheet.stamped[0]!r} seems to tell when a row was written. To use it, give time_column=.")
    if time_column in hours:
        hours = [str(time_column)]
    elif time_column is not None:
        dates = [time_column]
    if time_column not in hours:
        clocks = {name: read_clock(body[name], day_first) for name in dates}
        if timed := [_Candidate(name, clock, zone_in_header(name)) for name, clock in clocks.items() if clock.timed]:
            return timed
        if not hours and len(body) == 1 and ":" in body[dates[0]].iloc[0]:  # one row, at midnight
            return [_Candidate(name, clock, zone_in_header(name)) for name, clock in clocks.items()]
    if not hours:
        raise InputError(
            f"The column {dates[0]!r} holds dates without a time of day, and no column holds the hour. "
            "The table needs one row for each hour or part of an hour."
        )
    found = []
    for date in dates:
        days = body[date].str.replace(r"[ T]0?0:00(:00)?$", "", regex=True)
        for hour in _preferred(hours, ends):
            header = f"{date} + {hour}"
            clock = read_clock((days + " " + body[hour]).rename(header), day_first)
            found.append(_Candidate(hour if len(dates) == 1 else header, clock, zone_in_header(header)))
    return found


def _starts(candidate: _Candidate, zone: datetime.tzinfo | None, stamps: str | None) -> Instants:
    header, clock, header_zone = candidate
    if header_zone and zone and header_zone != zone:
        _log.warning("Column %r names its own time zone, which is used instead of %s.", header, zone)
    zone = header_zone or zone
    if stamps is None and not clock.intervals:
        if _END.search(words(header)):
            _log.warning("Column %r names the end of each interval, and is read so.", header)
            stamps = "end"
        elif clock.counts_to_24 or (not carries_zones(clock) and _looks_like_ends(clock)):
            raise InputError(
                f"The days in {header!r} begin after midnight and end on it, so the stamps may mark the "
                "end of each interval. Say which with stamps='end' or stamps='start'."
            )
    if stamps != "end" or clock.intervals:
        return to_utc(clock, zone)
    clock = _with_late_midnights(clock)
    steps = np.diff(np.unique(clock.seconds))
    length = int(steps.min()) if len(steps) else 3600
    # Where the clocks change, some files stamp an end by the new time and some by the old.
    by_new_time = to_utc(clock, zone)
    by_new_time = by_new_time._replace(seconds=by_new_time.seconds - length)
    if carries_zones(clock):
        return by_new_time
    return min(by_new_time, to_utc(clock._replace(seconds=clock.seconds - length), zone), key=_flaws)


def _flaws(instants: Instants) -> int:
    repeats = len(instants.seconds) - len(np.unique(instants.seconds))
    return int(np.isnan(instants.seconds).sum() + instants.lone.sum() + repeats)


def find_times(
    sheet: Sheet, time_column: str | None, zone: datetime.tzinfo | None, stamps: str | None, day_first: bool | None
) -> Timing:
    hours = _hour_columns(sheet)
    candidates = _candidates(sheet, time_column, hours, stamps == "end", day_first)
    zone_columns = [
        name
        for name, cells in sheet.body.items()
        if re.search(r"time ?zone|\btz\b", words(name)) and all(map(is_zone, cells.unique()))
    ]
    if zone_columns:
        named = sheet.body[zone_columns[0]].str.upper().to_numpy(dtype=object)
        candidates = [
            each if each.zone or carries_zones(each.clock) else each._replace(clock=each.clock._replace(zones=named))
            for each in candidates
        ]
    certain = [each for each in candidates if carries_zones(each.clock) or str(each.zone) == "UTC"]
    candidates = certain or [each for each in candidates if each.zone] or candidates
    first, *others = (_starts(each, zone, stamps) for each in candidates)
    if any(not np.array_equal(first.seconds, other.seconds, equal_nan=True) for other in others):
        headers = ", ".join(repr(each.header) for each in candidates)
        raise InputError(f"Several columns hold times, and they differ: {headers}. Choose one with time_column=.")
    return Timing(first, [*sheet.stamped, *hours, *zone_columns, *([time_column] if time_column else [])])
