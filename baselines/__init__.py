"""Scripted policies, equilibrium solvers and exact best responses, one folder per market."""

from auction_envs.core.lazy import lazy_exports

__getattr__ = lazy_exports(__name__)
