"""One fault gives one finding, which names it, and whose fix solves the flight. The logs are simulated."""

import re

import numpy as np
import pytest

from tests.support.log_faults import evidence
from tests.support.rocket_logs import ACCELS, rocket_logs, run_logs
from tests.support.runs import command, shared, slow
from trajrecon.core.finding_codes import CAUSES, SEVERITY, SYMPTOMS
from trajrecon.core.findings import Finding
from trajrecon.diagnosis.symptoms import without_symptoms

FAULTS = list(evidence.FAULTS)
VERDICTS = {"misfit_explained", "not_converged"}


def spoilt(fault, seed, end=24.0):
    logs = rocket_logs(100 * seed + FAULTS.index(fault), end)
    return logs, evidence.FAULTS[fault](logs)


def assert_named_and_mended(outcome, cause):
    message, *others = outcome.messages
    assert re.search(rf"^(error: )?{cause.sensor}: ", message), outcome.messages
    if outcome.summary:
        found = [own["code"] for own in outcome.summary["findings"] if own["severity"] != "note"]
        assert [code for code in found if code not in VERDICTS] == [cause.code], others
    if cause.size:
        sizes = [float(own.replace(",", "")) for own in re.findall(r"\d[\d,]*\.?\d*", re.sub("`[^`]*`", "", message))]
        sizes += [1e3 * own for own in sizes] * (" km " in message)
        assert any(own == pytest.approx(abs(cause.size), rel=0.03, abs=0.01) for own in sizes), message
    if cause.code == "clock_offset":
        assert ("ahead of" if cause.size > 0 else "behind") in message
    mended = outcome.mended()
    assert mended.is_solved and not mended.messages, (message, mended.messages, mended.z)


@pytest.mark.parametrize(
    ("fault", "seed"), [("latency", 0), ("time_zone", 0), *(slow(own, seed) for own in FAULTS for seed in (1, 2))]
)
def test_the_cause_is_named_alone_and_its_fix_solves_the_flight(tmp_path, fault, seed):
    logs, cause = spoilt(fault, seed, 24.0 if seed else 10.0)
    assert_named_and_mended(run_logs(logs, tmp_path, "estimator.max_iterations=8"), cause)


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["leap_seconds", "imu_offset", "time_unit", "imu_range"])
@pytest.mark.parametrize("change", ["starts itself", "estimates noise"])
def test_so_it_is_with_less_stated(tmp_path, fault, change):
    logs, cause = spoilt(fault, 3)
    if change == "starts itself":
        del logs.mission["vehicles"]["rocket"]["initial"]
    else:
        logs.mission["estimator"] = {"noise": "estimate"}
    assert_named_and_mended(run_logs(logs, tmp_path, "estimator.max_iterations=8"), cause)


@pytest.mark.slow
def test_a_site_is_not_told_from_displaced_fixes_without_a_known_start(tmp_path):
    logs = rocket_logs(1)
    latitude = evidence.add_radar(logs)[0]
    logs.mission["sensors"]["radar"]["site"]["latitude"] = f"{latitude + 0.01} deg"
    logs.mission["vehicles"]["rocket"]["initial"]["position"]["sigma"] = "2 km"
    assert "cannot tell this from a fault in gnss" in run_logs(logs, tmp_path).messages[0]


def clipped(logs):
    logs.tables["imu.csv"][ACCELS[0]] = 100 * np.tanh(logs.tables["imu.csv"][ACCELS[0]] / 100)


def noisier(logs):
    logs.mission["sensors"]["gnss"]["noise"] = {"position": "0.7 m", "velocity": "0.05 m/s"}


def started_elsewhere(logs):
    position = logs.mission["vehicles"]["rocket"]["initial"]["position"]
    position["height"] = f"{float(position['height'].split()[0]) + 300} m"


@pytest.mark.slow
@pytest.mark.parametrize("fault", [clipped, noisier, started_elsewhere])
def test_a_fault_that_is_not_among_the_candidates_is_given_no_untrue_cause(tmp_path, fault):
    fault(logs := rocket_logs(5, 15.0))
    summary = run_logs(logs, tmp_path, "estimator.max_iterations=5").summary
    assert not summary["consistent"]
    assert not {own["code"] for own in summary["findings"]} & {"clock_offset", "wrong_unit", "wrong_axes", "wrong_site"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("folder", "said"),
    [
        ("accel_range", "imu: its accelerometers read half"),
        ("gnss_18_s_ahead", "gnss: its clock is 18.0 s ahead"),
        ("gnss_18_s_behind", "gnss: its clock is 18.0 s behind"),
        ("radar_18_s", "radar: its clock is 18.0 s behind"),
        ("gnss_latency", "gnss: its clock is 0.20"),
        ("millis_as_seconds", "imu: its times are 1,000 times too large"),
        ("radar_site", "radar: its `site` is 927 m out"),
        ("quaternion_order", "ahrs: its quaternion's columns are in the wrong order"),
    ],
)
def test_check_names_the_fault_in_outside_logs(folder, said):
    lines = command("check", shared(f"faults/logs/{folder}/mission.yaml")).stderr.splitlines()
    assert len(lines) == 1 and said in lines[0]


def test_symptoms_give_way_to_a_cause_and_the_run_stays_inconsistent():
    guess, proven = Finding("wrong_unit", "feet", subject="imu"), Finding("clock_offset", "late", subject="gnss")
    findings = [Finding("many_rejected", "many"), Finding("underground", "deep"), Finding("unused_key", "idle")]
    assert without_symptoms(findings) == findings
    assert [own.code for own in without_symptoms([*findings, guess])] == [
        "wrong_unit",
        "unused_key",
        "misfit_explained",
    ]
    assert [own.code for own in without_symptoms([*findings, guess], proven)] == [
        "clock_offset",
        "unused_key",
        "misfit_explained",
    ]
    assert [own.code for own in without_symptoms(findings[1:], proven)] == ["clock_offset", "unused_key"]
    assert not SYMPTOMS - SEVERITY.keys() and not SYMPTOMS & CAUSES


@pytest.mark.parametrize(
    ("factors", "said"), [("{heigth: 2}", "Did you mean 'height'"), ("{time: -1}", "factor of -1")]
)
def test_a_bad_factor_is_refused(tmp_path, factors, said):
    result = command("check", rocket_logs(0, 2.0).write(tmp_path), "--set", f"sensors.gnss.data.factors={factors}")
    assert result.exit_code == 2 and said in result.stderr


@pytest.mark.slow
def test_a_latency_that_estimated_noise_takes_up_is_not_called_consistent(tmp_path):
    logs = rocket_logs(3)
    logs.tables["gnss.csv"]["time [s]"] += 0.05
    outcome = run_logs(logs, tmp_path, "estimator.noise=estimate")
    assert not outcome.summary["consistent"]
    assert re.search(r"gnss: its clock is 0\.0(49|50|51)\d* s ahead", outcome.messages[0])
