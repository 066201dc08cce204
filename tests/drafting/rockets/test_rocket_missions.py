"""What `init` makes of simulated rockets' logs, and how near to the truth its missions come."""

from dataclasses import replace

import numpy as np
import pytest
import yaml

from tests.support.whole_flights import BOOT, chosen, drafted, flown, seconds_of, simulated
from trajrecon.core.errors import InputError

SMALL = {"burn": 0.9, "ballistic_coefficient": 1500, "main_height": 100, "main_rate": 7, "drogue_rate": 22}


def mission_of(folder, truth, columns, rows=slice(None)):
    path, account = drafted(folder, truth, columns, rows)
    return yaml.safe_load(path.read_text()), " ".join(account.found + account.assumed)


def since_ignition(text):
    return float(text.removesuffix(" s")) - BOOT


def phases_of(mission):
    return {own["name"]: since_ignition(own["until"]) for own in mission["vehicles"]["rocket"]["phases"]}


@pytest.mark.parametrize(
    ("instruments", "climb"),
    [
        ("imu baro fixes", ["climb"]),
        ("axial baro", ["pad", "climb"]),
        ("baro", ["pad", "boost", "coast"]),
    ],
)
def test_the_phases_follow_the_flight(tmp_path, instruments, climb):
    truth, columns = simulated(2)
    mission, _ = mission_of(tmp_path, truth, chosen(columns, instruments))
    phases = phases_of(mission)
    assert list(phases) == [*climb, "drogue", "main_opens", "main", "landed"]
    assert phases[climb[-1]] == pytest.approx(truth.events["apogee"], abs=1.1)
    assert phases["drogue"] < truth.events["main"] + 0.5 < phases["main_opens"] - 1
    assert phases["main"] == pytest.approx(truth.events["landing"], abs=0.5)
    windows = [
        (since_ignition(own["start"]), since_ignition(own["end"])) for own in mission["sensors"]["baro"]["exclude"]
    ]
    for spoilt in truth.events["drogue"] + np.array([0.05, 0.5]):
        assert any(start <= spoilt <= end for start, end in windows)
    assert max(end for _, end in windows) < truth.events["drogue"] + 2


@pytest.mark.parametrize("fault", ["frozen", "displaced", "none"])
def test_fixes_are_withheld_until_the_receiver_recovers(tmp_path, fault):
    truth, columns = simulated(2)
    columns, time = chosen(columns, "axial baro fixes"), seconds_of(columns)
    lost = (time > 1) & (time < 60)
    if fault == "frozen":
        columns["lat"][lost], columns["lon"][lost] = columns["lat"][0], columns["lon"][0]
    columns["lat"][lost] += 0.003 * (fault == "displaced")
    columns["lon"][(time > 75) & (time < 76)] += 0.01  # one wild fix discredits no other
    (window,) = mission_of(tmp_path, truth, columns)[0]["sensors"]["gnss"]["withhold"]
    expected = truth.events["apogee"] + 5 if fault == "none" else 61
    assert since_ignition(window["end"]) == pytest.approx(expected, abs=1.1)


def test_attitude_is_given_up_where_the_gyros_clip(tmp_path):
    truth, columns = simulated(2, roll_per_metre=0.03)
    columns = chosen(columns, "imu baro")
    clipped = seconds_of(columns)[np.abs(columns["gz"]) > 250][0]
    columns["gz"] = columns["gz"].clip(-250, 250)
    mission, said = mission_of(tmp_path, truth, columns)
    assert phases_of(mission)["climb"] == pytest.approx(clipped - 0.1, abs=0.15)
    assert mission["sensors"]["accel"]["data"]["columns"]["axial_force"]["from"] == "az"
    assert "the gyros clip" in said


def test_a_log_that_ends_in_the_air_has_no_landing_and_one_that_starts_there_is_refused(tmp_path):
    truth, columns = simulated(2)
    columns, time = chosen(columns, "axial baro"), seconds_of(columns)
    with pytest.raises(InputError, match=r"log\.csv begins after a rocket has left its pad"):
        drafted(tmp_path, truth, columns, time > 1)
    assert not (tmp_path / "mission.yaml").exists()
    mission, said = mission_of(tmp_path, truth, columns, time < 50)
    assert list(phases_of(mission)) == ["pad", "climb", "descent"]
    assert "still falling" in said


