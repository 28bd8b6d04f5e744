"""One auction per row, on the periodic market's clearing code."""

from typing import NamedTuple

from auction_envs.core.arrays import Floats, Floats32, Keys
from auction_envs.core.compiled import lean
from auction_envs.core.streams import uniform
from auction_envs.markets.periodic import clearing
from auction_envs.markets.periodic.clearing import ASK, BID, Orders, PriceRule


@lean
def draw_values(keys: Keys, ranges: Floats, values: Floats) -> None:
    """`ranges` is (agents, 2) and `values` (agents, rows)."""
    for agent in range(len(values)):
        low, high = ranges[agent, 0], ranges[agent, 1]
        for row in range(len(keys)):
            values[agent, row] = low + (high - low) * uniform(keys[row], agent)


class Terms(NamedTuple):
    buyers: int
    k: float
    floor: float  # of bids and asks
    ceiling: float
    usual_welfare: float  # the mean over games of the greatest possible welfare


@lean
def _clear(limits: Floats, row: int, keys: Keys, book: Orders, terms: Terms) -> tuple[float, float]:
    """Clear one unit per agent at `limits` (agents, rows). Returns the price and the volume."""
    agents, buyers = len(book), terms.buyers
    for agent in range(agents):
        limit = min(max(limits[agent, row], terms.floor), terms.ceiling)
        clearing.add(book, agent, limit, 1.0, uniform(keys[row], agents + agent), agent)
    bids, asks = book[:buyers], book[buyers:]
    clearing.rank(bids, buyers, BID)
    clearing.rank(asks, agents - buyers, ASK)
    return clearing.match(bids, buyers, asks, agents - buyers, PriceRule(False, terms.k))


@lean
def _bought(book: Orders, place: int, buyers: int) -> float:
    return book[place].fill if place < buyers else -book[place].fill


@lean
def settle(
    keys: Keys, values: Floats, limits: Floats, book: Orders, terms: Terms, bought: Floats, rewards: Floats,
    measures: Floats,
) -> None:  # fmt: skip
    """`measures` follows `SealedMarket.measure_names`."""
    for row in range(len(keys)):
        _clear(values, row, keys, book, terms)  # truthful orders trade just as a planner would
        best_welfare = welfare = 0.0
        for place in range(len(book)):
            best_welfare += _bought(book, place, terms.buyers) * values[book[place].owner, row]
        price, volume = _clear(limits, row, keys, book, terms)
        price = price if volume else 0.0
        for place in range(len(book)):
            agent, units = book[place].owner, _bought(book, place, terms.buyers)
            bought[agent, row] = units
            rewards[agent, row] = units * (values[agent, row] - price) if units else 0.0
            welfare += units * values[agent, row]
        measures[0, row] = price
        measures[1, row] = volume
        measures[2, row] = welfare
        measures[3, row] = 1.0 - max(best_welfare - welfare, 0.0) / terms.usual_welfare


@lean
def observe(values: Floats, sides: Floats, low: float, high: float, out: Floats32) -> None:
    for seat in range(len(values)):
        for row in range(values.shape[1]):
            out[seat, row, 0] = 2.0 * (values[seat, row] - low) / (high - low) - 1.0
            out[seat, row, 1] = sides[seat]
