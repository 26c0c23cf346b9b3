import csv
import json

import numpy as np
import pytest

from vitalflow.blocks.core.errors import UserError
from vitalflow.blocks.core.stream import Axis, Signal
from vitalflow.blocks.detectors.people.cfar import Cfar
from vitalflow.blocks.detectors.people.tracking import TrackPeople
from vitalflow.blocks.range.extract_person import ExtractPerson
from vitalflow.blocks.range.motion_map import MotionMap
from vitalflow.blocks.range.multipath import FindMultipath
from vitalflow.blocks.range.transform import AverageChirps, RangeFft, RangeGate
from vitalflow.blocks.simulator import load_scene, simulate
from vitalflow.blocks.sources.file import File
from vitalflow.flowgraphs import Flowgraph

ENDINGS = ("", "_2", "_3")
TIME = np.arange(800) / 20


def run(folder, source, **variables):
    path = folder / "people.csv"
    Flowgraph.load("vitals-multi").run(placement="single", input=source, output=path, **variables)
    with path.open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    text = {name: [row[name] for row in rows] for name in rows[0]}
    return {k: np.array(v if "state" in k else [float(cell or "nan") for cell in v]) for k, v in text.items()}


def profiles_of(recording):
    if recording.stream.kind == "chirps":
        recording = RangeFft()(AverageChirps()(recording))
    return RangeGate(min_range_m=0.2)(recording)


def room(radar=None, **contents):
    scene = {"length_s": 50, "radar": {"receivers": 4, "noise": 0.03, **(radar or {})}, **contents}
    return profiles_of(simulate(scene, seed=7)[0])


def track(profiles, **array):
    power, smoothness = MotionMap(**array)(profiles)
    return TrackPeople()(Cfar()(power), power, smoothness, FindMultipath()(profiles))


def ids(tracks):
    seen = np.concatenate([tracks["id" + ending] for ending in ENDINGS])
    return set(seen[np.isfinite(seen)])


def breath(bpm):
    return 4 * np.sin(2 * np.pi * bpm / 60 * TIME)


def point_targets(*targets, spacing=0.5, phases_deg=(0, 0, 0, 0)):
    """Profiles in closed form, from (bin, angle in degrees, echo) for each target."""
    data = np.random.default_rng(0).normal(0, 0.003, (len(TIME), 4, 30, 2)) @ [1, 1j]
    for distance, angle_deg, echo in targets:
        paths = 2 * np.pi * spacing * np.arange(4) * np.sin(np.radians(angle_deg))
        data[:, :, distance] += np.outer(echo, np.exp(1j * (paths + np.radians(phases_deg))))
    return Signal.of(data, 20, "profile", axes=(Axis.of("rx", range(4)), Axis.of("range", np.arange(30) / 10, "m")))


def test_three_people_keep_their_ids_and_their_own_rates(tmp_path):
    table, truth = run(tmp_path, "scene:three-people"), simulate(load_scene("three-people"))[1]
    assert table["time_s"].tolist() == list(range(1, 151))
    assert set(table["people"][5:20]) == set(table["people"][136:]) == {2}
    assert set(table["people"][22:126]) == {3}
    assert ids(table) == {1, 2, 3}
    for ending, angle_deg in zip(ENDINGS, (-25, 20, 0), strict=True):
        there = table["present" + ending] == 1
        assert len(set(table["id" + ending][there])) == 1
        seated = np.isfinite(table["range_m" + ending])
        assert set(table["state" + ending][there & ~seated]) <= {"moving"}
        assert seated[32:126].all()
        np.testing.assert_allclose(table["angle_deg" + ending][seated], angle_deg, atol=3)
        np.testing.assert_allclose(table["range_m" + ending][seated], truth["range_m" + ending][60], atol=0.1)
        assert set(table["state" + ending][~there][1:]) == {"nobody"}
        assert "data lost" not in table["state" + ending]
        for rate, tolerance in (("breathing_bpm", 2), ("heart_bpm", 5)):
            assert np.isnan(table[rate + ending][~there]).all()
            error = np.abs(table[rate + ending] - truth[rate + ending])[there]
            assert np.isfinite(error).mean() > 0.4
            assert np.mean(error[np.isfinite(error)] < tolerance) > 0.85


