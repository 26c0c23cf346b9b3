"""The heart rate, and each beat, from the person's own beat shape."""

import math
from collections import deque

import numpy as np

from ...core.block import Block
from ...core.errors import WireError
from ...core.kernels import kernel
from ...core.parameters import param
from ...core.ports import Port
from ...core.state import State
from ...core.stream import Array, Column, Stream
from ...core.windows import Windower
from ...features.beat_bands import TOO_SLOW
from .beat_doubts import credible_evidence, is_false
from .beat_model import BeatFit
from .beat_search import BeatSearch, Guess
from .breath_cycle import BreathCycle

_LEARNING_S, _SHORTEST_LEARNING_S = 50.0, 24.0
_FIRST_ANSWER_S = 12.0
# The lowest band is the narrowest, so it holds fewer independent values, and the most of the breathing's ripple.
_FUNDAMENTAL_HZ, _FUNDAMENTAL_WEIGHT = 2.0, 0.7
_SAME_RATE = 0.1
_DOUBTED_GUESS = 0.3
# Confidence is a logistic function of the log of the evidence and of the guess's log-odds.
_GUESS_WEIGHT, _CONFIDENCE_SLOPE, _EVEN_ODDS_AT = 0.5, 1.5, 1.0
_LEAST_EVIDENCE, _LEAST_DOUBT = 0.5, 0.01
_CLEAR_EVIDENCE = 40.0  # a rate this certain needs less of the past, and stands for two seconds
_BEAT_SLOTS = 4  # rows a second in `beats`, each with room for one
_BEAT_SETTLES_S, _BEAT_SEARCH_S = 1.5, 2.2
_BEAT_REACH_S, _SURE_BEAT = 0.06, 0.6


class MatchBeats(Block):
    """Learns the shape of a heartbeat from the last 24-50 s of beat bands, finds each beat by it, and counts them.

    `guess` is the table of `track_rate`; rates well away from it are tried too. `chest` is the phase or displacement:
    whatever repeats with each breath is cancelled, and the breathing rate and its double are never reported.
    Each stretch is matched with the shape learnt from the others, so noise gathers little evidence.

    `heart_confidence` is the chance that `heart_bpm` is within 5 per minute. The rate is blank below `min_confidence`,
    and once the beats fade. `beats` gives the time of each sure beat and the interval since the one before, about
    4 s late; the time is that of a steady point in the beat, not of the ECG's R wave.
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
        rates = clock.table(Column("heart_bpm", "1/min"), Column("heart_confidence"), State.column("heart_state"))
        beats = clock.table(Column("beat_s", "s"), Column("beat_interval_s", "s")).replace(sample_rate=_BEAT_SLOTS)
        return rates, beats

    def start(self, bands: Stream, guess: Stream, chest: Stream) -> None:
        self._rate, self._is_too_slow = bands.sample_rate, TOO_SLOW in bands.facts
        self._guess_columns = [guess.column("heart_bpm"), guess.column("heart_confidence")]
        width = bands.shape[0] + len(self._guess_columns) + 1
        joined = bands.table(*(Column(str(k)) for k in range(width)))
        self._windows = Windower(joined, _LEARNING_S, 1.0, partial=True)
        self._search = BeatSearch(self._rate)
        self._searched_from_s = bands.start_s
        self._now_s = self._windows.clock.start_s - 1
        self._weights = np.where(bands.axis("band").values <= _FUNDAMENTAL_HZ, _FUNDAMENTAL_WEIGHT, 1)[:, None]
        self._clear_row: tuple[float, float, State] | None = None
        self._found: deque[tuple[float, float]] = deque()
        self._delay_s = bands.delay_s
        self._last_beat_s = -math.inf

    def process(self, bands: Array, guess: Array, chest: Array) -> tuple[Array, Array]:
        rows, beats = [], []
        for window in self._windows.push(np.column_stack([bands, guess[:, self._guess_columns], chest])):
            self._now_s += 1
            if self._clear_row is not None and np.isfinite(window[-round(self._rate) :]).all():
                row, self._clear_row = self._clear_row, None
            else:
                row = self._estimate(window)
                fit = self._search.best if row[2] == State.MEASURING else None
                self._found += self._new_beats(fit)
                self._clear_row = row if fit and fit.evidence > _CLEAR_EVIDENCE else None
            rows.append(row)
            beats += [self._found.popleft() if self._found else (math.nan, math.nan) for _ in range(_BEAT_SLOTS)]
        return np.array(rows), np.array(beats)

    def _estimate(self, window: Array) -> tuple[float, float, State]:
        if self._is_too_slow:
            return math.nan, math.nan, State.LOW_SAMPLE_RATE
        if len(window) < _FIRST_ANSWER_S * self._rate:
            return math.nan, math.nan, State.WARMING_UP
        window = window[-round(self._learning_s() * self._rate) :]
        bands, guess = np.array(window[:, :-3].T, np.float32, order="C"), Guess(*window[-1, -3:-1])
        lost = ~np.isfinite(bands)
        if lost[:, -round(self._rate) :].any() or not guess.bpm > 0:
            return math.nan, math.nan, State.DATA_LOST
        if lost.any():
            bands[lost] = 0
        breath = BreathCycle(window[:, -1], self._rate)
        from_s = self._now_s - len(window) / self._rate
        shift, self._searched_from_s = round((from_s - self._searched_from_s) * self._rate), from_s
        bands *= self._weights
        bands = breath.cancel(bands)
        fit = self._search.advance(bands, shift, guess, breath)
        if self._search.is_opening:
            return math.nan, math.nan, State.WARMING_UP
        bpm = 60 * self._rate / fit.mean_interval(round((self.window_s - 1.5) * self._rate))
        lock = breath.lock(fit.chance, fit.period)
        if self._search.may_be_doubled or breath.explains(bpm) or is_false(fit, bands, self._rate, lock):
            return math.nan, 0.0, State.WEAK_SIGNAL
        confidence = _confidence(fit, credible_evidence(fit, self._rate, breath, lock), bpm, guess, breath)
        if confidence < self.min_confidence:
            return math.nan, confidence, State.WEAK_SIGNAL
        return bpm, confidence, State.MEASURING

    def _learning_s(self) -> float:
        """Strong beats are learnt from less of the past, which costs less and follows a changing rate better."""
        length_s, fit = self._now_s - self._searched_from_s, self._search.best
        if fit is not None and fit.evidence > _CLEAR_EVIDENCE:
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


def _confidence(fit: BeatFit, credible: float, bpm: float, guess: Guess, breath: BreathCycle) -> float:
    support = guess.confidence
    if abs(math.log(bpm / guess.bpm)) > _SAME_RATE:
        support = _DOUBTED_GUESS if breath.explains(guess.bpm) else min(_DOUBTED_GUESS, 1 - guess.confidence)
    log_odds = math.log((support + _LEAST_DOUBT) / (1 - support + _LEAST_DOUBT))
    if log_odds > 0:  # the guess comes from the same bands, so what discredits the evidence discredits it too
        log_odds *= math.sqrt((credible + _LEAST_EVIDENCE) / (max(fit.evidence, 0.0) + _LEAST_EVIDENCE))
    score = math.log(credible + _LEAST_EVIDENCE) + _GUESS_WEIGHT * log_odds
    return 1 / (1 + math.exp(-_CONFIDENCE_SLOPE * (score - _EVEN_ODDS_AT)))
