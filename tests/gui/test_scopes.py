import csv
import gc
import tracemalloc

import numpy as np
import pytest
import scipy.signal
from PyQt5.QtCore import QEvent, QPoint, QPointF, Qt
from PyQt5.QtGui import QImage, QMouseEvent, QWheelEvent
from PyQt5.QtWidgets import QApplication

from vitalflow.blocks.core.block import Scope
from vitalflow.blocks.core.errors import UserError
from vitalflow.blocks.core.registry import builtin_types
from vitalflow.blocks.core.state import State
from vitalflow.blocks.core.stream import Axis, Column, Signal
from vitalflow.blocks.dsp.circle_fit import fit_circle
from vitalflow.blocks.testing import stock_signals
from vitalflow.flowgraphs.document.model import Document
from vitalflow.flowgraphs.planning.planner import make_plan
from vitalflow.gui.scopes.factory import make_scope, scope_for
from vitalflow.gui.scopes.maths import Spectra
from vitalflow.gui.theme import DARK, LIGHT

STOCK = stock_signals()
SCOPES = [name for name, block in builtin_types().items() if issubclass(block, Scope)]
BUILT_IN = [
    "vitals",
    "vitals-events",
    "vitals-multi",
    "cw-occupancy",
    "cw-presence-svm",
    "cw-respiration",
    "cw-vitals",
    "fmcw-sleep",
]
VITALS = (
    Column("present"),
    Column("heart_bpm", "1/min"),
    Column("heart_confidence"),
    State.column("heart_state"),
    State.column(),
)


def part(signal, first, last):
    start_s = signal.stream.start_s + first / signal.stream.sample_rate
    return Signal(signal.stream.replace(start_s=start_s), signal.data[first:last])


def feed(scope, signal, first=0, last=None, chunk=37):
    last = len(signal) if last is None else last
    for start in range(first, last, chunk):
        scope.append(part(signal, start, min(start + chunk, last)))
    scope.redraw()


def exported(scope, folder):
    scope.export_csv(folder / "scope.csv")
    return list(csv.reader((folder / "scope.csv").read_text(encoding="utf-8").splitlines()))


@pytest.fixture
def show(qtbot):
    shown = []  # without a parent, a scope could be collected as garbage while Qt paints it

    def show(type_name, signal, fed=True, **settings):
        scope = make_scope(type_name, settings, signal.stream, DARK)
        qtbot.addWidget(scope)
        shown.append(scope)
        scope.resize(420, 280)
        scope.show()
        if fed:
            feed(scope, signal)
        return scope

    yield show
    shown.clear()


def odd_signals():
    rng = np.random.default_rng(1)
    one, long = Axis.of("range", [1.0], "m"), Axis.of("lag", range(9000))
    return {
        "fast": Signal.of(rng.normal(size=(6000, 2)) @ [1, 1j], 2000),
        "slow": Signal.of(rng.normal(size=30), 1 / 30),
        "one bin": Signal.of(np.ones((30, 1, 1), complex), 1, "profile", axes=(Axis.of("rx", [0]), one)),
        "long": Signal.of(rng.normal(size=(6, 1, 9000)), 1, axes=(one, long)),
        "no facts": Signal.of(rng.normal(size=(30, 16)), 200, "chirps", axes=(Axis.of("sample", range(16)),)),
        "bare spectrum": Signal.of(np.zeros(30), 1, "spectrum"),
        "labels": Signal.of(np.full((30, 1), 9.0), 1, columns=(State.column(),)),
    }


