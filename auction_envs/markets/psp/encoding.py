"""Between an agent's natural units and a learner's observations and actions."""

import math
from typing import Any, NamedTuple

from auction_envs.core.arrays import Floats, Floats32, Ints
from auction_envs.core.compiled import lean
from auction_envs.core.market import bounded
from auction_envs.markets.psp.curves import truthful_quantity
from auction_envs.markets.psp.rules import MOST_QUANTITY
from auction_envs.markets.psp.state import BUY, TOLERANCE, PSPView

FEATURES = 18  # followed by the book: the bids at each level, then the asks


class Scales(NamedTuple):
    """Typical sizes, which depend on the scenario alone."""

    volume: float  # MWh in the whole market
    buyer_quantity: float
    seller_quantity: float
    buyer_slope: float
    seller_slope: float
    rounds: float


@lean
def decode(grid: Floats, side: Ints, intercept: Floats, slope: Floats, actions: Floats, bids: Floats) -> None:
    """The first action cuts [-1, 1] into one equal part per grid price. The second is 0 for the truth."""
    for seat in range(actions.shape[0]):
        for row in range(actions.shape[1]):
            price = grid[min(int(0.5 * (1.0 + actions[seat, row, 0]) * len(grid)), len(grid) - 1)]
            truth = truthful_quantity(side[seat, row], intercept[seat, row], slope[seat, row], price)
            bids[seat, row, 0] = price
            bids[seat, row, 1] = 0.5 * MOST_QUANTITY * (1.0 + actions[seat, row, 1]) * truth


@lean
def observe(fields: tuple[Any, ...], scales: Scales, out: Floats32) -> None:
    """`out` is (seats, rows, FEATURES + 2 * levels). A price appears as the action that names it."""
    view = PSPView(*fields)  # numba takes a plain tuple in half the time of a named one
    grid, levels = view.grid, len(view.grid)
    centre, half_width = 0.5 * (grid[0] + grid[-1]), 0.5 * levels * (grid[1] - grid[0])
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
            for level in range(levels):
                features[FEATURES + level] = view.bid_depth[row, level] * per_book
                features[FEATURES + levels + level] = view.ask_depth[row, level] * per_book
