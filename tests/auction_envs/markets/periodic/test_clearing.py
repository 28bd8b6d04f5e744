import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from auction_envs.core.errors import InputError
from auction_envs.markets.periodic import clear

INF = math.inf


def clear_as_the_server(case, config):
    """The price and the fills of one recorded book.

    A few books use other constants than the server ships with. Scaling all quantities stands in for a smaller
    minimum order, and shifting the positions for other position limits.
    """
    config = config | case.get("config_override", {})
    scale, lead, orders = 0.01 / config["minimum_order_quantity"], case.get("lead", 1), case["orders"]
    bids, asks = ([order for order in orders if order["side"] == side] for side in ("bid", "ask"))
    book = []
    for side, market_order in ((bids, INF), (asks, -INF)):
        book.append([market_order if order["price"] is None else order["price"] for order in side])
        book.append([scale * order["quantity"] for order in side])
    limits = {}
    if "positions" in case:
        first, final = config["position_limit_initial"], config["position_limit_final"]
        limit = final - (final - first) * (lead - 1) / (config["timeslots_open"] - 1)
        names = list(case["positions"])
        limits = {
            "bid_owners": [
                -1 if bid["broker"] in case.get("exempt", ()) else names.index(bid["broker"]) for bid in bids
            ],
            "positions": [200 - 20 * (lead - 1) / 23 - scale * (limit - held) for held in case["positions"].values()],
            "lead": lead,
        }
    result = clear(*book, "acpr" if config["seller_max_margin"] is None else "powertac", **limits)
    fills = {"bid": iter(result.bid_fills / scale), "ask": iter(result.ask_fills / scale)}
    return result.price, [next(fills[order["side"]]) for order in orders]


def test_every_book_recorded_from_the_power_tac_server(reference_data):
    checked = 0
    for name, group in json.loads((reference_data / "clearing_cases.json").read_text())["sets"].items():
        for case in group["cases"]:
            price, fills = clear_as_the_server(case, group["config"])
            expected = case["expected"]["clearing_price"]
            assert price == pytest.approx(math.nan if expected is None else expected, abs=1e-9, nan_ok=True), case["id"]
            assert fills == pytest.approx(case["expected"]["fills"], abs=1e-9), (name, case["id"])
            checked += 1
    assert checked == 368


@pytest.mark.parametrize(
    ("bid", "ask", "acpr", "powertac"),
    [
        (50, 30, 40, 31.5),
        (31, 30, 30.5, 30.5),
        (30, 30, 30, 30),
        (0, 0, 0, 0),
        (10, -20, -5, -21),
        (INF, 30, 36, 36),
        (INF, -10, -8, -12),
        (60, -INF, 50, 50),
        (-12, -INF, -14.4, -10),
        (INF, -INF, 40, 40),
    ],
)
def test_the_price_of_one_pair(bid, ask, acpr, powertac):
    assert clear([bid], [2], [ask], [3]).price == pytest.approx(acpr)
    assert clear([bid], [2], [ask], [3], "powertac").price == pytest.approx(powertac)


def test_priority_is_market_order_then_price_then_size_then_arrival():
    prices, sizes = [50, 50, 50, 60, INF], [1, 1, 2, 1, 1]
    for supply, fills in [(1, [0, 0, 0, 0, 1]), (2, [0, 0, 0, 1, 1]), (4, [0, 0, 2, 1, 1]), (5, [1, 0, 2, 1, 1])]:
        assert clear(prices, sizes, [10], [supply]).bid_fills.tolist() == fills
        assert clear([-10], [supply], np.negative(prices), sizes).ask_fills.tolist() == fills


@pytest.mark.parametrize(
    "book",
    [
        ([20], [1], [21], [1]),
        ([], [], [1], [1]),
        ([], [], [], []),
        ([50], [0.009], [1], [1]),
        ([-INF], [1], [-INF], [1]),
    ],
)
def test_no_trade(book):
    price, bid_fills, ask_fills = clear(*book)
    assert math.isnan(price) and not bid_fills.any() and not ask_fills.any()


