"""Bidders for the PSP auction, and the limit of the paper's strategy."""

from typing import TYPE_CHECKING

from auction_envs.core.lazy import lazy_exports

if TYPE_CHECKING:
    from auction_envs.baselines.psp.competitive import limit_orbit

__all__ = ["limit_orbit"]
__getattr__ = lazy_exports(__name__, limit_orbit="competitive")
