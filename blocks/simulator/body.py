"""A person as a few scatterers that breathe, pulse, fidget and walk."""

import math
from typing import NamedTuple

import numpy as np

from ..core.stream import Array
from .contents import Person
from .physiology import Breathing, Heart
from .trajectories import MM, Echo, Wander, ease, plateau

SWAY_BAND_HZ = (0.01, 0.15)
FIDGET_BAND_HZ = (0.2, 2.0)
TREMOR_BAND_HZ, TREMOR_TONES = (1.0, 12.0), 48
RESTLESS_BAND_HZ, RESTLESS_TONES, RESTLESS_SLOPES = (0.03, 5.0), 24, (0.7, 1.6)
MOTION_EDGE_S = 0.5
DOORWAY_S = 0.3
STRIDE_HZ = 0.9
PART_SPREAD_DEG = 4.0


class Part(NamedTuple):
    reflectivity: float
    behind_m: float  # from the chest; each person's differs by up to half
    breathing: float  # share of the chest's motion
    breathing_lead: float  # in cycles
    heart: float
    fidget: float  # its own motion, on top of the trunk's
    stride_m: float


PARTS = (
    Part(1.0, 0.0, 1.0, 0.0, 1.0, 0.0, 0.0),  # chest
    Part(0.3, 0.04, 1.2, 0.04, 0.3, 0.3, 0.01),  # abdomen
    Part(0.15, 0.08, 0.25, 0.0, 0.3, 0.5, 0.02),  # shoulders
    Part(0.1, -0.08, 0.0, 0.0, 0.0, 3.0, 0.2),  # limbs
    Part(0.1, 0.15, 0.0, 0.0, 0.0, 3.0, -0.2),
)
PATCH_LIMITS = Part(0.2, -0.03, 0.3, -0.08, -0.5, 0.1, 0.0), Part(0.9, 0.06, 1.3, 0.08, 1.0, 0.6, 0.02)


class Route(NamedTuple):
    range_m: Array
    angle_deg: Array
    visible: Array
    walking: Array


