"""Turns a file's named arrays into a stream: picks the signal, and reads its rate and axes from the others."""

import contextlib
from typing import ClassVar

import numpy as np

from ...core.errors import ParameterError, UserError
from ...core.stream import SPEED_OF_LIGHT, Array
from ..recording import KIND_OF_NAME, MIN_CARRIER_HZ
from ..text.cells import SECONDS_PER_UNIT
from ..time_stamps import MAX_RATE_CHANGE
from ..vendors.radio_frequency import carrier_cycles_per_bin, to_baseband
from .frames import NO_PHASE, ArrayRecording, Frames, chirp_stream, profile_stream, stream_dtype
from .shaping import SHAPE_OPTIONS, Shaped, Shaper, VectorLengths
from .stored_array import StoredArray

MAX_LISTED = 24
_DWARFS = 16  # an array this many times larger than every other is taken as the signal
MAX_FRAME_RATE_HZ = 10_000
_FACTS = ("carrier_hz", "slope_hz_per_s", "adc_rate_hz")
_FRAME_RATES = ("actual_fps", "frame_rate", "framerate", "fps")
_RATES = ("sample_rate", "sampling_rate", "samplerate", "fs")
_TIMES = ("time_s", "time_ms", "time", "t", "times", "timestamp", "timestamps")
_DISTANCES = ("range_m", "range_vector", "range_axis", "ranges", "range", "distance_m", "distances")
_DESCRIPTIONS = (*_FACTS, *_FRAME_RATES, *_RATES, *_TIMES, *_DISTANCES, "frame_axis")
_USUAL_NAMES = ("chirps", "iq", "profile", *KIND_OF_NAME, "signal")


def _leaf(name: str) -> str:
    return name.rpartition("/")[2].lower()


