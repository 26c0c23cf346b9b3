"""The decorator for numba kernels."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar, cast

from numba import njit
from numba.core import event

from .kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """`numba.njit(cache=True, nogil=True)`, keeping the function's type. Division by zero gives NaN, as in NumPy."""
    return compiled(function, fastmath=False)


def summing_kernel(function: Function) -> Function:
    """A kernel that may add in any order, so that its sums use the processor's vectors. NaN is still honoured."""
    return compiled(function, fastmath={"reassoc", "contract"})


def compiled(function: Function, *, fastmath: bool | set[str]) -> Function:
    """A kernel with numba's `fastmath` option."""
    dispatcher = njit(nogil=True, error_model="numpy", fastmath=fastmath)(function)
    with suppress(RuntimeError):  # neither its folder nor the user's cache folder can be written to
        dispatcher._cache = KernelCache(dispatcher)
    return cast(Function, dispatcher)


@contextmanager
def announce_compiling(say: Callable[[str], None]) -> Iterator[None]:
    """Say so, once, if a kernel has to be compiled in this process. Loading one from the cache is silent."""
    unsaid = ["Compiling kernels, which takes a minute or so. Later runs load them from a cache."]

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            if unsaid:
                say(unsaid.pop())

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
