"""Drives one block and checks that it keeps the block contract. The runtime and direct calls both use this."""

import functools
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from .align import Aligner
from .errors import ParameterError, UserError, WireError
from .stream import Array, Deferred, Gap, Signal, Stream

if TYPE_CHECKING:
    from .block import Block, Source

_GAP_CHUNK_BYTES = 1 << 22


def fill_gap(stream: Stream, gap: Gap) -> Iterator[Array]:
    """The NaN samples that stand for a gap, in chunks of bounded size."""
    step = max(1, _GAP_CHUNK_BYTES // stream.sample_bytes)
    for done in range(0, gap.samples, step):
        yield stream.blank(min(step, gap.samples - done))


class Runner:
    """A block bound to its input streams, one per wire, with None for an optional port left unwired.

    Making one checks the wires and derives `outputs`; nothing is opened before `start`.
    """

    def __init__(self, block: "Block", streams: Sequence[Stream | None] = ()) -> None:
        self.block = block
        streams = self._checked(streams)
        self._wired = [slot for slot, stream in enumerate(streams) if stream is not None]
        self._aligner = Aligner([s for s in streams if s is not None]) if len(self._wired) > 1 else None
        self._slots = len(streams)
        self.inputs = self._spread(self._aligner.streams) if self._aligner else streams
        self.outputs = self._describe()
        self._layouts = [(np.dtype(stream.dtype), stream.shape) for stream in self.outputs]

    def start(self) -> None:
        self.block.start(*self.inputs)

    def push(self, slot: int, chunk: Array) -> tuple[Array, ...]:
        """Give the block a chunk on one input. Returns a chunk per output, or nothing while it waits for others."""
        if self._aligner is None:
            if self._slots > 1:
                return self._process([chunk])
            chunk.setflags(write=False)  # read-only, as in _process; this is the hot path
            return self._conform(self.block.process(chunk))
        self._aligner.push(self._wired.index(slot), chunk)
        return self._process(self._aligner.pull())

    def end(self, slot: int) -> tuple[Array, ...]:
        """Mark one input as ended. This may release samples of the other inputs that were waiting for it."""
        if self._aligner is None:
            return ()
        self._aligner.end(self._wired.index(slot))
        return self._process(self._aligner.pull())

    def read(self) -> Iterator[tuple[Array, ...] | Gap]:
        """Yield a source's items, each checked and with one chunk per output."""
        for item in self.read_deferred():
            yield (item.decode(),) if isinstance(item, Deferred) else item

    def read_deferred(self) -> Iterator[tuple[Array, ...] | Gap | Deferred]:
        for item in cast("Source", self.block).read_deferred():
            if isinstance(item, Gap) and len(self.outputs) != 1:
                raise TypeError("A source with several outputs marks lost samples with NaN, not with Gap.")
            if isinstance(item, Deferred):
                yield Deferred(item.samples, functools.partial(self._decode, item))
            else:
                yield item if isinstance(item, Gap) else self._conform(item)

    def _decode(self, item: Deferred) -> Array:
        return self._conform(item.decode())[0]

    def backlog_bytes(self, slot: int) -> int:
        return self._aligner.backlog_bytes(self._wired.index(slot)) if self._aligner else 0

    def set(self, name: str, value: Any) -> Any:
        """Change a live parameter between chunks and return its new value. A refused value changes nothing."""
        parameter = self.block.parameter(name)
        if not parameter.live:
            raise ParameterError(name, f"'{name}' cannot change during a run. Stop, set it, and start again.")
        before = getattr(self.block, name)
        setattr(self.block, name, parameter.convert(value))
        try:
            if self._describe() != self.outputs:
                raise ParameterError(name, f"That '{name}' would change the output's description. Restart with it.")
        except UserError:
            setattr(self.block, name, before)
            raise
        self.block.retune(*self.inputs)
        return getattr(self.block, name)

    def _checked(self, given: Sequence[Stream | None]) -> list[Stream | None]:
        ports = list(self.block.inputs)
        if ports and ports[-1].many:
            ports += ports[-1:] * (len(given) - len(ports))
        if len(given) > len(ports):
            raise WireError(f"{self.block.type_name} takes {len(ports)} input(s), not {len(given)}.")
        streams = [*given, *[None] * (len(ports) - len(given))]
        for port, stream in zip(ports, streams, strict=True):
            if stream is not None:
                port.check(stream)
            elif not port.optional:
                raise WireError(f"Input '{port.name}' is not wired. It needs {port.needs}.")
        return streams

    def _describe(self) -> tuple[Stream, ...]:
        described = self.block.describe(*self.inputs)
        outputs = (described,) if isinstance(described, Stream) else tuple(described or ())
        if len(outputs) != len(self.block.outputs):
            raise TypeError(f"describe() must return a Stream for each output: {', '.join(self.block.outputs)}.")
        return outputs

    def _spread(self, wired: Sequence[Any]) -> list[Any]:
        arguments: list[Any] = [None] * self._slots
        for slot, value in zip(self._wired, wired, strict=True):
            arguments[slot] = value
        return arguments

    def _process(self, chunks: list[Array] | None) -> tuple[Array, ...]:
        if chunks is None:
            return ()
        for chunk in chunks:
            chunk.setflags(write=False)  # neighbours on a fan-out share it
        arguments = chunks if len(chunks) == self._slots else self._spread(chunks)
        return self._conform(self.block.process(*arguments))

    def _conform(self, result: Array | tuple[Array, ...] | None) -> tuple[Array, ...]:
        if not self._layouts:
            return ()
        if type(result) is np.ndarray and len(self._layouts) == 1:
            dtype, shape = self._layouts[0]
            if result.dtype == dtype and result.ndim and result.shape[1:] == shape and result.flags.c_contiguous:
                return (result,)
        chunks = result if isinstance(result, tuple) else (result,)
        if result is None or len(chunks) != len(self._layouts):
            raise TypeError(f"The block must return an array for each output: {', '.join(self.block.outputs)}.")
        conformed = []
        for chunk, (dtype, shape), stream in zip(chunks, self._layouts, self.outputs, strict=True):
            array = np.asarray(chunk)
            if array.shape == (0,):
                array = stream.blank(0)
            if array.ndim == 0 or array.shape[1:] != shape or (array.dtype.kind == "c" and dtype.kind != "c"):
                raise TypeError(f"The block described {stream}, but gave {array.dtype} of shape {array.shape}.")
            conformed.append(np.ascontiguousarray(array, dtype))
        return tuple(conformed)


def run_whole(block: "Block", signals: Sequence[Signal | None]) -> tuple[Signal, ...]:
    """Run a block from start to end over signals in memory."""
    if not all(signal is None or isinstance(signal, Signal) for signal in signals):
        raise TypeError("A block takes Signals. Describe an array first: Signal.of(array, sample_rate).")
    runner = Runner(block, [None if signal is None else signal.stream for signal in signals])
    results: list[tuple[Array, ...]] = []
    runner.start()
    try:
        for slot, signal in enumerate(signals):
            if signal is not None:
                results += [runner.push(slot, np.ascontiguousarray(signal.data).view()), runner.end(slot)]
        for item in () if block.inputs else runner.read():
            results += [(c,) for c in fill_gap(runner.outputs[0], item)] if isinstance(item, Gap) else [item]
    finally:
        block.close()
    return tuple(Signal.join(stream, [r[k] for r in results if r]) for k, stream in enumerate(runner.outputs))
