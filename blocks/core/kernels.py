"""The decorator for numba kernels."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import TypeVar, cast

from numba import njit
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

from .kernel_cache import KernelCache, LazyCache

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """`numba.njit(cache=True, nogil=True)`, keeping the function's type. Division by zero gives NaN, as in NumPy."""
    return compiled(function, fastmath=False)


def summing_kernel(function: Function) -> Function:
    """A kernel that may reorder its additions, so that its sums use SIMD instructions. NaN still propagates."""
    return compiled(function, fastmath={"reassoc", "contract"})


def compiled(function: Function, *, fastmath: bool | set[str]) -> Function:
    """A kernel with numba's `fastmath` option."""
    dispatcher = njit(nogil=True, error_model="numpy", fastmath=fastmath, no_cfunc_wrapper=True)(function)
    dispatcher._cache = LazyCache(dispatcher)
    return cast(Function, dispatcher)


@cache
def cache_folder() -> Path | None:
    """A folder that is emptied along with the cache of the built-in kernels. None if they cannot be cached."""
    with suppress(RuntimeError):
        return Path(KernelCache(njit(kernel)).cache_path)
    return None


def is_compiling() -> bool:
    """Whether another thread of this process is compiling a kernel."""
    if is_free := global_compiler_lock._lock.acquire(blocking=False):
        global_compiler_lock._lock.release()
    return not is_free


@contextmanager
def when_compiling(call: Callable[[], None]) -> Iterator[None]:
    """Call the function once, when this process first has to compile a kernel.

    Loading from the cache does not count.
    """
    uncalled = [call]

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            if uncalled:
                uncalled.pop()()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
