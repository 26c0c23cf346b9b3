"""The heart rate and the time of each beat, found by matching the person's own beat shape."""

import math
from collections import deque
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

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
from . import repetition
from .beat_features import Guess, beat_features
from .beat_model import BeatFit
from .beat_search import BeatSearch, Candidate
from .breath_cycle import BreathCycle

MODEL_PATH = Path(__file__).with_name("confidence_model.json")

_LEARNING_S, _SHORTEST_LEARNING_S = 70.0, 24.0
_FIRST_FIT_S, _FIRST_ANSWER_S = 12.0, 14.0
# The low bands are narrow and hold most of the ripple from breathing, so they get less weight. The lowest band is left
# out of the beat's shape.
_FUNDAMENTAL_HZ, _FUNDAMENTAL_WEIGHT = 2.0, 0.85
_JUDGED_EVERY_S, _CLEAR_JUDGED_EVERY_S = 2, 8
_CLEAR_EVIDENCE, _SURE, _LATEST_S, _NEAR_GUESS = 40.0, 0.99, 3.0, 0.05
_NEW_FITS, _PEAKS, _PEAK_REACH = 2, 4, 3
# Added to the log-odds, because the training data had far more machines and hopeless signals than real use has.
_BONUS = 1.0
_MEMORY, _NEWCOMER_COST, _MOST_GRACE = 0.8, 1.0, 2.0
_FIRST_JUDGEMENTS, _OTHER_RATE_BPM = 4, 7.0
_LAG_S = 2.5  # the newest beats are not placed yet, so the mean is shortened by this to stay centred on `window_s`
_BEAT_SLOTS = 4  # rows a second in `beats`; each row holds at most one beat
_BEAT_SETTLES_S, _BEAT_SEARCH_S = 1.5, 2.2
_BEAT_REACH_S, _SURE_BEAT = 0.06, 0.6


