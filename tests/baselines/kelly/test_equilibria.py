import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

from auction_envs.baselines.kelly import equilibrium, optimal_surcharge
from auction_envs.core.errors import InputError


def drawn(seed, buyers=4, sellers=4, generation=(2, 6)):
    random = np.random.default_rng(seed)
    traits = [random.uniform(0.5, 1.5, count) for count in (buyers, buyers, sellers, sellers)]
    return *traits, random.uniform(*generation, sellers)


@pytest.mark.parametrize(
    ("options", "price", "bought", "sold", "welfare"),
    [
        ({"anticipating": False}, 0.437003, [1.836885, 1.290251, 1.953639], [3.169349, 1.911427], 4.637307),
        ({}, 0.497058, [0.629922, 0.509995, 0.597717], [1.032704, 0.704931], 3.792927),
        ({"virtual": 10}, 0.434176, [1.554425, 1.138657, 1.611285], [2.724006, 1.580361], 4.590134),
        (
            {"anticipating": False, "surcharge": 0.2},
            0.330149,
            [1.354423, 0.928405, 1.390767],
            [2.576852, 1.096743],
            4.493796,
        ),
    ],
)
def test_reference_values(reference, options, price, bought, sold, welfare):
    found = equilibrium(*reference, **options)
    assert found.trades
    numbers = [found.price, *found.bought, *found.sold, found.welfare, found.welfare - found.gains_from_trade]
    assert numbers == pytest.approx([price, *bought, *sold, welfare, 2.532093], abs=1e-6)


def test_the_papers_loss_understates_the_gains_lost(reference):
    found = equilibrium(*reference)
    assert (round(found.loss, 2), round(1 - found.efficiency, 2)) == (0.18, 0.40)


def test_reference_surcharge(reference):
    best = optimal_surcharge(*reference)
    assert (best.surcharge, best.revenue) == pytest.approx((0.387648, 0.927706), abs=1e-6)


@pytest.mark.parametrize(("virtual", "surcharge"), [(0, 0), (0, 0.15), (3, 0), (3, 0.15)])
def test_a_search_finds_no_profitable_deviation(search, virtual, surcharge):
    trading = 0
    for seed in range(20):
        buyers, sellers = [(4, 4), (2, 10), (3, 2), (6, 3)][seed % 4]
        agents = drawn(seed, buyers, sellers, (0.1, 6))
        found = equilibrium(*agents, virtual=virtual, surcharge=surcharge)
        trading += found.trades
        price = found.price + surcharge if found.trades else 0.0
        bids = np.concatenate([found.bought * price, found.sold])
        traits = np.r_[agents[0], agents[2]], np.r_[agents[1], agents[3]], np.r_[np.zeros(buyers), agents[4]]
        for seat, own in enumerate(zip(*traits, strict=True)):
            payoff, best = search(*own, bids, buyers, seat, virtual, surcharge, price)
            assert best - payoff < 1e-12
    assert trading >= 12


def test_the_search_does_find_a_deviation_from_price_taking(reference, search):
    found = equilibrium(*reference, anticipating=False)
    payoff, best = search(0.8, 1.0, 4.0, np.r_[found.bought * found.price, found.sold], 3, 3)
    assert best > 1.2 * payoff


@pytest.mark.parametrize("surcharge", [0, 0.2])
@pytest.mark.parametrize("seed", range(6))
def test_price_takers_maximise_welfare_less_the_surcharge(seed, surcharge):
    buyer_x, buyer_y, seller_x, seller_y, generation = agents = drawn(seed, generation=(0.1, 3))

    def objective(trades):
        held = np.r_[buyer_y * trades[:4], seller_y * (generation - trades[4:])]
        return surcharge * trades[4:].sum() - np.r_[buyer_x, seller_x] @ np.log1p(held)

    bounds = [(0, None)] * 4 + [(0, most) for most in generation]
    balance = {"type": "eq", "fun": lambda trades: trades[:4].sum() - trades[4:].sum()}
    best = minimize(objective, np.zeros(8), bounds=bounds, constraints=balance, tol=1e-14)
    found = equilibrium(*agents, anticipating=False, surcharge=surcharge)
    assert np.r_[found.bought, found.sold] == pytest.approx(best.x, abs=1e-5)
    assert found.welfare - found.revenue == pytest.approx(-best.fun)


def test_sellers_who_sell_everything_value_it_below_the_price():
    found = equilibrium([5, 5], [1, 1], [0.1, 9], [1, 1], [1, 1], anticipating=False)
    assert found.sold.tolist() == [1, 0]
    assert found.price == pytest.approx(5 / 1.5)


@pytest.mark.parametrize(
    "agents",
    [([9], [1], [1, 1], [1, 1], [4, 4]), ([9, 9], [1, 1], [1], [1], [4]), ([1e4], [1e4], [1e-4] * 2, [1, 1], [9, 9])],
)
def test_a_lone_agent_leaves_no_trade_unless_there_is_a_virtual_bidder(agents):
    found = equilibrium(*agents)
    assert not found.trades and math.isnan(found.price)
    assert not found.bought.any() and not found.sold.any()
    assert (found.gains_from_trade, found.efficiency) == (0, 0)
    assert found.welfare == pytest.approx(np.dot(agents[2], np.log1p(np.multiply(agents[3], agents[4]))))
    assert equilibrium(*agents, virtual=1).trades


