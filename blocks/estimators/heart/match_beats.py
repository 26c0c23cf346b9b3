"""The heart rate, and each beat, from the person's own beat shape."""

import math
from collections import deque
from pathlib import Path

import numpy as np

from ...core.block import Block
from ...core.errors import WireError
from ...core.kernels import kernel
from ...core.parameters import param
from ...core.ports import Port
from ...core.state import State
from ...core.stream import Array, Column, Stream
from ...core.windows import Windower
from ...dsp.fitted_model import load_model, logistic
from ...features.beat_bands import SLOW_HEART_HZ, TOO_SLOW
from ..rate_bands import rate_columns
from .beat_features import beat_features
from .beat_model import BeatFit
from .beat_search import CLEAR_EVIDENCE, BeatSearch, Guess
from .breath_cycle import BreathCycle
from .track_rate import unusualness

MODEL_PATH = Path(__file__).with_name("confidence_model.json")

_LEARNING_S, _SHORTEST_LEARNING_S = 50.0, 24.0
_FIRST_FIT_S, _FIRST_ANSWER_S = 12.0, 14.0
# The low bands are narrow and hold most of the breathing's ripple. The lowest helps only the guess, and is left out.
_FUNDAMENTAL_HZ, _FUNDAMENTAL_WEIGHT = 2.0, 0.7
_USUAL_BONUS, _UNUSUAL_COST = 0.4, 0.5  # the model was shown every rate about equally often, but users are not
_SURE, _JUDGED_EVERY_S = 0.99, 5
_BEAT_SLOTS = 4  # rows a second in `beats`, each with room for one
_BEAT_SETTLES_S, _BEAT_SEARCH_S = 1.5, 2.2
_BEAT_REACH_S, _SURE_BEAT = 0.06, 0.6


