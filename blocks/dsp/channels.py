"""A filter with real weights treats each number of a sample alike, so kernels see only real columns."""

import math

from ..core.errors import WireError
from ..core.stream import Array, Stream


def check_filterable(stream: Stream) -> None:
    """Words such as a `state` travel as indices, and a filtered index would be written as another word."""
    for column in stream.columns:
        if column.labels:
            raise WireError(f"The column '{column.name}' holds words, not quantities. Drop it with select_columns.")


def channel_count(stream: Stream) -> int:
    return math.prod(stream.shape) * (2 if stream.is_complex else 1)


def to_channels(chunk: Array) -> Array:
    """The chunk as (time, channel), with real and imaginary parts side by side."""
    return chunk.reshape(len(chunk), math.prod(chunk.shape[1:])).copy().view(chunk.real.dtype)


def from_channels(channels: Array, like: Array) -> Array:
    return channels.view(like.dtype).reshape(len(channels), *like.shape[1:])
