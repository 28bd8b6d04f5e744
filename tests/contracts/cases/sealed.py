from hypothesis import strategies as st

SMALL = {"buyers": 2}
CHEAP = {"oracle_best_response": "oracle_best_response(samples=2000)"}


@st.composite
def _scenarios(draw):
    fields = {"buyers": draw(st.integers(1, 12)), "sellers": draw(st.integers(1, 12)), "k": draw(st.floats(0, 1))}
    for name in ("value", "cost"):
        fields[f"{name}_low"] = low = draw(st.sampled_from([0.0, 40.0, -3.0, -1e6, 5e5]))
        fields[f"{name}_high"] = low + draw(st.sampled_from([1.0, 40.0, 0.002, 5e5]))
    return fields


SCENARIOS = _scenarios()

# Buyers' values lie so far above the costs that generous bids all tie at the highest price.
SYMMETRIC = {"buyers": 3, "sellers": 2, "value_low": 9.0, "value_high": 10.0}


def change_secrets(market, seat):
    market.values[:seat] += 1
    market.values[seat + 1 :] += 1


def draws(market):
    return [market.values]
