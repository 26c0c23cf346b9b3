"""The input of methods made for a radar with one mixer."""

from typing import Literal

from ..core.block import Block
from ..core.errors import WireError
from ..core.parameters import param
from ..core.stream import Array, Stream


class OneChannel(Block):
    """Keep the I or the Q channel of I/Q, or pass a real signal unchanged.

    It records the kind, unit and rate of its input in the stream's facts, so that a later block can check that its
    calibration was made with the same sort of input.
    """

    channel: Literal["i", "q"] = param("i", "Which part of a complex input to keep.")

    def describe(self, stream: Stream) -> Stream:
        if stream.shape:
            raise WireError(
                f"This needs one CW channel, I/Q, phase or displacement, but the wire carries {stream}. "
                "For chirps and range profiles, use the flowgraph 'vitals'."
            )
        facts = {
            **stream.facts,
            "input_kind": f"{stream.kind} ({self.channel})" if stream.is_complex else stream.kind,
            "input_unit": stream.unit,
            "input_rate_hz": stream.sample_rate,
        }
        if stream.is_complex:
            return stream.replace(kind="cw", name=self.channel, dtype=stream.real_dtype, facts=facts)
        return stream.replace(facts=facts)

    def start(self, stream: Stream) -> None:
        self._takes_q = stream.is_complex and self.channel == "q"

    def process(self, samples: Array) -> Array:
        return samples.imag if self._takes_q else samples.real
