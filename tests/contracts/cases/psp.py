from hypothesis import strategies as st

SMALL = {"rounds": 8, "buyers": 3, "sellers": 2}

SCENARIOS = st.fixed_dictionaries(
    {
        "buyers": st.integers(1, 6),
        "sellers": st.integers(1, 6),
        "rounds": st.integers(1, 8),
        "settlement": st.sampled_from(["uniform", "psp", "paper"]),
        "start": st.sampled_from(["random", "opening"]),
        "lowest_price": st.sampled_from([0.5, 0, 12, 1e6]),
        "tick": st.sampled_from([0.5, 1e-4, 3, 1e4]),
        "levels": st.sampled_from([30, 2, 200]),
        "value_range": st.sampled_from([(15, 25), (1e-3, 1e-3), (1e-3, 1e6)]),
        "value_slope_range": st.sampled_from([(0.8, 1.7), (1e-4, 1e-4), (1e-4, 1e4)]),
        "cost_range": st.sampled_from([(0, 0), (0, 20), (30, 1e6)]),
        "cost_slope_range": st.sampled_from([(0.6, 1.5), (1e-4, 1e-4), (1e4, 1e4)]),
    }
)

SYMMETRIC = {**SMALL, "value_range": (20, 20), "value_slope_range": (1, 1), "cost_slope_range": (0.9, 0.9)}


def change_secrets(market, seat):
    for array in market.traders:
        array[:seat] += 1
        array[seat + 1 :] += 1
    market._auction.orbits[:] += 1
    market._auction.payments[:] += 1


def draws(market):
    return [market.traders.intercept, market.traders.slope]
