import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from auction_envs import InputError
from auction_envs.baselines.periodic.complete_information import best_response

ORDERS = st.lists(st.tuples(st.integers(-2, 9).map(float), st.integers(1, 5)), max_size=6)


def plain_price(bids, asks, own, side, rule):
    """Clear MWh by MWh. Returns the price, or None unless all of `own` trades."""
    books = [[(*order, False) for order in orders] for orders in (bids, asks)]
    books[side == "sell"].append((*own, True))
    ranked = (
        sorted(book, key=lambda order: (sign * order[0], -order[1])) for book, sign in zip(books, (-1, 1), strict=True)
    )
    units = ([(price, mine) for price, size, mine in book for _ in range(size)] for book in ranked)
    pairs = [(bid, ask) for bid, ask in zip(*units, strict=False) if bid[0] >= ask[0]]
    if sum(bid[1] or ask[1] for bid, ask in pairs) < own[1]:
        return None
    (bid, _), (ask, _) = pairs[-1]
    if math.isinf(bid):
        return 40.0 if math.isinf(ask) else 1.2 * ask if rule == "powertac" else ask + 0.2 * abs(ask)
    if math.isinf(ask):
        return bid / 1.2 if rule == "powertac" or bid >= 0 else bid * 1.2
    return min((bid + ask) / 2, 1.05 * ask if rule == "powertac" else math.inf)


@settings(max_examples=300)
@given(
    ORDERS, ORDERS, st.integers(0, 3), st.integers(1, 8), st.sampled_from(["buy", "sell"]),
    st.sampled_from(["acpr", "powertac"]),
)  # fmt: skip
def test_it_agrees_with_brute_force(bids, asks, at_market, quantity, side, rule):
    sign = 1 if side == "buy" else -1
    if at_market:  # a rival on the same side
        bids, asks = ([*bids, (math.inf, at_market)], asks) if sign > 0 else (bids, [*asks, (-math.inf, at_market)])
    grid = [whole + sign * part for whole in range(-3, 11) for part in (0, 1e-9, 0.3, 0.7)] + [sign * math.inf]
    prices = [price for limit in grid if (price := plain_price(bids, asks, (limit, quantity), side, rule)) is not None]
    limit, price = best_response(*np.reshape(bids, (-1, 2)).T, *np.reshape(asks, (-1, 2)).T, quantity, side, rule)
    if not prices:
        assert math.isnan(limit) and math.isnan(price)
    else:
        assert price == pytest.approx(sign * min(sign * other for other in prices), abs=1e-8)
        assert price == pytest.approx(plain_price(bids, asks, (limit, quantity), side, rule))


def test_it_meets_the_last_ask_or_just_passes_a_rival():
    book = [50, 35], [10, 10], [20, 30, 60], [10, 15, 10]
    assert best_response(*book, 5) == (30, 30)
    assert best_response(*book, 8) == (np.nextafter(35, 36), 32.5)


def test_against_market_orders_alone_it_names_the_furthest_limit():
    assert best_response([np.inf], [10], [], [], 5, "sell") == (10_000, 12_000)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1], [1], [1], [1], 0), "quantity must be"),
        (([1], [1], [1], [1], 1, "bid"), "Unknown side"),
        (([np.nan], [1], [1], [1], 1), "NaN"),
        (([[1]], [[1]], [[1]], [[1]], 1), "one book"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        best_response(*arguments)
