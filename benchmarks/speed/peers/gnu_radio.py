"""The same work in GNU Radio's C++ blocks. Prints the rate of the best buffer size, and saves a short run's output.

It runs under the system's Python, so it imports nothing of vitalflow.
"""

import sys
import time
from pathlib import Path

import numpy as np
from gnuradio import blocks, fft, gr

BUFFER_SAMPLES = (1 << 15, 1 << 16, 1 << 17, 1 << 18)


def run_s(chain: list[gr.basic_block], buffer_bytes: list[int] | None = None) -> float:
    top = gr.top_block()
    top.connect(*chain)
    for block, size in zip(chain, buffer_bytes or (), strict=False):
        block.set_min_output_buffer(size // block.output_signature().sizeof_stream_item(0))
    began = time.perf_counter()
    top.run()
    return time.perf_counter() - began


def mixed_chain(path: str, chunks: str, names: str, factor: str, offset: str) -> tuple[float, list[complex]]:
    chunk, size = np.load(path), gr.sizeof_gr_complex
    samples = len(chunk) * int(chunks)

    def arithmetic() -> list[gr.basic_block]:
        makers = {
            "gain": lambda: blocks.multiply_const_cc(float(factor)),
            "offset": lambda: blocks.add_const_cc(float(offset)),
            "conjugate": blocks.conjugate_cc,
        }
        return [makers[name]() for name in names.split(",")]

    def timed_s(buffer: int) -> float:
        # A null source, because a repeating vector source would cost more than a multiply block.
        chain = [blocks.null_source(size), blocks.head(size, samples), *arithmetic(), blocks.null_sink(size)]
        return run_s(chain, [buffer * size] * (len(chain) - 1))

    sink = blocks.vector_sink_c()
    run_s([blocks.vector_source_c(chunk), *arithmetic(), sink])
    return samples / min(map(timed_s, BUFFER_SAMPLES)), sink.data()


def range_fft(path: str, chirps: str, length: str) -> tuple[float, list[float]]:
    points, pair = int(length), 2 * gr.sizeof_short
    hann = np.hanning(points + 1)[:-1] / (points / 2)

    def front(samples: int = 0) -> list[gr.basic_block]:
        """A sample count of 0 reads the whole file."""
        return [
            blocks.file_source(pair, path, False, 0, samples),
            blocks.interleaved_short_to_complex(True),
            blocks.stream_to_vector(gr.sizeof_gr_complex, points),
            fft.fft_vcc(points, True, hann.tolist()),
            blocks.complex_to_mag(points),
        ]

    def timed_s(buffer: int) -> float:
        sizes = [pair, *[gr.sizeof_gr_complex] * 3, gr.sizeof_float]
        return run_s([*front(), blocks.null_sink(gr.sizeof_float * points)], [buffer * size for size in sizes])

    sink = blocks.vector_sink_f(points)
    run_s([*front(int(chirps) * points), sink])
    return Path(path).stat().st_size / pair / min(map(timed_s, BUFFER_SAMPLES)), sink.data()


if __name__ == "__main__":
    output, work, *arguments = sys.argv[1:]
    rate, result = mixed_chain(*arguments) if work == "chain" else range_fft(*arguments)
    np.save(output, np.asarray(result))
    print(rate)
