"""A coast whose `thrust` takes a vehicle off its pad, followed by radar alone."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.support.flights import SPIN, ecef, gravitation
from tests.support.launches import THRUST, Launch, height_of
from tests.support.runs import slow, solve
from tests.support.tracking import topocentric
from trajrecon.dynamics.base import PhaseContext
from trajrecon.dynamics.coast import VEHICLE_ERRORS, CoastPhase
from trajrecon.flight.model import FlightModel
from trajrecon.mission.body_settings import BodySettings
from trajrecon.mission.loading import load_mission

PAD, AXES = ecef(32.4, -106.3, 1200), topocentric(*np.radians([32.4, -106.3]))
HOP = Launch(thrust=60, burn=1.5, descent=20, start=-8, end=45)


def leg(velocity, thrust, span, lifts_off=True):
    """From the pad, with this velocity along east, north and up."""
    context = PhaseContext(BodySettings().build(), 0.0, {}, None, lifts_off=lifts_off)
    values = {name: np.zeros((1, len(kind.components))) for name, kind in VEHICLE_ERRORS.items()}
    state = np.append(PAD, velocity @ AXES + np.cross(SPIN, PAD))
    model = CoastPhase(dynamics="coast", until="1 h").build(context)
    return model.propagate(
        np.zeros(1), np.array([span]), state[None], values | {"thrust": np.array([[thrust]])}, values
    )


def test_a_thrust_of_its_weight_holds_it_and_more_lifts_it_as_half_a_t_squared():
    weight = np.linalg.norm(gravitation(PAD) - np.cross(SPIN, np.cross(SPIN, PAD)))
    for excess in (0, 50):
        assert height_of(leg(np.zeros(3), weight + excess, 1).state[0]) == pytest.approx(1200 + excess / 2, abs=2e-3)


def test_under_way_it_is_along_the_velocity_as_in_any_coast():
    flown = [leg(np.array([15.0, 0, 20]), 80, 1, lifts_off).state for lifts_off in (True, False)]
    assert_allclose(*flown, rtol=0, atol=1e-7)
    assert_array_equal(*(leg(np.array([0, 30.0, -110]), 5, 1, lifts_off).state for lifts_off in (True, False)))


@pytest.mark.parametrize("velocity", [(0, 0, 0), (3, -2, 6), (9, 4, -25)])
def test_its_partials_by_central_differences(velocity):
    flown, step = leg(np.array(velocity, float), 40, 0.2), 1e-3
    for nudge in step * np.eye(4):
        ahead, behind = (leg(velocity + own[:3], 40 + own[3], 0.2).state[0] for own in (nudge, -nudge))
        found = flown.transition[0, :, 3:] @ (nudge[:3] @ AXES) + flown.partials["thrust"][0] @ nudge[3:]
        assert_allclose(found, (ahead - behind) / 2, rtol=0, atol=1e-4 * step)


def initial(climb=0, height=1200):
    position = {"latitude": "32.4 deg", "longitude": "-106.3 deg", "height": f"{height} m", "sigma": "1 m"}
    velocity = {"north": 0, "east": 0, "down": f"{-climb} m/s", "sigma": "0.1 m/s"}
    return {"initial": {"time": "-2 s", "position": position, "velocity": velocity}}


@pytest.mark.slow
def test_only_a_vehicle_that_may_stand_on_the_ground_and_lift_itself_has_a_rail(tmp_path):
    def has_rail(vehicle):
        mission = load_mission(Launch(end=6.5, every=1).write(tmp_path, vehicle=vehicle))
        return [arc.dynamics.rail_speed > 0 for arc in FlightModel(mission, {}).arcs]

    weak = [{"dynamics": "coast", "until": "6 s", "errors": {"thrust": {"sigma": "1 m/s^2"}}}]
    assert has_rail(initial()) == [True, False]
    assert not any(has_rail(initial(climb=2)))
    assert not any(has_rail(initial(height=35786e3)))
    assert not any(has_rail(initial() | {"phases": weak}))


ONE_PHASE = {"phases": [{"dynamics": "coast", "until": "70 s", "noise": "3 m/s/sqrt(s)", "errors": {"thrust": THRUST}}]}


@pytest.mark.parametrize(
    ("launch", "vehicle"),
    [
        (Launch(), {}),
        slow(Launch(), initial()),
        slow(HOP, {}),
        slow(replace(HOP, pad=(-61.0, 179.99, 40.0), azimuth=95, elevation=79, thrust=130, descent=33, end=75), {}),
        slow(replace(HOP, descent=7, end=70), ONE_PHASE),
        slow(Launch(thrust=13, elevation=89.9, burn=20, start=-8, end=36), {}),
        slow(Launch(thrust=120, elevation=45), {}),
        slow(Launch(start=-8, burn=6, every=1, end=30), {}),
    ],
)
def test_radar_alone_gives_the_path_and_its_events(tmp_path, launch, vehicle):
    summary, _ = solve(mission := launch.write(tmp_path, 1, vehicle))
    error, sigma = launch.path_error(mission)
    assert summary["consistent"]
    assert summary["iterations"] <= 6
    assert 0.4 * sigma < error < 1.8 * sigma < 2
    events = summary["vehicles"]["craft"]["events"]
    assert events.keys() - {"apogee", "max_speed"} == launch.events.keys() - {"apogee"}
    for name, time in launch.events.items():
        own = events[name]
        assert abs(own["time"] - time) < min(0.5, 4 * own["time_sigma"])
        assert abs(own["height"] - height_of(launch.states(np.array([time]))[0])) < 4 * own["height_sigma"]
        assert name == "burnout" or own["height_sigma"] < 1

    if "time_sigma" in (own := events["max_speed"]):
        true = height_of(launch.states(np.array([launch.events["burnout"]]))[0])
        assert abs(own["height"] - true) < 4 * own["height_sigma"]


def events_without(folder, launch, window):
    mission = launch.write(folder, 1)
    radars = load_mission(mission).settings.sensors
    summary, _ = solve(mission, *(f"sensors.{name}.exclude=[{window}]" for name in radars))
    return summary["vehicles"]["craft"]["events"]


@pytest.mark.slow
def test_an_event_in_a_gap_of_the_track_may_be_anywhere_in_it(tmp_path):
    launch = Launch(start=-8, burn=10, end=30)
    own = events_without(tmp_path, launch, "[-2 s, 6 s]")["liftoff"]
    assert 8 / 12**0.5 < own["time_sigma"] < 8
    assert abs(own["time"] - launch.events["liftoff"]) < 2 * own["time_sigma"]


@pytest.mark.slow
def test_a_track_that_ends_under_thrust_has_no_burnout(tmp_path):
    assert "burnout" not in events_without(tmp_path, Launch(start=-8, burn=10, end=30), "[7 s, 30 s]")
