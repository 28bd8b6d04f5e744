"""From wall-clock times to UTC, across both daylight-saving changes."""

import datetime
import re
import zoneinfo
from typing import NamedTuple

import numpy as np
import pandas as pd

from auction_envs.core.errors import InputError, unknown
from auction_envs.series.stamps import Clock, offset_seconds

# fmt: off
_HOURS_AHEAD = {
    "Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2,
    "EEST": 3, "EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AEST": 10, "AEDT": 11,
}
_IN_HEADERS = {
    "CET CEST": "Europe/Berlin", "MEZ MESZ": "Europe/Berlin", "EET EEST": "Europe/Athens", "WET WEST": "Europe/Lisbon",
    "EPT": "America/New_York", "CPT": "America/Chicago", "PPT": "America/Los_Angeles",
    "GMT BST": "Europe/London", "BST GMT": "Europe/London", "UTC": "UTC", "GMT": "UTC",
}
# fmt: on
_MARKS_ONLY = ("", "DST")  # "DST" flags a repeated hour, which the order of the rows settles


class Instants(NamedTuple):
    seconds: np.ndarray  # UTC, as floats; NaN where the clock skipped that time
    lone: np.ndarray  # in a repeated hour, but there only once; taken as the first
    unordered: np.ndarray  # in a repeated hour of an unsorted file


def named_zone(name: str) -> datetime.tzinfo:
    if (offset := offset_seconds(str(name).upper())) is not None and abs(offset) < 86400:
        return datetime.timezone(datetime.timedelta(seconds=offset))
    try:
        return zoneinfo.ZoneInfo(str(name))
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        names = sorted(zoneinfo.available_timezones())
        same = [known for known in names if known.lower() == str(name).lower()]
        if same:
            return zoneinfo.ZoneInfo(same[0])
        raise unknown("timezone", name, names, most=0, hint="Give a name like Europe/Berlin, or UTC.") from None


def words(header: str) -> str:
    """In lower case, split at punctuation and at the humps of camelCase."""
    return re.sub(r"[\W_]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)).lower().strip()


def zone_in_header(header: str) -> datetime.tzinfo | None:
    offsets = re.findall(r"[+-]\d\d?(?::\d\d)?", re.sub("[\u2212\u2013]", "-", header).replace(" ", ""))
    if offsets and re.search("UTC|GMT", header.upper()):
        return named_zone(offsets[0]) if len(offsets) == 1 else None
    found = f" {words(header).upper()} "
    return next((named_zone(zone) for mark, zone in _IN_HEADERS.items() if f" {mark} " in found), None)


def is_zone(cell: str) -> bool:
    return cell.upper() in _HOURS_AHEAD or cell.upper() == "CST" or offset_seconds(cell.upper()) is not None


def carries_zones(clock: Clock) -> bool:
    return not np.isin(clock.zones, _MARKS_ONLY).any()


def _offsets(clock: Clock, zone: datetime.tzinfo | None) -> np.ndarray:
    """Each stamp's own offset in seconds, or NaN."""
    names = set(clock.zones)
    known: dict[str, float] = {name: hours * 3600 for name, hours in _HOURS_AHEAD.items()}
    if "CDT" in names:  # alone, CST may also be China's
        known["CST"] = -6 * 3600
    for month in (1, 7) if zone else ():
        moment = datetime.datetime(2024, month, 15, tzinfo=zone)
        known[str(moment.tzname())] = (moment.utcoffset() or datetime.timedelta()).total_seconds()
    known |= {name: offset for name in names if (offset := offset_seconds(name)) is not None}
    known |= dict.fromkeys(_MARKS_ONLY, np.nan)
    for name in names - known.keys():
        raise InputError(
            f"The stamps name the zone {name!r}, which is unknown or ambiguous. Give a timezone= that uses it."
        )
    return pd.Series(clock.zones).map(known).to_numpy(dtype=float)


def to_utc(clock: Clock, zone: datetime.tzinfo | None) -> Instants:
    """`zone` applies to the stamps that carry none."""
    offsets = _offsets(clock, zone)
    seconds, local = clock.seconds - offsets, np.isnan(offsets)
    nothing = np.zeros(len(seconds), bool)
    if not local.any():
        return Instants(seconds, nothing, nothing)
    if zone is None:
        raise InputError("The stamps carry no time zone. Give one, such as timezone='Europe/Berlin' or 'UTC'.")
    wall = pd.DatetimeIndex(clock.seconds.astype("datetime64[s]"))
    summer, winter = (
        (wall.tz_localize(zone, ambiguous=np.full(len(wall), dst), nonexistent="NaT") - pd.Timestamp(0, tz="UTC"))
        .total_seconds()
        .to_numpy()
        for dst in (True, False)
    )
    earlier, later = np.minimum(summer, winter), np.maximum(summer, winter)
    repeated = local & (earlier < later)
    steps = np.sign(np.diff(clock.seconds))
    direction = steps[steps != 0].mean() if steps.any() else 1.0
    stamps = pd.Series(clock.seconds)
    is_second = stamps.duplicated(keep="first" if direction >= 0 else "last").to_numpy()
    twice = stamps.duplicated(keep=False).to_numpy()
    seconds = np.where(local, np.where(is_second, later, earlier), seconds)
    # A sorted file steps against its direction only where an hour repeats.
    backward = (steps * np.sign(direction) < 0) & ~(repeated[1:] & repeated[:-1])
    is_sorted = direction != 0 and backward.sum() <= 0.02 * len(backward)
    return Instants(seconds, repeated & ~twice, nothing if is_sorted else repeated & twice)
