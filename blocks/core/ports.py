"""What a block's input accepts."""

from dataclasses import dataclass
from typing import Literal

from .errors import WireError
from .stream import Kind, Stream


@dataclass(frozen=True)
class Port:
    """An input of a block. Each field narrows what may be wired to it.

    `axes` and `columns` must be among the stream's. `scalar` asks for one number per sample. An `optional` port
    may stay unwired, and the block then gets None. The last port may take `many` wires.
    """

    name: str = "in"
    kinds: tuple[Kind, ...] = ()
    values: Literal["real", "complex"] | None = None
    axes: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    scalar: bool = False
    optional: bool = False
    many: bool = False

    @property
    def needs(self) -> str:
        """What it accepts, in words."""
        text = " ".join(filter(None, [self.values, " or ".join(self.kinds) or "samples"]))
        details = [
            *(f"axis '{axis}'" for axis in self.axes),
            *(f"column '{column}'" for column in self.columns),
            *(["one number per sample"] if self.scalar else []),
        ]
        return f"{text} with {' and '.join(details)}" if details else text

    def accepts(self, stream: Stream) -> bool:
        return (
            (not self.kinds or stream.kind in self.kinds)
            and (self.values is None or stream.is_complex == (self.values == "complex"))
            and set(self.axes) <= set(stream.axis_names)
            and set(self.columns) <= set(stream.column_names)
            and not (self.scalar and stream.shape)
        )

    def check(self, stream: Stream) -> None:
        if not self.accepts(stream):
            raise WireError(f"Input '{self.name}' needs {self.needs}, but the wire carries {stream}.")
