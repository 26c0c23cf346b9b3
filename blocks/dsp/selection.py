"""Picking positions on a named axis of a stream."""

import numpy as np

from ..core.stream import Array, Stream


def nearest_positions(stream: Stream, axis: str, coordinates: Array) -> Array:
    """The index on the axis of each coordinate."""
    return np.asarray(np.abs(stream.axis(axis).values - coordinates[:, None]).argmin(axis=1))


def take_positions(chunk: Array, stream: Stream, axis: str, positions: Array | int) -> Array:
    """Pick one position on the axis, for all samples or for each. A chunk without that axis is returned as it is."""
    if axis not in stream.axis_names:
        return chunk
    return np.asarray(np.moveaxis(chunk, stream.dimension(axis), 1)[np.arange(len(chunk)), positions])
