"""The pitot, the vanes and the flush ports, on data made here from closed forms."""

import numpy as np
import pytest
import yaml
from scipy.optimize import brentq

import trajrecon
from tests.sensors.test_aids import PAD, local_attitude, troposphere
from tests.support.aids import FLIGHT, aided_mission, assert_found
from tests.support.air import block
from tests.support.flights import Flight, geodetic, local_axes, read_csv
from tests.support.runs import results, solve
from trajrecon.core.errors import InputError
from trajrecon.mission.loading import load_mission

TIME = np.arange(0.1, 20, 0.2)
WIND, WARMER, HIGHER = np.array([-7.0, 11.0, 0.0]), 9.0, 0.015
PORTS = {"nose": (0, 0), "chin": (40, 0), "right": (40, 90), "upper_left": (30, 225)}
AIR = {"wind": {"sigma": ["20 m/s", "20 m/s", "0.1 m/s"]}, "air_temperature": {"sigma": "15 K"}}
AIR |= {"air_pressure": {"sigma": "3 %"}}
ARM = (2.0, 0.5, -0.3)


def weaving(speed):
    """Nose first, so that the flow's angles stay small."""
    return Flight(
        (-33.0, 150.0, 3000.0),
        lambda t: (speed * t, 0.9 * speed * np.sin(0.35 * t), -0.2 * speed * np.sin(0.43 * t)),
        lambda t: (0.35 * np.cos(0.35 * t), 0.1 * np.sin(0.9 * t), 0.6 * np.sin(0.7 * t)),
    )


def pitot_over_static(mach):
    if mach < 1:
        return (1 + mach**2 / 5) ** 3.5
    return 166.92158 * mach**7 / (7 * mach**2 - 1) ** 2.5


def flow_past(flight):
    """The airflow in body axes, the impact pressure, and the static pressure, at the ARM."""
    latitude, longitude, height = geodetic(flight.position(TIME, ARM))
    airflow = local_axes(latitude, longitude).inv().apply(flight.velocity(TIME, ARM)) - WIND
    pressure, density = troposphere(height)
    mach = np.linalg.norm(airflow, axis=1) / np.sqrt(1.4 * (pressure / density + 287.053 * WARMER))
    impact = (1 + HIGHER) * pressure * (np.array([pitot_over_static(each) for each in mach]) - 1)
    return local_attitude(flight, TIME).inv().apply(airflow), impact, (1 + HIGHER) * pressure


def probes(flight):
    (airflow, impact, static), noise = flow_past(flight), np.random.default_rng(4).normal(size=(7, len(TIME)))
    calibrated = [340.294 * brentq(lambda m, qc=qc: 101325 * (pitot_over_static(m) - 1) - qc, 0, 9) for qc in impact]
    attack, sideslip = np.arctan(airflow[:, 2] / airflow[:, 0]), np.arcsin(airflow[:, 1] / np.hypot.reduce(airflow, 1))
    pressures = {}
    for (name, angles), own in zip(PORTS.items(), noise[3:], strict=True):
        cone, clock = np.radians(angles)
        facing = np.cos(attack) * np.cos(sideslip) * np.cos(cone) + np.sin(sideslip) * np.sin(clock) * np.sin(cone)
        facing += np.sin(attack) * np.cos(sideslip) * np.cos(clock) * np.sin(cone)
        pressures[f"pressure_{name} [Pa]"] = impact * (facing**2 - 0.4 * (1 - facing**2)) + static + 3 * own
    pressures["pressure_chin [Pa]"] += 25
    sensors = {
        "pitot": {
            "data": {"indicated_airspeed [m/s]": 1.03 * np.array(calibrated) + 0.1 * noise[0]},
            "noise": {"indicated_airspeed": "0.1 m/s"},
            "errors": {"airspeed_scale": {"sigma": "5 %"}},
        },
        "vanes": {
            "data": {
                "angle_of_attack [deg]": 1.08 * np.degrees(attack) + 0.05 * noise[1],
                "sideslip [deg]": np.degrees(sideslip) - 1.5 + 0.05 * noise[2],
            },
            "noise": {"angle_of_attack": "0.05 deg", "sideslip": "0.05 deg"},
            "errors": {"angle_of_attack_scale": {"sigma": "10 %"}, "sideslip_bias": {"sigma": "2 deg"}},
        },
        "flush_ports": {
            "data": pressures,
            "ports": {name: {"cone": f"{cone} deg", "clock": f"{clock} deg"} for name, (cone, clock) in PORTS.items()},
            "epsilon": -0.42,
            "noise": {"pressure": "3 Pa"},
            "errors": {"epsilon": {"sigma": 0.05}, "pressure_bias.chin": {"sigma": "200 Pa"}},
        },
    }
    arm = [f"{part} m" for part in ARM]
    return {
        kind: own | {"type": kind, "lever_arm": arm, "data": {"time [s]": TIME} | own["data"]}
        for kind, own in sensors.items()
    }


