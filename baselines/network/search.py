"""The best bid for one period, by trying a grid of them."""

import itertools
from collections.abc import Sequence

import numpy as np

from auction_envs.baselines.network.bidder import Bidder
from auction_envs.core.arrays import Floats
from auction_envs.core.errors import InputError, number
from auction_envs.core.policy import Oracle
from auction_envs.markets.network.auction import Auction
from auction_envs.markets.network.market import NetworkMarket
from auction_envs.markets.network.scenario import NetworkScenario
from auction_envs.markets.network.state import NetworkView

_DEMANDS = tuple(step / 24 for step in range(25))
_MOST_POINTS = 100
_INDIFFERENCE = 1e-6  # money


def _points(name: str, values: float | Sequence[float]) -> list[float]:
    points = list(values) if isinstance(values, list | tuple) else [values]
    if not 0 < len(points) <= _MOST_POINTS:
        raise InputError(f"{name} must hold 1 to {_MOST_POINTS} numbers, not {len(points)}.")
    return [number(f"Each of {name}", point, 0, 1) for point in points]


class BestResponse(Bidder, Oracle[NetworkScenario, NetworkView]):
    """Sees this period's rival bids, load and tie order, and clears the DC auction for each bid on its grid.

    It ignores how rivals react in later periods, so it is no exact best response. Several of them answer each
    other in seat order, which is best-response dynamics from the usual bids. `demands` are shares of the most
    that an LSE may demand. Of equally good bids it takes the one that is nearest the front of its lists.
    """

    responds = True
    market: NetworkMarket

    def __init__(
        self,
        markups: float | Sequence[float] = (0.0, 0.03, 0.06, 0.12, 0.25, 0.5, 0.75, 1.0),
        fractions: float | Sequence[float] = (1.0, 0.8, 0.6, 0.4, 0.2),
        demands: float | Sequence[float] = _DEMANDS,
    ) -> None:
        self.offers = list(itertools.product(_points("markups", markups), _points("fractions", fractions)))
        self.demands = _points("demands", demands)

    def prepare(self) -> None:
        grid = np.array(self.offers) if self.sells else np.outer(self.demands, self.highest)
        self.candidates = np.array(list(dict.fromkeys(map(tuple, grid.clip(self.lowest, self.highest)))))
        self.trials = Auction(self.scenario, len(self.candidates))

    def act(self, view: NetworkView) -> Floats:
        world, (count, width) = self.market.world, self.candidates.shape
        best = np.empty(self.rows, np.int64)
        for row in range(self.rows):
            bids = np.repeat(self.market.bids[:, row, None], count, axis=1)
            bids[self.seat, :, :width] = self.candidates
            result = self.trials.run(bids, np.full(count, world.level[row]), np.tile(world.ranks[row], (count, 1)))
            profits = result.profit[self.seat]
            best[row] = np.argmax(profits >= profits.max() - _INDIFFERENCE)
        return self.candidates[best]
