"""One round of the auction."""

import math

from auction_envs.core.arrays import Floats
from auction_envs.core.compiled import lean

DUST = 1e-9  # a side whose bids sum to less is empty

# Rows of the arrays that the kernels share. Few plain arrays are much faster to pass than tuples of many.
# All private rows and the first three totals are the fields of a view, in its order.
X, Y, GENERATION, BID_LIMIT, LAST_BID, LAST_ENERGY = range(6)  # private: (6, agents, rows)
SELLER_PRICE, BUYER_PRICE, SOLD, BOUGHT, MONEY_BID, ENERGY_OFFERED = range(6)  # totals: (6, rows)
IDLE_WELFARE, POSSIBLE_GAINS, EFFICIENT_PRICE = range(3)  # benchmark: (3, rows)
PRICE, VOLUME, WELFARE, GAINS, EFFICIENCY, LOSS, OPERATOR_BALANCE = range(7)  # measures: (7, rows)


@lean
def utility_gain(x: float, y: float, generation: float, received: float) -> float:
    """How much more an agent's holding is worth after it receives this energy (negative if it sells)."""
    change = y * received / (1.0 + y * generation)
    return x * (math.log1p(change) if abs(change) < 1e-3 else math.log(1.0 + change))  # log is much faster


@lean
def marginal_utility(x: float, y: float, held: float) -> float:
    return x * y / (1.0 + y * held)


@lean
def share_of_gains(gains: float, possible: float) -> float:
    """Where nothing can be gained, it is 1 if nothing was lost either, and otherwise 0."""
    if possible > DUST:
        return gains / possible
    return 1.0 if gains >= -DUST else 0.0


@lean
def virtual_bid(virtual: float, last_buyer_price: float, opening_price: float) -> float:
    """Eq. 31 at the last price. At the current one, the virtual bidder would cancel out of eq. A23."""
    return virtual * (last_buyer_price if last_buyer_price > 0.0 else opening_price)


@lean
def _set_prices(totals: Floats, virtual: float, surcharge: float, opening_price: float) -> None:
    """Eqs. 34 and A23. An empty side leaves the prices as they were."""
    for row in range(totals.shape[1]):
        money, energy = totals[MONEY_BID, row], totals[ENERGY_OFFERED, row]
        totals[SOLD, row] = totals[BOUGHT, row] = 0.0
        if money >= DUST and energy >= DUST:
            price = (money + virtual_bid(virtual, totals[BUYER_PRICE, row], opening_price)) / (energy + virtual)
            totals[BUYER_PRICE, row], totals[SELLER_PRICE, row] = price, price - surcharge
            if price > surcharge:
                totals[SOLD, row] = energy
                totals[BOUGHT, row] = money / price if virtual else energy


@lean
def _measure(totals: Floats, benchmark: Floats, measures: Floats) -> None:
    """`measures[GAINS]` comes in as the agents' summed gains in utility."""
    for row in range(totals.shape[1]):
        sold, bought, price = totals[SOLD, row], totals[BOUGHT, row], totals[SELLER_PRICE, row]
        idle, possible = benchmark[IDLE_WELFARE, row], benchmark[POSSIBLE_GAINS, row]
        # The virtual bidder's net energy counts at the efficient price, or it would be welfare from nowhere.
        gains = measures[GAINS, row] + (sold - bought) * benchmark[EFFICIENT_PRICE, row]
        measures[PRICE, row] = price if sold else 0.0
        measures[VOLUME, row] = sold
        measures[WELFARE, row] = idle + gains
        measures[GAINS, row] = gains
        measures[EFFICIENCY, row] = share_of_gains(gains, possible)
        measures[LOSS, row] = (possible - gains) / (idle + possible)
        measures[OPERATOR_BALANCE, row] = bought * totals[BUYER_PRICE, row] - sold * price


@lean
def play_round(
    bids: Floats,
    private: Floats,
    totals: Floats,
    benchmark: Floats,
    rewards: Floats,
    measures: Floats,
    buyers: int,
    virtual: float,
    surcharge: float,
    opening_price: float,
) -> None:
    """Clip `bids` (agents, rows, 1), set the prices, share out energy and money, and measure the result."""
    agents, rows = rewards.shape
    for row in range(rows):
        totals[MONEY_BID, row] = totals[ENERGY_OFFERED, row] = measures[GAINS, row] = 0.0
    for agent in range(agents):
        side = MONEY_BID if agent < buyers else ENERGY_OFFERED
        for row in range(rows):
            bid = min(max(bids[agent, row, 0], 0.0), private[BID_LIMIT, agent, row])
            private[LAST_BID, agent, row] = bid
            totals[side, row] += bid
    _set_prices(totals, virtual, surcharge, opening_price)
    for agent in range(agents):
        for row in range(rows):
            bid = private[LAST_BID, agent, row]
            if totals[SOLD, row] == 0.0:
                energy = money = 0.0
            elif agent < buyers:
                energy, money = bid / totals[BUYER_PRICE, row], -bid
            else:
                energy, money = -bid, bid * totals[SELLER_PRICE, row]
            gain = utility_gain(private[X, agent, row], private[Y, agent, row], private[GENERATION, agent, row], energy)
            private[LAST_ENERGY, agent, row] = abs(energy)
            rewards[agent, row] = gain + money
            measures[GAINS, row] += gain
    _measure(totals, benchmark, measures)
