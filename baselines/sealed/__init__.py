"""Bidders and solvers for the sealed market."""

from typing import TYPE_CHECKING

from auction_envs.core.lazy import lazy_exports

if TYPE_CHECKING:
    from auction_envs.baselines.sealed.equilibria import scale_equilibrium

__all__ = ["scale_equilibrium"]
__getattr__ = lazy_exports(__name__, scale_equilibrium="equilibria")
