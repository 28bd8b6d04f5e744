import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from auction_envs import load_scenario
from auction_envs.baselines.cournot import best_response, expected_profits, feedback_nash
from auction_envs.baselines.cournot.affine import play_of, price_taking
from auction_envs.baselines.cournot.policies import printed_rules
from auction_envs.core.errors import InputError
from auction_envs.markets.cournot.game import game_of

DISTINCT = [0, 2, 3, 4, 5, 6, 8, 10]  # the other seats are twins of these
ignoring_bounds = pytest.mark.filterwarnings("ignore:These Cournot rules ignore the bounds")


def cournot(preset="default", **fields):
    return load_scenario("cournot", preset, **fields)


def relative_gains(scenario, gains, offsets, seats):
    own = expected_profits(scenario, gains, offsets)
    best = [best_response(scenario, seat, gains, offsets).expected_profits[seat] for seat in seats]
    return (best - own[seats]) / np.abs(own[seats])


def random_game(seed):
    random = np.random.default_rng(seed)
    zones, generators, lses = (int(random.integers(low, 6)) for low in (1, 1, 0))
    return cournot(
        horizon=int(random.integers(1, 16)),
        zones=zones,
        generators=generators,
        lses=lses,
        generator_zone=random.integers(zones, size=generators).tolist(),
        lse_zone=random.integers(zones, size=lses).tolist(),
        generator_cost=random.uniform(0, 30, generators).tolist(),
        lse_value=random.uniform(60, 100, lses).tolist(),
        generator_slope=random.uniform(1, 3, generators).tolist(),
        lse_slope=random.uniform(1, 3, lses).tolist(),
        initial_price=random.uniform(-10, 60, zones).tolist(),
        fixed_load=random.uniform(-20, 50, zones).tolist(),
        persistence=random.uniform(0, 0.85),
        price_noise=random.uniform(0, 4),
        terminal_weight=random.choice([0, 0.3]),
        impacts=random.uniform(-0.04, 0.04, (generators + lses, zones)).tolist(),
    )


def test_default_equilibrium(reference):
    play = feedback_nash(cournot())
    gains = [
        [1.069753, 0.011453, 0.013519],
        [0.008400, 0.006202, 0.700436],
        [0.009877, 0.007286, 0.752258],
        [0.003725, 0.430987, 0.003248],
        [0.006351, 0.547626, 0.005531],
        [-0.470647, -0.001907, -0.002245],
        [-0.003336, -0.002470, -0.460739],
        [-0.004101, -0.450208, -0.003575],
    ]
    offsets = [-21.332865, -12.733007, -14.232670, -6.946743, -9.931182, 34.252580, 35.476189, 38.449940]
    profits = [36753.16, 27130.81, 29095.47, 18790.60, 23972.87, 10381.49, 12642.84, 19198.98]
    assert_allclose(play.gains[0, DISTINCT], gains, rtol=0, atol=5e-7)
    assert_allclose(play.offsets[0, DISTINCT], offsets, rtol=0, atol=5e-7)
    assert_allclose(play.expected_profits[DISTINCT], profits, rtol=0, atol=0.005)
    assert_allclose(play.expected_profits[[1, 7, 9, 11]], play.expected_profits[[0, 6, 8, 10]])
    assert_allclose(play.mean_prices[25], [46.449, 50.815, 48.426], rtol=0, atol=5e-4)
    assert play.spectral_radii.max() == pytest.approx(0.792, abs=5e-4)
    assert 0 < play.bound_risk <= 1e-6
    assert reference(cournot()).curvatures.min() == pytest.approx(0.778394, abs=5e-7)


def test_profits_at_unit_noise():
    scenario = cournot(price_noise=1)
    nash = [36328.88, 26801.63, 28738.62, 18556.98, 23668.09, 10208.82, 12435.22, 18953.89]
    myopic = [27172.26, 23030.84, 25033.52, 18364.11, 24102.90, 15837.00, 16309.74, 20814.68]
    assert_allclose(feedback_nash(scenario).expected_profits[DISTINCT], nash, rtol=0, atol=0.005)
    np.testing.assert_array_equal(feedback_nash(scenario).gains, feedback_nash().gains)
    play = play_of(game_of(scenario), price_taking(game_of(scenario), 50))
    assert_allclose(play.expected_profits[DISTINCT], myopic, rtol=0, atol=0.005)
    assert_allclose(play.mean_prices[25], [39.114, 49.671, 43.836], rtol=0, atol=5e-4)


