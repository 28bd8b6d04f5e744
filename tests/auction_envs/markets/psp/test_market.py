import numpy as np
import pytest

import auction_envs
from auction_envs import InputError

WORKED = {
    "lowest_price": 1, "tick": 1, "levels": 10, "rounds": 4,
    "buyers": 3, "values": [12, 10, 9], "value_slopes": [1, 1, 0.5],
    "sellers": 3, "costs": [0, 1, 2], "cost_slopes": [1, 1, 1],
}  # fmt: skip
WORKED_BIDS = [[7, 5], [7, 3], [4, 10], [3, 3], [5, 4], [8, 6]]
EVERYBODY = slice(None)


@pytest.fixture
def played(started):
    def play(bids, **fields):
        market = started(**fields)
        market.submit(EVERYBODY, np.array(bids, float)[:, None])
        market.step()
        return market

    return play


def infos(market):
    return dict(zip(market.measure_names, market.measures[:, 0], strict=True))


@pytest.mark.parametrize(
    ("settlement", "utilities", "operator"),
    [
        ("uniform", [12.3046875, 4.4296875, 0, 16.5, 16, 0], 0),
        ("psp", [20.3046875, 8.4296875, 0, 16.5, 16, 0], -12),
        ("paper", [27.5, 13.5, 0, 19.5, 20, 7.5], -34),
    ],
)
def test_the_worked_book_pays_its_utilities_over_the_rounds(played, settlement, utilities, operator):
    market = played(WORKED_BIDS, **WORKED, settlement=settlement)
    np.testing.assert_allclose(4 * market.rewards[:, 0], utilities)
    info, view = infos(market), market.view(0)
    assert info["operator_balance"] == info["paid"] - info["received"] == pytest.approx(operator)
    assert 4 * market.ledger().money[-1] == pytest.approx(operator)
    assert info["welfare"] == pytest.approx(sum(utilities) + operator)
    assert info["bought"] == info["sold"] == (8 if settlement == "paper" else 7)
    # Demand 40 - 4p meets supply 3p - 3 at 43/7.
    best = sum((v - 43 / 7) ** 2 / (2 * s) for v, s in [(12, 1), (10, 1), (9, 0.5), (0, 1), (1, 1), (2, 1)])
    assert info["efficiency"] == pytest.approx(info["welfare"] / best)
    assert (view.volume, view.matched_bid, view.matched_ask, view.price) == (7, 7, 5, 7)
    assert (view.matched_demand, view.matched_supply, view.potential, view.floor, view.cap) == (8, 7, 8, 5, 7)


@pytest.mark.parametrize("settlement", ["uniform", "psp", "paper"])
def test_a_round_equals_the_literal_formulas_on_books_with_ties(started, settlement, literal_match, literal_settlement):
    rows, random = 500, np.random.default_rng(1)
    market = started(rows, settlement=settlement, lowest_price=5, levels=5, rounds=1)
    grid = market.scenario.grid
    prices, quantities = random.choice(grid, (8, rows)), random.integers(0, 5, (8, rows))
    prices[:, :30] = prices[0, :30]  # one price for all, where the potential quantity is the smaller one
    market.submit(EVERYBODY, np.stack([prices, quantities], axis=2))
    market.step()
    view, money, crossed = market.view(EVERYBODY), market.ledger().money, 0
    for row in range(rows):
        orders = list(zip(prices[:, row].tolist(), quantities[:, row].tolist(), strict=True))
        match = literal_match(grid, orders[:4], orders[4:])
        assert view.crossed[row] == bool(match)
        assert all(getattr(view, name)[row] == value for name, value in (match or {}).items())
        bought, paid, sold, received = literal_settlement(grid, orders[:4], orders[4:], settlement)
        np.testing.assert_allclose(view.last_allocation[:, row], bought + sold, atol=1e-12)
        np.testing.assert_allclose(money[:8, row], [-each for each in paid] + received, atol=1e-12)
        crossed += bool(match)
    assert 400 < crossed < rows


def test_bids_move_to_the_grid_and_to_twice_the_truth(played):
    view = played([[7.4, 99], [np.inf, 3], [-np.inf, -2], [2.6, np.inf], [1, 5], [8, 1e-12]], **WORKED).view(EVERYBODY)
    np.testing.assert_array_equal(view.last_price[:, 0], [7, 10, 1, 3, 1, 8])
    np.testing.assert_array_equal(view.last_quantity[:, 0], [10, 0, 0, 6, 0, 0])


def test_a_buyer_gains_nothing_past_a_marginal_value_of_zero(played):
    fields = {**WORKED, "buyers": 1, "values": [12], "value_slopes": [1], "cost_slopes": [0.01] * 3}
    market = played([[1, 22], [1, 100], [1, 0], [1, 0]], **fields)
    assert 4 * market.rewards[0, 0] == 12**2 / 2 - 22


@pytest.mark.parametrize("levels", [2, 30, 200])
def test_actions_name_every_price_from_any_deal_price(started, levels):
    market = started(40, levels=levels, tick=15 / levels)
    view, actions = market.view(slice(0, 1)), np.linspace(-1, 1, 5001, dtype=np.float32)
    prices = np.array([market.decode(view, np.full((1, 40, 2), action, float))[0, :, 0] for action in actions])
    assert (np.diff(prices, axis=0) >= 0).all()
    assert all(set(named) == set(market.scenario.grid) for named in prices.T)


