import numpy as np
import pytest
from numpy.testing import assert_allclose

import auction_envs
from auction_envs.core.errors import InputError

# One broker with a known demand of 50, facing the bare generator.
BARE = {
    "scenario": "powertac",
    "brokers": 1,
    "hours": 1,
    "rule": "acpr",
    "demand_mean": 50,
    "demand_sd": 0,
    "regional_mean": 0,
    "bargain_budget": 0,
    "generator_noise": 0,
    "generator_drift": False,
}
SWINGS = {"name": "swings", "first_hour": 0, "values": (20 + 50 * np.sin(np.arange(60) / 3)).tolist()}


def random_orders(random, market):
    """Three orders per broker and auction: ties, both sides, market orders, dust and orders past the limit."""
    shape = (market.scenario.brokers, 1, 24, 3)
    limits = np.where(
        random.random(shape) < 0.4, random.choice([-np.inf, -5, 0, 40, 40, np.inf], shape), random.uniform(0, 70, shape)
    )
    sizes = np.where(
        random.random(shape) < 0.5, random.choice([0, 0.005, 0.01, 7, 7, -7, 150], shape), random.normal(0, 15, shape)
    )
    return np.stack([limits, sizes], axis=-1)


@pytest.mark.parametrize(
    ("policies", "fields"),
    [
        (None, {}),
        (None, {"scenario": "powertac"}),
        (None, {"balancing": "fixed", "k": 0.3, "position_limits": False, "wind_mean": 900, "generator_noise": 0.5}),
        (None, {"generator_capacity": 700, "price": SWINGS, "load": SWINGS, "wind": SWINGS}),
        (["eager", "sample", "zip", "tactex", "mdplcpbs"], {}),
    ],
)
def test_a_game_equals_the_plain_one_with_the_full_ladder(start, plain, policies, fields):
    table = start(policies, hours=30, warm_up=4, **fields)
    market, random = table.market, np.random.default_rng(0)
    game = plain.Game(market)
    while not market.over:
        if policies:
            orders = [table.bids(seat, "", policy).reshape(1, 24, -1, 2) for seat, policy in table.policies.items()]
        else:
            orders = random_orders(random, market)
        for seat, own in enumerate(orders):
            market.submit(slice(seat, seat + 1), own[None])
        expected = game.hour([own[0] for own in orders])
        market.step()
        view, volume = market.view(slice(None)), expected.volume.sum()
        mean_price = np.nansum(expected.price * expected.volume) / volume if volume else 0
        measures = [mean_price, volume, expected.imbalance, expected.balancing[0], expected.operator]
        for ours, theirs in [
            (market.rewards[:, 0], expected.rewards),
            (market.measures[:, 0], measures),
            (view.last_filled[:, 0], expected.filled),
            ([view.last_filled_bid[:, 0], view.last_filled_ask[:, 0]], expected.limits),
            (view.last_price[0], expected.price),
            (view.last_volume[0], expected.volume),
            (view.last_best[0], expected.best),
            (view.last_book[0], expected.book),
            (view.balancing_prices[0], expected.balancing),
        ]:
            assert_allclose(ours, theirs, atol=1e-6)
        for number, slot in game.slots.items():
            column = number - market.time
            assert_allclose((view.forecast - view.remaining_need)[:, 0, column], slot.held, atol=1e-6)
            extremes = max(slot.prices or [np.nan]), min(slot.prices or [np.nan])
            assert_allclose((view.slot_high[0, column], view.slot_low[0, column]), extremes, atol=1e-6)
    assert_allclose(market.scores(None)[:, 0], -game.scored[:, 0] / game.scored[:, 1])


def trade(market, *orders):
    """One hour in which each broker places one (limit, quantity) at lead 1."""
    bids = np.zeros((len(orders), 1, 24, 2))
    bids[:, 0, 0] = orders
    market.submit(slice(0, len(orders)), bids)
    market.step()
    return market.view(slice(None))


def test_the_generators_ladder_is_power_tacs(start, plain):
    known = [(14, 359.7), (20, 157.7), (26, 121.0), (32, 102.1), (38, 89.9), (44, 81.3), (53.6, 30.6)]
    ladder = list(plain.ladder(4.132e-5, 14, 0, 1500))
    assert_allclose(ladder[:7], known, atol=0.051)
    assert_allclose(trade(start(**BARE).market, (0, 0)).last_book[0, 0, 1], known[:4], atol=0.051)
    view = trade(start(**BARE, position_limits=False).market, (27, 2000))
    assert_allclose(view.last_book[0, 0, 1], known[3:], atol=0.051)
    assert view.last_price[0, 0] == pytest.approx(26.5)
    assert trade(start(**BARE, position_limits=False).market, (np.inf, 2000)).last_volume[0, 0] == pytest.approx(1500)


