"""Errors that a user can mend. The command line prints them without a traceback."""

import difflib
import numbers
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy."""


def unknown(kind: str, name: object, known: Iterable[str], hint: str = "", most: int = 40) -> InputError:
    """The error for a name that is not among `known`, with the nearest one and up to `most` others."""
    names = list(known)
    by_lowercase = {known_name.lower(): known_name for known_name in names}
    nearest = difflib.get_close_matches(str(name).lower(), by_lowercase, n=1)
    guess = f" Did you mean {by_lowercase[nearest[0]]!r}?" if nearest else ""
    choices = f" Choose from: {', '.join(names[:most])}{', ..' * (len(names) > most)}." if most else ""
    return InputError(f"Unknown {kind} {name!r}.{guess}{choices} {hint}".strip())


def whole_number(name: str, value: object, low: int, high: int) -> int:
    """`value` as an int, if it is a whole number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number from {low:,} to {high:,}, not {value!r}.")
    return int(value)
