"""Beats and breaths from what a lab records: a raw ECG, a breathing belt, or a chest strap's RR intervals."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ...blocks.core.errors import ParameterError, UserError, import_extra, suggest
from ...blocks.core.stream import Array, Signal
from ...blocks.sources.file import File
from .pairing import Truth
from .rules import Rules
from .tables import column_names, read_columns

ECG, BELT = "ecg", "belt"
_NAMES = {ECG: re.compile(r"ecg|ekg", re.IGNORECASE), BELT: re.compile(r"belt|resp|thor|abd", re.IGNORECASE)}
_NOT_A_SIGNAL = re.compile(r"rate|bpm|quality|status", re.IGNORECASE)
INTERVALS = re.compile(r"(rr|r_r|ibi|nn)(_?intervals?)?(_?m?s)?")
_LEAST_ECG_HZ, _SHORTEST_S = 100.0, 10.0
_PEAK_REACH_S = 0.06
_LONGEST_INTERVAL_S = 3.0
_BELT_HZ, _BELT_RATE_HZ = (0.05, 1.0), 10.0
_SHALLOWEST_BREATH = 0.3  # of the usual depth
_LONGEST_BREATH_S, _LONGEST_LOSS_S = 15.0, 0.5


def is_edf(path: Path) -> bool:
    return path.suffix.lower() == ".edf"


def signal_names(names: Sequence[str], rules: Rules) -> dict[str, str]:
    """Find the columns or channels of the ECG and the belt. The user's choice comes first, then the usual names."""
    found: dict[str, str] = {}
    for what, stated in ((ECG, rules.ecg), (BELT, rules.belt)):
        usual = [name for name in names if _NAMES[what].search(name) and not _NOT_A_SIGNAL.search(name)]
        chosen = usual if stated is None else [name for name in names if name.lower() == stated.lower()]
        found |= {what: chosen[0]} if chosen else {}
    return found


def raw_signals(path: Path, rules: Rules) -> Iterator[tuple[str, Signal]]:
    """The ECG and the belt of a table or an EDF file, if it has them."""
    if not is_edf(path):
        for what, name in signal_names(column_names(path, as_written=True), rules).items():
            try:
                yield what, File(path=path, signal=name, kind="signal", sample_rate=rules.reference_rate)()
            except ParameterError as error:
                if error.parameter != "sample_rate":
                    raise
                raise UserError(f"{path} has no time column. Give its sample rate with --reference-rate.") from error
        return
    edfio = import_extra("edfio", "edf", "An EDF file")
    try:
        edf = edfio.read_edf(path)
        if not edf.is_continuous:
            raise ValueError("its recording was interrupted")
        names = signal_names(edf.labels, rules)
        channels = {what: edf.signals[edf.labels.index(name)] for what, name in names.items()}
        signals = {what: Signal.of(channel.data, channel.sampling_frequency) for what, channel in channels.items()}
    except (OSError, ValueError, IndexError, ArithmeticError) as error:
        raise UserError(f"{path} cannot be read as EDF ({error}). Export it again as continuous EDF.") from error
    if not signals:
        raise UserError(f"Name the ECG of {path} with --ecg, or its belt with --belt. {suggest('', edf.labels)}")
    yield from signals.items()


def _known(path: Path, signal: Signal) -> Array:
    """The samples, with a straight line across any that are missing."""
    known = np.flatnonzero(np.isfinite(signal.data))
    if len(known) < _SHORTEST_S * signal.stream.sample_rate or not np.ptp(signal.data[known]):
        raise UserError(
            f"The signal in {path} is flat, or shorter than {_SHORTEST_S:g} s. Check the column and its rate."
        )
    return np.asarray(np.interp(np.arange(len(signal)), known, signal.data[known]))


