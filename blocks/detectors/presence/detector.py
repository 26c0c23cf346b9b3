"""Whether someone is there."""

import math
from pathlib import Path

import numpy as np

from ...core.block import Block
from ...core.errors import WireError
from ...core.parameters import param
from ...core.ports import Port
from ...core.state import State
from ...core.stream import Array, Column, Stream
from ...core.windows import Windower
from ...dsp.fitted_model import load_model, logistic
from .reader import SHORTEST_S, Second, SecondReader

MODEL_PATH = Path(__file__).with_name("model.json")
# Evidence and belief are log-odds. Successive windows overlap, so weak evidence is discounted. Otherwise it would add
# up to a certainty.
_WEAK_EVIDENCE, _WEAK_DISCOUNT = (-3.0, 2.2), 0.85
_FIRST_BELIEF, _BELIEF_LIMITS = -1.2, (-2.0, 7.0)  # the belief is limited, since people come and go
_BELIEF_AFTER_GAP = 2.0  # the starting belief after a data gap, if someone was there before it
_SURE, _SURE_STANDS_S = 10.0, 3  # to save time, a belief above _SURE is re-evaluated only this often
_CLEAR_EVIDENCE = 5.0
_USUAL_THRESHOLD_DB, _LOG_ODDS_PER_DB = 10.0, 1.0
_MIN_RATE_HZ = 4.0


class Presence(Block):
    """Says each second whether someone is there.

    It needs no calibration, and the signal's gain does not matter. A small model, fitted on simulated rooms, looks at
    the signal's spectrum, how well it repeats and how its level has changed. It tells breathing and walking from noise,
    drift, fans and most curtains. A filter accumulates the model's evidence over time. If the signal is one bin of a
    range profile, wire the `above_floor` block to the input of that name.

    `present` is 0 or 1, and blank for the first 2 s and while data is lost. `presence_probability` is the filter's
    probability that someone is there. After it drops, `present` stays 1 for `hold_s`.

    `presence_state` is `measuring` while there is evidence of someone, and `weak signal` while `present` is only being
    held at 1. It is `data lost` if over a fifth of the second is missing, or if the signal is stuck at zero or at its
    clipping level.
    """

    inputs = (
        Port(kinds=("iq", "cw", "phase", "displacement", "signal"), scalar=True),
        Port("above_floor", values="real", scalar=True, optional=True),
    )

    threshold_db: float = param(
        _USUAL_THRESHOLD_DB,
        "How far motion should stand above the noise floor. Higher ignores weak motion; lower accepts more of it.",
        min=3,
        max=80,
        live=True,
    )
    window_s: float = param(
        6.0, "Length of the short window that the model sees. It also sees the last 30 s.", min=SHORTEST_S, max=120
    )
    hold_s: float = param(7.0, "How long `present` stays 1 after the last evidence of someone.", min=0, live=True)
    still_s: float = param(
        22.0, "How long `present` may stay 1 for someone who became still without moving away.", min=0, live=True
    )

    def describe(self, stream: Stream, above_floor: Stream | None = None) -> Stream:
        if stream.sample_rate < _MIN_RATE_HZ:
            raise WireError(
                f"Presence needs at least {_MIN_RATE_HZ:g} samples a second to tell breathing from noise, but the "
                f"wire carries {stream}. Record faster, or check the sample rate."
            )
        clock = Windower(stream, 1.0, 1.0, partial=True).clock
        return clock.table(Column("present"), State.column("presence_state"), Column("presence_probability"))

    def start(self, stream: Stream, above_floor: Stream | None = None) -> None:
        self._reader, self._model = SecondReader(stream, self.window_s), load_model(MODEL_PATH)
        self._belief = math.nan  # the log-odds that someone is there and moves
        self._there = math.nan  # this second's log-odds that someone is there, even if they hold still
        self._quiet_s, self._first_belief = math.inf, _FIRST_BELIEF

    def process(self, samples: Array, above_floor: Array | None = None) -> Array:
        return np.array([self._decide(second) for second in self._reader.push(samples, above_floor)], float)

    def _decide(self, second: Second) -> tuple[float, State, float]:
        self._quiet_s += 1
        is_sure = second.features is not None and self._belief > _SURE and self._quiet_s < _SURE_STANDS_S
        if second.features is not None:
            if not is_sure:
                self._weigh(*second.features.describe())
        elif self._quiet_s > self.hold_s:  # too long without data to know who is there
            if not math.isnan(self._belief):
                self._first_belief = _BELIEF_AFTER_GAP if self._belief > 0 else _FIRST_BELIEF
            self._belief = math.nan
        if second.is_lost or math.isnan(self._belief):
            return math.nan, State.DATA_LOST if second.is_lost else State.WARMING_UP, math.nan
        is_still = self._quiet_s <= self.still_s and self._there > 0
        chance = logistic(max(self._belief, self._there) if is_still else self._belief)
        if not (is_sure or is_still or self._quiet_s <= self.hold_s):
            return 0.0, State.NOBODY, chance
        return 1.0, State.MEASURING if self._belief > 0 else State.WEAK_SIGNAL, chance

    def _weigh(self, features: Array, margin_db: float) -> None:
        nobody, moving, still = self._model(features).tolist()
        evidence, self._there = moving - np.logaddexp(nobody, still), np.logaddexp(moving, still) - nobody
        # The model was fitted for the default threshold. For any other, shift the evidence by how many dB more or less
        # the motion falls short of it.
        if shortfall_db := max(0.0, self.threshold_db - margin_db) - max(0.0, _USUAL_THRESHOLD_DB - margin_db):
            evidence = min(evidence, _CLEAR_EVIDENCE) - _LOG_ODDS_PER_DB * shortfall_db
        before = self._first_belief if math.isnan(self._belief) else _within(self._belief, *_BELIEF_LIMITS)
        self._belief = before + evidence - _WEAK_DISCOUNT * _within(evidence, *_WEAK_EVIDENCE)
        if self._belief > 0:
            self._quiet_s = 0


def _within(value: float, low: float, high: float) -> float:
    return min(high, max(low, value))
