"""Captures are written as TI's application note SWRA581 and the chips' command references describe them."""

import re

import numpy as np
import pytest
from room_echoes import CHIRP_SETTINGS, chirps

from benchmarks.recordings import run_table
from vitalflow.blocks import File, UserError

seeds = pytest.mark.parametrize("seed", range(3))
PROFILE = "profileCfg 0 61 7 0 60 0 0 50 1 64 1500 0 0 30\n"


def two_lanes(x):
    return np.hstack([x.reshape(-1, 2).real, x.reshape(-1, 2).imag])


def four_lanes(x):
    by_sample = x.swapaxes(2, 3).reshape(-1, x.shape[2])
    return np.hstack([np.pad(part, ((0, 0), (0, 4 - x.shape[2]))) for part in (by_sample.real, by_sample.imag)])


def pairs(x):
    return np.stack([x.real, x.imag], axis=-1)


LAYOUTS = {
    "two lanes": two_lanes,
    "two lanes, Q first": lambda x: two_lanes(1j * x.conj()),
    "four lanes": four_lanes,
    "pairs": pairs,
    "interleaved pairs": lambda x: pairs(x.swapaxes(2, 3)),
    "offset binary": lambda x: two_lanes(x) + 32768,
    "real": np.real,
    "four real lanes": lambda x: four_lanes(x)[:, :4],
}


def capture(folder, words, config=None):
    (words.astype(int) % 65536).astype("<u2").tofile(folder / "a.bin")
    if config:
        (folder / "a.cfg").write_text(config)
    return folder / "a.bin"


def config(receivers, adc="adcCfg 2 1\n", chirp_lines="chirpCfg 0 0 0 0 0 0 0 1\n", frame="0 0 1 0 50 1 0"):
    return f"channelCfg {2**receivers - 1} 1 0\n{adc}{PROFILE}{chirp_lines}frameCfg {frame}\n"


@seeds
@pytest.mark.parametrize("receivers", [1, 2, 4])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_that_nothing_states_is_taken_from_the_data(tmp_path, layout, receivers, seed):
    x = chirps(seed, 40, 2, receivers)
    file = File(path=capture(tmp_path, LAYOUTS[layout](x)), samples=64, chirps=2, receivers=receivers, **CHIRP_SETTINGS)
    np.testing.assert_array_equal(file().data, x.real if "real" in layout else x)
    assert ("clearly favours" in " ".join(file.notes())) == (layout != "two lanes")


@seeds
@pytest.mark.parametrize(
    ("layout", "stated"),
    [
        ("real", "adcCfg 2 1\n"),
        ("two lanes", "adcCfg 2 0\n"),
        ("four lanes", "adcCfg 2 1\nadcbufCfg -1 0 0 1 1\n"),
        ("two lanes", "adcCfg 2 1\nadcbufCfg 0 0 0 1\n"),
        ("two lanes", "adcCfg 2 1\nadcbufCfg -1 0 1 1 1\n"),
    ],
)
def test_a_configuration_that_the_data_contradicts_is_refused_with_the_right_settings(tmp_path, layout, stated, seed):
    x = chirps(seed, 40, receivers=4)
    path = capture(tmp_path, LAYOUTS[layout](x), config(4, stated))
    with pytest.raises(UserError, match="but the data") as refusal:
        File(path=path).describe()
    advised = dict(re.findall(r"(\w+)=(\w+)", str(refusal.value)))
    np.testing.assert_array_equal(File(path=path, **advised)().data, x.real if layout == "real" else x)


def test_the_users_own_layout_is_obeyed_with_a_note(tmp_path):
    file = File(path=capture(tmp_path, pairs(chirps(0, 40)), config(1)), lanes=2)
    assert "It favours lanes=1" in " ".join(file.notes())
    assert not np.array_equal(file().data, chirps(0, 40))


def test_an_awr2944_gives_its_period_after_the_sample_count(tmp_path):
    x = chirps(0, 40, receivers=4).real
    signal = File(path=capture(tmp_path, x, config(4, "adcCfg 2 0\n", frame="0 0 1 0 64 40 1 0")))()
    assert signal.stream.sample_rate == 25
    np.testing.assert_array_equal(signal.data, x)


def test_an_xwrl6432_with_two_transmitters(tmp_path):
    x = chirps(0, 40, 4, 6).real
    lines = "channelCfg 7 3 0\nchirpComnCfg 40 0 0 64 1 30 0\nchirpTimingCfg 6 25 0 80 59\nframeCfg 2 0 400 4 100 0\n"
    signal = File(path=capture(tmp_path, x, lines))()
    np.testing.assert_array_equal(signal.data, x)
    assert signal.stream.sample_rate == 10
    middle_hz = 59e9 + 80e12 * (25 + 32) / 2.5e6
    assert signal.stream.facts == pytest.approx(
        {"slope_hz_per_s": 80e12, "adc_rate_hz": 2.5e6, "carrier_hz": middle_hz}
    )


@pytest.mark.parametrize(("second", "shape"), [("2e8 0 0 0", (1, 2)), ("0 500 0 0", (1, 2)), ("0 0 5 0", (2, 1))])
def test_chirps_of_another_start_or_slope_are_kept_apart(tmp_path, second, shape):
    lines = config(1, chirp_lines=f"chirpCfg 0 0 0 0 0 0 0 1\nchirpCfg 1 1 0 {second} 1\n", frame="0 1 1 0 50 1 0")
    assert File(path=capture(tmp_path, two_lanes(chirps(0, 40, 2)), lines)).describe().shape == (*shape, 64)


@seeds
@pytest.mark.parametrize(("at_m", "min_range_m"), [(0.03, 0.2), (0.1, 0.5), (0.15, 0.8)])
def test_someone_inside_the_gate_is_not_placed_at_the_far_end(tmp_path, at_m, min_range_m, seed):
    path = capture(tmp_path, two_lanes(chirps(seed, 400, at_m=at_m, level=8000)), config(1))
    settings = {"input": path, "min_range_m": min_range_m}
    assert not (run_table("vitals", settings)["range_m"] > 2).any()
    # Having no answer is right too, so make sure that this scene would mislead a plain gate.
    assert (run_table("vitals", settings | {"near.skip_mirror": False})["range_m"] > 2).any()