@pytest.mark.parametrize(
    ("balancing", "bought", "short", "long"),
    [
        ("single_price", (30, 55), 2 * 15 + 15, 2 * 15 + 15),
        ("single_price", (48, 55), 15 / 2 - 3, 15 / 2 - 3),
        ("single_price", (0, 0), 2 * 75 + 100, 2 * 75 + 100),
        ("two_price", (30, 55), 2 * 15 + 15, 15 / 2),
        ("two_price", (48, 55), 2 * 15, 15 / 2 - 3),
        ("fixed", (30, 55), 100, 10),
    ],
)
def test_balancing(start, balancing, bought, short, long):
    market = start(**BARE | {"brokers": 2}, balancing=balancing).market
    view = trade(market, *((16, quantity) for quantity in bought))  # against the ask of 14: a price of 15
    assert_allclose(view.balancing_prices[0], (short, long))
    costs = [15 * quantity + (50 - quantity) * (short if quantity < 50 else long) for quantity in bought]
    assert_allclose(-market.rewards[:, 0], costs)
    assert_allclose(-market.scores(None)[:, 0], np.divide(costs, 50))


def test_under_two_prices_imbalance_never_beats_the_slots_own_prices(start):
    table = start("zi", rows=20, hours=48, price=SWINGS)
    negative = 0
    while not table.market.over:
        view = table.market.view(0)
        high, low = view.slot_high[:, 0].copy(), view.slot_low[:, 0].copy()
        table.step()
        assert not (view.balancing_prices[:, 0] < high).any() and not (view.balancing_prices[:, 1] > low).any()
        negative += (high < 0).sum()
    assert negative


def test_a_broker_sells_to_another_and_must_make_up_for_it(start):
    market = start(**BARE | {"brokers": 2}, balancing="fixed").market
    view = trade(market, (12, 50), (8, -20))
    assert view.last_filled[:, 0, 0].tolist() == [20, -20]
    assert (view.last_filled_bid[0, 0, 0], view.last_filled_ask[1, 0, 0]) == (12, 8)
    assert market.rewards[:, 0].tolist() == [-20 * 10 - 30 * 100, 20 * 10 - 70 * 100]


def test_a_learner_can_pass_buy_and_sell(start):
    market = start(**BARE | {"hours": 3}).market
    actions = np.zeros((1, 1, 24, 2))
    actions[0, 0, :3] = [(1, -1), (0.5, -0.5), (1, 1)]
    orders = market.decode(market.view(slice(0, 1)), actions)
    assert orders[0, 0, :3, 0].tolist() == [[np.inf, 0], [60, 25], [np.inf, 100]]
    market.submit(slice(0, 1), orders)
    market.step()
    actions[0, 0, :2] = [(0, 0), (-0.75, 0)]
    assert market.decode(market.view(slice(0, 1)), actions)[0, 0, :2, 0].tolist() == [[40, 25], [-20, -50]]


def test_a_learner_with_several_orders_splits_its_need(start):
    market = start(**BARE, orders=2).market
    actions = np.tile([0.5, 0.0, -0.5, 1.0], (1, 1, 24, 1))
    assert market.decode(market.view(slice(0, 1)), actions)[0, 0, 0].tolist() == [[60, 25], [20, 50]]


def test_the_observation_shows_each_slots_own_last_auction(start):
    table = start("zi", hours=40)
    for _ in range(20):
        table.step()
    view = table.market.view(slice(0, 1))
    observation = table.market.observe(view)[0, 0]
    assert_allclose(observation[:20, 0], np.arange(1, 21) / 24, rtol=1e-6)
    assert_allclose(observation[:20, 2], view.remaining_need[0, 0, :20] / 51.4, atol=1e-6)
    named = table.market.decode(view, np.stack([observation[:, 7] / 2] * 2, axis=-1).astype(float)[None, None])
    assert_allclose(named[0, 0, :20, 0, 0], view.last_book[0, 1:21, 1, 0, 0], rtol=1e-4)
    assert not observation[20:].any()


@pytest.mark.parametrize("shape", [(1, 24), (1, 23, 2), (1, 24, 65, 2), (1, 24, 0, 2)])
def test_bids_of_another_shape_are_refused(start, shape):
    with pytest.raises(InputError, match="shape must be"):
        start().market.shaped_bids(0, np.zeros(shape))


def test_a_warm_up_that_leaves_nothing_to_score_is_refused():
    with pytest.raises(InputError, match="Lower warm_up"):
        auction_envs.load_scenario("periodic", hours=72)