class MatchBeats(Block):
    """Measures the heart rate by learning the shape of a heartbeat and finding each beat with it.

    The shape is learnt from the last 24-70 s of beat bands. Each stretch of signal is matched against the shape learnt
    from the other stretches, so noise rarely matches well. Wire the phase or displacement to `chest`, which is used to
    cancel whatever repeats with each breath.

    The block keeps a few candidate trains of beats at different rates, and a small fitted model chooses between them.
    New candidates start at the rate in `guess` (the table from `track_rate`), at half and double the best rate so far,
    and at other rates at which the bands repeat.

    `heart_confidence` is the chance that `heart_bpm` is right to within 5 per minute. The rate is blank below
    `min_confidence`. `beats` gives the time of each confidently placed beat and the interval since the previous one,
    about 4 s late. The time marks a consistent point in the beat, which is not the ECG's R wave.
    """

    inputs = (
        Port(kinds=("signal",), values="real", axes=("band",)),
        Port("guess", columns=("heart_bpm", "heart_confidence")),
        Port("chest", values="real", scalar=True),
    )
    outputs = ("out", "beats")

    window_s: float = param(20.0, "The time over which the rate is averaged.", min=5, max=30, live=True)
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
        used = np.flatnonzero((edges_hz != SLOW_HEART_HZ) | (len(edges_hz) == 1))
        self._shaping = np.eye(len(edges_hz), dtype=np.float32)[used]
        self._shaping[edges_hz[used] <= _FUNDAMENTAL_HZ] *= _FUNDAMENTAL_WEIGHT
        self._bands = Windower(bands.replace(dtype="float32"), _LEARNING_S, 1.0, partial=True)
        self._others = Windower(bands.table(*map(Column, ("bpm", "confidence", "chest"))), _LEARNING_S, 1, partial=True)
        self._search, self._repetition = BeatSearch(self._rate), repetition.Repetition(bands)
        self._start_s, self._delay_s = bands.start_s, bands.delay_s
        self._now_s, self._first = self._bands.clock.start_s - 1, 0
        self._found: deque[tuple[float, float]] = deque()
        self._last_beat_s = -math.inf
        self._confidence, self._unjudged_s, self._judgements = 0.0, _JUDGED_EVERY_S, 0

    def process(self, bands: Array, guess: Array, chest: Array) -> tuple[Array, Array]:
        rows, beats, beside = [], [], np.column_stack([guess[:, self._guess_columns], chest])
        for window, others in zip(self._bands.push(bands), self._others.push(beside), strict=True):
            self._now_s += 1
            self._repetition.push(window[-round(repetition.WINDOW_S * self._rate) :])
            row = self._estimate(window, Guess(*others[-1, :2].tolist()), others[:, 2])
            self._found += self._new_beats(self._search.candidates[0].fit if row[2] == State.MEASURING else None)
            rows.append(row)
            beats += [self._found.popleft() if self._found else (math.nan, math.nan) for _ in range(_BEAT_SLOTS)]
        return np.array(rows), np.array(beats)

    def _estimate(self, window: Array, guess: Guess, chest: Array) -> tuple[float, float, State]:
        if self._is_too_slow:
            return math.nan, math.nan, State.LOW_SAMPLE_RATE
        if len(window) < _FIRST_FIT_S * self._rate:
            return math.nan, math.nan, State.WARMING_UP
        end = round((self._now_s - self._start_s) * self._rate)
        count = min(len(window), self._learning_samples(end - self._first))
        with np.errstate(invalid="ignore", over="ignore"):
            bands, self._first = self._shaping @ window[-count:].T, end - count
            is_whole = math.isfinite(bands.sum() + guess.bpm)
        if not is_whole:
            if not (np.isfinite(bands[:, -round(self._rate) :]).all() and guess.bpm > 0):
                return math.nan, math.nan, State.DATA_LOST
            bands = np.nan_to_num(bands, posinf=0, neginf=0)
        self._advance(bands, guess, chest[-count:])
        if count < _FIRST_ANSWER_S * self._rate:
            return math.nan, math.nan, State.WARMING_UP
        if self._confidence < self.min_confidence:
            return math.nan, self._confidence, State.WEAK_SIGNAL
        interval = self._search.candidates[0].fit.mean_interval(round((self.window_s - _LAG_S) * self._rate))
        return 60 * self._rate / interval, self._confidence, State.MEASURING

    def _advance(self, bands: Array, guess: Guess, chest: Array) -> None:
        """Update the best candidate's beats every second. Its rivals are refitted and scored less often."""
        search, guessed = self._search, 60 * self._rate / guess.bpm
        self._unjudged_s += 1
        # Clear beats dwarf the ripple from breathing, so it need not be cancelled.
        if is_clear := self._is_clear(guessed):
            del search.candidates[1:]
            if self._unjudged_s < _CLEAR_JUDGED_EVERY_S:
                search.follow(bands, self._first, leader_only=True)
                if self._is_clear(guessed):
                    return
        breath, is_due = BreathCycle(chest.copy(), self._rate), self._unjudged_s >= _JUDGED_EVERY_S
        bands = breath.cancel(bands)
        search.follow(bands, self._first, leader_only=not is_due)
        if is_due or not search.candidates:
            periods, log_odds = self._repetition.periods, self._repetition.log_odds()
            peaks = periods[_highest_peaks(log_odds)].tolist()
            search.widen(bands, self._first, guessed, peaks, 1 if is_clear else _NEW_FITS)
            self.judge(
                search.candidates, beat_features(search.candidates, guess, breath, periods, log_odds, self._rate)
            )
            self._unjudged_s = 0

    def judge(self, candidates: list[Candidate], features: Array) -> None:
        """Update the belief in each candidate, put the likeliest first, and set the confidence in it."""
        self._judgements += 1
        # Early judgements saw little signal, so they are forgotten faster.
        memory = min(_MEMORY, self._judgements / (self._judgements + _FIRST_JUDGEMENTS))
        for each, judged in zip(candidates, load_model(MODEL_PATH)(features)[:, 0].tolist(), strict=True):
            log_odds = judged + _BONUS
            before = log_odds - _NEWCOMER_COST if math.isnan(each.belief) else each.belief
            each.belief = log_odds + min(memory * (before - log_odds), _MOST_GRACE)
        candidates.sort(key=lambda each: -each.belief)
        leader, apart = candidates[0], _OTHER_RATE_BPM / (60 * self._rate)
        rivals = [each.belief for each in candidates if abs(1 / each.period - 1 / leader.period) > apart]
        self._confidence = logistic(leader.belief - float(np.logaddexp.reduce([0.0, *rivals])))

    def _is_clear(self, guessed: float) -> bool:
        """Whether the best candidate is confident, strong, near the guessed period, and not fading."""
        if self._confidence <= _SURE or not self._search.candidates:
            return False
        leader = self._search.candidates[0]
        is_strong = leader.fit.evidence > _CLEAR_EVIDENCE and abs(leader.period / guessed - 1) < _NEAR_GUESS
        return is_strong and not leader.fit.has_faded(round(_LATEST_S * self._rate))

    def _learning_samples(self, count: int) -> int:
        """How many samples to learn from. Strong beats need fewer, which is cheaper and follows changes better."""
        if self._search.candidates and self._search.candidates[0].fit.evidence > _CLEAR_EVIDENCE:
            return min(count, round(max(count / self._rate - 3, _SHORTEST_LEARNING_S, self.window_s + 2) * self._rate))
        return count

    def _new_beats(self, fit: BeatFit | None) -> list[tuple[float, float]]:
        """The time and interval of each confident beat not yet reported, once later samples no longer move it."""
        if fit is None:
            return []
        end = len(fit.chance) - round(_BEAT_SETTLES_S * self._rate)
        first, reach = end - round(_BEAT_SEARCH_S * self._rate), round(_BEAT_REACH_S * self._rate)
        beats = []
        for position, interval in _sure_beats(fit.chance, fit.interval, first, end, reach).tolist():
            time_s = self._start_s + (self._first + position) / self._rate - self._delay_s
            if time_s > self._last_beat_s + 0.5 * fit.period / self._rate:
                self._last_beat_s = time_s
                beats.append((time_s, interval / self._rate))
        return beats


def _highest_peaks(values: Array) -> Array:
    around = sliding_window_view(np.pad(values, _PEAK_REACH, "edge"), 2 * _PEAK_REACH + 1)
    peaks = np.flatnonzero(values == around.max(axis=1))
    return peaks[np.argsort(-values[peaks])[:_PEAKS]]


@kernel
def _sure_beats(chance: Array, interval: Array, first: int, end: int, reach: int) -> Array:
    """The position and interval, in samples, of each peak of `chance` that probably has a beat within `reach`."""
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