def test_a_newcomer_in_a_used_slot_gets_a_new_id_and_none_of_the_old_rates(tmp_path):
    people = [
        {"range_m": 1, "breathing_bpm": 10, "heart_bpm": 60, "visits": [{"leave_s": 45}]},
        {"range_m": 1.6, "angle_deg": -35},
        {"range_m": 1.6, "angle_deg": 35, "breathing_bpm": 18},
        {"range_m": 1, "breathing_bpm": 22, "heart_bpm": 90, "visits": [{"arrive_s": 46}]},
    ]
    scene = tmp_path / "scene.yaml"
    scene.write_text(json.dumps({"version": 1, "length_s": 110, "radar": {"receivers": 4}, "people": people}))
    table = run(tmp_path, scene)
    assert ids(table) == {1, 2, 3, 4}
    for person, breathing_bpm, heart_bpm in ((1, 10, 60), (4, 22, 90)):
        theirs = table["id"] == person
        for rates, wanted in ((table["breathing_bpm"][theirs], breathing_bpm), (table["heart_bpm"][theirs], heart_bpm)):
            assert np.isfinite(rates).any()
            np.testing.assert_allclose(rates[np.isfinite(rates)], wanted, rtol=0.2)


@pytest.mark.parametrize("receivers", [1, 4])
def test_an_arrival_is_counted_within_3_s_beside_a_person_and_a_fan(receivers):
    people = [{"range_m": 0.9}, {"range_m": 2.2, "angle_deg": 30, "visits": [{"arrive_s": 20, "leave_s": 40}]}]
    tracks = track(room({"receivers": receivers}, people=people, fans=[{"range_m": 1.5, "reflectivity": 0.3}]))
    assert set(tracks["people"][5:20]) == set(tracks["people"][45:]) == {1}
    assert set(tracks["people"][22:38]) == {2}
    assert ids(tracks) == {1, 2}


def test_a_passer_by_is_counted_and_let_go():
    tracks = track(room(people=[{"range_m": 1.5, "walk_s": 3, "visits": [{"arrive_s": 10, "leave_s": 16}]}]))
    assert set(tracks["people"][12:16]) == {1}
    assert set(tracks["people"][30:]) == {0}
    assert np.isnan(tracks["range_m"]).all()


def test_someone_who_paces_is_not_also_a_newcomer():
    tracks = track(room(people=[{"paces": [{"at_s": 15, "length_s": 20}]}]))
    assert np.nanmax(tracks["people"]) == 1


def test_a_fan_that_is_switched_on_is_no_arrival():
    profiles = room(people=[], fans=[{"range_m": 1.5}])
    profiles.data[:410] = room(people=[]).data[:410]
    assert set(track(profiles)["people"][1:]) == {0}


def test_three_people_at_one_range():
    tracks = track(room(people=[{"range_m": 1.5, "angle_deg": a, "breathing_bpm": 15 + a / 10} for a in (-35, 0, 35)]))
    assert ids(tracks) == {1, 2, 3}
    np.testing.assert_allclose(sorted(tracks["angle_deg" + ending][-1] for ending in ENDINGS), [-35, 0, 35], atol=3)


@pytest.mark.parametrize("receivers", [1, 4])
def test_three_people_in_a_line_breathing_at_one_rate(receivers):
    tracks = track(room({"receivers": receivers}, people=[{"range_m": r} for r in (0.9, 1.6, 2.5)]))
    assert ids(tracks) == {1, 2, 3}
    np.testing.assert_allclose(sorted(tracks["range_m" + e][-1] for e in ENDINGS), [0.9, 1.6, 2.5], atol=0.1)
    assert np.isnan(tracks["angle_deg"][-1]) == (receivers == 1)


def test_a_faint_breath_hold_outlasts_a_neighbour_who_leaves():
    faint = {"breathing_mm": 1, "heart_mm": 0.1, "reflectivity": 0.5, "holds": [{"at_s": 20, "length_s": 20}]}
    leaver = {"range_m": 1.5, "angle_deg": 20, "visits": [{"leave_s": 30}]}
    tracks = track(room(people=[{"range_m": 1.5, "angle_deg": -20, **faint}, leaver]))
    assert set(tracks["id_2"][10:]) == {2}
    assert set(tracks["people"][36:]) == {1}


def test_a_deep_breather_who_fidgets_beside_a_fan_is_one_person():
    person = {"angle_deg": 55, "breathing_mm": 10, "fidgets": [{"at_s": 20, "length_s": 15, "size_mm": 30}]}
    tracks = track(room({"carrier_hz": 77e9}, people=[person], fans=[{"range_m": 2}]))
    assert ids(tracks) == {1}
    assert set(tracks["people"][8:]) == {1}


