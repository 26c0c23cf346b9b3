"""The editor, driven by mouse and key events."""

import itertools
import sys
import threading

import pytest
from PyQt5 import sip
from PyQt5.QtCore import QEvent, QPoint, QPointF, Qt
from PyQt5.QtGui import QDragEnterEvent, QDropEvent, QMouseEvent
from PyQt5.QtWidgets import QApplication, QFileDialog, QHBoxLayout, QWidget

from vitalflow.blocks import Source, Stream
from vitalflow.blocks.core.registry import forget_plugins
from vitalflow.flowgraphs import Flowgraph, builtin_names
from vitalflow.flowgraphs.document import editing
from vitalflow.gui.editor.editor import Editor
from vitalflow.gui.editor.routing import Router
from vitalflow.gui.editor.text import wire_label

CHAIN = """\
version: 1
variables:
  pace: 1  # real time
blocks:
  source: {type: file, path: "scene:cw", speed: $pace}
  # Demodulation
  phase: {type: dacm, from: source}
  rate: {type: peak_rate, from: phase}
  spare: {type: range_fft, disabled: true}
"""


class User:
    def __init__(self, qtbot):
        self.qtbot, self.window, self.editor = qtbot, QWidget(), Editor()
        editor = self.editor
        layout = QHBoxLayout(self.window)
        editor.setFixedSize(860, 520)
        for panel in (editor.palette_panel, editor, editor.inspector_panel, editor.variables_panel):
            layout.addWidget(panel)
        layout.addWidget(editor.problems_panel)
        self.window.show()
        QApplication.setActiveWindow(self.window)
        self.canvas, self.view = editor.canvas, editor.canvas.viewport()

    @property
    def blocks(self):
        return editing.entries(self.editor.graph)

    def open(self, graph):
        self.editor.set_graph(Flowgraph.parse(graph) if isinstance(graph, str) else graph)
        self.settle()

    def settle(self):
        self.qtbot.waitUntil(lambda: not self.editor.model.checker.busy, timeout=30_000)

    def body(self, name):
        block = self.editor.scene.blocks[name]
        return self.canvas.mapFromScene(block.mapToScene(block.body.center()))

    def port(self, name, output, index=0):
        return self.canvas.mapFromScene(self.editor.scene.blocks[name].port(index, output))

    def click(self, at, modifier=Qt.NoModifier):
        self.canvas.setFocus()
        self.qtbot.mouseClick(self.view, Qt.LeftButton, modifier, at)

    def drag(self, start, end):
        self.qtbot.mousePress(self.view, Qt.LeftButton, pos=start)
        for at in ((start + end) / 2, end):
            far = self.view.mapToGlobal(at)
            move = QMouseEvent(QEvent.MouseMove, at, far, Qt.NoButton, Qt.LeftButton, Qt.NoModifier)
            QApplication.sendEvent(self.view, move)
        self.qtbot.mouseRelease(self.view, Qt.LeftButton, pos=end)
        self.settle()

    def wire(self, source, target):
        self.drag(self.port(source, True), self.port(target, False))

    def press(self, key, modifier=Qt.NoModifier):
        self.qtbot.keyClick(QApplication.focusWidget(), key, modifier)

    def enter(self, line, text):
        line.setFocus()
        line.selectAll()
        self.qtbot.keyClicks(line, text) if text else self.press(Qt.Key_Delete)
        self.press(Qt.Key_Return)

    def set(self, block, key, text):
        self.click(self.body(block))
        field = self.editor.inspector_panel.fields[key]
        self.enter(field.input, text)
        return field


@pytest.fixture
def user(qtbot):
    user = User(qtbot)
    yield user
    sip.delete(user.window)


def test_a_flowgraph_built_from_nothing_runs_and_every_step_undoes(user, tmp_path):
    empty = user.editor.graph.to_yaml()
    for name in ("file", "dacm", "peak rate", "write_table"):
        user.enter(user.editor.palette_panel.search, name)
    user.set("file", "path", "scene:cw")
    user.set("write_table", "path", "rates.csv")
    for source, target in itertools.pairwise(user.blocks):
        user.wire(source, target)
    built = user.editor.graph.to_yaml()
    assert "position" not in built
    assert user.editor.problems_panel.item(0).text() == "No problems."
    user.canvas.setFocus()
    for _ in range(9):
        user.press(Qt.Key_Z, Qt.ControlModifier)
    assert Flowgraph.parse(user.editor.graph.to_yaml()).yaml == Flowgraph.parse(empty).yaml
    assert not user.editor.is_modified()
    for _ in range(9):
        user.press(Qt.Key_Y, Qt.ControlModifier)
    assert user.editor.graph.to_yaml() == built
    user.editor.graph.save(tmp_path / "mine.yaml")
    Flowgraph.load(tmp_path / "mine.yaml").run(placement="single")
    assert "breathing_bpm" in (tmp_path / "rates.csv").read_text()


