"""Expectations over uniform values, by quadrature."""

import functools
import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from auction_envs.core.arrays import Floats

Range = tuple[float, float]
_gauss_legendre = functools.cache(np.polynomial.legendre.leggauss)


def share_below(price: Floats, spread: Range) -> Floats:
    return np.clip((price - spread[0]) / (spread[1] - spread[0]), 0.0, 1.0)


def binomial(trials: int, chance: Floats) -> Floats:
    """The chances of 0 to `trials` successes, along a new last axis."""
    counts, chance = np.arange(trials + 1), chance[..., None]
    ways = np.array([float(math.comb(trials, count)) for count in range(trials + 1)])
    return ways * chance**counts * (1.0 - chance) ** (trials - counts)


def quadrature(low: float, high: ArrayLike, kinks: Iterable[float], order: int) -> tuple[Floats, Floats]:
    """Points and weights, along a new last axis, for the integral from `low` to each `high`.

    It is exact for a function that is a polynomial of degree below 2 * `order` between the kinks.
    """
    edges = np.array([low, *sorted({kink for kink in kinks if kink > low}), np.inf])
    edges = np.minimum(edges, np.maximum(high, low)[..., None])
    nodes, weights = _gauss_legendre(order)
    half = np.diff(edges)[..., None] / 2.0
    shape = (*np.shape(high), -1)
    return (edges[..., :-1, None] + half * (nodes + 1.0)).reshape(shape), (half * weights).reshape(shape)


@functools.lru_cache(maxsize=64)
def mean_best_welfare(buyers: int, sellers: int, values: Range, costs: Range) -> float:
    """The j-th trade gains the length of the prices at which j buyers would buy and j sellers would sell."""
    prices, weights = quadrature(costs[0], values[1], (*values, *costs), 64)
    pairs = min(buyers, sellers)
    demand = 1.0 - binomial(buyers, 1.0 - share_below(prices, values)).cumsum(axis=1)[:, :pairs]
    supply = 1.0 - binomial(sellers, share_below(prices, costs)).cumsum(axis=1)[:, :pairs]
    return float(np.sum(weights[:, None] * demand * supply))
