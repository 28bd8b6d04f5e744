import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import auction_envs
from auction_envs.core.errors import InputError
from auction_envs.core.scenario_file import scenario_template
from auction_envs.markets.cournot.game import game_of

ZONES = np.array([0, 0, 2, 2, 1, 1] * 2)
SIDES = np.repeat([-1, 1], 6)
SLOPES = np.array([0.8, 0.8, 1.25, 1.15, 2.1, 1.6] + [2] * 6)
INTERCEPTS = np.array([10] * 6 + [75, 75, 80, 80, 90, 90])
CAPACITIES = np.array([80, 80, 50, 55, 30, 40] + [40] * 6)
IMPACTS = 0.1 * SIDES * (0.1 + 0.9 * np.eye(3))[:, ZONES]


def cournot(preset="default", **fields):
    return auction_envs.load_scenario("cournot", preset, **fields)


def test_an_episode_follows_the_equations(started):
    market, random = started(1, horizon=8, terminal_weight=0.5), np.random.default_rng(0)
    prices = np.full(3, 45.0)
    for step in range(8):
        market.bids[:, 0, 0] = bids = random.uniform(-20, 100, 12)
        market.step()
        quantities, paid = np.clip(bids, 0, CAPACITIES), prices[ZONES]
        prices = 0.97 * prices + [5.1, 2.4, 3.75] + IMPACTS @ quantities + market.state.shocks[:, 0]
        fee = 0.5 * prices @ prices / 2 if step == 7 else 0
        rewards = -(SLOPES * quantities**2 / 2 + SIDES * (paid - INTERCEPTS) * quantities) - fee
        assert_allclose(market.view(0).prices[0], prices)
        assert_allclose(market.rewards[:, 0], rewards)
        balance = (SIDES * paid * quantities).sum() + 12 * fee
        price = np.average(paid[:6], weights=quantities[:6])
        figures = [price, quantities[:6].sum(), quantities[6:].sum(), rewards[:6].sum(), rewards[6:].sum(), balance]
        assert_allclose(market.measures[:, 0], figures)
        energy, money = market.ledger()
        assert_allclose(energy[:12, 0], SIDES * quantities)
        assert_allclose(money[:, 0], [*(-SIDES * paid * quantities - fee), balance])


def test_shocks_are_independent_normals(started):
    market, shocks = started(4000), []
    for _ in range(3):
        market.step()
        shocks.append(market.state.shocks.T.copy())
    shocks = np.hstack(shocks) / 3
    assert stats.kstest(shocks.ravel(), "norm").pvalue > 0.01
    assert_allclose(np.cov(shocks.T), np.eye(9), atol=0.08)


def test_prices_are_never_clipped_and_no_sale_has_no_price(started):
    market = started(1, price_noise=0)
    market.bids[6:] = np.inf
    for _ in range(50):
        market.step()
    assert market.state.prices.min() > 250 and market.observe(market.view(slice(0, 1)))[0, 0, 0] == 10
    assert market.measures[:2, 0].tolist() == [0, 0]
    market = started(1, price_noise=0)
    market.bids[:6] = np.inf
    for _ in range(50):
        market.step()
    assert market.measures[0, 0] < -100


def test_actions_span_the_capacity(started):
    market = started(3)
    actions = np.tile([[-1.0], [0.0], [1.0]], (12, 1, 1))
    assert_allclose(market.decode(market.view(slice(0, 12)), actions)[:, :, 0], np.outer(CAPACITIES, [0, 0.5, 1]))


def test_observations():
    env = auction_envs.parallel_env("cournot", horizon=2, price_noise=0)
    env.reset(seed=0)
    observations = env.step(dict.fromkeys(env.agents, np.array([-1.0])))[0]
    moves = [0.375, 0.105, 0.24]  # a tenth of what the fixed load adds
    traits = [-1, 35 / (2.1 * 30), np.log(2.1 * 30 / 50), 0.1 * 30 / 10, np.log(30 / CAPACITIES.mean())]
    assert_allclose(observations["generator_4"], [moves[1], 0.5, 1, *traits, *moves], rtol=1e-6)
    assert len({observation.tobytes() for observation in observations.values()}) == 8  # four pairs are twins


def test_supplier_only_freezes_demand_into_the_drift():
    assert_allclose(game_of(cournot("supplier_only")).drift, [9.49, 7.33, 8.23])
    assert auction_envs.parallel_env("cournot", "supplier_only").possible_agents[-1] == "generator_5"


def test_the_papers_impacts():
    printed = [[1, 0.25, 1]] * 4 + [[0.25, 1, 0.25]] * 2 + [[-1, 1, 0]] * 2 + [[0, 0, -1]] * 2 + [[0, -1, 0]] * 2
    fixed = [[-1, 0, 0] if row == [-1, 1, 0] else row for row in printed]
    by_rule = np.where(np.eye(3)[ZONES], -SIDES[:, None], 0.25 * (SIDES[:, None] < 0))
    for pattern, rows in (("eq29", printed), ("eq29_fixed", fixed), ("eq26", by_rule)):
        game = game_of(cournot("paper", impact_pattern=pattern))
        assert_allclose(game.impact, 0.05 * np.array(rows))
        assert not game.drift.any()


def test_default_lists_fit_any_size():
    game = game_of(cournot(zones=4, generators=8, lses=1))
    assert game.zone.tolist() == [0, 0, 3, 3, 2, 2, 1, 1, 0]
    assert game.capacity.tolist() == [80, 80, 50, 55, 30, 40, 80, 80, 40]


def test_a_written_scenario_reads_back(tmp_path):
    scenario = cournot("paper", generators=2, lses=1, zones=2, lse_zone=1, impacts=[[-0.1, 0], [0, -0.1], [0.1, 0]])
    (path := tmp_path / "mine.toml").write_text(scenario_template("cournot", "paper", scenario))
    assert cournot(path).model_dump() == scenario.model_dump()


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"generator_slope": [1, 2]}, "generator_slope has 2 numbers, and generators = 6"),
        ({"fixed_load": []}, "fixed_load has 0 numbers"),
        ({"lse_zone": 3}, "zones are 0 to 2"),
        ({"generator_zone": 0.5}, "generator_zone"),
        ({"lse_slope": 0}, "lse_slope"),
        ({"initial_price": float("nan")}, "initial_price"),
        ({"impacts": [[0.1] * 12] * 3}, "12 lists"),
        ({"impact_pattern": "eq29", "zones": 2}, "needs 3 zones"),
        ({"generators": 10**9}, "generators"),
        ({"generators": 1000, "horizon": 10_000}, "the limit is 10,000,000"),
    ],
)
def test_bad_scenarios(fields, message):
    with pytest.raises(InputError, match=message):
        cournot(**fields)


def test_a_large_market_renders():
    fields = {"zones": 12, "generators": 30, "lses": 0, "horizon": 2, "opponents": "myopic"}
    env = gymnasium.make("auction_envs/Cournot-v0", render_mode="rgb_array", **fields)
    env.reset(seed=0)
    env.step(env.action_space.sample())
    assert env.render().std() > 0
