"""One call from an array or a file to presence and rates."""

import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..blocks.core.block import Scope
from ..blocks.core.errors import UserError, import_extra, suggest
from ..blocks.core.stream import Array, Signal
from ..blocks.scopes.results import rate_columns
from ..blocks.sinks.cells import flat_columns, flat_rows
from ..blocks.sinks.memory import MemorySink
from ..blocks.sinks.record import Record
from ..flowgraphs import Flowgraph
from ..flowgraphs.flowgraph import run_to_the_end
from ..flowgraphs.planning.plan import Plan, Step, Wire

_LAYOUT_SETTINGS = {"axes", "signal", "range_step_m"}


@dataclass(frozen=True)
class Measurement:
    """What `measure` found. `result["heart_bpm"]` is a column of the table, and a blank is NaN.

    `table` holds the flowgraph's results, `wires` each inner wire that was asked for, and `notes` what was assumed
    about the input.
    """

    table: Signal
    wires: Mapping[str, Signal]
    notes: tuple[str, ...]

    @property
    def times(self) -> Array:
        """The time of each row, in seconds."""
        return self.table.times

    def __getitem__(self, column: str) -> Array:
        if column not in self.table.stream.column_names:
            raise KeyError(f"There is no column '{column}'. {suggest(column, self.table.stream.column_names)}")
        return self.table[column]

    def to_pandas(self, wire: str | None = None) -> Any:
        """The table, or one of the wires, as a DataFrame with the index `time_s`. States are words."""
        pandas, signal = import_extra("pandas", "notebook", "A DataFrame"), self.wires[wire] if wire else self.table
        frame = pandas.DataFrame(index=pandas.Index(signal.times, name="time_s"))
        for column, values in zip(flat_columns(signal.stream), flat_rows(signal.stream, signal.data).T, strict=True):
            codes = column.label_indices(values)
            frame[column.name] = pandas.Categorical.from_codes(codes, column.labels) if column.labels else values
        return frame

    def plot(self) -> Any:
        """Draw presence, each rate and each scalar wire against time. Returns matplotlib's figure."""
        pyplot, stream = import_extra("matplotlib.pyplot", "notebook", "A plot"), self.table.stream
        columns = [name for name in stream.column_names if name == "present"] + rate_columns(stream)
        curves = {name: (self.times, self.table[name]) for name in columns or stream.column_names[:4]}
        curves |= {name: (wire.times, wire.data.real) for name, wire in self.wires.items() if not wire.stream.shape}
        curves = curves or {stream.name: (self.times, self.table.data.reshape(len(self.table), -1).real)}
        size = 9, 0.6 + 1.5 * len(curves)
        figure, axes = pyplot.subplots(len(curves), sharex=True, squeeze=False, figsize=size, layout="constrained")
        for panel, (name, (times, values)) in zip(axes[:, 0], curves.items(), strict=True):
            panel.plot(times, values, color="C3" if "heart" in name else "C2" if name == "present" else "C0")
            panel.set_ylabel(name, parse_math=False)
            panel.grid(alpha=0.3)
            if name == "present":
                panel.set(ylim=(-0.1, 1.1), yticks=(0, 1))
        axes[-1, 0].set_xlabel("Time (s)")
        if "inline" in pyplot.get_backend():
            pyplot.close(figure)  # a notebook would show it twice otherwise
        return figure

    def __repr__(self) -> str:
        return "\n".join([self._heading(), *(f"{name}: {text}" for name, text in self._summary()), *self.notes])

    def _repr_html_(self) -> str:
        rows = "".join(f"<tr><th>{escape(name)}</th><td>{escape(text)}</td></tr>" for name, text in self._summary())
        notes = "".join(f"<p>{escape(note)}</p>" for note in self.notes)
        return f"<p><b>{escape(self._heading())}</b></p><table>{rows}</table>{notes}"

    def _heading(self) -> str:
        return f"{len(self.table)} rows, from {self.times[0]:g} to {self.times[-1]:g} s"

    def _summary(self) -> list[tuple[str, str]]:
        stream = self.table.stream
        lines = (
            [("present", f"in {np.mean(self['present'] == 1):.0%} of rows")] if "present" in stream.column_names else []
        )
        for name in rate_columns(stream):
            known = self[name][np.isfinite(self[name])]
            share = len(known) / len(self.table)
            lines.append(
                (name, f"median {np.median(known):.1f}, in {share:.0%} of rows" if share else "never measured")
            )
        return lines + [(name, str(wire.stream)) for name, wire in self.wires.items()]


