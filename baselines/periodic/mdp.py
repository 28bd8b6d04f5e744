"""The bidding MDP of Urieli and Stone (2014), as Ghosh et al. (2020) state it in equations 23 and 24.

Selling is buying at negated prices, so the kernels work on `side * price`, where lower is always better.
"""

import math
from typing import NamedTuple

import numpy as np

from auction_envs.core.arrays import Floats, Ints
from auction_envs.core.compiled import lean
from auction_envs.markets.periodic.clearing import BID
from auction_envs.markets.periodic.state import LEADS, PeriodicView

WINDOW, LONGEST_WINDOW = 24, 2000  # auctions remembered per lead
TICK = 0.001  # per MWh; how far a limit lies beyond the past price that it has to beat
_FIRST_BALANCING_PRICES = (80.0, 20.0)  # assumed for a shortage and a surplus until one has been seen


class Plan(NamedTuple):
    limits: Floats  # (rows, leads) the best limit at each lead; V(lead - 1) where no past price beats waiting
    values: Floats  # (rows, leads + 1) V: the expected price of one MWh; column 0 is the balancing price


class _Auctions(NamedTuple):
    """Each lead's latest auctions, (rows, leads, window), in order of price."""

    prices: Floats
    volumes: Floats
    places: Ints  # each auction's number, modulo the window
    counts: Ints  # (rows, leads) auctions recorded so far


@lean
def _record(past: _Auctions, new_prices: Floats, new_volumes: Floats) -> None:
    rows, leads, window = past.prices.shape
    for row in range(rows):
        for column in range(leads):
            price, volume = new_prices[row, column], new_volumes[row, column]
            if math.isnan(price) or volume <= 0.0:
                continue
            prices, volumes, places = past.prices[row, column], past.volumes[row, column], past.places[row, column]
            count = past.counts[row, column]
            past.counts[row, column] += 1
            place = count % window
            # The gap is at the end or, in a full window, where the oldest auction is. It moves to the new price.
            gap = count if count < window else 0
            while count >= window and places[gap] != place:
                gap += 1
            while gap > 0 and prices[gap - 1] > price:
                prices[gap], volumes[gap], places[gap] = prices[gap - 1], volumes[gap - 1], places[gap - 1]
                gap -= 1
            while gap < min(count, window - 1) and prices[gap + 1] < price:
                prices[gap], volumes[gap], places[gap] = prices[gap + 1], volumes[gap + 1], places[gap + 1]
                gap += 1
            prices[gap], volumes[gap], places[gap] = price, volume, place


@lean
def _solve(past: _Auctions, side: float, balancing: Floats, bounds: Floats, fewest: int, plan: Plan) -> None:
    rows, leads, window = past.prices.shape
    for row in range(rows):
        value = side * balancing[row]
        plan.values[row, 0] = side * value
        for column in range(leads):
            count = min(past.counts[row, column], window) if past.counts[row, column] >= fewest else 0
            prices, volumes = past.prices[row, column], past.volumes[row, column]
            bound = side * bounds[row, column]
            cheapest, dearest = (prices[0], prices[count - 1]) if side == BID else (-prices[count - 1], -prices[0])
            if cheapest >= value or dearest < bound:  # no past price is of use
                count = 0
            # F p + (1 - F) V = V - F (V - p), so the best p has the largest saving: volume up to p, times V - p.
            limit, total, best_saving = value, 0.0, 0.0
            for rank in range(count):
                index = np.uint64(rank if side == BID else count - 1 - rank)  # unsigned: no check for wrap-around
                price = side * prices[index]
                total += 0.0 if price < bound else volumes[index]  # a NaN bound ignores nothing
                saving = total * (value - price)
                if saving > best_saving:
                    limit, best_saving = price, saving
            if best_saving > 0.0:
                limit, value = limit + TICK, value - best_saving / total
            plan.limits[row, column], plan.values[row, column + 1] = side * limit, side * value


class PriceHistory:
    """The last `window` prices seen at each lead, with their volumes, and the MDP over them."""

    def __init__(self, rows: int, window: int, leads: int = LEADS) -> None:
        shape = (rows, leads, window)
        self.counts = np.zeros((rows, leads), np.int64)  # auctions recorded, forgotten ones included
        self._past = _Auctions(np.zeros(shape), np.zeros(shape), np.zeros(shape, np.int16), self.counts)

    def record(self, prices: Floats, volumes: Floats) -> None:
        """Add one auction per lead, (rows, leads), except where the price is NaN or the volume 0.

        A price that no limit would have reached is inf for bids and -inf for asks.
        """
        _record(self._past, prices, volumes)

    def solve(self, side: float, balancing: Floats, bounds: Floats | None = None, fewest: int = 1) -> Plan:
        """The plan for buying (`side` BID) or selling (ASK), given each row's balancing price (rows,).

        Prices better than `bounds` (rows, leads) are ignored, and so are leads with under `fewest` auctions.
        """
        rows, leads = self.counts.shape
        plan = Plan(np.empty((rows, leads)), np.empty((rows, leads + 1)))
        _solve(self._past, side, balancing, np.full((rows, leads), np.nan) if bounds is None else bounds, fewest, plan)
        return plan


@lean
def _best_of_next_column(books: Floats, side: int, best: Floats) -> None:
    for row in range(len(books)):
        for column in range(LEADS):
            best[row, column] = books[row, column + 1, side, 0, 0] if column < LEADS - 1 else math.nan


def best_unmatched(view: PeriodicView, side: float) -> Floats:
    """What each open slot's last auction left for this side: its lowest ask, or highest bid. NaN if none."""
    best = np.empty(view.last_price.shape)
    _best_of_next_column(view.last_book, int(side == BID), best)
    return best


@lean
def _average_in(seen: Floats, single_price: bool, usual_ask: Floats, counts: Floats, means: Floats) -> None:
    for row in range(len(seen)):
        for side in range(2):
            # The one price of a long system says nothing of what a broker pays when it makes the system short.
            telling = not single_price or (seen[row, 0] > usual_ask[row]) == (side == 0)
            if telling and not math.isnan(seen[row, side]):
                counts[side, row] += 1.0
                means[side, row] += (seen[row, side] - means[side, row]) / counts[side, row]


class BalancingMeans:
    """The mean balancing price so far, for a shortage and for a surplus."""

    def __init__(self, rows: int, single_price: bool) -> None:
        self.prices = np.repeat(np.array(_FIRST_BALANCING_PRICES)[:, None], rows, axis=1)  # (2, rows)
        self._counts = np.zeros((2, rows))
        self._single_price = single_price
        self._usual_ask = np.zeros(rows)  # of the slot delivered next

    def record(self, view: PeriodicView) -> None:
        _average_in(view.balancing_prices, self._single_price, self._usual_ask, self._counts, self.prices)
        self._usual_ask[:] = view.slot_ask[:, 0]
