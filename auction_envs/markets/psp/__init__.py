"""The quantized progressive second price (PSP) double auction of Jia and Caines (2010)."""

from typing import TYPE_CHECKING

from auction_envs.core.lazy import lazy_exports

if TYPE_CHECKING:
    from auction_envs.markets.psp.books import settle

__all__ = ["settle"]
__getattr__ = lazy_exports(__name__, settle="books")
