"""An IMU beyond its range: what is found in its record, what is left alone, and how the flight then ends."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import butter, lfilter
from scipy.spatial.transform import Rotation
from scipy.special import ndtr

import trajrecon
from tests.support.examples import build, table_of
from tests.support.flights import imu_columns, read_csv, stack
from tests.support.log_faults.saturation import DISGUISES, FAULTS, TRIADS, exceed, flagged, stated
from tests.support.rocket_logs import G, rocket_logs, run_logs
from tests.support.runs import results, shared, slow
from trajrecon.results.compare import compare

STEP = 0.01
TIME = STEP * np.arange(1500)
BURN = ndtr((TIME - 3) / 0.06) * ndtr((6 - TIME) / 0.1)
SIGMA = np.repeat([0.002, 0.2], 3)
NOISE = SIGMA * np.random.default_rng(0).normal(size=(len(TIME), 6))
QUIET = np.zeros(NOISE.shape)
QUIET[:, 0] = 13 * np.exp(-(((TIME - 9) / 1.5) ** 2))
QUIET[:, 3] = G + 200 * BURN
CALIBRATION = np.eye(3) + np.array([[-25, 8, 4], [-6, 10, 3], [5, 9, 15]]) / 1000


def prepared(signal, time=TIME, flags=None, **settings):
    model = build("strapdown_imu", noise={"gyro": "2e-4 rad/sqrt(s)", "accel": "0.02 m/s/sqrt(s)"}, **settings)
    return model.prepare(table_of(imu_columns(time, signal) | (flags or {})))


def codes(record):
    return [finding.code for finding in record.findings]


def with_force(force):
    return np.hstack([(QUIET + NOISE)[:, :3], force])


def assert_loss_is_covered(record, true, triad):
    """Each channel's integral is within three sigmas of the true one."""
    assert (np.abs(STEP * (record.signal - true).sum(axis=0))[triad] <= 3 * record.lost[triad]).all()


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("angles", [[40, 15, -20], [0, 0, 43], [0, 35, 45]], ids=["one", "two", "three"])
def test_however_many_instruments_of_a_turned_board_clip(angles, sign):
    true, board = sign * (QUIET + NOISE), Rotation.from_euler("xyz", angles, degrees=True)
    force = board.inv().apply(board.apply(true[:, 3:]).clip(-100, 100)).round(3)
    record = prepared(np.hstack([true[:, :3], force]))
    assert codes(record) == ["saturation"]
    assert_loss_is_covered(record, true, slice(3, 6))


def test_the_clipped_peaks_of_a_vibration():
    true = QUIET + NOISE * (1 + 60 * BURN[:, None])
    record = prepared(with_force((true[:, 3:].clip(-215, 215) @ CALIBRATION.T).round(3)))
    assert codes(record) == ["saturation"]
    assert 3 < record.findings[0].span[0] < record.findings[0].span[1] < 6


def test_a_brief_kick():
    force = (QUIET + NOISE)[:, 3:] + np.outer(400 * np.exp(-(((TIME - 12) / 0.2) ** 2)), [1, 0, 0])
    record = prepared(with_force((force.clip(-320, 320) @ CALIBRATION.T).round(3)))
    assert_allclose(record.findings[0].span, [11.9, 12.1], atol=0.02)


def _coasting_at_its_greatest_spin():
    signal = QUIET + NOISE * (1 + 30 * (TIME < 6)[:, None])
    signal[:, 0] += 10 * ndtr((TIME - 4) / 0.5) - QUIET[:, 0]
    return signal[TIME > 2]


def _reversals():
    signal = QUIET + NOISE
    signal[:, 0] += 6 * np.sign(np.sin(TIME)) - QUIET[:, 0]
    return signal


def _shock():
    since = np.maximum(TIME - 12, 0)
    return QUIET + NOISE + np.outer(np.exp(-since / 0.05) * np.sin(130 * since), [20, 9, 9, 400, 300, 300])


SOUND = {
    "steady thrust": QUIET + NOISE,
    "no noise": QUIET,
    "smoothed": lfilter(*butter(4, 0.1), QUIET + NOISE, axis=0),
    "coarse": np.round((QUIET + NOISE / 10) / SIGMA) * SIGMA,
    "interpolated": np.column_stack([np.interp(TIME, TIME[::8], own[::8]) for own in (QUIET + NOISE).T]),
    "motor stops": _coasting_at_its_greatest_spin(),
    "square wave": _reversals(),
    "shock": _shock(),
}


