"""Collects what blocks log during a run, such as a device going away, so that a window can show it."""

import logging
from collections import deque

_LOGGER = logging.getLogger("vitalflow")


class WarningLog(logging.Handler):
    """Collects warnings from when it is created until `close`."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self._waiting: deque[str] = deque(maxlen=20)
        _LOGGER.addHandler(self)

    def emit(self, record: logging.LogRecord) -> None:
        self._waiting.append(record.getMessage())
        # Any handler silences Python's default of printing to stderr.
        if logging.lastResort and _LOGGER.handlers[:1] == [self] and not logging.getLogger().handlers:
            logging.lastResort.handle(record)

    def take(self) -> list[str]:
        return [self._waiting.popleft() for _ in range(len(self._waiting))]

    def close(self) -> None:
        _LOGGER.removeHandler(self)
        super().close()
