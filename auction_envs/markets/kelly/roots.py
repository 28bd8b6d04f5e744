"""The root of a falling function, by the Illinois method. The caller keeps the loop, as kernels take no closures.

bracket = Bracket(low, f(low), high, f(high), 0)
while is_open(bracket):
    point = next_point(bracket)
    bracket = narrowed(bracket, point, f(point))
"""

from typing import NamedTuple

from auction_envs.core.compiled import lean

_TOLERANCE = 2e-15  # relative to the root, which must be positive


class Bracket(NamedTuple):
    low: float
    at_low: float  # positive, or the root is `low`
    high: float
    at_high: float  # negative, or the root is `high`
    moved: int  # the end that moved last: -1 low, 1 high, 0 neither


@lean
def is_open(bracket: Bracket) -> bool:
    return bracket.at_low > 0.0 > bracket.at_high and bracket.high - bracket.low > 4.0 * _TOLERANCE * bracket.high


@lean
def root(bracket: Bracket) -> float:
    return bracket.high if bracket.at_low > 0.0 and bracket.at_high >= 0.0 else bracket.low


@lean
def next_point(bracket: Bracket) -> float:
    """Where the chord crosses zero, but never so near an end that the bracket would not shrink."""
    low, at_low, high, at_high, _ = bracket
    point = low + (high - low) * at_low / (at_low - at_high)
    return min(max(point, low * (1.0 + _TOLERANCE)), high * (1.0 - _TOLERANCE))


@lean
def narrowed(bracket: Bracket, point: float, value: float) -> Bracket:
    """An end that stays twice has its value halved, which draws the next point towards it."""
    low, at_low, high, at_high, moved = bracket
    if value > 0.0:
        return Bracket(point, value, high, at_high * (0.5 if moved == -1 else 1.0), -1)
    return Bracket(low, at_low * (0.5 if moved == 1 else 1.0), point, value, 1)
