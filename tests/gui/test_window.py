"""The main window with real runs, driven by mouse and key events."""

import csv
import io
import os
import subprocess

import numpy as np
import psutil
import pytest
from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QApplication
from window_user import COMMAND, DOUBLER, PLUGIN, ROWS, User

from vitalflow.blocks.formats import open_recording
from vitalflow.flowgraphs import Flowgraph
from vitalflow.flowgraphs.runtime.client import Controller, NoAnswer
from vitalflow.flowgraphs.runtime.run_request import RunRequest


def test_from_an_empty_canvas_to_the_command_line(user, folder, choose):
    for name in ("file", "gain", "write_table"):
        user.press(Qt.Key_F, Qt.ControlModifier)
        user.enter(QApplication.focusWidget(), name)
    user.set("file", "path", str(folder / "in.csv"))
    user.set("gain", "factor", "3")
    user.set("write_table", "path", str(folder / "out.csv"))
    user.wire("file", "gain")
    user.wire("gain", "write_table")
    user.runner.paced_action.trigger()
    user.push(user.runner.start_action)
    user.until_state("running")

    wire = next(item for link, item in user.editor.scene.wires.items() if link.source == "gain")
    user.click(wire.path().pointAtPercent(0.5))
    assert user.monitor.panels["wire:gain.out"].scope.isVisible()

    def factor_is(factor):
        values = user.values("gain.out")
        return values and values[-1] == factor * len(values)

    user.until(lambda: factor_is(3))
    user.set("gain", "factor", "5")
    user.until(lambda: factor_is(5))
    user.press(Qt.Key_Z, Qt.ControlModifier)
    user.until(lambda: factor_is(3))
    user.press(Qt.Key_F7)
    user.until_state("stopped")

    assert user.window.isWindowModified()
    choose(folder / "mine")
    user.press(Qt.Key_S, Qt.ControlModifier)
    assert not user.window.isWindowModified()
    assert user.window.files.recent() == [str(folder / "mine.yaml")]
    (folder / "out.csv").unlink()
    subprocess.run([*COMMAND, "run", "mine.yaml", "--quiet"], cwd=folder, check=True)
    rows = list(csv.DictReader(io.StringIO((folder / "out.csv").read_text())))
    assert [float(row["phase_rad"]) for row in rows] == [3 * (k + 1) for k in range(ROWS)]


def test_unsaved_edits_run_with_relative_paths_and_are_steered_and_recorded(user, folder, choose):
    user.drop(folder / "doubler.yaml")
    user.until(lambda: "louder" in user.editor.scene.blocks)
    user.set("louder", "factor", "4")
    choose(folder / "kept")
    user.push(user.window.recorder.action)
    user.until(lambda: user.values("louder.out") and user.runner.state == "running")
    user.press(Qt.Key_F6)
    user.until_state("paused")
    user.press(Qt.Key_4, Qt.AltModifier)
    field = user.window.live_panel.fields["louder.factor"]
    user.until(field.isVisible)
    user.enter(field, "much")
    user.until(lambda: user.window.banner.isVisible() and field.text() == "4")
    assert "must be a number" in user.window.banner.label.text()
    user.enter(field, "-1")
    user.press(Qt.Key_F6)
    user.until(lambda: user.head.follows)
    user.qtbot.keyClick(user.player.speed_box, Qt.Key_End)
    user.until_state("finished")
    user.until(lambda: not user.window.recorder.copy)
    assert user.values("louder.out")[:: ROWS - 1] == [4, -ROWS]
    assert user.values("source.out") == list(range(1, ROWS + 1))
    assert np.concatenate(list(open_recording(folder / "kept.h5").chunks())).tolist() == list(range(1, ROWS + 1))
    assert (folder / "doubler.yaml").read_text() == DOUBLER


@pytest.mark.parametrize("placement", ["auto", "processes"])
def test_every_row_of_a_fast_replay_arrives(user, folder, placement):
    (folder / "mine.py").write_text(PLUGIN)
    text = "version: 1\nblocks:\n  rows: {type: rows}\n  shown: {type: readouts, from: rows}\n"
    user.will_answer("Allow")
    user.window.open_graph(Flowgraph.parse(text, folder / "rows.yaml"), RunRequest(speed=0, placement=placement))
    user.until_state("finished")
    assert user.values("rows.out") == list(range(5000))
    user.until(lambda: user.monitor.panels["shown"].scope.readings[0][0].value == "2499")


