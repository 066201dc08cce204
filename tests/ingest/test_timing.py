"""Faulty time tags in the logs of a simulated rocket: each is mended or named, and a real gap stays one."""

from copy import deepcopy
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support.log_faults.time_tags import FAULTS, TIME, keep_rows, rewrite_time, set_clock
from tests.support.rocket_logs import rocket_logs, run_logs
from tests.support.runs import said, slow
from trajrecon.core.errors import InputError
from trajrecon.drafting.logs.as_run import read_stream
from trajrecon.drafting.logs.stream import Account
from trajrecon.ingest.reading import read_data
from trajrecon.mission.loading import load_mission

SEEDS = [0, *map(slow, range(1, 12))]


def read(logs, folder, *overrides):
    """The time tags by sensor, and the data."""
    data = read_data(load_mission(logs.write(folder), overrides))
    return {"imu": data.records["imu"].time, "gnss": data.observations["gnss"].time}, data


_made = cache(rocket_logs)


def sound_logs(seed):
    """A copy, as making them takes longer than reading them."""
    logs = _made(seed)
    return deepcopy(logs, {id(logs.flight): logs.flight})


@cache
def true_times(seed):
    return {sensor: sound_logs(seed).tables[f"{sensor}.csv"][TIME] for sensor in ("imu", "gnss")}


def codes(data):
    return {finding.code for finding in data.findings}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("fault", "size"), [("counter_wraps", "2^{bits}"), ("unpadded_fraction", "{width} digits")])
def test_the_true_times_are_restored(tmp_path, fault, size, seed):
    known = FAULTS[fault](logs := sound_logs(seed))
    times, data = read(logs, tmp_path)
    for sensor, own in times.items():
        assert_allclose(own, true_times(seed)[sensor], rtol=0, atol=2e-6)
    assert codes(data) == {"clock_mended"}
    assert {own.subject for own in data.findings if size.format(**known) in own.message} == set(known["sensors"])


def test_a_file_that_begins_after_the_wrap_of_another_is_put_in_the_next_turn(tmp_path):
    logs = sound_logs(0)
    keep_rows(logs, "gnss", late := true_times(0)["gnss"] > 9)
    for sensor, time in (("imu", true_times(0)["imu"]), ("gnss", true_times(0)["gnss"][late])):
        rewrite_time(logs, sensor, np.rint((time - 5) * 1e6).astype(int) % 2**32, unit="us", offset="-4289.967296 s")
    assert_allclose(read(logs, tmp_path)[0]["gnss"], true_times(0)["gnss"][late], rtol=0, atol=1e-6)


@pytest.mark.parametrize("seed", [slow(0), 4, *map(slow, range(5, 16))])
@pytest.mark.parametrize("fault", ["batches_shared", "batches_bunched"])
def test_batches_are_spread_and_a_lost_one_stays_a_gap(tmp_path, fault, seed):
    known = FAULTS[fault](logs := sound_logs(seed))
    (sensor,), (times, data) = known["sensors"], read(logs, tmp_path)
    assert_allclose(times[sensor], known["times"], rtol=0, atol=1e-6)
    assert f" {known['size']}, first on" in said(data)[0]
    assert len(data.records["imu"].gap_spans()) == (sensor == "imu" and len(known["lost"]) > 0)


def test_the_delay_of_each_reading_of_a_buffer_is_taken_out(tmp_path):
    logs, true = sound_logs(0), true_times(0)["imu"]
    readings = np.append(true[11::12], true[-1])
    logs.tables["imu.csv"][TIME] = (readings + logs.random.exponential(0.003, len(readings)))[
        np.arange(len(true)) // 12
    ]
    times, data = read(logs, tmp_path)
    assert np.abs(times["imu"] - true)[100:-100].max() < 0.0015 and not len(data.records["imu"].gaps)


def test_two_instruments_in_one_file_are_not_taken_for_batches(tmp_path):
    logs = sound_logs(0)
    keep_rows(logs, "gnss", np.arange(len(true_times(0)["gnss"])).repeat(2))
    logs.tables["gnss.csv"]["height [m]"][1::2] += logs.random.normal(3, 2, len(true_times(0)["gnss"]))
    with pytest.raises(InputError, match="two different values of height"):
        read(logs, tmp_path)


def test_a_log_that_slows_down_is_not_taken_for_batches(tmp_path):
    """Its fast rows lie far closer together than the usual ones, as those of a batch do."""
    time = np.unique([*range(3000), *range(3000, 33000, 10), *range(3001, 33000, 1000)]) / 100
    rows = "".join(f"{own},{100 * own**2}\n" for own in time)
    (path := tmp_path / "a.csv").write_text("time [s],height [m]\n" + rows)
    assert_allclose(read_stream("gnss", path, {}, Account()).time, time)