class NamedArrays(ArrayRecording):
    """A file of named arrays. A subclass implements `arrays`, joining names within groups or structs by a slash."""

    takes: ClassVar[tuple[str, ...]] = (
        "kind",
        "signal",
        "time_unit",
        "first_range_m",
        "range_step_m",
        *_FACTS[1:],
        *SHAPE_OPTIONS,
    )

    def arrays(self, stack: contextlib.ExitStack) -> dict[str, StoredArray]:
        raise NotImplementedError

    def open(self, stack: contextlib.ExitStack) -> Frames:
        self._arrays = self.arrays(stack)
        stack.callback(self._arrays.clear)
        self._name, values = self._choose()
        has_slope = bool(self.options.slope_hz_per_s or self._find(("slope_hz_per_s",)))
        shaped = Shaper(self._name, self.path, self.options, self.notes, has_slope).shape(
            values, self._vector_lengths()
        )
        values = shaped.values
        self.check_frame_size(values)
        times = self._times(values.shape[0])
        clock = self.clock_of(times)
        stated = values.rate or shaped.frame_rate or self._stated_rate(is_scalar=len(values.shape) == 1)
        if stated and clock and abs(clock.rate / stated - 1) > MAX_RATE_CHANGE:
            self.notes.append(f"The file states {stated:g} Hz, but its times give {clock.rate:g} Hz and were ignored.")
            clock = None
        rate = self.required_rate(stated or (clock.rate if clock else None))
        frames = self._describe(shaped, rate)
        frames.times, frames.clock = times, clock
        return frames

    def _vector_lengths(self) -> VectorLengths:
        times, distances = ({self._arrays[name].size for name in self._find(leaves)} for leaves in (_TIMES, _DISTANCES))
        return VectorLengths(times, distances)

    def _choose(self) -> tuple[str, StoredArray]:
        arrays = {name: array for name, array in self._arrays.items() if array.is_numeric and array.shape}
        signals = [name for name, array in arrays.items() if array.size > 1 and _leaf(name) not in _DESCRIPTIONS]
        if not signals and any(array.dtype.hasobject for array in self._arrays.values()):
            raise UserError(
                f"{self.path} holds pickled Python objects. Loading them can run any code, so they are not opened. "
                "If you trust the file, load it in Python and save a plain array of numbers."
            )
        if not signals and not self.options.signal:
            raise UserError(f"{self.path} holds no signal. Save an array of numbers.")
        wanted = list(self.options.signal or [name for name in signals if _leaf(name) in _USUAL_NAMES] or signals)
        if not self.options.signal and len(wanted) > 1:
            *smaller, largest = sorted(wanted, key=lambda name: arrays[name].size)
            wanted = sorted((name for name in wanted if _leaf(name) in ("i", "q")), key=_leaf)
            if len(arrays[largest].shape) > 1 and arrays[largest].size > _DWARFS * arrays[smaller[-1]].size:
                wanted = [largest]
            elif [_leaf(name) for name in wanted] != ["i", "q"]:
                raise self._choice_error("has several signals", signals)
        if ",".join(wanted) in arrays:
            wanted = [",".join(wanted)]
        (name, values), *others = (self._lookup(each, arrays, signals) for each in wanted)
        if not others:
            if len(signals) > 1 and not self.options.signal:
                self.notes.append(f"Read '{name}'. Set signal for another array.")
            return name, values
        other = others[0][1]
        is_alike = (values.shape, values.rate) == (other.shape, other.rate)
        if len(others) > 1 or not is_alike or "c" in (values.dtype.kind, other.dtype.kind):
            raise self._choice_error("needs two real arrays of one shape and rate for I and Q", signals)
        return name, values.with_quadrature(other)

    def _lookup(self, wanted: str, arrays: dict[str, StoredArray], signals: list[str]) -> tuple[str, StoredArray]:
        """An array by its whole name or the end of it, or one of its columns as NAME:NUMBER."""
        ending = f"/{wanted.lower().lstrip('/')}"
        found = [wanted] if wanted in arrays else [name for name in arrays if f"/{name.lower()}".endswith(ending)]
        if len(found) == 1:
            is_row = arrays[found[0]].shape[0] == 1 and not self.options.axes
            return found[0], arrays[found[0]].flat() if is_row else arrays[found[0]]
        parent, _, number = wanted.rpartition(":")
        if not found and number.isdecimal() and (parent or len(signals) == 1):
            name, table = self._lookup(parent or signals[0], arrays, signals)
            table = table.transposed() if table.shape[0] < table.shape[-1] else table
            if len(table.shape) == 2 and 1 <= int(number) <= table.shape[1]:
                return f"{name}:{number}", table.column(int(number) - 1)
        raise self._choice_error(f"has {'more than one' if found else 'no'} array '{wanted}'", signals)

    def _choice_error(self, problem: str, names: list[str]) -> ParameterError:
        listed = ", ".join(f"'{name}' {list(self._arrays[name].shape)}" for name in names[:MAX_LISTED])
        more = f" and {len(names) - MAX_LISTED} more" if len(names) > MAX_LISTED else ""
        return ParameterError(
            "signal", f"{self.path} {problem}. It holds {listed}{more}. Use --set signal=NAME, or signal=I,Q for two."
        )

    def _find(self, leaves: tuple[str, ...]) -> list[str]:
        """Arrays of these names beside the signal or in a group above it, the nearest and most preferred first."""
        found = [
            name
            for leaf in leaves
            for name, array in self._arrays.items()
            if _leaf(name) == leaf and array.dtype.kind in "iuf"
            if f"{self._name}/".startswith(name[: -len(leaf)])
        ]
        return sorted(found, key=lambda name: -name.count("/"))

    def _number(self, name: str, setting: str) -> float | None:
        """The single number stored under `name`. If it is invalid: None when the user gave `setting`, else an error."""
        array, floor = self._arrays[name], MIN_CARRIER_HZ if setting == "carrier_hz" else 0
        if array.size == 1 and floor < (value := float(array.whole().item())) < np.inf:
            return value
        if getattr(self.options, setting):
            return None
        raise ParameterError(
            setting, f"'{name}' in {self.path} must be one number above {floor:,.0f}. Correct it, or set {setting}."
        )

    def _stated_rate(self, is_scalar: bool) -> float | None:
        for name in self._find(("sample_rate", *_FRAME_RATES, *_RATES[1:])):
            rate = self._number(name, "sample_rate")
            # For an array of frames, a rate this high is the ADC's and not the frame rate.
            if rate and (is_scalar or rate <= MAX_FRAME_RATE_HZ):
                if _leaf(name) != "sample_rate":
                    self.notes.append(f"Took '{name}' ({rate:g}) as the sample rate in Hz.")
                return rate
        return None

    def _vector(self, leaves: tuple[str, ...], count: int) -> str | None:
        return next((name for name in self._find(leaves) if self._arrays[name].flat().shape == (count,)), None)

    def _times(self, count: int) -> StoredArray | None:
        name = self._vector(_TIMES, count)
        if name is None or name == self._name:
            return None
        times = self._arrays[name].flat()
        unit = self.options.time_unit or _leaf(name).partition("_")[2]
        if not unit:
            clock = self.clock_of(times)
            if clock and clock.rate <= 1:
                if self.options.sample_rate or self._find((*_RATES, *_FRAME_RATES)):
                    return None
                raise ParameterError("time_unit", f"'{name}' in {self.path} has no unit. Set time_unit, as in ms.")
            self.notes.append(f"Took '{name}' as time in seconds. If it is not, set time_unit.")
        return times.mapped(lambda stamps: stamps.astype(float) * SECONDS_PER_UNIT[unit or "s"])

    def _distances(self, values: StoredArray) -> Array | None:
        bins, first_m, step_m = values.shape[-1], self.options.first_range_m, self.options.range_step_m
        if step_m:
            self.notes.append(
                f"Took '{self._name}' as {values.shape[0]} frames of {bins} bins from {first_m or 0:g} m."
            )
            return (first_m or 0.0) + step_m * np.arange(bins)
        if (name := self._vector(_DISTANCES, bins)) is None:
            return None
        if not _leaf(name).endswith("_m"):
            self.notes.append(f"Took '{name}' as distances in metres.")
        distances = self._arrays[name].whole().astype(float).ravel()
        return distances if first_m is None else distances - distances[0] + first_m

    def _describe(self, shaped: Shaped, rate: float) -> Frames:
        stated = {fact: self._number(found[0], fact) for fact in _FACTS if (found := self._find((fact,)))}
        facts = {fact: value for fact, value in stated.items() if value} | shaped.facts
        facts |= {fact: value for fact in _FACTS[1:] if (value := getattr(self.options, fact))}
        values = shaped.values
        if shaped.kind is None:
            stream = self.scalar_stream(_leaf(self._name), rate, stream_dtype(values.dtype))
            return Frames(stream.replace(facts=facts), values)
        if self.options.kind not in (None, shaped.kind):
            raise ParameterError(
                "kind", f"'{self._name}' in {self.path} has the shape of {shaped.kind}. Leave out kind, or set axes."
            )
        if shaped.kind == "chirps":
            return Frames(chirp_stream(values, rate, facts), values)
        if (distances := self._distances(values)) is None:
            raise ParameterError(
                "range_step_m",
                f"'{self._name}' in {self.path} has {values.shape[-1]} range bins but no distances. "
                "Set range_step_m and first_range_m, or save range_m beside it.",
            )
        return self._profiles(values, rate, distances, facts)

    def _profiles(self, values: StoredArray, rate: float, distances: Array, facts: dict[str, float]) -> Frames:
        if values.dtype.kind != "c":
            if cycles := carrier_cycles_per_bin(values):
                values = to_baseband(values, cycles)
                carrier_hz = cycles * SPEED_OF_LIGHT / (2 * abs(float(np.diff(distances).mean())))
                facts = {"carrier_hz": carrier_hz} | facts
                self.notes.append(f"The profiles are real RF near {carrier_hz / 1e9:.3g} GHz, and were made complex.")
            else:
                self.notes.append(NO_PHASE)
        return Frames(profile_stream(values, rate, distances, facts), values)
