"""What screening takes out of an IMU's record, and what it must leave in."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support.damage import filled, held, scattered, summed, thinned
from tests.support.examples import build, table_of
from tests.support.flights import AXES, imu_columns
from tests.support.runs import said

STEP = 0.01
TIME = STEP * np.arange(1, 3001)
REST = np.tile([0.002, -0.001, 0, 0.1, -0.2, -9.8], (len(TIME), 1))
SMOOTH = REST + np.sin(np.outer(TIME, [0.5, 0.7, 0.9, 1.1, 1.3, 1.5])) * [0.3, 0.3, 0.3, 2, 2, 2]
SIGMA = np.repeat([0.002, 0.02], 3)
NOISE = SIGMA * np.random.default_rng(0).normal(size=REST.shape)
ROWS = np.column_stack([TIME, SMOOTH + NOISE])
INCREMENTS = ROWS * [1, *[STEP] * 6]


def strapdown(rows, increments=False, **settings):
    model = build("strapdown_imu", noise={"gyro": "2e-4 rad/sqrt(s)", "accel": "2e-3 m/s/sqrt(s)"}, **settings)
    return model.prepare(table_of(imu_columns(rows[:, 0], rows[:, 1:], increments)))


def platform(kind, values):
    columns = {"time": TIME} | {f"{kind}_{axis}": own for axis, own in zip(AXES, values.T, strict=True)}
    return build("platform_imu", orientation={"azimuth": 0}).prepare(table_of(columns))


def integral(record):
    return np.diff(record.time) @ record.signal


def assert_untouched(record):
    assert (said(record), len(record.gaps)) == ([], 0)


@pytest.mark.parametrize(
    "rows",
    [
        *(thinned(INCREMENTS, 10, length, stride) for length in (0.4, 1, 15) for stride in (2, 3)),
        *(scattered(INCREMENTS, share, seed=4) for share in (0.1, 0.4)),
        summed(INCREMENTS, 10, 10, 2),
        summed(INCREMENTS, 10, 10, 10),
        np.delete(summed(INCREMENTS, 10, 10, 5), [1100, 1102, 1104], axis=0),
    ],
)
def test_increments_are_neither_spread_over_lost_rows_nor_counted_twice(rows):
    assert_allclose(integral(strapdown(rows, True))[3:], INCREMENTS[:, 4:].sum(axis=0), atol=0.03)


@pytest.mark.parametrize(("jitter", "share"), [(0.4, 0), (0.15, 0.1)])
def test_jitter_in_the_tags_is_not_loss_and_does_not_hide_it(jitter, share):
    rows = INCREMENTS.copy()
    rows[1:-1, 0] += STEP * np.random.default_rng(2).uniform(-jitter, jitter, len(rows) - 2)
    record = strapdown(scattered(rows, share, 4), True)
    start, end, _, density = record.gaps[record.gaps[:, 2] == 5].T
    error = abs(integral(record)[5] - INCREMENTS[:, 6].sum())
    assert error < min(3 * np.sqrt((end - start) @ density) + 1e-9, 1)


@pytest.mark.parametrize("thrust", [30, 60, 88])
def test_a_logger_may_speed_up_at_ignition(thrust):
    rows = np.column_stack([TIME, STEP * (REST + NOISE)])
    rows[TIME > 10.015, 6] -= STEP * thrust * np.minimum((TIME[TIME > 10.015] - 10.01) / 0.05, 1)
    assert_allclose(integral(strapdown(summed(rows, 0, 10, 10)[1:], True))[5], rows[1:, 6].sum(), rtol=1e-3)


def test_an_increment_that_catches_up_after_zeros_is_counted_once():
    rows = filled(INCREMENTS, 10.005, 0.2, 0)
    rows[1020, 1:] = INCREMENTS[1000:1021, 1:].sum(axis=0)
    assert_allclose(integral(strapdown(rows, True)), INCREMENTS[:, 1:].sum(axis=0), atol=1e-9)


@pytest.mark.parametrize("stride", [2, 10, 50])
def test_the_noise_for_thinning_covers_its_error_without_gross_excess(stride):
    random, ratios = np.random.default_rng(stride), []
    for _ in range(20):
        frequency, phase = random.uniform(1, 60, (2, 6, 5))
        rows = ROWS + np.pad(np.sin(TIME[:, None, None] * frequency + phase).sum(axis=2), ((0, 0), (1, 0))) / 10
        thin = thinned(rows, 10, 8, stride)
        record = strapdown(thin)
        error = np.trapezoid(thin[:, 1:], thin[:, 0], axis=0) - np.trapezoid(rows[:, 1:], TIME, axis=0)
        ratios.append(error / np.sqrt(np.diff(record.time) @ record.excerpt(0, 30).extra_noise))
    assert 0.05 < np.sqrt(np.mean(np.square(ratios))) < 1


@pytest.mark.parametrize("noise", [0, 1])
@pytest.mark.parametrize("value", [0, None])
def test_a_filled_dropout_is_a_gap(noise, value):
    record = strapdown(filled(np.column_stack([TIME, SMOOTH + noise * NOISE]), 10.005, 0.5, value))
    assert_allclose(record.gap_spans(), [[10, 10.51]])
    assert said(record)[0].startswith("example.csv, line 1002 (10.01 s) and 49 more: every channel")


@pytest.mark.parametrize("sigmas", [1, 2, 3, 5, 30])
def test_a_coarse_sensor_at_rest_may_repeat(sigmas):
    quantum = sigmas * SIGMA
    assert_untouched(strapdown(np.column_stack([TIME, (np.rint((REST + NOISE) / quantum) * quantum).round(5)])))


def test_noise_free_rest_and_steady_burns_are_real():
    moving = np.clip(np.abs(TIME - 15) - 3, 0, 1)[:, None] * (TIME > 4)[:, None]
    assert_untouched(strapdown(np.column_stack([TIME, REST + moving * (SMOOTH - REST)])))
    assert_untouched(strapdown(filled(np.column_stack([TIME, REST]), 10, 2, -900, 6)))


def test_free_fall_on_a_quantised_platform_is_real():
    burning = (np.abs(TIME - 10) > 1) & (TIME < 25)
    totals = np.rint(np.cumsum(STEP * np.outer(burning * (20 + 0.3 * TIME), [1, 0.4, 0.03]), axis=0) / 0.01) * 0.01
    assert_untouched(platform("accumulated_velocity", totals))
    assert_untouched(platform("delta_velocity", np.diff(totals, axis=0, prepend=0)))


def test_zeros_amid_a_platforms_vibration_are_a_dropout_if_brief_and_a_warning_if_long():
    brief, long = (platform("specific_force", filled(ROWS, 10.005, length, 0)[:, 4:]) for length in (0.5, 8))
    assert_allclose(brief.gap_spans(), [[10, 10.51]])
    assert set(brief.gaps[:, 2]) == {3, 4, 5}
    assert len(long.gaps) == 0
    assert "taken for free fall" in said(long)[0]


@pytest.mark.parametrize(("value", "channels"), [(0, slice(1, 4)), (None, slice(1, 4)), (-9999, 3)])
def test_running_totals_are_screened_too(value, channels):
    totals = np.column_stack([TIME, INCREMENTS[:, 4:].cumsum(axis=0)])
    record = platform("accumulated_velocity", filled(totals, 10.005, 0.03, value, channels)[:, 1:])
    assert_allclose(record.gap_spans(), [[10, 10.04]])
    assert np.abs(record.signal).max() < 13


@pytest.mark.parametrize("count", [2, 5])
def test_a_log_that_holds_its_samples_is_read_at_their_rate(count):
    record = strapdown(held(ROWS, count))
    assert_allclose(record.signal, ROWS[::count, 1:])
    assert len(record.gaps) == 0
    assert f"held for about {count} rows" in said(record)[0]


@pytest.mark.parametrize("scale", [1, 4], ids=["spread over the rows", "logged again"])
def test_held_increments_are_read_as_gravity_suggests(scale):
    record = strapdown(held(INCREMENTS * [1, *[scale] * 6], 4), True)
    assert_allclose(integral(record)[5], INCREMENTS[:, 6].sum(), rtol=3e-3)
    assert "held for about 4 rows" in said(record)[0]


@pytest.mark.parametrize("rows", [[0], [999], [999, 1000], [999, 1001, 1004], list(range(999, 1030)), [2999]])
def test_sentinels_are_blanked_and_named(rows):
    spoilt = ROWS.copy()
    spoilt[rows, 5] = -9999
    record = strapdown(spoilt, axes=["y", "x", "-z"])
    assert np.abs(record.signal).max() < 13
    note = said(record)[0]
    assert f"example.csv, line {rows[0] + 2} " in note
    assert "specific_force_y is -9999" in note
    assert set(record.gaps[:, 2]) <= {3}


@pytest.mark.parametrize("shock", [[[900, 0], [-600, 0], [350, 0], [-200, 0], [90, 0]], [[900, 80]], [[200, 0]]])
def test_shocks_are_kept(shock):
    rows = ROWS.copy()
    rows[1000 : 1000 + len(shock), 4:6] += shock
    assert np.array_equal(strapdown(rows).signal, rows[:, 1:])


def test_saturation_gets_noise_that_covers_what_was_cut_off():
    rows = ROWS.copy()
    rows[:, 4] += 60 * np.exp(-(((TIME - 10) / 0.5) ** 2))
    cut = STEP * np.maximum(rows[:, 4] - 40, 0).sum()
    rows[:, 4] = np.minimum(rows[:, 4], 40)
    ((start, end, channel, density),) = strapdown(rows).gaps
    assert channel == 3
    assert 0.3 < cut / np.sqrt(density * (end - start)) < 2


def test_screening_can_be_turned_off():
    rows = filled(filled(ROWS, 10, 0.5, 0), 20.005, 0.01, -9999, 4)
    record = strapdown(rows, screening=False)
    assert_untouched(record)
    assert np.array_equal(record.signal, rows[:, 1:])