@pytest.mark.parametrize("how", ["at start", "at once", "crash"])
def test_a_failure_reaches_the_window(user, folder, how):
    (folder / "mine.py").write_text(PLUGIN)
    graph = Flowgraph.parse(f"{DOUBLER}  bad: {{type: trouble, from: source, how: {how}}}\n", folder / "bad.yaml")
    user.will_answer("Allow")
    user.window.open_graph(graph, RunRequest(speed=0))
    user.until_state("failed")
    label = user.window.banner.label
    assert label.isVisible() and label.textFormat() == Qt.PlainText
    if how == "crash":
        assert "exited with code 7" in label.text()
    else:
        assert label.text() == "bad: ValueError: <b>boom</b>"
        assert "boom" in user.editor.scene.blocks["bad"].failure
    assert user.runner.start_action.isEnabled()


def test_a_block_from_the_palette_asks_for_trust_and_its_notes_and_warnings_are_shown(user, folder):
    user.window.files.open(str(folder / "doubler.yaml"))
    (folder / "mine.py").write_text(PLUGIN)
    user.editor.reload()
    user.will_answer("Allow")
    user.enter(user.editor.palette_panel.search, "plug-in doubtful")
    user.until(lambda: "level" in user.editor.inspector_panel.fields)
    user.wire("source", "doubtful")
    user.runner.paced_action.trigger()
    user.press(Qt.Key_F5)
    user.until_state("running")
    banner = user.window.banner
    user.until(lambda: banner.isVisible() and banner.label.text() == "doubtful: It guessed.")
    assert user.editor.problems_panel.findItems("doubtful: It guessed.", Qt.MatchExactly)
    user.runner.set("doubtful.level", 1)
    user.until(lambda: banner.label.text() == "It slipped.")


def test_a_value_from_the_command_line_gives_way_to_an_edit(user, folder):
    user.window.files.new()
    user.window.overrides.use(graph := Flowgraph.load(folder / "doubler.yaml"), {"louder.factor": 7, "input": "in.csv"})
    user.editor.set_graph(graph)
    user.set("louder", "factor", "4")
    assert user.window.overrides.text() == "With input=in.csv"
    assert user.editor.model.settings == {"input": "in.csv"}


def test_a_dropped_recording_runs_vitals(user, folder):
    times = np.arange(1200) / 20
    rows = "".join(f"{t:.2f},{2 * np.sin(2 * np.pi * 0.25 * t):.4f}\n" for t in times)
    (folder / "costs ${5}.csv").write_text(f"time_s,displacement_mm\n{rows}")
    user.drop(folder / "costs ${5}.csv")
    user.until(lambda: user.runner.session)
    user.until_state("finished")
    assert user.timeline.results.columns["breathing_bpm"][-1] == pytest.approx(15, abs=0.5)


def test_attaching_shows_a_headless_run_and_leaves_it_running(qtbot, user, folder):
    command = [*COMMAND, "run", "doubler.yaml", "--realtime", "--input", "in.csv"]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE, text=True) as process:
        try:
            address = next(line for line in process.stderr if "Control socket" in line).split()[2].rstrip(".")
            user.runner.attach(address)
            user.until(lambda: user.values("louder.out"))
            assert list(user.editor.scene.blocks) == ["source", "louder", "before", "after"]
            assert user.editor.graph.check(user.editor.model.settings) == []
            assert user.monitor.panels["before"].isVisible()
            qtbot.mouseClick(user.monitor.panels["before"].close_button, Qt.LeftButton)
            user.quit()
            with Controller(address) as controller:
                assert controller.stats()["state"] == "running"

            later = User(qtbot, folder)
            later.runner.attach(address)
            later.until_state("running")
            assert [panel.isVisible() for panel in later.monitor.panels.values()] == [False, True]
            process.terminate()
            later.until(lambda: not later.runner.session)
            assert later.runner.state == "stopped"
            later.quit()
        finally:
            process.kill()


def test_the_run_ends_and_flushes_when_the_window_is_killed(qtbot, folder):
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": str(folder), "HOME": str(folder)}
    command = [*COMMAND, "run", "doubler.yaml", "--gui", "--record", "kept.h5"]
    with subprocess.Popen(command, cwd=folder, env=environment) as window:
        try:
            qtbot.waitUntil((folder / "kept.h5").exists, timeout=60_000)
            qtbot.wait(600)
            (run,) = psutil.Process(window.pid).children()
        finally:
            window.kill()
    qtbot.waitUntil(lambda: not run.is_running() or run.status() == psutil.STATUS_ZOMBIE, timeout=20_000)
    assert next(open_recording(folder / "kept.h5").chunks())[0] == 1


def test_a_crash_before_the_reply_is_reported_as_a_crash(user, folder, monkeypatch):
    def die_instead(controller):
        user.runner.session.process.kill()
        user.runner.session.process.wait()
        raise NoAnswer("No flowgraph answers.")

    monkeypatch.setattr(Controller, "resume", die_instead)
    user.window.open_graph(Flowgraph.load(folder / "doubler.yaml"), RunRequest(speed=0))
    user.until_state("failed")
    assert "The flowgraph's process" in user.window.banner.label.text()
