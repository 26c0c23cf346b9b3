"""A signal in memory as a source."""

from collections.abc import Iterator
from typing import Any

from ..core.block import Source
from ..core.errors import ParameterError
from ..core.parameters import param
from ..core.stream import Array, Signal, Stream


class ArraySource(Source):
    """A Signal from Python, as in `ArraySource(signal=Signal.of(array, sample_rate))`."""

    local = True

    signal: Any = param(..., "The Signal to play.")
    chunk_samples: int = param(1024, "Samples in each chunk.", min=1)

    def describe(self) -> Stream:
        if not isinstance(self.signal, Signal):
            raise ParameterError("signal", "'signal' must be a Signal. In Python: Signal.of(array, sample_rate).")
        return self.signal.stream

    def duration_s(self) -> float:
        return len(self.signal) / self.describe().sample_rate

    def read(self) -> Iterator[Array]:
        for first in range(0, len(self.signal), self.chunk_samples):
            yield self.signal.data[first : first + self.chunk_samples]
