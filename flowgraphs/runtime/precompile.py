"""Compiles the kernels of a run before it starts, on all cores.

A throwaway copy of each block is run on a made-up person. If that makes numba compile anything, helper processes join
in, and the kernels reach the run through the cache. A marker in the cache's folder spares later runs the rehearsal.
"""

import contextlib
import hashlib
import math
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from ...blocks.core.kernels import cache_folder, when_compiling
from ...blocks.core.registry import builtin_types
from ...blocks.core.runner import Runner
from ...blocks.core.stream import Array, Stream
from ...blocks.simulator.plain_person import chest_mm, samples_for
from ..planning.plan import Step
from . import child
from .child import usable_cores
from .step_json import steps_from_json, steps_to_json

_LENGTH_S = 30  # long enough for a heart rate
_MOST_BYTES = 1 << 25
_NOISE = 0.003
_MOST_HELPERS = 7
_WAIT_S = 0.05


class Precompiler:
    """Compiles what the steps need.

    If anything has to be compiled, `report` is called with the blocks done and their total.
    """

    def __init__(self, report: Callable[[int, int], None], cancelled: Callable[[], bool]) -> None:
        self._report, self._cancelled = report, cancelled
        self._is_compiling = False

    def prepare(self, steps: Sequence[Step], *, load_all: bool) -> None:
        """Compile the missing kernels. With `load_all`, also load those that are already in the cache."""
        # Only built-in blocks with inputs and outputs take part: any other might write or send something.
        steps = [s for s in steps if s.inputs and s.outputs and builtin_types().get(s.block.type_name) is type(s.block)]
        # The costly estimators come last in a flowgraph, and should be begun first.
        self._due = {marker: step for step in reversed(steps) if (marker := _marker(step)) and not marker.exists()}
        if self._due:
            self._share_out()
        for step in steps if load_all else ():
            _rehearse(step, self._cancelled)

    def _share_out(self) -> None:
        with contextlib.ExitStack() as self._cleanup:
            self._claims = Path(self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="vitalflow-")))
            self._helpers: list[child.Process] = []
            with when_compiling(self._call_helpers):
                for _ in _take_turns(self._due, self._claims, self._cancelled):
                    self._tell()
            while not self._cancelled() and self._tell() and any(helper.poll() is None for helper in self._helpers):
                time.sleep(_WAIT_S)

    def _call_helpers(self) -> None:
        self._is_compiling = True
        job = steps_to_json(list(self._due.values())) | {"claims": self._claims}
        for _ in range(min(usable_cores(), len(self._due), _MOST_HELPERS + 1) - 1):
            self._helpers.append(self._cleanup.enter_context(child.start(__name__, job)))
            self._cleanup.callback(self._helpers[-1].kill)
        self._tell()

    def _tell(self) -> int:
        """Report the progress, and return how many blocks are left."""
        done = sum(marker.exists() for marker in self._due)
        if self._is_compiling:
            self._report(done, len(self._due))
        return len(self._due) - done


def serve() -> None:
    """A helper's main function."""
    job = child.receive_job()
    child.when_orphaned(lambda: None, 0)
    due = {marker: step for step in steps_from_json(job)[0] if (marker := _marker(step))}
    for _ in _take_turns(due, Path(job["claims"]), lambda: False):
        pass
    child.leave()


def _take_turns(due: dict[Path, Step], claims: Path, cancelled: Callable[[], bool]) -> Iterator[None]:
    """Rehearse each step that no other process has claimed, yielding after each one."""
    for marker, step in due.items():
        with contextlib.suppress(OSError):
            (claims / marker.name).touch(exist_ok=False)
            _rehearse(step, cancelled)
            if cancelled():
                return
            marker.touch()
            yield


def _marker(step: Step) -> Path | None:
    """The file that says that this block's kernels have been compiled for such inputs. None without a cache."""
    cls, folder = type(step.block), cache_folder()
    inputs = [wire and (wire.stream.kind, wire.stream.dtype, len(wire.stream.shape)) for wire in step.inputs]
    source = Path(sys.modules[cls.__module__].__file__ or "")
    digest = hashlib.sha256(repr((inputs, source.stat().st_mtime_ns, sys.version)).encode()).hexdigest()[:16]
    return folder / f"{cls.type_name}.{digest}.compiled" if folder else None


def _rehearse(step: Step, cancelled: Callable[[], bool]) -> None:
    streams = {slot: wire.stream for slot, wire in enumerate(step.inputs) if wire}
    noise = np.random.default_rng(0)
    with contextlib.suppress(Exception), np.errstate(all="ignore"):  # the run itself reports what is really wrong
        runner = Runner(
            type(step.block)(**step.block.settings), [streams.get(slot) for slot in range(len(step.inputs))]
        )
        bytes_per_s = max(stream.sample_rate * stream.sample_bytes for stream in (*streams.values(), *runner.outputs))
        step_s = min(1.0, _MOST_BYTES / bytes_per_s / _LENGTH_S)
        runner.start()
        for turn in range(_LENGTH_S):
            for slot, stream in streams.items() if not cancelled() else ():
                first, end = (math.ceil(k * step_s * stream.sample_rate) for k in (turn, turn + 1))
                runner.push(slot, _person(stream, stream.times(first, end - first), noise))


def _person(stream: Stream, times: Array, noise: np.random.Generator) -> Array:
    if stream.columns:
        row = [72.0 if "_bpm" in column.name else 0.0 if column.labels else 1.0 for column in stream.columns]
        return np.tile(row, (len(times), 1))
    samples = samples_for(stream, chest_mm(times) + noise.normal(0, _NOISE, len(times)))
    # Every receiver and chirp gets the same noise, which is far quicker to draw for a large frame.
    shape = (len(times), *[1] * (len(stream.shape) - 1), *stream.shape[-1:])
    return np.ascontiguousarray(samples + noise.normal(0, _NOISE, shape), stream.dtype)
