"""The arrays of a batch of PSP auctions.

A seller is a buyer in a mirror. Rules are written for buyers and take a `side`: multiplying prices by it,
and stepping through the grid by it, turns them into the sellers' rules without any rounding.
"""

from typing import NamedTuple

from auction_envs.core.arrays import Floats, Ints

BUY, SELL = 1, -1
TOLERANCE = 1e-9  # MWh: a bid of no more than this is no bid, and quantities this close are equal


class Traders(NamedTuple):
    """Each agent's private data. All are (agents, rows), buyers first."""

    side: Ints  # BUY or SELL
    intercept: Floats  # value or cost of the first unit, per MWh
    slope: Floats  # how fast marginal value falls or marginal cost rises, per MWh^2
    last_price: Floats
    last_quantity: Floats  # MWh
    last_allocation: Floats  # MWh; 0 in the starting book, which is not settled


class Book(NamedTuple):
    """MWh by grid level: (rows, levels) for a batch, (levels,) for one auction."""

    bid_depth: Floats  # bid at this price
    ask_depth: Floats  # offered at this price
    demand: Floats  # bid at this price or higher
    supply: Floats  # offered at this price or lower


class Match(NamedTuple):
    """Where one book crosses (Jia and Caines 2010, eqs. 3-7). All are 0 if it does not."""

    crossed: float  # 1 or 0
    price: float  # the deal price
    volume: float  # q*, the most that can trade at one price
    matched_bid: float  # pb*, the price of the last bid that trades
    matched_ask: float  # ps*, the price of the last ask that trades
    matched_demand: float  # Cb, bid at ps* or higher
    matched_supply: float  # Cs, offered at pb* or lower
    potential: float  # C, the quantity that each side competes for in the next round
    floor: float  # the highest ask price up to pb*
    cap: float  # the lowest bid price from ps* on


class PSPView(NamedTuple):
    """A seat's own `Traders` entries (rows,), then the last `Book` (rows, levels) and its `Match` (rows,)."""

    side: Ints
    intercept: Floats
    slope: Floats
    last_price: Floats
    last_quantity: Floats
    last_allocation: Floats
    bid_depth: Floats
    ask_depth: Floats
    demand: Floats
    supply: Floats
    crossed: Floats
    price: Floats
    volume: Floats
    matched_bid: Floats
    matched_ask: Floats
    matched_demand: Floats
    matched_supply: Floats
    potential: Floats
    floor: Floats
    cap: Floats
    grid: Floats  # (levels,)
    time: int  # rounds settled so far
