"""What a magnetometer reads on the flights of `flights`, worked out with SciPy's rotations."""

import numpy as np

from tests.support.flights import NED, geodetic, local_axes

FIELD = np.array([21.0, 1.5, 43.0])  # uT


def in_body(flight, time, field=FIELD):
    local = local_axes(*geodetic(flight.position(time))[:2])
    return (flight.attitude(time).inv() * local).apply(np.array(field, float))


def compass(time, readings, field=FIELD, noise=0.3, seed=2, **settings):
    """A sensor for `aided_mission`, from readings in uT without noise."""
    readings = readings + noise * np.random.default_rng(seed).normal(size=readings.shape)
    return {
        "type": "magnetometer",
        "data": {"time [s]": time}
        | {f"magnetic_field_{a} [uT]": own for a, own in zip("xyz", readings.T, strict=True)},
        "field": {axis: f"{own} uT" for axis, own in zip(NED, field, strict=True)},
        "noise": {"magnetic_field": f"{noise} uT"},
        **settings,
    }
