"""Converts chunks to and from real columns, so that filter kernels need handle nothing else.

This works because a filter with real weights treats every channel, and both parts of a complex number, alike.
"""

import math

from ..core.errors import WireError
from ..core.stream import Array, Stream


def check_filterable(stream: Stream) -> None:
    """Refuse columns of labels, such as `state`. They are stored as indices, which filtering would corrupt."""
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