def test_the_action_zero_is_exactly_truthful_at_the_deal_price(played):
    market = played(WORKED_BIDS, **WORKED)
    for action, price, factor in (([0, 0], 7, 1), ([0.4, -1], 7, 0), ([0.5, 1], 8, 2), ([-0.7, 0.5], 5, 1.5)):
        bids = market.decode(market.view(EVERYBODY), np.full((6, 1, 2), action, float))[:, 0]
        truth = [12 - price, 10 - price, (9 - price) * 2, price, price - 1, price - 2]
        assert bids.tolist() == [[price, factor * quantity] for quantity in truth]
    idle = played(np.zeros((6, 2)), **WORKED)
    assert (idle.decode(idle.view(EVERYBODY), np.zeros((6, 1, 2)))[:, 0, 0] == 6).all()


def test_the_observation_of_the_worked_book(played):
    market = played(WORKED_BIDS, **WORKED)
    seen = market.observe(market.view(EVERYBODY)).astype(float)
    np.testing.assert_array_equal(seen[:, 0, [0, 1, 10]], [[0.25, 1, 1]] * 3 + [[0.25, 1, -1]] * 3)
    np.testing.assert_allclose(5.5 + 4.5 * seen[2, 0, [2, 3, 4, 11, 13]], [7, 7, 5, 9, 4], rtol=1e-6)
    np.testing.assert_allclose(seen[2, 0, [12, 18, 19, 20]], [np.log(0.6), 0, -2 / 3, -3 / 4], rtol=1e-6)
    volume = seen[0, 0, 5] / 7
    np.testing.assert_allclose(seen[0, 0, 6:10] / volume, [8, 7, 8, 18], rtol=1e-6)
    np.testing.assert_allclose(seen[0, 0, 14:18] / (3 * volume), [5, 4.375, 5, 0], atol=1e-5)
    book = [0, 0, 0, 10, 0, 0, 8, 0, 0, 0, 0, 0, 3, 0, 4, 0, 0, 6, 0, 0]
    np.testing.assert_allclose(18 * seen[0, 0, 21:], book, rtol=1e-6)


def test_an_episode_starts_from_a_truthful_book_that_crosses_and_is_not_settled(started):
    market = started(2000)
    view = market.view(EVERYBODY)
    assert view.crossed.all() and not view.last_allocation.any() and not np.any(market.ledger())
    np.testing.assert_array_equal(view.last_quantity, np.abs(view.intercept - view.last_price) / view.slope)
    assert set(view.last_price.ravel()) == set(market.scenario.grid)
    for drawn, ends in ((view.intercept[:4], (15, 25)), (view.slope[:4], (0.8, 1.7)), (view.slope[4:], (0.6, 1.5))):
        np.testing.assert_allclose(np.quantile(drawn, [0, 0.5, 1]), [ends[0], np.mean(ends), ends[1]], rtol=0.015)
    correlations = np.corrcoef(np.vstack([view.intercept[:4], view.slope, view.last_price[:1]]))
    assert np.abs(correlations - np.eye(13)).max() < 0.09


def test_a_rare_cross_is_found_through_the_keenest_prices(started):
    fields = {"buyers": 1, "sellers": 1, "value_range": (5.004, 5.004), "cost_range": (4.996, 4.996)}
    view = started(5, lowest_price=0, tick=0.01, levels=10_000, **fields).view(EVERYBODY)
    assert view.crossed.all() and (view.last_price == 5).all()


def test_a_market_without_gains_from_trade_reports_none(played):
    market = played([[15, 9]] * 4 + [[0.5, 9]] * 4, value_range=(3, 4), cost_range=(4, 9))
    assert infos(market) == dict.fromkeys(market.measure_names, 0) | {"efficiency": 1}
    assert not market.rewards.any() and market.orbit("welfare") == 0


def test_the_potential_is_what_a_steady_price_would_still_pay(played):
    market = played(WORKED_BIDS, **WORKED)
    np.testing.assert_allclose(market.potential(EVERYBODY)[:, 0], 0.75 * np.array([12.5, 4.5, 4, 24.5, 18, 12.5]))


def test_a_hundred_thousand_agents_a_side_balance(started):
    market = started(buyers=100_000, sellers=100_000, settlement="psp")
    view = market.view(EVERYBODY)
    market.submit(EVERYBODY, np.stack([view.last_price, view.last_quantity], axis=2))
    market.step()
    info = infos(market)
    assert info["bought"] == pytest.approx(info["sold"], rel=1e-10) and info["bought"] > 1e5
    assert (market.rewards >= -1e-9).all()


def test_policies_cannot_read_the_curves_from_the_scenario():
    scenario = auction_envs.load_scenario("psp", **WORKED).public()
    assert scenario.values is scenario.value_slopes is scenario.costs is scenario.cost_slopes is None


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"value_range": (9, 3)}, "low end first"),
        ({"cost_range": (-1, 3)}, "cost_range"),
        ({"value_slope_range": (0, 1)}, "value_slope_range"),
        ({"values": [20, 21]}, "one for each of the buyers"),
        ({"scenario": "example_3", "sellers": 4}, "cost_slopes"),
        ({"settlement": "vcg"}, "'uniform', 'psp' or 'paper'"),
        ({"buyers": 10**9}, "buyers"),
        ({"buyers": 10**6, "levels": 10**4}, "Lower `buyers`"),
    ],
)
def test_bad_scenarios_are_explained(fields, message):
    with pytest.raises(InputError, match=message):
        auction_envs.load_scenario("psp", **fields)
