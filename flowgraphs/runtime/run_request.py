"""What a run is given besides its flowgraph."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...blocks.core.errors import UserError
from ...blocks.core.registry import block_type
from ...blocks.core.runner import Runner
from ..document.model import Document
from ..planning.plan import Plan, Step
from ..planning.planner import same_file


@dataclass(frozen=True)
class RunRequest:
    """The options of a run in the window. `speed` is how fast it plays; 0 is as fast as possible.

    A run that could be repeated is analysed at full speed and played from its tapes, unless it is to be `paced`.
    """

    settings: dict[str, Any] = field(default_factory=dict)
    speed: float = 1.0
    placement: str | None = None
    control: str | None = None
    record: str | None = None
    paced: bool = False
    writes: bool = True
    """Whether the sinks take part."""
    watched: tuple[str, ...] = ()
    """Wires that must be taped even if they are large."""


def attach_recorder(plan: Plan, path: Path) -> None:
    """Add a `record` sink to the plan's one source."""
    sources = list(plan.sources)
    if len(sources) != 1:
        raise UserError(f"There are {len(sources)} sources. Wire a `record` block to each one that you want to keep.")
    for step, used in plan.paths(written=False) + plan.paths(written=True):
        if same_file(used, path):
            raise UserError(f"{path} is used by '{step.name}'. Record to another file.")
    if path.exists():
        raise UserError(f"{path} exists already. Record to another file, or remove that one.")
    wire = plan.step(sources[0]).outputs[0]
    recorder = block_type("record")(path=path)
    Runner(recorder, [wire.stream])  # refuses what cannot be recorded, before anything starts
    plan.steps.append(Step("(record)", recorder, [wire], []))


def origin_of(graph: Document, settings: Mapping[str, Any], plan: Plan) -> dict[str, Any]:
    """The flowgraph and its settings, with paths that hold in any working folder."""
    files = {path for _, path in plan.paths(written=False) + plan.paths(written=True) if path.exists()}
    located = {name: str(Path(str(v)).absolute()) for name, v in settings.items() if Path(str(v)) in files}
    path = str(graph.path.absolute()) if graph.path else None
    return {"yaml": graph.to_yaml(), "path": path, "settings": dict(settings) | located}
