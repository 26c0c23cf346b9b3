"""Signals unlike a quiet person before a good radar, made here from closed forms and run through `vitals`."""

import numpy as np
import pytest

from benchmarks.recordings import run_table
from vitalflow.blocks import Axis, Record, Signal, State

seeds = pytest.mark.parametrize("seed", range(3))


@pytest.fixture
def vitals(tmp_path):
    def run(signal, flowgraph="vitals"):
        Record(path=tmp_path / "take.h5", overwrite=True)(signal)
        return run_table(flowgraph, {"input": tmp_path / "take.h5"})

    return run


class Person:
    def __init__(self, seed, rate, length_s=70, breathing=(11, 19)):
        self.rng, self.rate, self.time = np.random.default_rng(seed), rate, np.arange(length_s * rate) / rate
        self.breathing_bpm, self.heart_bpm = self.rng.uniform(*breathing), self.rng.uniform(62, 85)

    def chest_mm(self, depth_mm, beat_mm=0.2):
        breath = 2 * np.pi * self.breathing_bpm / 60 * self.time + 0.1 * np.sin(0.23 * self.time)
        beat = self.heart_bpm / 60 * self.time + 0.05 * np.sin(0.5 * self.time)
        return depth_mm * np.sin(breath / 2) ** 2 + beat_mm * np.sin(np.pi * beat) ** 6

    def echo(self, chest_mm, carrier_ghz):
        return np.exp(1j * (chest_mm * carrier_ghz * 4 * np.pi / 299.79 + self.rng.uniform(0, 7)))

    def noise(self, size, *bins):
        return self.rng.normal(0, size, (len(self.time), *bins, 2)) @ [1, 1j]

    def profiles(self, echo, carrier_ghz):
        data = self.noise(0.01, 16)
        data[:, 6] += echo
        axis = Axis.of("range", 0.1 * np.arange(16), "m")
        return Signal.of(data, self.rate, "profile", axes=(axis,), facts={"carrier_hz": carrier_ghz * 1e9})

    def check(self, rows, rates=("breathing",)):
        assert (rows["present"][10:] == 1).all()
        for name in ("breathing", "heart"):
            said = rows[f"{name}_bpm"][30:]
            assert np.isfinite(said).mean() > 0.8 or name not in rates
            assert not (np.abs(said - getattr(self, f"{name}_bpm")) > (1 if name == "breathing" else 3)).any()


@seeds
def test_deep_breaths_on_several_patches_of_skin(vitals, seed):
    person = Person(seed, 20, breathing=(7, 10))
    chest = person.chest_mm(35) + person.rng.normal(0, 0.1, len(person.time))
    person.check(vitals(person.profiles(sum(share * person.echo(share * chest, 60) for share in (1, 0.7, 0.5)), 60)))


@seeds
def test_a_phase_that_outruns_the_frames(vitals, seed):
    person = Person(seed, 10, breathing=(14, 17))
    person.check(vitals(person.profiles(person.echo(person.chest_mm(15), 77), 77)))


@seeds
def test_five_frames_a_second_give_breathing_and_the_reason_for_no_heart(vitals, seed):
    person = Person(seed, 5)
    rows = vitals(person.profiles(person.echo(person.chest_mm(2), 60), 60))
    person.check(rows)
    assert set(rows["heart_state"][20:]) == {State.LOW_SAMPLE_RATE}


WRONG_AT_TIMES = pytest.mark.xfail(strict=True, reason="Some rows have a wrong rate, such as doubled breathing.")


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(seed, marks=WRONG_AT_TIMES) for seed in (2, 3))])
def test_a_weak_echo_on_a_turning_static_one(vitals, seed):
    person = Person(seed, 10)
    turning = 15 * np.exp(0.03j * person.time)
    person.check(vitals(Signal.of(turning + person.echo(person.chest_mm(6), 28) + person.noise(0.15), 10, "iq")))
    assert not vitals(Signal.of(turning + person.noise(0.15), 10, "iq"))["present"][12:].any()


@seeds
def test_breathing_under_interference(vitals, seed):
    person = Person(seed, 20)
    hum = 2 * np.sin(2 * np.pi * 9.95 * person.time) + person.noise(0.2).real
    person.check(vitals(Signal.of(person.chest_mm(4, 0) + hum, 20, "displacement")))


@seeds
def test_scattered_losses_blank_no_rate(vitals, seed):
    person = Person(seed, 50)
    echo = person.echo(person.chest_mm(4), 24) + person.noise(0.004)
    echo[person.rng.random(len(echo)) < 0.02] = np.nan
    person.check(vitals(Signal.of(echo, 50, "iq")), rates=("breathing", "heart"))


@seeds
@pytest.mark.parametrize("flowgraph", ["vitals", "cw-respiration"])
def test_an_outage_is_not_nobody(vitals, flowgraph, seed):
    person = Person(seed, 20)
    echo = person.echo(person.chest_mm(2), 10) + person.noise(0.01)
    echo[600:1000] = np.nan
    rows = vitals(Signal.of(echo, 20, "iq"), flowgraph)
    assert np.isnan(rows["present"][30:50]).all()
    assert set(rows["state"][30:50]) == {State.DATA_LOST}
    assert 0 not in rows["present"][6:]
    assert (rows["present"][56:] == 1).all()


@seeds
@pytest.mark.parametrize("noise", [0, 0.005])
def test_a_staircase_gives_the_true_heart_rate(vitals, seed, noise):
    """A value that is polled 16 times as fast as it changes, or all chirps of each frame laid end to end."""
    person = Person(seed, 20)
    held = np.repeat(person.echo(person.chest_mm(2, 0.12), 77) + person.noise(0.01), 16)
    held = held + person.rng.normal(0, noise, (len(held), 2)) @ [1, 1j]
    person.check(vitals(Signal.of(held, 320, "iq")), rates=("breathing", "heart"))
