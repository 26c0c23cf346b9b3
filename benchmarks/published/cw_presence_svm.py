"""The SVM paper's experiment, simulated. Running this module trains the built-in model on it anew."""

import dataclasses
import json
import math
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from vitalflow.analysis.training.examples import collect_examples
from vitalflow.analysis.training.fitting import Examples, Scores, fit, leave_one_subject_out
from vitalflow.analysis.training.manifest import Span
from vitalflow.blocks import Signal
from vitalflow.blocks.detectors.svm_model import BUILTIN_FOLDER, BUILTIN_SUFFIX, Label
from vitalflow.blocks.simulator import simulate
from vitalflow.blocks.sinks.memory import MemorySink
from vitalflow.flowgraphs import Flowgraph

from . import Figure

NAME = "cw-presence-svm"
PUBLISHED = {"linear": "94.82 ± 2.59%", "quadratic": "99.55 ± 0.89%", "rbf": "99.73 ± 0.62%"}
SUBJECTS = 11
TAKE_S = 30.0
CEILING_M, SEATED_CHEST_M, STANDING_CHEST_M = 2.3, 0.9, 1.3
GRID_M = (-1.0, -0.5, 0.0, 0.5, 1.0)
RADAR = {
    "type": "cw",
    "carrier_hz": 24e9,
    "sample_rate": 100,
    "noise": 0.005,
    "dc_i": 0.4,
    "dc_q": -0.25,
    "drift_deg": 1,
}
FLOOR = {"range_m": CEILING_M, "reflectivity": 5}


def _takes(rng: np.random.Generator) -> list[tuple[Label, list[dict[str, Any]]]]:
    """One subject's takes: seated and walking from each place of the grid, and as many of the empty area."""
    body = {
        "reflectivity": rng.uniform(0.5, 1.5),
        "breathing_bpm": rng.uniform(12, 22),
        "breathing_mm": rng.uniform(2, 6),
        "heart_bpm": rng.uniform(55, 90),
    }
    takes: list[tuple[Label, list[dict[str, Any]]]] = []
    for x in GRID_M:
        for y in GRID_M:
            person = body | {"aspect_deg": rng.uniform(30, 80)}
            seated = person | {"range_m": math.hypot(x, y, CEILING_M - SEATED_CHEST_M)}
            pace = {"at_s": 10, "length_s": 10, "distance_m": rng.uniform(0.3, 0.8)}
            walking = person | {"range_m": math.hypot(x, y, CEILING_M - STANDING_CHEST_M), "paces": [pace]}
            takes += [(Label.RESTING, [seated]), (Label.WALKING, [walking]), (Label.ABSENT, []), (Label.ABSENT, [])]
    return takes


def simulated_examples(subjects: int = SUBJECTS, seed: int = 0) -> Examples:
    """A subject's takes are joined into one file, which is then read in steps of one take."""
    spans = []
    with tempfile.TemporaryDirectory() as folder:
        for subject in range(subjects):
            rng, file, recordings = np.random.default_rng([seed, subject]), Path(folder, f"{subject}.npz"), []
            for number, (label, people) in enumerate(_takes(rng)):
                scene = {"length_s": TAKE_S, "radar": RADAR, "people": people, "reflectors": [FLOOR]}
                recordings.append(simulate(scene, seed=int(rng.integers(1 << 31)))[0].data)
                spans.append(Span(file, str(subject + 1), label, number * TAKE_S, (number + 1) * TAKE_S, NAME))
            np.savez(file, iq=np.concatenate(recordings), sample_rate=np.array(RADAR["sample_rate"]))
        examples, _ = collect_examples(NAME, spans, {"step_s": TAKE_S})
    return dataclasses.replace(examples, simulated=True)


def _answers(recording: Path | str) -> Signal:
    graph, sink = Flowgraph.load(NAME), MemorySink()
    graph.add(sink, "classes")
    graph.run(placement="single", input=recording)
    return sink.signal


def _false_alarms_at_gain(examples: Examples, gain: float) -> float:
    empty = examples.features[examples.labels == Label.ABSENT]
    labels, _ = fit(examples).classify(empty + math.log10(gain))
    return float(np.mean(labels != Label.ABSENT))


def _real(data: Path | None) -> str:
    takes = sorted((data / "recordings" / "ltr11").glob("take?.csv")) if data else []
    if not takes:
        return ""
    present = np.concatenate([_answers(take)["present"] for take in takes])
    return f"{np.mean(present != 1):.0%} of {len(present)} windows (ltr11); a weak test, with no empty room"


def figures(data: Path | None) -> list[Figure]:
    examples = simulated_examples()
    scores = {kernel: Scores.of(leave_one_subject_out(examples, kernel)) for kernel in PUBLISHED}
    rows = [
        Figure(NAME, f"Accuracy, {kernel} kernel", PUBLISHED[kernel], f"{100 * s.accuracy:.2f} ± {s.deviation:.2%}")
        for kernel, s in scores.items()
    ]
    rbf = scores["rbf"]
    return [
        *rows,
        Figure(NAME, "Misses, rbf kernel", "0.53%", f"{rbf.misses:.2%}", _real(data)),
        Figure(NAME, "False alarms, rbf kernel", "0%", f"{rbf.false_alarms:.2%}"),
        Figure(NAME, "Accuracy of resting versus walking", simulated=f"{rbf.activity:.1%}"),
        Figure(NAME, "False alarms at 10 times the gain", simulated=f"{_false_alarms_at_gain(examples, 10):.0%}"),
    ]


if __name__ == "__main__":
    path = BUILTIN_FOLDER / f"{NAME}{BUILTIN_SUFFIX}"
    fit(simulated_examples()).save(path)
    # Eight decimals keep the file small, and the same on machines that round differently.
    rounded = json.loads(path.read_text("utf-8"), parse_float=lambda text: round(float(text), 8))
    path.write_text(json.dumps(rounded) + "\n", "utf-8")
    print(f"Wrote {path}.")
