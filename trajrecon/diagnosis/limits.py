"""Where a solved flight leaves the range of its models: below the ground, beyond the soundings, or past linearity."""

from collections.abc import Iterator

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.findings import Finding
from trajrecon.dynamics.record import RowSource
from trajrecon.problem.epochs import nearest
from trajrecon.problem.problem import Problem
from trajrecon.world.motion import ATTITUDE, POSITION
from trajrecon.world.weather import Atmosphere

_BELOW_ALL_GROUND = {"earth": -1e3, "moon": -10e3, "mars": -10e3}  # m above the ellipsoid
_NEAR_SOUNDING = 200.0  # m
_LINEAR_ATTITUDE = np.radians(5)
_ANY_HEADING = np.radians(45)
_HEADING_UNSEEN = Finding(
    "heading_unknown",
    "the data hardly show its heading, which rests on the stated one",
    "Do not rely on the direction of its path where there are no fixes, nor on the level sigmas there",
)
_SAMPLED_EPOCHS = 2000


def beyond_limits(problem: Problem, states: RowSource, covariances: RowSource) -> Iterator[Finding]:
    """From the smoothed solution at every epoch."""
    layout, body = problem.layout, problem.mission.body
    variances = np.diagonal(covariances[:: len(problem.epochs) // _SAMPLED_EPOCHS + 1], axis1=1, axis2=2)
    for vehicle, own in layout.deviation.items():
        if (sigma := float(variances[:, own][:, ATTITUDE].sum(axis=1).max()) ** 0.5) > _LINEAR_ATTITUDE:
            size = f"{np.degrees(sigma):.2g} deg"
            message = f"The attitude sigma of {vehicle} reaches {size}, where linear sigmas can be too small"
            yield Finding(
                "large_attitude_sigma", message, "Heading is found only while the vehicle accelerates", vehicle
            )
        if sigma > _ANY_HEADING and vehicle not in problem.data.headings:
            yield _HEADING_UNSEEN.about(vehicle)
        first, last = nearest(problem.epochs, np.array(problem.flight.span(vehicle)))
        geodetic = body.geodetic_from_inertial(states[first : last + 1][:, layout.whole[vehicle]][:, POSITION])
        height = geodetic[:, 2]
        # A clipped accelerometer leaves the estimate short of the truth, and its own finding says so.
        is_clipped = any(len(problem.data.records[arc.imu].clipped) for arc in problem.flight.of(vehicle) if arc.imu)
        slack = 3 * is_clipped * np.sqrt(variances[:, own][:, POSITION].sum(axis=1).max())
        if height.min() + slack < _BELOW_ALL_GROUND[body.name]:
            yield from underground(body.name, vehicle, problem.epochs[first : last + 1], height)
        geodetic[:, 1] -= body.rate * problem.epochs[first : last + 1]
        yield from _beyond_soundings(body.atmosphere, vehicle, geodetic)


def underground(body: str, vehicle: str, time: Floats, height: Floats) -> Iterator[Finding]:
    floor = _BELOW_ALL_GROUND[body]
    if len(below := time[height < floor]):
        yield Finding(
            "underground",
            f"{vehicle} is over {-floor / 1e3:g} km underground at {below[0]:.6g} s, and reaches a height of "
            f"{height.min() / 1e3:,.1f} km",
            "Nothing models the ground: end its last phase at impact, or check its start, its forces and the sign of "
            "its vertical data",
            vehicle,
            (below[0], below[-1]),
        )


def _beyond_soundings(air: Atmosphere | None, vehicle: str, geodetic: Floats) -> Iterator[Finding]:
    if air is None or air.sounded is None:
        return
    height = air.above_sea(geodetic)
    (bottom, top), lowest, highest = air.sounded, height.min(), height.max()
    if lowest < bottom - _NEAR_SOUNDING or highest > top + _NEAR_SOUNDING:
        flown, sounded = f"from {lowest:.0f} to {highest:.0f} m", f"from {bottom:.0f} to {top:.0f} m"
        message = f"{vehicle} flies {flown} above sea level, but the soundings are whole only {sounded}"
        yield Finding(
            "beyond_soundings", message, "See that `atmosphere.sigma` allows for the air beyond them", vehicle
        )
