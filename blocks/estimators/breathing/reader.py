"""Feeds the signal to `BreathEvidence` a second at a time, with gaps interpolated."""

from collections.abc import Iterator

import numpy as np

from ...core.state import State
from ...core.stream import Array, Axis, Stream
from ...core.windows import Windower
from ...dsp.conditioning import interpolated
from .breath_evidence import BreathEvidence

_RECENT_S = 6.0  # long enough to estimate the centre of the I/Q trace
_FIRST_ANSWER_S = 15


class BreathReader:
    def __init__(self, chest: Stream, echo: Stream | None) -> None:
        self._has_echo = echo is not None and echo.is_complex
        self.evidence = BreathEvidence(chest, echo if self._has_echo else None)
        both = Stream("signal", chest.sample_rate, "complex128", axes=(Axis.of("wire", (0, 1)),), start_s=chest.start_s)
        self._windows = Windower(both, _RECENT_S, 1.0, partial=True)
        self._second = max(1, round(chest.sample_rate))
        self._elapsed_s = self._windows.clock.start_s - chest.start_s - 1

    def push(self, chest: Array, echo: Array | None) -> Iterator[State]:
        """Yield a state for each second: `measuring` if `evidence` is ready to use, or else the reason why not."""
        for window in self._windows.push(
            np.column_stack([chest, echo if echo is not None and self._has_echo else chest])
        ):
            self._elapsed_s += 1
            if self._elapsed_s >= 3:
                self._take(window)
            if self._elapsed_s < _FIRST_ANSWER_S:
                yield State.WARMING_UP
            else:
                yield State.DATA_LOST if self.evidence.is_lost else State.MEASURING

    def _take(self, window: Array) -> None:
        known = np.isfinite(window)
        if known.all():
            self.evidence.push(window[:, 0], window[:, 1], self._elapsed_s, 0.0)
            return
        chest, echo = (interpolated(window[:, wire], known[:, wire]) for wire in range(2))
        self.evidence.push(chest, echo, self._elapsed_s, 1 - float(known[-self._second :, 0].mean()))
