"""What a TeleMega would measure of a flight, with the faults of real logs, and the CSV file that AltOS would export."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from trajrecon.conditioning.series import integral_of
from trajrecon.core.arrays import Floats, bundle
from trajrecon.core.units import STANDARD_GRAVITY
from trajrecon.simulation.hobby_rocket.flight import STEP, Truth
from trajrecon.simulation.hobby_rocket.launch import smooth_step
from trajrecon.world.ellipsoid import WGS84, fixed_from_ned
from trajrecon.world.geoid import sea_level_below
from trajrecon.world.geomagnetism import MODEL_SIGMA, main_field

_HEADER = (
    "#version,serial,flight,call,time,state,state_name,acceleration,pressure,altitude,height,speed,temperature,"
    "drogue_voltage,main_voltage,battery_voltage,accel_x,accel_y,accel_z,gyro_roll,gyro_pitch,gyro_yaw,"
    "mag_x,mag_y,mag_z,tilt,pyro,igniter_a,igniter_b,igniter_c,igniter_d,connected,locked,nsat,"
    "latitude,longitude,altitude,year,month,day,hour,minute,second,pad_dist,pad_range,pad_az,pad_el,pdop,hdop,vdop,"
) + ",".join(f"sat{number:02}" for number in range(1, 33))
_ROW = (
    "6,    0, 1,SIMULATE,{:9.2f},{},{:8.2f},{:10.2f},{:8.2f},{:8.2f},{:8.2f}, 30.0, 4.00, 4.00, 4.00,"
    + "{:7.2f}," * 10
    + " 4.00, 0.00, 0.00, 0.00, 0.00, 1, 1, 10,{}"
)
_FIX = "{:12.7f},{:12.7f},{:8.1f}, {:%Y, %m, %d, %H, %M, %S},{:9.0f},{:9.0f},{:4.0f},{:4.0f},   1.5,   0.9,   1.2"
_SIGNALS = ", 35" * 10 + ",  0" * 22
_STATES = (" 3,   boost", " 5,   coast", " 6,  drogue", " 7,    main", " 8,  landed")
_IGNITION = datetime(2024, 6, 15, 17, 30)
_LEFT_HANDED = np.array([1, 1, -1])
_OF_COMPASS = np.array([1, -1, -1])  # as in a real TeleMega's log
_YEAR, _GAUSS = 2024.46, 1e-4  # that of the ignition; T
_LATENCY, _RECOVERY, _SEEN_LANDED = 0.4, 6.0, 14.0  # s
_FIX_WANDER, _FIX_TAU = np.array([1.5, 1.5, 3.0]), 60.0  # m, s
_AXIAL_STEP = 0.49  # m/s^2


@bundle
class Signals:
    """What the instruments read, in SI units and radians, and in the body's right-handed axes."""

    axial_force: Floats
    """With the next three, at each of the truth's times."""
    specific_force: Floats
    angular_rate: Floats
    pressure: Floats
    fix_time: Floats
    """When each fix reaches the logger."""
    fixes: Floats
    """Latitude, longitude, and height above the ellipsoid."""
    magnetic_field: Floats


def _pressure(truth: Truth, random: np.random.Generator) -> Floats:
    """The static port reads high as the shock passes over it, and the ejection charge pressurises the bay."""
    dynamic = 0.7 * truth.pressure * truth.mach**2
    port = random.normal(0, 0.003) + random.uniform(0.02, 0.05) * np.exp(-(((truth.mach - 0.98) / 0.07) ** 2))
    since = truth.time - truth.events["drogue"]
    spike = random.uniform(2000, 4500) * smooth_step(since / 0.04) * np.exp(-np.abs(since) / 0.2)
    noise = np.where((since > 0) & (truth.time < truth.events["landing"]), 15, 6) * random.normal(size=len(since))
    return np.asarray(truth.pressure + random.normal(0, 100) + port * dynamic + spike + noise)


def _fixes(truth: Truth, random: np.random.Generator) -> tuple[Floats, Floats]:
    """Once a second. In the boost the receiver falls seconds behind, and it catches up some time after burnout."""
    time = np.arange(truth.time[0] - random.uniform(), truth.time[-1])
    lost = smooth_step(time) - smooth_step((time - truth.events["burnout"]) / _RECOVERY - 0.5)
    shown = time - _LATENCY - random.uniform(0.5, 1.5) * lost
    kept, white = np.exp(-1 / _FIX_TAU), random.normal(size=(len(time), 3))
    wander = white.copy()
    for row in range(1, len(time)):
        wander[row] = kept * wander[row - 1] + np.sqrt(1 - kept**2) * white[row]
    error = _FIX_WANDER * (wander + 0.3 * random.normal(size=white.shape)) + np.outer(lost, random.normal(0, 40, 3))
    place = np.column_stack([np.interp(shown, truth.time, own) for own in truth.position.T]) + error
    pad = truth.geodetic[0]
    return time, WGS84.geodetic_from_fixed(WGS84.fixed_from_geodetic(pad) + place @ fixed_from_ned(pad).T)


