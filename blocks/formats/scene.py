"""A scene, read as the recording that the simulator makes of it."""

import re
from collections.abc import Iterator
from pathlib import Path

from ..core.stream import Array
from ..simulator import Simulation, load_scene
from .recording import Match, Options, Recording


class SceneRecording(Recording):
    format_name = "simulator scene"

    @classmethod
    def match(cls, path: Path, head: bytes, options: Options) -> Match:
        is_scene = path.suffix.lower() in (".yaml", ".yml") or re.search(rb"(?m)^version: *\d+\s*$", head)
        return Match.LIKELY if is_scene else Match.NO

    def __init__(self, path: Path, options: Options) -> None:
        super().__init__(path, options)
        self._scene = load_scene(str(path).removeprefix("scene:"))
        simulation = Simulation(self._scene)
        self.stream, self.samples = simulation.stream, simulation.samples
        self.notes.append("The recording is simulated.")

    def chunks(self) -> Iterator[Array]:
        yield from Simulation(self._scene).chunks()
