"""Sunlight and the Earth's shadow, against a force that is written apart from the kernel's."""

import erfa
import numpy as np
import pytest
from numpy.testing import assert_allclose

import trajrecon
from tests.support.runs import solve
from tests.support.true_earth import BIAS, GM, Sky, flown, write_orbit
from trajrecon.dynamics.coast import VEHICLE_ERRORS, Coast
from trajrecon.mission.body_settings import BodySettings
from trajrecon.world.time_scales import Epoch

SKY = Sky("2019-10-02T06:00:00Z")
BALL = BodySettings(gravity="point_mass").build(epoch=Epoch.parse(SKY.epoch))
TURN = BALL.inertial_from_eme2000 @ BIAS
AREA = 0.02  # m^2/kg
_STRIPS = np.cos(np.pi * np.arange(1, 400) / 400)


def sun(t):
    return -erfa.epv00(*SKY.date(t))[0]["p"] * erfa.DAU


def lit(t, r):
    """The Sun's disc is summed in strips, each of which the Earth's disc cuts somewhere."""
    towards = sun(t) - r
    own, earth = 6.957e8 / np.linalg.norm(towards), np.arcsin(6378137 / np.linalg.norm(r))
    half = own * np.sqrt(1 - _STRIPS**2)
    edge = erfa.sepp(towards, -r) - np.sqrt(earth**2 - (own * _STRIPS) ** 2)
    return np.sum(half * (edge.clip(-half, half) + half)) / np.sum(2 * half**2)


def push(t, r):
    away = r - sun(t)
    return AREA * 4.56e-6 * lit(t, r) * erfa.DAU**2 * away / np.linalg.norm(away) ** 3


def circular(radius, before):
    """A state this angle before local midnight, in a plane that holds the Sun."""
    night = -sun(0.0) / np.linalg.norm(sun(0.0))
    onward = np.cross([0.8, 0, 0.6], night)
    onward /= np.linalg.norm(onward)
    c, s = np.cos(before), np.sin(before)
    return np.append(radius * (c * night - s * onward), np.sqrt(GM / radius) * (s * night + c * onward))


def errors(count, scale=0.0):
    zeros = {name: np.zeros((count, len(kind.components))) for name, kind in VEHICLE_ERRORS.items()}
    return zeros | {"solar_pressure_scale": np.full((count, 1), scale)}


def inertial(states):
    return (states.reshape(-1, 3) @ TURN.T).reshape(-1, 6)


def test_the_push_in_sunlight_through_the_penumbra_and_in_the_umbra():
    edge = np.arcsin(6378137 / 2.656e7)
    states = np.array([circular(2.656e7, angle) for angle in (3, 1, *(edge + np.linspace(-0.005, 0.005, 7)), 0)])
    time, values = np.zeros(len(states)), errors(len(states), 0.5)
    sunlit, dark = (
        Coast(BALL, 0, solar_pressure=own).motion(time, inertial(states), values, ()) for own in (AREA, None)
    )
    expected = np.array([1.5 * push(0.0, state[:3]) for state in states])
    assert_allclose((sunlit.acceleration - dark.acceleration) @ TURN, expected, rtol=0, atol=1e-12)
    assert len(np.unique(np.round(np.linalg.norm(expected, axis=1), 9))) >= 7


@pytest.mark.parametrize("radius", [6.9e6, 2.656e7])
def test_one_long_leg_through_an_eclipse_is_as_good_as_thousands(radius):
    coast, state = Coast(BALL, 0, solar_pressure=AREA), inertial(circular(radius, 1.5))
    epochs = np.linspace(0, 2 * np.pi * np.sqrt(radius**3 / GM), 8001)
    fine, dark = (own.integrate(epochs, state[0], errors(8000))[-1] for own in (coast, Coast(BALL, 0)))
    leg = coast.propagate(epochs[:1], epochs[-1:], state, errors(1), ["solar_pressure_scale"])
    assert np.linalg.norm((leg.state[0] - fine)[:3]) < 2e-5 * np.linalg.norm((fine - dark)[:3])
    assert_allclose(leg.partials["solar_pressure_scale"][0, :3, 0], (fine - dark)[:3], rtol=1e-3)


@pytest.mark.slow
def test_a_day_of_a_gps_orbit_gives_back_its_solar_pressure(tmp_path):
    times = np.arange(0, 86401, 900.0)
    states = flown(lambda t, r: SKY.oblate(t, r) + push(t, r), circular(2.656e7, 2), times, max_step=30)
    assert sum(lit(t, state[:3]) == 0 for t, state in zip(times, states, strict=True)) >= 6
    vehicle = {"solar_pressure": f"{AREA / 1.25} m^2/kg", "errors": {"solar_pressure_scale": {"sigma": 0.5}}}
    summary, _ = solve(write_orbit(tmp_path, SKY, times, states, 0.05, noise=0.05, vehicle=vehicle))
    scale = summary["parameters"]["craft.solar_pressure_scale"]
    assert summary["consistent"]
    assert abs(scale["value"] - 0.25) < 3 * scale["sigma"] < 0.02 * 1.25


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["vehicles.craft.errors={solar_pressure_scale: {sigma: 0.1}}"], "has no `solar_pressure`"),
        (["vehicles.craft.solar_pressure=0.02 m^2/kg", "body.name=mars"], "sunlight needs the mission's `epoch`"),
        (["vehicles.craft.solar_pressure=0.02 m^2/kg", "vehicles.craft.phases.0.dynamics=ascent"], "only in a `coast`"),
        (["vehicles.craft.solar_pressure=4.56e-6 Pa"], "wrong kind of unit"),
    ],
)
def test_refusals(tmp_path, overrides, message):
    mission = write_orbit(tmp_path, SKY, np.array([0.0, 60]), np.tile(circular(7e6, 0), (2, 1)), 1)
    with pytest.raises(trajrecon.InputError, match=message):
        trajrecon.run(mission, overrides=overrides)