class Body:
    """One person's echoes and true vital signs. Times passed to its methods must be in rising order."""

    def __init__(self, rng: np.random.Generator, person: Person) -> None:
        self._person = person
        self._breathing = Breathing(rng, person)
        self._heart = Heart(rng, person, self._breathing)
        self._sway = Wander(rng, person.sway_mm * MM, SWAY_BAND_HZ)
        self._trunk_fidget = Wander(rng, 1, FIDGET_BAND_HZ)
        self._parts = [p._replace(behind_m=p.behind_m * rng.uniform(0.5, 1.5)) for p in PARTS[: person.scatterers]]
        self._part_fidgets = [Wander(rng, part.fidget, FIDGET_BAND_HZ) for part in self._parts]
        self._part_angles = [0.0, *rng.uniform(-PART_SPREAD_DEG, PART_SPREAD_DEG, person.scatterers - 1)]
        (own,) = rng.spawn(1)
        self._tremor = Wander(own, person.tremor_mm * MM, TREMOR_BAND_HZ, TREMOR_TONES)
        for _ in range(person.skin_patches):
            self._parts.append(Part(*own.uniform(*PATCH_LIMITS)))
            self._part_fidgets.append(Wander(own, self._parts[-1].fidget, FIDGET_BAND_HZ))
            self._part_angles.append(own.uniform(-PART_SPREAD_DEG, PART_SPREAD_DEG))
        slope = own.uniform(*RESTLESS_SLOPES)
        self._shifts = [
            Wander(own, person.restlessness_mm * MM, RESTLESS_BAND_HZ, RESTLESS_TONES, slope) for _ in range(3)
        ]
        # All parts follow the first shift, and each has its own share of the others.
        self._shift_shares = np.column_stack([np.ones(len(self._parts)), own.normal(0, 0.5, (len(self._parts), 2))])
        self._stays = [visit.bounds for visit in person.visits] or [(-math.inf, math.inf)]

    def echoes(self, times: Array) -> list[Echo]:
        route = self._route(times)
        if not route.visible.any():
            return []
        breaths_mm = self._breathing.expansion_mm(times, [part.breathing_lead for part in self._parts])
        pulse_mm = self._heart.expansion_mm(times)
        towards_radar = MM * math.cos(math.radians(self._person.aspect_deg))
        stride = route.walking * np.sin(2 * np.pi * STRIDE_HZ * times)
        trunk_m, fidget_m = route.range_m + self._sway(times) + self._tremor(times), self._fidget_size_m(times)
        if fidgeting := fidget_m.any():
            trunk_m += fidget_m * self._trunk_fidget(times)
        shifts_m = self._shift_shares @ [shift(times) for shift in self._shifts]
        echoes = []
        for index, part in enumerate(self._parts):
            range_m = trunk_m + part.behind_m + part.stride_m * stride + shifts_m[index]
            range_m -= towards_radar * (part.breathing * breaths_mm[index] + part.heart * pulse_mm)
            if fidgeting:
                range_m += fidget_m * self._part_fidgets[index](times)
            reflectivity = self._person.reflectivity * part.reflectivity * route.visible
            echoes.append(Echo(range_m, reflectivity, route.angle_deg + self._part_angles[index]))
        return echoes

    def truth(self, times: Array) -> Array:
        """Columns: present, moving, range_m, breathing_bpm, heart_bpm."""
        route, present = self._route(times), self._present(times)
        moving = present & ((route.walking > 0) | (self._fidget_size_m(times) > 0))
        breathing_bpm = 60 * self._breathing.rhythm.rate_hz(times) * (self._breathing.effort(times) > 0)
        heart_bpm = 60 * self._heart.rhythm.rate_hz(times)
        rows = np.column_stack([present, moving, route.range_m, breathing_bpm, heart_bpm])
        rows[~present, 2:] = np.nan
        return rows

    def beats(self, start_s: float, end_s: float) -> Array:
        """The heartbeats while the person is present."""
        beats = self._heart.beats(start_s, end_s)
        seen: Array = beats[self._present(beats)]
        return seen

    def _present(self, times: Array) -> Array:
        present = np.zeros(len(times), bool)
        for arrive_s, leave_s in self._stays:
            present |= (arrive_s < times) & (times < leave_s)
        return present

    def _fidget_size_m(self, times: Array) -> Array:
        size_m = np.zeros(len(times))
        for fidget in self._person.fidgets:
            if fidget.at_s < times[-1] and times[0] < fidget.end_s:
                size_m += fidget.size_mm * MM * plateau(times, fidget.at_s, fidget.end_s, MOTION_EDGE_S)
        return size_m

    def _route(self, times: Array) -> Route:
        person = self._person
        range_m, angle_deg = np.full(len(times), person.range_m), np.full(len(times), person.angle_deg)
        visible, settled, walking = np.zeros((3, len(times)))
        for walk in person.walks:
            progress = ease((times - walk.at_s) / walk.length_s)
            range_m += progress * (walk.range_m - range_m)
            if walk.angle_deg is not None:
                angle_deg += progress * (walk.angle_deg - angle_deg)
        for pace in person.paces:
            laps = max(1, round(pace.length_s * pace.speed_m_per_s / (2 * pace.distance_m)))
            progress = np.clip((times - pace.at_s) / pace.length_s, 0, 1)
            range_m += pace.distance_m * np.sin(np.pi * laps * progress) ** 2
        on_foot = [(span.at_s, span.end_s) for span in (*person.walks, *person.paces)]
        for arrive_s, leave_s in self._stays:
            visible += plateau(times, arrive_s, leave_s, DOORWAY_S)
            settled += plateau(times, arrive_s, leave_s, person.walk_s)
            on_foot += [(arrive_s, arrive_s + person.walk_s), (leave_s - person.walk_s, leave_s)]
        for start_s, end_s in on_foot:
            if start_s < times[-1] and times[0] < end_s:
                walking = np.maximum(walking, plateau(times, start_s, end_s, MOTION_EDGE_S))
        return Route(range_m + (1 - settled) * (person.door_m - range_m), angle_deg, visible, walking)
