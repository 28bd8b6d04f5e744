"""Users' load, wind and price series in the market."""

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import auction_envs
from auction_envs.core.errors import InputError

NEW_YEAR = 473_352  # Monday 2024-01-01 00:00 UTC
WAVE = 1 + 0.5 * np.sin(np.arange(48) * np.pi / 12)  # its mean is 1
QUIET = {"forecast_error": 0, "wind_offer_sd": 0, "price_forecast_error": 0, "generator_noise": 0, "regional_sd": 0}


def series(values, first_hour=NEW_YEAR):
    return {"name": "test", "first_hour": first_hour, "values": np.asarray(values, float).tolist()}


def delivered(table):
    """Plays to the end, and returns broker 0's demand (hours, rows)."""
    totals = [np.zeros(table.market.rows)]
    while not table.market.over:
        table.step()
        totals.append(table.market.brokers.scored[0, :, 1].copy())
    return np.diff(totals, axis=0)


def test_delivered_demand_is_the_scaled_load_whatever_the_forecast(start):
    table = start(rows=300, hours=48, load=series(60_000 * WAVE), demand_fraction=0.5)
    errors = table.market.brokers.forecast / (25.7 * WAVE[:24]) - 1
    assert_allclose(errors.std(axis=(0, 1)), 0.1 * np.sqrt(np.arange(1, 25) / 24), rtol=0.08)
    assert_allclose(delivered(table), np.tile(25.7 * WAVE[:, None], 300))


def test_the_regional_buyer_follows_its_share_of_the_load(start):
    slots = start(hours=48, load=series(WAVE), **QUIET).market._world.slots
    assert_allclose(slots["regional_need"][0], 669 * (1 + WAVE[:24]) / 2)


def test_wind_is_offered_at_the_price_of_zero(start):
    table = start(hours=48, wind=series(9000 * WAVE), regional_mean=0, bargain_budget=0, **QUIET)
    table.step()
    assert_allclose(table.market.view(0).last_book[0, :, 1, 0], np.stack([np.zeros(24), 150 * WAVE[:24]], axis=1))


def test_a_price_series_shifts_the_supply_curve_also_below_zero(start):
    prices = np.tile([160.0, 100, -60, 0], 12)  # their mean size is 80
    tables = [start(hours=48, price=series(values), **QUIET) for values in (prices, np.full(48, 80))]
    for table in tables:
        table.step()
    shifted, flat = (table.market.view(0).last_best[0, :, 1] for table in tables)
    assert_allclose(shifted - flat, prices[:24] / 2 - 40, atol=1e-9)


def test_buyers_are_paid_in_negative_hours(start):
    table = start("eager", hours=48, warm_up=24, price=series([-50] * 48))
    delivered(table)
    assert (table.market.scores(None) > 10).all()


def test_the_price_forecast_closes_in_on_the_series(start):
    table = start(rows=500, hours=48, price=series(WAVE))
    errors = table.market._world.slots["price_shift"] - 40 * (WAVE[:24] - 1)
    assert_allclose(errors.std(axis=0), 4 * np.sqrt(np.arange(1, 25) / 24), rtol=0.12)
    for _ in range(23):
        table.step()
    last = table.market._world.slots["price_shift"][:, 23] - 40 * (WAVE[23] - 1)
    assert last.std() == pytest.approx(4 / np.sqrt(24), rel=0.12)


def test_the_clock_follows_the_series(start):
    table = start(hours=48, load=series(WAVE, NEW_YEAR + 24 * 6 + 23))
    assert table.market.view(0).hour_of_week == [167]
    table.step()
    assert table.market.view(0).hour_of_week == [0]


def test_training_and_evaluation_play_their_own_days(start):
    fields = {"hours": 24, "warm_up": 0, "load": series(np.arange(1, 145)), "split_date": "2024-01-05", **QUIET}
    scenario = auction_envs.load_scenario("periodic", **fields)
    to_series = 48.5 / 51.4  # 48.5 is the mean of the training days
    for period, first, last in [(scenario, 1, 96), (scenario.for_evaluation(), 97, 144)]:
        seen = delivered(start(rows=400, scenario=period)) * to_series
        assert_allclose([seen.min(), seen.max()], [first, last])
    env = gymnasium.make_vec("auction_envs/PeriodicSlot-v0", 24, opponents="eager", **fields)
    env.reset(seed=0)
    seen = [env.step(np.zeros((24, 2)))[0][:, 4] * 48.5 for _ in range(150)]  # it wraps around
    assert_allclose([np.min(seen), np.max(seen)], [1, 96], rtol=1e-5)


@pytest.mark.parametrize("name", ["load", "wind", "price"])
def test_nothing_of_an_hour_shows_before_its_slot_opens(start, name):
    values = np.tile(WAVE, 2)[:72]
    other = values.copy()
    other[[54, 66]] = other[[66, 54]]  # the scale stays as it is
    tables = [start("zi", hours=72, **{name: series(each)}) for each in (values, other)]
    for hour in range(33):
        one, two = (table.market.observe(table.market.view(slice(None))) for table in tables)
        if hour <= 30:
            assert_allclose(one, two, atol=1e-6)
        for table in tables:
            table.step()
    assert np.abs(one - two).max() > 0.01
    assert getattr(tables[0].policies[0].scenario, name) is None


def test_held_out_values_leave_training_untouched(start):
    seen = []
    for held_out in (1, 1000):
        values = series([*WAVE, *[held_out] * 48])
        table = start("zi", hours=30, load=values, wind=values, price=values, split_date="2024-01-03")
        seen.append([delivered(table), table.market.scores(None)])
    for one, other in zip(*seen, strict=True):
        assert_array_equal(one, other)


@pytest.mark.parametrize(
    ("fields", "message"),
    [({"load": series(WAVE)}, "cover 48 hours"), ({"wind": series([1] * 240), "wind_mean": 0}, "Raise wind_mean")],
)
def test_a_series_that_cannot_be_played_is_refused(fields, message):
    with pytest.raises(InputError, match=message):
        auction_envs.load_scenario("periodic", **fields)
