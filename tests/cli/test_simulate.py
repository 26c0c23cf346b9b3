import argparse
import json

import numpy as np
import pytest

from vitalflow.blocks.core.errors import UserError
from vitalflow.blocks.simulator import Simulation, load_scene, scene_names, simulate
from vitalflow.blocks.simulator.export import export
from vitalflow.cli import simulate as command


def run(*arguments):
    parser = argparse.ArgumentParser()
    command.configure(parser)
    return command.main(parser.parse_args(map(str, arguments)))


def scene_file(folder, **radar):
    path = folder / "scene.yaml"
    path.write_text(json.dumps({"version": 1, "length_s": 3, "radar": radar, "people": [{}]}))
    return path


def test_it_lists_scenes_and_prints_one_that_loads(capsys, tmp_path):
    assert run() == 0
    assert [line.split()[0] for line in capsys.readouterr().out.split("\n\n")[0].splitlines()] == scene_names()
    run("room", "--print")
    (tmp_path / "mine.yaml").write_text(capsys.readouterr().out)
    assert load_scene(tmp_path / "mine.yaml") == load_scene("room")


@pytest.mark.parametrize("adc", ["complex", "real"])
def test_a_bin_has_the_two_lane_layout_and_a_cfg_that_describes_it(tmp_path, adc):
    scene = scene_file(tmp_path, adc=adc, chirps=3, receivers=2)
    run(scene, "--output", tmp_path / "x.bin")
    expected = simulate(scene)[0]
    words = np.fromfile(tmp_path / "x.bin", "<i2") / 1024
    if adc == "complex":
        words = np.column_stack([words[0::4] + 1j * words[2::4], words[1::4] + 1j * words[3::4]])
    np.testing.assert_allclose(words.reshape(expected.data.shape), expected.data, atol=0.75 / 1024)
    lines = [line.split() for line in (tmp_path / "x.cfg").read_text().splitlines() if line[0] != "%"]
    config = {name: [float(field) for field in fields] for name, *fields in lines}
    _, start_ghz, _, adc_start_us, _, _, _, slope, _, samples, ksps, *_ = config["profileCfg"]
    carrier_hz = start_ghz * 1e9 + slope * 1e12 * (adc_start_us * 1e-6 + samples / (2e3 * ksps))
    facts = {"carrier_hz": carrier_hz, "slope_hz_per_s": slope * 1e12, "adc_rate_hz": ksps * 1e3}
    assert facts == pytest.approx(expected.stream.facts)
    assert (config["channelCfg"][0], config["frameCfg"][2:5]) == (3, [3, 60, 50])


@pytest.mark.parametrize(("name", "columns"), [("cw", ("time_s", "i", "q")), ("cw-ceiling", ("time_s", "signal"))])
def test_cw_is_written_as_csv(tmp_path, name, columns):
    run(name, "--output", tmp_path / "x.csv", "--length", 90, "--seed", 5)
    table = np.genfromtxt(tmp_path / "x.csv", delimiter=",", names=True)
    expected = simulate(load_scene(name).override(5, 90))[0]
    assert table.dtype.names == columns
    np.testing.assert_allclose(table["time_s"], expected.times)
    np.testing.assert_allclose(table["i"] + 1j * table["q"] if "i" in columns else table["signal"], expected.data)


@pytest.mark.parametrize(("name", "key"), [("two-people", "chirps"), ("cw", "iq"), ("cw-ceiling", "signal")])
def test_numpy_loads_the_npz(tmp_path, name, key):
    run(name, "--output", tmp_path / "x.npz", "--length", 30)
    expected = simulate(load_scene(name).override(length_s=30))[0]
    with np.load(tmp_path / "x.npz") as archive:
        np.testing.assert_array_equal(archive[key], expected.data)
        assert archive["sample_rate"] == expected.stream.sample_rate
        assert archive["carrier_hz"] == expected.stream.facts["carrier_hz"]


def test_truth_and_beats_lie_beside_the_recording(tmp_path):
    run("room", "--output", tmp_path / "new" / "x.bin", "--length", 30)
    simulation = Simulation(load_scene("room").override(length_s=30))
    lines = (tmp_path / "new" / "x.truth.csv").read_text().splitlines()
    assert lines[:2] == ["time_s,present,moving,range_m,breathing_bpm,heart_bpm", "1,0,0,,,"]
    np.testing.assert_allclose(np.genfromtxt(lines[1:], delimiter=",")[:, 1:], simulation.truth(), rtol=1e-4)
    beats = np.loadtxt(tmp_path / "new" / "x.beats.csv", skiprows=1)
    np.testing.assert_allclose(beats, simulation.beats(), atol=1e-4)
    assert 6 < beats[0] < 7.1


def test_no_file_is_replaced_unless_asked(tmp_path):
    (tmp_path / "x.cfg").write_text("mine")
    arguments = ["empty", "--output", tmp_path / "x.bin", "--length", 1]
    with pytest.raises(UserError, match=r"x\.cfg exists"):
        run(*arguments)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("x.cfg", "mine")]
    run(*arguments, "--overwrite")
    assert "profileCfg" in (tmp_path / "x.cfg").read_text()


def test_an_interrupted_run_keeps_the_old_file_and_leaves_nothing(tmp_path):
    def interrupt(samples):
        raise KeyboardInterrupt

    (tmp_path / "x.bin").write_text("mine")
    with pytest.raises(KeyboardInterrupt):
        export(Simulation(load_scene("empty")), tmp_path / "x.bin", True, interrupt)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("x.bin", "mine")]


def test_clipping_is_reported(tmp_path, capsys):
    run(scene_file(tmp_path, full_scale=0.1), "--output", tmp_path / "x.bin")
    assert "clipped" in capsys.readouterr().err


def test_mistakes_name_their_fix(tmp_path):
    three_receivers = scene_file(tmp_path, receivers=3)
    for arguments, message in [
        (["room"], "--output recording.bin"),
        (["--print"], "Name a scene"),
        (["room", "-o", tmp_path / "x.csv"], "end in .bin or .npz"),
        (["cw", "-o", tmp_path / "x.bin"], "end in .csv or .npz"),
        (["cw", "-o", tmp_path / "x.csv", "--length", "1h"], "without the unit"),
        (["cw", "-o", three_receivers / "x.csv"], "Cannot write"),
        ([three_receivers, "-o", tmp_path / "x.bin"], "1, 2 or 4 receivers"),
    ]:
        with pytest.raises(UserError, match=message):
            run(*arguments)
    assert list(tmp_path.iterdir()) == [three_receivers]
