"""From a file of int16 I/Q to the magnitude of range profiles."""

import tempfile
from pathlib import Path

import numpy as np

from vitalflow.blocks import Array
from vitalflow.flowgraphs import Flowgraph

from . import Row
from ._race import GNU_RADIO, GNU_RADIO_PEER, OURS, Lap, Race, run_flowgraph, run_loop

CHIRPS, RECEIVERS, SAMPLES = 128, 4, 256
FRAMES, SCRIPT_FRAMES = 600, 100
_HANN = np.hanning(SAMPLES + 1)[:-1] / (SAMPLES / 2)


def _ours(capture: Path) -> Lap:
    graph = Flowgraph()
    shape = {"samples": SAMPLES, "chirps": CHIRPS, "receivers": RECEIVERS, "lanes": 2, "iq_order": "iq"}
    source = graph.add("file", path=capture, sample_rate=20, slope_hz_per_s=60e12, adc_rate_hz=5e6, **shape)
    return run_flowgraph(graph, graph.add("magnitude", graph.add("range_fft", source, remove_mean=False)))


def _plain_profiles(words: Array) -> Array:
    chirps = (words[0::2] + 1j * words[1::2]).reshape(-1, SAMPLES)
    return np.asarray(np.abs(np.fft.fft(chirps * _HANN)))


def _lab_script(path: Path, frame_words: int) -> Lap:
    with path.open("rb") as file:
        return run_loop(lambda: _plain_profiles(np.fromfile(file, np.int16, frame_words)), SCRIPT_FRAMES)


def _bare_loop(words: Array) -> Lap:
    """One thread, on a frame that is in memory already."""
    import scipy.fft

    pairs, weights = words.reshape(-1, 2 * SAMPLES), _HANN.repeat(2).astype(np.float32)
    tapered, out = np.empty(pairs.shape, np.float32), np.empty((len(pairs), SAMPLES), np.float32)

    def step() -> Array:
        np.multiply(pairs, weights, out=tapered)
        return np.asarray(np.abs(scipy.fft.fft(tapered.view(np.complex64), overwrite_x=True), out=out))

    return run_loop(step, FRAMES)


def _write_frames(path: Path, words: Array) -> Path:
    with path.open("wb") as file:
        for _ in range(FRAMES):
            file.write(words.tobytes())
    return path


def rows() -> list[Row]:
    words = np.random.default_rng(0).integers(-2000, 2000, CHIRPS * RECEIVERS * SAMPLES * 2, np.int16)
    race = Race(_plain_profiles(words))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        interleaved = _write_frames(folder / "interleaved.iq", words)
        capture = _write_frames(folder / "capture.bin", words.reshape(-1, 2, 2).swapaxes(1, 2))  # I, I, Q, Q
        race.add(OURS, lambda: _ours(capture))
        race.add_peer(GNU_RADIO, GNU_RADIO_PEER, folder, "range_fft", interleaved, CHIRPS * RECEIVERS, SAMPLES)
        race.add("NumPy script", lambda: _lab_script(interleaved, len(words)))
        race.add("bare loop", lambda: _bare_loop(words))
        race.run()
    return [
        Row(
            f"int16 I/Q, Hann, {SAMPLES}-point range FFT, magnitude; {RECEIVERS} RX x {CHIRPS} chirps a frame",
            f"{race.against(GNU_RADIO)}; {race.against('NumPy script')}",
            race.detail(),
        )
    ]
