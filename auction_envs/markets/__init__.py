"""One folder per market. Each holds a light `spec.py`, which is registered here."""

import importlib
import pkgutil

from auction_envs.core.registry import register_market

for _folder in pkgutil.iter_modules(__path__):
    register_market(importlib.import_module(f"{__name__}.{_folder.name}.spec").SPEC)
