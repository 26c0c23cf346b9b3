"""Whole experiments in the window, by mouse and key events. VITALFLOW_SHOTS names a folder for screenshots."""

import csv
import json
import subprocess
import sys

import numpy as np
import pytest
from PyQt5.QtCore import QPoint, Qt
from PyQt5.QtGui import QDesktopServices
from PyQt5.QtWidgets import QApplication, QFileDialog, QLineEdit, QTextBrowser
from window_user import COMMAND, DOUBLER, ROWS

from vitalflow.blocks import File
from vitalflow.cli import main
from vitalflow.flowgraphs import Flowgraph
from vitalflow.flowgraphs.runtime.run_request import RunRequest
from vitalflow.gui.window import MainWindow

BENCH = """\
import time
import numpy as np
from vitalflow.blocks import Source, Stream, param

class Bench(Source):
    "A chest that moves as its own clock says, twenty times as fast as real time."
    live = True
    depth_mm: float = param(..., "How far it moves.")
    def describe(self):
        return Stream("displacement", 20, unit="mm")
    def read(self):
        for second in range(100_000):
            times = second + np.arange(20) / 20
            yield self.depth_mm * np.sin(2 * np.pi * 0.25 * times) + times / 1000
            time.sleep(0.05)
"""


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def shown(user):
    return [reading.value for reading in user.monitor.panels["readouts"].scope.readings[0]]