@pytest.mark.parametrize("name", SOUND)
def test_sound_records_are_left_alone(name):
    record = prepared(SOUND[name], TIME[: len(SOUND[name])])
    assert not {"saturation", "overflow", "range_exceeded"} & set(codes(record))
    assert np.array_equal(record.signal, SOUND[name])


def test_full_scale_tells_a_calibrated_limit_from_a_thrust_just_under_it():
    full_scale = {"accel": "215 m/s^2"}
    assert codes(prepared(QUIET + NOISE, full_scale=full_scale)) == []
    force = (1.2 * QUIET[:, 3:]).clip(-215, 215) @ CALIBRATION.T
    signal = np.hstack([QUIET[:, :3], force])
    assert codes(prepared(signal)) == []  # without noise there is no other sign
    assert "`full_scale` is 21.92 g" in prepared(signal, full_scale=full_scale, screening=False).findings[0].message


def test_a_full_scale_that_the_data_rule_out():
    record = prepared(QUIET + NOISE, full_scale={"accel": "8 g"})
    assert (codes(record), len(record.clipped)) == (["unused_key"], 0)


@pytest.mark.parametrize("unset", [0, np.nan])
def test_a_mask_names_the_files_axes(unset):
    mask = np.where(np.abs(TIME - 4) < 0.025, 2.0, unset)
    record = prepared(QUIET + NOISE, flags={"accel_clipping": mask}, axes=["z", "x", "y"])
    assert set(record.clipped[:, 2]) == {4, 5}  # y by the mask, and x as it reads most
    assert_allclose(record.findings[0].span, [3.98, 4.02])


@pytest.mark.parametrize("level", [0.0, 12.0])
def test_flags_that_never_change_mark_nothing(level):
    assert codes(prepared(QUIET + NOISE, flags={"accel_clipping_x": np.full(len(TIME), level)})) == []


def test_a_small_gap_noise_does_not_hide_the_loss():
    record = prepared((QUIET + NOISE).clip(-150, 150), gap_noise={"gyro": 0, "accel": 0})
    assert np.array_equal(record.gaps, record.clipped)
    assert_loss_is_covered(record, QUIET + NOISE, slice(3, 6))


@pytest.mark.parametrize("limit", [5.0, 9.0, 12.0])
def test_most_of_a_clipped_roll_is_restored(limit):
    true = QUIET + NOISE
    record = prepared(np.hstack([true[:, :3].clip(-limit, limit), true[:, 3:]]))
    assert abs((record.signal - true)[:, 0].sum()) < 0.3 * np.maximum(true[:, 0] - limit, 0).sum()
    assert_loss_is_covered(record, true, slice(0, 3))


def wrapped(values, limit):
    return (values + limit) % (2 * limit) - limit


@pytest.mark.parametrize("limit", [3.5, 9.0, 12.999], ids=["twice", "once", "by noise alone"])
def test_overflow_is_unwrapped(limit):
    true = -(QUIET + NOISE)
    true[:, 0] = np.maximum(QUIET[:, 0] * -1.01, -13) - NOISE[:, 0]
    record = prepared(np.hstack([wrapped(true[:, :3], limit), true[:, 3:]]))
    assert "overflow" in codes(record)
    assert_allclose(record.signal, true, atol=0.01)


def test_a_wrap_that_is_never_undone_is_only_named():
    signal = (QUIET + NOISE)[TIME < 9]
    signal[:, 0] = wrapped(signal[:, 0], np.radians(500))
    record = prepared(signal, TIME[TIME < 9])
    assert [(own.code, own.severity) for own in record.findings] == [("range_exceeded", "inconsistency")]
    assert "between +500 deg/s and -500 deg/s" in record.findings[0].message
    assert np.array_equal(record.signal, signal)


def attitude_ratio(outcome):
    """The largest error of attitude over its sigma."""
    table = read_csv(results(outcome.mission) / "trajectory_rocket.csv")
    sigma = np.linalg.norm(stack(table, "sigma_{}", ("roll", "pitch", "heading")), axis=1)
    return (np.linalg.norm(outcome.flight.errors(table)[2], axis=1) / sigma).max()


def assert_widened(outcome, cause):
    assert outcome.is_solved
    assert attitude_ratio(outcome) < 3.5
    assert len(outcome.messages) == 1
    assert cause in outcome.messages[0]


