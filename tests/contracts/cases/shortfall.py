from hypothesis import strategies as st

SMALL = {"lses": 4}

_OUTPUTS = st.lists(st.sampled_from([-1.0, 0.0, 0.0, 3.0, 40.0]), max_size=30)

SCENARIOS = st.fixed_dictionaries(
    {
        "lses": st.integers(1, 9),
        "payment": st.sampled_from(["myerson", "pay_as_bid"]),
        "first_penalty": st.sampled_from([1e-3, 12, 1e6]),
        "penalty_step": st.sampled_from([0, 1e-12, 12, 1e6]),
        "first_value": st.sampled_from([1e-3, 10, 1e6]),
        "eta_low": st.sampled_from([0, 0.5]),
        "eta_high": st.sampled_from([0.5, 1]),
        "value_noise": st.sampled_from([0, 0.05, 0.9]),
        "wind_shape": st.sampled_from([0.1, 1, 2, 100]),
        "wind_scale": st.sampled_from([1e-3, 1509, 1e9]),
        "wind": st.none() | _OUTPUTS.map(lambda values: {"name": "farm", "first_hour": 0, "values": [*values, 7.0]}),
    }
)

# Equal seats, for the test that none is favoured.
SYMMETRIC = {**SMALL, "penalty_step": 0, "eta_low": 0, "eta_high": 0}


def change_secrets(market, seat):
    market.values[:seat] += 1
    market.values[seat + 1 :] += 1
    market.contracts += 1
    market.draws /= 2


def draws(market):
    return [market.values, market.draws]
