"""Withholding the estimates that cannot be trusted."""

import math
from collections import deque

import numpy as np

from ..core.block import Block
from ..core.errors import WireError
from ..core.parameters import param
from ..core.ports import Port
from ..core.state import State
from ..core.stream import Array, Column, Stream
from .columns import newer_columns_last
from .gates import PresenceReader

# When every rate is blank, the row's state is the first of these that applies to any rate.
_REASONS = (State.DATA_LOST, State.MOVING, State.WARMING_UP, State.WEAK_SIGNAL, State.LOW_SAMPLE_RATE)
_FEWEST_BEATS_PER_BREATH = 2.2  # any fewer, and the "heart" is the breathing or its second harmonic
_ON_HARMONIC = 0.05  # in beats per breath; a true heart rate is this near a harmonic a tenth of the time
_WALK_M, _WALK_S = 0.4, 2.0  # a range change this fast is walking, as it exceeds the depth of a body
_MOTION_EXPLAINS_S = 5.0


class GateRates(Block):
    """Blanks rates while nobody is there or the person moves, and says why in `state`.

    Choose this gate for your own flowgraphs. `while_present` is a simpler one that never waits.

    The input is a merged table with `present`. Columns ending in `_bpm` and `_confidence` are blank until someone has
    been there for `arrival_s` and still for `settle_s`. Someone who is back within `return_s` does not count as a new
    arrival. `range_m` and `motion` are blank when nobody is there.

    Motion that lasts no longer than `ride_out_s` blanks nothing, but if an estimator has no rate then, the reason given
    is `moving`. A change of `range_m` as fast as walking always blanks the rates. A `heart_bpm` below 2.2 times
    `breathing_bpm` is blanked, because it is more likely the breathing or its second harmonic.

    `state` is `measuring` if the row has any rate. Each rate's own state column, such as `heart_state`, is kept, and is
    `measuring` exactly when that rate has a value. The `moving` column and other state columns are dropped, and show in
    these states instead. `present` is 0 while the detector first warms up, and blank while data is lost.
    """

    inputs = (Port(kinds=("table",), columns=("present",)),)

    arrival_s: float = param(15.0, "How long rates stay blank after someone arrives.", min=0, live=True)
    settle_s: float = param(3.0, "How long rates stay blank after motion ends.", min=0, live=True)
    ride_out_s: float = param(0.0, "Motion that lasts no longer than this does not blank the rates.", min=0, live=True)
    return_s: float = param(
        10.0, "An absence or a loss of data up to this long does not restart the `arrival_s` wait.", min=0, live=True
    )
    sure_breathing: float | None = param(
        None,
        "A breathing rate with at least this confidence is kept during any motion except walking.",
        min=0,
        max=1,
        live=True,
    )
    sure_on_harmonic: float = param(
        0.0,
        "A heart rate at a whole multiple of the breathing rate is blanked below this confidence.",
        min=0,
        max=1,
        live=True,
    )

    def describe(self, stream: Stream) -> Stream:
        if not any(name.endswith("_bpm") for name in stream.column_names):
            raise WireError(f"There is no rate to gate in {stream}. Merge a column ending in '_bpm' into it.")
        columns = _columns(stream)
        return stream.table(*(columns[k] for k in newer_columns_last(columns)))

    def start(self, stream: Stream) -> None:
        names = stream.column_names
        self._index = {name: k for k, name in enumerate(names)}
        self._step_s = 1 / stream.sample_rate
        self._kept, self._order = _kept(names), newer_columns_last(_columns(stream))
        self._folded_states = [k for k, name in enumerate(names) if k not in self._kept and name != "moving"]
        self._rates = {
            k: self._index.get(name.removesuffix("bpm") + "state")
            for k, name in enumerate(names)
            if name.endswith("_bpm")
        }
        self._estimates = [k for k, name in enumerate(names) if name.endswith(("_bpm", "_confidence"))]
        self._breathing = [k for k in self._estimates if names[k].startswith("breathing_")]
        self._of_a_person = [k for k, name in enumerate(names) if name in ("range_m", "motion")]
        self._ranges_m: deque[float] = deque(maxlen=max(1, round(_WALK_S / self._step_s)))
        self._presence = PresenceReader()
        self._present_s = self._absent_s = self._moving_s = 0.0
        self._still_s = self._settled_s = self._seated_s = math.inf

    def process(self, rows: Array) -> Array:
        return np.array([self._gate(row) for row in rows.tolist()]).reshape(-1, len(self._order))[:, self._order]

    def _value(self, row: list[float], name: str, default: float = math.nan) -> float:
        return row[self._index[name]] if name in self._index else default

    def _gate(self, row: list[float]) -> list[float]:
        self._advance(row)
        obstacle = self._obstacle(row)
        if self._may_be_breathing(row):
            row[self._index["heart_bpm"]] = math.nan
            if "heart_confidence" in self._index:
                row[self._index["heart_confidence"]] = 0.0
        spared = self._breathing if obstacle == State.MOVING and self._outlasts_motion(row) else []
        for k in self._estimates if obstacle is not None else ():
            row[k] = row[k] if k in spared else math.nan
        states = []
        for rate, own in self._rates.items():
            states.append(self._explain(row, rate, own) if obstacle is None or rate in spared else obstacle)
            if own is not None:
                row[own] = states[-1]
        if self._value(row, "present") != 1:
            row[self._index["present"]] = self._presence.shown(self._value(row, "present"), obstacle)
            for k in self._of_a_person:
                row[k] = math.nan
        return [
            *(row[k] for k in self._kept),
            next(s for s in (State.MEASURING, *_REASONS, State.NOBODY) if s in states),
        ]

    def _advance(self, row: list[float]) -> None:
        is_present = self._value(row, "present") == 1
        range_m = self._value(row, "range_m") if is_present else math.nan
        is_walking = any(abs(range_m - earlier) > _WALK_M for earlier in self._ranges_m)
        self._ranges_m.append(range_m)
        is_moving = is_walking or self._value(row, "moving") == 1
        self._absent_s = 0.0 if is_present else self._absent_s + self._step_s
        self._present_s = 0.0 if self._absent_s > self.return_s else self._present_s + is_present * self._step_s
        self._seated_s = 0.0 if is_walking else self._seated_s + self._step_s
        self._moving_s = self._moving_s + self._step_s if is_moving else 0.0
        self._still_s = 0.0 if is_moving else self._still_s + self._step_s
        self._settled_s = 0.0 if is_walking or self._moving_s > self.ride_out_s else self._settled_s + self._step_s

    def _obstacle(self, row: list[float]) -> State | None:
        """The reason to blank every rate in this row, or None."""
        present, evidence = self._value(row, "present"), self._value(row, "presence_state")
        absence = self._presence.obstacle(present)
        if evidence == State.DATA_LOST:
            return State.DATA_LOST
        if absence is not None:
            return State.WARMING_UP if math.isnan(present) and evidence == State.WARMING_UP else absence
        if math.isnan(self._value(row, "moving", 0)):
            return State.DATA_LOST
        if self._settled_s <= self.settle_s:
            return State.MOVING
        if self._present_s < self.arrival_s:
            return State.WARMING_UP
        return self._weak_or_moving() if evidence == State.WEAK_SIGNAL else None

    def _may_be_breathing(self, row: list[float]) -> bool:
        """Whether the heart rate is more likely a harmonic of the breathing."""
        per_breath = self._value(row, "heart_bpm") / (self._value(row, "breathing_bpm") or math.nan)
        is_on_harmonic = abs((per_breath + 0.5) % 1 - 0.5) < _ON_HARMONIC
        is_doubtful = self._value(row, "heart_confidence") < self.sure_on_harmonic
        return per_breath < _FEWEST_BEATS_PER_BREATH or (is_on_harmonic and is_doubtful)

    def _outlasts_motion(self, row: list[float]) -> bool:
        is_sure = self.sure_breathing is not None and self._value(row, "breathing_confidence") >= self.sure_breathing
        is_sure &= self._value(row, "presence_state") != State.WEAK_SIGNAL
        return is_sure and self._seated_s > self.settle_s and self._present_s >= self.arrival_s

    def _explain(self, row: list[float], rate: int, own: int | None) -> State:
        if math.isfinite(row[rate]):
            return State.MEASURING
        given = [row[k] for k in (self._folded_states if own is None else [own])]
        reason = next((reason for reason in _REASONS if reason in given), State.WEAK_SIGNAL)
        return self._weak_or_moving() if reason == State.WEAK_SIGNAL else reason

    def _weak_or_moving(self) -> State:
        return State.MOVING if self._still_s <= _MOTION_EXPLAINS_S else State.WEAK_SIGNAL


def _columns(stream: Stream) -> list[Column]:
    return [*(stream.columns[k] for k in _kept(stream.column_names)), State.column()]


def _kept(names: tuple[str, ...]) -> list[int]:
    """Every column but `moving` and the states that belong to no rate."""
    orphans = [name for name in names if name.endswith("_state") and name.removesuffix("state") + "bpm" not in names]
    return [k for k, name in enumerate(names) if name not in ("moving", "state", *orphans)]
