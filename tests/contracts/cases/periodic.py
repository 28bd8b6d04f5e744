from hypothesis import strategies as st

SMALL = {"hours": 30, "warm_up": 3}
CHEAP = {"mcts": "mcts(iterations=50)"}

SCENARIOS = st.fixed_dictionaries(
    {
        "brokers": st.integers(1, 7),
        "hours": st.integers(3, 30),
        "warm_up": st.integers(0, 2),
        "orders": st.integers(1, 3),
        "rule": st.sampled_from(["acpr", "powertac"]),
        "k": st.floats(0, 1),
        "position_limits": st.booleans(),
        "demand_mean": st.sampled_from([0.1, 51.4, 10_000]),
        "demand_sd": st.sampled_from([0, 5, 1000]),
        "forecast_error": st.sampled_from([0, 0.1, 1]),
        "wind_mean": st.sampled_from([0, 150, 10_000]),
        "generator_capacity": st.sampled_from([0, 20, 1500, 10_000]),
        "regional_mean": st.sampled_from([0, 669, 10_000]),
        "bargain_budget": st.sampled_from([0, 500]),
        "balancing": st.sampled_from(["two_price", "single_price", "fixed"]),
    }
)

# Equal seats, for the test that none is favoured.
SYMMETRIC = {**SMALL, "generator_capacity": 700, "forecast_error": 0}


def change_secrets(market, seat):
    for array in market.brokers:
        array[:seat] += 1
        array[seat + 1 :] += 1
    for field in ("wind", "wind_error", "demand", "regional_need", "base_cost"):
        market._world.slots[field] += 1


def draws(market):
    return [market.brokers.forecast, market._world.slots["wind_error"], market._world.slots["curvature"]]
