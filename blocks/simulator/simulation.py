"""Runs a scene: its recording in chunks, its truth and its heartbeats."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..core.stream import CLOCK_TOLERANCE, Array, Column, Signal, Stream
from .body import Body
from .receiver import Receiver
from .scene import Scene, load_scene
from .things import MovingReflector, SwayingCurtain, TurningFan
from .trajectories import Echo

CHUNK_VALUES = 1 << 17
CHUNK_CHIRPS = 1 << 13
TRUTH_COLUMNS = (("present", ""), ("moving", ""), ("range_m", "m"), ("breathing_bpm", "1/min"), ("heart_bpm", "1/min"))
NOBODY = (0.0, 0.0, math.nan, math.nan, math.nan)

# Each item draws from a generator of its own, so that adding one leaves the others as they were.
RECEIVER, PEOPLE, REFLECTORS, FANS, CURTAINS = range(5)


class Simulation:
    """A scene's recording, `samples` long and described by `stream`. Memory does not grow with its length."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self.stream = scene.radar.stream
        self.samples = math.ceil(scene.length_s * self.stream.sample_rate - CLOCK_TOLERANCE)
        self.truth_rows = math.floor(scene.length_s)
        suffixes = ["", *(f"_{number}" for number in range(2, len(scene.people) + 1))]
        columns = tuple(Column(name + suffix, unit) for suffix in suffixes for name, unit in TRUTH_COLUMNS)
        self.truth_stream = Stream("table", 1.0, columns=columns, start_s=1.0)
        self._bodies = [Body(self._rng(PEOPLE, k), person) for k, person in enumerate(scene.people)]
        self._movers: list[Body | MovingReflector | TurningFan | SwayingCurtain] = [
            *self._bodies,
            *(TurningFan(self._rng(FANS, k), fan) for k, fan in enumerate(scene.fans)),
            *(SwayingCurtain(self._rng(CURTAINS, k), curtain) for k, curtain in enumerate(scene.curtains)),
        ]
        self._still: list[Echo] = []
        for k, reflector in enumerate(scene.reflectors):
            if reflector.vibration_mm or reflector.drift_mm:
                self._movers.append(MovingReflector(self._rng(REFLECTORS, k), reflector))
            else:
                self._still.append(Echo(reflector.range_m, reflector.reflectivity, reflector.angle_deg))

    def chunks(self, size: int | None = None) -> Iterator[Array]:
        """The recording from its start, `size` samples at a time. The size does not change the values."""
        radar = self.scene.radar
        chirps = radar.frame_shape[0]
        size = size or max(1, min(CHUNK_VALUES // math.prod(radar.frame_shape), CHUNK_CHIRPS // chirps))
        receiver = Receiver(self._rng(RECEIVER, 0), radar, self._still)
        for first in range(0, self.samples, size):
            frames = self.stream.times(first, min(size, self.samples - first))
            times = np.add.outer(frames, np.arange(chirps) * radar.chirp_spacing_s).ravel()
            echoes = [echo for mover in self._movers for echo in mover.echoes(times)]
            yield receiver.sample(times, echoes).reshape(len(frames), *self.stream.shape)

    def truth(self, first: int = 0, count: int | None = None) -> Array:
        """Rows of `truth_stream`; by default all of them."""
        times = self.truth_stream.times(first, self.truth_rows - first if count is None else count)
        if not len(times):
            return self.truth_stream.blank(0)
        if not self._bodies:
            return np.tile(NOBODY, (len(times), 1))
        return np.hstack([body.truth(times) for body in self._bodies])

    def beats(self, person: int = 0, start_s: float = 0.0, end_s: float = math.inf) -> Array:
        """The times of a person's heartbeats while they are present. The first person is 0."""
        if not self._bodies:
            return np.empty(0)
        return self._bodies[person].beats(start_s, min(end_s, self.scene.length_s))

    def _rng(self, family: int, index: int) -> np.random.Generator:
        return np.random.default_rng([self.scene.seed, family, index])


def simulate(scene: Scene | Mapping[str, Any] | str | Path, seed: int | None = None) -> tuple[Signal, Signal]:
    """The whole recording and its truth, in memory. `scene` may be a mapping, a built-in name or a path."""
    if not isinstance(scene, Scene):
        scene = Scene.from_mapping(scene) if isinstance(scene, Mapping) else load_scene(scene)
    simulation = Simulation(scene.override(seed=seed))
    recording = Signal.join(simulation.stream, list(simulation.chunks()))
    return recording, Signal(simulation.truth_stream, simulation.truth())
