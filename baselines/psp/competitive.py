"""The competitive outcome on the price grid, and an oracle that bids it at once."""

import numpy as np
from numpy.typing import ArrayLike

from auction_envs.baselines.psp.simple import truthful_bids
from auction_envs.core.arrays import Floats
from auction_envs.core.errors import InputError
from auction_envs.core.policy import Oracle
from auction_envs.markets.psp.books import checked_grid, checked_numbers
from auction_envs.markets.psp.curves import Curves, Orbit, orbit_of
from auction_envs.markets.psp.market import PSPMarket
from auction_envs.markets.psp.scenario import PSPScenario
from auction_envs.markets.psp.state import BUY, SELL, PSPView


def _checked_side(name: str, given_intercepts: ArrayLike, given_slopes: ArrayLike) -> Floats:
    intercepts, slopes = checked_numbers(f"{name}s", given_intercepts), checked_numbers(f"{name}_slopes", given_slopes)
    if not 0 < len(intercepts) == len(slopes):
        raise InputError(
            f"{name}s has {len(intercepts)} entries and {name}_slopes {len(slopes)}. "
            "Give one of each per agent, for one agent or more."
        )
    if (intercepts < 0).any() or (slopes < 1e-12).any():
        raise InputError(f"{name}s must be 0 or more, and {name}_slopes 1e-12 or more. Give slopes without a sign.")
    return np.array([intercepts, slopes])


def limit_orbit(
    grid: ArrayLike, values: ArrayLike, value_slopes: ArrayLike, costs: ArrayLike, cost_slopes: ArrayLike
) -> Orbit:
    """Where the `quantized` strategy takes these buyers and sellers (Jia and Caines 2010, theorem 4.3).

    The book ends up alternating: buyers at `bid_price` with sellers at `ask_price`, then all at `deal_price`.
    That needs the equilibrium inside the grid, trade at both prices, and no two grid prices with demand at
    one equal to supply at the other.
    """
    buyers, sellers = _checked_side("value", values, value_slopes), _checked_side("cost", costs, cost_slopes)
    sides = np.repeat([BUY, SELL], [buyers.shape[1], sellers.shape[1]])
    return orbit_of(checked_grid(grid), Curves(sides, *np.hstack([buyers, sellers])))


class Competitive(Oracle[PSPScenario, PSPView]):
    """Bids truthfully at the grid price that trades most, which only the agents' private curves reveal."""

    market: PSPMarket

    def act(self, view: PSPView) -> Floats:
        return truthful_bids(view, self.market.orbit("deal_price"))
