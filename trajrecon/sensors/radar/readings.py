"""What each channel of a tracker reads (TRAM 6.6.1, TR-DA1569 2.3), for several variations of the geometry at once.

Arrays are (v, k): v variations of each of k rows. Variations are small, so refraction is expanded about the nominal.
"""

from collections.abc import Collection, Mapping

import numpy as np

from trajrecon.core.arrays import Floats, bundle
from trajrecon.core.parameters import ErrorValues
from trajrecon.sensors.counts import WEIGHT
from trajrecon.sensors.radar.link import Uplink, downlink_excess, refracted, uplink_path
from trajrecon.sensors.radar.pedestal import PEDESTAL_ERRORS, Servo, encoder, shaft_angles
from trajrecon.sensors.radar.sight import LIGHT_SPEED, Sight, direction, spherical, turned
from trajrecon.world.refraction import RefractionTable
from trajrecon.world.rotations import wrapped

CHANNELS = {
    "range": "m",
    "azimuth": "rad",
    "elevation": "rad",
    "range_rate": "m/s",
    "doppler": "Hz",
    "azimuth_rate": "rad/s",
    "elevation_rate": "rad/s",
    "right_ascension": "rad",
    "declination": "rad",
    "cosine_east": "1",
    "cosine_north": "1",
    "cosine_east_rate": "1/s",
    "cosine_north_rate": "1/s",
}
CIRCULAR = ("azimuth", "right_ascension")
OFFSETS = {
    "range_offset": "m",
    "traverse_offset": "rad",
    "elevation_offset": "rad",
    "range_rate_offset": "m/s",
    "doppler_offset": "Hz",
}
"""The outputs of the sensing elements: how far the target lies beyond what the encoders read."""
SIGNAL = {"count_interval": "s", "range_modulus": "m", "frequency_ramp": "1/s"}
"""The columns that say how a row's range and rate were measured."""
_BEAM_OFFSETS = {"traverse_offset", "elevation_offset"}
_RADIAL = {"range", "range_rate", "doppler"}
_BEARINGS = {*CHANNELS} - _RADIAL - {"azimuth_rate", "elevation_rate"}
REFRACTED = {*CHANNELS} - {"azimuth", "azimuth_rate"}
AFFECTS: Mapping[str, Collection[str]] = {
    **{f"{channel}_{kind}": {channel} for channel in CHANNELS for kind in ("bias", "scale", "nonlinearity")},
    **{f"{offset}_scale": {offset} for offset in OFFSETS},
    **dict.fromkeys(("angle_offset_scale", "angle_offset_crosstalk", "boresight.skew"), _BEAM_OFFSETS),
    **{error: {"azimuth", "elevation"} for error in ("mislevel", "boresight")},
    **{error: {"azimuth"} for error in ("non_orthogonality", "boresight.traverse")},
    **{error: {"elevation"} for error in ("droop", "boresight.elevation")},
    "doppler_lag": {"range_rate", "doppler"},
    "deflection": {*CHANNELS} - _RADIAL - {"right_ascension", "declination"},
    "refraction_scale": REFRACTED,
    "phase_front": _BEARINGS,
    "phase_front.azimuth": _BEARINGS - {"elevation"},
    "phase_front.elevation": _BEARINGS - {"azimuth"},
}
"""The channels and sensing-element outputs that an error can move, to first order."""


@bundle
class Tracker:
    """What the readings of k rows depend on, besides the geometry and the errors."""

    channels: tuple[str, ...]
    latitude: float
    doppler_per_rate: float
    """Hz for each m/s of `range_rate`."""
    servo: Servo | None
    refraction: RefractionTable | None
    recorded: Mapping[str, Floats]
    """Azimuth, and whichever offsets and columns of `SIGNAL` there are. NaN where a row has none."""
    sky_from_local: Floats | None
    side: Floats
    """-1 where the pedestal is plunged, and else 1."""
    speed: float | None = None
    """Of the site, eastward, unless the link is two-way."""
    uplink: Uplink | None = None
    """If the link is three-way."""