def test_a_block_lands_where_it_is_dropped(user):
    tree = user.editor.palette_panel.tree
    mime, at = tree.mimeData(tree.findItems("dacm", Qt.MatchRecursive)), QPoint(300, 200)
    for kind, where in ((QDragEnterEvent, at), (QDropEvent, QPointF(at))):
        QApplication.sendEvent(user.view, kind(where, Qt.CopyAction, mime, Qt.LeftButton, Qt.NoModifier))
    assert (user.body("dacm") - at).manhattanLength() <= 2
    assert "position" in user.blocks["dacm"]


def test_wrong_wires_are_refused_with_the_reason(user, monkeypatch):
    monkeypatch.setattr("vitalflow.gui.editor.model._TRIAL_S", 30)  # however busy the machine is
    user.open(CHAIN.replace(", disabled: true", "") + "  inner: {type: person-vitals}\n")
    for source, target, reason in (
        ("phase", "spare", "needs chirps"),
        ("rate", "phase", "cycle"),
        ("rate", "inner", "inner/"),
    ):
        user.wire(source, target)
        assert user.canvas.notice.isVisible() and reason in user.canvas.notice.text()
        assert not user.editor.is_modified()


def test_a_wire_is_clicked_deleted_and_lifted(user, qtbot):
    user.open(CHAIN)
    with qtbot.waitSignal(user.editor.wire_clicked) as clicked:
        user.click(user.port("phase", True) + QPoint(30, 0))
    assert clicked.args == ["phase"]
    user.press(Qt.Key_Delete)
    user.drag(user.port("phase", False), QPoint(5, 5))
    assert not any("from" in entry for entry in user.blocks.values())


def test_positions_are_stored_by_a_move_and_removed_by_tidy(user):
    user.open(CHAIN)
    before = user.editor.scene.places
    user.click(user.body("rate"))
    assert user.editor.graph.to_yaml() == CHAIN
    user.drag(user.body("rate"), user.body("rate") + QPoint(0, 110))
    assert user.blocks["rate"]["position"] == [before["rate"][0], 110]
    user.press(Qt.Key_Z, Qt.ControlModifier)
    assert user.editor.scene.places == before
    user.press(Qt.Key_Y, Qt.ControlModifier)
    user.press(Qt.Key_L, Qt.ControlModifier)
    assert user.editor.graph.to_yaml() == CHAIN


def test_selection_commands(user):
    user.open(CHAIN)
    user.click(user.body("phase"))
    user.click(user.body("rate"), Qt.ControlModifier)
    user.press(Qt.Key_C, Qt.ControlModifier)
    assert "phase: {type: dacm, from: source}" in QApplication.clipboard().text()
    user.press(Qt.Key_V, Qt.ControlModifier)
    assert (user.blocks["phase_2"]["from"], user.blocks["rate_2"]["from"]) == ("source", "phase_2")
    user.press(Qt.Key_B)
    user.settle()
    assert user.editor.scene.blocks["rate_2"].skipped == "bypassed"
    user.press(Qt.Key_D)
    assert user.blocks["phase_2"]["disabled"] is True
    user.press(Qt.Key_Delete)
    assert user.editor.graph.to_yaml() == CHAIN
    user.drag(QPoint(2, 2), QPoint(850, 510))
    assert len(user.editor.scene.selected) == 4
    user.click(user.body("phase") + QPoint(0, 200))
    user.click(user.body("phase"))
    user.press(Qt.Key_F2)
    user.enter(QApplication.focusWidget(), "angle")
    assert user.blocks["rate"]["from"] == "angle"
    assert user.editor.scene.selected == ["angle"]


def test_a_form_refuses_bad_values_and_picks_files(user, tmp_path, monkeypatch):
    user.open(Flowgraph.parse(CHAIN, tmp_path / "mine.yaml"))
    assert "must be a number" in user.set("rate", "window_s", "long").error.text()
    assert not user.editor.is_modified()
    user.set("rate", "window_s", "25")
    assert user.blocks["rate"]["window_s"] == 25
    user.set("rate", "window_s", "")
    assert user.editor.graph.to_yaml() == CHAIN
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(tmp_path / "take $1.csv"), ""))
    user.click(user.body("source"))
    user.editor.inspector_panel.fields["path"].browse()
    assert user.blocks["source"]["path"] == "take $$1.csv"


