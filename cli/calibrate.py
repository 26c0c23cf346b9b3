"""Measure an empty room, for the threshold of cw-occupancy.

Give the same --set as in the runs that will use the file, which they take as --set calibration=PATH.
"""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .options import add_set
from .paths import user_path

if TYPE_CHECKING:
    from ..blocks.core.stream import Signal
    from ..flowgraphs.planning.plan import Plan, Wire

_DETECTOR = "empty_room_threshold"
_THROUGHOUT_S = 1e9
_STEADY_WINDOWS = 10


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "flowgraph",
        metavar="FLOWGRAPH",
        nargs="?",
        default="cw-occupancy",
        help=f"any flowgraph with one {_DETECTOR} block (default: cw-occupancy)",
    )
    parser.add_argument("--input", metavar="PATH", required=True, help="a recording of the empty room")
    parser.add_argument(
        "-o", "--output", metavar="PATH", required=True, type=user_path, help="the calibration to write, as JSON"
    )
    add_set(parser, "set a variable or a block.parameter")
    parser.add_argument("--overwrite", action="store_true", help="replace an existing calibration")


def main(args: argparse.Namespace) -> int:
    from ..blocks.detectors.calibration import Calibration
    from ..blocks.detectors.empty_room import EmptyRoomThreshold

    _check_output(args.output, overwrite=args.overwrite)
    plan, name = _plan(args.flowgraph, dict(args.set) | {"input": args.input})
    detector, wire = plan.step(name).block, plan.step(name).inputs[0]
    assert isinstance(detector, EmptyRoomThreshold)
    assert wire is not None
    calibration = Calibration.measure(_collect(plan, wire), detector.conditions(wire.stream))
    calibration.save(args.output)

    for feature, baseline in calibration.baselines.items():
        threshold = baseline.threshold(detector.deviations)
        print(f"{feature}: mean {baseline.mean:.4g}, deviation {baseline.deviation:.4g}, threshold {threshold:.4g}")
    if calibration.windows < _STEADY_WINDOWS:
        print(f"Fewer than {_STEADY_WINDOWS} windows give a rough threshold. Record for longer.", file=sys.stderr)
    print(f'Wrote {args.output} from {calibration.windows} windows. Use it with --set "calibration={args.output}"')
    return 0


def _check_output(path: Path, *, overwrite: bool) -> None:
    from ..blocks.core.errors import UserError
    from ..blocks.core.stored_files import load_json
    from ..blocks.detectors.calibration import COMMAND, VERSION

    if not path.parent.is_dir():
        raise UserError(f"Cannot write {path}. Name a file in a folder that exists.")
    if not path.exists():
        return
    try:
        load_json(path, "calibration", VERSION, COMMAND)
    except UserError as error:
        raise UserError(f"{path} exists and cannot be read as a calibration. Choose another --output.") from error
    if not overwrite:
        raise UserError(f"{path} exists. Choose another --output, or add --overwrite.")


def _plan(flowgraph: str, settings: dict[str, Any]) -> tuple["Plan", str]:
    """Plan the flowgraph so that it treats the whole input as an empty room. Also returns its detector's name."""
    from ..blocks.core.errors import UserError
    from ..flowgraphs import Flowgraph

    graph = Flowgraph.load(flowgraph)
    blocks = graph.section("blocks")
    names = [name for name, entry in blocks.items() if isinstance(entry, dict) and entry.get("type") == _DETECTOR]
    if len(names) != 1:
        raise UserError(
            f"A flowgraph to calibrate has one {_DETECTOR} block, and {flowgraph} has {len(names)}. Try cw-occupancy."
        )
    name = names[0]
    return graph.plan(settings | {f"{name}.calibration": None, f"{name}.empty_s": _THROUGHOUT_S}), name


def _collect(plan: "Plan", wire: "Wire") -> "Signal":
    """Run only the blocks that feed the wire, so that no sink writes anything. Ctrl-C ends the recording."""
    from ..blocks.core.block import Source
    from ..blocks.sinks.memory import MemorySink
    from ..flowgraphs import Run
    from ..flowgraphs.planning.plan import Step
    from ..flowgraphs.runtime.signals import stop_on_signals

    memory = MemorySink()
    needed = {wire.name}
    steps = [Step("(calibration)", memory, [wire], [])]
    for step in reversed(plan.steps):
        if any(output.name in needed for output in step.outputs):
            needed |= {feed.name for feed in step.inputs if feed}
            steps.insert(0, step)
    plan.steps = steps
    for step in steps:
        for note in step.block.notes():
            print(f"{step.name}: {note}", file=sys.stderr)
    # A signal is the usual end of a live recording, but leaves a file half read.
    is_live = any(isinstance(step.block, Source) and step.block.live for step in steps)
    with stop_on_signals(forward=not is_live) as signals, Run(plan) as run:
        signals.watch(run.stop)
        run.wait()
    return memory.signal
