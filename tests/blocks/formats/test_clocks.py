"""Each row holds its own sample number, so the right reading is known whatever its stamp."""

from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest

from vitalflow.blocks import File, UserError

seeds = pytest.mark.parametrize("seed", range(4))
UNIX = 1_790_000_000.0


def table(folder, stamps, samples, name="timestamp", **settings):
    lines = (f"{stamp}\t{sample}\n" for stamp, sample in zip(stamps, samples, strict=True))
    (folder / "a.csv").write_text(f"{name}\tx\n" + "".join(lines))
    return File(path=folder / "a.csv", **settings)


def assert_placed(file, samples, rate, slack=0):
    signal = file()
    assert signal.stream.sample_rate == pytest.approx(rate, rel=3e-4)
    places = np.flatnonzero(np.isfinite(signal.data))
    np.testing.assert_array_equal(signal.data[places], samples)
    # Where a loss begins within a burst, the stamps cannot say which of that burst's rows came before it.
    misses = np.abs(places - (samples - samples[0]))
    assert misses[-1] <= slack
    assert np.count_nonzero(misses > slack) <= (5 * rate if slack else 0)


def polled(times, rng, period_s):
    """Stamps of a logger that wakes about every `period_s` and reads all that has come."""
    wakes = np.cumsum(period_s + rng.exponential(0.02 * period_s, int(times[-1] / period_s) + 2))
    wake = np.searchsorted(wakes, times)
    return wakes[wake] + 1e-5 * (np.arange(len(times)) - np.searchsorted(wake, wake))


LATENESS = {
    "a little late": lambda times, rng: times + rng.exponential(0.001, len(times)),
    "late by a row": lambda times, rng: times + rng.exponential(0.01, len(times)),
    "late by many rows": lambda times, rng: times + rng.gamma(2, 0.02, len(times)),
    "a backlog first": lambda times, rng: np.maximum(times, rng.uniform(2, 9)) + rng.exponential(1e-4, len(times)),
    "stalls": lambda times, rng: times + (rng.random(len(times)) < 0.002) * rng.uniform(0, 1.5, len(times)),
    "a coarse clock": lambda times, _: np.ceil(times * 64) / 64,
    "short bursts": lambda times, rng: polled(times, rng, 0.06),
    "long bursts": lambda times, rng: polled(times, rng, 2.0),
    "very long bursts": lambda times, rng: polled(times, rng, 5.0),
}


@seeds
@pytest.mark.parametrize("lost", [0, 1500])
@pytest.mark.parametrize("lateness", LATENESS)
def test_late_stamps_give_the_devices_rate_and_only_true_gaps(tmp_path, lateness, lost, seed):
    rng = np.random.default_rng(seed)
    rate, samples = rng.choice([100, 99.7, 128]), np.delete(np.arange(14_000), slice(6000, 6000 + lost))
    stamps = np.maximum.accumulate(LATENESS[lateness](np.arange(14_000) / rate, rng))[samples]
    assert_placed(table(tmp_path, (UNIX + stamps).round(6), samples), samples, rate, slack=3 if lost else 0)


@seeds
@pytest.mark.parametrize("share", [0.002, 0.03, 0.2])
def test_scattered_losses_are_each_a_gap(tmp_path, share, seed):
    rng = np.random.default_rng(seed)
    samples = np.flatnonzero(rng.random(4000) > share)
    assert_placed(table(tmp_path, (samples / 50 + rng.uniform(0, 0.002, len(samples))).round(4), samples), samples, 50)


def test_late_stamps_and_losses_over_many_batches(tmp_path):
    rng = np.random.default_rng(0)
    samples = np.delete(np.arange(200_000), np.r_[40_000:40_300, 120_000:125_000])
    stamps = np.maximum.accumulate(samples / 200 + rng.exponential(0.01, len(samples)))
    assert_placed(table(tmp_path, (UNIX + stamps).round(5), samples), samples, 200, slack=2)


@pytest.mark.parametrize("within_s", [1e-5, 0.006])
def test_a_rate_that_is_set_keeps_no_gaps_from_another(tmp_path, within_s):
    samples = np.arange(6000)
    file = table(
        tmp_path, (samples // 2000 * 20 + samples % 2000 * within_s).round(5), samples, "time_s", sample_rate=100
    )
    assert_placed(file, samples, 100)


@pytest.mark.parametrize("rows", [4000, 150_000])
@pytest.mark.parametrize("factor", [0.5, 0.8, 2])
def test_a_rate_that_changes_is_refused(tmp_path, rows, factor):
    stamps = np.cumsum(np.where(np.arange(rows) < 0.6 * rows, 0.02, 0.02 * factor)).round(4)
    with pytest.raises(UserError, match="Split the file where it changes"):
        table(tmp_path, stamps, range(rows), "time_s")()


START = datetime(2026, 2, 28, 23, 59, 45, tzinfo=UTC)
ELAPSED = [timedelta(milliseconds=40 * k) for k in range(900)]
MOMENTS = [START + elapsed for elapsed in ELAPSED]
FORMS = {
    "MATLAB": [f"{moment:%d-%b-%Y %H:%M:%S.%f}" for moment in MOMENTS],
    "words": [f"{moment:%a, %B %d %Y %I:%M:%S.%f %p}" for moment in MOMENTS],
    "ctime": [f"{moment:%a %b %d %H:%M:%S.%f %Y}" for moment in MOMENTS],
    "slashes": [f"{moment:%Y/%m/%d %H:%M:%S.%f}" for moment in MOMENTS],
    "day first": [f"{moment:%d.%m.%Y %H:%M:%S,%f}" for moment in MOMENTS],
    "a change of zone": [
        f"{moment.astimezone(timezone(timedelta(hours=k // 500))):%d %b %Y %H:%M:%S.%f %z}"
        for k, moment in enumerate(MOMENTS)
    ],
    "timedelta": [str(timedelta(seconds=86_390) + elapsed) for elapsed in ELAPSED],
    "pandas": [f"0 days 00:00:{elapsed.total_seconds():09.6f}" for elapsed in ELAPSED],
    "ISO duration": [f"PT{elapsed.total_seconds()}S" for elapsed in ELAPSED],
    "Excel days": [f"{46081.9998 + elapsed / timedelta(days=1):.10f}" for elapsed in ELAPSED],
    "MATLAB days": [f"{740041.5 + elapsed / timedelta(days=1):.10f}" for elapsed in ELAPSED],
}


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("form", FORMS)
def test_dates_and_durations(tmp_path, form, newest_first):
    samples = np.delete(np.arange(900), slice(600, 640))
    order = samples[::-1] if newest_first else samples
    assert_placed(table(tmp_path, [FORMS[form][k] for k in order], order), samples, 25)


def test_a_long_table_with_the_newest_row_first(tmp_path):
    samples = np.arange(150_000)
    assert_placed(table(tmp_path, samples[::-1] / 40, samples[::-1], "time_s"), samples, 40)


@pytest.mark.parametrize(
    ("name", "step", "period", "lowest"),
    [("micros", 20_000, 2**32, 0), ("millis", 20, 2**16, 0), ("millis", 20, 2**16, -(2**15)), ("time_s", 0.02, 60, 0)],
)
def test_a_counter_that_wraps(tmp_path, name, step, period, lowest):
    samples = np.arange(8000)
    assert_placed(table(tmp_path, np.round((samples - 100) * step % period + lowest, 4), samples, name), samples, 50)
