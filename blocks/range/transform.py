"""From raw chirps to range profiles."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..core.block import Block
from ..core.errors import ParameterError, WireError
from ..core.kernels import kernel
from ..core.parameters import param
from ..core.ports import Port
from ..core.stream import SPEED_OF_LIGHT, Array, Axis, Stream
from ..dsp.batched_fft import BatchedFft
from ..dsp.tapers import Taper, taper_weights

_BATCH_SAMPLES = 1 << 16  # stays in the processor's cache between tapering and transforming
_ROUNDING_M = 1e-9
_MOST_MIRRORED = 0.25  # the largest share of the range that is given up to `skip_mirror`


class AverageChirps(Block):
    """Average the chirps of each frame, which lowers the noise.

    It gives the same result before and after `range_fft`, and costs less before.
    """

    stateless = True
    inputs = (Port(kinds=("chirps", "profile"), axes=("chirp",)),)

    def describe(self, stream: Stream) -> Stream:
        return stream.without_axis("chirp")

    def start(self, stream: Stream) -> None:
        self._dimension = stream.dimension("chirp")

    def process(self, frames: Array) -> Array:
        with np.errstate(invalid="ignore"):
            total: Array = frames.sum(axis=self._dimension)
            total *= 1 / frames.shape[self._dimension]
        return total


@kernel
def _taper_chirps(chirps: Array, weights: Array, remove_mean: bool, in_place: bool, out: Array) -> None:
    length = chirps.shape[1]
    mean = np.zeros(1, chirps.dtype)  # an array, to keep the arithmetic in the samples' own precision
    for row in range(len(chirps)):
        chirp, tapered = chirps[row], out[row]
        if remove_mean:
            mean[0] = chirp.sum() / length
        offset = mean[0]
        if in_place:  # a separate loop, since the compiler does not vectorise arrays that might partly overlap
            for k in range(length):
                tapered[k] = (tapered[k] - offset) * weights[k]
        else:
            for k in range(length):
                tapered[k] = (chirp[k] - offset) * weights[k]
        for k in range(length, len(tapered)):
            tapered[k] = 0


class RangeFft(Block):
    """Turn FMCW chirps into echoes by distance.

    Complex samples give one range bin for each point of the FFT; real samples give only the lower half of them. A
    complex tone of amplitude 1 in the middle of a bin comes out as 1, whatever the taper and the padding.
    """

    stateless = True
    inputs = (Port(kinds=("chirps",), axes=("sample",)),)

    taper: Taper = param("hann", "Window function over each chirp.")
    zero_padding: int = param(1, "Transform length as a multiple of the chirp's length.", min=1, max=64)
    size: int | None = param(None, "Transform length in points, instead of `zero_padding`.", min=2, max=1 << 20)
    remove_mean: bool = param(True, "Subtract each chirp's mean first, to remove the ADC's offset.")

    def describe(self, stream: Stream) -> Stream:
        if stream.axis_names[-1] != "sample":
            raise WireError(f"The axis 'sample' must come last, but the wire carries {stream}.")
        for fact in ("slope_hz_per_s", "adc_rate_hz"):
            if not stream.facts.get(fact, 0) > 0:
                raise WireError(f"Distances need a positive '{fact}'. Set it on the source, or set config.")
        size = self._points(stream)
        beat_hz = np.arange(size if stream.is_complex else size // 2 + 1) * stream.facts["adc_rate_hz"] / size
        distance = Axis.of("range", beat_hz * SPEED_OF_LIGHT / (2 * stream.facts["slope_hz_per_s"]), "m")
        dtype = np.result_type(stream.dtype, np.complex64).name
        return stream.replace(kind="profile", dtype=dtype, axes=(*stream.axes[:-1], distance))

    def _points(self, stream: Stream) -> int:
        length = stream.shape[-1]
        if self.size is None:
            return length * self.zero_padding
        if self.zero_padding != 1:
            raise ParameterError("size", "'size' and 'zero_padding' both set the transform's length. Give only one.")
        if self.size < length:
            raise ParameterError("size", f"'size' must be at least the {length} samples of a chirp, not {self.size}.")
        return self.size

    def start(self, stream: Stream) -> None:
        weights = taper_weights(self.taper, stream.shape[-1])
        self._weights = (weights / weights.sum()).astype(stream.real_dtype)
        self._size = self._points(stream)
        self._output = self.describe(stream)
        self._fft = self._choose_fft(stream)

    def _choose_fft(self, stream: Stream) -> Callable[[Array], Array]:
        if BatchedFft.suits(stream.dtype, self._size):
            return BatchedFft(self._size)
        import scipy.fft

        return partial(scipy.fft.fft, overwrite_x=True) if stream.is_complex else scipy.fft.rfft

    def process(self, frames: Array) -> Array:
        profiles = np.empty((len(frames), *self._output.shape), self._output.dtype)
        self.process_into(frames, profiles)
        return profiles

    def process_into(self, frames: Array, out: Array) -> None:
        chirps, profiles = frames.reshape(-1, frames.shape[-1]), out.reshape(-1, out.shape[-1])
        chirps.setflags(write=False)  # so that the kernel is compiled for one kind of array
        batch = max(1, _BATCH_SAMPLES // self._size)
        for first in range(0, len(chirps), batch):
            self._transform(chirps[first : first + batch], profiles[first : first + batch])

    def _transform(self, chirps: Array, profiles: Array) -> None:
        is_complex = chirps.dtype.kind == "c"
        tapered = profiles if is_complex else np.empty((len(chirps), self._size), chirps.dtype)
        _taper_chirps(chirps, self._weights, self.remove_mean, np.may_share_memory(chirps, tapered), tapered)
        result = self._fft(tapered)
        if not np.may_share_memory(result, profiles):
            profiles[:] = result


def _circular_range_m(stream: Stream) -> float | None:
    """The distance at which the range axis wraps around to 0, or None unless it is a whole complex FFT."""
    distances, facts = stream.axis("range").values, stream.facts
    if len(distances) < 2 or not {"slope_hz_per_s", "adc_rate_hz"} <= facts.keys():
        return None
    whole_m = float(facts["adc_rate_hz"] * SPEED_OF_LIGHT / (2 * facts["slope_hz_per_s"]))
    return whole_m if np.isclose(len(distances) * distances[1], whole_m) else None


class RangeGate(Block):
    """Keep the range bins between two distances, both included."""

    stateless = True
    inputs = (Port(axes=("range",)),)

    min_range_m: float | None = param(None, "Nearest distance kept; empty for no limit.", min=0)
    max_range_m: float | None = param(None, "Farthest distance kept; empty for no limit.", min=0)
    skip_mirror: bool = param(
        False,
        "Also leave out the farthest bins of a complex range FFT, into which very near echoes wrap around. Ignored if "
        "`max_range_m` is set.",
    )

    def describe(self, stream: Stream) -> Stream:
        distance = stream.axis("range")
        kept = Axis.of("range", distance.values[self._bins(stream)], distance.unit)
        return stream.replace(axes=tuple(kept if axis.name == "range" else axis for axis in stream.axes))

    def _bins(self, stream: Stream) -> Array:
        distances = stream.axis("range").values
        near = -np.inf if self.min_range_m is None else self.min_range_m
        far = np.inf if self.max_range_m is None else self.max_range_m
        if near > far:
            raise ParameterError("max_range_m", f"'max_range_m' must be at least 'min_range_m', which is {near:g} m.")
        if self.skip_mirror and self.max_range_m is None and (whole_m := _circular_range_m(stream)):
            far = max(whole_m - near, (1 - _MOST_MIRRORED) * whole_m, near + distances[1])
        bins = np.flatnonzero((distances >= near - _ROUNDING_M) & (distances <= far + _ROUNDING_M))
        if not len(bins):
            raise ParameterError(
                "min_range_m" if near > distances.max() else "max_range_m",
                f"No range bin lies in the gate: the {len(distances)} bins run from {distances.min():.3g} to "
                f"{distances.max():.3g} m. Widen the gate.",
            )
        return bins

    def start(self, stream: Stream) -> None:
        self._kept, self._dimension = self._bins(stream), stream.dimension("range")

    def process(self, profiles: Array) -> Array:
        return profiles.take(self._kept, axis=self._dimension)
