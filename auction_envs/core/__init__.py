"""The contracts that every market and policy keeps, and what a new market is written with."""

from typing import TYPE_CHECKING

from auction_envs.core.lazy import lazy_exports

if TYPE_CHECKING:
    from auction_envs.core.market import Ledger, Role
    from auction_envs.core.scenario import setting
    from auction_envs.core.streams import Stream

__all__ = ["Ledger", "Role", "Stream", "setting"]
__getattr__ = lazy_exports(__name__, Ledger="market", Role="market", Stream="streams", setting="scenario")
