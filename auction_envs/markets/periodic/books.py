"""`clear`: the auction as a plain function, without an environment."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from auction_envs.core.arrays import Floats, Ints
from auction_envs.core.compiled import inlined, kernel
from auction_envs.core.errors import InputError, number, unknown, whole_number
from auction_envs.markets.periodic import clearing
from auction_envs.markets.periodic.clearing import ASK, BID, ORDER, Orders, PriceRule

_RULES = ("acpr", "powertac")


class Clearing(NamedTuple):
    price: Any  # a float, or (books,); NaN without trade
    bid_fills: Floats  # MWh, in the order given
    ask_fills: Floats


class _Side(NamedTuple):
    prices: Floats  # (books, orders)
    quantities: Floats
    by_price: np.ndarray  # each book's indices, cheapest first; unsigned, which spares the checks for wrap-around
    owners: Ints  # (orders,)
    fills: Floats


@inlined
def _enter(side: _Side, book: int, orders: Orders, direction: float) -> int:
    count, size = 0, side.prices.shape[1]
    for place in range(size):
        index = side.by_price[book, np.uint64(size - 1 - place if direction == BID else place)]
        price, quantity = side.prices[book, index], side.quantities[book, index]
        if price != -direction * math.inf:  # a bid at -inf or an ask at +inf can never trade
            count = clearing.add(orders, count, price, quantity, float(np.int64(index)), side.owners[index])
    clearing.rank(orders, count, direction)  # only ties are left to it: numpy's vectorised sort is faster
    return count


@inlined
def _report(orders: Orders, count: int, fills: Floats) -> None:
    for place in range(count):
        fills[np.uint32(orders[place].arrival)] = orders[place].fill


@kernel
def _clear_books(bid_side: _Side, ask_side: _Side, headroom: Floats, rule: PriceRule, prices: Floats) -> None:
    bids, asks = np.empty(bid_side.prices.shape[1], ORDER), np.empty(ask_side.prices.shape[1], ORDER)
    for book in range(len(prices)):
        bid_count, ask_count = _enter(bid_side, book, bids, BID), _enter(ask_side, book, asks, ASK)
        if headroom.size:
            clearing.cut_to_headroom(bids, bid_count, headroom[book])
        prices[book] = clearing.match(bids, bid_count, asks, ask_count, rule)[0]
        _report(bids, bid_count, bid_side.fills[book])
        _report(asks, ask_count, ask_side.fills[book])


def _numbers(name: str, given: Any) -> Floats:
    try:
        return np.ascontiguousarray(given, np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers, in rows of one length. Pad a book with quantities of 0.") from None


def _side(name: str, given_prices: ArrayLike, given_quantities: ArrayLike) -> _Side:
    prices, quantities = _numbers(f"{name}_prices", given_prices), _numbers(f"{name}_quantities", given_quantities)
    if prices.shape != quantities.shape or prices.ndim > 2:
        raise InputError(
            f"{name}_prices has shape {prices.shape} and {name}_quantities {quantities.shape}. "
            "Give both as (orders,), or both as (books, orders)."
        )
    if prices.size and math.isnan(prices.min()):
        raise InputError(f"{name}_prices contains NaN. For a market order give inf (bid) or -inf (ask).")
    if prices.size and not 0 <= quantities.min() <= quantities.max() < math.inf:
        raise InputError(f"{name}_quantities must be finite and not negative, on both sides of the book.")
    prices, quantities = np.atleast_2d(prices, quantities)
    return _Side(
        prices,
        quantities,
        prices.argsort().view(np.uint64),
        np.zeros(prices.shape[1], np.int64),
        np.zeros(prices.shape),
    )


def clear(
    bid_prices: ArrayLike,
    bid_quantities: ArrayLike,
    ask_prices: ArrayLike,
    ask_quantities: ArrayLike,
    rule: str = "acpr",
    *,
    k: float = 0.5,
    bid_owners: ArrayLike | None = None,
    positions: ArrayLike | None = None,
    lead: int = 1,
) -> Clearing:
    """Clear one book, or one per row of 2-D arrays. Orders arrive in the order given.

    A bid at +inf or an ask at -inf is a market order. For position limits, give each broker's net
    `positions` in MWh, each bid's index into them as `bid_owners` (-1 if exempt), and the `lead`.
    """
    if rule not in _RULES:
        raise unknown("rule", rule, _RULES)
    price_rule = PriceRule(rule == "powertac", number("k", k, 0, 1))
    bids, asks = _side("bid", bid_prices, bid_quantities), _side("ask", ask_prices, ask_quantities)
    books = len(bids.prices)
    if len(asks.prices) != books:
        raise InputError(f"There are bids for {books} books and asks for {len(asks.prices)}. Give as many of each.")
    headroom = np.empty((books, 0))
    if bid_owners is not None or positions is not None:
        owners, held = _numbers("bid_owners", bid_owners), _numbers("positions", positions)
        fits = owners.shape == bids.owners.shape and held.ndim == 1 and np.isfinite(held).all()
        if not fits or not np.isin(owners, np.arange(-1, len(held))).all():
            raise InputError(
                "Position limits need `positions` and, for each bid, its index there (or -1) as `bid_owners`."
            )
        bids.owners[:] = np.where(owners < 0, len(held), owners)
        headroom = np.tile(clearing.position_limit(whole_number("lead", lead, 1, 24)) - held, (books, 1))
    prices = np.empty(books)
    _clear_books(bids, asks, headroom, price_rule, prices)
    if max(np.ndim(bid_prices), np.ndim(ask_prices)) < 2:
        return Clearing(float(prices[0]), bids.fills[0], asks.fills[0])
    return Clearing(prices, bids.fills, asks.fills)
