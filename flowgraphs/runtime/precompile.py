"""Runs throwaway copies of blocks on a made-up person, so that their kernels are compiled before a device sends."""

import contextlib
import dataclasses
import math
from collections.abc import Callable, Sequence

import numpy as np

from ...blocks.core.registry import builtin_types
from ...blocks.core.stream import Array, Stream
from ...blocks.simulator.plain_person import chest_mm, samples_for
from ..planning.plan import Step
from .nodes import BlockError, Node, Outlet

_LENGTH_S = 30  # long enough for a heart rate
_NOISE = 0.003


def precompile(steps: Sequence[Step], cancelled: Callable[[], bool]) -> None:
    """Only built-in blocks with inputs and outputs take part: any other might write or send something."""
    heads: list[Outlet] = []
    outlets: dict[str, Outlet] = {}
    noise = np.random.default_rng(0)
    with contextlib.suppress(BlockError):  # the run itself reports whatever is really wrong
        for step in steps:
            cls = type(step.block)
            if not (step.inputs and step.outputs and builtin_types().get(cls.type_name) is cls):
                continue
            node = Node(dataclasses.replace(step, block=cls(**step.block.settings)))
            for slot, wire in enumerate(step.inputs):
                if wire:
                    if wire.name not in outlets:
                        heads.append(outlets.setdefault(wire.name, Outlet(wire)))
                    outlets[wire.name].nodes.append((node, slot))
            outlets |= {outlet.wire.name: outlet for outlet in node.outlets}
            node.start()
        for second in range(1, _LENGTH_S + 1):
            for head in heads:
                if cancelled():
                    return
                stream = head.wire.stream
                count = math.ceil(second * stream.sample_rate) - head.position
                head.emit(_person(stream, stream.times(head.position, count), noise))
        for head in heads:
            head.end()


def _person(stream: Stream, times: Array, noise: np.random.Generator) -> Array:
    samples = samples_for(stream, chest_mm(times) + noise.normal(0, _NOISE, len(times)))
    # Every receiver and chirp gets the same noise, which is far quicker to draw for a large frame.
    shape = (len(times), *[1] * (len(stream.shape) - 1), *stream.shape[-1:])
    return np.asarray(samples + noise.normal(0, _NOISE, shape), stream.dtype)
