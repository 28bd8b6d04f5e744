"""Between an agent's natural units and a learner's observations and actions."""

import math
from typing import Any, NamedTuple

from auction_envs.core.arrays import Floats, Floats32, Ints
from auction_envs.core.compiled import lean
from auction_envs.core.market import bounded
from auction_envs.markets.psp.curves import truthful_quantity
from auction_envs.markets.psp.grid import nearest_level
from auction_envs.markets.psp.rules import MOST_QUANTITY
from auction_envs.markets.psp.state import BUY, TOLERANCE, PSPView

FEATURES = 21  # followed by the book: the bids at each level, then the asks


class Scales(NamedTuple):
    """Typical sizes, which depend on the scenario alone."""

    volume: float  # MWh in the whole market
    buyer_quantity: float
    seller_quantity: float
    buyer_slope: float
    seller_slope: float
    rounds: float


@lean
def _named_level(action: float, anchor: int, levels: int) -> int:
    """Single ticks near the anchor, where the market is, and ever larger steps out to the grid's ends."""
    ticks = int(float(levels) ** (action * action) - 0.5)
    return min(anchor + ticks, levels - 1) if action > 0.0 else max(anchor - ticks, 0)


@lean
def decode(
    grid: Floats, crossed: Floats, deal_price: Floats, side: Ints, intercept: Floats, slope: Floats,
    actions: Floats, bids: Floats,
) -> None:  # fmt: skip
    """The action (0, 0) is the truthful bid at the last deal price, or in mid-grid if there is none."""
    for row in range(actions.shape[1]):
        anchor = nearest_level(grid, deal_price[row]) if crossed[row] else len(grid) // 2
        for seat in range(actions.shape[0]):
            price = grid[_named_level(actions[seat, row, 0], anchor, len(grid))]
            truth = truthful_quantity(side[seat, row], intercept[seat, row], slope[seat, row], price)
            bids[seat, row, 0] = price
            bids[seat, row, 1] = 0.5 * MOST_QUANTITY * (1.0 + actions[seat, row, 1]) * truth


@lean
def _squash(difference: float, tick: float) -> float:
    return difference / (tick + abs(difference))


@lean
def observe(fields: tuple[Any, ...], scales: Scales, out: Floats32) -> None:
    """`out` is (seats, rows, FEATURES + 2 * levels). The grid spans -1 to 1."""
    view = PSPView(*fields)  # numba takes a plain tuple in half the time of a named one
    grid, levels = view.grid, len(view.grid)
    centre, half_width, tick = 0.5 * (grid[0] + grid[-1]), 0.5 * (grid[-1] - grid[0]), grid[1] - grid[0]
    for seat in range(out.shape[0]):
        for row in range(out.shape[1]):
            features, crossed = out[seat, row], view.crossed[row]
            side, intercept, slope = view.side[seat, row], view.intercept[seat, row], view.slope[seat, row]
            usual_quantity = scales.buyer_quantity if side == BUY else scales.seller_quantity
            demand, supply = view.demand[row, 0], view.supply[row, -1]
            per_book = 1.0 / max(demand, supply, TOLERANCE)
            features[0] = view.time / scales.rounds
            features[1] = crossed
            features[2] = crossed * (view.price[row] - centre) / half_width
            features[3] = crossed * (view.matched_bid[row] - centre) / half_width
            features[4] = crossed * (view.matched_ask[row] - centre) / half_width
            features[5] = bounded(view.volume[row] / scales.volume)
            features[6] = bounded(view.matched_demand[row] / scales.volume)
            features[7] = bounded(view.matched_supply[row] / scales.volume)
            features[8] = bounded(view.potential[row] / scales.volume)
            features[9] = bounded(max(demand, supply) / scales.volume)
            features[10] = side
            features[11] = bounded((intercept - centre) / half_width)
            features[12] = bounded(math.log(slope / (scales.buyer_slope if side == BUY else scales.seller_slope)))
            features[13] = (view.last_price[seat, row] - centre) / half_width
            features[14] = bounded(view.last_quantity[seat, row] / usual_quantity)
            features[15] = bounded(view.last_allocation[seat, row] / usual_quantity)
            features[16] = crossed * bounded(
                truthful_quantity(side, intercept, slope, view.price[row]) / usual_quantity
            )
            features[17] = bounded((side * (supply - demand) + view.last_quantity[seat, row]) / usual_quantity)
            features[18] = _squash(view.matched_bid[row] - view.price[row], tick)
            features[19] = _squash(view.matched_ask[row] - view.price[row], tick)
            features[20] = crossed * _squash(view.last_price[seat, row] - view.price[row], tick)
            for level in range(levels):
                features[FEATURES + level] = view.bid_depth[row, level] * per_book
                features[FEATURES + levels + level] = view.ask_depth[row, level] * per_book
