"""The best bid for each value, against the distribution of the rivals' orders."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from auction_envs.core.arrays import Floats, Ints
from auction_envs.core.compiled import kernel
from auction_envs.core.errors import whole_number
from auction_envs.core.policy import AnyPolicy, Oracle
from auction_envs.markets.sealed.encoding import SealedView
from auction_envs.markets.sealed.scenario import SealedScenario

_MOST_ORDERS = 2**23  # in one sample


class Menu(NamedTuple):
    """A buyer's useful bids, in rising order. `bids[i]` is best for values from `cuts[i - 1]` to `cuts[i]`."""

    bids: Floats
    cuts: Floats


def _openings(bids: Floats, asks: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """What each book (games, orders) offers one more buyer.

    Returns the entry price, above which it trades; its chance at just that price, where it may tie; and,
    if it trades, the lowest other bid and the highest ask that do.
    """
    bids, asks = -np.sort(-bids, axis=1), np.sort(asks, axis=1)
    pairs, games = min(bids.shape[1], asks.shape[1]), np.arange(len(bids))
    trades = np.sum(bids[:, :pairs] >= asks[:, :pairs], axis=1)
    bid_by_rank = np.pad(bids, ((0, 0), (1, 0)), constant_values=np.inf)  # ranks start at 1
    ask_by_rank = np.pad(asks, ((0, 0), (1, 1)), constant_values=np.inf)
    last_bid, next_ask = bid_by_rank[games, trades], ask_by_rank[games, trades + 1]
    adds = next_ask <= last_bid  # it adds a trade; otherwise it must displace the last bid
    entry = np.minimum(last_bid, next_ask)
    above, tied = np.sum(bids > entry[:, None], axis=1), np.sum(bids == entry[:, None], axis=1)
    chance = np.where(adds, 1.0, (trades - above) / (tied + 1))
    return entry, chance, bid_by_rank[games, trades + adds - 1], ask_by_rank[games, trades + adds]


def _sums_up_to(candidates: Floats, places: Floats, *terms: Floats) -> list[Floats]:
    """For each candidate, the sum of each term over the places at or below it."""
    order = np.argsort(places, kind="stable")
    counts = np.searchsorted(places[order], candidates, side="right")
    return [np.append(0.0, np.cumsum(term[order]))[counts] for term in terms]


@kernel
def _lower_hull(x: Floats, y: Floats) -> Ints:
    """The corners of the lower convex hull. `x` never falls, and of equal `x` the first has the least `y`."""
    corners, count = np.zeros(len(x), np.int64), 1
    for new in range(1, len(x)):
        if x[new] <= x[corners[count - 1]]:
            continue
        while count > 1:
            first, last = corners[count - 2], corners[count - 1]
            if (y[last] - y[first]) * (x[new] - x[last]) < (y[new] - y[last]) * (x[last] - x[first]):
                break
            count -= 1
        corners[count] = new
        count += 1
    return corners[:count]


def buyer_menu(bids: Floats, asks: Floats, k: float, limits: tuple[float, float]) -> Menu:
    """The exact best response to these equally likely books of other bids and asks, each (games, orders).

    Between two entry prices a higher bid only raises the price, so the entry prices are all that need trying.
    """
    entry, chance, other_bid, ask = _openings(bids, asks)
    # A book that can tie counts twice: in part at its entry price, and for the rest just above it.
    ties = chance < 1.0
    entry, weight = np.append(entry, np.nextafter(entry[ties], np.inf)), np.append(chance, 1.0 - chance[ties])
    other_bid, ask = np.append(other_bid, other_bid[ties]), np.append(ask, ask[ties])
    candidates = np.unique(np.append(limits[0], entry[entry <= limits[1]]))
    wins, asks_paid = _sums_up_to(candidates, entry, weight, weight * ask)
    # Once the bid passes the lowest other bid that trades, that one sets the price.
    passed, bids_paid = _sums_up_to(candidates, np.maximum(other_bid, entry), weight, weight * other_bid)
    payments = k * (bids_paid + (wins - passed) * candidates) + (1.0 - k) * asks_paid
    corners = _lower_hull(wins, payments)
    return Menu(candidates[corners], np.diff(payments[corners]) / np.diff(wins[corners]))


class BestResponse(Oracle[SealedScenario, SealedView]):
    """Knows the rivals' strategies, from `samples` unrelated games, but not their values or bids in this one.

    A rival that cannot be sampled (a learner in training, or another such oracle) is taken to be truthful.
    """

    responds = True

    def __init__(self, samples: int = 2**19) -> None:
        self.samples = whole_number("samples", samples, 1, _MOST_ORDERS // 2)
        self._menu: Menu | None = None  # the sample is the same in every episode

    def _rival_orders(self) -> tuple[Floats, Floats]:
        """The other bids and asks, (games, orders) each."""
        scenario = self.scenario
        agents = scenario.buyers + scenario.sellers
        orders = self.sample_bids(min(self.samples, _MOST_ORDERS // agents))[:, :, 0]
        ranges = (scenario.cost_low, scenario.cost_high), (scenario.value_low, scenario.value_high)
        random = np.random.default_rng(0)
        for seat in np.flatnonzero(np.isnan(orders[:, 0])):
            orders[seat] = random.uniform(*ranges[int(seat < scenario.buyers)], orders.shape[1])
        orders = np.delete(np.clip(orders, *scenario.price_limits), self.seat, axis=0).T
        buyers = scenario.buyers - (self.role == "buyer")
        return orders[:, :buyers], orders[:, buyers:]

    def act(self, view: SealedView) -> Floats:
        if self._menu is None:
            bids, asks = self._rival_orders()
            k, (floor, ceiling) = self.scenario.k, self.scenario.price_limits
            if self.role == "buyer":
                self._menu = buyer_menu(bids, asks, k, (floor, ceiling))
            else:  # with all prices negated, a seller is a buyer
                self._menu = buyer_menu(-asks, -bids, 1.0 - k, (-ceiling, -floor))
        return view.side * self._menu.bids[np.searchsorted(self._menu.cuts, view.side * view.value)]


def is_exact(scenario: SealedScenario, seat: int, rivals: Sequence[AnyPolicy | None]) -> bool:
    """An ordinary rival's order depends on its own value alone, so its distribution is all there is to know."""
    return all(rival is not None and not isinstance(rival, Oracle) for at, rival in enumerate(rivals) if at != seat)