@pytest.mark.parametrize(
    "speed", [330, pytest.param(60, marks=pytest.mark.slow), pytest.param(900, marks=pytest.mark.slow)]
)
def test_the_three_find_the_wind_the_air_and_their_own_errors(speed, tmp_path):
    """At 330 m/s the flight goes through Mach 1 and back."""
    flight = weaving(speed)
    mission = aided_mission(tmp_path, probes(flight), flight, vehicle={"errors": AIR}, atmosphere=block())
    summary, table = solve(mission)
    assert summary["consistent"]
    assert not summary["warnings"]
    own = {"pitot.airspeed_scale": 0.03, "vanes.angle_of_attack_scale": 0.08, "vanes.sideslip_bias": np.radians(-1.5)}
    own |= {"flush_ports.epsilon": 0.02, "flush_ports.pressure_bias.chin": 25}
    assert_found(summary, own | {"craft.wind.north": WIND[0], "craft.wind.east": WIND[1]})
    assert_found(summary, {"craft.air_temperature": WARMER, "craft.air_pressure": HIGHER})

    air = read_csv(results(mission) / "atmosphere_craft.csv")
    pressure, density = troposphere(geodetic(flight.position(air["time"]))[2])
    temperature = pressure / density / 287.053 + WARMER
    true = {"pressure": (1 + HIGHER) * pressure, "temperature": temperature, "wind_east": WIND[1]}
    true["density"] = true["pressure"] / 287.053 / temperature
    for name, value in true.items():
        assert np.abs((air[name] - value) / air[f"sigma_{name}"]).max() < 4, name
    # The smoothed error of a constant is that of the filter's last estimate, at every time.
    assert air["sigma_wind_east"] == pytest.approx(summary["parameters"]["craft.wind.east"]["sigma"], rel=1e-3)
    budget = summary["vehicles"]["craft"]["atmosphere"]["quantities"]["wind_east"]["budget_by_group"]
    assert np.hypot.reduce(list(budget.values())) == pytest.approx(air["sigma_wind_east"][0], rel=1e-3)

    airflow = (
        local_axes(*geodetic(flight.position(table["time"]))[:2]).inv().apply(flight.velocity(table["time"])) - WIND
    )
    mach = np.linalg.norm(airflow, axis=1) / np.sqrt(1.4 * 287.053 * temperature)
    assert np.abs((table["mach"] - mach) / table["sigma_mach"]).max() < 4
    assert summary["vehicles"]["craft"]["events"]["max_mach"]["value"] == pytest.approx(mach.max(), rel=2e-3)


def test_what_a_vehicle_does_not_list_keeps_the_atmospheres_sigma_and_is_warned_of(tmp_path):
    pitot = probes(FLIGHT)["pitot"]
    errors = {"wind.north": {"value": "-7 m/s"}, "wind.east": {"sigma": "20 m/s"}}
    mission = aided_mission(tmp_path, {"pitot": pitot}, vehicle={"errors": errors}, atmosphere=block())
    summary, air = solve(mission)[0], read_csv(results(mission) / "atmosphere_craft.csv")
    assert (air["wind_north"] == -7).all()
    assert air["sigma_wind_north"] == pytest.approx(3)
    assert air["sigma_temperature"] == pytest.approx(2, rel=1e-3)
    assert air["sigma_wind_east"].max() < 0.1
    assert any("takes `wind.north` as zero" in warning for warning in summary["warnings"])