def beats_of_ecg(path: Path, ecg: Signal) -> Array:
    """The times of the R peaks, by SleepECG's form of the Pan-Tompkins detector."""
    if (rate := ecg.stream.sample_rate) < _LEAST_ECG_HZ * 0.99:
        raise UserError(
            f"The ECG in {path} has {rate:.4g} samples a second, but R peaks need {_LEAST_ECG_HZ:g}. Check its rate."
        )
    samples, reach = _known(path, ecg), round(_PEAK_REACH_S * rate)
    found = import_extra("sleepecg", "ecg", "Finding the R peaks of an ECG").detect_heartbeats(samples, rate)
    if not len(found):
        raise UserError(f"No heartbeat was found in the ECG of {path}. Check the column and its rate.")
    # With swapped leads the detector marks a ripple beside the R peak, so each beat is moved to the peak itself.
    around = np.clip(found[:, None] + np.arange(-reach, reach + 1), 0, len(samples) - 1)
    waves = samples[around] - np.median(samples[around], axis=1, keepdims=True)
    sign = 1 if np.median(waves.max(axis=1)) >= -np.median(waves.min(axis=1)) else -1
    peaks = np.unique(around[np.arange(len(found)), np.argmax(sign * waves, axis=1)])
    return np.asarray(ecg.stream.start_s + peaks / rate)


def beats_of_intervals(path: Path, intervals: Array) -> Array:
    """Turn RR intervals into beat times, starting at 0.

    Their size shows whether they are in seconds or milliseconds.
    """
    if not len(intervals) or not (intervals > 0).all():
        raise UserError(
            f"The intervals in {path} must all be numbers above 0, since the beats are found by adding them."
        )
    return np.asarray(np.cumsum([0, *intervals]) / (1000 if np.median(intervals) > _LONGEST_INTERVAL_S else 1))


def read_intervals(path: Path) -> Array | None:
    """Read RR intervals from a column named like them, or from a single column of numbers that do not keep rising."""
    if named := read_columns(path, INTERVALS):
        return next(iter(named.values()))
    values = read_columns(path).get("time_s") if column_names(path, as_written=True) == ["1"] else None
    return values if values is not None and len(values) > 2 and np.mean(np.diff(values) <= 0) > 0.2 else None


def truth_of_belt(path: Path, belt: Signal, rules: Rules) -> Truth:
    """The true breathing rate for each second, from the breaths in the preceding window.

    Windows with a pause or with lost samples are left out.
    """
    from scipy import signal as scipy_signal

    rate = belt.stream.sample_rate
    if rate <= 2 * _BELT_HZ[1]:
        raise UserError(f"The belt in {path} has {rate:.4g} samples a second, too few for breaths. Check its rate.")
    sections, step = (
        scipy_signal.butter(2, _BELT_HZ, "bandpass", fs=rate, output="sos"),
        max(1, int(rate // _BELT_RATE_HZ)),
    )
    smooth = scipy_signal.sosfiltfilt(sections, _known(path, belt))[::step]
    depth = float(np.diff(np.percentile(smooth, [10, 90]))[0])
    peaks, _ = scipy_signal.find_peaks(smooth, prominence=_SHALLOWEST_BREATH * depth)
    breaths = belt.stream.start_s + rules.offset_s + peaks * step / rate
    if len(breaths) < 2:
        return Truth(np.empty(0), np.empty(0))
    times = np.arange(np.ceil(breaths[0] + rules.window_s), breaths[-1])

    def within_window(running_total: Array) -> Array:
        return np.asarray(
            np.interp(times, breaths, running_total) - np.interp(times - rules.window_s, breaths, running_total)
        )

    lost_s = np.diff(np.cumsum(np.isnan(belt.data))[peaks * step]) / rate
    pauses = within_window(np.cumsum([0, *((np.diff(breaths) > _LONGEST_BREATH_S) | (lost_s > _LONGEST_LOSS_S))]))
    return Truth(times[pauses == 0], 60 * within_window(np.arange(len(breaths)))[pauses == 0] / rules.window_s)
