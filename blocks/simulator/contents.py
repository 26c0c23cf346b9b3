"""What a scene can hold: people, what they do, and things."""

import itertools
import math
from collections.abc import Iterator

from ..core.parameters import param
from .section import Section, many

NEAREST_M = 0.1
FARTHEST_M = 1000.0


class Span(Section):
    at_s: float = param(..., "When it starts.", min=0)
    length_s: float = param(..., "How long it lasts.", min=0.1)

    @property
    def end_s(self) -> float:
        return self.at_s + self.length_s


class Fidget(Span):
    size_mm: float = param(15.0, "RMS motion of the trunk; limbs move more.", min=0, max=200)


class Walk(Span):
    range_m: float = param(..., "Where the person goes, and stays.", min=NEAREST_M, max=FARTHEST_M)
    angle_deg: float | None = param(None, "The new angle; by default unchanged.", min=-90, max=90)


class Pace(Span):
    distance_m: float = param(1.5, "How far the person walks away and back, again and again.", above=0, max=100)
    speed_m_per_s: float = param(
        0.6, "Mean speed. It is adjusted so that the person ends where they began.", above=0, max=5
    )


class Change(Span):
    breathing_bpm: float | None = param(None, "The breathing rate reached at the end.", min=4, max=90)
    heart_bpm: float | None = param(None, "The heart rate reached at the end.", min=25, max=240)


class Visit(Section):
    arrive_s: float | None = param(None, "When they appear at the door; by default already in place.", min=0)
    leave_s: float | None = param(None, "When they are gone through the door; by default never.", min=0)

    @property
    def bounds(self) -> tuple[float, float]:
        return (
            -math.inf if self.arrive_s is None else self.arrive_s,
            math.inf if self.leave_s is None else self.leave_s,
        )


class Placed(Section):
    range_m: float = param(1.0, "Distance from the radar.", min=NEAREST_M, max=FARTHEST_M)
    angle_deg: float = param(0.0, "Angle from straight ahead.", min=-90, max=90)
    reflectivity: float = param(1.0, "Echo amplitude at 1 m; it falls as 1/range².", min=0, max=1e6)


class Reflector(Placed):
    vibration_mm: float = param(0.0, "Amplitude of a sinusoidal vibration.", min=0, max=100)
    vibration_hz: float = param(7.0, "Frequency of the vibration.", above=0, max=1e5)
    drift_mm: float = param(0.0, "RMS of a slow drift in distance, over minutes.", min=0, max=100)


class Fan(Placed):
    rotation_hz: float = param(17.3, "Turns per second; it wanders by 0.2%.", above=0, max=1000)
    blades: int = param(3, "Number of blades.", min=1, max=12)
    depth_mm: float = param(20.0, "Amplitude of a blade's motion along the line of sight.", min=0, max=1000)


class Curtain(Placed):
    sway_mm: float = param(3.0, "RMS of its irregular, gusty sway at 0.05-1 Hz.", min=0, max=200)


class Person(Placed):
    breathing_bpm: float = param(15.0, "Mean breathing rate.", min=4, max=90)
    breathing_mm: float = param(4.0, "Chest travel, peak to peak.", min=0, max=50)
    breathing_variability: float = param(0.05, "Relative RMS drift of the rate; depth varies as much.", min=0, max=0.2)
    breathing_irregularity: float = param(0.0, "Relative RMS change from one breath to the next.", min=0, max=0.3)
    inhale_share: float | None = param(
        None, "The part of a breath spent inhaling; by default about 0.4.", min=0.1, max=0.9
    )
    rest_share: float = param(0.0, "The part of each cycle spent at rest between breaths, as in sleep.", min=0, max=0.7)
    heart_bpm: float = param(68.0, "Mean heart rate.", min=25, max=240)
    heart_mm: float = param(0.25, "Chest travel per beat, peak to peak.", min=0, max=5)
    heart_variability: float = param(0.02, "Relative RMS of both slow drift and beat-to-beat jitter.", min=0, max=0.1)
    sinus_arrhythmia: float = param(0.03, "Relative swing of the heart rate with each breath.", min=0, max=0.15)
    heart_sounds: float = param(0.04, "Peak of the first heart sound, relative to heart_mm.", min=0, max=1)
    heart_lobes: float = param(
        0.0, "Size of the extra bumps in each beat's waveform, relative to heart_mm.", min=0, max=3
    )
    restlessness_mm: float = param(
        0.0, "RMS of continual shifting at 0.03-5 Hz, which differs between body parts.", min=0, max=50
    )
    tremor_mm: float = param(0.0, "RMS trembling at 1-12 Hz.", min=0, max=5)
    skin_patches: int = param(
        0, "Number of extra reflecting points on the trunk. Each moves by its own share of the breath.", min=0, max=16
    )
    sway_mm: float = param(0.1, "RMS postural sway at 0.01-0.15 Hz.", min=0, max=50)
    aspect_deg: float = param(0.0, "Angle between the chest's motion and the line of sight.", min=0, max=90)
    scatterers: int = param(5, "How many of chest, abdomen, shoulders and two limbs reflect.", min=1, max=5)
    door_m: float = param(3.5, "Range at which a visit begins and ends.", min=NEAREST_M, max=FARTHEST_M)
    walk_s: float = param(4.0, "Time between the door and the person's place.", min=0.5)
    visits: tuple[Visit, ...] = many(Visit)
    holds: tuple[Span, ...] = many(Span)
    fidgets: tuple[Fidget, ...] = many(Fidget)
    walks: tuple[Walk, ...] = many(Walk)
    paces: tuple[Pace, ...] = many(Pace)
    changes: tuple[Change, ...] = many(Change)

    def conflicts(self) -> Iterator[tuple[str, str]]:
        for name in ("walks", "paces", "changes"):
            if any(later.at_s < earlier.end_s for earlier, later in itertools.pairwise(getattr(self, name))):
                yield name, f"'{name}' overlap. List them in order, each starting after the last has ended."
        stays = [visit.bounds for visit in self.visits]
        if any(later[0] < earlier[1] for earlier, later in itertools.pairwise(stays)):
            yield "visits", "'visits' overlap. List them in order, each 'arrive_s' after the last 'leave_s'."
        if any(leave - arrive < 2 * self.walk_s for arrive, leave in stays):
            yield "visits", f"'leave_s' must be at least {2 * self.walk_s:g} s (twice 'walk_s') after 'arrive_s'."