class Readings:
    """The measurement function of a tracker: z = h + <channel>_bias + v, with h for each channel as follows.

        range              (1 + range_scale) (G - lag)                                             m
        range_rate         (1 + range_rate_scale) (D - lag)                                        m/s
        doppler            (1 + doppler_scale) (-n f / c) (D - lag)                                Hz
        azimuth            encoder(A_shaft(Aa, Ea) - lag)                                          rad
        elevation          encoder(E_shaft(Aa, Ea) - side lag)                                     rad
        azimuth_rate       k A'                                                                    rad/s
        elevation_rate     side k (E' + dE')                                                       rad/s
        cosine_east        sin(Aa) cos(Ea)
        cosine_north       cos(Aa) cos(Ea)
        cosine_..._rate    k times the derivative of that cosine                                   1/s
        right_ascension    atan2(s_y, s_x)                                                         rad
        declination        asin(s_z)                                                               rad

        k  = 1 / (1 + R' / c)
        G  = R + dR + transponder_delay,    P = R + dP             (two-way; `link` has the other paths)
        D  = k P' + frequency_ramp P + transponder_drift + doppler_lag R''    (the last is TRAM C.1, equation 19)
        Aa = A + phase_front.azimuth
        Ea = E + dE + phase_front.elevation

    R, A and E are the range, azimuth and elevation of the `Sight`, about the vertical that `deflection` has turned. dR,
    dP and dE are the refraction of group range, phase range and elevation, each times 1 + refraction_scale. f is the
    frequency (Hz), c the speed of light, and k turns a rate at the bounce into one at reception (TRAM 6.5). s is the
    direction of arrival in EME2000, which `deflection` does not move. `side` is -1 when plunged, and else 1. `lag` is
    the servo's, unless the row has a sensing element's offset to take its place. See `pedestal` for the shafts and the
    encoders. n is 1 for a one-way link, and else 2. In a count, P's mean rate stands for k P' (`sensors.counts`).
    """

    def __init__(self, tracker: Tracker, sight: Sight, values: ErrorValues) -> None:
        self._tracker, self._acceleration = tracker, sight.acceleration.T[:, None]
        position, velocity = sight.state.T[:3, None], sight.state.T[3:, None]
        self._range, _, self._elevation, *_ = spherical(self._levelled(position, values), velocity)
        self._bending = (
            None if tracker.refraction is None else tracker.refraction.at(self._range[0], self._elevation[0])
        )
        speed = np.linalg.norm(sight.state[:, 3:], axis=1)
        level = np.hypot(sight.state[:, 0], sight.state[:, 1])
        self._servo_step = np.clip(0.02 * level / np.maximum(speed, 1e-9), 1e-3, 0.5)

    def _levelled(self, vector: Floats, values: ErrorValues) -> Floats:
        """Into the axes of the true vertical and the astronomical meridian."""
        if not values["deflection"].any():
            return vector
        north, east = values["deflection"].T
        return turned(
            vector, np.stack([north, -east, -east * np.clip(np.tan(self._tracker.latitude), -1e3, 1e3)])[:, None]
        )

    def _refraction(self, geometry: tuple[Floats, ...], values: ErrorValues) -> tuple[Floats, Floats]:
        """The errors of group range, phase range and elevation (3, v, k), and their rates."""
        distance, _, elevation, range_rate, _, elevation_rate = geometry
        if self._bending is None:
            return np.zeros((3, 1, 1)), np.zeros((3, 1, 1))
        bending = self._bending * (1 + values["refraction_scale"][:, 0])
        return refracted(bending, distance - self._range, elevation - self._elevation, range_rate, elevation_rate)

    def _paths(self, state: Floats, own: tuple[Floats, ...], values: ErrorValues) -> tuple[Floats, ...]:
        """G, P and P', given the group path, the phase path and its rate between this site and the vehicle."""
        tracker, (group, phase, rate) = self._tracker, own
        if tracker.speed is not None:
            longer, lengthening = downlink_excess(state, tracker.speed)
            group, phase, rate = down = group + longer, phase + longer, rate + lengthening
            if tracker.uplink is None:
                return down
            up = uplink_path(tracker.uplink, state, values)
            group, phase, rate = ((one + other) / 2 for one, other in zip(up, down, strict=True))
        return group + values["transponder_delay"][:, 0], phase, rate

    def lags(self, state: Floats) -> Floats:
        """Of the servos of range, azimuth, elevation and range rate."""
        if self._tracker.servo is None:
            return np.zeros((4, 1, 1))
        return self._tracker.servo.lags(state[:3], state[3:], self._acceleration, self._servo_step)

    def offsets(self, state: Floats, values: ErrorValues) -> dict[str, Floats]:
        """What the sensing elements give while the servos lag."""
        distance, azimuth, elevation, rate = self.lags(state)[:, 0] + 0 * self._range
        angles = self._tracker.side * np.stack([azimuth * np.cos(self._elevation[0]), elevation])
        angles += values["angle_offset_scale"].T * angles + values["angle_offset_crosstalk"].T * angles[::-1]
        plain = {"range": distance, "range_rate": rate, "doppler": self._tracker.doppler_per_rate * rate}
        sensed = {name: offset * (1 + values[f"{name}_offset_scale"][:, 0]) for name, offset in plain.items()}
        return sensed | {"azimuth": angles[0], "elevation": angles[1]}

    def __call__(self, state: Floats, values: ErrorValues) -> Floats:
        """The readings (channels, v, k) for states (6, v, k)."""
        tracker, wanted = self._tracker, set(self._tracker.channels)
        position, velocity = self._levelled(state[:3], values), self._levelled(state[3:], values)
        geometry = distance, azimuth, elevation, range_rate, azimuth_rate, elevation_rate = spherical(
            position, velocity
        )
        (group, phase, bend), (_, phase_rate, bend_rate) = self._refraction(geometry, values)
        group, phase, phase_rate = self._paths(
            state, (distance + group, distance + phase, range_rate + phase_rate), values
        )
        elevation = elevation + bend
        # Rates are by the time of reception, which runs ahead of the time of the bounce as the vehicle recedes.
        pace = 1 / (1 + range_rate / LIGHT_SPEED)
        azimuth_rate, elevation_rate = pace * azimuth_rate, pace * (elevation_rate + bend_rate)
        found = {"azimuth_rate": azimuth_rate, "elevation_rate": tracker.side * elevation_rate}
        lags = self.lags(state)

        if "range" in wanted:
            found["range"] = (group - self._behind("range", lags[0], values)) * (1 + values["range_scale"][:, 0])
        if wanted & {"range_rate", "doppler"}:
            curvature = (np.sum(velocity**2 + position * self._acceleration, axis=0) - range_rate**2) / distance
            received = tracker.recorded[WEIGHT] * phase if WEIGHT in tracker.recorded else pace * phase_rate
            if "frequency_ramp" in tracker.recorded:
                # What arrives was sent a whole path ago, when the frequency was lower.
                received = received + np.nan_to_num(tracker.recorded["frequency_ramp"]) * phase
            received = received + values["transponder_drift"][:, 0] + values["doppler_lag"][:, 0] * curvature
            for name, factor in (("range_rate", 1.0), ("doppler", tracker.doppler_per_rate)):
                behind = self._behind(name, factor * lags[3], values)
                found[name] = (factor * received - behind) * (1 + values[f"{name}_scale"][:, 0])
        arrival = azimuth + values["phase_front"][:, 0], elevation + values["phase_front"][:, 1]
        if wanted & {"azimuth", "elevation"}:
            found["azimuth"], found["elevation"] = self._encoders(*arrival, lags, values)
        if any(name.startswith("cosine") for name in wanted):
            east, north, up = direction(*arrival)
            found["cosine_east"], found["cosine_north"] = east, north
            found["cosine_east_rate"] = north * azimuth_rate - np.sin(arrival[0]) * up * elevation_rate
            found["cosine_north_rate"] = -east * azimuth_rate - np.cos(arrival[0]) * up * elevation_rate
        if tracker.sky_from_local is not None:
            # The stars, not the vertical, are the reference of these angles.
            _, bearing, height, *_ = spherical(state[:3], state[3:])
            seen = direction(bearing + values["phase_front"][:, 0], height + bend + values["phase_front"][:, 1])
            x, y, z = np.einsum("kij,jvk->ivk", tracker.sky_from_local, seen)
            found["right_ascension"], found["declination"] = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
        return np.stack([found[name] + values[f"{name}_bias"][:, 0] for name in tracker.channels])

    def _behind(self, name: str, lag: Floats, values: ErrorValues) -> Floats:
        """How far a range or Doppler encoder is behind the signal: as sensed, or else as its servo must be."""
        if (sensed := self._tracker.recorded.get(f"{name}_offset")) is None:
            return lag
        return np.where(np.isnan(sensed), lag, sensed / (1 + values[f"{name}_offset_scale"][:, 0]))

    def _encoders(self, azimuth: Floats, elevation: Floats, lags: Floats, values: ErrorValues) -> tuple[Floats, Floats]:
        recorded, side = self._tracker.recorded, self._tracker.side
        blank = np.full(azimuth.shape[1], np.nan)
        sensed = np.stack([recorded.get(f"{name}_offset", blank) for name in ("traverse", "elevation")])
        unsensed = np.isnan(sensed)
        if not unsensed.all() or (side < 0).any() or any(values[error].any() for error in PEDESTAL_ERRORS):
            (right, up), (a, d), (b, c) = (
                np.nan_to_num(sensed),
                1 + values["angle_offset_scale"].T,
                values["angle_offset_crosstalk"].T,
            )
            offsets = np.stack([d * right - b * up, a * up - c * right]) / (a * d - b * c)
            azimuth, elevation = shaft_angles(azimuth, elevation, np.where(unsensed, 0, offsets), values, side)
        azimuth, elevation = azimuth - unsensed[0] * lags[1], elevation - side * unsensed[1] * lags[2]
        # Without a reading to say which turn the shaft is on, it is the first.
        near = recorded.get("azimuth", blank) - values["azimuth_bias"][:, 0]
        near = np.where(np.isnan(near), np.pi + wrapped(azimuth[0] - np.pi), near)
        return encoder(azimuth, near, "azimuth", values), encoder(elevation, blank, "elevation", values)
