"""Finding a target by the echo accumulated in each range bin, and taking its bin."""

import numpy as np

from ..core.block import Block
from ..core.errors import ParameterError, WireError
from ..core.parameters import param
from ..core.ports import Port
from ..core.stream import Array, Column, Stream
from ..core.windows import Windower
from ..dsp.selection import nearest_positions, take_positions


class OneReceiver(Block):
    """Keep one receiver.

    A stream without an axis `rx` passes unchanged, whereas `select` would refuse it.
    """

    receiver: int = param(0, "The receiver kept, counted from 0.", min=0)

    def describe(self, stream: Stream) -> Stream:
        count = len(stream.axis("rx")) if "rx" in stream.axis_names else 1
        if self.receiver >= count:
            raise ParameterError("receiver", f"The wire has {count} receiver(s), counted from 0. Choose a lower one.")
        return stream.without_axis("rx")

    def start(self, stream: Stream) -> None:
        self._stream = stream

    def process(self, x: Array) -> Array:
        return take_positions(x, self._stream, "rx", self.receiver)


class RangeEnergy(Block):
    """Sum each range bin's magnitude over a window, and report the strongest bin.

    Remove the clutter first. `out` holds the sums, leaving out lost frames. `target` is a table with the strongest
    bin's `range_m`, and an `energy_ratio` that falls as soon as a target leaves.

    The ratio is the sum at the bin that is strongest in the newest frame, divided by the sum at the bin that is
    strongest over the window. Both include the bin on either side.
    """

    inputs = (Port(kinds=("profile",), axes=("range",)),)
    outputs = ("out", "target")

    window_s: float = param(10.0, "Length of the sum.", above=0)
    step_s: float = param(1.0, "Time from one result to the next.", min=0.001)

    def describe(self, stream: Stream) -> tuple[Stream, Stream]:
        if len(stream.axes) > 1:
            raise WireError(f"range_energy takes one profile a frame, not {stream}. Put one_receiver before it.")
        clock = Windower(stream, self.window_s, self.step_s, partial=True).clock
        return clock.replace(dtype="float64"), clock.table(Column("range_m", "m"), Column("energy_ratio"))

    def start(self, stream: Stream) -> None:
        self._windows = Windower(stream.replace(dtype="float64"), self.window_s, self.step_s, partial=True)
        self._ranges = stream.axis("range").values

    def process(self, frames: Array) -> tuple[Array, Array]:
        results = [self._accumulate(window) for window in self._windows.push(np.abs(frames))]
        return np.array([energy for energy, _ in results]), np.array([target for _, target in results])

    def _accumulate(self, window: Array) -> tuple[Array, list[float]]:
        frames = window[np.isfinite(window).all(axis=1)]
        if not len(frames):
            return np.full(len(self._ranges), np.nan), [np.nan, np.nan]
        energy = frames.sum(axis=0)
        strongest, newest = energy.argmax(), frames[-1].argmax()
        around_strongest, around_newest = (energy[max(0, k - 1) : k + 2].sum() for k in (strongest, newest))
        return energy, [self._ranges[strongest], around_newest / around_strongest if around_strongest else 0.0]


class SelectRange(Block):
    """Keep the range bin nearest to the distance that a table gives.

    It follows the column `range_m` of `target` sample by sample, and gives NaN where that is blank. A stream without an
    axis `range` passes unchanged, and needs no `target`. For a fixed distance, use `select`.
    """

    inputs = (Port(), Port("target", kinds=("table",), columns=("range_m",), optional=True))

    def describe(self, stream: Stream, target: Stream | None) -> Stream:
        if "range" in stream.axis_names and target is None:
            raise WireError("Input 'target' is not wired. Give it a table with 'range_m', such as range_energy's.")
        return stream.without_axis("range")

    def start(self, stream: Stream, target: Stream | None) -> None:
        self._stream = stream
        self._column = target.column("range_m") if target else 0

    def process(self, x: Array, target: Array | None) -> Array:
        if target is None or "range" not in self._stream.axis_names:
            return x
        wanted = target[:, self._column]
        picked = take_positions(x, self._stream, "range", nearest_positions(self._stream, "range", wanted))
        picked[~np.isfinite(wanted)] = np.nan
        return picked