def test_dust_sets_no_price():
    assert clear([50], [0.1 + 0.2], [10, 40], [0.3, 5]).price == 30


def test_position_limits_cut_the_lowest_bids_first():
    book = [30, 50, 40], [100, 60, 300], [10], [1000]
    assert clear(*book, bid_owners=[0, 0, -1], positions=[100]).bid_fills.tolist() == [40, 60, 300]
    assert clear(*book, bid_owners=[0, 0, 1], positions=[100, -20], lead=24).bid_fills.tolist() == [20, 60, 200]


def test_a_bid_cut_to_nothing_sets_the_price_on_the_server_only():
    book = [50, 20.5], [10, 10], [20], [100]
    assert clear(*book, "acpr", bid_owners=[-1, 0], positions=[250]).price == 35
    assert clear(*book, "powertac", bid_owners=[-1, 0], positions=[250]).price == 20.25


def orders(market_order):
    prices = st.sampled_from([market_order, -5, 0, 20, 30, 30, 40]) | st.floats(-50, 100)
    return st.lists(st.tuples(prices, st.sampled_from([0, 0.009, 0.01, 5, 5, 90]) | st.floats(0, 150)), max_size=12)


@settings(max_examples=200)
@given(orders(INF), orders(-INF), st.sampled_from(["acpr", "powertac"]), st.floats(0, 1), st.integers(1, 24))
def test_small_books_clear_as_in_plain_python(plain, bids, asks, rule, k, lead):
    owners, positions = [index % 3 - 1 for index in range(len(bids))], np.array([150, -10])
    arrays = [*np.reshape(bids, (-1, 2)).T, *np.reshape(asks, (-1, 2)).T]
    result = clear(*arrays, rule, k=k, bid_owners=owners, positions=positions, lead=lead)
    bids = [plain.Order(*bid, index, owners[index]) for index, bid in enumerate(bids)]
    asks = [plain.Order(*ask, index) for index, ask in enumerate(asks)]
    price = plain.clear(bids, asks, rule, k, enumerate(200 - 20 * (lead - 1) / 23 - positions))[0]
    assert result.price == pytest.approx(price, nan_ok=True)
    assert [*result.bid_fills, *result.ask_fills] == pytest.approx([order.fill for order in bids + asks], abs=1e-9)


def test_a_batch_of_large_books_clears_as_in_plain_python(plain):
    arrays = np.random.default_rng(0).integers(1, 40, (4, 3, 400))
    result = clear(*arrays)
    for book in range(3):
        bids, asks = ([*map(plain.Order, *side[:, book], range(400))] for side in (arrays[:2], arrays[2:]))
        assert result.price[book] == plain.clear(bids, asks)[0]
        assert [*result.bid_fills[book], *result.ask_fills[book]] == [order.fill for order in bids + asks]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rule": "acrp"}, "acpr"),
        ({"k": 2}, "k must"),
        ({"k": "half"}, "k must"),
        ({"bid_prices": [math.nan]}, "NaN"),
        ({"bid_prices": ["high"]}, "bid_prices must hold numbers"),
        ({"bid_prices": [[1, 2], [3]]}, "rows of one length"),
        ({"bid_prices": [1, 2]}, "shape"),
        ({"ask_quantities": [-1]}, "not negative"),
        ({"ask_quantities": [INF]}, "finite"),
        ({"ask_prices": [[1], [2]], "ask_quantities": [[1], [2]]}, "as many"),
        ({"bid_owners": [0]}, "Position limits"),
        ({"positions": [0]}, "Position limits"),
        ({"bid_owners": [1], "positions": [0]}, "Position limits"),
        ({"bid_owners": [0], "positions": [0], "lead": 25}, "lead"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        clear(**{"bid_prices": [2], "bid_quantities": [1], "ask_prices": [1], "ask_quantities": [1], **changes})