def test_a_recording_is_analysed_searched_tuned_compared_and_kept(user, folder, choose, monkeypatch):
    assert main(["simulate", "room", "-o", str(folder / "room.npz")]) == 0
    assert main(["run", "vitals", "--input", str(folder / "room.npz"), "-o", str(folder / "full.csv"), "--quiet"]) == 0
    full, window, head = rows_of(folder / "full.csv"), user.window, user.head
    user.look("start")
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(folder / "room.npz"), ""))
    user.tap(window.start_page.buttons[window.files.play_action])
    user.until_state("finished")
    assert window.input_label.text() == "room.npz" and head.time_s < 30 < head.reached_s
    (person,) = user.timeline.chart.picture.people
    assert len(person.times) == len(full) and {"arrival", "leaving"} <= {event.kind for event in person.events}

    user.press(Qt.Key_F6)
    for time_s in (130, 62):
        user.jump(time_s + 0.5)
        row = next(row for row in full if float(row["time_s"]) == time_s)
        heart = f"{float(row['heart_bpm']):.0f}" if row["heart_bpm"] else "—"
        assert shown(user)[2] == heart
    assert shown(user) == ["Present", f"{float(row['breathing_bpm']):.1f}", heart] and heart != "—"
    breaths, beats = (user.monitor.panels[name].scope.marked_s for name in ("chest_trace", "beat_trace"))
    assert 60 / np.median(np.diff(breaths)) == pytest.approx(float(row["breathing_bpm"]), abs=2)
    assert 60 / np.median(np.diff(beats)) == pytest.approx(float(heart), abs=5)
    user.mark("<b>sits</b> still")
    user.look("moment")
    assert json.loads((folder / "room.npz.marks.json").read_text())["marks"] == [
        {"time_s": pytest.approx(62.5, abs=0.2), "note": "<b>sits</b> still"}
    ]
    user.timeline.chart.setFocus()
    for key, time_s in ((Qt.Key_Right, 63), (Qt.Key_Left, 62), (Qt.Key_Left, 61)):
        user.press(key)
        assert head.time_s == time_s
    user.drag(user.timeline.chart, user.at(50), user.at(53))
    user.player.frame()
    user.tap(user.timeline.buttons[user.timeline.loop_action])
    user.player.set_speed(30)
    seen = []
    user.until(lambda: seen.append(head.time_s) or (len(seen) > 2 and seen[-1] < seen[-2]))
    assert min(seen) > 49.5 and max(seen) < 53.5
    user.press(Qt.Key_Space)

    (truth,) = folder.glob("room.truth.csv")
    user.drop(truth)
    bar = user.timeline.references
    user.until(lambda: bar.comparison)
    command = [*COMMAND, "evaluate", "full.csv", "--reference", truth.name, "--json", "--offset", "4", "--end", "180"]
    expected = json.loads(subprocess.run(command, cwd=folder, capture_output=True, check=True).stdout)
    figures = expected["recordings"][0]["figures"]["breathing_bpm"]
    user.enter(bar.offset, "-30")
    user.tap(bar.fit_button)
    assert (
        "offset fitted" in bar.label.text() and 0 <= bar.offset.value() < 15
    )  # rates are means, so they lag the truth
    user.enter(bar.offset, "4")
    assert f"breathing off by {figures['mae']:.2f}, coverage {figures['coverage']:.0%}" in bar.label.text()

    choose(folder / "saved")
    user.press(Qt.Key_E, Qt.ControlModifier | Qt.ShiftModifier)
    assert (folder / "saved.csv").read_text() == (folder / "full.csv").read_text()
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: None)
    user.press(Qt.Key_M, Qt.ControlModifier | Qt.ShiftModifier)
    report = (folder / "saved.html").read_text()
    assert "Agreement with the reference" in report and "&lt;b&gt;sits" in report

    user.press(Qt.Key_2, Qt.AltModifier)
    user.qtbot.wait(20)
    user.open_block("person")
    user.click_wire("steady")
    probe, chest = user.monitor.panels["wire:person/steady.out"].scope, user.signal("person/steady.out")
    user.jump(70)
    assert probe.ys[-1, 0] == chest.data[np.searchsorted(chest.times, head.time_s, "right") - 1]
    moment_s = head.time_s
    user.until_analysed_again(lambda: user.set("heart", "window_s", "6"))
    user.player.frame()
    (old,), (new,) = user.timeline.chart.picture.earlier, user.timeline.chart.picture.people
    assert old is person and np.nanmax(np.abs(old.columns["heart_bpm"] - new.columns["heart_bpm"])) > 0.3
    assert head.time_s == moment_s and bar.comparison and user.timeline.marks.all
    assert "wire:person/steady.out" in user.monitor.panels
    user.look("inside")
    user.press(Qt.Key_Delete)
    user.tap(user.canvas.breadcrumb.steps[0])
    assert "heart.window_s 6" in user.editor.scene.blocks["person"].node.settings
    choose(folder / "tuned.yaml")
    user.press(Qt.Key_S, Qt.ControlModifier)
    assert Flowgraph.load(folder / "tuned.yaml").plan().step("person/heart").block.window_s == 6

    user.timeline.chart.setFocus()
    user.press(Qt.Key_End)
    user.until(lambda: "Summary" in user.monitor.panels["readouts"].scope.caption.text())
    assert shown(user)[0] == f"{np.mean([row['present'] == '1' for row in full]):.0%}"
    assert float(shown(user)[2]) == pytest.approx(np.nanmedian(new.columns["heart_bpm"]), abs=1)
    user.look("summary")


