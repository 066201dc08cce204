"""A small rocket whose height only one sensor sees, through a scale that nothing else shows.

It boosts, coasts to about 3 km and comes down under a parachute. The flight and the readings are worked out here, in
Earth-fixed axes, with none of trajrecon's models.
"""

import numpy as np
import yaml

from tests.support.flights import SPIN, ecef, geodetic, gravitation, local_axes, write_csv

LATITUDE, LONGITUDE, GROUND = 33.0, -107.0, 1000.0
BURNOUT, OPENING, END = 4.0, 26.0, 100.0  # s
NOISE = 2.0  # m/s/sqrt(s), throughout
_STEP, _EVERY = 0.25, 2  # s; steps to a reading
_DOWN = local_axes(LATITUDE, LONGITUDE).apply([0, 0, 1])
_GAS, _GRAVITY, _LAPSE, _RADIUS = 287.05287, 9.80665, 0.0065, 6356766.0

SCALES = {
    "barometer": ("temperature_offset", 10.0, "K"),
    "radar_altimeter": ("range_scale", 0.04, ""),
    "variometer": ("gain", 0.04, ""),
}
"""For each sensor: its parameter that scales the flight, that one's sigma, and its unit."""

VARIOMETER = """
    from trajrecon.models import SimpleSensor

    class Variometer(SimpleSensor):
        CHANNELS = {"climb": "m/s"}
        ERRORS = {"gain": "1"}
        DEPENDS_ON = ("position", "velocity")

        def predict(self, vehicle, errors):
            return {"climb": -(1 + errors["gain"]) * vehicle.velocity_ned[:, 2]}
"""


def fly(normal, is_smooth, drag):
    """Times, positions and velocities. The stated noise drives it, unless the descent settles to 20 m/s and sways."""
    times = np.arange(0, END + _STEP / 2, _STEP)
    position, velocity, path = ecef(LATITUDE, LONGITUDE, GROUND), np.zeros(3), []
    sway, drag = 2 * normal((2, 3)), drag * normal(3)
    for time in times:
        path.append([position, velocity])
        middle = position + velocity * _STEP / 2
        push = gravitation(middle) - np.cross(SPIN, np.cross(SPIN, middle) + 2 * velocity)
        if time < BURNOUT:
            push = push - 65 * _DOWN
        elif time < OPENING:
            push = push + drag
        else:
            push = is_smooth * ((20 * _DOWN - velocity) / 3 + [np.sin(0.7 * time), np.cos(0.7 * time)] @ sway)
        kick, shift = NOISE * _STEP**0.5 * normal((2, 3)) * (time < OPENING or not is_smooth)
        position = position + (velocity + (push * _STEP + kick) / 2 + shift / 12**0.5) * _STEP
        velocity = velocity + push * _STEP + kick
    return times[::_EVERY], *np.array(path)[::_EVERY].transpose(1, 0, 2)


def _pressure(height, warming):
    """In the standard troposphere, with each level lifted by the hypsometric equation."""

    def standard(level):
        return 101325 * (1 - _LAPSE * level / (1 + level / _RADIUS) / 288.15) ** (_GRAVITY / _GAS / _LAPSE)

    level = height
    for _ in range(12):
        level = height - warming * _GAS / _GRAVITY * np.log(standard(GROUND) / standard(level))
    return standard(level)


def write_flight(folder, sensor, error, seed, is_smooth=False, stated=1.0, drag=2.0, **more):
    """The mission's path, and the true height when the parachute opens.

    `error` is the scale's, in its sigmas. The descent's noise is stated as that many times the one that drives it.
    `drag` is the sigma of a steady push in the coast; without one, gravity shows the scale about as well as its prior.
    A negative seed gives the mirror image of the same draws, and zero gives no noise at all.
    """
    random, (name, sigma, unit) = np.random.default_rng(abs(seed)), SCALES[sensor]

    def normal(shape):
        return np.sign(seed) * random.normal(size=shape)

    time, position, velocity = fly(normal, is_smooth, drag)
    latitude, longitude, height = geodetic(position)
    climb = -local_axes(latitude, longitude).inv().apply(velocity)[:, 2]
    channel, reading, noise, keys = {
        "barometer": ("pressure", _pressure(height, error * sigma), (5, "Pa"), {"reference_height": f"{GROUND} m"}),
        "radar_altimeter": ("range", (1 + error * sigma) * height, (0.5, "m"), {"terrain_height": "0 m"}),
        "variometer": ("climb", (1 + error * sigma) * climb, (0.3, "m/s"), {}),
    }[sensor]
    columns = {"time [s]": time, f"{channel} [{noise[1]}]": reading + noise[0] * normal(len(time))}
    folder.mkdir(parents=True, exist_ok=True)
    # As on a real rocket, the sensor is of no use on the way up.
    write_csv(folder / "heights.csv", {key: own[time >= OPENING] for key, own in columns.items()})

    def coast(until, scale=1.0, unknown=0):
        errors = {"errors": {"acceleration": {"sigma": f"{unknown} m/s^2"}}} if unknown else {}
        return {"dynamics": "coast", "until": f"{until} s", "noise": f"{scale * NOISE} m/s/sqrt(s)", **errors}

    place = {"latitude": f"{LATITUDE} deg", "longitude": f"{LONGITUDE} deg", "height": f"{GROUND} m", "sigma": "1 m"}
    initial = {"time": "0 s", "position": place, "velocity": {"north": 0, "east": 0, "down": 0, "sigma": "0.1 m/s"}}
    phases = [coast(BURNOUT, unknown=100), coast(OPENING, unknown=drag), coast(END, stated, unknown=10)]
    heights = {"type": sensor, "target": "craft", "data": {"file": "heights.csv"}, **keys}
    heights |= {"noise": {channel: "{} {}".format(*noise)}, "errors": {name: {"sigma": f"{sigma} {unit}", **more}}}

    across = local_axes(LATITUDE, LONGITUDE).apply(normal((len(time), 3)) * [2, 2, 0])
    fixes = dict(zip(("latitude [deg]", "longitude [deg]", "height [m]"), geodetic(position + across), strict=True))
    fixes["height [m]"] = height + 2 * normal(len(time))
    write_csv(folder / "gnss.csv", {key: own[::2] for key, own in ({"time [s]": time} | fixes).items()})
    gnss = {"type": "gnss", "target": "craft", "data": {"file": "gnss.csv"}, "noise": {"position": "2 m"}}
    mission = {
        "format": 1,
        "vehicles": {"craft": {"initial": initial, "phases": phases}},
        "sensors": {"heights": heights, "gnss": gnss | {"channels": ["north", "east"]}},
        "output": {"every": "2 s"},
    }
    (folder / "mission.yaml").write_text(yaml.safe_dump(mission, sort_keys=False))
    return folder / "mission.yaml", float(height[time == OPENING][0])