def measure(
    x: ArrayLike | Signal | str | Path,
    *,
    flowgraph: Flowgraph | str | Path = "vitals",
    wires: Iterable[str] = (),
    settings: Mapping[str, Any] | None = None,
    **values: Any,
) -> Measurement:
    """Run a flowgraph on an array, a DataFrame, a Signal or the path of a recording.

    `values` are the flowgraph's variables and the parameters of `file`, such as `sample_rate`, `kind` and `axes`.
    A complex array, or one of two columns, is I and Q. A real one is one CW channel unless `kind` says "phase" or
    "displacement". `wires` names inner wires to keep, such as "person.chest". `settings` takes the parameters of any
    block, as in {"person/heart.window_s": 10}.
    """
    graph = flowgraph if isinstance(flowgraph, Flowgraph) else Flowgraph.load(flowgraph)
    with tempfile.TemporaryDirectory(prefix="vitalflow-") as folder:
        path = (
            x
            if isinstance(x, str | Path)
            else _stored(x, Path(folder), is_explained=bool(_LAYOUT_SETTINGS & values.keys()))
        )

        def reworded(message: object) -> str:
            return (str(message) if path is x else str(message).replace(str(path), "the array")).replace("--set ", "")

        try:
            plan = graph.plan({"input": path, **(settings or {}), **values})
            notes = tuple(reworded(note) for step in plan.steps for note in step.block.notes())
            table = _keep(plan, _result_wire(plan))
            kept = {name: _keep(plan, plan.wire(name)) for name in ([wires] if isinstance(wires, str) else wires)}
            run_to_the_end(plan)
        except UserError as error:
            raise UserError(reworded(error)) from None
    if not len(table.signal):
        raise UserError("There are no results: the input is too short for this flowgraph. Check its sample_rate.")
    return Measurement(table.signal, {name: sink.signal for name, sink in kept.items()}, notes)


def _stored(x: Any, folder: Path, *, is_explained: bool) -> Path:
    """Data in memory goes through `file` like any recording, so that every setting of that block applies."""
    if isinstance(x, Signal):
        Record(path=folder / "x.h5")(x)
        return folder / "x.h5"
    if hasattr(x, "to_csv") and all(isinstance(name, str) for name in getattr(x, "columns", [0])):
        x.to_csv(folder / "x.csv", index=x.index.name is not None)
        return folder / "x.csv"
    array = np.asarray(x)
    if array.dtype.kind not in "iufc" or not array.ndim or not array.size:
        raise UserError(f"measure() needs an array of numbers or a path, but got {array.size} values of {array.dtype}.")
    if array.shape[1:] == (2,) and not (is_explained or np.iscomplexobj(array)):
        array = Signal.of(array, 1).data
    np.save(folder / "x.npy", array)
    return folder / "x.npy"


def _result_wire(plan: Plan) -> Wire:
    """The first table that a sink takes, or else that a scope shows, or else the last wire of the flowgraph."""
    sinks = sorted((step for step in plan.steps if not step.outputs), key=lambda step: isinstance(step.block, Scope))
    tables = [wire for step in sinks for wire in step.inputs if wire and wire.stream.columns]
    return tables[0] if tables else next(step.outputs[0] for step in reversed(plan.steps) if step.outputs)


def _keep(plan: Plan, wire: Wire) -> MemorySink:
    sink = MemorySink()
    plan.steps.append(Step(f"(kept {len(plan.steps)})", sink, [wire], []))
    return sink