def test_a_device_is_connected_recorded_within_the_run_and_looked_back_on(user, folder, choose, monkeypatch):
    (folder / "plugins").mkdir()
    (folder / "plugins/bench_radar.py").write_text(BENCH)
    monkeypatch.setenv("VITALFLOW_PLUGINS", str(folder / "plugins"))
    monkeypatch.setattr("sys.path", list(sys.path))
    user.editor.reload()
    window, head = user.window, user.head

    def connect(form):
        user.qtbot.keyClicks(form.kind_box, "bench")
        user.tap(form.go_button)
        assert "'depth_mm' is required" in form.error.text()
        user.look("device", form)
        user.enter(form.fields["depth_mm"].input, "2")

    user.will_do(connect)
    user.tap(window.start_page.buttons[window.files.device_action])
    user.until_state("running")
    session = user.runner.session
    user.press(Qt.Key_4, Qt.AltModifier)
    slider = window.live_panel.sliders["min_confidence"]
    user.qtbot.keyClick(slider, Qt.Key_PageUp)
    user.until(lambda: user.runner.description["blocks"]["person/heart"]["settings"]["min_confidence"] == 0.8)
    user.until(lambda: user.runner.time_s > 65)
    choose(folder / "take")
    before_s = user.runner.time_s
    user.press(Qt.Key_R, Qt.ControlModifier)
    clicked_s = user.runner.time_s  # the run goes on while the key is handled
    user.mark("deep breath")
    user.jump(40)
    user.press(Qt.Key_F6)
    user.until(lambda: user.runner.time_s > clicked_s + 8)
    assert 39 < head.time_s < 42 and float(shown(user)[1]) == pytest.approx(15, abs=0.5)
    user.look("live")

    user.press(Qt.Key_2, Qt.AltModifier)
    user.qtbot.wait(20)
    user.open_block("person")
    assert "steady" in user.editor.scene.blocks and not user.questions
    user.tap(user.canvas.breadcrumb.open_button)
    assert not window.close()
    assert ["Stop recording to take.h5?" in question for question in user.questions] == [True, True]
    user.push(window.recorder.action)
    user.until(lambda: not window.recorder.copy)
    assert user.runner.session is session and user.runner.state == "running"
    assert user.timeline.results.times[0] == 1 and user.editor.graph.variables["min_confidence"][0] == 0.8

    take, source = File(path=folder / "take.h5")(), user.signal("source.out")
    (first,) = np.flatnonzero(source.data == take.data[0])
    assert round((before_s - 60) * 20) <= first <= round((clicked_s - 60) * 20)
    assert len(take) > 68 * 20 and np.array_equal(take.data, source.data[first : first + len(take)])
    (mark,) = json.loads((folder / "take.h5.marks.json").read_text())["marks"]
    assert mark["time_s"] == pytest.approx(user.timeline.marks.all[0].time_s - first / 20, abs=0.01)
    user.press(Qt.Key_F7)
    user.until_state("stopped")
    user.will_do(lambda form: user.questions.append((form.kind, form.values)))
    user.press(Qt.Key_K, Qt.ControlModifier | Qt.ShiftModifier)
    assert user.questions[-1] == ("bench", {"depth_mm": 2})
    monkeypatch.undo()
    user.editor.reload()


def test_a_refused_live_edit_leaves_the_form_and_its_message_goes_with_the_next_edit(user, folder):
    text = DOUBLER.replace("type: gain, from: source, factor: 2", "type: iir, from: source, low_hz: 0.1, high_hz: 2")
    user.window.open_graph(Flowgraph.parse(text, folder / "band.yaml"), RunRequest(paced=True))
    user.window.show_view("Both")
    user.until_state("running")
    banner, place = user.window.banner, user.view.mapToGlobal(QPoint())
    user.set("louder", "low_hz", "3")
    field = user.editor.inspector_panel.fields["low_hz"].input
    user.until(lambda: "must be below" in banner.label.text() and field.text() == "0.1")
    user.look("refused")
    timeline = user.window.timeline  # without results it has no lanes, and leaves their room to the scopes
    assert timeline.height() < 100 and timeline.geometry().bottom() == timeline.parent().rect().bottom()
    assert banner.isVisible() and not user.editor.is_modified() and user.view.mapToGlobal(QPoint()) == place
    user.set("louder", "low_hz", "1")
    user.until(lambda: user.runner.description["blocks"]["louder"]["settings"]["low_hz"] == 1)
    assert not banner.isVisible()


