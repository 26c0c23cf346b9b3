"""One tracked person's echo, apart from the others'."""

import math

import numpy as np

from ..core.block import Block
from ..core.errors import ParameterError, WireError
from ..core.parameters import param
from ..core.ports import Port
from ..core.stream import Array, Stream
from ..tables.slots import in_slot, slot_count
from .antennas import receiver_count, steering

_NEIGHBOUR_M = 0.5  # farther apart than this, range alone separates two people
_NULL_LOADING = 0.01  # bounds the noise gain when a null lies close to the beam
_REAIM_BINS = 0.8
_REAIM_DEG = 2.0
_ALIGN_S = 4.0
_BRIDGE_S = 1.0
_BLANK = -1000.0  # stands in for NaN, so that two blanks compare equal


class ExtractPerson(Block):
    """Extract the I/Q and the distance of one person tracked by `track_people`.

    It takes the person's range bin, points a beam at them, and puts a null on everyone else within 0.5 m in range. The
    antenna layout is the one set in `motion_map`. If the person's angle is unknown, the receivers are simply added in
    phase.

    When the beam moves, the new echo is rotated and shifted to continue the old one, so the output's static offset is
    arbitrary. An empty slot gives NaN.
    """

    inputs = (
        Port("profiles", kinds=("profile",), values="complex", axes=("range",)),
        Port("tracks", columns=("id", "range_m", "angle_deg")),
    )
    outputs = ("out", "range")

    slot: int = param(1, "The person's slot in `track_people`, counted from 1.", min=1)

    def describe(self, profiles: Stream, tracks: Stream) -> tuple[Stream, Stream]:
        if receiver_count(profiles) != len(tracks.facts.get("rx_phases_deg", [0.0])):
            raise WireError("The tracks do not describe these receivers. Make them from a motion_map of this wire.")
        if self.slot > slot_count(tracks):
            raise ParameterError("slot", f"There are {slot_count(tracks)} slot(s). Raise 'slots' of track_people.")
        echo = profiles.replace(kind="iq", dtype="complex128", axes=())
        return echo, echo.replace(kind="signal", dtype="float64", unit="m", name="range_m")

    def start(self, profiles: Stream, tracks: Stream) -> None:
        self._rate, self._receivers = profiles.sample_rate, receiver_count(profiles)
        self._spacing, self._phases_deg = tracks.facts.get("rx_spacing", 0.0), tracks.facts.get("rx_phases_deg", [0.0])
        self._ranges = profiles.axis("range").values
        self._bin_m = np.ptp(self._ranges) / max(1, len(self._ranges) - 1)
        slots = sorted(range(1, slot_count(tracks) + 1), key=lambda slot: slot != self.slot)
        self._columns = [[tracks.column(in_slot(name, s)) for name in ("id", "range_m", "angle_deg")] for s in slots]
        self._latest = np.full((math.ceil(_ALIGN_S * self._rate), self._receivers, len(self._ranges)), np.nan, complex)
        self._count = 0
        self._id = 0.0
        self._bin, self._angles, self._weights = 0, np.zeros(0), np.zeros(self._receivers, complex)
        # The output is the beam plus a shift, plus a fading term (the bridge) that hides the jump when the beam moves.
        self._shift, self._bridge, self._moved_at = 0j, 0j, 0

    def process(self, profiles: Array, tracks: Array) -> tuple[Array, Array]:
        frames = profiles.reshape(len(profiles), *self._latest.shape[1:])
        places = tracks[:, self._columns]  # this slot first
        places[~np.isfinite(places)] = _BLANK
        echo, distance = np.full(len(frames), complex(np.nan, np.nan)), np.full(len(frames), np.nan)
        changes = 1 + np.flatnonzero((places[1:] != places[:-1]).any(axis=(1, 2)))
        for first, end in zip([0, *changes], [*changes, len(frames)], strict=True):
            if first == end:
                continue
            indices = self._count + np.arange(end - first)
            if (places[first, 0, :2] != _BLANK).all():
                self._aim(places[first])
                echo[first:end] = self._output(frames[first:end], indices)
                distance[first:end] = places[first, 0, 1]
            kept = len(self._latest)
            self._latest[indices[-kept:] % kept] = frames[first:end][-kept:]
            self._count += end - first
        return echo, distance

    def _beam(self, frames: Array) -> Array:
        echoes = frames[:, :, self._bin]
        return np.asarray(np.where(np.isfinite(echoes), echoes, np.nan) @ self._weights.conj())

    def _output(self, frames: Array, indices: Array) -> Array:
        fade = np.exp((self._moved_at - indices) / (_BRIDGE_S * self._rate))
        return np.asarray(self._beam(frames) + self._shift + self._bridge * fade)

    def _aim(self, places: Array) -> None:
        ids, ranges, angles = places.T
        angles = angles[(ids != _BLANK) & (np.abs(ranges - ranges[0]) < _NEIGHBOUR_M)]
        is_same_person = ids[0] == self._id
        keeps_bin = is_same_person and abs(ranges[0] - self._ranges[self._bin]) <= _REAIM_BINS * self._bin_m
        if keeps_bin and len(angles) == len(self._angles) and np.abs(angles - self._angles).max() < _REAIM_DEG:
            return
        history = np.roll(self._latest, -self._count, axis=0)
        old = self._beam(history) + self._shift
        last = self._output(history[-1:], np.array([self._count - 1]))[0]
        if not keeps_bin:
            self._bin = int(np.abs(self._ranges - ranges[0]).argmin())
        self._id, self._angles = ids[0], angles
        self._weights = self._matched_weights(history) if angles[0] == _BLANK else self._nulling_weights(angles)
        self._shift, self._bridge, self._moved_at = 0j, 0j, self._count - 1
        if is_same_person:
            self._continue(history, old, last)

    def _nulling_weights(self, angles: Array) -> Array:
        """Unit gain at the first angle and nulls at the others."""
        beams = steering(angles[angles != _BLANK], self._spacing, self._phases_deg)
        wanted, others = beams[:, 0], beams[:, 1:]
        weights = np.linalg.solve(others @ others.conj().T + _NULL_LOADING * np.eye(self._receivers), wanted)
        return np.asarray(weights / np.vdot(wanted, weights))

    def _matched_weights(self, history: Array) -> Array:
        """The weights that pass most of the bin's recent motion."""
        echoes = history[:, :, self._bin]
        echoes = echoes[np.isfinite(echoes).all(axis=1)]
        moving = echoes - echoes.sum(axis=0) / max(1, len(echoes))
        strongest = np.linalg.eigh(moving.T @ moving.conj())[1][:, -1]
        return np.asarray(strongest / math.sqrt(self._receivers))

    def _continue(self, history: Array, old: Array, last: complex) -> None:
        new = self._beam(history)
        valid = np.isfinite(old) & np.isfinite(new)
        if not valid.any():
            return
        old_mean, new_mean = old[valid].mean(), new[valid].mean()
        turn = np.exp(1j * np.angle(np.vdot(new[valid] - new_mean, old[valid] - old_mean)))
        self._weights = self._weights * turn.conjugate()
        self._shift = old_mean - turn * new_mean
        if valid[-1]:
            self._bridge = last - turn * new[-1] - self._shift
