"""Bidders that use their own seat's view alone."""

import numpy as np

from auction_envs.baselines.kelly.responses import best_bid, best_offer
from auction_envs.core.arrays import Floats
from auction_envs.core.compiled import kernel, lean
from auction_envs.core.errors import number, switch
from auction_envs.core.policy import Policy
from auction_envs.markets.kelly.rules import marginal_utility
from auction_envs.markets.kelly.scenario import LARGEST, KellyScenario
from auction_envs.markets.kelly.solver import demand, supply
from auction_envs.markets.kelly.state import KellyView

_LEAST = 1e-6  # of any option
_SLOWER, _FASTER = 0.6, 1.2  # a price taker's step, after it has turned round and after it has not


class ZeroIntelligence(Policy[KellyScenario, KellyView]):
    """A fresh uniform share of its limit in every round."""

    def act(self, view: KellyView) -> Floats:
        return view.bid_limit * self.random.uniform()


@kernel
def _towards(
    targets: Floats, steps: Floats, last: Floats, limit: Floats, buyer_price: Floats, opening: float
) -> Floats:
    """The share `opening` of the limit until there is a price; then a step from the last bid towards the target."""
    bids = opening * limit
    for row in range(len(bids)):
        if buyer_price[row] > 0.0:
            bids[row] = last[row] + steps[row] * (min(targets[row], limit[row]) - last[row])
    return bids


@lean
def _paper_bid(x: float, y: float, allotted: float, power: float) -> float:
    """Eq. 7: a buyer bids for its last allocation at its marginal utility, shaded by its market power."""
    return allotted * marginal_utility(x, y, allotted) * (1.0 - power)


@lean
def _at_last_price(x: float, y: float, generation: float, price: float, buyer_price: float) -> float:
    """The best bid of an agent that cannot move the price."""
    if generation > 0.0:
        return supply(x, y, generation, price, 0.0, 0.0)
    return buyer_price * demand(x, y, buyer_price, 0.0)


@kernel
def _price_taking(view: KellyView, paper: bool) -> Floats:
    bids = np.zeros(len(view.x))
    for row in range(len(bids)):
        x, y, generation, buyer_price = view.x[row], view.y[row], view.generation[row], view.buyer_price[row]
        if buyer_price == 0.0:
            continue
        if paper and generation == 0.0:
            bids[row] = _paper_bid(x, y, view.last_bid[row] / buyer_price, 0.0)
        else:
            bids[row] = _at_last_price(x, y, generation, view.price[row], buyer_price)
    return bids


@lean
def _adapt(moves: Floats, last_moves: Floats, steps: Floats, longest: float) -> None:
    for row in range(len(moves)):
        steps[row] = min(steps[row] * (_SLOWER if moves[row] * last_moves[row] < 0.0 else _FASTER), longest)
        last_moves[row] = moves[row]


class PriceTaker(Policy[KellyScenario, KellyView]):
    """Moves towards what it would trade at the last price, in steps that shorten while it swings to and fro.

    With `paper` it follows section III-E instead: buyers aim at eq. 21, and the step is fixed (there, at 1).
    """

    def __init__(self, step: float = 0.4, opening: float = 0.5, paper: bool = False) -> None:
        self.step = number("step", step, _LEAST, 1)
        self.opening = number("opening", opening, _LEAST, 1)
        self.paper = switch("paper", paper)

    def reset(self) -> None:
        self.steps, self.moves = np.full(self.rows, self.step), np.zeros(self.rows)

    def act(self, view: KellyView) -> Floats:
        targets = _price_taking(view, self.paper)
        if not self.paper:
            _adapt(targets - view.last_bid, self.moves, self.steps, self.step)
        return _towards(targets, self.steps, view.last_bid, view.bid_limit, view.buyer_price, self.opening)


@kernel
def _responses(view: KellyView, virtual: float, surcharge: float) -> Floats:
    bids = np.zeros(len(view.x))
    for row in range(len(bids)):
        x, y, generation, buyer_price = view.x[row], view.y[row], view.generation[row], view.buyer_price[row]
        energy = view.volume[row] + virtual
        money = buyer_price * energy
        if view.price[row] <= 0.0 < buyer_price:  # the surcharge stopped trade and hid the totals: take the price
            bids[row] = _at_last_price(x, y, generation, view.price[row], buyer_price)
        elif generation > 0.0:
            bids[row] = best_offer(x, y, generation, money, max(energy - view.last_energy[row], 0.0), surcharge)
        else:
            bids[row] = best_bid(x, y, max(money - buyer_price * view.last_energy[row], 0.0), energy)
    return bids


class Anticipating(Policy[KellyScenario, KellyView]):
    """Moves towards its best response to the others' last totals, which the price and the volume reveal."""

    def __init__(self, step: float = 0.5, opening: float = 0.5) -> None:
        self.step = number("step", step, _LEAST, 1)
        self.opening = number("opening", opening, _LEAST, 1)

    def reset(self) -> None:
        self.steps = np.full(self.rows, self.step)

    def act(self, view: KellyView) -> Floats:
        targets = _responses(view, self.scenario.virtual, self.scenario.surcharge)
        return _towards(targets, self.steps, view.last_bid, view.bid_limit, view.buyer_price, self.opening)


@kernel
def _estimating(view: KellyView, first_price: float, first_allocation: float) -> Floats:
    """Eqs. 14-15, then eqs. 7 and 10-11. Without a trade to learn from, an agent starts afresh with no power."""
    bids = np.zeros(len(view.x))
    for row in range(len(bids)):
        x, y, generation, energy = view.x[row], view.y[row], view.generation[row], view.last_energy[row]
        if generation > 0.0:
            price, power = first_price, 0.0
            if energy > 0.0:
                price = view.price[row]
                power = 1.0 - marginal_utility(x, y, generation - energy) / price
            bids[row] = supply(x, y, generation, price * (1.0 - power), 0.0, 0.0)
        elif energy > 0.0:
            bids[row] = _paper_bid(x, y, energy, 1.0 - view.last_bid[row] / (energy * marginal_utility(x, y, energy)))
        else:
            bids[row] = _paper_bid(x, y, first_allocation, 0.0)
    return bids


class PaperEstimator(Policy[KellyScenario, KellyView]):
    """The paper's estimates of market power, from a first `price` and `allocation` that the aggregator names.

    Each estimate is the power that would explain the last bid, so it leads to that bid again.
    """

    def __init__(self, price: float = 0.5, allocation: float = 1.0) -> None:
        self.price = number("price", price, _LEAST, LARGEST**2)
        self.allocation = number("allocation", allocation, _LEAST, LARGEST**2)

    def act(self, view: KellyView) -> Floats:
        return _estimating(view, self.price, self.allocation)
