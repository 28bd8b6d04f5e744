"""A nodal-price auction on the IEEE 30-bus system and other grids (Kian, Cruz and Thomas 2005)."""

from typing import TYPE_CHECKING

from auction_envs.core.lazy import lazy_exports

if TYPE_CHECKING:
    from auction_envs.markets.network.period import clear

__all__ = ["clear"]
__getattr__ = lazy_exports(__name__, clear="period")
