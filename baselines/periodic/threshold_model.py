"""What `threshold` learns of the market, from every auction, whether or not anything traded in it.

Prices are held as grades, asinh(price / 20): like a logarithm at usual prices, but defined at and below zero.
The grade of an auction's marginal ask is the slot's level + the lead's drift + a surprise.
"""

import math
from typing import NamedTuple

import numpy as np

from auction_envs.core.arrays import Floats, Ints
from auction_envs.core.compiled import lean
from auction_envs.markets.periodic.state import DEPTH, LEADS, PeriodicView

WINDOW = 32  # auctions kept per lead
BIDS = 2  # an auction's first offers are bids: what the others bought, and the best one left. The asks left follow.
_GRADE_SCALE = 20.0  # per MWh
_DEEP = 0.25  # of the typical demand; smaller asks are not the margin
_LONGEST_MEMORY = 200  # auctions
_GAIN_SPEEDS = np.array([0.005, 0.03])  # the second gain learns from one auction an hour, and the first from 22
# What is assumed until there is data, and how many auctions that counts for.
_FIRST_LEVEL, _FIRST_STEP, _FIRST_SPREAD, _FIRST_GAIN = math.asinh(35.0 / _GRADE_SCALE), 0.01, 0.15, 0.5
_FIRST_SHORTAGE, _FIRST_SURPLUS, _FIRST_WEIGHT = 0.8, -0.9, 2.0


@lean
def grade(price: float) -> float:
    return math.asinh(price / _GRADE_SCALE)


@lean
def price_of(value: float) -> float:
    return _GRADE_SCALE * math.sinh(value)


class Beliefs(NamedTuple):
    # Of the open slots, (rows, 24):
    levels: Floats
    last_asks: Floats  # the latest marginal ask; NaN if none
    last_surprises: Floats  # in spreads
    # Of the leads, (rows, 24):
    steps: Floats  # the mean rise of the marginal ask from the auction before
    drifts: Floats  # the sum of the steps since lead 24
    spreads: Floats  # the usual size of a surprise
    counts: Ints  # auctions recorded
    offers: Floats  # (rows, 24, WINDOW, offers, 2) grade over level and drift; size in typical demands
    gains: Floats  # (rows, 2) the part of a surprise that stays in the level: below lead 24, and at it
    balancing: Floats  # (rows, 2, 2) shortage, surplus: the mean grade over level and drift; its weight


def first_beliefs(rows: int) -> Beliefs:
    offers = np.zeros((rows, LEADS, WINDOW, BIDS + DEPTH, 2))
    offers[:, :, :, BIDS, 1] = 1.0
    return Beliefs(
        levels=np.full((rows, LEADS), _FIRST_LEVEL),
        last_asks=np.full((rows, LEADS), np.nan),
        last_surprises=np.zeros((rows, LEADS)),
        steps=np.full((rows, LEADS), _FIRST_STEP),
        drifts=np.zeros((rows, LEADS)),
        spreads=np.full((rows, LEADS), _FIRST_SPREAD),
        counts=np.zeros((rows, LEADS), np.int64),
        offers=offers,
        gains=np.full((rows, 2), _FIRST_GAIN),
        balancing=np.tile([[_FIRST_SHORTAGE, _FIRST_WEIGHT], [_FIRST_SURPLUS, _FIRST_WEIGHT]], (rows, 1, 1)),
    )


@lean
def _marginal_ask(asks: Floats, typical_demand: float) -> float:
    """The first unmatched ask with some depth up to it, or else the last. NaN if there is none."""
    level, offered = 0, asks[0, 1]
    while offered < _DEEP * typical_demand and level + 1 < DEPTH and asks[level + 1, 1] > 0.0:
        level += 1
        offered += asks[level, 1]
    return asks[level, 0]


@lean
def _note(offer: Floats, price: float, size: float, expected: float) -> None:
    offer[0], offer[1] = (0.0, 0.0) if math.isnan(price) else (grade(price) - expected, size)


