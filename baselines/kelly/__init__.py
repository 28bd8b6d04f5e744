"""Bidders and equilibria for the Kelly market."""

from typing import TYPE_CHECKING

from auction_envs.core.lazy import lazy_exports

if TYPE_CHECKING:
    from auction_envs.baselines.kelly.equilibria import equilibrium, optimal_surcharge

__all__ = ["equilibrium", "optimal_surcharge"]
__getattr__ = lazy_exports(__name__, equilibrium="equilibria", optimal_surcharge="equilibria")