@pytest.mark.parametrize(
    "things",
    [
        {"reflectors": [{"range_m": 2, "reflectivity": 10, "drift_mm": 0.2}]},
        {"reflectors": [{"range_m": 2, "reflectivity": 10, "vibration_mm": 0.05}]},
        {"fans": [{"range_m": 1.6}, {"range_m": 2.6, "rotation_hz": 21.7}]},
    ],
    ids=["drift", "vibration", "fans"],
)
def test_an_empty_room_has_nobody(things):
    assert set(track(room({"drift_deg": 2, "leakage": 2}, people=[], **things))["people"][1:]) == {0}


def test_a_double_bounce_is_no_person():
    echo = np.exp(1j * breath(15))
    profiles = point_targets((7, 0, echo), (14, 0, 0.2 * echo**2))
    assert ids(track(profiles)) == {1}
    power, smoothness = MotionMap()(profiles)
    assert ids(TrackPeople()(Cfar()(power), power, smoothness)) == {1, 2}


@pytest.mark.parametrize("array", [{}, {"spacing": 0.7}, {"phases_deg": (0, 180, 180, 0)}], ids=str)
def test_the_null_keeps_out_a_stronger_neighbour(array):
    profiles = point_targets((10, -10, 3 * np.exp(1j * breath(12))), (10, 20, np.exp(1j * breath(19))), **array)
    tracks = track(profiles, **array)
    np.testing.assert_allclose([tracks["angle_deg"][-1], tracks["angle_deg_2"][-1]], [-10, 20], atol=1)
    echo, _ = ExtractPerson(slot=2)(profiles, tracks)
    sources = np.column_stack([np.exp(1j * breath(19)), 3 * np.exp(1j * breath(12)), np.ones(len(TIME))])
    own, leak, _ = np.abs(np.linalg.lstsq(sources[400:], echo.data[400:], rcond=None)[0])
    assert own == pytest.approx(1, abs=0.05)
    assert leak < 0.03


def test_an_array_that_is_not_as_described_gives_one_person_and_no_angle():
    profiles = point_targets((10, 0, np.exp(1j * breath(15))), phases_deg=(0, 180, 180, 0))
    tracks = track(profiles)
    assert ids(tracks) == {1}
    assert np.isnan(tracks["angle_deg"]).all()
    np.testing.assert_allclose(np.abs(ExtractPerson()(profiles, tracks)[0].data[200:]), 1, atol=0.02)


def test_an_id_survives_lost_data():
    profiles = point_targets((10, 0, np.exp(1j * breath(15))))
    profiles.data[300:450] = np.nan
    tracks = track(profiles)
    assert np.isnan(tracks["people"][20])
    assert set(tracks["id"][5:]) == {1}


@pytest.mark.parametrize(
    ("variables", "message"),
    [({"input": "scene:cw"}, "range"), ({"phases_deg": "0,180"}, "4 receiver"), ({"spacing": 0}, "above 0")],
)
def test_what_cannot_work_is_refused(variables, message):
    with pytest.raises(UserError, match=message):
        Flowgraph.load("vitals-multi").run(placement="single", **variables)


@pytest.mark.parametrize("array", [{}, {"phases_deg": (0, 180, 180, 0)}], ids=str)
def test_one_real_person_before_four_receivers(data, array):
    profiles = profiles_of(File(path=data / "samples/dca1000-person/adc_data.bin")())
    tracks = track(profiles, **array)
    assert ids(tracks) == {1}
    np.testing.assert_allclose(tracks["range_m"][5:], 0.7, atol=0.05)
    phase = np.unwrap(np.angle(ExtractPerson()(profiles, tracks)[0].data[100:]))
    spectrum = np.abs(np.fft.rfft(np.diff(phase), 12000))[60:400]  # 6-40 per minute, in tenths
    assert 6 + spectrum.argmax() / 10 == pytest.approx(15.2, abs=1)


@pytest.mark.parametrize("take", range(1, 7))
def test_one_real_person_by_range_alone(data, take):
    tracks = track(profiles_of(File(path=data / f"recordings/a121/take{take}.npz")()))
    assert np.nanmax(tracks["people"]) == 1
    assert len(set(tracks["id"][65:])) == 1
    assert set(tracks["people"][65:]) == {1}