@pytest.mark.parametrize("name", [*STOCK, *odd_signals()])
def test_every_scope_that_takes_a_wire_survives_lost_and_wild_samples(show, name, tmp_path):
    whole = (STOCK | odd_signals())[name]
    count = min(len(whole), max(30, round(3 * whole.stream.sample_rate)))
    signal, taken = part(whole, 0, count), []
    for type_name in SCOPES:
        try:
            scope = show(type_name, signal, fed=False)
        except UserError:
            continue
        taken.append(type_name)
        feed(scope, Signal(signal.stream, signal.stream.blank(count)))
        scope.grab()
        if type_name != "readouts":
            assert len(exported(scope, tmp_path)) == 1
        wild = signal.data.copy()
        wild[1], wild[2], wild[3] = np.inf, np.finfo(signal.stream.real_dtype).max, np.nan
        feed(scope, Signal(signal.stream, wild), 0, count // 2 + 1)
        feed(scope, signal, count - 2)
        scope.set_theme(LIGHT)
        scope.grab()
        assert np.isfinite(scope.box.viewRange()).all() if hasattr(scope, "box") else scope.readings
    assert scope_for(signal.stream) in taken


def test_time_scope_keeps_a_spike_and_leaves_skipped_time_blank(show):
    samples = np.zeros(60_000)
    samples[50_001] = 7
    signal = Signal.of(samples, 2000)
    scope = show("time_scope", signal, fed=False)
    feed(scope, signal, 0, 20_000, 999)
    feed(scope, signal, 40_000, chunk=999)
    assert np.nanmax(scope.ys) == 7
    assert scope.xs[np.nanargmax(scope.ys)] == pytest.approx(-5, abs=0.1)
    assert scope.xs[np.isnan(scope.ys[:, 0])][[0, -1]] == pytest.approx([-20, -10], abs=0.1)
    assert np.isfinite(scope.curves[0].getData()).all()


def test_a_falling_slope_is_not_drawn_as_a_saw(show):
    scope = show("time_scope", Signal.of(-np.arange(3000.0), 100))
    assert (np.diff(scope.ys[:, 0]) < 0).all()


def test_spectrum_matches_scipy():
    signal = part(STOCK["displacement"], 0, 400)
    spectra = Spectra(signal.stream, 20, None, None)
    spectra.add(np.arange(400), signal.data)
    hz, power = scipy.signal.periodogram(signal.data, 20, "hann", 2048, "linear", scaling="spectrum")
    np.testing.assert_allclose(spectra.frequencies, hz)
    np.testing.assert_allclose(spectra.amplitudes()[1:-1], np.sqrt(2 * power[1:-1]), atol=1e-9)


@pytest.mark.parametrize(("rate", "hz"), [(2000, 1.3), (20, -1.3), (1, 0.25)])
def test_spectrum_and_waterfall_find_a_tone(show, rate, hz):
    signal = Signal.of(np.exp(2j * np.pi * hz * np.arange(25 * rate) / rate), rate)
    assert show("spectrum_scope", signal, high_hz=3).peak_hz == pytest.approx(hz, abs=0.02)
    waterfall = show("waterfall", signal, high_hz=3)
    assert waterfall.ys[np.argmax(waterfall.values[-1])] == pytest.approx(hz, abs=0.03)


def test_range_scopes_tell_a_breathing_target_from_a_stronger_wall(show):
    chirps = STOCK["chirps"]
    bin_m = STOCK["profile"].stream.axis("range").coords[1]
    signal = Signal(chirps.stream, chirps.data + 5 * np.exp(2j * np.pi * 20 * np.arange(32) / 32))
    profile = show("range_profile", signal)
    assert profile.xs[profile.ys.argmax(axis=0)] == pytest.approx([20 * bin_m, 1], abs=bin_m / 2)
    assert profile.ys.max() == pytest.approx(20 * np.log10(5), abs=0.1)
    for remove_clutter, distance in ((True, 1), (False, 20 * bin_m)):
        scope = show("range_time_map", signal, remove_clutter=remove_clutter)
        assert scope.ys[scope.values.mean(axis=0).argmax()] == pytest.approx(distance, abs=bin_m / 2)


def test_circle_is_fitted_to_an_arc_but_not_to_noise_or_a_line(show):
    centre, radius = show("iq_plot", STOCK["iq"]).circle
    assert (centre, radius) == pytest.approx((0.4 - 0.2j, 1), abs=0.01)
    assert fit_circle(np.random.default_rng(0).normal(size=(200, 2)) @ [1, 1j]) is None
    assert fit_circle(np.linspace(0, 1 + 1j, 50)) is None


def test_readouts_give_a_dash_and_the_reason_never_the_last_value(show):
    nan = np.nan
    rows = [
        [0, nan, nan, State.WARMING_UP, State.WARMING_UP],
        [1, 71.6, 0.9, State.MEASURING, State.MEASURING],
        [1, nan, 0.2, State.WEAK_SIGNAL, State.MEASURING],
        [0, nan, nan, State.NOBODY, State.NOBODY],
        [nan] * 5,
        [1, 60, 1, State.MEASURING, State.MEASURING],
    ]
    signal = Signal.of(rows, 1, columns=VITALS)
    scope, seen = show("readouts", signal, fed=False), []
    for k in range(len(rows)):
        feed(scope, signal, k, k + 1)
        presence, heart = scope.readings[0]
        seen.append((presence.value, heart.value, heart.note))
    assert seen[:5] == [
        ("—", "—", "warming up"),
        ("Present", "72", "confidence 90%"),
        ("Present", "—", "weak signal"),
        ("Nobody", "—", "nobody"),
        ("—", "—", "no estimate"),
    ]
    scope.pause_button.click()
    scope.mark_stale("stopped")
    assert {(reading.value, reading.note) for reading in scope.readings[0]} == {("—", "stopped")}


def test_readouts_give_each_person_a_row(show):
    names = ["id", "present", "heart_bpm", "id_2", "present_2", "heart_bpm_2"]
    scope = show("readouts", Signal.of([[4, 1, 60, 7, 1, 80]], 1, columns=tuple(map(Column, names))))
    assert [(who.title, heart.value) for who, heart in scope.readings] == [("Person 4", "60"), ("Person 7", "80")]


def test_pause_freezes_the_view_and_its_export_but_loses_nothing(show, qtbot, tmp_path):
    signal = Signal.of(np.arange(20.0), 2, name="=1+1", start_s=5)
    scope = show("time_scope", signal, fed=False)
    feed(scope, signal, 0, 2)
    qtbot.mouseClick(scope.pause_button, Qt.LeftButton)
    feed(scope, signal, 2)
    assert exported(scope, tmp_path) == [["time_s", "'=1+1"], ["5", "0"], ["5.5", "1"]]
    qtbot.mouseClick(scope.pause_button, Qt.LeftButton)
    scope.redraw()
    assert [float(value) for _, value in exported(scope, tmp_path)[1:]] == list(range(20))
    scope.export_png(tmp_path / "scope.png")
    assert QImage(str(tmp_path / "scope.png")).size() == scope.size()
    for export in (scope.export_png, scope.export_csv):
        with pytest.raises(UserError, match="Cannot write"):
            export(tmp_path / "missing" / "scope")


def test_cursor_reads_the_curve_and_a_zoom_stays_until_it_is_reset(show, qtbot):
    signal = Signal.of(np.arange(60.0), 1, unit="mm")
    scope = show("time_scope", signal, fed=False)
    feed(scope, signal, 0, 40)
    QApplication.processEvents()
    viewport, place = scope.view.viewport(), QPointF(scope.view.mapFromScene(scope.box.mapViewToScene(QPointF(-9, 20))))
    QApplication.sendEvent(viewport, QMouseEvent(QEvent.MouseMove, place, Qt.NoButton, Qt.NoButton, Qt.NoModifier))
    assert scope.caption.text() == "30 s:  30 mm"
    on_screen = QPointF(viewport.mapToGlobal(place.toPoint()))
    turn = QWheelEvent(place, on_screen, QPoint(), QPoint(0, 480), Qt.NoButton, Qt.NoModifier, Qt.NoScrollPhase, False)
    QApplication.sendEvent(viewport, turn)
    zoomed = scope.box.viewRange()
    feed(scope, signal, 40)
    assert scope.box.viewRange() == zoomed
    assert zoomed[0][0] > -20
    qtbot.mouseClick(scope.zoom_button, Qt.LeftButton)
    assert scope.box.viewRange()[0] == [-30, 0]


@pytest.mark.parametrize(
    ("type_name", "kind"), [("time_scope", "iq"), ("waterfall", "cw"), ("range_profile", "profile")]
)
def test_memory_does_not_grow(show, type_name, kind):
    signal, used = part(STOCK[kind], 0, 100), []
    scope = show(type_name, signal)
    tracemalloc.start()
    for lap in range(1, 41):
        scope.append(Signal(signal.stream.replace(start_s=5.0 * lap), signal.data.copy()))
        scope.redraw()
        if lap in (10, 40):
            gc.collect()
            used.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert used[1] - used[0] < 30 * signal.data.nbytes / 2


@pytest.mark.parametrize("name", [*BUILT_IN, "fmcw-vme-music"])
def test_built_in_flowgraph_has_scopes_that_open(show, name):
    plan = make_plan(Document.load(name), {})
    steps = [step for step in plan.steps if isinstance(step.block, Scope)]
    assert 4 <= len(steps) <= 8
    for step in steps:
        stream = step.inputs[0].stream
        assert not show(step.block.type_name, Signal(stream, stream.blank(1)), **step.block.settings).grab().isNull()


def test_range_and_iq_scopes_vanish_for_one_cw_channel():
    plan = make_plan(Document.load("vitals"), {"input": "scene:cw-desk"})
    types = {step.block.type_name for step in plan.steps if isinstance(step.block, Scope)}
    assert (plan.problems, types) == ([], {"readouts", "rate_trend", "time_scope", "event_scope", "spectrum_scope"})
