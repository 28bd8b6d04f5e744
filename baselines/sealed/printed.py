"""The scale factors that Ghosh et al. (2020) print. They are not equilibria of the auction."""

import numpy as np
from scipy import optimize

from auction_envs.baselines.sealed.payoffs import Factors
from auction_envs.core.arrays import Floats
from auction_envs.core.errors import InputError
from auction_envs.markets.sealed.scenario import SealedScenario


def _one_buyer(lb: float, hb: float, ls: float, hs: float) -> Factors:
    """Eqs. 8 and 9. l and h are the ends of the buyer's and the seller's ranges."""
    x, y = (hb**2 - lb**2) / (hb**3 - lb**3), (hs**2 - ls**2) / (hs**3 - ls**3)
    common = 4 / 3 / (4 - ls * hb * x * y)
    return Factors(common * (2 + ls * x), common * (2 + hb * y))


def _two_buyers(lb: float, hb: float, ls: float, hs: float) -> Factors:
    """Eqs. 14 and 20, each in its first form; the paper's second form of eq. 14 does not follow from it."""
    b1, b2, b3, b4 = ((hb**power - lb**power) / power for power in range(1, 5))
    s2, s3, s4 = ((hs**power - ls**power) / power for power in range(2, 5))

    def conditions(logarithms: Floats) -> tuple[float, float]:
        ab, as_ = np.exp(logarithms)
        buyer = (
            b1 * (ab * lb**3 / (2 * as_) - ls * lb**2 / 4)
            + b2 * (-(lb**2) / (2 * as_) + as_ * ls**2 / (2 * ab**2) - lb * ls / 2)
            + b3 * (ls / 4 - lb / as_ + 3 * ab * lb / (2 * as_))
            + b4 * (1 - 4 * ab / 3) / as_
        )
        seller = (
            s4 * (as_ - as_**2) / ab**2 + s3 * (3 * as_ * lb - 2 * lb - as_ * hb) / (2 * ab) + s2 * hb * (hb - lb) / 2
        )
        return buyer / b4, seller / s4

    with np.errstate(all="ignore"):
        root = optimize.root(conditions, np.zeros(2), tol=1e-12)
    if not np.abs(root.fun).max() < 1e-9:
        raise InputError("The paper's eqs. 14 and 20 gave no positive root for these ranges. Use the true equilibrium.")
    return Factors(*np.exp(root.x).tolist())


def printed_factors(scenario: SealedScenario) -> Factors:
    if (scenario.buyers, scenario.sellers) not in ((1, 1), (2, 1)) or scenario.k != 0.5:
        raise InputError("The paper's formulas cover one or two buyers, one seller and k = 0.5. Leave out `printed`.")
    solve = _one_buyer if scenario.buyers == 1 else _two_buyers
    factors = solve(scenario.value_low, scenario.value_high, scenario.cost_low, scenario.cost_high)
    if min(factors) <= 0.0:
        raise InputError("The paper's eqs. 8 and 9 give negative factors for these ranges. Use the true equilibrium.")
    return factors
