"""The statistics of demand, wind and the background traders."""

import numpy as np
import pytest
from pytest import approx


def correlation(one, other):
    return np.corrcoef(one.ravel(), other.ravel())[0, 1]


@pytest.fixture(scope="module")
def powertac(start):
    return start(rows=3000, scenario="powertac").market


def test_power_tacs_demand(powertac, start):
    demand = powertac.brokers.forecast
    assert (demand == demand[0]).all()
    assert demand.mean() == approx(51.4, abs=0.2) and demand.std() == approx(7.9, abs=0.15)
    assert correlation(demand[0, :, 1:], demand[0, :, :-1]) == approx(0.67, abs=0.015)
    quarter = start(rows=3, scenario="powertac", demand_fraction=0.25).market.brokers.forecast
    assert quarter == approx(demand[:, :3] / 4)


def test_the_regional_buyers_shape_and_noise(powertac):
    daily = "-117 -132 -137 -130 -105 -58 -3 35 56 69 77 77 76 70 63 57 57 60 58 51 33 -9 -56 -92"
    day, hour = np.divmod((powertac.view(0).hour_of_week[:, None] + np.arange(24)) % 168, 24)
    expected = 669 + np.array(daily.split(), float)[hour] + np.array([15, 30, 31, 29, 7, -54, -58])[day]
    noise = powertac._world.slots["regional_need"] - expected
    assert noise.mean() == approx(0, abs=0.7) and noise.std() == approx(55, abs=0.5)


def test_the_cost_curve_drifts_once_per_slot(powertac):
    for name, usual, step, pull in [("curvature", 4.132e-5, 0.004, 0.0025), ("base_cost", 14, 0.005, 0.002)]:
        values = powertac._world.slots[name]
        draws = (np.diff(values) - pull * (usual - values[:, :-1])) / (step * usual)
        assert draws.mean() == approx(0, abs=0.015) and draws.std() == approx(1, abs=0.01)


def test_the_bargain_buyer(start):
    table = start(rows=500, scenario="powertac", generator_capacity=0)
    table.step()
    view = table.market.view(0)
    prices, (shown, quantities) = view.last_best[..., 0], view.last_book[:, :, 0, 0].T
    assert prices.mean() == approx(10, abs=0.3) and np.median(prices) == approx(10 * np.log(2), abs=0.3)
    assert quantities == approx(np.minimum(500 / shown, 100_000))


def test_forecasts_are_revised_as_independent_random_walks(start):
    table = start(rows=400, hours=30)
    forecasts = []
    for column in range(23, -1, -1):
        forecasts.append(table.market.brokers.forecast[:, :, column].copy())
        table.step()
    steps = np.diff(forecasts, axis=0) / forecasts[0]
    assert steps.sum(0).std() == approx(0.1 * np.sqrt(23 / 24), rel=0.05) and abs(steps.mean()) < 3e-4
    assert abs(correlation(steps[1:], steps[:-1])) < 0.02 and abs(correlation(steps[:, 0], steps[:, 1])) < 0.04


def test_wind_offers_wander_between_a_slots_auctions(start):
    table = start(rows=400)
    before = table.market._world.slots["wind_error"][:, 1:].copy()
    table.step()
    after = table.market._world.slots["wind_error"][:, 1:]
    assert (before.std(), after.std()) == approx((80, 80), rel=0.03)
    assert correlation(before, after) == approx(0.6, abs=0.025)


def test_the_default_shapes_keep_the_means(start):
    market = start(rows=3000).market
    demand = market.brokers.forecast[0]
    day, hour = np.divmod((market.view(0).hour_of_week[:, None] + np.arange(24)) % 168, 24)
    assert demand.mean() == approx(51.4, rel=0.01) and market._world.slots["wind"].mean() == approx(150, rel=0.04)
    assert demand[hour == 11].mean() > 1.3 * demand[hour == 3].mean()
    assert demand[day == 2].mean() > 1.15 * demand[day == 6].mean()
