"""The bid that earns most in one round, given everybody else's.

`money` and `energy` are what the others bid and offer in all, the virtual bidder included.
"""

import math

from auction_envs.core.compiled import lean
from auction_envs.markets.kelly.roots import Bracket, is_open, narrowed, next_point, root
from auction_envs.markets.kelly.rules import marginal_utility


@lean
def best_bid(x: float, y: float, money: float, energy: float) -> float:
    """A buyer's peak of u(energy b / (money + b)) - b. Its first-order condition is a quadratic in money + b."""
    both, reach = money * energy, energy + 1.0 / y
    return max((both + math.sqrt(both * (both + 4.0 * reach * x))) / (2.0 * reach) - money, 0.0)


@lean
def _margin(x: float, y: float, generation: float, money: float, energy: float, offer: float) -> float:
    """What a seller gains from one more MWh, before the surcharge."""
    return money * energy / (energy + offer) ** 2 - marginal_utility(x, y, generation - offer)


@lean
def best_offer(x: float, y: float, generation: float, money: float, energy: float, surcharge: float) -> float:
    """A seller's peak of v(generation - a) + a (money / (energy + a) - surcharge)."""
    both, reach = money * energy, energy + generation + 1.0 / y
    if both <= 0.0:
        return 0.0
    # Without a surcharge the first-order condition is a quadratic in energy + a. With one, the offer is lower.
    offer = min(max(2.0 * reach / (1.0 + math.sqrt(1.0 + 4.0 * x * reach / both)) - energy, 0.0), generation)
    if surcharge == 0.0:
        return offer
    at_none = _margin(x, y, generation, money, energy, 0.0) - surcharge
    bracket = Bracket(0.0, at_none, offer, _margin(x, y, generation, money, energy, offer) - surcharge, 0)
    while is_open(bracket):
        offer = next_point(bracket)
        bracket = narrowed(bracket, offer, _margin(x, y, generation, money, energy, offer) - surcharge)
    return root(bracket)