def test_a_problem_leads_to_its_block(user, qtbot):
    user.open(CHAIN.replace("from: phase", "from: phase, window_s: -1"))
    problems = user.editor.problems_panel
    qtbot.mouseClick(problems.viewport(), Qt.LeftButton, pos=QPoint(10, 8))
    assert user.editor.scene.selected == ["rate"]
    assert user.editor.scene.blocks["rate"].has_problem


def test_live_edits_and_their_undoing_reach_the_run(user):
    user.open(CHAIN)
    editor, sent = user.editor, []
    with editor.graph.start(paused=True) as run, run.controller() as controller:
        editor.set_running(controller.describe())
        editor.live_edit.connect(lambda name, value: sent.append((name, value)))
        editor.variables_panel.table.item(0, 1).setText("3")
        user.set("rate", "window_s", "25")
        user.set("source", "speed", "2")
        for _ in range(3):
            user.press(Qt.Key_Z, Qt.ControlModifier)
    assert sent == [("source.speed", speed) for speed in (3, 2, 3, 1)]


def test_stats_of_inner_blocks_roll_up(user):
    user.open(Flowgraph.load("vitals"))
    counters = {"person/a": {"load": 0.25, "dropped": 2}, "person/b": {"load": 0.5, "dropped": 1}}
    user.editor.show_stats({"blocks": counters, "failure": {"block": "person/b", "message": "Broke."}})
    user.editor.set_running(None)
    assert user.editor.scene.blocks["person"].failure == "b: Broke."
    user.editor.show_stats({"blocks": counters, "failure": None})
    activity = user.editor.scene.blocks["person"].activity
    assert (activity.load, activity.dropped) == (0.75, 3)


def test_a_missing_or_untrusted_plugin_survives_and_is_not_run(user, tmp_path):
    code = "import vitalflow, pathlib\npathlib.Path(__file__).with_suffix('.ran').touch()\nclass Mine(Block): ...\n"
    (tmp_path / "mine.py").write_text(code)
    odd = "  odd: {type: mine, from: {left: phase}, gain: 3}\n  lost: {type: gone, from: [odd.extra, source]}\n"
    graph = Flowgraph.parse(CHAIN + odd, tmp_path / "mine.yaml")
    graph.trusted = False
    user.open(graph)
    assert len(user.editor.scene.wires) == 5
    assert user.editor.palette_panel.tree.findItems("mine", Qt.MatchRecursive)
    user.set("odd", "gain", "4")
    user.settle()
    assert graph.to_yaml() == CHAIN + odd.replace("3", "4")
    assert not (tmp_path / "mine.ran").exists()


def test_a_mended_plugin_appears_on_returning_to_the_window(user, tmp_path, monkeypatch):
    def come_back():
        QApplication.sendEvent(user.window, QEvent(QEvent.WindowActivate))
        user.settle()
        return user.editor.problems_panel.item(0).text()

    code = "from vitalflow.blocks import Block\nclass Mended(Block): ...\n"
    with monkeypatch.context() as patch:
        patch.setenv("VITALFLOW_PLUGINS", str(tmp_path))
        patch.setattr(sys, "path", list(sys.path))
        try:
            (tmp_path / "mended.py").write_text(code + "oops")
            assert "mended.py cannot be loaded" in come_back()
            (tmp_path / "mended.py").write_text(code)
            assert come_back() == "No problems."
            assert user.editor.palette_panel.tree.findItems("mended", Qt.MatchRecursive)
        finally:
            forget_plugins()


def test_editing_goes_on_while_a_check_waits(user, qtbot):
    entered, release = threading.Event(), threading.Event()

    class Slow(Source):
        def describe(self):
            entered.set()
            release.wait(20)
            return Stream("iq", 10, "complex64")

    graph = Flowgraph.parse(CHAIN)
    graph.add(Slow)
    user.editor.set_graph(graph)
    qtbot.waitUntil(entered.is_set)
    user.click(user.body("slow"))
    user.press(Qt.Key_Delete)
    qtbot.waitUntil(lambda: "phase" in user.editor.model.plan.wires)
    release.set()
    assert "slow" not in user.blocks


@pytest.mark.parametrize("name", builtin_names())
def test_builtins_are_laid_out_with_no_wire_through_a_block(user, name):
    user.editor.set_graph(Flowgraph.load(name))
    scene = user.editor.scene
    boxes = [block.mapRectToScene(block.body) for block in scene.blocks.values()]
    assert not any(a.intersects(b) for a, b in itertools.combinations(boxes, 2))
    for wire, box in itertools.product(scene.wires.values(), boxes):
        assert not wire.shape().intersects(box.adjusted(7, 1, -7, -1)), wire.link
    assert user.canvas.zoom > 0.45