@pytest.mark.parametrize(
    ("disguise", "triad", "fixes", "seed"),
    [
        ("rotated", "accel", "late", 0),
        slow("calibrated", "gyro", "none", 1),
        *(
            slow(disguise, triad, fixes, 10 + seed)
            for seed, disguise in enumerate(DISGUISES)
            for triad, fixes in (("accel", "all"), ("accel", "late"), ("accel", "none"), ("gyro", "none"))
        ),
    ],
)
def test_what_was_clipped_goes_into_the_sigmas(tmp_path, disguise, triad, fixes, seed):
    logs = rocket_logs(seed)
    exceeded = exceed(logs, disguise, triad, fixes=fixes)
    outcome = run_logs(logs, tmp_path)
    assert_widened(outcome, "saturate")
    size = float(outcome.messages[0].split("at about ")[1].split()[0]) * (G if triad == "accel" else 1)
    assert size == pytest.approx(exceeded.limit, rel=0.06)
    assert not any(channel["rejected"] for channel in outcome.summary["residuals"].values())


@pytest.mark.parametrize("spelling", ["words", *map(slow, ["mask", "count", "totals", "either"])])
def test_a_loggers_flags(tmp_path, spelling):
    logs = rocket_logs(2)
    flagged(logs, spelling, "accel", "none")
    assert_widened(run_logs(logs, tmp_path), "the logger says so")


@pytest.mark.slow
@pytest.mark.parametrize("triad", TRIADS)
def test_a_stated_range(tmp_path, triad):
    logs = rocket_logs(3)
    stated(logs, triad, "none")
    assert_widened(run_logs(logs, tmp_path), "`full_scale`")


@pytest.mark.slow
def test_an_unwrapped_flight_is_as_sharp_as_a_sound_one_though_a_step_then_filters_it(tmp_path):
    logs, step = rocket_logs(4), "sensors.imu.conditioning=[{step: low_pass, cutoff: 30 Hz}]"
    sound = run_logs(logs, tmp_path / "sound", step)
    exceed(logs, "rotated", "gyro", wraps=True, fixes="all")
    outcome = run_logs(logs, tmp_path / "wrapped", step)
    assert outcome.is_solved
    assert len(outcome.messages) == len(sound.messages) + 1
    assert_allclose(outcome.sigmas, sound.sigmas, rtol=0.1)


@pytest.mark.slow
def test_a_lost_turn_that_the_fixes_hardly_show_is_not_consistent(tmp_path):
    """The fit settles 100 deg from the true roll, with a sigma of 15 deg."""
    logs = rocket_logs(4)
    exceed(logs, "increments", "gyro", fixes="all")
    outcome = run_logs(logs, tmp_path)
    (finding,) = (own for own in outcome.summary["findings"] if own["severity"] == "inconsistency")
    assert finding["code"] == "range_exceeded"
    logs.mission["vehicles"]["rocket"]["phases"][0]["until"] = (
        finding["fix"].split("End the phase at ")[1].split(",")[0]
    )
    assert run_logs(logs, tmp_path / "ended").is_solved


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("fault", FAULTS)
def test_no_flight_is_confidently_wrong(tmp_path, fault, seed):
    logs = rocket_logs(100 * seed + list(FAULTS).index(fault))
    FAULTS[fault](logs)
    outcome = run_logs(logs, tmp_path)
    if any(own["code"] == "range_exceeded" for own in outcome.summary["findings"]):
        assert not outcome.summary["consistent"]
    else:
        assert_widened(outcome, "overflow" if fault == "overflow" else "saturate")


@pytest.mark.slow
@pytest.mark.parametrize("noise", ["stated", "estimate"])
@pytest.mark.parametrize(
    ("folder", "expected"),
    [
        ("flat_thrust", []),
        *((f"clipped_{how}", ["saturation"]) for how in ("calibrated", "rotated", "increments", "filtered")),
        ("gyro_clipped", ["saturation"]),
        ("gyro_overflow", ["overflow"]),
    ],
)
def test_the_outside_rocket(tmp_path, folder, expected, noise):
    mission = shared(f"faults/logs/{folder}/mission.yaml")
    summary = trajrecon.run(mission, tmp_path, overrides=[f"estimator.noise={noise}"])
    assert summary["converged"]
    assert [own["code"] for own in summary["findings"] if own["severity"] != "note"] == expected
    truth = shared(f"faults/logs/{folder if folder == 'flat_thrust' else 'clean'}/truth.csv")
    for name, own in compare(tmp_path / "trajectory_rocket.csv", truth)["quantities"].items():
        assert (own.get("max_sigmas") or 0) < 3.5, name