def test_a_repeated_step_says_truly_what_it_drops(tmp_path):
    known = FAULTS["repeated_stamps"](logs := sound_logs(0))
    assert known["is_settled"]
    (message,) = said(read(logs, tmp_path)[1])
    assert f"but other values {known['count']} times" in message and "exactly" not in message


@pytest.mark.slow
def test_a_repeated_step_that_thins_batches_is_named(tmp_path):
    FAULTS["batches_shared"](logs := rocket_logs(5))
    logs.mission["sensors"]["imu"]["conditioning"] = [{"step": "repeated"}]
    logs.mission["vehicles"]["rocket"]["phases"][0]["until"] = "23 s"
    outcome = run_logs(logs, tmp_path)
    assert "keeps one row of each" in outcome.messages[0]
    assert (mended := outcome.mended()).is_solved and mended.sigmas[1] < 0.052


@pytest.mark.parametrize("size", [0.81, -0.8, slow(0.07), slow(3600.0), slow(-3600.0)])
@pytest.mark.parametrize("sensors", [("imu", "gnss"), slow(("gnss",))])
def test_a_clock_that_is_set_gives_one_finding_and_the_earlier_clock(tmp_path, sensors, size):
    set_clock(logs := sound_logs(0), sensors, 12.345, size)
    times, data = read(logs, tmp_path)
    for sensor, own in times.items():
        assert_allclose(own, true_times(0)[sensor], rtol=0, atol=1e-6)
    (message,) = said(data)
    assert f"was set {abs(size):g} s {'forward' if size > 0 else 'back'}" in message


@pytest.mark.slow
def test_the_key_that_confirms_two_steps_solves_the_flight_without_a_warning(tmp_path):
    set_clock(logs := sound_logs(0), ("imu", "gnss"), 17.0, -1.5)
    set_clock(logs, ("imu", "gnss"), 8.0, 0.4)
    outcome = run_logs(logs, tmp_path)
    assert outcome.is_solved and len(outcome.messages) == 2
    assert (mended := outcome.mended()).is_solved and not mended.messages


@pytest.mark.slow
@pytest.mark.parametrize("size", [-0.5, 0.5])
def test_a_step_on_the_rail_cannot_be_told_and_its_fix_solves_the_flight(tmp_path, size):
    set_clock(logs := sound_logs(0), ("imu", "gnss"), -1.5, size)
    outcome = run_logs(logs, tmp_path)
    assert outcome.code == (2 if size < 0 else 0)
    assert any("to tell whether" in message and "0.5 s" in message for message in outcome.messages)
    assert outcome.mended().is_solved


@pytest.mark.slow
def test_the_fixes_show_a_step_in_a_quiet_imu(tmp_path):
    set_clock(logs := rocket_logs(6), ("imu",), 9.343, 1.11)
    assert not read(logs, tmp_path)[1].findings
    outcome = run_logs(logs, tmp_path)
    assert "was set 1.11 s forward" in outcome.messages[0]
    assert not any("gap" in message or "gnss" in message for message in outcome.messages)
    assert outcome.mended().is_solved


def test_a_logger_that_restarts_is_not_sorted_into_the_flight(tmp_path):
    logs, true = sound_logs(0), true_times(0)["imu"]
    keep_rows(logs, "imu", np.r_[: len(true), :200])
    logs.tables["imu.csv"][TIME][-200:] += 4.003
    with pytest.raises(InputError, match="may have restarted"):
        read(logs, tmp_path)
    assert "rows_out_of_order" in codes(read(logs, tmp_path, "sensors.imu.data.clock_steps=[]")[1])


@pytest.mark.parametrize(
    "rows",
    [
        np.r_[:1800, 1850:1900, 1800:1850, 1900:2750],
        np.r_[:2000, 1900:2750],
        np.r_[1900:2750, :1900],
        np.r_[:2750:2, 1:2750:2],
    ],
    ids=["a late packet", "a packet twice", "two files in the wrong order", "two recordings"],
)
def test_rows_that_are_only_out_of_order_are_sorted(tmp_path, rows):
    keep_rows(logs := sound_logs(0), "imu", rows)
    times, data = read(logs, tmp_path)
    assert_allclose(times["imu"], true_times(0)["imu"])
    assert codes(data) <= {"rows_out_of_order", "repeated_times"}


@pytest.mark.parametrize("seed", SEEDS)
def test_a_real_gap_stays(tmp_path, seed):
    FAULTS["logger_pauses"](logs := sound_logs(seed))
    times, data = read(logs, tmp_path)
    assert all((own == logs.tables[f"{sensor}.csv"][TIME]).all() for sensor, own in times.items())
    assert not data.findings


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("fault", FAULTS)
def test_each_flight_solves_at_once_or_with_the_fix_that_it_is_given(tmp_path, fault, seed):
    FAULTS[fault](logs := sound_logs(seed))
    outcome = run_logs(logs, tmp_path)
    assert outcome.is_solved or outcome.mended().is_solved