def pieces(diagram, places):
    """Each straight piece of each wire as (link, left, top, right, bottom), up to the approach to its input."""
    router = Router(diagram, places)
    routes = {link: router.route(link)[:-2] for link in diagram.links}
    pairs = [(link, *zip(*pair, strict=True)) for link, route in routes.items() for pair in itertools.pairwise(route)]
    return [(link, min(xs), min(ys), max(xs), max(ys)) for link, xs, ys in pairs]


@pytest.mark.parametrize("name", builtin_names())
@pytest.mark.parametrize("size", [(1300, 250), (860, 520)])
def test_wires_neither_overlap_nor_pass_an_input_that_they_do_not_feed(user, name, size):
    user.editor.set_graph(Flowgraph.load(name))
    scene = user.editor.scene
    scene.lay_out(*size)
    straight = pieces(user.editor.model.diagram, scene.places)
    for (one, *a), (other, *b) in itertools.combinations(straight, 2):
        across, down = (min(a[k + 2], b[k + 2]) - max(a[k], b[k]) for k in (0, 1))
        is_shared = (across > 0 and down > -3) or (down > 0 and across > -3)
        is_parallel = (a[1] == a[3]) == (b[1] == b[3])
        assert not (is_shared and is_parallel) or (one.source, one.output) == (other.source, other.output), (one, other)
    for (link, left, top, right, bottom), (target, block) in itertools.product(straight, scene.blocks.items()):
        for port in (
            block.port(k, False) for k in range(len(block.node.inputs)) if (target, k) != (link.target, link.input)
        ):
            assert not (left - 12 < port.x() < right + 12 and top - 6 < port.y() < bottom + 6), (link, target)


def test_two_clicks_make_a_wire_and_a_refused_one_offers_a_bridge(user):
    user.open(CHAIN + "  whole: {type: unwrap}\n")
    user.click(user.port("source", True))
    user.click(user.port("whole", False))
    assert "needs" in user.canvas.notice.text() and "from" not in user.blocks["whole"]
    user.qtbot.mouseClick(user.canvas.notice.offers["Insert arctangent"], Qt.LeftButton)
    user.settle()
    assert (user.blocks["arctangent"]["from"], user.blocks["whole"]["from"]) == ("source", "arctangent")
    user.click(user.port("rate", False))
    user.click(user.port("whole", True))
    assert user.blocks["rate"]["from"] == "whole"
    assert user.editor.graph.check() == []


def test_a_block_that_is_dropped_or_moved_onto_a_wire_is_inserted(user):
    user.open(CHAIN + "  louder: {type: gain, factor: 2}\n")
    assert user.editor.scene.blocks["louder"].node.settings == ("factor 2",)
    tree = user.editor.palette_panel.tree
    mime, at = tree.mimeData(tree.findItems("offset", Qt.MatchRecursive)), user.port("phase", True) + QPoint(30, 0)
    for kind, where in ((QDragEnterEvent, at), (QDropEvent, QPointF(at))):
        QApplication.sendEvent(user.view, kind(where, Qt.CopyAction, mime, Qt.LeftButton, Qt.NoModifier))
    user.settle()
    user.drag(user.body("louder"), user.port("source", True) + QPoint(25, 0))
    chain = {name: entry.get("from") for name, entry in user.blocks.items()}
    assert chain == {
        "source": None,
        "louder": "source",
        "phase": "louder",
        "offset": "phase",
        "rate": "offset",
        "spare": None,
    }


@pytest.mark.parametrize("words", ["bandpass", "low pass", "High-Pass"])
def test_search_knows_the_kinds_of_filter(user, words):
    user.enter(user.editor.palette_panel.search, words)
    assert list(user.blocks) in (["fir"], ["iir"])


def test_wire_labels():
    assert wire_label(Stream("displacement", 2000, unit="mm")) == ("2 kHz", "mm")


@pytest.mark.parametrize(
    "text",
    [
        "blocks: [a, b]",
        "version: 1\nblocks:\n",
        "variables: 3\ninputs: x\noutputs: {a: null}\nblocks: {1: 2, b: {type: dacm, from: [b, 1, c], position: no}}",
        "blocks: {a: {type: file, from: {x: a.y}, 7: [1], position: [.nan, 1]}, b: {type: nowhere.yaml}}",
    ],
)
def test_malformed_files_open_and_can_be_edited(user, text):
    user.open(text)
    for name in user.blocks:
        user.click(user.body(name))
        user.press(Qt.Key_D)
        user.press(Qt.Key_D, Qt.ControlModifier)
        user.press(Qt.Key_Delete)
    user.enter(user.editor.palette_panel.search, "dacm")
    assert "dacm" in user.blocks or "without dashes" in user.canvas.notice.text()
    user.editor.undo_stack.setIndex(0)
    assert user.editor.graph.to_yaml() == text
