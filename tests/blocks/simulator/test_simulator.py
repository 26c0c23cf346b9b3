import re
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from vitalflow.blocks.core.errors import ParameterError, UserError
from vitalflow.blocks.simulator import Scene, Simulation, load_scene, scene_names, simulate
from vitalflow.blocks.sources.simulator import Simulator

MANUAL = (Path(__file__).parents[3] / "docs" / "simulator.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", scene_names())
def test_chunk_size_does_not_change_a_built_in_scene(name):
    simulation = Simulation(load_scene(name).override(length_s=12))
    whole = np.concatenate(list(simulation.chunks()))
    assert whole.shape == (simulation.samples, *simulation.stream.shape)
    assert whole.dtype == simulation.stream.dtype
    assert np.isfinite(whole).all()
    np.testing.assert_allclose(np.concatenate(list(simulation.chunks(37))), whole, atol=1e-6)


def test_the_seed_decides_the_recording():
    first, again, other = (simulate({"length_s": 2, "people": [{}]}, seed)[0].data for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert not np.allclose(first, other)


def test_echoes_add_and_a_new_item_leaves_the_others_unchanged():
    def record(**contents):
        return simulate({"length_s": 3, "radar": {"noise": 0}, **contents})[0].data

    np.testing.assert_allclose(record(people=[{}], fans=[{}]), record(people=[{}]) + record(fans=[{}]), atol=1e-5)


def test_a_night_streams_in_the_memory_of_one_chunk():
    chunks = Simulation(load_scene("bed").override(length_s=8 * 3600)).chunks()
    next(chunks)
    tracemalloc.start()
    total = sum(next(chunks).nbytes for _ in range(40))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8e6 < total / 4


@pytest.mark.parametrize("speed", [0, 1])
def test_the_block_gives_the_recording_and_a_truth_row_each_second(speed):
    recording, truth = Simulator(scene="two-people", length_s=5.5, seed=4, speed=speed)()
    expected, expected_truth = simulate(load_scene("two-people").override(length_s=5.5), seed=4)
    np.testing.assert_array_equal(recording.data, expected.data)
    np.testing.assert_array_equal(truth.data, expected_truth.data)
    assert list(truth.times) == [1, 2, 3, 4, 5]
    assert (truth["range_m"][0], truth["range_m_2"][0]) == (1.0, 1.9)


def test_an_empty_room_has_no_presence_and_no_rates():
    truth = simulate({"length_s": 3})[1]
    assert list(truth["present"]) == [0, 0, 0]
    assert np.isnan(truth["heart_bpm"]).all()
    assert len(Simulation(load_scene("empty")).beats()) == 0


def test_every_mistake_is_reported_with_its_line(tmp_path):
    path = tmp_path / "scene.yaml"
    path.write_text(
        "version: 1\nradar:\n  carier_hz: 24e9\npeople:\n  - range_m: 1\n    heart_bpm: 900\n"
        "    holds:\n      - at_s: 3\nfans: {range_m: 2}\n"
    )
    with pytest.raises(UserError) as error:
        load_scene(path)
    expected = [
        ":3: radar: .*Did you mean 'carrier_hz'",
        r":6: people\[1\]: .*at most 240",
        ":8: .*required",
        ":9: .*list",
    ]
    for pattern, line in zip(expected, str(error.value).splitlines(), strict=True):
        assert re.search(pattern, line)


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        ({"version": 2}, "'version' cannot be '2'"),
        ({"radar": "cw"}, "Expected 'key: value'"),
        ({"radar": {"type": "cw", "receivers": 4}}, "CW radar has no 'receivers'"),
        ({"radar": {"ac_coupling_hz": 1}}, "Only a CW radar"),
        ({"radar": {"chirps": 1000}}, "longer than a frame"),
        ({"radar": {"chirp_period_s": 1e-6}}, "to hold the samples"),
        ({"radar": {"adc": "real"}, "people": [{"range_m": 3}]}, "sees to 2.4 m"),
        ({"people": [{"visits": [{"arrive_s": 9, "leave_s": 3}]}]}, "after 'arrive_s'"),
        ({"people": [{"visits": [{"arrive_s": 9}, {"arrive_s": 30}]}]}, "overlap"),
        ({"people": [{"paces": [{"at_s": 0, "length_s": 9}, {"at_s": 5, "length_s": 9}]}]}, "overlap"),
    ],
)
def test_a_scene_that_cannot_work_is_refused(mapping, message):
    with pytest.raises(UserError, match=message):
        Scene.from_mapping(mapping)


def test_a_wrong_name_or_a_file_that_is_no_scene_is_refused(tmp_path):
    with pytest.raises(ParameterError, match="Did you mean 'room'"):
        Simulator(scene="rom").describe()
    with pytest.raises(UserError, match="Cannot read"):
        load_scene("~$room.yaml")
    (tmp_path / "blank.yaml").touch()
    with pytest.raises(UserError, match="version: 1"):
        load_scene(tmp_path / "blank.yaml")


def test_the_manual_names_every_setting_and_scene_and_its_example_runs(tmp_path):
    def keys(section):
        return {*section.parameters, *section.nested}.union(*(keys(n.section) for n in section.nested.values()))

    assert [key for key in [*keys(Scene), *scene_names()] if f"`{key}`" not in MANUAL] == []
    (tmp_path / "example.yaml").write_text(re.search(r"```yaml\n(.*?)```", MANUAL, re.DOTALL)[1], encoding="utf-8")
    assert simulate(tmp_path / "example.yaml")[1]["present_2"].any()
