"""Draw the manual's plots and diagrams from the simulator: python -m benchmarks.pictures"""

import os

import matplotlib.pyplot as plt
import numpy as np
from PIL import Image

import vitalflow
from vitalflow.blocks.core.block import Scope
from vitalflow.blocks.simulator import simulate
from vitalflow.flowgraphs import Flowgraph

from .pages import DOCS

FOLDER = DOCS / "pictures"
METHODS = ("cw-occupancy", "cw-presence-svm", "cw-respiration", "fmcw-sleep", "fmcw-vme-music")
LABELS = {"present": "Present", "breathing_bpm": "Breaths per minute", "heart_bpm": "Beats per minute"}
COLOURS = {"present": "C2", "breathing_bpm": "C0", "heart_bpm": "C3"}
MOMENT_S, STILL_S = 60, (40, 66)  # of the scene `room`


def panels(count, across="Time (s)"):
    _, axes = plt.subplots(count, squeeze=False, figsize=(8, 0.7 + 1.7 * count), layout="constrained")
    for panel in axes[:, 0]:
        panel.grid(alpha=0.3)
    axes[-1, 0].set_xlabel(across)
    return axes[:, 0]


def legend(panel):
    panel.legend(loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0, fontsize="small", ncols=4, frameon=False)


def shrink(name):
    path = FOLDER / f"{name}.png"
    Image.open(path).convert("RGB").quantize(64, dither=Image.Dither.NONE).save(path, optimize=True)


def save(name):
    plt.savefig(FOLDER / f"{name}.png", dpi=100)
    plt.close()
    shrink(name)


def against_truth(panel, result, truth, column, suffixes=("",)):
    for number, suffix in enumerate(suffixes):
        panel.plot(truth.times, truth[column + suffix], color="0.7", lw=3, label=None if number else "truth")
    for number, suffix in enumerate(suffixes):
        colour = f"C{number}" if suffixes[1:] else COLOURS[column]
        panel.plot(
            result.times,
            result[column + suffix],
            color=colour,
            label=f"person {number + 1}" if suffixes[1:] else "measured",
        )
    panel.set_ylabel(LABELS[column])
    if column == "present":
        panel.set_yticks([0, 1])
    legend(panel)


def with_events(panel, signal, events, label, colour, span_s):
    times = signal.times - signal.stream.delay_s
    shown = (times >= span_s[0]) & (times <= span_s[1])
    marked = events.data[(events.data[:, 0] >= span_s[0]) & (events.data[:, 0] <= span_s[1]), 0]
    panel.plot(times[shown], signal.data[shown], color=colour)
    panel.plot(marked, np.interp(marked, times, signal.data), "k.")
    panel.set_ylabel(label)


def signal_path():
    wires = ("source", "near", "target", "person.chest", "single_breaths", "heartbeat_band", "single_beats")
    result, truth = vitalflow.measure("scene:room", wires=wires), simulate("room")[1]
    source, near, target, chest, breaths, band, beats = (result.wires[name] for name in wires)
    frame = round(MOMENT_S * source.stream.sample_rate)
    still = (target.times > STILL_S[0]) & (target.times < STILL_S[1])

    (panel,) = panels(1, "Sample of the chirp")
    panel.plot(source.data[frame, 0, 0].real, label="I")
    panel.plot(source.data[frame, 0, 0].imag, label="Q")
    legend(panel)
    panel.set_ylabel("Amplitude")
    save("chirp")

    (panel,), echoes = panels(1, "Range (m)"), near.data[still, 0]
    panel.plot(near.stream.axis("range").values, 20 * np.log10(np.abs(echoes).mean(axis=0)), label="all echoes")
    panel.plot(near.stream.axis("range").values, 20 * np.log10(echoes.std(axis=0)), label="what moves")
    legend(panel)
    panel.set_ylabel("Level (dB)")
    save("range")

    panel = plt.subplots(figsize=(3.6, 3.4), layout="constrained")[1]
    panel.plot(target.data[still].real, target.data[still].imag, ".", ms=3)
    panel.set(xlabel="I", ylabel="Q", aspect="equal")
    save("circle")

    beat_span_s = STILL_S[0] + 6, STILL_S[0] + 20
    for name, rate, trace in (
        ("breathing", "breathing_bpm", (chest, breaths, "Chest (rad)", "C0", STILL_S)),
        ("heart", "heart_bpm", (band, beats, "Heartbeat band", "C3", beat_span_s)),
    ):
        upper, lower = panels(2)
        with_events(upper, *trace)
        against_truth(lower, result, truth, rate)
        save(name)
        with_events(panels(1)[0], *trace)
        save(f"{name}-trace")
    for panel, column in zip(panels(3), LABELS, strict=True):
        against_truth(panel, result, truth, column)
    save("rates")


def methods():
    for name in (*METHODS, "vitals-multi"):
        scene = Flowgraph.load(name).variables["input"][0]
        result, truth = vitalflow.measure(scene, flowgraph=name), simulate(scene.removeprefix("scene:"))[1]
        columns = [column for column in list(LABELS)[1:] if column in result.table.stream.column_names] or ["present"]
        for panel, column in zip(panels(len(columns)), columns, strict=True):
            against_truth(panel, result, truth, column, ("", "_2", "_3") if name == "vitals-multi" else ("",))
        save(name)


def diagrams():
    """As the editor draws them, without the blocks that only serve the window."""
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    from PyQt5.QtGui import QCursor, QImage, QPainter

    from vitalflow.gui.application import create_application
    from vitalflow.gui.editor.editor import Editor

    application, editor = create_application(), None
    for name in (*METHODS, "vitals", "person-vitals", "vitals-multi"):
        graph, editor = Flowgraph.load(name), editor or Editor()
        blocks = graph.yaml["blocks"]
        for block in list(blocks):
            is_scope = "-" not in blocks[block]["type"] and issubclass(graph.block_class(blocks[block]["type"]), Scope)
            if is_scope or block in ("single_breaths", "single_beats", "heartbeat_band"):
                del blocks[block]
        editor.set_graph(graph)
        while editor.model.checker.busy:
            application.processEvents()
        QCursor.setPos(-10_000, -10_000)  # a wire under the pointer would be lit
        editor.scene.lay_out(1150, 10_000)
        box = editor.scene.itemsBoundingRect().adjusted(-8, -8, 8, 8)
        image = QImage(box.size().toSize(), QImage.Format_RGB888)
        image.fill(0xFFFFFF)
        with QPainter(image) as painter:
            painter.setRenderHint(QPainter.Antialiasing)
            editor.scene.render(painter, source=box)
        image.save(str(FOLDER / f"{name}-flowgraph.png"))
        shrink(f"{name}-flowgraph")


if __name__ == "__main__":
    plt.switch_backend("agg")
    FOLDER.mkdir(exist_ok=True)
    signal_path()
    methods()
    diagrams()
