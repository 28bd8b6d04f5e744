"""Bidders for the periodic market."""

from typing import TYPE_CHECKING

from auction_envs.core.lazy import lazy_exports

if TYPE_CHECKING:
    from auction_envs.baselines.periodic.complete_information import best_response

__all__ = ["best_response"]
__getattr__ = lazy_exports(__name__, best_response="complete_information")