@pytest.mark.slow
def test_with_no_atmosphere_the_sigmas_that_nothing_gives_are_blank(tmp_path):
    mission = aided_mission(tmp_path, {"pitot": probes(FLIGHT)["pitot"]}, vehicle={"errors": {"wind": AIR["wind"]}})
    solve(mission)
    air = read_csv(results(mission) / "atmosphere_craft.csv")
    assert np.isfinite(air["sigma_wind_down"]).all()
    assert np.isnan([air[f"sigma_{name}"] for name in ("density", "pressure", "temperature")]).all()


@pytest.mark.slow
def test_vanes_that_hang_idle_in_still_air_tell_nothing_of_the_wind(tmp_path):
    data = {"time [s]": TIME, "angle_of_attack [deg]": 25 + 0 * TIME, "sideslip [deg]": -10 + 0 * TIME}
    vanes = {"type": "vanes", "data": data, "noise": {"angle_of_attack": "0.1 deg", "sideslip": "0.1 deg"}}
    summary, _ = solve(
        aided_mission(tmp_path, {"vanes": vanes}, PAD, vehicle={"errors": {"wind": {"sigma": "0.1 m/s"}}})
    )
    assert summary["parameters"]["craft.wind.east"]["sigma"] > 0.099


@pytest.mark.slow
def test_a_barometer_finds_the_vehicles_air_pressure(tmp_path):
    pressure = 1.015 * troposphere(geodetic(FLIGHT.position(TIME))[2])[0] + np.random.default_rng(1).normal(size=100)
    baro = {"type": "barometer", "data": {"time [s]": TIME, "pressure [Pa]": pressure}, "noise": {"pressure": "1 Pa"}}
    errors = {"air_pressure": AIR["air_pressure"]}
    mission = aided_mission(tmp_path, {"baro": baro}, vehicle={"errors": errors}, atmosphere=block())
    summary, air = solve(mission)[0], read_csv(results(mission) / "atmosphere_craft.csv")
    assert_found(summary, {"craft.air_pressure": 0.015}, learnt=0.01)
    assert not summary["warnings"]
    # The pressure at the vehicle is known better than either its height or the day's pressure would allow alone.
    assert np.median(air["sigma_pressure"]) < 0.5 * summary["parameters"]["craft.air_pressure"]["sigma"] * 8e4


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"ports": {"Nose": {"cone": "0 deg", "clock": "0 deg"}}, "errors": {}}, "small letters"),
        ({"ports": {"nose": {"cone": "100 deg", "clock": "0 deg"}}, "errors": {}}, "between 0 deg and 90 deg"),
        ({"errors": {"pressure_bias.top": {"sigma": "1 Pa"}}}, "unknown error 'pressure_bias.top'"),
        ({"channels": ["pressure_top"]}, "unknown channel 'pressure_top'"),
        ({"epsilon": 1}, "must be under 1"),
    ],
)
def test_ports_that_make_no_sense_are_refused(change, message, tmp_path):
    ports = probes(FLIGHT)["flush_ports"] | change
    with pytest.raises(InputError, match=message):
        load_mission(aided_mission(tmp_path, {"ports": ports}, until=1))


@pytest.mark.slow
def test_a_port_with_no_column_is_warned_of(tmp_path):
    ports = probes(FLIGHT)["flush_ports"]
    ports["data"]["pressure_lft [Pa]"] = ports["data"].pop("pressure_upper_left [Pa]")
    summary, _ = solve(aided_mission(tmp_path, {"ports": ports}, vehicle={"errors": AIR}))
    assert any("noise is stated for pressure_upper_left" in warning for warning in summary["warnings"])


