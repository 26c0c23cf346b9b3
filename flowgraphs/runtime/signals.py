"""Turns Ctrl-C and SIGTERM into an orderly stop."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# SIGBREAK is Ctrl-Break on Windows, where no SIGTERM can be caught.
_STOPPING = ("SIGINT", "SIGTERM", "SIGBREAK")


class Signals:
    """Catches Ctrl-C and SIGTERM. `received` is the number of the signal that came, if any."""

    def __init__(self) -> None:
        self.received: int | None = None
        self._stop: Callable[[], None] | None = None

    def watch(self, stop: Callable[[], None]) -> None:
        """Call `stop` when a signal comes, or at once if one has come already."""
        self._stop = stop
        if self.received:
            stop()

    def handle(self, number: int, _frame: object) -> None:
        self.received = number
        if self._stop:
            self._stop()


@contextmanager
def stop_on_signals(*, forward: bool) -> Iterator[Signals]:
    """Catch the signals within this context. With `forward`, a caught signal goes to its usual handler afterwards."""
    signals = Signals()
    names = _STOPPING if threading.current_thread() is threading.main_thread() else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    usual = {number: signal.signal(number, signals.handle) for number in numbers}
    try:
        yield signals
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)
    if forward and signals.received:
        signal.raise_signal(signals.received)
