"""Guesses from an array's values what its dimensions are, to advise the user.

The main clue is that echoes change far less from frame to frame than along range.
"""

import math

import numpy as np

from ...core.stream import Array
from .stored_array import StoredArray

MAX_CHANNELS = 16
_MOST_VALUES, _MOST_ALONG_A_ROW = 1 << 20, 1 << 15
_FEWEST_FRAMES, _FEWEST_BINS = 16, 8
_CLEARLY, _BEYOND_DOUBT = 2.0, 30.0  # ratios of the power of the steps along two dimensions
_CHIRP_LENGTHS = range(16, 4097)
_PREDICTOR_LENGTH, _BREAK_RATIO = 8, 4.0
_NAME_THEM = "Name its dimensions with axes, from time, chirp, rx, sample, range and iq."
_NEEDS = {
    "sample": "Chirps also need slope_hz_per_s and adc_rate_hz, or config.",
    "range": "Profiles also need range_step_m, and first_range_m unless it is 0.",
}


def _corner(values: StoredArray) -> Array:
    """A part of the array that is small enough to judge, cut along its longest dimension."""
    longest = int(np.argmax(values.shape))
    count = max(_FEWEST_FRAMES, _MOST_VALUES * values.shape[longest] // values.size)
    return np.asarray(np.nan_to_num(values.slab(longest, 0, min(count, values.shape[longest])).astype(complex)))


def _step_powers(corner: Array) -> list[float]:
    return [
        float(np.mean(np.abs(np.diff(corner, axis=k)) ** 2)) if size > 1 else math.inf
        for k, size in enumerate(corner.shape)
    ]


def has_time_elsewhere(values: StoredArray) -> bool:
    """Whether there is reason to doubt that the first dimension is time."""
    others = [k for k, size in enumerate(values.shape) if k and size >= _FEWEST_FRAMES]
    if not others:
        return False
    steps, longest = _step_powers(_corner(values)), max(others, key=values.shape.__getitem__)
    if values.shape[longest] > values.shape[0]:
        is_noise = steps[0] < _CLEARLY * steps[longest] < _CLEARLY**2 * steps[0]
        return steps[0] > _CLEARLY * steps[longest] or (is_noise and values.shape[longest] > 10 * values.shape[0])
    return len(values.shape) == 2 and steps[0] > _BEYOND_DOUBT * steps[longest]


def advice_for(values: StoredArray, name: str = "") -> str:
    """Sentences that say what to set. `name` is the array's, if its channels can be chosen."""
    values = values.squeezed()
    corner, shape = _corner(values), values.shape
    steps, long = _step_powers(corner), [k for k, size in enumerate(shape) if size > MAX_CHANNELS]
    if len(long) == 1 and len(shape) == 2:
        if samples := _chirp_length(np.moveaxis(corner, long[0], 0)[:, 0], shape[long[0]]):
            axes = "time+sample,rx" if long == [0] else "rx,time+sample"
            found = f"It breaks off every {samples} values, as raw chirps do."
            return f"{found} Set axes={axes} and samples={samples}. {_NEEDS['sample']}"
        if name:
            pair = f", or signal={name}:1,{name}:2 for I and Q" * (values.dtype.kind != "c")
            return (
                f"Choose from its channels 1 to {min(shape)}, as in --set signal={name}:1{pair}. "
                "If they are range bins, set range_step_m."
            )
        if min(shape) == 2 and values.dtype.kind != "c":
            return f"If it holds I and Q, set axes={'time,iq' if long == [0] else 'iq,time'}."
    if not 2 <= len(shape) <= 5 or not long or sorted(shape)[-2] < _FEWEST_BINS:
        return _NAME_THEM
    # Time is the steadier of the two longest dimensions. Shorter ones are left out, because the chirps within a frame
    # are steadier still.
    by_size = sorted(range(len(shape)), key=lambda k: -shape[k])
    time = min(by_size[: 2 if len(long) > 1 else 1], key=steps.__getitem__)
    fast, *rest = (k for k in by_size if k != time)
    names = {time: "time", fast: "range" if _is_profile(corner, fast) else "sample"}
    if values.dtype.kind != "c" and (pairs := [k for k in rest if shape[k] == 2 and _is_iq(corner, k, fast)]):
        names[pairs[0]] = "iq"
    rest = sorted((k for k in rest if k not in names), key=steps.__getitem__)
    is_chirp = len(rest) > 1 or (len(rest) == 1 and steps[rest[0]] < _CLEARLY * steps[time])
    if len(rest) > 2:
        return _NAME_THEM
    names |= dict(zip(rest, ("chirp", "rx") if is_chirp else ("rx",), strict=False))
    if values.dtype.kind != "c" and len(shape) == 2 and (joined := _joined_iq(np.moveaxis(corner.real, fast, 1))):
        names[fast] = joined
    axes = ",".join(names[k] for k in range(len(shape)))
    return f"Its values suggest axes={axes}. {_NEEDS['range' if 'range' in axes else 'sample']}"


def _flatness(power: Array) -> float:
    return float(np.mean(np.log(power / (power.mean() + 1e-300) + 1e-9)))


def _spectrum(rows: Array) -> Array:
    return np.asarray(np.mean(np.abs(np.fft.fft(rows * np.hanning(rows.shape[1]))) ** 2, axis=0))


def _is_profile(corner: Array, dimension: int) -> bool:
    """Whether the dimension is range and not raw samples. Echoes are peaks in a profile, but tones in a chirp."""
    rows = np.moveaxis(corner, dimension, -1).reshape(-1, corner.shape[dimension])
    rows = rows - rows.mean(axis=0)  # what moves
    return _flatness(np.mean(np.abs(rows) ** 2, axis=0)) < _flatness(np.mean(np.abs(np.fft.fft(rows)) ** 2, axis=0))


def _is_iq(corner: Array, dimension: int, fast: int) -> bool:
    first, second = (np.take(corner.real, k, dimension) for k in range(2))
    return _is_quadrature(*(np.moveaxis(part, fast - (fast > dimension), -1) for part in (first, second)))


def _is_quadrature(first: Array, second: Array) -> bool:
    """Whether two arrays look like I and Q: they move in the same range bins, or give a one-sided spectrum."""
    first, second = (part.reshape(-1, part.shape[-1]) for part in (first, second))
    first, second = first - first.mean(axis=0), second - second.mean(axis=0)
    if _is_profile(first, 1):
        return bool(np.corrcoef(first.std(axis=0), second.std(axis=0))[0, 1] > 0.5)
    power = np.mean(np.abs(np.fft.fft(first + 1j * second)) ** 2, axis=0)[1:]
    return bool(np.abs(power - power[::-1]).sum() > power.sum())


def _joined_iq(rows: Array) -> str | None:
    """The `axes` entry for rows that hold all I and then all Q, or I and Q in turn. None for other rows."""
    if rows.shape[1] % 2:
        return None
    for names, (first, second) in (("iq+{}", np.split(rows, 2, axis=1)), ("{}+iq", (rows[:, ::2], rows[:, 1::2]))):
        if not _is_quadrature(first, second) or abs(np.corrcoef(first.ravel(), second.ravel())[0, 1]) > 0.9:
            continue
        if _is_profile(first + 1j * second, 1):
            return names.format("range")
        if _flatness(_spectrum(first + 1j * second)) < _flatness(_spectrum(rows)):  # real chirps can look one-sided
            return names.format("sample")
    return None


def _chirp_length(row: Array, total: int) -> int | None:
    """The number of samples per chirp in a row of chirps, or None.

    Within a chirp, each sample can be predicted from the few before it. The prediction fails where a new one starts.
    """
    row = row[:_MOST_ALONG_A_ROW] - row[:_MOST_ALONG_A_ROW].mean()
    lengths = [length for length in _CHIRP_LENGTHS if total % length == 0 and 8 * length <= len(row)]
    if not lengths:
        return None
    spans = np.lib.stride_tricks.sliding_window_view(row, _PREDICTOR_LENGTH + 1)
    weights = np.linalg.lstsq(spans[:, :-1], spans[:, -1], rcond=None)[0]
    misses = np.concatenate([np.zeros(_PREDICTOR_LENGTH), np.abs(spans[:, :-1] @ weights - spans[:, -1]) ** 2])
    for length in lengths:
        by_place = np.median(misses[: len(misses) // length * length].reshape(-1, length), axis=0)
        starts = misses[length::length]
        # Require a break at most starts, since a divisor of the true length has one at only some.
        if by_place[0] > _BREAK_RATIO * np.median(by_place) and np.quantile(starts, 0.25) > np.median(by_place) * 2:
            return length
    return None