@pytest.mark.slow
def test_a_pitot_on_a_straight_path_is_warned_that_a_crosswind_passes_for_a_headwind(tmp_path):
    """The wind is 11 m/s across a path that is flown at 20 m/s."""
    straight = Flight((10.0, 20.0, 300.0), lambda t: (20 * t, 0, 0), lambda t: (0, 0, 0))
    pitot = probes(straight)["pitot"] | {"errors": {"airspeed_scale": {"value": "3 %"}}}
    errors = {"wind": AIR["wind"], "air_temperature": {"value": "9 K"}, "air_pressure": {"value": "1.5 %"}}
    summary, _ = solve(aided_mission(tmp_path, {"pitot": pitot}, straight, vehicle={"errors": errors}))
    assert "crosswind_unseen" in [finding["code"] for finding in summary["findings"]]


@pytest.mark.slow
def test_a_pitot_finds_the_wind_of_an_aircraft_that_has_no_imu(tmp_path):
    """Its first nominal is a straight line, from which each turn takes the airflow far in a few seconds."""
    time, random = np.arange(0.1, 60, 0.2), np.random.default_rng(2)
    circling = Flight(
        (45.0, 7.0, 0.0),
        lambda t: (120 * np.sin(0.15 * t) + 3 * t, -120 * np.cos(0.15 * t) - 6 * t, 0),
        lambda t: (0, 0, 0),
    )
    data = {"time [s]": time, "indicated_airspeed [m/s]": 1.05 * 18 + 0.3 * random.normal(size=len(time))}
    pitot = {"type": "pitot", "data": data, "noise": {"indicated_airspeed": "0.3 m/s"}}
    pitot["errors"] = {"airspeed_scale": {"sigma": "10 %"}}
    vehicle = {"phases": [{"dynamics": "cruise", "until": "60 s", "noise": "2 m/s/sqrt(s)"}]}
    vehicle["errors"] = {"wind": {"sigma": ["10 m/s", "10 m/s", "0.1 m/s"]}}
    path = aided_mission(tmp_path, {"pitot": pitot}, circling, until=60, vehicle=vehicle)
    mission = yaml.safe_load(path.read_text())
    del mission["sensors"]["imu"], mission["vehicles"]["craft"]["initial"]
    path.write_text(yaml.safe_dump(mission))
    summary, _ = solve(path)
    assert summary["consistent"]
    assert summary["iterations"] <= 6
    assert_found(summary, {"craft.wind.north": 3, "craft.wind.east": -6, "pitot.airspeed_scale": 0.05})


@pytest.mark.slow
def test_a_considered_error_of_the_air_keeps_its_whole_sigma(tmp_path):
    """The ports would show the pressure well, but nothing corrects it."""
    errors = AIR | {"air_pressure": {"sigma": "3 %", "role": "consider"}}
    sensors = {"ports": probes(FLIGHT)["flush_ports"]}
    mission = aided_mission(tmp_path, sensors, vehicle={"errors": errors}, atmosphere=block())
    trajrecon.run(mission)
    air = read_csv(results(mission) / "atmosphere_craft.csv")
    assert air["sigma_pressure"] / air["pressure"] == pytest.approx(0.03, rel=0.02)


@pytest.mark.slow
def test_a_pitot_that_is_used_at_rest_is_warned_of(tmp_path):
    data = {"time [s]": TIME, "indicated_airspeed [m/s]": 4 + 0.3 * np.random.default_rng(1).normal(size=len(TIME))}
    pitot = {"type": "pitot", "data": data, "noise": {"indicated_airspeed": "0.3 m/s"}, "exclude": [["8 s", "20 s"]]}
    errors = {"wind.north": {"value": "4 m/s", "sigma": "1 m/s"}, "wind.east": {"sigma": "1 m/s"}}
    summary = trajrecon.run(aided_mission(tmp_path, {"pitot": pitot}, PAD, vehicle={"errors": errors}))
    (warning,) = (own for own in summary["warnings"] if "at rest" in own)
    assert "pitot: between about" in warning
    assert "and 7 s" in warning or "and 8 s" in warning
