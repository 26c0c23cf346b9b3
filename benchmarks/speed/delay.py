"""How long a live sample takes to reach the end of `vitals`."""

import time
from collections.abc import Iterator

import numpy as np

from vitalflow.blocks import Array, Sink, Source, Stream
from vitalflow.blocks.simulator import simulate
from vitalflow.flowgraphs import Flowgraph

from . import Row

RATE, LENGTH_S, PACE = 20, 60, 5


class Radar(Source):
    """Gives a frame at a time, several times as often as a real radar so that the measurement is short."""

    live = local = True

    def describe(self) -> Stream:
        self._frames = simulate({"length_s": LENGTH_S, "radar": {"sample_rate": RATE}, "people": [{}]})[0]
        return self._frames.stream

    def read(self) -> Iterator[Array]:
        self.sent_at = []
        for frame in self._frames.data:
            time.sleep(1 / RATE / PACE)
            self.sent_at.append(time.perf_counter())
            yield frame[None]


class Arrivals(Sink):
    local = True

    def start(self, stream: Stream) -> None:
        self.at = []

    def process(self, rows: Array) -> None:
        self.at += [time.perf_counter()] * len(rows)


def rows() -> list[Row]:
    graph, radar, arrivals = Flowgraph.load("vitals"), Radar(), Arrivals()
    del graph.yaml["blocks"]["source"]
    graph.add(radar, name="source")
    graph.add(arrivals, "person")
    graph.run()
    # A row needs the frames of its second, and the next one to show that these are all.
    count = LENGTH_S - 1
    delays_ms = 1000 * (np.array(arrivals.at[:count]) - radar.sent_at[RATE::RATE][:count])
    detail = f"The slowest of {count} rows took {delays_ms.max():.0f} ms"
    return [Row("From a live frame to the row of `vitals` that it completes", f"{np.median(delays_ms):.1f} ms", detail)]
