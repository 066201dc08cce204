"""Sensors from another package, on data made without trajrecon."""

import importlib
import json
import sys

import numpy as np
import pytest
import yaml

import trajrecon
from tests.problem.test_partials import check_sensor
from tests.support import examples
from tests.support.flights import ecef, geodetic, local_axes, write_csv
from tests.support.plugins import installed
from tests.support.runs import FLIGHT, command, results, solve, standard_mission
from trajrecon.mission.registry import SENSORS

SOURCE = """
from typing import Annotated

import numpy as np

from trajrecon.models import ErrorKind, SimpleSensor, Site, triple


class Tower(SimpleSensor):
    CHANNELS = {"range": "m", "bearing": "rad", "range_rate": "m/s"}
    ERRORS = {"bearing_bias": "rad", "repeater_delay": ErrorKind("m", of_vehicle=True)}

    site: Site

    def predict(self, vehicle, errors):
        sight = vehicle.position_from(self.site)
        distance = np.linalg.norm(sight, axis=1)
        return {
            "range": distance + errors["repeater_delay"],
            "bearing": np.arctan2(sight[:, 1], sight[:, 0]) + errors["bearing_bias"],
            "range_rate": np.sum(sight * vehicle.velocity_from(self.site), axis=1) / distance,
        }


class Compass(SimpleSensor):
    CHANNELS = {"field_x": "T", "field_y": "T", "field_z": "T", "roll_rate": "rad/s"}
    ERRORS = {"hard_iron": ErrorKind("T", ("x", "y", "z"))}
    DEPENDS_ON = ("attitude", "angular_rate")

    field: Annotated[tuple[float, float, float], triple("T")]

    def predict(self, vehicle, errors):
        x, y, z = (np.array(self.field) @ vehicle.ned_from_body + errors["hard_iron"]).T
        return {"field_x": x, "field_y": y, "field_z": z, "roll_rate": vehicle.angular_rate[:, 0]}


class Mach(SimpleSensor):
    CHANNELS = {"mach": "1"}
    DEPENDS_ON = ("velocity", "air")

    def predict(self, vehicle, errors):
        return {"mach": np.linalg.norm(vehicle.velocity_ned - vehicle.air.wind, axis=1) / vehicle.air.sound_speed}
"""
POINTS = {"trajrecon.sensors": {"tower": "Tower", "compass": "Compass", "mach": "Mach"}}
TIME, FIELD = np.arange(1.2, 119), np.array([21.0, 2.0, 43.0])
# The flight passes east and west to the south of it, so the bearing crosses half a turn.
PLACE, SITE = (47.08, 11.0, 600), {"latitude": "47.08 deg", "longitude": "11 deg", "height": "600 m"}
TOWER = {"type": "tower", "site": SITE, "noise": {"range": "1 m", "bearing": "0.1 deg", "range_rate": "0.1 m/s"}}
COMPASS = {
    "type": "compass",
    "field": [f"{part} uT" for part in FIELD],
    "noise": {f"field_{a}": "0.2 uT" for a in "xyz"},
}


@pytest.fixture(autouse=True)
def module(tmp_path):
    with installed(tmp_path / "site", "acme", SOURCE, POINTS, SENSORS) as path:
        yield path


def with_sensor(folder, settings, columns, **vehicle):
    mission = standard_mission(folder)
    write_csv(folder / "extra.csv", columns)
    written = yaml.safe_load(mission.read_text())
    written["sensors"]["extra"] = {"target": "craft", "data": {"file": "extra.csv"}, **settings}
    written["vehicles"]["craft"] |= vehicle
    mission.write_text(yaml.safe_dump(written))
    return mission


def noise(size, width=1):
    return size * np.random.default_rng(3).normal(size=(width, len(TIME)))


def tower_columns(arm=(0, 0, 0)):
    back = local_axes(*PLACE[:2]).inv()
    sight, velocity = back.apply(FLIGHT.position(TIME, arm) - ecef(*PLACE)), back.apply(FLIGHT.velocity(TIME, arm))
    distance, errors = np.linalg.norm(sight, axis=1), noise(1, 3)
    return {
        "time [s]": TIME + 0.05,
        "range [ft]": (distance + 12 + errors[0]) / 0.3048,
        "bearing [deg]": (np.degrees(np.arctan2(sight[:, 1], sight[:, 0])) + 0.4 + 0.1 * errors[1]) % 360,
        "range_rate [m/s]": np.sum(sight * velocity, axis=1) / distance + 0.1 * errors[2],
    }


def assert_found(summary, truths):
    assert summary["consistent"], summary["inconsistencies"]
    for name, true in truths.items():
        found = summary["parameters"][name]
        assert abs(found["value"] - true) < 3.5 * found["sigma"] < abs(true) / 2, name


def test_its_errors_its_clock_its_arm_and_an_error_of_its_vehicle_are_found_and_a_wild_point_is_rejected(tmp_path):
    columns = tower_columns(arm=(3, 0, -1))
    columns["range [ft]"][40] += 500
    errors = {"bearing_bias": {"sigma": "1 deg"}, "time_bias": {"sigma": "0.1 s"}, "lever_arm.x": {"sigma": "2 m"}}
    settings = TOWER | {"errors": errors, "lever_arm": ["1 m", "0 m", "-1 m"]}
    summary = solve(with_sensor(tmp_path, settings, columns, errors={"repeater_delay": {"sigma": "20 m"}}))[0]
    truths = {"extra.bearing_bias": np.radians(0.4), "extra.time_bias": 0.05, "extra.lever_arm.x": 2}
    assert_found(summary, truths | {"craft.repeater_delay": 12})
    assert [summary["residuals"][f"extra.{name}"]["rejected"] for name in ("range", "bearing")] == [1, 0]


