"""Labelled windows for training, made by the very flowgraph that will use the model."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...blocks.core.errors import UserError
from ...blocks.core.stream import Array
from ...blocks.detectors.svm import SvmPresence
from ...blocks.formats.scene import SceneRecording
from ...blocks.sinks.memory import MemorySink
from ...blocks.sources.file import File
from ...flowgraphs.flowgraph import Flowgraph
from ...flowgraphs.planning.plan import Plan, Step
from .fitting import Examples
from .manifest import Span

_TIME_TOLERANCE_S = 1e-3


def collect_examples(
    flowgraph: str | Path, spans: Sequence[Span], settings: Mapping[str, Any]
) -> tuple[Examples, list[str]]:
    """Every whole window that lies within a span, and notes on what was left out."""
    graph, sink, sink_name = _tapped(flowgraph)
    by_file: dict[Path, list[Span]] = {}
    for span in spans:
        by_file.setdefault(span.file, []).append(span)
    # Planning them all first finds a wrong file before any time is spent.
    plans = [_plan(graph, settings, of_file[0]) for of_file in by_file.values()]
    window_s = _window_s(plans[0], plans[0].step(sink_name))

    parts, notes = [], []
    for number, (file, of_file) in enumerate(by_file.items()):
        graph.run({**settings, "input": file}, placement="single")
        table = sink.signal
        whole = np.isfinite(table.data).all(axis=1)
        if not whole.all():
            notes.append(f"{file}: {np.count_nonzero(~whole)} windows with lost samples or no signal are left out.")
        taken = np.zeros(len(table), bool)
        for span in of_file:
            inside = whole & _within(span, table.times, window_s)
            if (taken & inside).any():
                raise UserError(f"{span.origin}: This part of {file.name} is labelled twice. Remove one of the rows.")
            taken |= inside
            if not inside.any():
                notes.append(f"{span.origin}: Left out, since it holds no whole window of {window_s:g} s.")
            constants = (np.full(inside.sum(), value) for value in (span.label, span.subject, number))
            parts.append((table.data[inside], *constants, table.times[inside]))
    arrays = [np.concatenate(column) for column in zip(*parts, strict=True)]
    if not len(arrays[0]):
        raise UserError(f"No labelled stretch holds a whole window of {window_s:g} s. Record for longer.")
    return Examples(sink.signal.stream.column_names, window_s, all(map(_is_simulated, plans)), *arrays), notes


def _tapped(flowgraph: str | Path) -> tuple[Flowgraph, MemorySink, str]:
    """The flowgraph with a sink in place of its classifier and all that follows."""
    graph, sink = Flowgraph.load(flowgraph), MemorySink()
    entries = [entry for entry in graph.section("blocks").values() if isinstance(entry, dict)]
    classifiers = [entry for entry in entries if entry.get("type") == SvmPresence.type_name]
    if len(classifiers) != 1 or not classifiers[0].get("from"):
        raise UserError(f"{graph.origin} needs one wired svm_presence block to train. Start from cw-presence-svm.")
    classifiers[0]["disabled"] = True
    name = graph.add(sink)
    graph.yaml["blocks"][name]["from"] = classifiers[0]["from"]
    return graph, sink, name


def _plan(graph: Flowgraph, settings: Mapping[str, Any], span: Span) -> Plan:
    try:
        plan = graph.plan({**settings, "input": span.file})
    except UserError as error:
        raise UserError(f"{span.origin}: {error}") from error
    for step, path in plan.paths(written=True):
        raise UserError(f"Training would write {path} for each recording. Unset the path of '{step.name}'.")
    return plan


def _window_s(plan: Plan, sink: Step) -> float:
    """The longest window on the way to the sink."""
    needed = {wire.name for wire in sink.inputs if wire}
    lengths = []
    for step in reversed(plan.steps):
        if any(wire.name in needed for wire in step.outputs):
            needed |= {wire.name for wire in step.inputs if wire}
            lengths.append(step.block.settings.get("window_s") or 0.0)
    features = sink.inputs[0]
    if not any(lengths) or features is None or not features.stream.columns:
        raise UserError("svm_presence must be fed a table of features of windows. Start from cw-presence-svm.")
    return float(max(lengths))


def _within(span: Span, ends_s: Array, window_s: float) -> Array:
    return (ends_s - window_s >= span.start_s - _TIME_TOLERANCE_S) & (ends_s <= span.end_s + _TIME_TOLERANCE_S)


def _is_simulated(plan: Plan) -> bool:
    files = [source for source in plan.sources.values() if isinstance(source, File)]
    return any(isinstance(file.recording(), SceneRecording) for file in files)
