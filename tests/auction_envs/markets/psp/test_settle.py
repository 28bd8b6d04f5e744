import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from auction_envs import InputError
from auction_envs.markets.psp import settle

GRID = np.arange(1.0, 11.0)
WORKED = (GRID, [6, 6, 3], [5, 3, 10], [2, 4, 7], [3, 4, 6])
RULES = ["uniform", "psp", "paper"]


@pytest.mark.parametrize(
    ("rule", "bought", "paid", "sold", "received", "operator"),
    [
        ("uniform", [4.375, 2.625, 0], [30.625, 18.375, 0], [3, 4, 0], [21, 28, 0], 0),
        ("psp", [4.375, 2.625, 0], [22.625, 14.375, 0], [3, 4, 0], [21, 28, 0], -12),
        ("paper", [5, 3, 0], [20, 12, 0], [3, 4, 1], [24, 32, 10], -34),
    ],
)
def test_the_worked_book(rule, bought, paid, sold, received, operator):
    result = settle(*WORKED, rule=rule)
    np.testing.assert_allclose(result[:4], [bought, paid, sold, received], atol=1e-12)
    assert result.paid.sum() - result.received.sum() == pytest.approx(operator)
    assert (result.price, result.volume) == (7, 7)


def test_the_worked_books_exclusion_charges():
    psp, paper = settle(*WORKED, rule="psp"), settle(*WORKED, rule="paper")
    np.testing.assert_allclose([psp.paid - 5 * psp.bought, 7 * psp.sold - psp.received], [[0.75, 1.25, 0], [0, 0, 0]])
    np.testing.assert_allclose(10 * paper.sold - paper.received, [6, 8, 0])


@st.composite
def books(draw):
    """Few prices and round quantities, so that prices tie and the curves' steps end together."""
    grid = sorted(draw(st.sets(st.sampled_from([0, 0.5, 1, 2, 3.3, 4, 7, 11.1]), min_size=1)))
    quantity = st.sampled_from([1, 2, 3, 0.1, 0.2, 0.3, 0, 1e-14]) | st.floats(0.01, 20)
    side = st.lists(st.tuples(st.integers(0, len(grid) - 1), quantity), min_size=1, max_size=7)
    return grid, draw(side), draw(side)


@settings(max_examples=300)
@given(books())
def test_any_book_settles_as_the_literal_formulas_do(literal_settlement, book):
    grid, bids, asks = book
    priced = [[(grid[level], quantity) for level, quantity in side] for side in (bids, asks)]
    for rule in RULES:
        result = settle(grid, *zip(*bids, strict=True), *zip(*asks, strict=True), rule=rule)
        for ours, literal in zip(result[:4], literal_settlement(grid, *priced, rule), strict=True):
            np.testing.assert_allclose(ours, literal, atol=1e-11, rtol=0)


def test_the_binding_rules_balance_energy_and_bound_the_operators_loss(literal_match):
    random, losses = np.random.default_rng(0), 0
    for _ in range(200):
        levels, quantities = random.integers(0, 10, (2, 6)), random.integers(1, 5, (2, 6))
        match = literal_match(GRID, *(list(zip(GRID[levels[i]], quantities[i], strict=True)) for i in (0, 1)))
        spread = match["matched_bid"] - match["matched_ask"] if match else 0
        for rule in ("uniform", "psp"):
            result = settle(GRID, levels[0], quantities[0], levels[1], quantities[1], rule)
            assert result.bought.sum() == pytest.approx(result.volume) == result.sold.sum()
            assert (result.paid <= GRID[levels[0]] * result.bought + 1e-9).all()
            assert (result.received >= GRID[levels[1]] * result.sold - 1e-9).all()
            loss = result.received.sum() - result.paid.sum()
            assert -1e-9 <= loss <= (rule == "psp") * spread * result.volume + 1e-9
            losses += loss > 0.1
    assert losses > 20


def test_the_volume_is_not_the_smaller_matched_quantity():
    # Both curves have a step at 2 MWh, and 3 MWh on each side lie within the matched prices.
    result = settle(GRID, [8, 3], [2, 1], [1, 6], [2, 1])
    assert (result.volume, result.price) == (2, 5.5)
    np.testing.assert_array_equal([result.bought, result.sold], [[2, 0], [2, 0]])


def test_dust_sets_no_price():
    assert settle(GRID, [9, 5], [1e-14, 2], [2, 5], [2, 1e-14]).price == 4.5
    assert settle(GRID, [9], [1e-14], [0], [5]).volume == 0


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("book", [([2], [5], [3], [5]), ([], [], [3], [5]), ([], [], [], [])])
def test_without_a_cross_nothing_moves(rule, book):
    assert not any(np.any(part) for part in settle(GRID, *book, rule=rule))


@pytest.mark.parametrize("rule", ["uniform", "psp"])
def test_zero_and_negative_prices_are_prices(rule):
    usual = settle(*WORKED, rule=rule)
    for shift in (7, 20):
        shifted = settle(GRID - shift, *WORKED[1:], rule=rule)
        assert (shifted.price, shifted.volume) == (7 - shift, 7)
        np.testing.assert_allclose(shifted.paid, usual.paid - shift * usual.bought, atol=1e-12)
        np.testing.assert_allclose(shifted.received, usual.received - shift * usual.sold, atol=1e-12)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rule": "pps"}, "Did you mean 'psp'"),
        ({"grid": [3, 2, 1]}, "ascending"),
        ({"grid": []}, "one or more"),
        ({"grid": GRID - 5, "rule": "paper"}, "negative prices"),
        ({"bid_levels": [10]}, "from 0 to 9"),
        ({"bid_levels": [-1]}, "from 0 to 9"),
        ({"ask_levels": [2.5]}, "not a price"),
        ({"ask_levels": [1, 2]}, "one of each per ask"),
        ({"bid_quantities": [np.nan]}, "bid_quantities holds NaN"),
        ({"bid_quantities": [np.inf]}, "infinity"),
        ({"ask_quantities": [-1]}, "0 or more"),
        ({"ask_quantities": ["many"]}, "list of numbers"),
        ({"bid_levels": [[5]]}, "flat list"),
    ],
)
def test_bad_input_is_explained(change, message):
    book = {"grid": GRID, "bid_levels": [5], "bid_quantities": [1], "ask_levels": [2], "ask_quantities": [1]}
    with pytest.raises(InputError, match=message):
        settle(**book | change)
