"""What a reader of one file format provides."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import ClassVar

from ..core.errors import ParameterError
from ..core.stream import Array, Deferred, Gap, Kind, Stream

CHUNK_BYTES = 1 << 20
MIN_CARRIER_HZ = 1e6
KIND_OF_NAME: dict[str, Kind] = {"phase_rad": "phase", "displacement_mm": "displacement"}
_PHASE_NAME = re.compile(r"([a-z]+[ _]?)?phases?([ _]?(raw|data|unwrapped|wrapped|[(\[]?(rad|deg)[)\]]?))?")
NAME_AND_UNIT = {"phase": ("phase_rad", "rad"), "displacement": ("displacement_mm", "mm")}


def kind_of_name(name: str) -> Kind | None:
    """What a column or an array holds, if its name says."""
    return KIND_OF_NAME.get(name) or ("phase" if _PHASE_NAME.fullmatch(name.lower()) else None)


def byte_blocks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while block := file.read(CHUNK_BYTES):
            yield block


def file_version(path: Path) -> tuple[int, ...]:
    """A cache key that changes when the file does."""
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns


class Match(IntEnum):
    """How sure a reader is that a file is its own. The surest reader gets the file."""

    NO = 0
    POSSIBLE = 1
    LIKELY = 2
    CERTAIN = 3


@dataclass(frozen=True)
class Options:
    """The user's settings for reading a file. Each field is the `file` block's parameter of that name."""

    sample_rate: float | None = None
    carrier_hz: float | None = None
    kind: Kind | None = None
    signal: tuple[str, ...] | None = None
    config: Path | None = None
    lanes: int | None = None
    iq_order: str | None = None
    adc: str | None = None
    samples: int | None = None
    chirps: int | None = None
    receivers: int | None = None
    slope_hz_per_s: float | None = None
    adc_rate_hz: float | None = None
    dtype: str | None = None
    part: int | None = None
    first_range_m: float | None = None
    range_step_m: float | None = None
    decimal: str | None = None
    time_unit: str | None = None
    axes: tuple[str, ...] | None = None
    offset_binary: bool | None = None


class Recording:
    """One file. A subclass sets `stream`, `samples` and `notes` in `__init__`, reading little to do so."""

    format_name: ClassVar[str] = ""
    takes: ClassVar[tuple[str, ...]] = ()
    """The options it uses, besides `sample_rate` and `carrier_hz`."""
    is_listed: ClassVar[bool] = True
    """False for a reader that only explains why a file cannot be read."""

    stream: Stream
    samples: int | None = None

    def __init__(self, path: Path, options: Options) -> None:
        self.path = path
        self.options = options
        self.notes: list[str] = []

    @classmethod
    def match(cls, path: Path, head: bytes, options: Options) -> Match:
        """Judge a file by its first bytes."""
        raise NotImplementedError

    def chunks(self) -> Iterator[Array | Gap]:
        """The samples from the start, about CHUNK_BYTES at a time."""
        raise NotImplementedError

    def deferred_chunks(self) -> Iterator[Array | Gap | Deferred]:
        """The same as `chunks`. A reader whose decoding is costly may leave that to its caller."""
        return self.chunks()

    @property
    def chunk_samples(self) -> int:
        return max(1, CHUNK_BYTES // self.stream.sample_bytes)

    def required_rate(self, stated: float | None) -> float:
        """The rate that the file states, or else the user's."""
        rate = stated or self.options.sample_rate
        if rate is None:
            raise ParameterError(
                "sample_rate", f"{self.path} does not give its sample rate. Set it in Hz, as in --set sample_rate=20."
            )
        return rate

    def scalar_stream(self, name: str, rate: float, dtype: str) -> Stream:
        """The description of one number per sample, from the name it is stored under."""
        is_complex = dtype.startswith("complex")
        kind = self.options.kind or ("iq" if is_complex else kind_of_name(name) or "cw")
        allowed = ("iq", "signal") if is_complex else ("cw", "phase", "displacement", "signal")
        if kind not in allowed:
            raise ParameterError(
                "kind", f"'{name}' in {self.path} cannot be of kind '{kind}'. Choose from: {', '.join(allowed)}."
            )
        if kind == "cw" and not self.options.kind:
            self.notes.append(f"Took '{name}' as one channel of a CW radar. If it is phase or displacement, set kind.")
        name, unit = NAME_AND_UNIT.get(kind, (name, ""))
        return Stream(kind, rate, dtype, unit, name)

    def apply_options(self) -> None:
        """Override the file's rate and carrier with the user's. Note any conflict, and any option without effect."""
        rate, carrier_hz = self.options.sample_rate, self.options.carrier_hz
        if rate is not None:
            self._note_override("sample_rate", rate, self.stream.sample_rate)
            self.stream = self.stream.replace(sample_rate=rate)
        if carrier_hz is not None:
            self._note_override("carrier_hz", carrier_hz, self.stream.facts.get("carrier_hz", carrier_hz))
            self.stream = self.stream.replace(facts={**self.stream.facts, "carrier_hz": carrier_hz})
        for name, value in vars(self.options).items():
            if value is not None and name not in ("sample_rate", "carrier_hz", *self.takes):
                self.notes.append(f"'{name}' has no effect on this format ({self.format_name}).")

    def _note_override(self, name: str, given: float, stated: float) -> None:
        if not math.isclose(given, stated, rel_tol=1e-3):
            self.notes.append(f"Using {name}={given:g} as set, though the file gives {stated:g}.")