def test_supplier_only_equilibrium(reference):
    play = feedback_nash("supplier_only")
    profits = [61671.28, 61671.28, 47118.78, 49606.09, 33914.09, 41098.21]
    assert_allclose(play.gains[0, 0], [0.958828, 0.011995, 0.016005], rtol=0, atol=6e-7)
    assert play.offsets[0, 0] == pytest.approx(-29.108777, abs=5e-7)
    assert_allclose(play.expected_profits, profits, rtol=0, atol=0.005)
    assert_allclose(play.mean_prices[25], [63.061, 71.244, 67.180], rtol=0, atol=5e-4)
    assert play.spectral_radii.max() == pytest.approx(0.887, abs=5e-4)
    assert play.bound_risk == pytest.approx(5e-11, rel=0.1)
    assert feedback_nash(cournot("supplier_only", price_noise=2)).bound_risk == pytest.approx(1e-3, rel=0.5)
    assert reference(cournot("supplier_only")).curvatures.min() == pytest.approx(0.770266, abs=5e-7)


@ignoring_bounds
def test_without_drift_only_the_double_sided_game_keeps_its_bounds():
    fields = {"rest_price": 0, "fixed_load": 0, "price_noise": 1}
    play = feedback_nash(cournot(**fields))
    assert_allclose(play.mean_prices[25], [29.6, 41.9, 34.5], rtol=0, atol=0.05)
    assert play.bound_risk < 1e-6
    assert feedback_nash(cournot("supplier_only", **fields)).bound_risk > 0.5


def losses_against_nash(scenario, policy):
    """Each seat's loss, in percent, from leaving the equilibrium alone."""
    nash, myopic, losses = feedback_nash(scenario), price_taking(game_of(scenario), 50), []
    for seat in range(12):
        gains, offsets = nash.gains.copy(), nash.offsets.copy()
        gains[:, seat] = myopic.gains[:, seat] if policy == "myopic" else 0
        offsets[:, seat] = myopic.offsets[:, seat] if policy == "myopic" else nash.mean_quantities[:, seat].mean()
        losses.append(100 - 100 * expected_profits(scenario, gains, offsets)[seat] / nash.expected_profits[seat])
    return np.round(losses, 1)


def test_what_simple_play_costs():
    myopic = losses_against_nash(cournot(), "myopic")
    assert (myopic[:6].min(), myopic[:6].max(), myopic[6:].min(), myopic[6:].max()) == (4.0, 11.2, 1.9, 4.2)
    for noise, span in ((3, (1.6, 2.1)), (1, (0.5, 0.7))):
        constant = losses_against_nash(cournot(price_noise=noise), "constant")
        assert (constant.min(), constant.max()) == span


@pytest.mark.parametrize("preset", ["default", "supplier_only"])
def test_nobody_gains_over_nash_in_the_presets(preset):
    play = feedback_nash(preset)
    seats = list(range(len(play.expected_profits)))
    assert np.abs(relative_gains(preset, play.gains, play.offsets, seats)).max() < 1e-10


@ignoring_bounds
@settings(max_examples=40)
@given(st.integers(0, 2**32))
def test_random_games_match_the_reference_and_nobody_gains(reference, seed):
    scenario = random_game(seed)
    play, expected = feedback_nash(scenario), reference(scenario)
    assert_allclose(play.gains, expected.gains, atol=1e-11)
    assert_allclose(play.offsets, expected.offsets, atol=1e-10)
    assert_allclose(play.expected_profits, expected.profits, rtol=1e-9)
    assert np.abs(relative_gains(scenario, play.gains, play.offsets, list(range(scenario.players)))).max() < 1e-9


@ignoring_bounds
@pytest.mark.parametrize("seed", range(6))
def test_best_response_equals_a_direct_search(seed):
    """Without noise, a best response to any affine rivals is just the best list of quantities."""
    scenario = random_game(seed).replace(price_noise=0)
    game, random = game_of(scenario), np.random.default_rng(seed)
    gains = random.uniform(-0.5, 0.5, (scenario.horizon, scenario.players, scenario.zones))
    offsets, seat = random.uniform(0, 20, gains.shape[:2]), scenario.players - 1

    def cost(plan):
        prices, total = game.initial_price, 0.0
        for step, own in enumerate(plan):
            quantities = gains[step] @ prices + offsets[step]
            quantities[seat] = own
            total += game.slope[seat] * own**2 / 2
            total += game.side[seat] * (prices[game.zone[seat]] - game.intercept[seat]) * own
            prices = game.persistence * prices + game.drift + quantities @ game.impact
        return total + game.terminal_weight * prices @ prices / 2

    found, play = minimize(cost, np.zeros(scenario.horizon)), best_response(scenario, seat, gains, offsets)
    assert play.expected_profits[seat] == pytest.approx(-found.fun, rel=1e-8)
    assert_allclose(play.mean_quantities[:, seat], found.x, atol=1e-2)