@lean
def _record_offers(beliefs: Beliefs, view: PeriodicView, here: tuple[int, int], typical_demand: float) -> None:
    offers, book = beliefs.offers[here][beliefs.counts[here] % WINDOW], view.last_book[here]
    expected = beliefs.levels[here] + beliefs.drifts[here]
    bought_by_others = view.last_volume[here] - max(view.last_filled[here], 0.0)
    _note(offers[0], view.last_price[here], bought_by_others / typical_demand, expected)
    _note(offers[1], book[0, 0, 0], book[0, 0, 1] / typical_demand, expected)
    for level in range(DEPTH):
        _note(offers[BIDS + level], book[1, level, 0], book[1, level, 1] / typical_demand, expected)
    beliefs.counts[here] += 1


@lean
def _record_auction(beliefs: Beliefs, view: PeriodicView, row: int, column: int, typical_demand: float) -> None:
    here = (row, column)
    ask = grade(_marginal_ask(view.last_book[row, column, 1], typical_demand))
    surprise = 0.0 if math.isnan(ask) else ask - beliefs.levels[here] - beliefs.drifts[here]
    beliefs.levels[here] += beliefs.gains[row, int(column == LEADS - 1)] * surprise
    in_spreads = min(max(surprise / beliefs.spreads[here], -2.0), 2.0)
    # The slots that are open as a game starts have missed their first auctions, and are not typical.
    if view.time + column >= LEADS:
        _record_offers(beliefs, view, here, typical_demand)
        weight = 1.0 / min(beliefs.counts[here] + _FIRST_WEIGHT, _LONGEST_MEMORY)
        # A normal sd is 1.25 mean absolute deviations.
        beliefs.spreads[here] += weight * (max(1.25 * abs(surprise), 0.01) - beliefs.spreads[here])
        if not math.isnan(ask - beliefs.last_asks[here]):
            beliefs.steps[here] += weight * (ask - beliefs.last_asks[here] - beliefs.steps[here])
            # If one surprise foretells the next, more of it should have stayed.
            which = int(column == LEADS - 2)
            gain = beliefs.gains[row, which] + _GAIN_SPEEDS[which] * in_spreads * beliefs.last_surprises[here]
            beliefs.gains[row, which] = min(max(gain, 0.1), 1.0)
    beliefs.last_asks[here], beliefs.last_surprises[here] = ask, in_spreads


@lean
def _record_balancing(beliefs: Beliefs, prices: Floats, row: int, single_price: bool) -> None:
    for side in range(2):
        mean = beliefs.balancing[row, side]
        premium = grade(prices[side]) - beliefs.levels[row, 0] - beliefs.drifts[row, 0]
        # One price for both sides tells of a shortage only when it is high, and of a surplus only when low.
        if not single_price or (premium > 0.0) == (side == 0):
            mean[1] = min(mean[1] + 1.0, _LONGEST_MEMORY)
            mean[0] += (premium - mean[0]) / mean[1]


@lean
def learn(beliefs: Beliefs, view: PeriodicView, typical_demand: float, single_price: bool) -> None:
    """Take in the last hour's auctions, and move each slot one lead closer."""
    for row in range(len(beliefs.levels)):
        for column in range(min(view.open_slots + 1, LEADS)):
            _record_auction(beliefs, view, row, column, typical_demand)
        _record_balancing(beliefs, view.balancing_prices[row], row, single_price)
        for by_slot in (beliefs.levels, beliefs.last_asks, beliefs.last_surprises):
            for column in range(LEADS - 1):
                by_slot[row, column] = by_slot[row, column + 1]
        beliefs.last_asks[row, LEADS - 1] = math.nan  # the new slot keeps only its neighbour's level
        for column in range(LEADS - 2, -1, -1):
            beliefs.drifts[row, column] = beliefs.drifts[row, column + 1] + beliefs.steps[row, column]
