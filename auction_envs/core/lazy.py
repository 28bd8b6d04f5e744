"""Imports that wait until they are used, so that `import auction_envs` stays light."""

import importlib
import importlib.util
from collections.abc import Callable
from typing import Any


def load(target: Any) -> Any:
    """The object named by a "module:object" string. Anything else is returned as it is."""
    if not isinstance(target, str):
        return target
    module, _, name = target.partition(":")
    return getattr(importlib.import_module(module), name)


def lazy_exports(package: str, /, **homes: str) -> Callable[[str], Any]:
    """A module `__getattr__` that finds each name in its home submodule, and submodules by name."""

    def find(name: str) -> Any:
        if name in homes:
            return load(f"{package}.{homes[name]}:{name}")
        if name.isidentifier() and not name.startswith("_") and importlib.util.find_spec(f"{package}.{name}"):
            return importlib.import_module(f"{package}.{name}")
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find
