"""Yardsticks that know every agent's parameters, or this round's bids."""

from collections.abc import Sequence

import numpy as np

from auction_envs.baselines.kelly.responses import best_bid, best_offer
from auction_envs.core.arrays import Floats
from auction_envs.core.compiled import kernel
from auction_envs.core.errors import switch
from auction_envs.core.policy import AnyPolicy, Oracle
from auction_envs.markets.kelly.market import KellyMarket
from auction_envs.markets.kelly.rules import BID_LIMIT, DUST, utility_gain, virtual_bid
from auction_envs.markets.kelly.scenario import KellyScenario
from auction_envs.markets.kelly.state import KellyView

_CLEAR_OF = 1.0 + 1e-12  # a bid this far past a threshold stays past it after rounding


class EquilibriumBids(Oracle[KellyScenario, KellyView]):
    """Its part of the one-round equilibrium of these very agents, in every round."""

    market: KellyMarket

    def __init__(self, anticipating: bool = True) -> None:
        self.anticipating = switch("anticipating", anticipating)

    def reset(self) -> None:
        solution = self.market.equilibrium(self.anticipating)
        energy = solution.energy[self.seat]
        self.bids = energy * (solution.price + self.scenario.surcharge) if self.role == "buyer" else energy

    def act(self, view: KellyView) -> Floats:
        return self.bids


class BestResponse(Oracle[KellyScenario, KellyView]):
    """The bid that earns most in this round, against the bids that the others have just made."""

    market: KellyMarket
    responds = True

    def act(self, view: KellyView) -> Floats:
        scenario = self.scenario
        totals = _others_totals(self.market.bids, self.market.private[BID_LIMIT], self.seat, scenario.buyers)
        return _best_responses(view, totals, scenario.virtual, scenario.surcharge, self.market.opening_price)


@kernel
def _others_totals(bids: Floats, limits: Floats, seat: int, buyers: int) -> Floats:
    """(2, rows): the money that the other agents bid, and the energy that they offer."""
    totals = np.zeros((2, limits.shape[1]))
    for agent in range(len(limits)):
        if agent != seat:
            for row in range(limits.shape[1]):
                totals[int(agent >= buyers), row] += min(max(bids[agent, row, 0], 0.0), limits[agent, row])
    return totals


@kernel
def _best_responses(view: KellyView, totals: Floats, virtual: float, surcharge: float, opening_price: float) -> Floats:
    """The payoff is concave over the bids that trade, so the best is its peak, the least such bid, or none."""
    bids = np.zeros(len(view.x))
    for row in range(len(bids)):
        x, y, generation, limit = view.x[row], view.y[row], view.generation[row], view.bid_limit[row]
        real_money, real_energy = totals[0, row], totals[1, row]
        money, energy = real_money + virtual_bid(virtual, view.buyer_price[row], opening_price), real_energy + virtual
        if generation > 0.0:
            bid = max(best_offer(x, y, generation, money, energy, surcharge), DUST * _CLEAR_OF - real_energy)
            payoff = utility_gain(x, y, generation, -bid) + bid * (money / (energy + bid) - surcharge)
            possible = real_money >= DUST
        else:
            least = max(DUST * _CLEAR_OF - real_money, surcharge * energy * _CLEAR_OF - money)
            bid = max(min(best_bid(x, y, money, energy), limit), least)
            payoff = utility_gain(x, y, 0.0, energy * bid / (money + bid)) - bid
            possible = real_energy >= DUST and bid <= limit
        if possible and payoff > 0.0:
            bids[row] = bid
    return bids


def response_is_exact(scenario: KellyScenario, seat: int, rivals: Sequence[AnyPolicy | None]) -> bool:
    """Whether the best bid of each round is also the best strategy for the whole game.

    It is where no bid affects a later round, and the rivals' bids follow from the agents' parameters, which an
    equilibrium takes as known. The virtual bidder carries the price forward, and other rivals react or draw lots.
    """
    others = (rival for other, rival in enumerate(rivals) if other != seat)
    return scenario.virtual == 0 and all(type(rival) is EquilibriumBids for rival in others)
