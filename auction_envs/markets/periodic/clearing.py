"""The k-double auction on one order book (Ghosh et al. 2020, definitions 4 and 5)."""

import math
from typing import Any, NamedTuple

import numpy as np

from auction_envs.core.arrays import Floats
from auction_envs.core.compiled import inlined, lean

# One side of a book is an array of these. A bid at +inf or an ask at -inf is a market order.
ORDER = np.dtype([("price", "f8"), ("quantity", "f8"), ("arrival", "f8"), ("owner", "i8"), ("fill", "f8")])
Orders = Any
BID, ASK = 1.0, -1.0

SMALLEST_ORDER = 0.01  # MWh
DUST = 1e-6  # MWh; an order with no more than this left is done
_MARKET_MARGIN = 1.2
_SELLER_CAP = 1.05
_PRICE_WITHOUT_LIMITS = 40.0


class PriceRule(NamedTuple):
    powertac: bool  # the real server's rule, rather than the paper's ACPR
    k: float  # weight of the bid in the price


@inlined
def add(orders: Orders, count: int, price: float, quantity: float, arrival: float, owner: int) -> int:
    """Append an order unless it is too small, and return the new count."""
    if quantity < SMALLEST_ORDER:
        return count
    order = orders[np.uint64(count)]  # unsigned: no check for wrap-around
    order.price, order.quantity, order.arrival, order.owner, order.fill = price, quantity, arrival, owner, 0.0
    return count + 1


@inlined
def _yields_to(order: Any, price: float, quantity: float, arrival: float, side: float) -> bool:
    if order.price != price:
        return side * order.price < side * price
    if order.quantity != quantity:
        return order.quantity < quantity
    return order.arrival > arrival


@lean
def rank(orders: Orders, count: int, side: float) -> None:
    """Sort by priority: better price, larger quantity, earlier arrival. A Shell sort; in small books, by insertion."""
    gap = 1
    while gap < count // 32:
        gap = 3 * gap + 1
    while gap:
        for index in range(gap, count):
            order = orders[index]
            if side * orders[index - gap].price > side * order.price:  # in its place already, as most are
                continue
            price, quantity, arrival, owner = order.price, order.quantity, order.arrival, order.owner
            while index >= gap:
                ahead = orders[np.uint64(index - gap)]
                if not _yields_to(ahead, price, quantity, arrival, side):
                    break
                order.price, order.quantity = ahead.price, ahead.quantity
                order.arrival, order.owner = ahead.arrival, ahead.owner
                order, index = ahead, index - gap
            order.price, order.quantity, order.arrival, order.owner = price, quantity, arrival, owner
        gap //= 3


@lean
def position_limit(lead: int) -> float:
    """The most that a broker may hold, in MWh."""
    return 200.0 - 20.0 * (lead - 1) / 23.0


@lean
def cut_to_headroom(bids: Orders, count: int, headroom: Floats) -> None:
    """Cut ranked bids to what their owners may still buy. Owners past the end of `headroom` are exempt."""
    for index in range(count):
        bid = bids[index]
        if bid.owner < len(headroom):
            bid.quantity = min(bid.quantity, max(headroom[bid.owner], 0.0))
            headroom[bid.owner] -= bid.quantity


@lean
def clearing_price(bid: float, ask: float, rule: PriceRule) -> float:
    """The one price for all trades, from the last pair matched."""
    if math.isinf(bid) and math.isinf(ask):
        return _PRICE_WITHOUT_LIMITS
    if math.isinf(bid):
        return _MARKET_MARGIN * ask if rule.powertac else ask + (_MARKET_MARGIN - 1.0) * abs(ask)
    if math.isinf(ask):
        return bid / _MARKET_MARGIN if rule.powertac or bid >= 0.0 else bid * _MARKET_MARGIN
    price = ask + rule.k * (bid - ask)
    return min(price, _SELLER_CAP * ask) if rule.powertac else price


@lean
def match(bids: Orders, bid_count: int, asks: Orders, ask_count: int, rule: PriceRule) -> tuple[float, float]:
    """Fill ranked orders from the top. Returns the price (NaN without trade) and the volume."""
    next_bid = next_ask = 0
    last_bid = last_ask = volume = 0.0
    while next_bid < bid_count and next_ask < ask_count:
        bid, ask = bids[np.uint64(next_bid)], asks[np.uint64(next_ask)]
        if ask.quantity - ask.fill <= DUST:
            next_ask += 1
        elif bid.quantity - bid.fill <= DUST:
            if rule.powertac and bid.quantity <= DUST and bid.price >= ask.price:
                last_bid, last_ask = bid.price, ask.price  # the server pairs a bid even if it was cut to nothing
            next_bid += 1
        elif bid.price >= ask.price:
            traded = min(bid.quantity - bid.fill, ask.quantity - ask.fill)
            bid.fill += traded
            ask.fill += traded
            volume += traded
            last_bid, last_ask = bid.price, ask.price
        else:
            break
    return (clearing_price(last_bid, last_ask, rule) if volume > 0.0 else math.nan), volume