def assert_true_to(flight, truth):
    assert flight.summary["converged"]
    assert flight.summary["consistent"], flight.summary["inconsistencies"]
    apogee = flight.events["apogee"]
    assert abs(apogee["height"] - truth.geodetic[:, 2].max()) < 3 * apogee["height_sigma"]
    for name, limit in {"liftoff": 0.3, "apogee": 1, "landing": 1}.items():
        assert flight.events[name]["time"] - BOOT == pytest.approx(truth.events[name], abs=limit), name
    assert np.sqrt(np.mean(flight.z**2, axis=0)).max() < 2.5


def test_a_small_rocket_is_flown_from_pad_to_ground(tmp_path):
    truth, columns = simulated(2, **SMALL)
    assert_true_to(flown(drafted(tmp_path, truth, chosen(columns, "axial baro fixes heights"))[0], truth), truth)


CHOICES = ["imu baro fixes heights", "imu baro fixes", "imu baro", "imu fixes heights", "axial baro fixes heights"]


@pytest.mark.slow
@pytest.mark.parametrize("seed", [11, 12, 13])
@pytest.mark.parametrize("instruments", [*CHOICES, "axial baro", "baro fixes heights", "baro"])
def test_every_choice_of_instruments_is_true_to_its_sigmas(tmp_path, instruments, seed):
    truth, columns = simulated(seed)
    flight = flown(drafted(tmp_path, truth, chosen(columns, instruments))[0], truth)
    assert_true_to(flight, truth)
    if "imu" in instruments:
        tilt = np.interp(flight.time, truth.time, np.degrees(np.arccos(-truth.ned_from_body[:, 2, 0])))
        error = 90 - flight.table["pitch"] - tilt
        print(f"tilt: {np.sqrt(np.nanmean(error**2)):.1f} deg RMS")
        assert np.sqrt(np.nanmean((error / flight.table["sigma_pitch"]) ** 2)) < 2.5


@pytest.mark.slow
@pytest.mark.parametrize("instruments", ["axial baro", "imu baro"])
def test_a_late_barometer_does_not_bend_the_climb(tmp_path, instruments):
    truth, columns = simulated(2, **SMALL)
    columns = chosen(columns, instruments)
    columns["pressure"] = np.append([columns["pressure"][0]] * 25, columns["pressure"][:-25])  # 0.5 s
    assert_true_to(flown(drafted(tmp_path, truth, columns)[0], truth), truth)


def test_a_boost_that_clips_is_taken_as_a_steady_push(tmp_path):
    truth, columns = simulated(2)
    columns = chosen(columns, "axial baro")
    columns["accel[m/s^2]"] = columns["accel[m/s^2]"].clip(max=40)
    boost = mission_of(tmp_path, truth, columns)[0]["vehicles"]["rocket"]["phases"][1]
    burning = (truth.time > 0) & (truth.time < truth.events["burnout"])
    thrust = float(boost["errors"]["thrust"]["value"].split()[0])
    assert thrust == pytest.approx(truth.specific_force[burning, 0].mean(), rel=0.05)


def test_a_log_may_end_in_the_boost_but_a_barometers_may_not_begin_in_it(tmp_path):
    truth, columns = simulated(2)
    time = seconds_of(columns)
    with pytest.raises(InputError, match="begins after a rocket has left its pad"):
        drafted(tmp_path, truth, chosen(columns, "baro"), time > 0.8)
    assert "the log ends in the climb" in mission_of(tmp_path, truth, chosen(columns, "imu baro"), time < 1.2)[1]


def test_a_site_in_feet_is_refused(tmp_path):
    truth, columns = simulated(2, pad_height=600)
    in_feet = replace(truth, geodetic=truth.geodetic * [1, 1, 3.28])
    with pytest.raises(InputError, match=r"--site puts the pad at 1,9\d\d m, but its pressure is that of about"):
        drafted(tmp_path, in_feet, chosen(columns, "baro"))
