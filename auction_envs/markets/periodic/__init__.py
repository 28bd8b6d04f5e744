"""Power TAC's wholesale market: 24 simultaneous periodic double auctions (Ghosh et al. 2020)."""

from typing import TYPE_CHECKING

from auction_envs.core.lazy import lazy_exports

if TYPE_CHECKING:
    from auction_envs.markets.periodic.books import clear

__all__ = ["clear"]
__getattr__ = lazy_exports(__name__, clear="books")
