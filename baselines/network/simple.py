"""Bidders that need no model of the market."""

import numpy as np

from auction_envs.baselines.network.bidder import Bidder
from auction_envs.core.arrays import Floats
from auction_envs.core.errors import number
from auction_envs.markets.network.state import NetworkView


class Truthful(Bidder):
    """A generator offers everything at cost. An LSE demands what it would want at its last price."""

    def act(self, view: NetworkView) -> Floats:
        return self.offer(0.0) if self.sells else self.wanted(view.last_price)


class Markup(Bidder):
    """A generator offers everything at a fixed mark-up. An LSE holds back that share of its truthful demand."""

    def __init__(self, markup: float = 0.1) -> None:
        self.markup = number("markup", markup, 0, 1)

    def act(self, view: NetworkView) -> Floats:
        return self.offer(self.markup) if self.sells else (1 - self.markup) * self.wanted(view.last_price)


class ZeroIntelligence(Bidder):
    """Draws each bid uniformly from all that are allowed."""

    def act(self, view: NetworkView) -> Floats:
        return self.lowest + self.random.uniform(len(self.lowest)) * (self.highest - self.lowest)


class HillClimb(Bidder):
    """Moves its mark-up or its demand on while its profit holds, and turns round when that falls.

    It starts truthfully, heading for a higher mark-up or less demand. A move is `step` times the bid's range,
    on average. A generator that sold nothing and an LSE that lost money always move down.
    """

    def __init__(self, step: float = 0.03) -> None:
        self.step = number("step", step, 0, 1)

    def reset(self) -> None:
        super().reset()
        self.direction = np.full(self.rows, 1.0 if self.sells else -1.0)
        self.profit_before = np.full(self.rows, -np.inf)

    def act(self, view: NetworkView) -> Floats:
        position, top = view.last_bid[:, 0], self.highest[0]
        if view.time:
            self.direction[view.last_profit < self.profit_before - 1e-9] *= -1
            self.direction[(position >= top) | (view.last_quantity <= 0 if self.sells else view.last_profit < 0)] = -1
            self.direction[position <= 0] = 1
            self.profit_before = view.last_profit.copy()
            position = position + self.direction * self.step * top * (0.5 + self.random.uniform())
        return self.offer(position) if self.sells else position