def test_one_that_reads_the_attitude_finds_errors_of_a_few_millionths_of_their_unit(tmp_path):
    local = local_axes(*geodetic(FLIGHT.position(TIME))[:2])
    field = (FLIGHT.attitude(TIME).inv() * local).apply(FIELD).T + np.array([[3], [-2], [1]]) + noise(0.2, 3)
    columns = {"time [s]": TIME} | {f"field_{axis} [uT]": own for axis, own in zip("xyz", field, strict=True)}
    summary = solve(with_sensor(tmp_path, COMPASS | {"errors": {"hard_iron": {"sigma": "5 uT"}}}, columns))[0]
    assert_found(summary, {"extra.hard_iron.x": 3e-6, "extra.hard_iron.y": -2e-6, "extra.hard_iron.z": 1e-6})


@pytest.mark.slow
def test_one_that_reads_the_air_has_the_wind_of_the_mission_and_says_that_it_is_taken_as_exact(tmp_path):
    latitude, longitude, height = geodetic(FLIGHT.position(TIME))
    airflow = local_axes(latitude, longitude).inv().apply(FLIGHT.velocity(TIME)) - [20, -10, 0]
    sound = np.sqrt(1.4 * 287.053 * (288.15 - 0.0065 * height))
    columns = {"time [s]": TIME, "mach [1]": np.linalg.norm(airflow, axis=1) / sound + noise(1e-3)[0]}
    mission = with_sensor(tmp_path, {"type": "mach", "noise": {"mach": 1e-3}}, columns)
    sigma = "{wind: 1 m/s, vertical_wind: 1 m/s, temperature: 1 K, pressure: 1 %}"
    summary = solve(mission, f"atmosphere={{geoid_height: 0, wind: {{north: 20 m/s, east: -10 m/s}}, sigma: {sigma}}}")[
        0
    ]
    assert summary["residuals"]["extra.mach"]["ratio"] == pytest.approx(1, abs=0.2)
    assert ("air_taken_as_exact", "extra") in [(own["code"], own["subject"]) for own in summary["findings"]]
    assert not solve(mission)[0]["consistent"]


@pytest.mark.parametrize("settings", [TOWER, COMPASS], ids=["tower", "compass"])
def test_its_partials_are_those_of_all_that_it_declares(settings):
    model = examples.build(settings["type"], **settings, target="craft", lever_arm=["2 m", "1 m", "-1 m"])
    case = examples._carried(model, {"time": examples.TIMES} | dict.fromkeys(settings["noise"], np.ones(6)))
    assert check_sensor(case) >= set(model.ERRORS) - {"lever_arm"}


def test_a_change_to_its_source_is_not_up_to_date(tmp_path, module):
    mission = with_sensor(tmp_path, TOWER | {"channels": ["range"], "check_only": True}, tower_columns())

    def miss():
        printed = command("run", mission, "--no-report").output
        summary = json.loads((results(mission) / "summary.json").read_text())
        return "up to date" in printed, summary["residuals"]["extra.range"]["withheld_rms"]

    assert miss() == (False, first := pytest.approx(15, abs=2))
    assert miss() == (True, first)
    module.write_text(SOURCE.replace('distance + errors["repeater_delay"]', "distance + 114"))
    del sys.modules["acme"]
    assert miss() == (False, pytest.approx(99, abs=2))
    module.write_text("from acme_constants import DELAY\n" + SOURCE.replace('errors["repeater_delay"]', "DELAY"))
    for delay, expected in ((64, 49), (1014, 999)):
        module.with_name("acme_constants.py").write_text(f"DELAY = {delay}")
        importlib.invalidate_caches()
        del sys.modules["acme"]
        assert miss() == (False, pytest.approx(expected, abs=2))
        del sys.modules["acme_constants"]
    provenance = json.loads((results(mission) / "summary.json").read_text())["provenance"]
    assert set(provenance["plug_ins_sha256"]) == {"site/acme.py", "site/acme_constants.py"}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"noise": {"rnge": "1 m"}}, r"line \d+.*noise.rnge: unknown channel 'rnge'. Did you mean 'range'"),
        ({"noise": {"range": "1 s"}}, r"noise.range: 's' is the wrong kind of unit"),
        ({"noise": {"range": "1 m"}}, r"extra.csv, line 2 .*this bearing has no sigma"),
        ({"sight": SITE}, r"unknown key 'sight'. Did you mean 'site'"),
        ({"errors": {"repeater_delay": {"sigma": "1 m"}}}, r"unknown error 'repeater_delay'"),
        ({"type": "towr"}, r"unknown type 'towr'. Did you mean 'tower'"),
        ({"type": "acme:Tower"}, r"unknown type 'acme:Tower'"),
    ],
)
def test_mistakes_in_the_mission_are_named(tmp_path, settings, message):
    with pytest.raises(trajrecon.InputError, match=message):
        trajrecon.run(with_sensor(tmp_path, TOWER | settings, tower_columns()))
