import numpy as np
import pytest

from vitalflow.blocks import Column, Signal
from vitalflow.blocks.core.state import State
from vitalflow.blocks.events.find_breaths import FindBreaths
from vitalflow.blocks.events.list_events import ListEvents
from vitalflow.blocks.sinks.terminal import row_text
from vitalflow.blocks.sinks.write_table import WriteTable

TIME = np.arange(2400) / 20
COLUMNS = (Column("present"), Column("breathing_bpm"), State.column())


def find(chest, row=(1, 15, State.MEASURING)):
    rows = Signal.of(np.tile(row, (120, 1)), 1, columns=COLUMNS, start_s=1.0)
    return FindBreaths()(Signal.of(chest, 20, "displacement"), rows)


def with_hold(length_s):
    running_s = TIME - np.clip(TIME - 60, 0, length_s)
    return 2 * np.cos(np.pi * running_s / 2) + 0.15 * np.sin(2 * np.pi * 1.1 * TIME)


@pytest.mark.parametrize("bpm", [6, 15, 60])
@pytest.mark.parametrize("gain", [1e-3, 50])
def test_intervals_are_the_period(bpm, gain):
    breaths, pauses = find(gain * np.cos(2 * np.pi * bpm / 60 * TIME))
    intervals = breaths["breath_interval_s"][breaths["breath_s"] > 40]
    assert len(intervals) == pytest.approx(80 * bpm / 60, abs=1)
    np.testing.assert_allclose(intervals, 60 / bpm, atol=0.03)
    assert np.nanmax(pauses["pause_s"]) == 0


@pytest.mark.parametrize(("hold_s", "pause_s"), [(6, 0), (12, 12), (45, 45)])
def test_a_hold_is_a_pause_from_ten_seconds(hold_s, pause_s):
    assert np.nanmax(find(with_hold(hold_s))[1]["pause_s"]) == pytest.approx(pause_s, abs=1.5)


def test_nothing_spans_lost_data():
    chest = with_hold(14)
    chest[(TIME > 66) & (TIME < 68)] = np.nan
    breaths, pauses = find(chest)
    assert np.nanmax(pauses["pause_s"]) == 0
    assert np.nanmax(breaths["breath_interval_s"]) < 5


@pytest.mark.parametrize("row", [(0, 15, State.NOBODY), (1, 15, State.MOVING), (1, np.nan, State.WEAK_SIGNAL)])
def test_nothing_without_a_still_breathing_person(row):
    assert all(np.isnan(output.data).all() for output in find(with_hold(20), row))


def test_lost_data_and_flicker_are_no_leaving(tmp_path):
    here, gone, lost = [(1, 15, State.MEASURING)], [(0, np.nan, State.NOBODY)], [(0, np.nan, State.DATA_LOST)]
    rows = 5 * here + 5 * lost + here + gone + here + 4 * [(1, np.nan, State.MOVING)] + 5 * gone + 5 * here
    events = ListEvents()(Signal.of(rows, 1, columns=COLUMNS, start_s=1.0))
    WriteTable(path=tmp_path / "events.csv", skip_blank=True)(events)
    lines = ["time_s,event,start_s,duration_s", "20,movement,13,4", "21,leaving,17,", "25,arrival,22,"]
    assert (tmp_path / "events.csv").read_text().splitlines() == lines


@pytest.mark.parametrize(("confirm_s", "spans"), [(3, [[1, 7], [11, 1]]), (0, [[1, 1], [3, 2], [7, 1], [11, 1]])])
def test_a_short_lull_does_not_split_a_movement(confirm_s, spans):
    moving = np.array([0, 1, 0, 1, 1, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0])
    rows = Signal.of(np.c_[np.ones(15), moving], 1, columns=(Column("present"), Column("moving")), start_s=1.0)
    events = ListEvents(confirm_s=confirm_s)(rows)
    assert events.data[np.isfinite(events["event"]), 1:].tolist() == spans


def person(suffix="", breathing=15.2, heart=120.0, state=State.MEASURING):
    values = {"present": 1, "breathing_bpm": breathing, "breathing_confidence": 1, "heart_bpm": heart}
    values |= {"heart_confidence": 0.876, "range_m": 1.2, "motion": 0.123}
    states = {State.column(name + suffix): state for name in ("breathing_state", "heart_state", "state")}
    return {Column(name + suffix): value for name, value in values.items()} | states


def test_the_terminal_fits_80_columns():
    line = row_text(28800, person())
    assert line == "28800.0 s  present  breathing 15.2/min (100%)  heart 120.0/min (88%)  1.20 m"
    assert len(row_text(28800, person("", np.nan, np.nan, State.WEAK_SIGNAL))) < 80
    first, second = row_text(5, person() | person("_2", heart=60)).split("\n")
    assert "#1" in first
    assert second == "   5.0 s  #2  breathing 15.2/min (100%)  heart 60.0/min (88%)  1.20 m"
