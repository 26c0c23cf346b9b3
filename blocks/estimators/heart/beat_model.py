"""Finds the beats in a window, learning their shape from the same window.

The method is expectation-maximisation, with the beat times modelled as a renewal process.
"""

from typing import NamedTuple

import numpy as np

from ...core.kernels import summing_kernel
from ...core.stream import Array

_SHORTEST, _LONGEST = 0.6, 1.4  # of the mean interval
_INTERVAL_SPREAD = 0.065
_ODD_INTERVAL = 0.003
_ROUNDS = 3
_FOLD_S = 2.0
# Neighbouring samples and bands are correlated, so a second of one band counts as only this many independent values.
_VALUES_PER_SECOND = 5.5
_MOST_EVIDENCE_PER_SECOND = 12.0  # keeps the sums over all sequences of beats from overflowing
_NEGLIGIBLE = 0.003
_LEAST_TRUST = 0.05  # the weight left to a band whose stretches disagree on the beat's shape


class BeatFit(NamedTuple):
    """The beats found in one window. `chance`, `interval` and `match` have a value for each possible beat start."""

    chance: Array
    """The probability that a beat starts here."""
    interval: Array
    """`chance` times the expected number of samples since the previous beat."""
    match: Array
    """The log-likelihood ratio of a beat here against none."""
    evidence: float
    """The log-likelihood ratio of the whole window against noise."""
    period: float
    """The mean interval, in samples."""
    trust: Array
    """For each band, how well its stretches agree on the beat's shape, from 0 to 1."""
    strength: float
    """The power that the beat's shape explains. Unlike the evidence, it has no upper limit."""

    def mean_interval(self, last: int) -> float:
        """The mean interval between the beats in the final `last` samples."""
        return _mean_interval(self.chance, self.interval, max(int(_LONGEST * self.period), len(self.chance) - last))

    def has_faded(self, last: int) -> bool:
        """Whether the beats in the final `last` samples match less than half as well as those of the whole window."""
        return bool(
            2 * len(self.match) * (self.chance[-last:] @ self.match[-last:]) < last * (self.chance @ self.match)
        )


