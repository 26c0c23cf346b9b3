"""The moment that the scopes show, and how it moves."""

import math
from dataclasses import dataclass


@dataclass
class Playhead:
    """The run spans `start_s` to `end_s`, and has come as far as `reached_s`.

    While it `follows`, it stays with the newest sample. A `speed` of 0 is as fast as the run goes.
    """

    start_s: float = 0.0
    end_s: float = 0.0
    reached_s: float = 0.0
    time_s: float = 0.0
    speed: float = 1.0
    is_playing: bool = False
    follows: bool = False
    selection: tuple[float, float] | None = None
    loops: bool = False

    @property
    def is_at_end(self) -> bool:
        return self.time_s >= self.reached_s

    def jump(self, time_s: float) -> None:
        self.time_s, self.follows = min(max(time_s, self.start_s), max(self.reached_s, self.start_s)), False

    def step(self, by_s: float) -> None:
        """Stop at the next or the previous multiple of the step."""
        self.is_playing = False
        self.jump((math.floor(self.time_s / by_s + 1e-6) + 1) * by_s)

    def advance(self, elapsed_s: float, *, is_over: bool, may_follow: bool) -> None:
        if self.loops and self.selection and self.is_playing:
            first_s, last_s = self.selection[0], min(self.selection[1], self.reached_s)
            moved_s = self.time_s + elapsed_s * (self.speed or 1)
            return self.jump(moved_s if first_s <= moved_s <= last_s else first_s)
        if self.is_playing:
            moved_s = self.time_s + elapsed_s * self.speed if self.speed and not self.follows else math.inf
            self.time_s = min(moved_s, max(self.reached_s, self.time_s))
            self.follows = may_follow and self.is_at_end
        if is_over and self.is_at_end:
            self.time_s, self.is_playing, self.follows = self.reached_s, False, False