def test_the_printed_recursion_is_exploitable(reference):
    scenario = cournot(price_noise=1)
    rules, expected = printed_rules(scenario), reference(scenario, payment=lambda half: half, others_k=True)
    assert_allclose(rules.gains, expected.gains, atol=1e-11)
    assert_allclose(rules.offsets, expected.offsets, atol=1e-10)
    gains = relative_gains(scenario, *rules, DISTINCT)
    assert gains.max() == pytest.approx(0.217, abs=5e-4) and gains.min() > 0.01


@pytest.mark.parametrize(
    ("misprint", "percent", "within"),
    [
        ({"payment": lambda half: (half + half.T) / 2}, 21.7, 0.05),
        ({"payment": lambda half: 2 * half}, 0.007, 0.0005),
        ({"others_k": True}, 0.07, 0.005),
    ],
    ids=["factor 2", "asymmetry", "the other's K"],
)
def test_what_each_misprint_costs(reference, misprint, percent, within):
    scenario = cournot(price_noise=1)
    rules = reference(scenario, **misprint)
    gain = relative_gains(scenario, rules.gains, rules.offsets, DISTINCT).max()
    assert 100 * gain == pytest.approx(percent, abs=within)


@ignoring_bounds
@pytest.mark.parametrize(
    ("pattern", "step", "radius", "quantities"),
    [("eq29", 48, 8.3, (1937, 5292)), ("eq29_fixed", 48, 10.5, (2078, 4530)), ("eq26", 47, 10.4, (2783, 4651))],
)
def test_the_papers_numbers_have_no_equilibrium(reference, pattern, step, radius, quantities):
    scenario = cournot("paper", impact_pattern=pattern)
    seat = np.flatnonzero(reference(scenario.replace(horizon=50 - step)).curvatures[0] <= 0)[0]
    with pytest.raises(InputError, match=f"at step {step}, the profit of {scenario.agent(seat)} is not concave"):
        feedback_nash(scenario)
    with pytest.raises(InputError, match="no feedback Nash equilibrium"):
        feedback_nash(scenario.replace(impacts=(-game_of(scenario).impact).tolist()))

    last_step = scenario.replace(horizon=1)
    with pytest.raises(InputError, match=r"no stable .* step 0, .* (generator|lse)_\d"):
        feedback_nash(last_step)
    play = feedback_nash(last_step, require_stable=False)
    assert play.spectral_radii[0] == pytest.approx(radius, abs=0.05)
    assert_allclose([play.mean_quantities.min(), play.mean_quantities.max()], quantities, rtol=0, atol=0.5)


def test_a_singular_step_is_refused():
    """Both profits are concave, but the two first-order conditions are parallel lines."""
    fields = {"zones": 1, "generators": 2, "lses": 0, "generator_slope": 1, "horizon": 2}
    # With persistence 0 and the last step myopic, K = -1 for both, so Psi = I - B'B.
    scenario = cournot(**fields, persistence=0, price_impact=0.5**0.5)
    with pytest.raises(InputError, match=r"step 0, .*generator_0.*singular"):
        feedback_nash(scenario)


def test_binding_capacity_is_warned_of():
    with pytest.warns(UserWarning, match="ignore the bounds"):
        assert feedback_nash(cournot(generator_capacity=25)).bound_risk == 1


def test_the_shared_solution_cannot_be_changed():
    with pytest.raises(ValueError, match="read-only"):
        feedback_nash().gains[0] = 0


def test_seats_by_name_and_one_rule_for_all_steps():
    rules = price_taking(game_of(cournot()), 50)
    short = best_response("default", "lse_1", rules.gains[0].tolist(), rules.offsets[0])
    np.testing.assert_array_equal(short.offsets, best_response("default", 7, *rules).offsets)


@pytest.mark.parametrize(
    ("seat", "gains", "message"),
    [
        (12, np.zeros((12, 3)), "seat must be a whole number from 0 to 11"),
        ("lse_6", np.zeros((12, 3)), "Unknown seat"),
        (0, np.zeros((3, 12)), r"gains has shape \(3, 12\)"),
        (0, np.full((12, 3), np.nan), "NaN"),
        (0, "steep", "not an array"),
        (0, np.full((12, 3), 1e50) * np.arange(12)[:, None], "no affine best response"),
    ],
)
def test_bad_arguments(seat, gains, message):
    with pytest.raises(InputError, match=message):
        best_response("default", seat, gains, np.zeros(12))


def test_exploding_prices_are_refused():
    with pytest.raises(InputError, match="smaller gains"):
        expected_profits("default", np.full((12, 3), 1e50) * np.arange(12)[:, None], np.zeros(12))
