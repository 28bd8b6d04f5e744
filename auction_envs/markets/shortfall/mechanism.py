"""The auction as plain functions. LSEs may come in any order of penalty."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from auction_envs.core.arrays import Floats, Ints
from auction_envs.core.errors import InputError, unknown
from auction_envs.markets.shortfall import rules
from auction_envs.markets.shortfall.wind import Weibull, Wind, checked_numbers, quantile, quantile_integral

PAPER_WIND = Weibull(2, 1509)
_PAYMENTS = ("myerson", "pay_as_bid")


class Contract(NamedTuple):
    """Arrays have the shape of the bids. The others are floats, or one number per game."""

    amounts: Floats  # kWh
    payments: Floats
    welfare: Any  # expected, taking the bids for values
    expected_profit: Any  # the generator's: payments less expected penalties
    bids: Floats  # as cleared, within their limits


def _by_penalty(name: str, given: ArrayLike, penalties: ArrayLike) -> tuple[Floats, Floats, Ints]:
    """The numbers (..., lses) and the penalties, both sorted by penalty, and the order that undoes it."""
    numbers, rates = checked_numbers(name, given), checked_numbers("penalties", penalties)
    if rates.ndim != 1 or rates.min() < 1e-9 or rates.max() > 1e15:
        raise InputError("penalties must be one list of positive numbers, from 1e-9 to 1e15.")
    if numbers.ndim not in (1, 2) or numbers.shape[-1] != len(rates):
        raise InputError(
            f"{name} have the shape {numbers.shape}, and there are {len(rates)} penalties. "
            "Give one for each penalty, or one such row per game."
        )
    order = np.argsort(rates, kind="stable")
    return np.ascontiguousarray(numbers[..., order]), rates[order], np.argsort(order)


def _check_wind(wind: Wind) -> None:
    if not isinstance(wind, Wind):
        raise InputError(f"wind must be Weibull(shape, scale) or Empirical(outputs), not a {type(wind).__name__}.")


def contract(bids: ArrayLike, penalties: ArrayLike, wind: Wind = PAPER_WIND, payment: str = "myerson") -> Contract:
    """The day-ahead contracts for bids (lses,) or (games, lses), each clipped to [0, 0.99 * penalty]."""
    _check_wind(wind)
    if payment not in _PAYMENTS:
        raise unknown("payment rule", payment, _PAYMENTS)
    offers, rates, back = _by_penalty("bids", bids, penalties)
    games = np.atleast_2d(offers)
    amounts, payments, welfare = rules.clear_games(games, rates, wind.curve, payment == "myerson")
    profit = welfare - (games * amounts - payments).sum(axis=1)
    if offers.ndim == 1:
        return Contract(amounts[0, back], payments[0, back], float(welfare[0]), float(profit[0]), games[0, back])
    return Contract(amounts[:, back], payments[:, back], welfare, profit, games[:, back])


def shortfalls(amounts: ArrayLike, penalties: ArrayLike, output: ArrayLike) -> Floats:
    """The kWh that each LSE lacks once the wind is known (eq. 3).

    `amounts` are (lses,) or (games, lses), and `output` is one number or (games,).
    """
    owed, rates, back = _by_penalty("amounts", amounts, penalties)
    outputs = checked_numbers("output", output)
    if owed.min() < 0 or np.isinf(owed).any() or outputs.min() < 0:
        raise InputError("amounts must be finite, and neither they nor the output may be negative.")
    if outputs.ndim > 1 or (outputs.ndim == 1 and owed.shape[:-1] not in ((), outputs.shape)):
        raise InputError(f"output has the shape {outputs.shape} and amounts {owed.shape}. Give one, or one per game.")
    games = outputs.shape or owed.shape[:-1]
    lacking = np.empty((*games, len(rates)))
    owed, outputs = np.broadcast_to(owed, lacking.shape).copy(), np.broadcast_to(outputs, games).flatten()
    rules.cut_games(np.atleast_2d(owed), rates, outputs, np.atleast_2d(lacking))
    return lacking[..., back]


def profit_bound(bids: ArrayLike, penalties: ArrayLike, wind: Wind = PAPER_WIND) -> float:
    """Theorem 8's lower bound on the generator's expected profit under Myerson's payments, for one game.

    It is refused where the theorem's proof does not hold.
    """
    _check_wind(wind)
    offers, rates, _ = _by_penalty("bids", bids, penalties)
    if offers.ndim != 1:
        raise InputError("profit_bound takes the bids of one game. Call it once for each.")
    cleared = contract(offers, rates, wind)
    offers, amounts = np.append(0.0, cleared.bids), cleared.amounts
    rates = np.append(0.0, rates)
    widths = np.diff(rates)
    slopes = np.diff(offers) / widths if widths.all() else None
    if slopes is None or (np.diff(slopes, append=0.0) >= 0).any():
        raise InputError(
            "The bound needs Assumption 1: distinct penalties, and bids that rise with them ever more slowly. "
            "For other bids, use contract(...).expected_profit, which is exact."
        )
    # The theorem asks for a convex F up to the last LSE's amount. This is all that its proof takes from that.
    triangle = slopes[-1] * amounts[-1] / 2
    if rates[-2] > 0 and quantile_integral(wind.curve, slopes[-1]) < triangle * (1 - 1e-12):
        raise InputError(
            f"The bound needs a distribution function that is about convex up to {amounts[-1]:.6g} kWh, "
            f"and that of {wind!r} is not. Use contract(...).expected_profit, which is exact."
        )
    bound = (offers[1:] - rates[1:] * slopes) @ amounts + rates[-2] * triangle
    for lse, chord in enumerate((offers[2:] - offers[:-2]) / (rates[2:] - rates[:-2])):
        gap = quantile(wind.curve, chord) - quantile(wind.curve, slopes[lse + 1])
        bound += rates[lse] * (slopes[lse] - chord) * gap
    return float(bound)
