"""Equilibria of one round, for agents who take the price or anticipate their effect on it.

An agent that trades e MWh has the market power e * `impact`. For price takers `impact` is 0; for those who
anticipate it is 1 / T, where T is the traded total plus the virtual bidder's offer.
"""

import math
from typing import NamedTuple

import numpy as np

from auction_envs.core.arrays import Floats
from auction_envs.core.compiled import kernel, lean
from auction_envs.markets.kelly.roots import Bracket, is_open, narrowed, next_point, root
from auction_envs.markets.kelly.rules import DUST, GENERATION, X, Y, marginal_utility, utility_gain
from auction_envs.markets.kelly.state import Traits


class Solution(NamedTuple):
    # (rows,) for sellers. Where nothing trades it means little, but no price taker would trade at it.
    price: Floats
    energy: Floats  # (agents, rows) MWh bought or sold; all 0 where the only equilibrium is no trade
    gains: Floats  # (rows,) welfare, less that without trade
    idle_welfare: Floats  # (rows,) welfare without trade


@lean
def demand(x: float, y: float, buyer_price: float, impact: float) -> float:
    """The d at which u'(d) (1 - impact d) equals the buyers' price (eq. A3)."""
    return max((x - buyer_price / y) / (buyer_price + x * impact), 0.0)


@lean
def supply(x: float, y: float, generation: float, price: float, surcharge: float, impact: float) -> float:
    """The a in [0, generation] at which v'(generation - a) = price - (price + surcharge) impact a (eq. A6)."""
    reach, slope = generation + 1.0 / y, (price + surcharge) * impact  # v'(generation - a) = x / (reach - a)
    if price * reach <= x:
        return 0.0
    spread = math.sqrt((price - slope * reach) ** 2 + 4.0 * slope * x)
    return min(2.0 * (price * reach - x) / (price + slope * reach + spread), generation)


@lean
def _wishes(
    traits: Floats, buyers: int, price: float, surcharge: float, impact: float, energy: Floats
) -> tuple[float, float]:
    """Total demand and supply in one market, whose `traits` are (3, agents). Each agent's goes into `energy`."""
    wanted = offered = 0.0
    for agent in range(buyers):
        energy[agent] = demand(traits[X, agent], traits[Y, agent], price + surcharge, impact)
        wanted += energy[agent]
    for agent in range(buyers, len(energy)):
        energy[agent] = supply(traits[X, agent], traits[Y, agent], traits[GENERATION, agent], price, surcharge, impact)
        offered += energy[agent]
    return wanted, offered


@lean
def _excess(traits: Floats, buyers: int, price: float, surcharge: float, impact: float, energy: Floats) -> float:
    """Excess demand in money, which is nearly linear in the price."""
    wanted, offered = _wishes(traits, buyers, price, surcharge, impact, energy)
    return (wanted - offered) * (price + surcharge)


@lean
def _clear(traits: Floats, buyers: int, surcharge: float, impact: float, energy: Floats) -> tuple[float, float]:
    """The price at which demand meets supply, and the volume there."""
    low, high = math.inf, -math.inf  # nobody sells below `low` or buys above `high`
    for agent in range(len(energy)):
        value = marginal_utility(traits[X, agent], traits[Y, agent], traits[GENERATION, agent])
        if agent < buyers:
            high = max(high, value - surcharge)
        else:
            low = min(low, value)
    if high <= low:
        return 0.5 * (low + high), 0.0
    at_low = _excess(traits, buyers, low, surcharge, impact, energy)
    bracket = Bracket(low, at_low, high, _excess(traits, buyers, high, surcharge, impact, energy), 0)
    while is_open(bracket):
        price = next_point(bracket)
        bracket = narrowed(bracket, price, _excess(traits, buyers, price, surcharge, impact, energy))
    wanted, offered = _wishes(traits, buyers, root(bracket), surcharge, impact, energy)
    return root(bracket), min(wanted, offered)


@lean
def _growth(traits: Floats, buyers: int, volume: float, virtual: float, surcharge: float, energy: Floats) -> float:
    """How much more agents trade than the `volume` they expect, as a share of T. It falls as `volume` rises."""
    total = volume + virtual
    return (_clear(traits, buyers, surcharge, 1.0 / total, energy)[1] - volume) / total


@lean
def _anticipated_volume(
    traits: Floats, buyers: int, most: float, virtual: float, surcharge: float, energy: Floats
) -> float:
    """The volume that confirms the agents' expectation of it, or 0 if even the thinnest market would shrink."""
    at_dust = _growth(traits, buyers, DUST, virtual, surcharge, energy)
    # A lone agent's market power is 1. Rounding could hide that, where it values energy far beyond the price.
    if at_dust <= 0.0 or (virtual == 0.0 and min(buyers, len(energy) - buyers) == 1):
        return 0.0
    bracket = Bracket(DUST, at_dust, most, _growth(traits, buyers, most, virtual, surcharge, energy), 0)
    while is_open(bracket):
        volume = next_point(bracket)
        bracket = narrowed(bracket, volume, _growth(traits, buyers, volume, virtual, surcharge, energy))
    return root(bracket)


@kernel
def _solve(batch: Traits, buyers: int, anticipating: bool, virtual: float, surcharge: float, out: Solution) -> None:
    agents, rows = batch.x.shape
    traits, energy = np.empty((3, agents)), np.empty(agents)
    for row in range(rows):
        for agent in range(agents):
            traits[X, agent], traits[Y, agent] = batch.x[agent, row], batch.y[agent, row]
            traits[GENERATION, agent] = batch.generation[agent, row]
        out.price[row], volume = _clear(traits, buyers, surcharge, 0.0, energy)
        if anticipating and volume > DUST:
            volume = _anticipated_volume(traits, buyers, volume, virtual, surcharge, energy)
            if volume:
                out.price[row], volume = _clear(traits, buyers, surcharge, 1.0 / (volume + virtual), energy)
        for agent in range(agents):
            x, y, generation = traits[X, agent], traits[Y, agent], traits[GENERATION, agent]
            out.idle_welfare[row] += utility_gain(x, y, 0.0, generation)
            if volume > DUST:
                out.energy[agent, row] = energy[agent]
                out.gains[row] += utility_gain(x, y, generation, energy[agent] if agent < buyers else -energy[agent])


def solve(traits: Traits, buyers: int, anticipating: bool, virtual: float = 0.0, surcharge: float = 0.0) -> Solution:
    """Each row's equilibrium with trade, where it has one. The input is taken as valid."""
    rows = traits.x.shape[1]
    solution = Solution(np.zeros(rows), np.zeros(traits.x.shape), np.zeros(rows), np.zeros(rows))
    _solve(traits, buyers, anticipating, virtual, surcharge, solution)
    return solution
