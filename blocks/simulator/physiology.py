"""How breathing and the heartbeat move the chest."""

import math

import numpy as np

from ..core.stream import Array
from .contents import Person
from .trajectories import Wander, ease, plateau

DRIFT_BAND_HZ = (0.005, 0.04)
DEPTH_BAND_HZ = (0.01, 0.1)
JITTER_BAND_HZ = (0.05, 0.4)
HOLD_EDGE_S = 1.0
IRREGULAR_BAND = (0.1, 0.6)  # as shares of the breathing rate
UNEVEN_DEPTH = 1.5  # depth varies this much more than length

BEAT_GRID_S = 0.05
LONGEST_BEAT_S = 10.0
BEAT_STRENGTH_RMS = 0.08
SOUND_WIDTH_S = 0.014
SECOND_SOUND_LEVEL = 0.6
# Times within a beat of 1 s. Like systole itself, they scale with the square root of the beat interval.
EJECTION_START_S = 0.04
FIRST_SOUND_S = 0.07
RECOIL_S = 0.12
LOBE_TIMES_S = (0.12, 0.27, 0.43)
LOBE_STRETCH = 0.25  # lobe times scale with the beat interval to this power, so they move little with the rate


class Rhythm:
    """A rate that follows the person's `changes` and drifts. `name` is `breathing_bpm` or `heart_bpm`."""

    def __init__(self, rng: np.random.Generator, person: Person, name: str, variability: float) -> None:
        self._first_cycle = rng.random()
        self._drift = Wander(rng, variability, DRIFT_BAND_HZ)
        self._first_hz = latest_hz = float(getattr(person, name)) / 60
        self._ramps: list[tuple[float, float, float]] = []
        for change in person.changes:
            if (bpm := getattr(change, name)) is not None:
                self._ramps.append((change.at_s, change.length_s, bpm / 60 - latest_hz))
                latest_hz = bpm / 60

    def cycles(self, times: Array, lead_s: Array | float = 0.0) -> Array:
        """Cycles completed. Variability acts as a clock that runs ahead or behind, so that it scales with the rate."""
        clock = times + self._drift.integral(times) + lead_s
        cycles: Array = self._first_cycle + self._first_hz * clock
        for at_s, length_s, step_hz in self._ramps:
            within = np.clip(clock - at_s, 0, length_s)
            cycles += step_hz * (within**2 / (2 * length_s) + np.maximum(clock - at_s - length_s, 0))
        return cycles

    def rate_hz(self, times: Array) -> Array:
        clock = times + self._drift.integral(times)
        planned = self._first_hz + sum(step * np.clip((clock - at) / length, 0, 1) for at, length, step in self._ramps)
        rate: Array = planned * (1 + self._drift(times))
        return rate


class Breathing:
    """A quick breath in, a slower breath out that tails off, and holds with the lungs at rest."""

    def __init__(self, rng: np.random.Generator, person: Person) -> None:
        self._person = person
        self.rhythm = Rhythm(rng, person, "breathing_bpm", person.breathing_variability)
        self._depth = Wander(rng, person.breathing_variability, DEPTH_BAND_HZ)
        self._inhale_share = rng.uniform(0.35, 0.45)
        self._tail = rng.uniform(1.2, 1.8)
        self._inhale_share = person.inhale_share or self._inhale_share
        # Irregularity has its own generator, so that it does not change the person's other random values.
        (own,) = rng.spawn(1)
        band_hz = (person.breathing_bpm / 60 * IRREGULAR_BAND[0], person.breathing_bpm / 60 * IRREGULAR_BAND[1])
        self._uneven_rate, self._uneven_depth = (Wander(own, person.breathing_irregularity, band_hz) for _ in range(2))

    def cycles(self, times: Array) -> Array:
        return self.rhythm.cycles(times, self._uneven_rate.integral(times))

    def effort(self, times: Array) -> Array:
        """1 while breathing, 0 throughout a hold."""
        effort = np.ones(len(times))
        for hold in self._person.holds:
            if hold.at_s - HOLD_EDGE_S < times[-1] and times[0] < hold.end_s + HOLD_EDGE_S:
                effort *= 1 - plateau(times, hold.at_s - HOLD_EDGE_S, hold.end_s + HOLD_EDGE_S, HOLD_EDGE_S)
        return effort

    def expansion_mm(self, times: Array, leads: list[float]) -> list[Array]:
        """The expansion of body parts that are each some fraction of a cycle ahead of the chest."""
        cycles = self.cycles(times)
        depth_mm = self._person.breathing_mm * (1 + self._depth(times)) * self.effort(times)
        depth_mm *= np.exp(UNEVEN_DEPTH * self._uneven_depth(times))
        return [depth_mm * self._shape((cycles + lead) % 1) for lead in leads]

    def _shape(self, phase: Array) -> Array:
        phase = phase / (1 - self._person.rest_share)
        inhaled = ease(phase / self._inhale_share)
        remaining = ease((1 - phase) / (1 - self._inhale_share))
        shape: Array = inhaled * remaining**self._tail
        return shape


