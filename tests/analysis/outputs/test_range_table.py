"""The impact point, the launch frame and the look angles, against geometry worked out apart from trajrecon."""

import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose

import trajrecon
from tests.support.flights import RADIUS, ecef, read_csv, stack
from tests.support.launches import Launch, vacuum_impact
from tests.support.pages import plots_of
from tests.support.runs import command, results, solve
from tests.support.tracking import Station, topocentric, unit_vector
from trajrecon.core.errors import InputError

PLACE, SIGMAS = (32.4, -106.3, 9000.0), np.array([3, 5, 7, 0.2, 0.1, 0.3])
VELOCITY = np.array([600, 300, -500])
STATION = Station(32.0, -106.0, 1200.0)


def shot(folder, velocity=VELOCITY, place=PLACE, body=None, **output):
    """A plan of 2 s whose radar tells nothing, so that its first row has the stated sigmas."""
    position = dict(
        zip(("latitude", "longitude", "height"), map("{} {}".format, place, ("deg", "deg", "m")), strict=True)
    )
    moving = {axis: f"{own} m/s" for axis, own in zip(("north", "east", "down"), velocity, strict=True)}
    position["sigma"], moving["sigma"] = [f"{own} m" for own in SIGMAS[:3]], [f"{own} m/s" for own in SIGMAS[3:]]
    craft = {"initial": {"time": "0 s", "position": position, "velocity": moving}}
    craft["phases"] = [{"dynamics": "coast", "until": "2 s"}]
    radar = {"type": "radar", "target": "craft", "site": STATION.site, "schedule": {"every": "1 s"}}
    mission = {"vehicles": {"craft": craft}, "sensors": {"dish": radar | {"noise": {"range": "1000 km"}}}}
    mission |= {"output": {"every": "1 s", **output}, "body": body or {}}
    (folder / "mission.yaml").write_text(yaml.safe_dump(mission))
    return folder / "mission.yaml"


def ned(latitude, longitude):
    """The rows are north, east and down."""
    return topocentric(latitude, longitude)[[1, 0, 2]] * [[1], [1], [-1]]


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    site = {"latitude": "32.3 deg", "longitude": "-106.35 deg", "height": "1200 m"}
    mission = shot(tmp_path_factory.mktemp("shot"), range=True, launch_site=site, launch_azimuth="-330 deg")
    summary = trajrecon.plan(mission)
    return summary["vehicles"]["craft"], read_csv(results(mission) / "range_craft.csv")


def test_the_impact_and_its_ellipse_are_those_of_a_fall_in_fixed_axes(planned):
    (craft, table), axes = planned, ned(*np.radians(PLACE[:2]))
    impact = craft["impact"]

    def miss(error):
        state = np.append(ecef(*PLACE) + error[:3] @ axes, (VELOCITY + error[3:]) @ axes)
        time, point = vacuum_impact(0, state)
        apart = point - ecef(*np.degrees([impact["latitude"], impact["longitude"]]), 0)
        return np.append(ned(impact["latitude"], impact["longitude"])[:2] @ apart, time - impact["time"])

    assert_allclose(middle := miss(np.zeros(6)), 0, atol=1e-3)
    root = np.transpose([miss(error) - middle for error in np.diag(SIGMAS)])
    turn, sizes, _ = np.linalg.svd(root[:2])
    assert_allclose(
        [impact[key] for key in ("sigma_north", "sigma_east", "time_sigma")], np.linalg.norm(root, axis=1), 2e-3
    )
    assert_allclose([impact["sigma_major"], impact["sigma_minor"]], sizes, 2e-3)
    assert impact["major_azimuth"] == pytest.approx(np.arctan2(turn[1, 0], turn[0, 0]) % np.pi, abs=2e-3)
    # In free fall, every row has the same one.
    assert_allclose(table["impact_latitude"], np.degrees(impact["latitude"]), rtol=0, atol=1e-8)
    assert_allclose(table["sigma_impact_major"], impact["sigma_major"], 1e-4)


