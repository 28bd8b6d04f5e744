"""Between an LSE's natural units and a learner's observations and actions.

An action names a price, not a markup on the value: truthful bidding has to be learned.
"""

import numpy as np

from auction_envs.core.arrays import Floats, Floats32, Ints
from auction_envs.core.compiled import lean
from auction_envs.markets.shortfall.rules import BID_LIMIT
from auction_envs.markets.shortfall.scenario import ShortfallScenario
from auction_envs.markets.shortfall.values import value_ranges

FEATURES = 6
_FINE = 0.8  # actions within +-0.8 cover the useful bids; the rest reach 0 and the limit
_ROOM_TO_SHADE = 0.7  # the useful bids start at this share of the lowest value
_LOW, _HIGH, _PENALTY = range(3)


def seat_table(scenario: ShortfallScenario) -> Floats:
    """For each LSE, its lowest and highest useful bid and its penalty: (lses, 3)."""
    return np.column_stack([value_ranges(scenario) * [_ROOM_TO_SHADE, 1.0], scenario.penalties])


@lean
def decode(table: Floats, seats: Ints, actions: Floats, bids: Floats) -> None:
    """`actions` and `bids` are (seats, rows, 1)."""
    for place, seat in enumerate(seats):
        low, high, limit = table[seat, _LOW], table[seat, _HIGH], BID_LIMIT * table[seat, _PENALTY]
        for row in range(actions.shape[1]):
            action = actions[place, row, 0]
            if action < -_FINE:
                bids[place, row, 0] = low * (1.0 + action) / (1.0 - _FINE)
            elif action > _FINE:
                bids[place, row, 0] = limit - (limit - high) * (1.0 - action) / (1.0 - _FINE)
            else:
                bids[place, row, 0] = low + (high - low) * (action + _FINE) / (2.0 * _FINE)


@lean
def observe(table: Floats, seats: Ints, values: Floats, out: Floats32) -> None:
    """`values` are (seats, rows), and `out` is (seats, rows, FEATURES)."""
    lses, top_penalty = len(table), table[-1, _PENALTY]
    for place, seat in enumerate(seats):
        low, high, penalty = table[seat, _LOW], table[seat, _HIGH], table[seat, _PENALTY]
        for row in range(values.shape[1]):
            features = out[place, row]
            features[0] = _FINE * (2.0 * (values[place, row] - low) / (high - low) - 1.0)
            features[1] = values[place, row] / penalty
            # Penalties rise in equal steps, so these four give all of them, however many LSEs there are.
            features[2] = penalty / top_penalty
            features[3] = table[0, _PENALTY] / top_penalty
            features[4] = seat / lses
            features[5] = 1.0 / lses
