"""The `kernel` decorator: numba, with a disk cache that notices edits to callees in other files."""

import contextlib
import functools
import hashlib
import logging
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent.parent
_IMPORT = re.compile(r"^from auction_envs\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)
_log = logging.getLogger("auction_envs.compile")


@functools.cache
def _read(path: Path) -> tuple[bytes, list[Path]]:
    """A source file's hash, and the files of this package that it imports."""
    source = path.read_bytes()
    modules = []
    for module, names in _IMPORT.findall(source.decode(errors="replace")):
        modules += [module, *(f"{module}.{name}" for name in re.findall(r"\w+", names))]
    # In a checkout without links, baselines/ lies beside the package rather than in it.
    files = [root / f"{name.replace('.', '/')}.py" for name in modules for root in (_PACKAGE, _PACKAGE.parent)]
    return hashlib.sha256(source).digest(), [file for file in files if file.is_file()]


@functools.cache
def _digest(path: Path) -> str:
    """A hash of this file and of everything it imports from the package, however indirectly."""
    seen, pending = {path}, [path]
    while pending:
        fresh = set(_read(pending.pop())[1]) - seen
        seen |= fresh
        pending += fresh
    return hashlib.sha256(b"".join(sorted({_read(file)[0] for file in seen}))).hexdigest()[:12]


class _Cache(FunctionCache):
    """numba checks the kernel's own file only. This cache is named after its imports too."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._digest = _digest(Path(function.__code__.co_filename))

    def _use_file_for(self, signature: Any) -> None:
        # One index per signature: two processes that write a shared one at once can swap their code.
        name = f"{self._impl.filename_base}.{self._digest}.{hashlib.sha256(str(signature).encode()).hexdigest()[:8]}"
        self._cache_file = IndexDataCacheFile(self._cache_path, name, self._digest)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        self._use_file_for(signature)
        with contextlib.suppress(OSError):  # a full disk costs the cache, not the run
            super().save_overload(signature, compiled)

    def load_overload(self, signature: Any, context: Any) -> Any:
        self._use_file_for(signature)
        compiled = super().load_overload(signature, context)
        if compiled is None:
            _log.info("Compiling the market's rules; later runs load them from a cache.")
            for file in Path(self._cache_path).glob(f"{self._impl.filename_base}.*.nb?"):
                if self._digest not in file.name:
                    with contextlib.suppress(OSError):
                        file.unlink()
        return compiled


def _compile(function: Function, allocates: bool) -> Function:
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, _nrt=allocates)(function)
    with contextlib.suppress(RuntimeError, OSError):  # nowhere to write: compile on every run
        compiled._cache = _Cache(function)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile `function`. It releases the GIL, and dividing by zero gives inf or NaN as in numpy."""
    return _compile(function, allocates=True)


def lean(function: Function) -> Function:
    """A `kernel` that neither creates nor returns arrays.

    It skips numba's reference counting, which otherwise costs more than a small helper's own work.
    """
    return _compile(function, allocates=False)


def inlined(function: Function) -> Function:
    """A `lean` helper that is compiled into its callers, which spares passing its arrays.

    It has no compiled entry of its own: called from Python, it runs as Python.
    """
    return cast(Function, register_jitable(error_model="numpy", forceinline=True, _nrt=False)(function))
