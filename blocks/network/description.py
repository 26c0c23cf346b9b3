"""The message that opens a connection in vitalflow's format: a header and the stream as JSON, in one frame."""

import json
import math

from ..core.stream import Stream

PREFIX = b"VF\x01\x04"  # magic, version, type
_HEADER = PREFIX + bytes(16)
MAX_PAYLOAD_BYTES = 1 << 26
_NUMERIC_FACTS = ("carrier_hz", "slope_hz_per_s", "adc_rate_hz")


def encode(stream: Stream) -> bytes:
    return _HEADER + json.dumps(stream.to_json(), default=float).encode()


def decode(frame: bytes) -> Stream:
    """Raises ValueError for anything that is not a usable description."""
    try:
        stream = Stream.from_json({"axes": [], "columns": [], **json.loads(frame[len(_HEADER) :])})
        texts = [stream.name, stream.unit]
        numbers = [stream.start_s, stream.delay_s, *(stream.facts.get(name, 0) for name in _NUMERIC_FACTS)]
        for axis in stream.axes:
            texts += [axis.name, axis.unit]
            numbers += axis.coords
        for column in stream.columns:
            texts += [column.name, column.unit, *column.labels]
        well_typed = all(isinstance(text, str) for text in texts) and all(map(math.isfinite, numbers))
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError, SyntaxError) as error:
        raise ValueError(f"The description cannot be read: {str(error)[:120]!r}.") from error
    if not well_typed or not 0 < stream.sample_bytes <= MAX_PAYLOAD_BYTES:
        raise ValueError("The description has a field of the wrong type, or an impossible sample size.")
    return stream
