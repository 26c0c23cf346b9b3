"""What the benchmarks of the breathing methods share."""

import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from vitalflow.analysis.evaluation.metrics import RateErrors
from vitalflow.blocks import simulator
from vitalflow.blocks.core.stream import Signal

from ..recordings import run_table

SCENES = Path(simulator.__file__).parent / "scenes"


def run_scene(flowgraph: str, scene: str, settings: Mapping[str, Any], **changes: Any) -> tuple[Signal, Signal]:
    """A flowgraph's table for a built-in scene with some keys replaced, and the truth. Both have a row a second."""
    fields = YAML(typ="safe").load((SCENES / f"{scene}.yaml").read_text(encoding="utf-8")) | changes
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "scene.yaml"
        YAML(typ="safe").dump(fields, path)
        simulation = simulator.Simulation(simulator.load_scene(path))
        table = run_table(flowgraph, {**settings, "input": str(path)})
    return table, Signal(simulation.truth_stream, simulation.truth())


def error_text(errors: RateErrors | None) -> str:
    return f"{errors.mae:.2f} a minute at {errors.coverage:.0%} coverage" if errors else ""