def test_the_launch_frame_and_the_look_angles_with_their_sigmas(planned):
    (craft, table), axes, pad = planned, ned(*np.radians(PLACE[:2])), topocentric(*np.radians([32.3, -106.35]))
    frame = np.array([unit_vector(np.radians(30), 0), [0, 0, 1], unit_vector(np.radians(120), 0)]) @ pad

    def seen(error):
        position = ecef(*PLACE) + error[:3] @ axes
        east, north, up = sight = STATION.axes @ (position - STATION.fixed)
        angles = np.degrees([np.arctan2(east, north) % (2 * np.pi), np.arctan2(up, np.hypot(east, north))])
        moving = frame @ ((VELOCITY + error[3:]) @ axes)
        return np.array([*frame @ (position - ecef(32.3, -106.35, 1200)), *moving, *angles, np.linalg.norm(sight)])

    names = [f"launch_{kind}{axis}" for kind in ("", "velocity_") for axis in "xyz"]
    names += ["dish.azimuth", "dish.elevation", "dish.range"]
    root = np.transpose([seen(error) - seen(-error) for error in np.diag(SIGMAS)]) / 2
    assert craft["launch_frame"]["azimuth"] == pytest.approx(np.radians(30))
    assert_allclose(stack(table, "{}", names)[0], seen(np.zeros(6)), rtol=1e-9)
    assert_allclose(stack(table, "sigma_{}", names)[0], np.linalg.norm(root, axis=1), rtol=1e-4)
    # So near the site, the ground is almost its level plane.
    for prefix in ("", "sigma_"):
        ground, level = (stack(table, prefix + "{}", own)[0] for own in (("downrange", "crossrange"), names[0:3:2]))
        assert_allclose(ground, level, rtol=1.5e-3)


def test_on_a_sphere_downrange_from_the_equator_is_longitude_and_crossrange_is_latitude(tmp_path):
    site = {"latitude": "0 deg", "longitude": "170 deg", "height": "0 m"}
    keys = {"range": True, "launch_site": site, "launch_azimuth": "90 deg"}
    summary = trajrecon.plan(mission := shot(tmp_path, (0, 7300, 0), (20, -80, 4e5), {"flattening": 0}, **keys))
    table = read_csv(results(mission) / "range_craft.csv")
    assert_allclose([table["downrange"][0], table["crossrange"][0]], RADIUS * np.radians([110, -20]), rtol=1e-9)
    # It is in orbit.
    assert "impact" not in summary["vehicles"]["craft"]
    assert np.isnan(table["impact_time"]).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("velocity", "height", "falls"),
    [((0, 7000, -900), 2e5, True), ((0, 0, -12e3), 2e5, False), ((0, 3e3, 12e3), 2e5, True), ((90, 0, 0), -50, False)],
)
def test_only_a_fall_that_meets_the_ellipsoid_from_above_has_an_impact(tmp_path, velocity, height, falls):
    craft = trajrecon.plan(mission := shot(tmp_path, velocity, (*PLACE[:2], height)))["vehicles"]["craft"]
    assert ("impact" in craft) == falls
    assert not (results(mission) / "range_craft.csv").exists()
    if falls:
        state = np.append(ecef(*PLACE[:2], height), velocity @ ned(*np.radians(PLACE[:2])))
        assert craft["impact"]["time"] == pytest.approx(vacuum_impact(0, state)[0], abs=1e-3)


def test_a_launch_azimuth_needs_the_table(tmp_path):
    with pytest.raises(InputError, match="Add `range: true`"):
        trajrecon.plan(shot(tmp_path, launch_azimuth="10 deg"))


@pytest.mark.slow
def test_a_launch_shows_its_impact_and_the_azimuth_that_was_taken(tmp_path):
    launch = Launch(azimuth=250, elevation=70, end=12)
    said = command("run", mission := launch.write(tmp_path, output={"range": True})).stdout
    craft = solve(mission)[0]["vehicles"]["craft"]
    impact, (time, _) = craft["impact"], vacuum_impact(12, launch.states(np.array([12.0]))[0])
    assert impact["time"] == pytest.approx(time, abs=4 * impact["time_sigma"])
    assert np.degrees(craft["launch_frame"]["azimuth"]) == pytest.approx(250, abs=0.3)
    assert f"Vacuum impact at {impact['time']:.2f} s" in said
    assert f"along the azimuth {np.degrees(craft['launch_frame']['azimuth']):.3f} deg" in said
    (track,) = (own for own in plots_of(results(mission) / "report.html") if "vacuum impact" in own["traces"])
    assert {"track", "impact, 3 sigma"} < track["traces"].keys()
