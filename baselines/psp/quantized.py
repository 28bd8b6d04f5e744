"""The quantized strategy of Jia and Caines (2010), eqs. 13 and 17-23, in O(log K) per bid."""

from typing import NamedTuple

import numpy as np

from auction_envs.core.arrays import Floats
from auction_envs.core.compiled import lean
from auction_envs.core.policy import Policy
from auction_envs.markets.psp.curves import keenest_level, truthful_quantity
from auction_envs.markets.psp.grid import first_reaching
from auction_envs.markets.psp.scenario import PSPScenario
from auction_envs.markets.psp.state import BUY, TOLERANCE, PSPView


class _Contest(NamedTuple):
    """One agent against its own side of the book. Ranks count grid prices from the least keen one up."""

    prices: Floats  # by rank
    cumulative: Floats  # the side's MWh at this rank or above
    potential: float  # the MWh that the side competes for
    side: int
    intercept: float
    slope: float
    last_price: float
    last_quantity: float


@lean
def _wanted(contest: _Contest, rank: int) -> float:
    return truthful_quantity(contest.side, contest.intercept, contest.slope, contest.prices[rank])


@lean
def _left(contest: _Contest, rank: int) -> float:
    """What the rivals with keener prices leave over (eq. 9). It rises with the rank."""
    ahead = contest.cumulative[rank + 1] if rank + 1 < len(contest.prices) else 0.0
    own = contest.last_quantity if contest.side * (contest.last_price - contest.prices[rank]) > 0.0 else 0.0
    return max(contest.potential - ahead + own, 0.0)


@lean
def _first_leaving(contest: _Contest, low: int, quantity: float, or_wanted: bool) -> int:
    """The first rank from `low` that leaves `quantity`, or else one past the top.

    With `or_wanted`, a rank also counts if it leaves what the agent wants there.
    """
    high = len(contest.prices)
    while low < high:
        middle = (low + high) // 2
        left = _left(contest, middle)
        if left >= quantity or (or_wanted and left >= _wanted(contest, middle)):
            high = middle
        else:
            low = middle + 1
    return low


@lean
def _next_rank(contest: _Contest, floor: int) -> int:
    top = len(contest.prices) - 1
    # The best reply (eq. 17) takes the most that the agent both wants and can get at one price.
    turn = _first_leaving(contest, floor, np.inf, True)
    best = max(_wanted(contest, turn) if turn <= top else 0.0, _left(contest, turn - 1) if turn > floor else 0.0)
    if best > TOLERANCE:
        needed = _first_leaving(contest, floor, best - TOLERANCE, False)
        rank = turn - 1  # defensive: the keenest price at which it still wants that much
        while rank < top and _wanted(contest, rank + 1) >= best - TOLERANCE:
            rank += 1
    else:  # priced out: wait at the first price that leaves anything
        needed = rank = _first_leaving(contest, floor, TOLERANCE, False)
    if contest.cumulative[0] > contest.potential + TOLERANCE:
        rank = max(rank, needed + 1)  # aggressive: the side bids for more than there is
    return min(max(rank, floor), top)


@lean
def _fill_bids(view: PSPView, bids: Floats) -> None:
    grid = view.grid
    for row in range(len(bids)):
        side, intercept, slope = view.side[row], view.intercept[row], view.slope[row]
        if view.crossed[row]:
            cumulative = view.demand[row] if side == BUY else view.supply[row]
            contest = _Contest(
                grid[::side], cumulative[::side], view.potential[row],
                side, intercept, slope, view.last_price[row], view.last_quantity[row],
            )  # fmt: skip
            limit = first_reaching(grid, view.floor[row] if side == BUY else view.cap[row])
            price = contest.prices[_next_rank(contest, limit if side == BUY else len(grid) - 1 - limit)]
        else:
            price = grid[keenest_level(grid, side, intercept, slope)]
        bids[row, 0], bids[row, 1] = price, truthful_quantity(side, intercept, slope, price)


class Quantized(Policy[PSPScenario, PSPView]):
    """A truthful bid near the best reply to the last book, taking its potential quantity as fixed."""

    def act(self, view: PSPView) -> Floats:
        bids = np.empty((len(view.side), 2))
        _fill_bids(view, bids)
        return bids