def test_a_bare_file_is_asked_about_and_played_in_the_open_flowgraph(user, folder, monkeypatch):
    np.save(folder / "bare.npy", np.arange(ROWS) + 1.0)
    user.window.files.open(str(folder / "doubler.yaml"))

    def answer(form):
        user.look("ask", form)
        assert "sample rate" in form.error.text() and "--set" not in form.error.text()
        user.enter(form.fields["sample_rate"].input, "5")

    user.will_do(answer)
    user.drop(folder / "bare.npy")
    user.until(lambda: user.runner.session)
    user.until_state("finished")
    assert user.values("louder.out") == list(range(2, 2 * ROWS + 1, 2)) and user.head.reached_s == pytest.approx(599.8)

    user.will_do(lambda dialog: user.enter(dialog.findChild(QLineEdit), str(folder / "whole.csv")))
    user.monitor.panels["after"].scope.export_menu.actions()[0].trigger()
    assert len(rows_of(folder / "whole.csv")) == ROWS

    user.until_analysed_again(lambda: user.drop(folder / "in.csv"))
    assert user.signal("source.out").stream.sample_rate == pytest.approx(10)  # not the answer given for the other file
    user.press(Qt.Key_0, Qt.AltModifier)
    recent = user.window.start_page.recent_list
    at = recent.visualItemRect(recent.item(1)).center()
    user.until_analysed_again(lambda: user.qtbot.mouseClick(recent.viewport(), Qt.LeftButton, pos=at))
    assert user.signal("source.out").stream.sample_rate == 5


def test_a_recording_that_is_a_folder_is_chosen(user, data, monkeypatch):
    (recording,) = [path.parent for path in (data / "samples/infineon").rglob("radar.npy")][:1]
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(recording))
    next(entry for entry in user.window.files.menu.actions() if "fo&lder" in entry.text()).trigger()
    user.until(lambda: user.runner.description or not user.runner.session)
    assert user.window.input_label.text() == recording.name


def test_the_first_compiling_is_shown_with_its_progress(user, folder, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(folder / "empty"))
    text = DOUBLER.replace("type: gain, from: source, factor: 2", "type: unwrap, from: source")
    user.window.open_graph(Flowgraph.parse(text, folder / "first.yaml"), RunRequest())
    row = user.window.status_row
    user.until(lambda: "Compiling" in row.label.text() or not user.runner.session)
    assert "Compiling" in row.label.text() and row.progress.isVisible()
    assert not any(panel.scope.stale_reason for panel in user.monitor.panels.values())
    user.look("compiling")


def test_the_first_window_fits_the_screen_and_has_help(user):
    window = MainWindow(user.window._settings)
    window.show()
    assert window.screen().availableGeometry().height() > window.height()
    window.close()
    window.deleteLater()
    user.press(Qt.Key_F1)
    (browser,) = user.window.findChildren(QTextBrowser)
    assert "Ctrl+R" in browser.toPlainText()
    user.look("help", browser.window())
    browser.window().close()
    QApplication.processEvents()


def test_the_device_form_checks_the_set_up(user, folder, monkeypatch):
    (folder / "plugins").mkdir()
    (folder / "plugins/bench_radar.py").write_text(BENCH)
    monkeypatch.setenv("VITALFLOW_PLUGINS", str(folder / "plugins"))
    monkeypatch.setattr("sys.path", list(sys.path))
    user.editor.reload()
    verdicts = []

    def check(form):
        user.qtbot.keyClicks(form.kind_box, "bench")
        user.qtbot.keyClicks(form.fields["depth_mm"].input, "2")
        user.qtbot.keyClick(form.fields["depth_mm"].input, Qt.Key_Tab)
        user.tap(form.check_button)
        user.until(form.check_button.isEnabled)
        user.look("checked", form)
        verdicts.append(form.error.text() or form.intro.text())

    user.will_do(check)
    user.tap(user.window.start_page.buttons[user.window.files.device_action])
    monkeypatch.undo()
    user.editor.reload()
    (verdict,) = verdicts
    assert "20 is set" in verdict and "Every rate would be wrong" in verdict  # the bench runs faster than it says
    assert not user.runner.session
