"""A working example of each registered model, for the tests that run over all of them."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from tests.support.flights import AXES, NED, aerobatic, geodetic, imu_columns, local_axes
from trajrecon.core.table import Table
from trajrecon.dynamics.base import PhaseContext
from trajrecon.dynamics.blend import Blend, ImuSource, Spans
from trajrecon.dynamics.centre import Centre
from trajrecon.dynamics.coast import VEHICLE_ERRORS
from trajrecon.dynamics.imu import Mounting
from trajrecon.mission.body_settings import BodySettings
from trajrecon.mission.initial import Initial
from trajrecon.mission.registry import PHASES, SENSORS
from trajrecon.world.body import BODIES
from trajrecon.world.motion import corrected
from trajrecon.world.rotations import quaternion_from_vector
from trajrecon.world.time_scales import Epoch
from trajrecon.world.weather import Atmosphere, Profile

EARTH, FLIGHT = BODIES["earth"], aerobatic()
TIMES = np.array([2.0031, 4.5, 7.777, 11.2, 13.9, 16.04])
EPOCH = Epoch.parse("2020-03-01T12:00:00Z")
MOUNTING = Mounting(EARTH, 0.0, FLIGHT.axes.as_matrix())
_SIZES = {"m": 0.3, "m/s": 0.1, "m/s^2": 0.05, "rad": 0.01, "rad/s": 0.01, "1": 0.02, "s": 0.03}
_SIZES |= {"m/s^3": 1e-3, "rad/s/(m/s^2)": 1e-6, "rad/s/(m/s^2)^2": 3e-8, "kg/m^2": 10, "Hz": 1, "1/s": 1e-3}
_SIZES |= {"time_drift": 1e-4, "gyro_drift": 1e-4, "c_3_1": 1e-6, "doppler_lag": 3e-3}
_SIZES |= {"T": 1e-6, "Pa": 50, "K": 5, "lag": 0.01, "second.time_drift": 1e-4}


def table_of(columns):
    named = {header.split(" [")[0]: np.radians(v) if "[deg]" in header else v for header, v in columns.items()}
    time = named.pop("time")
    return Table("example.csv", time, named, np.arange(len(time)) + 2)


def build(kind, **settings):
    return SENSORS.for_keys(kind, settings).model_validate({"type": kind, "data": {"file": "example.csv"}, **settings})


def nominal_values(case, count=TIMES.size, size=1.0):
    """Errors of an example or a model, far enough from zero to show a partial that holds only there."""
    kinds = case.ERRORS if hasattr(case, "ERRORS") else case.errors
    random, size = np.random.default_rng(5), size * getattr(case, "size", 1)
    return {
        error: np.tile(
            size * _SIZES.get(error, _SIZES[kind.unit]) * random.normal(size=len(kind.components)), (count, 1)
        )
        for error, kind in kinds.items()
    }


def sigmas(errors):
    """Priors of a usual size, by which the steps of differences are set."""
    return {error: _SIZES.get(error, _SIZES[kind.unit]) for error, kind in errors.items()}


def true_states(flight, times):
    return np.array([Initial.model_validate(flight.initial(float(t))).prior(EARTH).state for t in times])


def _strapdown(variant):
    time = np.cumsum(np.random.default_rng(0).uniform(0.003, 0.005, 4500))
    arm = {"lever_arm": ["1 m", "-0.5 m", "0.7 m"]}
    model = build("strapdown_imu", noise={"gyro": "1e-8 rad/sqrt(s)", "accel": "1e-7 m/s/sqrt(s)"}, **arm)
    increments = variant == "increments"
    columns = imu_columns(time[1:], FLIGHT.increments(time) if increments else FLIGHT.rates(time[1:]), increments)
    dynamics = model.dynamics(model.prepare(table_of(columns)), MOUNTING)
    if variant == "moving centre":
        knots = np.linspace(0, 18, 10)
        dynamics.centre = Centre(table_of({"time": knots, "x": 0.02 * knots**2, "z": -0.3 * knots}), 0, 18)
    return SimpleNamespace(model=model, errors=model.ERRORS, dynamics=dynamics, states=true_states(FLIGHT, TIMES))


def _aided(variant):
    first, second, never = _strapdown("rates"), _strapdown("increments"), Spans(np.zeros(0), np.zeros(0))
    density = first.model.noise.density
    sources = [
        ImuSource("first", never, first.dynamics, density),
        ImuSource("second", Spans(np.array([4.0]), np.array([6.0])), second.dynamics, density, second.errors),
    ]
    errors = first.errors | {f"second.{error}": kind for error, kind in second.errors.items()}
    # The partials are of first order in how far the two disagree over a leg, which in flight is their noise.
    dynamics = Blend(first.dynamics, sources, None, never)
    return SimpleNamespace(errors=errors, dynamics=dynamics, states=first.states, size=0.03)


def _carried(model, columns, body=EARTH):
    """A sensor on a vehicle that a faultless IMU drives."""
    carrier = _strapdown("rates")
    values = nominal_values(carrier.model, size=0)
    values["lever_arm"] -= carrier.model.lever_arm

    def motion(time, deviation=None):
        deviation = np.zeros(12) if deviation is None else deviation
        states = carrier.dynamics.propagate(TIMES, time, carrier.states, values, ()).state
        nominal, moved = (
            carrier.dynamics.motion(time, s, values, ()) for s in (states, corrected(states, deviation[:9]))
        )
        return replace(moved, acceleration=nominal.acceleration, angular_rate=nominal.angular_rate + deviation[9:])

    observations = replace(model.prepare(table_of(columns), body), tables=model.tabulate(body, {}))
    errors = model.ERRORS
    return SimpleNamespace(model=model, errors=errors, observations=observations, motion=motion, body=body)


def _gnss(variant):
    columns = FLIGHT.fixes(TIMES, noise=(1, 0.1))
    if variant == "fixed":
        position = FLIGHT.position(TIMES)
        velocity = local_axes(*geodetic(position)[:2]).apply(
            np.transpose([columns[f"velocity_{a} [m/s]"] for a in NED])
        )
        headers = [f"{a} [m]" for a in AXES] + [f"velocity_{a} [m/s]" for a in AXES]
        columns = {"time [s]": TIMES} | dict(zip(headers, [*position.T, *velocity.T], strict=True))
    for row, blank in enumerate([(1, 2), (3, 5), (1, 2, 3), (2,)]):
        for column in blank:
            list(columns.values())[column][row] = np.nan
    noise = {"position": "1 m", "velocity": "0.1 m/s"}
    return _carried(build("gnss", target="craft", noise=noise, lever_arm=["2 m", "1 m", "-1 m"]), columns)


def _platform(variant):
    time = np.arange(0, 18, 0.02)
    force = np.column_stack([10 + np.sin(0.5 * time), 15 + 0.3 * time, 3 * np.cos(0.4 * time)])
    settings = {"orientation": {"azimuth": "72 deg"}, "gyro_spin_axes": ["y", "z", "x"]}
    columns, body, errors = {"time": time}, EARTH, {}
    if variant == "accelerations, full gravity":
        columns |= {f"specific_force_{a}": column for a, column in zip(AXES, force.T, strict=True)}
        field = BodySettings(errors={"c_3_1": {"sigma": 1e-6}}, third_bodies=["moon"])
        body, errors = field.build(None, EPOCH), field.error_kinds()
    else:
        columns |= {f"delta_velocity_{a}": 0.02 * column for a, column in zip(AXES, force.T, strict=True)}
        settings["noise"] = {"readout": "1 cm/s"}
    model = build("platform_imu", **settings)
    dynamics = model.dynamics(model.prepare(table_of(columns)), replace(MOUNTING, body=body))
    states = np.hstack([true_states(FLIGHT, TIMES), np.full((len(TIMES), dynamics.width - 9), 0.01)])
    return SimpleNamespace(errors={**model.ERRORS, **errors}, dynamics=dynamics, states=states)


def _coast(variant):
    phase = PHASES["coast"].model_validate(
        {"dynamics": "coast", "until": "20 s", "ballistic_coefficient": "500 kg/m^2"}
    )
    dated = BodySettings().build(None, EPOCH)
    return SimpleNamespace(
        errors=phase.vehicle_errors() if variant == "in its own air" else VEHICLE_ERRORS,
        dynamics=phase.build(PhaseContext(dated, 0.0, {}, None, variant == "in its own air", solar_pressure=1e4)),
        states=true_states(FLIGHT, TIMES)[:, :6],
    )


def _without_imu(kind, **keys):
    def make(variant):
        phase = PHASES[kind].model_validate({"dynamics": kind, "until": "20 s", **keys})
        errors = {**phase.ERRORS, **phase.vehicle_errors()}
        dynamics = phase.build(PhaseContext(EARTH, 0.0, sigmas(errors), None))
        return SimpleNamespace(errors=errors, dynamics=dynamics, states=true_states(FLIGHT, TIMES)[:, :6])

    return make


def _axial(variant):
    time, model = np.arange(0, 18, 0.02), build("axial_accelerometer", noise={"accel": "0.1 m/s/sqrt(s)"})
    dynamics = model.dynamics(model.prepare(table_of({"time": time, "axial_force": 40 * np.cos(time / 7)})), MOUNTING)
    return SimpleNamespace(errors=model.ERRORS, dynamics=dynamics, states=true_states(FLIGHT, TIMES)[:, :6])


def _drag(variant):
    time, model = np.arange(0, 18, 0.25), build("drag_accelerometer", noise={"accel": "0.1 m/s/sqrt(s)"})
    dynamics = model.dynamics(model.prepare(table_of({"time": time, "deceleration": 9 + np.cos(time)})), MOUNTING)
    return SimpleNamespace(errors=model.ERRORS, dynamics=dynamics, states=true_states(FLIGHT, TIMES)[:, :6])


def _attitude_imu(variant):
    time = np.arange(0, 18, 0.1)
    model = build("attitude_imu", frame=variant, axes=["z", "x", "y"], noise={"accel": "0.1 m/s/sqrt(s)"})
    turn = quaternion_from_vector(np.outer(0.4 * time, [0.6, 0, 0.8]))
    force = np.column_stack([3 + np.sin(0.5 * time), 15 + 0.3 * time, -20 * np.cos(0.1 * time)])
    table = table_of({"time": time} | dict(zip(model.COLUMNS, np.hstack([turn, force]).T, strict=True)))
    dynamics = model.dynamics(model.completed(model.prepare(table)), MOUNTING)
    return SimpleNamespace(errors=model.ERRORS, dynamics=dynamics, states=true_states(FLIGHT, TIMES))


def _radar(variant):
    """Every channel and every option at once. Some rows have sensing-element outputs, and the others lag."""
    servo = {"k1": "1000 1/s", "k2": "40 1/s^2", "k3": "300 1/s^3"}
    model = build(
        "radar",
        target="craft",
        site={"latitude": "46.97 deg", "longitude": "11.02 deg", "height": "600 m"},
        noise={
            channel: f"0.001 {unit}" if unit != "1" else 0.001 for channel, unit in SENSORS["radar"].CHANNELS.items()
        },
        frequency="5.7 GHz",
        refraction={"model": "crpl", "surface_refractivity": 313},
        servo=dict.fromkeys(("range", "azimuth", "elevation", "range_rate"), servo),
    )
    columns = {"time": TIMES} | {channel: np.full(len(TIMES), 5.0) for channel in model.CHANNELS}
    for name, size in {"range": 3, "traverse": 2e-3, "elevation": -1e-3, "range_rate": 0.5, "doppler": 9}.items():
        columns[f"{name}_offset"] = np.where(np.arange(len(TIMES)) % 2, size, np.nan)
    return _carried(model, columns, BodySettings().build(None, EPOCH))


def _relative_radar(variant):
    """From a vehicle that stands still 3 km off, so that the angles have partials of some size."""
    model = build("relative_radar", observer="other", target="craft", frame="EME2000", noise={"angle": "1 mrad"})
    columns = {"time": TIMES, "sigma_range": 1 + 0 * TIMES, "sigma_range_rate": 1 + 0 * TIMES}
    columns |= {channel: np.full(len(TIMES), 0.7) for channel in model.CHANNELS}
    case = _carried(model, columns, BodySettings().build(None, EPOCH))
    absolute, place = case.motion, case.motion(TIMES).position - [2000, -2000, 1000]

    def motion(time, deviation=None):
        own = absolute(time, deviation)
        return replace(own, position=own.position - place)

    case.motion = motion
    return case


def _calibrated_radar(variant):
    noise = {"range": "1 m", "azimuth": "1 mrad", "elevation": "1 mrad", "range_rate": "1 m/s"}
    model = build(
        "radar",
        target="craft",
        site={"latitude": "46.97 deg", "longitude": "11.02 deg", "height": "600 m"},
        noise=noise,
        calibration={"reference": {"file": "reference.csv"}, "window": ["1 s", "9 s"]},
        errors={error: {"sigma": 0} for error in ("range_bias", "reference_position", "reference_velocity")},
    )
    time = np.arange(0, 10.1, 0.5)
    case = _carried(model, {"time": TIMES} | {channel: np.full(len(TIMES), 1.0) for channel in noise})
    case.observations = replace(case.observations, reference=np.column_stack([time, true_states(FLIGHT, time)]))
    delay, at_tags = model.light_time(TIMES, case.motion(TIMES).position, EARTH), case.motion
    case.motion = lambda time, deviation: at_tags(time - delay, deviation)
    case.errors = {error: case.errors[error] for error in ("survey", "reference_position", "reference_velocity")}
    return case


_ARM = ["2 m", "1 m", "-1 m"]


def _barometer(variant):
    noise = {variant: "1 Pa" if variant == "pressure" else "1 m"}
    model = build("barometer", target="craft", noise=noise, lever_arm=_ARM)
    return _carried(model, {"time": TIMES, variant: np.full(len(TIMES), 5e3)})


def _probe(kind, **settings):
    def make(variant):
        model = build(kind, target="craft", lever_arm=_ARM, **settings)
        columns = {name: np.full(len(TIMES), 0.1) for name in model.COLUMNS}
        sheared = Atmosphere(wind=Profile(np.array([0, 2e4]), np.array([[0.0, 5], [90, -60]])))
        return _carried(model, {"time": TIMES} | columns, replace(EARTH, atmosphere=sheared))

    return make


_PORTS = {"nose": {"cone": "0 deg", "clock": "0 deg"}, "side": {"cone": "40 deg", "clock": "70 deg"}}


def _radar_altimeter(variant):
    settings = {"noise": {"range": "1 m"}, "terrain_height": "1900 m", "beam": variant, "lever_arm": _ARM}
    return _carried(build("radar_altimeter", target="craft", **settings), {"time": TIMES, "range": np.ones(len(TIMES))})


def _attitude(variant):
    angles = np.array(FLIGHT.euler(TIMES))
    angles[0, 0] = angles[1, 1] = angles[2, 2] = np.nan
    columns = {"time": TIMES} | dict(zip(("heading", "pitch", "roll"), angles, strict=True))
    return _carried(build("attitude", target="craft", noise="1 deg"), columns)


def _magnetometer(variant):
    field = {"field": {"north": "21 uT", "east": "-2 uT", "down": "43 uT"}} if variant == "stated field" else {}
    model = build("magnetometer", target="craft", noise={"magnetic_field": "1 uT"}, axes=["y", "-z", "x"], **field)
    columns = {"time": TIMES, "load": np.sin(TIMES)} | dict.fromkeys(model.CHANNELS, 1e-6 * TIMES)
    return _carried(model, columns, BodySettings().build(None, EPOCH))


def _rest(variant):
    windows = [[f"{time - 0.1} s", f"{time + 0.1} s"] for time in TIMES]
    model = build("rest", target="craft", windows=windows, noise={"velocity": "1 m/s"}, lever_arm=_ARM)
    return _carried(model, {"time": TIMES})


EXAMPLES = {
    ("relative_radar", "everything"): _relative_radar,
    ("barometer", "pressure"): _barometer,
    ("barometer", "pressure_altitude"): _barometer,
    ("radar_altimeter", "vertical"): _radar_altimeter,
    ("radar_altimeter", "z"): _radar_altimeter,
    ("attitude", "with blanks"): _attitude,
    ("magnetometer", "stated field"): _magnetometer,
    ("magnetometer", "IGRF"): _magnetometer,
    ("rest", "velocity"): _rest,
    ("pitot", "in a shear"): _probe("pitot"),
    ("vanes", "in a shear"): _probe("vanes"),
    ("flush_ports", "in a shear"): _probe("flush_ports", ports=_PORTS, epsilon=-0.7),
    ("coast", "in its own air"): _coast,
    ("radar", "calibrated"): _calibrated_radar,
    ("strapdown_imu", "moving centre"): _strapdown,
    ("strapdown_imu", "aided"): _aided,
    ("platform_imu", "accelerations, full gravity"): _platform,
    ("platform_imu", "increments with readout noise"): _platform,
    ("coast", "with drag"): _coast,
    ("ascent", "pushed"): _without_imu("ascent"),
    ("descent", "in a wind"): _without_imu("descent", descent_rate="20 m/s", noise="1 m/s/sqrt(s)"),
    ("cruise", "steady"): _without_imu("cruise", noise="1 m/s/sqrt(s)"),
    ("ground", "stopping"): _without_imu("ground"),
    ("axial_accelerometer", "boost"): _axial,
    ("drag_accelerometer", "in a wind"): _drag,
    ("attitude_imu", "NED"): _attitude_imu,
    ("radar", "everything"): _radar,
    ("strapdown_imu", "rates"): _strapdown,
    ("strapdown_imu", "increments"): _strapdown,
    ("gnss", "geodetic"): _gnss,
    ("gnss", "fixed"): _gnss,
}


def example(kind, variant):
    return EXAMPLES[kind, variant](variant)
