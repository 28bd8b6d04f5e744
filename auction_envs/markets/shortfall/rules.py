"""Allocation, payments and real-time cuts, for any bids. Arrays are (lses,), in order of penalty.

The z-th kWh sold fails with probability F(z), so its worth in the hands of LSE i is bid_i - penalty_i F(z).
Each goes to the LSE for which that is highest, if it is positive. The winners are the corners of the
rising upper concave hull of the origin and the points (penalty, bid), and they take turns at its slopes.
"""

import numpy as np

from auction_envs.core.arrays import Floats, Ints
from auction_envs.core.compiled import kernel, lean
from auction_envs.markets.shortfall.wind import Curve, quantile, quantile_integral

BID_LIMIT = 0.99  # as a share of the penalty; at 1 the generator would sell without end
ORIGIN = -1  # stands for the point (0, 0) among the LSEs' indices
_NOBODY = -2


@lean
def feasible(bid: float, penalty: float) -> float:
    return min(max(bid, 0.0), BID_LIMIT * penalty)


@lean
def _at(coordinates: Floats, lse: int) -> float:
    return 0.0 if lse == ORIGIN else coordinates[lse]


@lean
def slope(bids: Floats, penalties: Floats, left: int, right: int) -> float:
    return (bids[right] - _at(bids, left)) / (penalties[right] - _at(penalties, left))


@lean
def _hull(bids: Floats, penalties: Floats, anchor: int, stop: int, absent: int, corners: Ints) -> int:
    """The rising hull from `anchor` over the LSEs before `stop`. It ends up in corners[: result + 1]."""
    corners[0], last = anchor, 0
    for lse in range(anchor + 1, stop):
        if lse == absent or bids[lse] <= _at(bids, corners[last]):
            continue
        while last and slope(bids, penalties, corners[last - 1], corners[last]) <= slope(
            bids, penalties, corners[last], lse
        ):
            last -= 1
        last += 1
        corners[last] = lse
    return last


@lean
def _segment_welfare(bids: Floats, penalties: Floats, curve: Curve, left: int, right: int) -> float:
    return (penalties[right] - _at(penalties, left)) * quantile_integral(curve, slope(bids, penalties, left, right))


@lean
def _hull_welfare(
    bids: Floats, penalties: Floats, curve: Curve, anchor: int, stop: int, absent: int, corners: Ints
) -> float:
    welfare = 0.0
    for place in range(_hull(bids, penalties, anchor, stop, absent, corners)):
        welfare += _segment_welfare(bids, penalties, curve, corners[place], corners[place + 1])
    return welfare


@lean
def best_welfare(values: Floats, penalties: Floats, curve: Curve, corners: Ints) -> float:
    """The optimum of eq. 1: the value of the contracts less the expected penalties. `corners` is scratch."""
    return _hull_welfare(values, penalties, curve, np.int64(ORIGIN), len(values), np.int64(_NOBODY), corners)


@lean
def _group_end(penalties: Floats, first: int) -> int:
    """The index after the last LSE that has the same penalty as `first`."""
    end = first + 1
    while end < len(penalties) and penalties[end] == penalties[first]:
        end += 1
    return end


@lean
def clear(
    bids: Floats, penalties: Floats, curve: Curve, myerson: bool, scratch: Ints, amounts: Floats, payments: Floats
) -> float:
    """Write the contracts for feasible bids (eqs. 5-6 and 14-15), and return the welfare at those bids.

    `scratch` is (2, lses + 1). The time is linear in the number of LSEs.
    """
    corners, count = scratch[0], len(bids)
    for lse in range(count):
        amounts[lse] = payments[lse] = 0.0
    last = _hull(bids, penalties, np.int64(ORIGIN), count, np.int64(_NOBODY), corners)
    welfare = welfare_after = sold_after = 0.0  # "after" is the segment to the right of the corner
    for place in range(last, 0, -1):
        left, winner = corners[place - 1], corners[place]
        sold = max(quantile(curve, slope(bids, penalties, left, winner)), sold_after)
        welfare_before = _segment_welfare(bids, penalties, curve, left, winner)
        end, twins = _group_end(penalties, winner), 0
        for lse in range(winner, end):
            twins += bids[lse] == bids[winner]
        amount = (sold - sold_after) / twins
        payment = bids[winner] * amount
        if myerson and twins == 1:
            # The winner keeps what it adds to welfare. Without it, the hull changes only between its neighbours.
            stop = count if place == last else corners[place + 1] + 1
            without = _hull_welfare(bids, penalties, curve, left, stop, winner, scratch[1])
            payment -= min(max(welfare_before + welfare_after - without, 0.0), payment)  # bounded against rounding
        for lse in range(winner, end):
            if bids[lse] == bids[winner]:
                amounts[lse], payments[lse] = amount, payment
        welfare += welfare_before
        welfare_after, sold_after = welfare_before, sold
    return welfare


@lean
def cut(amounts: Floats, penalties: Floats, output: float, shortfalls: Floats) -> None:
    """Write each LSE's shortfall (eq. 3): the highest penalties are served first, and equal ones pro rata."""
    end = len(amounts)
    while end:
        first, owed = end, 0.0
        while first and penalties[first - 1] == penalties[end - 1]:
            first -= 1
            owed += amounts[first]
        missing = 1.0 - output / owed if owed > output else 0.0
        for lse in range(first, end):
            shortfalls[lse] = missing * amounts[lse]
        end, output = first, max(output - owed, 0.0)


@kernel
def clear_games(bids: Floats, penalties: Floats, curve: Curve, myerson: bool) -> tuple[Floats, Floats, Floats]:
    """Amounts, payments and welfare for bids (games, lses), which are made feasible in place."""
    amounts, payments, welfare = np.empty_like(bids), np.empty_like(bids), np.empty(len(bids))
    scratch = np.empty((2, len(penalties) + 1), np.int64)
    for game in range(len(bids)):
        for lse in range(len(penalties)):
            bids[game, lse] = feasible(bids[game, lse], penalties[lse])
        welfare[game] = clear(bids[game], penalties, curve, myerson, scratch, amounts[game], payments[game])
    return amounts, payments, welfare


@lean
def cut_games(amounts: Floats, penalties: Floats, outputs: Floats, shortfalls: Floats) -> None:
    """`cut` for amounts and shortfalls (games, lses) and outputs (games,)."""
    for game in range(len(amounts)):
        cut(amounts[game], penalties, outputs[game], shortfalls[game])
