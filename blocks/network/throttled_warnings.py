"""Run-time trouble on the network, reported without flooding the log."""

import logging
import math
import time
from collections import Counter

_REPEAT_S = 10.0


class ThrottledWarnings:
    """Logs each kind of warning at once the first time. Repeats soon after are counted and reported later."""

    def __init__(self, where: str) -> None:
        self._where = where
        self._told_at: dict[str, float] = {}
        self._latest: dict[str, str] = {}
        self._untold: Counter[str] = Counter()

    def report(self, kind: str, text: str) -> None:
        self._latest[kind] = text
        self._untold[kind] += 1
        if time.monotonic() - self._told_at.get(kind, -math.inf) >= _REPEAT_S:
            self._tell(kind)

    def flush(self) -> None:
        for kind in list(self._untold):
            self._tell(kind)

    def _tell(self, kind: str) -> None:
        others = self._untold.pop(kind, 1) - 1
        more = f" ({others} more like it.)" if others else ""
        logging.getLogger("vitalflow.network").warning("%s: %s%s", self._where, self._latest[kind], more)
        self._told_at[kind] = time.monotonic()
