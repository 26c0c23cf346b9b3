"""Reads an array of any shape frame by frame, given the names of its dimensions."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.errors import ParameterError, suggest
from ...core.stream import Array
from .stored_array import StoredArray

NAMES = ("time", "chirp", "rx", "sample", "range", "iq")
"""The axis names, in the order that the result has them."""
SETTING_OF = {"chirp": "chirps", "rx": "receivers", "sample": "samples", "range": "samples"}


@dataclass(frozen=True)
class Layout:
    """How named axes are packed into an array's stored dimensions.

    `groups` lists the axes within each stored dimension, the slowest-changing first. `spare` counts the values left
    over after the last whole frame.
    """

    groups: tuple[tuple[str, ...], ...]
    sizes: Mapping[str, int]
    spare: int = 0

    @classmethod
    def of(cls, groups: Sequence[Sequence[str]], shape: Sequence[int], given: Mapping[str, int]) -> "Layout":
        """Work out the axes' sizes from those `given` by name. Each dimension may have one unknown size."""
        sizes, spare = {"iq": 2} | dict(given), 0
        for group, length in zip(groups, shape, strict=True):
            unknown = [name for name in group if name not in sizes]
            known = math.prod(sizes[name] for name in group if name in sizes)
            if len(unknown) > 1:
                needed = " and ".join(SETTING_OF[name] for name in unknown if name != "time")
                how = "Set" if "time" in unknown else "Set all but one of"
                raise ParameterError("axes", f"The sizes within '{'+'.join(group)}' are not known. {how} {needed}.")
            sizes |= dict.fromkeys(unknown, length // known)
            if group[0] == "time" and length >= known:
                spare = length % known
            elif length % known or (not unknown and length != known):
                parts = " x ".join(f"{sizes[name]} {name}" for name in group if name not in unknown)
                raise ParameterError(
                    "axes",
                    f"A dimension of {length:,} values does not fit '{'+'.join(group)}' with {parts}. "
                    f"The shape is {list(shape)}. Correct axes, or chirps, receivers and samples.",
                )
        return cls(tuple(map(tuple, groups)), {name: sizes[name] for group in groups for name in group}, spare)

    def __str__(self) -> str:
        return ",".join("+".join(group) for group in self.groups)

    @property
    def kept(self) -> list[str]:
        """The dimensions of the result."""
        return [name for name in NAMES[:-1] if name in self.sizes]

    def arrange(self, values: StoredArray) -> StoredArray:
        """Split the dimensions into one per axis, in the order of NAMES. I and Q become complex numbers."""
        dimension = next(k for k, group in enumerate(self.groups) if "time" in group)
        group, sizes = self.groups[dimension], self.sizes
        outer = math.prod(sizes[name] for name in group[: group.index("time")])
        inner = math.prod(sizes[name] for name in group[group.index("time") + 1 :])
        stored = list(itertools.chain(*self.groups))
        dtype = np.result_type(values.dtype, np.complex64) if "iq" in sizes else values.dtype

        def rows(first: int, stop: int) -> Array:
            starts = [(run * sizes["time"] + first) * inner for run in range(outer)]
            slabs = [values.slab(dimension, start, start + (stop - first) * inner) for start in starts]
            apart = np.concatenate(slabs, dimension).reshape(
                [stop - first if n == "time" else sizes[n] for n in stored]
            )
            ordered = apart.transpose([stored.index(name) for name in NAMES if name in sizes])
            return np.asarray(ordered[..., 0] + 1j * ordered[..., 1], dtype) if "iq" in sizes else ordered

        arranged = StoredArray(tuple(sizes[name] for name in self.kept), dtype, rows, rate=values.rate)
        return arranged if stored[0] == "time" else arranged.read_ahead()


def lay_out(values: StoredArray, axes: Sequence[str], given: Mapping[str, int]) -> tuple[StoredArray, Layout]:
    """The values, in as many dimensions as `axes` names, and their layout."""
    groups = [[name.strip().lower() for name in group.split("+")] for group in axes]
    names = list(itertools.chain(*groups))
    for name in names:
        if name not in NAMES:
            raise ParameterError("axes", f"'{name}' is not the name of an axis. {suggest(name, NAMES)}")
    if "time" not in names or len(set(names)) < len(names) or {"sample", "range"} <= set(names):
        raise ParameterError("axes", "axes must name time, no name twice, and not both sample and range.")
    if "iq" in names and values.dtype.kind == "c":
        raise ParameterError("axes", "The values are complex already. Leave 'iq' out of axes.")
    values = values if len(groups) == len(values.shape) else values.squeezed()
    if len(values.shape) == 1:
        groups = [names]
    elif len(groups) == 1:
        values = values.in_one_row()
    elif len(groups) != len(values.shape):
        raise ParameterError(
            "axes",
            f"axes names {len(groups)} dimensions, but the shape is {list(values.shape)}. "
            "Put a comma between dimensions, and + between names that share one.",
        )
    return values, Layout.of(groups, values.shape, given)


def fitting_layouts(shape: Sequence[int], sizes: Mapping[str, int]) -> list[Layout]:
    """Every layout in which chirps of known sizes exactly fill a shape, in the order of NAMES within a dimension."""
    names, layouts = ["time", *(name for name in NAMES if sizes.get(name, 1) > 1)], []
    for places in itertools.product(range(len(shape)), repeat=len(names)):
        groups = [[name for name, place in zip(names, places, strict=True) if place == k] for k in range(len(shape))]
        try:
            layouts += [Layout.of(groups, shape, sizes)] if all(groups) else []
        except ParameterError:
            continue
    return [layout for layout in layouts if not layout.spare]
