"""A bidder that exploits the quantized strategy."""

import numpy as np

from auction_envs.baselines.psp.quantized import Quantized
from auction_envs.baselines.psp.simple import truthful_bids
from auction_envs.core.arrays import Floats
from auction_envs.core.errors import number, whole_number
from auction_envs.markets.psp.scenario import MOST_LEVELS
from auction_envs.markets.psp.state import PSPView


class Withholding(Quantized):
    """Holds back quantity to move the price its way, then freezes that price. Told here for a buyer.

    While the sellers offer more than its rivals bid for, it leaves part of that excess unsold, so that the
    sellers undercut each other. Then it bids `ticks` above the deal price and is served first. With a second
    price in the book, the potential quantity stays the larger matched one, and `quantized` rivals never outbid.

    It stops withholding at the price `target`, if one is given. `margin` is the excess that it leaves,
    in units of what one tick would take off the supply if that were proportional to the price.
    """

    def __init__(self, target: float | None = None, ticks: int = 1, margin: float = 1.75) -> None:
        self.target = None if target is None else number("target", target, 0)
        self.ticks = whole_number("ticks", ticks, 1, MOST_LEVELS)
        self.margin = number("margin", margin, 0)

    def act(self, view: PSPView) -> Floats:
        usual, side, tick = super().act(view), view.side, self.scenario.tick
        demand, supply = view.demand[:, 0], view.supply[:, -1]
        own_side, other_side = (demand, supply) if self.role == "buyer" else (supply, demand)
        wanted = truthful_bids(view, view.price)[:, 1]
        excess = other_side - (own_side - view.last_quantity)
        room = excess - self.margin * other_side * tick / np.maximum(view.price, tick)
        # A tick takes two rounds to win. They may cost the whole surplus, which is half the gap times `wanted`.
        in_time = (self.scenario.rounds - view.time) * tick > side * (view.intercept - view.price)
        withhold = (room > 0) & in_time & (other_side > wanted)
        if self.target is not None:
            withhold &= side * (view.price - self.target) > 0.5 * tick

        withheld = np.column_stack([usual[:, 0], np.minimum(usual[:, 1], room)])
        # Taking all that the other side offers would make its own price the deal price.
        freezing = np.column_stack([view.price + side * self.ticks * tick, np.minimum(wanted, 0.999 * other_side)])
        return np.where(view.crossed[:, None], np.where(withhold[:, None], withheld, freezing), usual)