def _field(truth: Truth, random: np.random.Generator) -> Floats:
    """An uncalibrated magnetometer, read 10 ms late, in IGRF's field and a local anomaly."""
    field = main_field(_YEAR, truth.geodetic) + MODEL_SIGMA * random.normal(size=3)
    true = np.einsum("ki,kij->kj", field, truth.ned_from_body)
    late = np.column_stack([np.interp(truth.time - 0.01, truth.time, own) for own in true.T])
    soft = np.diag(random.normal(1, 0.04, 3)) + random.normal(0, 0.02, (3, 3))
    return np.asarray(late @ soft.T + random.normal(0, 20e-6, 3) + random.normal(0, 0.4e-6, true.shape))


def measure(truth: Truth, seed: int = 0) -> Signals:
    random = np.random.default_rng([seed, 1])
    burning = (truth.time > 0) & (truth.time < truth.events["burnout"])

    def read(true: Floats, bias: float, noise: float, full_scale: float) -> Floats:
        """With a scale error of 0.5 %. The motor's vibration triples the noise."""
        shaken = noise * (1 + 2 * burning[:, None]) * random.normal(size=true.shape)
        scale, offset = 1 + random.normal(0, 0.005, true.shape[1]), random.normal(0, bias, true.shape[1])
        return np.asarray(np.clip(true * scale + offset + shaken, -full_scale, full_scale))

    axial = read(truth.specific_force[:, :1], 0.3, 0.5, 200 * STANDARD_GRAVITY)[:, 0]
    return Signals(
        _AXIAL_STEP * np.round(axial / _AXIAL_STEP),
        read(truth.specific_force, 0.1, 0.08, 16 * STANDARD_GRAVITY),
        read(truth.angular_rate, np.radians(0.1), np.radians(0.15), np.radians(2000)),
        _pressure(truth, random),
        *_fixes(truth, random),
        _field(truth, random),
    )


def _fix_cells(signals: Signals) -> list[str]:
    """Heights are whole metres above sea level."""
    fixes, pad = signals.fixes, signals.fixes[0]
    north, east, down = ((WGS84.fixed_from_geodetic(fixes) - WGS84.fixed_from_geodetic(pad)) @ fixed_from_ned(pad)).T
    level = np.hypot(north, east)
    columns = (
        *np.degrees(fixes[:, :2].T),
        np.round(fixes[:, 2] - sea_level_below("egm96", fixes)),
        [_IGNITION + timedelta(seconds=round(time)) for time in signals.fix_time.tolist()],
        *(
            level,
            np.hypot(level, down),
            np.degrees(np.arctan2(east, north)) % 360,
            np.degrees(np.arctan2(-down, level)),
        ),
    )
    return [_FIX.format(*cells) + _SIGNALS for cells in zip(*columns, strict=True)]


def write_log(path: Path, truth: Truth, signals: Signals) -> None:
    """100 rows a second until the drogue is out, then 10. Each fix is held until the next."""
    time, events = truth.time, truth.events
    rows = np.flatnonzero((time < events["drogue"] + 1) | (np.round(time / STEP) % 10 == 0))
    changes = [events["burnout"], events["drogue"], events["main"], events["landing"] + _SEEN_LANDED]
    altitude = 44330.77 * (1 - (signals.pressure / 101325) ** 0.190263)  # in the standard atmosphere
    acceleration = signals.axial_force - STANDARD_GRAVITY
    speed = np.where(time < events["apogee"], integral_of(time, acceleration), -truth.velocity[:, 2])
    numbers = np.column_stack([
        acceleration, signals.pressure, altitude, altitude - altitude[time <= 0].mean(), speed,
        signals.specific_force * _LEFT_HANDED,
        np.degrees(signals.angular_rate) * _LEFT_HANDED,
        signals.magnetic_field / _GAUSS * _OF_COMPASS,
        np.degrees(np.arccos(-truth.ned_from_body[:, 2, 0].clip(-1, 1))),
    ])  # fmt: skip
    states, held = np.searchsorted(changes, time[rows]), np.searchsorted(signals.fix_time, time[rows], "right") - 1
    fixes = _fix_cells(signals)
    each = zip(time[rows].tolist(), states, numbers[rows].tolist(), held, strict=True)
    lines = [_ROW.format(now, _STATES[state], *own, fixes[fix]) for now, state, own, fix in each]
    path.write_text("\n".join([_HEADER, *lines, ""]), encoding="utf-8")
