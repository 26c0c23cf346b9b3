import math

import numpy as np
import pytest

from vitalflow.analysis.evaluation.metrics import confusion, rate_errors, weighted_mean
from vitalflow.analysis.evaluation.pairing import truth_of_beats
from vitalflow.analysis.evaluation.tables import Results

WALL_MINUTES, CEILING_MINUTES = [35, 28, 45, 36, 14, 13, 23, 64], [65, 51, 56, 52, 16, 16, 51]


@pytest.mark.parametrize(
    ("minutes", "accuracies", "mean", "deviation", "printed_deviation"),
    [
        (WALL_MINUTES, [94.29, 98.21, 90.00, 94.44, 96.43, 92.31, 91.30, 96.09], 94.18, 2.81, 2.64),
        (WALL_MINUTES, [92.86, 92.86, 92.22, 84.72, 85.71, 92.31, 91.30, 96.09], 91.86, 3.99, 3.74),
        (CEILING_MINUTES, [95.38, 92.16, 89.29, 94.23, 93.75, 87.50, 98.04], 93.49, 3.36, 3.12),
        (CEILING_MINUTES, [97.62, 93.00, 86.96, 89.11, 88.24, 87.50, 97.12], 92.37, 4.70, 4.37),
    ],
)
def test_table_2_of_the_occupancy_paper(minutes, accuracies, mean, deviation, printed_deviation):
    ours = weighted_mean(accuracies, minutes)
    assert ours == pytest.approx((mean, deviation), abs=0.005)
    assert ours[1] * math.sqrt(1 - 1 / len(minutes)) == pytest.approx(printed_deviation, abs=0.025)


def test_equal_weights_give_the_sample_deviation_of_the_known_values():
    assert weighted_mean([1, 4, np.nan, 10, 99], [2, 2, 2, 2, 0]) == pytest.approx((5, np.std([1, 4, 10], ddof=1)))
    assert np.isnan(weighted_mean([3], [1])[1])
    assert np.isnan(weighted_mean([], [])).all()


def test_rate_errors_worked_by_hand():
    errors = rate_errors([68, 71, 77, np.nan, 90], [70, 70, 70, 70, np.nan])
    assert (errors.moments, errors.answered, errors.coverage) == (4, 3, 0.75)
    assert (errors.mae, errors.rmse, errors.bias, errors.within) == pytest.approx((10 / 3, 18**0.5, 2, 2 / 3))
    assert (errors.lower_limit, errors.upper_limit) == pytest.approx((2 - 1.96 * 21**0.5, 2 + 1.96 * 21**0.5))


def test_no_answer_is_no_error_figure():
    errors = rate_errors([np.nan, np.inf], [70, 70])
    assert errors.coverage == 0
    assert np.isnan(errors.mae)


def test_confusion_agrees_with_scikit_learn():
    metrics = pytest.importorskip("sklearn.metrics")
    rng = np.random.default_rng(0)
    truth = rng.random(500) < 0.7
    said = truth ^ (rng.random(500) < 0.2)
    ours = confusion(said, truth)
    matrix = [[ours.true_negatives, ours.false_positives], [ours.false_negatives, ours.true_positives]]
    assert matrix == metrics.confusion_matrix(truth, said).tolist()
    precision, recall, f1, _ = metrics.precision_recall_fscore_support(truth, said)
    assert [ours.negative_predictive_value, ours.precision] == pytest.approx(precision)
    assert [ours.specificity, ours.sensitivity] == pytest.approx(recall)
    assert (ours.f1, ours.accuracy) == pytest.approx((f1[1], metrics.accuracy_score(truth, said)))


def test_a_blank_verdict_is_wrong_either_way():
    ours = confusion([np.nan, np.nan, 1], [1, 0, np.nan])
    assert (ours.miss, ours.false_alarm, ours.blanks, ours.moments) == (1, 1, 2, 2)


def test_a_missed_beat_is_ignored_and_a_dropout_is_not_scored():
    beats = np.delete(np.arange(0, 200, 0.75), 40)
    truth = truth_of_beats(beats[(beats < 100) | (beats > 130)], 20)
    np.testing.assert_allclose(truth.values, 80)
    assert {35, 99, 160} <= set(truth.times)
    assert not set(truth.times) & set(range(105, 145))


def test_only_a_fresh_earlier_row_is_seen():
    results = Results(np.array([2.0, 3.0, 9.0]), {"x": np.array([20.0, 30.0, 90.0])})
    seen = results.at(np.array([1, 2, 2.9, 4.5, 5, 9, 11]), 1.5)["x"]
    np.testing.assert_array_equal(seen, [np.nan, 20, 20, 30, np.nan, 90, np.nan])