class Heart:
    """Each beat is a fast stroke, a recoil as systole ends and a slow return, with a burst for each heart sound."""

    def __init__(self, rng: np.random.Generator, person: Person, breathing: Breathing) -> None:
        self._person, self._breathing = person, breathing
        self.rhythm = Rhythm(rng, person, "heart_bpm", person.heart_variability)
        self._jitter = Wander(rng, person.heart_variability, JITTER_BAND_HZ)
        self._strength = Wander(rng, BEAT_STRENGTH_RMS if person.heart_variability else 0, JITTER_BAND_HZ)
        self._stroke_s = rng.uniform(0.08, 0.14)
        self._systole_s = rng.uniform(0.33, 0.38)
        self._recoil_share = rng.uniform(0.25, 0.5)
        self._sounds_hz = rng.uniform(22, 32), rng.uniform(32, 42)
        (own,) = rng.spawn(1)
        # For each lobe: its time, its width, its height, and how far and when in a breath that height swings.
        self._lobes = [
            (at_s * own.uniform(0.85, 1.15), own.uniform(0.02, 0.06), own.normal(), own.uniform(0, 0.8), own.random())
            for at_s in LOBE_TIMES_S
        ]

    def beats(self, start_s: float, end_s: float) -> Array:
        """The times at which beats begin, like an ECG's R peaks, from `start_s` up to `end_s`."""
        # A grid fixed in time gives the same beat whichever stretch asks for it.
        grid = np.arange(math.floor(start_s / BEAT_GRID_S) - 1, math.ceil(end_s / BEAT_GRID_S) + 2) * BEAT_GRID_S
        cycles = self.rhythm.cycles(grid, self._jitter.integral(grid) + self._arrhythmia_lead_s(grid))
        beats: Array = np.interp(np.arange(math.ceil(cycles[0]), cycles[-1]), cycles, grid)
        within: Array = beats[(start_s <= beats) & (beats < end_s)]
        return within

    def expansion_mm(self, times: Array) -> Array:
        beats = self.beats(times[0] - LONGEST_BEAT_S, times[-1] + LONGEST_BEAT_S)
        latest = np.searchsorted(beats, times, side="right") - 1
        age, interval = times - beats[latest], np.diff(beats)[latest]
        scale = np.sqrt(interval)
        stroke = ease((age / scale - EJECTION_START_S) / self._stroke_s)
        recoil = ease((age / scale - self._systole_s) / RECOIL_S + 0.5)
        peak_s = (EJECTION_START_S + self._stroke_s) * scale
        refill = ease((age - peak_s) / (interval - peak_s))
        pulse = stroke - self._recoil_share * recoil - (1 - self._recoil_share) * refill
        first = _burst(age - FIRST_SOUND_S * scale, self._sounds_hz[0])
        second = _burst(age - self._systole_s * scale, self._sounds_hz[1])
        sounds = self._person.heart_sounds * (first + SECOND_SOUND_LEVEL * second)
        if self._person.heart_lobes:
            pulse += self._person.heart_lobes * self._lobes_at(times, age, interval)
        expansion: Array = self._person.heart_mm * (1 + self._strength(beats))[latest] * (pulse + sounds)
        return expansion

    def _lobes_at(self, times: Array, age: Array, interval: Array) -> Array:
        breath, total = self._breathing.cycles(times), np.zeros(len(times))
        for at_s, width_s, height, swing, lead in self._lobes:
            shape = np.exp(-0.5 * ((age / interval**LOBE_STRETCH - at_s) / width_s) ** 2)
            total += height * (1 + swing * np.sin(2 * np.pi * (breath + lead))) * shape
        # They fade at both ends of a beat, so that the chest never jumps.
        return np.asarray(total * ease(np.minimum(age, interval - age) / EJECTION_START_S))

    def _arrhythmia_lead_s(self, times: Array) -> Array:
        """The integral of a relative rate that peaks while breathing in."""
        breaths = self._breathing
        swing = self._person.sinus_arrhythmia * self._breathing.effort(times)
        lead: Array = -swing * np.cos(2 * np.pi * breaths.cycles(times)) / (2 * np.pi * breaths.rhythm.rate_hz(times))
        return lead


def _burst(times: Array, frequency_hz: float) -> Array:
    burst: Array = np.exp(-0.5 * (times / SOUND_WIDTH_S) ** 2) * np.cos(2 * np.pi * frequency_hz * times)
    return burst
