"""What the network market's scripted bidders share."""

import numpy as np

from auction_envs.core.arrays import Floats
from auction_envs.core.policy import Policy
from auction_envs.markets.network.scenario import NetworkScenario
from auction_envs.markets.network.state import NetworkView


class Bidder(Policy[NetworkScenario, NetworkView]):
    """Knows the public facts about its seat."""

    _seated: tuple[NetworkScenario, int] | None = None

    def reset(self) -> None:
        if self._seated != (self.scenario, self.seat):
            self.players, self.sells = self.scenario.players(), self.role == "generator"
            width = 2 if self.sells else 1
            self.lowest = self.players.lowest_bid[self.seat, :width]
            self.highest = self.players.highest_bid[self.seat, :width]
            self.prepare()
            self._seated = self.scenario, self.seat

    def prepare(self) -> None:
        """Work out what holds for every episode in this seat."""

    def offer(self, markup: Floats | float, fraction: Floats | float = 1.0) -> Floats:
        bids = np.empty((self.rows, 2))
        bids[:, 0], bids[:, 1] = markup, fraction
        return bids

    def wanted(self, price: Floats) -> Floats:
        """An LSE's best demand (MW) if it cannot move this price."""
        lse = self.seat - self.players.generators
        demand = (self.players.lse_value[lse] - price) / self.players.lse_slope[lse]
        return np.minimum(np.maximum(demand, 0.0), self.highest)
