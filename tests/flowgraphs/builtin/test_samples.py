"""Real files: each runs through `vitals`, with the answer its source gives if any, or gets one message."""

import csv

import numpy as np
import pytest

from vitalflow.blocks import UserError
from vitalflow.blocks.sources.file import File
from vitalflow.flowgraphs import Flowgraph

XETHRU = "xethru/xethru_baseband_iq_20170913_150437.dat"

# The seconds in each file, and for each column with a known answer: the fewest values, and their median's limits.
RUNS = {
    "acconeer/a111-iq.h5": (32, {}),
    "acconeer/breathing-sitting.h5": (38, {"breathing_bpm": (10, 17.3, 19.3)}),  # the vendor's algorithm gives 18.3
    "acconeer/presence-default.h5": (11, {}),
    "dca1000-person/adc_data.bin": (20, {"breathing_bpm": (1, 14.2, 16.2), "range_m": (10, 0.6, 0.8)}),
    "infineon/fusion-gui": (2, {}),
    "infineon/ifxdaq": (15, {}),
    "mat/x4-rf-person.mat": (120, {"breathing_bpm": (60, 14, 17), "range_m": (60, 1.69, 1.79)}),
    "tables/plot-export.csv": (100, {"breathing_bpm": (50, 26, 28)}),
    "tables/sense2go-no-header.csv": (7, {}),
    "tables/tektronix.csv": (100, {}),
    "tables/vernier-belt.csv": (140, {"breathing_bpm": (70, 15, 17)}),  # the belt's own rates have a median of 16.0
    "ti-uart/vitals-14xx.bin": (247, {}),
    "ti-uart/vitals-68xx.bin": (12, {}),
    "ti-uart/vitals-short-packets.bin": (157, {"breathing_bpm": (30, 6, 40)}),  # visible, at no stated rate
    "wav/running.wav": (8, {}),
    "wav/zero-length-header.wav": (10, {}),
    XETHRU: (25, {}),
}
SETTINGS = {XETHRU: {"sample_rate": 20}, "tables/vernier-belt.csv": {"source.kind": "displacement"}}

REFUSED = {
    "acconeer/a111-sparse.h5": "sparse service.*IQ service",
    "acconeer/never-closed.h5": "damaged",
    "acconeer/smart_presence.h5": "--set part=0.*97 frames",
    "dca1000-pcap/test_cmd.pcap": "no whole DCA1000 data packets",
    "dca1000-pcap/test_one_frame.pcap": "needs the radar's configuration",
    "labview/*": "--set signal=",
    "tables/mcu-log.txt": "sample_rate",
    "tables/not-a-signal.csv": "no column of numbers",
    "ti-studio/*": "holds no samples",
    "ti-uart/demo-sdk36.bin": "TI UART dump .* no phase",
    "ti-uart/visualizer-14xx.dat": "TI UART dump .* no phase",
    "*/*.cfg": "holds no samples",
    XETHRU: "sample_rate",
}


@pytest.mark.parametrize("name", RUNS)
def test_a_recording_gives_a_row_a_second_and_the_known_answer(data, tmp_path, name):
    seconds, answers = RUNS[name]
    output = tmp_path / "rates.csv"
    Flowgraph.load("vitals").run(
        SETTINGS.get(name, {}), placement="single", input=data / "samples" / name, output=output
    )
    rows = list(csv.DictReader(output.read_text().splitlines()))
    assert len(rows) == seconds
    for column, (fewest, low, high) in answers.items():
        values = [float(row[column]) for row in rows if row[column]]
        assert len(values) >= fewest
        assert low <= np.median(values) <= high
    if name == "ti-uart/vitals-14xx.bin":  # most of its frames are missing
        assert not any(row["breathing_bpm"] or row["heart_bpm"] for row in rows)


@pytest.mark.parametrize("pattern", REFUSED)
def test_a_file_that_cannot_run_gets_one_message(data, pattern):
    paths = list((data / "samples").glob(pattern))
    assert paths
    for path in paths:
        with pytest.raises(UserError, match=REFUSED[pattern]) as error:
            Flowgraph.load("vitals").run(placement="single", input=path)
        assert len(str(error.value).splitlines()) == 1


@pytest.mark.parametrize(
    ("name", "channel", "rate", "count"),
    [
        ("short.lvm", "Response (Trigger)", 25_600, 10),
        ("multi_time_column.lvm", "Acceleration", 51_200, 3),
        ("no_decimal_separator.lvm", "az", 4000, 4),
        ("with_empty_fields.lvm", "Dev0/Ai2", 1000, 7),
        ("raw1.tdms", "Second Chan", 50_000, 2000),
        ("big_endian.tdms", "Phase sweep", 1000, 3500),
    ],
)
def test_labview_channels_are_listed_and_read(data, name, channel, rate, count):
    path = data / "samples/labview" / name
    with pytest.raises(UserError, match="--set signal=") as error:
        File(path=path).describe()
    assert channel in str(error.value)
    signal = File(path=path, signal=channel)()
    assert (signal.stream.sample_rate, np.isfinite(signal.data).sum()) == (pytest.approx(rate), count)
