"""A vehicle's ground track, with its error ellipses, its trackers and its impact point."""

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.report.columns import Columns
from trajrecon.report.flight_card import shown_impact
from trajrecon.report.plots import Plot, Trace
from trajrecon.report.results import Results

_ELLIPSES = 25
_GLOBAL = 120
"""A track over more degrees of longitude is drawn on the whole globe."""


def _near(longitude: float, middle: float) -> float:
    """From radians to degrees, within half a turn of the `middle`."""
    return float((np.degrees(longitude) - middle + 180) % 360 - 180 + middle)


def _ellipses(
    results: Results, name: str, longitude: Floats, latitude: Floats, covariance: Floats, height: Floats
) -> Trace:
    """Of 3 sigma, from covariances (k, 2, 2) along north and east."""
    variances, axes = np.linalg.eigh(covariance)
    angle = np.append(np.linspace(0, 2 * np.pi, 33), np.nan)
    offset = 3 * (axes * np.sqrt(variances.clip(0))[:, None]) @ np.array([np.cos(angle), np.sin(angle)])
    radius = results.mission.body.radius + height[:, None]
    east = np.degrees(offset[:, 1] / radius) / np.maximum(np.cos(np.radians(latitude[:, None])), 1e-3)
    north = np.degrees(offset[:, 0] / radius)
    return Trace(name, "outline", (longitude[:, None] + east).ravel(), (latitude[:, None] + north).ravel())


def _impact(results: Results, impact: dict[str, float], middle: float) -> list[Trace]:
    place = np.array([_near(impact["longitude"], middle)]), np.degrees([impact["latitude"]])
    cos, sin = np.cos(impact["major_azimuth"]), np.sin(impact["major_azimuth"])
    root = np.array([[cos, -sin], [sin, cos]]) * [impact["sigma_major"], impact["sigma_minor"]]
    ellipse = _ellipses(results, "impact, 3 sigma", *place, (root @ root.T)[None], np.zeros(1))
    return [ellipse, Trace("vacuum impact", "impact", *place)]


def ground_track(results: Results, vehicle: str, columns: Columns, covariance: Floats) -> Plot:
    latitude, longitude = columns.values["latitude"], np.unwrap(columns.values["longitude"], period=360)
    if is_global := bool(np.ptp(longitude) > _GLOBAL):
        longitude = columns.values["longitude"]
    rows = np.linspace(0, len(longitude) - 1, min(_ELLIPSES, len(longitude))).astype(int)
    traces = [
        _ellipses(
            results,
            "3 sigma",
            longitude[rows],
            latitude[rows],
            covariance[rows, :2, :2],
            columns.values["height"][rows],
        ),
        Trace("track", "line", longitude, latitude, total=columns.rows, is_path=True),
        Trace("start", "start", longitude[:1], latitude[:1]),
        Trace("end", "end", longitude[-1:], latitude[-1:]),
    ]
    middle, sites = 0 if is_global else (longitude.min() + longitude.max()) / 2, dict[tuple[float, float], str]()
    if impact := shown_impact(results.summary["vehicles"][vehicle]):
        traces += _impact(results, impact, 0 if is_global else longitude[-1])
    for name, sensor in results.mission.settings.observers.items():
        site = getattr(sensor, "site", None)
        if sensor.target == vehicle and site is not None:
            east = _near(site.longitude, middle)
            sites.setdefault((east, np.degrees(site.latitude)), name)
    traces += [Trace(name, "site", np.array([east]), np.array([north])) for (east, north), name in sites.items()]
    aspect = 1 / max(float(np.cos(np.radians((latitude.min() + latitude.max()) / 2))), 0.05)
    return Plot(
        "Ground track",
        "latitude [deg]",
        traces,
        {"x": "longitude [deg]", **({"globe": True} if is_global else {"aspect": aspect})},
    )
