from hypothesis import strategies as st

SMALL = {"horizon": 6}

SCENARIOS = st.fixed_dictionaries(
    {
        "horizon": st.integers(1, 12),
        "zones": st.integers(1, 5),
        "generators": st.integers(1, 8),
        "lses": st.integers(0, 8),
        "generator_cost": st.sampled_from([-1e5, 10, 1e5]),
        "generator_slope": st.sampled_from([1e-4, 1, 1e4]),
        "generator_capacity": st.sampled_from([1e-3, 50, 1e6]),
        "lse_value": st.sampled_from([-1e5, 5, 80]),
        "lse_capacity": st.sampled_from([1e-3, 40, 1e6]),
        "initial_price": st.sampled_from([-50, 0, 45, 1e5]),
        "persistence": st.sampled_from([0, 0.97, 1]),
        "fixed_load": st.sampled_from([-1e6, 0, 20]),
        "price_noise": st.sampled_from([0, 3, 1e4]),
        "price_impact": st.sampled_from([0, 0.1, 100]),
        "spillover": st.floats(0, 1),
        "impact_pattern": st.sampled_from(["zonal", "eq26"]),
        "terminal_weight": st.sampled_from([0, 1, 1e4]),
        "price_scale": st.sampled_from([1e-3, 10]),
    }
)

# Equal seats, for the test that none is favoured.
SYMMETRIC = {**SMALL, "generator_slope": 1, "generator_capacity": 60, "lse_value": 80, "fixed_load": 20}


def change_secrets(market, seat):
    market.state.keys[:] += 1
    market.state.quantities[:seat] += 1
    market.state.quantities[seat + 1 :] += 1


def draws(market):
    return [market.state.shocks]
