"""A generator sells uncertain wind and pays a penalty for any shortfall (Dakhil and Gupta 2018)."""

from typing import TYPE_CHECKING

from auction_envs.core.lazy import lazy_exports

if TYPE_CHECKING:
    from auction_envs.markets.shortfall.mechanism import contract, profit_bound, shortfalls
    from auction_envs.markets.shortfall.wind import Empirical, Weibull

__all__ = ["Empirical", "Weibull", "contract", "profit_bound", "shortfalls"]
__getattr__ = lazy_exports(
    __name__, Empirical="wind", Weibull="wind", contract="mechanism", profit_bound="mechanism", shortfalls="mechanism"
)
