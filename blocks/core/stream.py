"""What travels on a wire: the description of a stream, and its samples."""

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .errors import WireError, suggest

Array: TypeAlias = NDArray[Any]

Kind: TypeAlias = Literal[
    "chirps",  # raw FMCW frames, axes (chirp, rx, sample)
    "profile",  # echoes by distance; the last axis is `range`
    "iq",  # the complex echo of one target
    "cw",  # one real channel of a Doppler radar
    "phase",  # radians; grows as the target recedes
    "displacement",  # millimetres; grows as the target recedes
    "signal",  # any other quantity
    "window",  # stretches of a signal; the last axis is `time`
    "spectrum",  # the last axis is `frequency`
    "table",  # named columns
]
KINDS: tuple[Kind, ...] = get_args(Kind)
DTYPES = ("float32", "float64", "complex64", "complex128")
SPEED_OF_LIGHT = 299_792_458.0

# In samples. Keeps a time that falls on a sample from rounding to its neighbour, even a month into a stream.
CLOCK_TOLERANCE = 1e-5


@dataclass(frozen=True)
class Axis:
    """One dimension of a sample, with a coordinate for each position."""

    name: str
    coords: tuple[float, ...]
    unit: str = ""

    @classmethod
    def of(cls, name: str, coords: ArrayLike, unit: str = "") -> "Axis":
        """Make an axis from any array of coordinates."""
        return cls(name, tuple(np.asarray(coords, float).tolist()), unit)

    @property
    def values(self) -> Array:
        """The coordinates as an array."""
        return np.array(self.coords)

    def __len__(self) -> int:
        return len(self.coords)


@dataclass(frozen=True)
class Column:
    """One column of a table. With `labels`, its values are indices into them, and sinks write the text."""

    name: str
    unit: str = ""
    labels: tuple[str, ...] = ()

    def label_indices(self, values: Array) -> Array:
        """The values as indices into `labels`, with -1 for a blank or any other value that has no label."""
        return np.where(np.isin(values, range(len(self.labels))), values, -1).astype(int)


@dataclass(frozen=True)
class Stream:
    """Describes the samples on a wire. A chunk of them is an array of shape `(n, *stream.shape)`.

    Sample k is stamped `start_s + k / sample_rate` and depends on nothing later. `delay_s` says how far its content
    lags that stamp, as behind a linear-phase filter. Every dtype is floating, so that NaN can mark what is missing.
    `facts` holds what is known of the radar, in SI units: `carrier_hz`, `slope_hz_per_s`, `adc_rate_hz`.
    """

    kind: Kind
    sample_rate: float
    dtype: str = "float64"
    unit: str = ""
    name: str = "value"
    axes: tuple[Axis, ...] = ()
    columns: tuple[Column, ...] = ()
    start_s: float = 0.0
    delay_s: float = 0.0
    facts: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "dtype", np.dtype(self.dtype).name)
        object.__setattr__(self, "sample_rate", float(self.sample_rate))
        if self.kind not in KINDS:
            raise ValueError(f"'{self.kind}' is not a kind of stream. {suggest(self.kind, KINDS)}")
        if self.dtype not in DTYPES:
            raise ValueError(f"A stream cannot be {self.dtype}, which has no NaN. Use one of {', '.join(DTYPES)}.")
        if not 0 < self.sample_rate < math.inf:
            raise ValueError(f"A sample rate must be positive, not {self.sample_rate}.")
        if (self.kind == "table") != bool(self.columns) or (self.columns and self.axes):
            raise ValueError("A table has columns and no axes; other streams have no columns.")

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of one sample."""
        return (len(self.columns),) if self.columns else tuple(len(axis) for axis in self.axes)

    @property
    def is_complex(self) -> bool:
        return self.dtype.startswith("complex")

    @property
    def real_dtype(self) -> str:
        """The real dtype of the same precision."""
        return "float32" if self.dtype in ("float32", "complex64") else "float64"

    @property
    def sample_bytes(self) -> int:
        return math.prod(self.shape) * np.dtype(self.dtype).itemsize

    @property
    def axis_names(self) -> tuple[str, ...]:
        return tuple(axis.name for axis in self.axes)

    @property
    def column_names(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns)

    def axis(self, name: str) -> Axis:
        return self.axes[self.dimension(name) - 1]

    def dimension(self, name: str) -> int:
        """Where the named axis lies in a chunk, whose dimension 0 is time."""
        if name not in self.axis_names:
            raise WireError(f"The wire has no axis '{name}': it carries {self}.")
        return self.axis_names.index(name) + 1

    def column(self, name: str) -> int:
        """The index of the named column."""
        if name not in self.column_names:
            raise WireError(f"The wire has no column '{name}': it carries {self}.")
        return self.column_names.index(name)

    def replace(self, **changes: Any) -> "Stream":
        return dataclasses.replace(self, **changes)

    def without_axis(self, name: str) -> "Stream":
        return self.replace(axes=tuple(axis for axis in self.axes if axis.name != name))

    def table(self, *columns: Column) -> "Stream":
        """A table on this stream's clock."""
        return self.replace(kind="table", dtype="float64", unit="", name="value", axes=(), columns=columns)

    def times(self, first: int, count: int) -> Array:
        """The time stamps of `count` samples, starting at the index `first`."""
        return self.start_s + np.arange(first, first + count) / self.sample_rate

    def blank(self, count: int) -> Array:
        """A chunk of `count` missing samples."""
        return np.full((count, *self.shape), complex(np.nan, np.nan) if self.is_complex else np.nan, self.dtype)

    def to_json(self) -> dict[str, Any]:
        return {
            **vars(self),
            "axes": [vars(axis) for axis in self.axes],
            "columns": [vars(column) for column in self.columns],
            "facts": dict(self.facts),
        }

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> "Stream":
        axes = tuple(Axis.of(**axis) for axis in fields["axes"])
        columns = tuple(Column(c["name"], c["unit"], tuple(c["labels"])) for c in fields["columns"])
        return cls(**{**fields, "axes": axes, "columns": columns})

    def __str__(self) -> str:
        if self.columns:
            return f"table ({', '.join(self.column_names)}) at {self.sample_rate:.6g} Hz"
        axes = f" [{' x '.join(f'{len(axis)} {axis.name}' for axis in self.axes)}]" if self.axes else ""
        unit = f" in {self.unit}" if self.unit else ""
        return f"{'complex' if self.is_complex else 'real'} {self.kind}{axes}{unit} at {self.sample_rate:.6g} Hz"