def test_no_trade_is_reported_exactly_where_the_thinnest_market_cannot_clear():
    """As the volume vanishes, shares are 1 - p / u'(0) and 1 - v'(g) / p. Each side's must sum to 1."""
    without = 0
    for seed in range(600):
        buyer_x, buyer_y, seller_x, seller_y, generation = agents = drawn(seed, 2, 3, (1, 2))
        costs = np.sort(seller_x * seller_y / (1 + seller_y * generation))
        buyers_price, sellers_price = 1 / np.sum(1 / (buyer_x * buyer_y)), min(costs[:2].sum(), costs.sum() / 2)
        assert equilibrium(*agents).trades == (buyers_price > sellers_price)
        without += buyers_price <= sellers_price
    assert without / 600 == pytest.approx(47 / 60, abs=0.1)


def test_without_possible_gains_nothing_is_lost():
    agents = [0.1, 0.1], [1, 1], [5, 5], [1, 1], [1, 1]
    for found in equilibrium(*agents), equilibrium(*agents, anticipating=False), optimal_surcharge(*agents):
        assert (found.trades, found.efficiency, found.loss, found.revenue) == (False, 1, 0, 0)


_VALUES = st.floats(-4, 4).map(lambda power: min(max(10**power, 1e-4), 1e4))


@settings(max_examples=300)
@given(
    st.lists(st.tuples(_VALUES, _VALUES), min_size=1, max_size=5),
    st.lists(st.tuples(_VALUES, _VALUES, _VALUES), min_size=1, max_size=5),
    st.booleans(),
    st.sampled_from([0, 1e-3, 10, 1e9]),
    st.sampled_from([0, 1e-3, 1]),
)
def test_the_conditions_hold_at_any_scale(buyers, sellers, anticipating, virtual, surcharge):
    (buyer_x, buyer_y), (x, y, generation) = np.transpose(buyers), np.transpose(sellers)
    found = equilibrium(buyer_x, buyer_y, x, y, generation, anticipating, virtual, surcharge)
    assert -1e-6 <= found.efficiency <= 1 + 1e-6
    assert found.bought.sum() == pytest.approx(found.sold.sum(), rel=1e-6, abs=1e-10)
    if found.trades:
        impact, paid = anticipating / (found.sold.sum() + virtual), found.price + surcharge
        worth = buyer_x * buyer_y / (1 + buyer_y * found.bought)
        gap = (worth * (1 - impact * found.bought) - paid) / worth
        assert (np.where(found.bought > 0, np.abs(gap), gap) < 1e-6).all()
        gap = (found.price - paid * impact * found.sold - x * y / (1 + y * (generation - found.sold))) / paid
        assert (gap[found.sold > 0] > -1e-6).all() and (gap[found.sold < generation] < 1e-6).all()


@pytest.mark.parametrize("anticipating", [False, True])
def test_no_surcharge_on_a_grid_beats_the_optimal_one(anticipating):
    for agents in drawn(0), drawn(1, 3, 6):
        revenues = [equilibrium(*agents, anticipating, 0, each).revenue for each in np.linspace(0, 2, 400)]
        assert max(revenues) <= optimal_surcharge(*agents, anticipating).revenue < 1.001 * max(revenues)


@pytest.mark.parametrize(("seller_x", "second_sells"), [(6.0, True), (11.0, False)])
def test_the_higher_of_two_revenue_peaks_is_found(seller_x, second_sells):
    """The aggregator can take much from one small cheap seller, or less from a large dear one too."""
    agents = [100], [0.01], [0.001, seller_x], [1, 0.1], [1, 8]
    revenues = np.array([equilibrium(*agents, False, 0, each).revenue for each in np.linspace(0, 1, 500)])
    assert ((revenues[1:-1] > revenues[:-2]) & (revenues[1:-1] > revenues[2:])).sum() == 2
    best = optimal_surcharge(*agents)
    assert best.revenue >= revenues.max() and (best.sold[1] > 0) == second_sells


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"buyer_x": [1, 1]}, "buyer_y 3"),
        ({"generation": [1]}, "generation 1"),
        ({"buyer_x": [], "buyer_y": []}, "buyer_x"),
        ({"seller_x": [1, math.nan]}, "seller_x"),
        ({"seller_y": [1, -1]}, "seller_y"),
        ({"seller_y": [[1, 1]]}, "seller_y"),
        ({"generation": "much"}, "generation"),
        ({"virtual": math.inf}, "virtual"),
        ({"surcharge": -0.1}, "surcharge"),
        ({"anticipating": "no"}, "anticipating"),
    ],
)
def test_bad_input_is_named(reference, change, named):
    arguments = dict(zip(("buyer_x", "buyer_y", "seller_x", "seller_y", "generation"), reference, strict=True))
    with pytest.raises(InputError, match=named):
        equilibrium(**arguments | change)
