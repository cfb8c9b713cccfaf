import numpy as np
import pytest

from edgewatch.detector import Detector, DetectorSettings
from edgewatch.operating import Operating, OperatingSettings
from support.machines import noise
from support.watching import learn, rows_of, watch


@pytest.fixture(scope="module")
def model():
    return learn(rows_of(50 + noise(0, 1000, 3))).model


@pytest.mark.parametrize(
    ("reading", "words"),
    [(50.2, "is stuck"), (np.nan, "is missing"), (-127, "impossible"), (1e300, "impossible")],
)
def test_a_bad_sensor_is_named_and_masked_while_the_others_are_still_watched(model, reading, words):
    table = 50 + noise(1, 1500, 3)
    table[100:1000, 0] = reading
    table[500:700, 2] += 6
    watched = watch(model, rows_of(table))
    (sensor,) = watched.raised("sensor")
    assert (sensor.alarm, words in sensor.message) == ("sensor.c0", True)
    assert watched.active("sensor")[140:1000].all()
    assert not watched.active("sensor")[1020:].any()
    (anomaly,) = watched.raised("anomaly")
    assert [item.channel for item in anomaly.evidence] == ["c2"]
    assert np.isfinite(watched.scores).all()


def test_scattered_missing_values_raise_nothing_and_hide_nothing(model):
    table = 50 + noise(1, 20000, 3)
    table[19000:, 1] -= 5
    table[np.random.default_rng(0).random(table.shape) < 0.05] = np.nan
    assert [(c.alarm, c.row // 100) for c in watch(model, rows_of(table)).changes] == [
        ("anomaly", 190),
        ("drift", 190),
    ]


def test_a_channel_that_is_read_only_now_and_then_is_watched():
    table = 50 + noise(0, 12000, 2)
    table[np.arange(12000) % 20 > 0, 1] = np.nan
    table[11000:, 1] += 8
    watched = watch(learn(rows_of(table[:6000])).model, rows_of(table[6000:]))
    assert [(c.alarm, c.row >= 5000) for c in watched.raised("anomaly")] == [("anomaly", True)]
    assert not watched.raised("sensor")


@pytest.mark.parametrize(("value", "digit"), [(230, 1), (20.5, 0.1), (0, 1), (21.0625, 0.0625)])
def test_a_constant_channel_may_change_its_last_digit_but_not_more(value, digit):
    table = np.column_stack([noise(0, 4000), np.full(4000, float(value))])
    table[1500:, 1] += digit
    table[3500:, 1] += 20 * digit
    watched = watch(learn(rows_of(table[:1000])).model, rows_of(table[1000:]))
    assert np.isfinite(watched.scores).all()
    assert watched.changes[0].alarm == "anomaly"
    assert 2500 <= watched.changes[0].row < 2510


def test_masked_rows_keep_the_channels_that_the_model_does_not_read(model):
    rows = rows_of([[7, 50, 65535, 50]], ("other", "c2", "c1", "c0"))
    detector = Detector(model, DetectorSettings())
    detector.process(rows, Operating(OperatingSettings(), model).process(rows))
    np.testing.assert_equal(list(detector.masked.values), [7, 50, np.nan, 50])


def test_with_no_reading_at_all_there_is_no_score(model):
    watched = watch(model, rows_of(np.full((20, 3), np.nan)))
    assert np.isnan(watched.scores).all()
    assert len(watched.raised("sensor")) == 3
