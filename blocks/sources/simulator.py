"""The simulator as a source."""

import math
from collections.abc import Iterator
from pathlib import Path

from ..core.block import Source
from ..core.errors import ParameterError, UserError
from ..core.parameters import param
from ..core.stream import Array, Stream
from ..simulator import Simulation, load_scene, scene_names
from ..simulator.scene import MAX_LENGTH_S

PACED_CHUNK_S = 0.05


class Simulator(Source):
    """A simulated radar in a room, with the truth beside it.

    `out` is raw FMCW frames, CW I/Q or one CW channel. `truth` has a row a second: present, moving, range_m,
    breathing_bpm and heart_bpm, then the same ending in _2, _3... for further people.
    `vitalflow simulate` lists the built-in scenes.
    """

    outputs = ("out", "truth")

    scene: Path = param("room", "The name of a built-in scene, or the path of a scene file.")
    seed: int | None = param(None, "Replaces the scene's seed.", min=0, max=2**32 - 1)
    length_s: float | None = param(None, "Replaces the scene's length.", min=1, max=MAX_LENGTH_S)

    def describe(self) -> tuple[Stream, Stream]:
        simulation = self._simulation()
        return simulation.stream, simulation.truth_stream

    def duration_s(self) -> float:
        return self._simulation().scene.length_s

    def read(self) -> Iterator[tuple[Array, Array]]:
        simulation = self._simulation()
        rate = simulation.stream.sample_rate
        samples = rows = 0
        for chunk in simulation.chunks():
            while len(chunk):
                size = math.ceil(PACED_CHUNK_S * self.speed * rate) if self.speed else len(chunk)
                piece, chunk = chunk[:size], chunk[size:]
                samples += len(piece)
                due = simulation.truth_rows if samples == simulation.samples else math.floor(samples / rate)
                yield piece, simulation.truth(rows, due - rows)
                rows = due

    def _simulation(self) -> Simulation:
        try:
            scene = load_scene(self.scene.name if self.scene.name in scene_names() else self.scene)
        except UserError as error:
            raise ParameterError("scene", str(error)) from error
        return Simulation(scene.override(self.seed, self.length_s))