class MatchBeats(Block):
    """Learns the shape of a heartbeat from the last 24-50 s of beat bands, finds each beat by it, and counts them.

    `guess` is the table of `track_rate`; half of it is tried too. `chest` is the phase or displacement:
    whatever repeats with each breath is cancelled.
    Each stretch is matched with the shape learnt from the others, so noise gathers little evidence.

    `heart_confidence` is the chance that `heart_bpm` is within 5 per minute, as judged by a small fitted model.
    The rate is blank below `min_confidence`. `beats` gives the time of each sure beat and the interval since the one
    before, about 4 s late. The time is that of a steady point in the beat, not of the ECG's R wave.
    """

    inputs = (
        Port(kinds=("signal",), values="real", axes=("band",)),
        Port("guess", columns=("heart_bpm", "heart_confidence")),
        Port("chest", values="real", scalar=True),
    )
    outputs = ("out", "beats")

    window_s: float = param(20.0, "The rate is the mean over this long.", min=5, max=30, live=True)
    min_confidence: float = param(0.7, "The rate is blank below this confidence.", min=0, max=1, live=True)

    def describe(self, bands: Stream, guess: Stream, chest: Stream) -> tuple[Stream, Stream]:
        if len(bands.axes) > 1 or not 20 <= bands.sample_rate <= 200 or not bands.sample_rate.is_integer():
            raise WireError(f"It needs one axis and a whole rate of 20-200 Hz, not {bands}. Resample to 50 Hz.")
        clock = Windower(bands, _LEARNING_S, 1.0, partial=True).clock
        rates = clock.table(*rate_columns("heart"))
        beats = clock.table(Column("beat_s", "s"), Column("beat_interval_s", "s")).replace(sample_rate=_BEAT_SLOTS)
        return rates, beats

    def start(self, bands: Stream, guess: Stream, chest: Stream) -> None:
        self._rate, self._is_too_slow = bands.sample_rate, TOO_SLOW in bands.facts
        self._guess_columns = [guess.column("heart_bpm"), guess.column("heart_confidence")]
        edges_hz = bands.axis("band").values
        self._used = np.flatnonzero((edges_hz != SLOW_HEART_HZ) | (len(edges_hz) == 1))
        width = len(self._used) + len(self._guess_columns) + 1
        joined = bands.table(*(Column(str(k)) for k in range(width)))
        self._windows = Windower(joined, _LEARNING_S, 1.0, partial=True)
        self._search = BeatSearch(self._rate)
        self._searched_from_s = bands.start_s
        self._now_s = self._windows.clock.start_s - 1
        self._weights = np.where(edges_hz[self._used] <= _FUNDAMENTAL_HZ, _FUNDAMENTAL_WEIGHT, 1).astype(np.float32)
        self._found: deque[tuple[float, float]] = deque()
        self._delay_s = bands.delay_s
        self._last_beat_s = -math.inf
        self._confidence, self._judged_s = 0.0, 0

    def process(self, bands: Array, guess: Array, chest: Array) -> tuple[Array, Array]:
        rows, beats = [], []
        for window in self._windows.push(
            np.column_stack([bands[:, self._used] * self._weights, guess[:, self._guess_columns], chest])
        ):
            self._now_s += 1
            row = self._estimate(window)
            self._found += self._new_beats(self._search.best if row[2] == State.MEASURING else None)
            rows.append(row)
            beats += [self._found.popleft() if self._found else (math.nan, math.nan) for _ in range(_BEAT_SLOTS)]
        return np.array(rows), np.array(beats)

    def _estimate(self, window: Array) -> tuple[float, float, State]:
        if self._is_too_slow:
            return math.nan, math.nan, State.LOW_SAMPLE_RATE
        if len(window) < _FIRST_FIT_S * self._rate:
            return math.nan, math.nan, State.WARMING_UP
        window = window[-round(self._learning_s() * self._rate) :]
        bands, guess = np.array(window[:, :-3].T, np.float32, order="C"), Guess(*window[-1, -3:-1])
        lost = ~np.isfinite(bands)
        if lost[:, -round(self._rate) :].any() or not guess.bpm > 0:
            return math.nan, math.nan, State.DATA_LOST
        if lost.any():
            bands[lost] = 0
        from_s = self._now_s - len(window) / self._rate
        shift, self._searched_from_s = round((from_s - self._searched_from_s) * self._rate), from_s
        # Beats that dwarf the breathing's ripple are still placed every second, but doubted only now and then.
        self._judged_s += 1
        is_clear = self._confidence > _SURE and self._judged_s < _JUDGED_EVERY_S and self._search.is_clear(guess)
        breath = None if is_clear else BreathCycle(window[:, -1], self._rate)
        bands = breath.cancel(bands) if breath else bands
        fit = self._search.advance(bands, shift, guess, breath.bpm if breath else 0.0)
        if len(window) < _FIRST_ANSWER_S * self._rate:
            return math.nan, math.nan, State.WARMING_UP
        bpm = 60 * self._rate / fit.mean_interval(round((self.window_s - 1.5) * self._rate))
        if breath or not self._search.is_clear(guess):
            features = beat_features(
                self._search, bands, bpm, guess, breath or BreathCycle(window[:, -1], self._rate), self._rate
            )
            self._confidence, self._judged_s = self.judge(bpm, features), 0
        confidence = self._confidence
        if confidence < self.min_confidence:
            return math.nan, confidence, State.WEAK_SIGNAL
        return bpm, confidence, State.MEASURING

    def judge(self, bpm: float, features: Array) -> float:
        """The chance that a rate is right."""
        return logistic(float(load_model(MODEL_PATH)(features)[0] + _USUAL_BONUS - _UNUSUAL_COST * unusualness(bpm)))

    def _learning_s(self) -> float:
        """Strong beats are learnt from less of the past, which costs less and follows a changing rate better."""
        length_s, fit = self._now_s - self._searched_from_s, self._search.best
        if fit is not None and fit.evidence > CLEAR_EVIDENCE:
            return min(length_s, max(length_s - 3, _SHORTEST_LEARNING_S, self.window_s + 2))
        return length_s

    def _new_beats(self, fit: BeatFit | None) -> list[tuple[float, float]]:
        """The sure beats that later samples will no longer move, and that have not been given yet."""
        if fit is None:
            return []
        end = len(fit.chance) - round(_BEAT_SETTLES_S * self._rate)
        first, reach = end - round(_BEAT_SEARCH_S * self._rate), round(_BEAT_REACH_S * self._rate)
        beats = []
        for position, interval in _sure_beats(fit.chance, fit.interval, first, end, reach).tolist():
            time_s = self._searched_from_s + position / self._rate - self._delay_s
            if time_s > self._last_beat_s + 0.5 * fit.period / self._rate:
                self._last_beat_s = time_s
                beats.append((time_s, interval / self._rate))
        return beats


@kernel
def _sure_beats(chance: Array, interval: Array, first: int, end: int, reach: int) -> Array:
    """The position and interval, in samples, of each peak whose neighbourhood surely holds a beat."""
    beats, count = np.empty((end - first, 2)), 0
    for k in range(first, end):
        total = position = length = highest = 0.0
        for near in range(k - reach, k + reach + 1):
            total, position, length = total + chance[near], position + near * chance[near], length + interval[near]
            highest = max(highest, chance[near])
        if chance[k] == highest and total > _SURE_BEAT:
            beats[count, 0], beats[count, 1] = position / total, length / total
            count += 1
    return beats[:count]
