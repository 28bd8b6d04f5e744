"""Exact expected payoffs when everybody bids a multiple of their value."""

from typing import NamedTuple

import numpy as np

from auction_envs.core.arrays import Floats
from auction_envs.markets.sealed.expectations import Range, binomial, quadrature, share_below
from auction_envs.markets.sealed.scenario import SealedScenario


class Factors(NamedTuple):
    """A buyer bids `buyer` times its value (alpha_B), and a seller asks `seller` times its cost (alpha_S)."""

    buyer: float
    seller: float


class _Crowd(NamedTuple):
    """Independent orders, uniform on `spread`."""

    size: int
    spread: Range

    def density(self, price: Floats) -> Floats:
        """Of one order or another lying at this price."""
        low, high = self.spread
        return self.size * ((low < price) & (price < high)) / (high - low)


def _mean_last_bid(bid: Floats, entry: Floats, above: np.ndarray, spread: Range) -> Floats:
    """The mean of the lowest among `bid` and `above` other bids, which are known to exceed `entry`."""
    low, high = np.clip(entry, *spread), spread[1]
    beyond = np.clip((high - bid) / np.maximum(high - low, 1e-300), 0.0, 1.0)
    lowest = low + (high - low) * (1.0 - beyond ** (above + 1)) / (above + 1)
    return np.where((above == 0) | (bid <= low), bid, lowest)


def _buyer_payoff(factor: float, values: Range, bids: _Crowd, asks: _Crowd, k: float) -> float:
    """Integrate over the buyer's value, and over the entry price: the least bid that would have traded."""
    order = min(3 + (bids.size + asks.size) // 2, 24)
    kinks = (*bids.spread, *asks.spread)
    value, value_weights = quadrature(values[0], values[1], [kink / factor for kink in kinks], order)
    entry, entry_weights = quadrature(asks.spread[0], factor * value, kinks, order)
    higher_bid, lower_ask = 1.0 - share_below(entry, bids.spread), share_below(entry, asks.spread)
    value, at = value[:, None, None], entry[..., None]

    def gain(others: int) -> Floats:
        """The value less the last bid's part of the price, by the number of other bids that trade."""
        return value - k * _mean_last_bid(factor * value, at, np.arange(others), bids.spread)

    # The entry price is an ask, with as many asks below it as bids above: the buyer adds a trade.
    cases = min(bids.size + 1, asks.size)
    chances = binomial(bids.size, higher_bid)[..., :cases] * binomial(asks.size - 1, lower_ask)[..., :cases]
    total = asks.density(entry) * np.sum(chances * (gain(cases) - (1.0 - k) * at), axis=-1)
    if cases := min(bids.size, asks.size):
        # It is a bid, with one more ask below it than bids above: the buyer takes that bid's place.
        chances = binomial(bids.size - 1, higher_bid)[..., :cases] * binomial(asks.size, lower_ask)[..., 1 : cases + 1]
        top = np.minimum(at, asks.spread[1])
        last_ask = top - (top - asks.spread[0]) / np.arange(2, cases + 2)
        total += bids.density(entry) * np.sum(chances * (gain(cases) - (1.0 - k) * last_ask), axis=-1)
    return float(np.sum(value_weights[:, None] * entry_weights * total)) / (values[1] - values[0])


def _times(factor: float, spread: Range) -> Range:
    low, high = sorted((factor * spread[0], factor * spread[1]))
    return low, high


def scale_payoff(scenario: SealedScenario, role: str, factor: float, others: Factors) -> float:
    """The mean payoff of one buyer or seller who uses `factor` while all others use theirs. Factors are positive."""
    values, costs = (scenario.value_low, scenario.value_high), (scenario.cost_low, scenario.cost_high)
    if role == "buyer":
        bids = _Crowd(scenario.buyers - 1, _times(others.buyer, values))
        return _buyer_payoff(factor, values, bids, _Crowd(scenario.sellers, _times(others.seller, costs)), scenario.k)
    # With all prices negated, a seller is a buyer.
    bids = _Crowd(scenario.sellers - 1, _times(-others.seller, costs))
    asks = _Crowd(scenario.buyers, _times(-others.buyer, values))
    return _buyer_payoff(factor, _times(-1.0, costs), bids, asks, 1.0 - scenario.k)
