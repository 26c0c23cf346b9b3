"""Finds blocks that turn what a wire carries into what an input takes."""

import contextlib

from ...blocks.core.block import Block
from ...blocks.core.errors import UserError
from ...blocks.core.ports import Port
from ...blocks.core.registry import builtin_types, family_of
from ...blocks.core.runner import Runner
from ...blocks.core.stream import Stream

_CONVERTING_FAMILIES = ("range", "phase", "filters", "arithmetic", "estimators")
_LONGEST, _MOST_OFFERS = 4, 3


def bridges(stream: Stream, port: Port) -> list[tuple[str, ...]]:
    """The shortest chains of built-in blocks that make the wire fit the input, at their default settings."""
    blocks = [
        block
        for block in builtin_types().values()
        if family_of(block) in _CONVERTING_FAMILIES and not any(each.required for each in block.parameters.values())
    ]
    ends: list[tuple[tuple[str, ...], Stream]] = [((), stream)]
    seen = {_sort_of(stream)}
    for _ in range(_LONGEST):
        longer = [((*chain, b.type_name), out) for chain, end in ends for b in blocks if (out := _output(b, end))]
        if found := [chain for chain, end in longer if port.accepts(end)]:
            return found[:_MOST_OFFERS]
        ends = []
        for chain, end in longer:
            if _sort_of(end) not in seen:
                seen.add(_sort_of(end))
                ends.append((chain, end))
    return []


def _output(block: type[Block], stream: Stream) -> Stream | None:
    with contextlib.suppress(UserError):
        return Runner(block(), [stream]).outputs[0]
    return None


def _sort_of(stream: Stream) -> tuple[object, ...]:
    return stream.kind, stream.is_complex, stream.axis_names, stream.column_names
