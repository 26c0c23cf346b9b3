"""A cache of compiled kernels that notices every change to what a kernel uses.

numba checks only the file that a kernel is written in, although it compiles in the kernels that it calls and the
constants that it reads, wherever they come from.
"""

import contextlib
import hashlib
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core.caching import FunctionCache, NullCache
from numba.core.runtime import rtsys

_LIBRARIES = ("builtins", "cmath", "math", "numba", "numpy", "scipy")
_LOCK_WAIT_S = 10


class KernelCache(FunctionCache):  # type: ignore[misc]
    """Stores each compiled kernel under a digest of its code and of the kernels and constants that it uses."""

    def __init__(self, dispatcher: Any) -> None:
        super().__init__(dispatcher.py_func)
        self._dispatcher = dispatcher

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        """Load a kernel without setting up numba's compiler, which takes a second and is not needed for this."""
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, target_context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Save under a lock, since two processes that compile at once could choose the same file name."""
        import filelock

        with contextlib.ExitStack() as held:
            with contextlib.suppress(OSError, NotImplementedError):
                held.enter_context(filelock.FileLock(Path(self.cache_path, "kernels.lock"), _LOCK_WAIT_S))
            super().save_overload(signature, compiled)

    def _index_key(self, signature: Any, codegen: Any) -> tuple[Any, str]:
        digest = hashlib.sha256(b"\0".join(_contents(self._dispatcher, (), set())))
        return super()._index_key(signature, codegen), digest.hexdigest()


class LazyCache:
    """Stands in for a kernel's cache until that is first used, since finding its folder takes a few milliseconds."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher

    def __getattr__(self, name: str) -> Any:
        try:
            self._dispatcher._cache = KernelCache(self._dispatcher)
        except RuntimeError:  # neither its folder nor the user's cache folder can be written to
            self._dispatcher._cache = NullCache()
        return getattr(self._dispatcher._cache, name)


def _contents(value: Any, names: tuple[str, ...], seen: set[object]) -> Iterator[bytes]:
    """Encode a value as bytes that are the same in every process.

    `names` are the attributes that the kernel may read.
    """
    if hasattr(value, "py_func") and hasattr(value, "targetoptions"):
        yield from _contents((sorted(value.targetoptions.items()), value.py_func), (), seen)
    elif isinstance(value, FunctionType):
        if _is_new_and_own(value, value.__module__, seen):
            used = tuple(sorted(set(_names_in(value.__code__))))
            found = [value.__globals__[name] for name in used if name in value.__globals__]
            yield from _contents((value.__code__, value.__defaults__, found), used, seen)
    elif isinstance(value, ModuleType):
        if _is_new_and_own((value, names), value.__name__, seen):
            yield from _contents([vars(value)[name] for name in names if name in vars(value)], names, seen)
    elif isinstance(value, CodeType):
        yield value.co_code
        yield from _contents((value.co_consts, value.co_names), (), seen)
    elif isinstance(value, np.ndarray):
        yield from (f"{value.dtype}{value.shape}".encode(), value.tobytes())
    elif isinstance(value, tuple | list | set | frozenset):
        for item in value if isinstance(value, tuple | list) else sorted(value, key=repr):
            yield from _contents(item, names, seen)
    elif isinstance(value, type):  # a named tuple or an enumeration
        yield repr((value.__name__, getattr(value, "_fields", 0), getattr(value, "__members__", 0))).encode()
    elif isinstance(value, int | float | complex | str | bytes | np.generic):
        yield repr(value).encode()


def _is_new_and_own(key: object, module: str | None, seen: set[object]) -> bool:
    is_new = key not in seen
    seen.add(key)
    return is_new and (module or "").partition(".")[0] not in _LIBRARIES


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)
