"""Finding the person among the range bins."""

import math
from collections import deque

import numpy as np

from ..core.block import Block
from ..core.errors import WireError
from ..core.parameters import param
from ..core.ports import Port
from ..core.stream import Array, Stream
from .bin_motion import MotionMeter, WalkWatcher
from .receivers import Combiner

_STEP_S = 0.5  # between decisions
_SEARCH_S = 1.0  # for this long after the start, the best bin is taken without hysteresis
_SETTLED_S = 6.0  # motion that lasted this long in a bin is someone staying, not passing
_BODY_M = 0.3  # bins this close belong to the same person
_ABOVE_FLOOR = 10.0  # this many times the quiet bins' power counts as motion, however fast it is
_ABOVE_NOISE = 3.0  # the same threshold during the first search
_ABOVE_WHITE = 3.0  # this many times the slow share of white noise counts as motion, however weak it is
_SURELY_SLOW = 0.8
_SAME_MOTION = 0.5  # two bins that correlate this well show the same motion
_ALIGN_S = 3.0
_BRIDGE_S = 1.0


class FollowTarget(Block):
    """Find and follow a person's range bin, and give its I/Q and its distance.

    Bins are ranked by how much motion they have at the speed of breathing, so walls are ignored and fans count for
    little. Someone who comes in or gets up is followed as they walk. Receivers are combined coherently.

    When the bin changes, the new echo is rotated and shifted to continue the old one. The output's static offset and
    gain are therefore arbitrary, so put `correct_iq` next.

    It does not detect presence: when nothing moves, it stays on its bin and passes on the noise there. A frame that is
    all zero, or an exact repeat of the one before, counts as lost.
    """

    inputs = (Port(kinds=("profile",), values="complex", axes=("range",)),)
    outputs = ("out", "range")

    hysteresis_db: float = param(3.0, "How much more motion another bin needs to take over.", min=0, max=60, live=True)
    hold_s: float = param(
        25.0, "How long to stay on a person who has stopped moving, despite weaker motion elsewhere.", min=0, max=600
    )

    def describe(self, stream: Stream) -> tuple[Stream, Stream]:
        if stream.without_axis("rx").axis_names != ("range",):
            raise WireError(f"Only the axes 'rx' and 'range' can be followed, not {stream}. Put average_chirps first.")
        echo = stream.replace(kind="iq", axes=())
        return echo, echo.replace(kind="signal", dtype="float64", unit="m", name="range_m")

    def start(self, stream: Stream) -> None:
        self._rate = stream.sample_rate
        self._distances = stream.axis("range").values
        self._combiner = Combiner(stream) if "rx" in stream.axis_names else None
        self._meter = MotionMeter(len(self._distances), self._rate)
        self._slow_enough = min(_ABOVE_WHITE * self._meter.white_slowness, _SURELY_SLOW)
        self._step = max(1, round(_STEP_S * self._rate))
        self._settled_steps = math.ceil(_SETTLED_S * self._rate / self._step)
        self._scores: deque[Array] = deque(maxlen=self._settled_steps + round(self.hold_s * self._rate / self._step))
        self._latest = np.full((max(2, round(_ALIGN_S * self._rate)), len(self._distances)), np.nan, complex)
        self._walks = WalkWatcher(self._distances)
        self._previous = stream.blank(1)
        self._occupied_at = -math.inf
        self._count = 0
        self._bin = len(self._distances) // 2
        # The output is turn * echo + shift, plus a fading term (the bridge) that hides the jump at a change of bin.
        self._turn, self._shift, self._bridge, self._changed_at = 1 + 0j, 0j, 0j, 0

    def process(self, profiles: Array) -> tuple[Array, Array]:
        profiles = self._without_dead(profiles)
        profiles = self._combiner(profiles) if self._combiner else profiles.astype(complex)
        lost = np.asarray(~np.isfinite(profiles).all(axis=1))
        profiles[lost] = np.nan
        echo, distance = np.empty(len(profiles), complex), np.empty(len(profiles))
        done = 0
        while done < len(profiles):
            end = min(len(profiles), done + self._step - self._count % self._step)
            part = profiles[done:end]
            indices = self._count + np.arange(len(part))
            echo[done:end] = self._output(part[:, self._bin], indices)
            distance[done:end] = self._distances[self._bin]
            self._meter.push(part)
            self._latest[indices % len(self._latest)] = part
            self._count += len(part)
            if self._count % self._step == 0 and not lost[end - 1]:
                self._decide()
            done = end
        distance[lost] = np.nan
        return echo, distance

    def _without_dead(self, profiles: Array) -> Array:
        joined = np.concatenate([self._previous, profiles])
        self._previous = joined[-1:].copy()
        within = tuple(range(1, profiles.ndim))
        is_dead = (profiles == joined[:-1]).all(axis=within) | ~profiles.any(axis=within)
        joined[1:][is_dead] = np.nan
        return joined[1:]

    def _decide(self) -> None:
        last_step = np.arange(self._count - self._step - 1, self._count) % len(self._latest)
        slow = self._meter.slow
        is_machine = self._meter.slowness()[self._bin] < self._slow_enough and self._walks.is_steady(self._bin)
        if slow[self._bin] > _ABOVE_FLOOR * np.sort(slow)[len(slow) // 4] and not is_machine:
            self._occupied_at = self._count
        is_vacant = self._count - self._occupied_at > self.hold_s * self._rate
        walked_to = self._walks.destination(self._latest[last_step], self._bin, is_vacant)
        if walked_to is None:
            chosen = self._choose(is_machine)
            is_near = abs(self._distances[chosen] - self._distances[self._bin]) <= _BODY_M
            self._move_to(chosen, abs(self._turn) if is_near else 1.0)
            return
        # When leaving a fan's bin, amplify the newcomer until their bin's noise is as loud as the fan was. Otherwise
        # they would look weak beside the fan's earlier signal.
        contrast = self._walks.contrast(self._bin, walked_to) if is_vacant else 1.0
        self._move_to(walked_to, max(abs(self._turn), contrast))
        # The person has moved, so the motion measured so far no longer applies.
        self._meter.restart()
        self._scores.clear()

    def _output(self, echoes: Array, indices: Array) -> Array:
        fade = np.exp((self._changed_at - indices) / (_BRIDGE_S * self._rate))
        return np.asarray(self._turn * echoes + self._shift + self._bridge * fade)

    def _choose(self, is_machine: bool) -> int:
        meter = self._meter
        slowness = meter.slowness()
        score = meter.slow * slowness
        self._scores.append(meter.take_recent() * slowness)
        floor = np.sort(meter.total)[len(score) // 4]
        if meter.seen <= max(_SEARCH_S * self._rate, self._step):
            # Take even a fan now, because switching to it later would look like someone arriving.
            stirs = meter.total > _ABOVE_NOISE * floor
            return int((score * stirs if stirs.any() else score).argmax())
        margin = 10 ** (self.hysteresis_db / 10)
        rivals = score > margin * score[self._bin]
        if not rivals.any():
            return self._bin
        is_slow = slowness > self._slow_enough
        rivals &= is_slow | (meter.total > _ABOVE_FLOOR * floor)
        is_near = np.abs(self._distances - self._distances[self._bin]) <= _BODY_M
        if is_machine:  # switching to a stronger bin of the same fan would look like someone arriving
            rivals &= is_slow | ~is_near
        rivals &= is_near | (score > margin * np.where(is_slow, 1, _ABOVE_FLOOR) * self._settled_score())
        return int(np.where(rivals, score, 0).argmax()) if rivals.any() else self._bin

    def _settled_score(self) -> float:
        """The score that the current bin reached for `_SETTLED_S` in the recent past. It outlasts a breath hold."""
        past = sorted(scores[self._bin] for scores in self._scores)
        return float(past[-self._settled_steps]) if len(past) >= self._settled_steps else 0.0

    def _move_to(self, new: int, gain: float) -> None:
        if new == self._bin:
            return
        last = self._count - 1
        profile = self._latest[last % len(self._latest)]
        before = self._output(profile[[self._bin]], np.array([last]))[0]
        pair = self._latest[:, [self._bin, new]]
        pair = pair[np.isfinite(pair[:, 0])]
        means = pair.mean(axis=0)
        old_motion, new_motion = (pair - means).T
        centre = self._turn * means[0] + self._shift
        self._turn *= gain / abs(self._turn) * np.exp(1j * np.angle(np.vdot(new_motion, old_motion)))
        self._shift = centre - self._turn * means[1]
        # Bridge the jump only if both bins show the same motion. Between a fan and noise, the fading bridge would
        # itself look like a breath.
        shared = abs(np.vdot(new_motion, old_motion))
        is_same = shared > _SAME_MOTION * np.linalg.norm(old_motion) * np.linalg.norm(new_motion)
        is_slow = self._meter.slowness()[new] > self._slow_enough
        self._bridge = before - self._turn * profile[new] - self._shift if is_same and is_slow else 0j
        self._bin, self._changed_at = new, last