@dataclass(frozen=True)
class Gap:
    """A run of lost samples. Sources yield it; the blocks downstream receive that many NaN samples."""

    samples: int


@dataclass(frozen=True)
class Deferred:
    """A chunk that has been read but not yet decoded. Any thread may call `decode`, which gives a new array."""

    samples: int
    decode: Callable[[], Array]


@dataclass(frozen=True, eq=False)
class Signal:
    """A whole stream in memory: what blocks take and give when they are called without a runtime."""

    stream: Stream
    data: Array

    def __post_init__(self) -> None:
        object.__setattr__(self, "data", np.asarray(self.data, self.stream.dtype))
        if self.data.ndim == 0 or self.data.shape[1:] != self.stream.shape:
            raise ValueError(
                f"An array of shape {self.data.shape} does not hold {self.stream}. "
                "Its first dimension is time, and any others must match `axes` or `columns`."
            )

    @classmethod
    def of(cls, data: ArrayLike, sample_rate: float, kind: Kind | None = None, **description: Any) -> "Signal":
        """Describe an array whose first dimension is time.

        Two real columns are I and Q. Any other further dimensions need `axes` or `columns`.
        """
        array = np.asarray(data)
        if array.shape[1:] == (2,) and not (np.iscomplexobj(array) or description.keys() & {"axes", "columns"}):
            array = array[:, 0] + 1j * array[:, 1]
        dtype = array.dtype.name if array.dtype.name in DTYPES else "float64"
        default: Kind = "table" if description.get("columns") else "iq" if np.iscomplexobj(array) else "signal"
        return cls(Stream(kind or default, sample_rate, dtype, **description), array)

    @classmethod
    def join(cls, stream: Stream, chunks: Sequence[Array]) -> "Signal":
        return cls(stream, np.concatenate([stream.blank(0), *chunks]))

    @property
    def times(self) -> Array:
        return self.stream.times(0, len(self.data))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self.data, dtype, copy=copy)

    def __getitem__(self, column: str) -> Array:
        return self.data[:, self.stream.column(column)]

    def __len__(self) -> int:
        return len(self.data)