def fit_from_cue(bands: Array, sample_rate: float, period: float, cue: Array) -> BeatFit:
    """Fit beats from scratch, starting from the peaks of `cue` that lie about `period` samples apart.

    `bands[band, sample]` must be normalised to unit level.
    """
    length = int(period)
    chance = _place_beats(cue[length // 3 :][: len(cue) - length].astype(np.float64), period)[0]
    fit = improve(bands, sample_rate, period, chance)
    for _ in range(_ROUNDS - 1):
        fit = improve(bands, sample_rate, fit.period, fit.chance)
    return fit


def improve(bands: Array, sample_rate: float, period: float, chance: Array) -> BeatFit:
    """One round: learn the shape from the beats so far, then place the beats by that shape."""
    length = int(period)
    match, per_beat, trust = _match_shape(bands, chance, length, round(_FOLD_S * sample_rate))
    most = _MOST_EVIDENCE_PER_SECOND * period / sample_rate
    match = _limited(match, min(_VALUES_PER_SECOND / sample_rate, most / max(per_beat, 1e-9)), most)
    chance, interval, evidence = _place_beats(match, period)
    mean_interval = _mean_interval(chance, interval, int(_LONGEST * period))
    return BeatFit(chance, interval, match, evidence, mean_interval, trust, per_beat / length)


@summing_kernel
def _limited(match: Array, weight: float, most: float) -> Array:
    limited = np.empty(len(match))
    for k in range(len(match)):
        limited[k] = min(max(weight * match[k], -most), 1.2 * most)
    return limited


@summing_kernel
def _mean_interval(chance: Array, interval: Array, first: int) -> float:
    return float(interval[first:].sum() / chance[first:].sum())


@summing_kernel
def _add_correlation(into: Array, at: int, count: int, source: Array, start: int, taps: Array) -> None:
    """into[at + k] += sum of source[start + k + j] * taps[j]. Unsigned indices let the compiler vectorise it."""
    out, whole = into[at : at + count], len(taps) - len(taps) % 4
    for j in range(0, whole, 4):
        a, b, c, d, part = taps[j], taps[j + 1], taps[j + 2], taps[j + 3], source[start + j :]
        for k in range(np.uint64(count)):
            out[k] += a * part[k] + b * part[k + np.uint64(1)] + c * part[k + np.uint64(2)] + d * part[k + np.uint64(3)]
    for j in range(whole, len(taps)):
        a, part = taps[j], source[start + j :]
        for k in range(np.uint64(count)):
            out[k] += a * part[k]


@summing_kernel
def _chain(odds: Array, prior: Array, shortest: int, opening: int, first: float) -> tuple[Array, Array]:
    """The total weight of all sequences of beats that lead to a beat at each sample.

    The first array leaves out that beat's own odds. The second includes them, and starts with as many zeros as the
    longest interval has samples. `prior` runs from the longest interval to the shortest.
    """
    count, longest = len(odds), shortest + len(prior) - 1
    leading, ending = np.zeros(count), np.zeros(longest + count)
    leading[:opening] = first
    for start in range(0, count, shortest):  # samples closer than the shortest interval do not depend on each other
        size = min(shortest, count - start)
        _add_correlation(leading, start, size, ending, start, prior)
        for k in range(start, start + size):
            ending[longest + k] = leading[k] * odds[k]
    return leading, ending


@summing_kernel
def _place_beats(match: Array, period: float) -> tuple[Array, Array, float]:
    """Forward-backward over all sequences of beats whose intervals are near the period."""
    count, shortest, longest = len(match), max(1, int(_SHORTEST * period)), int(_LONGEST * period) + 1
    prior, lengths = np.empty(longest - shortest + 1), np.empty(longest - shortest + 1)
    for k in range(len(prior)):
        prior[k] = np.exp(-0.5 * (((longest - k) / period - 1) / _INTERVAL_SPREAD) ** 2) + _ODD_INTERVAL
    total = prior.sum()
    for k in range(len(prior)):
        prior[k] /= total
        lengths[k] = prior[k] * (longest - k)
    odds, backwards = np.empty_like(match), np.empty_like(match)
    for k in range(count):
        odds[k] = backwards[count - 1 - k] = np.exp(match[k])
    leading, ending = _chain(odds, prior, shortest, int(np.ceil(period)), 1 / period)
    following = _chain(backwards, prior, shortest, int(period), 1.0)[1]
    whole = ending[len(ending) - int(period) :].sum()
    interval = np.zeros(count)
    first = len(interval) - count  # 0, but numba would compile the kernel once more for a constant
    _add_correlation(interval, first, count, ending, first, lengths)
    for k in range(count):
        share = following[len(following) - 1 - k] / whole
        leading[k] *= share
        interval[k] *= share
    return leading, interval, np.log(whole)


@summing_kernel
def _sum_beats(bands: Array, chance: Array, length: int, fold: int) -> tuple[Array, Array]:
    """For each stretch of `fold` samples: the sum of its beats as `[band, sample]`, and the number of beats."""
    count = bands.shape[1] - length
    folds = (count + fold - 1) // fold
    sums, beats = np.zeros((folds, len(bands), length), np.float32), np.zeros(folds)
    for k in range(min(count, len(chance))):
        if chance[k] > _NEGLIGIBLE:
            part, share, start = k // fold, np.float32(chance[k]), np.uint64(k)
            beats[part] += chance[k]
            for band in range(len(bands)):
                for j in range(np.uint64(length)):
                    sums[part, band, j] += share * bands[band, start + j]
    return sums, beats


@summing_kernel
def _match_shape(bands: Array, chance: Array, length: int, fold: int) -> tuple[Array, float, Array]:
    """Match each stretch against the mean beat of all the other stretches, so that noise cannot match itself.

    Also returns what a true beat scores on average, and the trust in each band.
    """
    sums, beats = _sum_beats(bands, chance, length, fold)
    count, folds, all_beats = bands.shape[1] - length, len(beats), beats.sum()
    match, costs, trusts = np.zeros(count, np.float32), np.zeros(folds), np.empty(len(bands))
    total, shapes, sizes = np.empty(length, np.float32), np.empty((folds, length), np.float32), np.empty(folds)
    for band in range(len(bands)):
        total[:] = 0
        for part in range(folds):
            for j in range(length):
                total[j] += sums[part, band, j]
        agreement = np.float32(0)
        for part in range(folds):
            scale, size = np.float32(1 / max(all_beats - beats[part], 1.0)), np.float32(0)
            for j in range(length):
                value = shapes[part, j] = (total[j] - sums[part, band, j]) * scale
                agreement += value * sums[part, band, j]
                size += value * value
            sizes[part] = size
        trust = trusts[band] = min(1.0, max(_LEAST_TRUST, float(agreement / (_weighted(beats, sizes) + 1e-9))))
        for part in range(folds):
            costs[part] += trust**2 * sizes[part] / 2
            for j in range(length):
                shapes[part, j] *= np.float32(trust)
            _add_correlation(match, part * fold, min(fold, count - part * fold), bands[band], part * fold, shapes[part])
    for part in range(folds):
        stretch, cost = match[part * fold : (part + 1) * fold], np.float32(costs[part])
        for k in range(len(stretch)):
            stretch[k] -= cost
    return match, _weighted(beats, costs) / max(all_beats, 1.0), trusts


@summing_kernel
def _weighted(weights: Array, values: Array) -> float:
    total = 0.0
    for k in range(len(values)):
        total += weights[k] * values[k]
    return total
