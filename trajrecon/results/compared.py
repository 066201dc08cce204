"""Reading what is to be compared: a table with our headers, or the fixes of a mission's GNSS sensor."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from trajrecon.core.arrays import Floats, bundle
from trajrecon.core.errors import InputError, suggest
from trajrecon.core.parameters import NED, XYZ
from trajrecon.core.table import DataSource
from trajrecon.formats.mixed_axes import unused_fixed
from trajrecon.formats.store.files import file_digest
from trajrecon.formats.tables import read_table
from trajrecon.formats.text import is_ccsds
from trajrecon.ingest.reading import read_data
from trajrecon.mission.mission import Mission, locating
from trajrecon.results.differences import GEODETIC, QUANTITIES, VELOCITY, Series
from trajrecon.sensors.base import Status
from trajrecon.sensors.gnss import Gnss
from trajrecon.world.body import BODIES, Body
from trajrecon.world.ellipsoid import fixed_from_ned
from trajrecon.world.rotations import apply
from trajrecon.world.time_scales import Epoch

_FIXED_VELOCITY = tuple(f"velocity_{axis}" for axis in XYZ)
_NEEDS_EPOCH = "Give a mission with an `epoch` as the last file, or to --against"
_NEEDS_HEADERS = (
    "compare goes by the headers alone: use ones such as time [s] or time [UTC], latitude [deg] and height [m]"
)
_COLUMNS = {
    **dict(zip(GEODETIC, ("rad", "rad", "m"), strict=True)),
    **dict.fromkeys(XYZ, "m"),
    **dict.fromkeys(_FIXED_VELOCITY, "m/s"),
    **{name: unit for name, unit in QUANTITIES.items() if name not in (*NED, "attitude")},
    **{f"sigma_{name}": unit for name, unit in QUANTITIES.items() if name != "attitude"},
}


@bundle
class Compared:
    """One side of a comparison of trajectories, with what the user should know of it."""

    label: str
    series: Series
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    lever_arm: Floats | None = None
    """Of a sensor's antenna."""
    velocity_lag: float = 0.0
    """How long before each row's time its velocity was true."""


def read_trajectory(path: Path, epoch: Epoch | None, body: Body | None) -> Compared:
    if body is None and is_ccsds(path):
        raise InputError(f"{path} has calendar times. {_NEEDS_EPOCH}")
    try:
        table = read_table(DataSource(file=str(path)), _COLUMNS, epoch, body=body)
    except InputError as error:
        if (fault := _without_keys(str(error))) == str(error):
            raise
        advice = _NEEDS_EPOCH if epoch is None and "`epoch`" in str(error) else _NEEDS_HEADERS
        raise InputError(f"{fault} {advice}") from None
    if not any(np.isfinite(values).any() for name, values in table.columns.items() if not name.startswith("sigma")):
        raise InputError(f"{path} has nothing to compare. Use headers such as latitude [deg], height [m] or x [m]")
    series = Series(table.time, table.columns)
    table.refuse(
        np.abs(series.stack("latitude")[:, 0]) > np.pi / 2 + 1e-9,
        "the latitude is beyond 90 deg. Check its unit, and that the columns are not swapped",
    )
    for name in (name for name in table.columns if name.startswith("sigma")):
        table.refuse(table.columns[name] < 0, f"{name} is negative. Leave an unknown sigma blank")
    return Compared(
        str(path),
        series,
        warnings=(
            *(_without_keys(f"{each}.") for each in table.findings),
            *map(str, unused_fixed(table, only_whole=True)),
        ),
    )


def _without_keys(message: str) -> str:
    """A reader's message without its advice on the keys of a `data` block, which a file named here does not have."""
    fault, *advice = re.split(r"(?<=[.?]) (?=[A-Z])", message)
    kept = []
    for sentence in (fault, *advice):
        before, key, _ = sentence.partition("`")
        if key and (other_way := re.match(r"(.*[^,]),? or |(.*); ", before)):
            kept.append(f"{other_way[1] or other_way[2]}.")
        elif not key or not kept:
            kept.append(sentence)
    return " ".join(kept)


def body_of(tables: list[Compared]) -> Body:
    """A file with both kinds of position shows which body it is of. Otherwise it is the Earth."""
    found = []
    for table in tables:
        both = table.series.stack(*GEODETIC, *XYZ)
        if len(both := both[np.isfinite(both).all(axis=1)]):
            radius = float(np.linalg.norm(both[0, 3:]) - both[0, 2])
            body = min(BODIES.values(), key=lambda each: abs(each.radius - radius))
            # A mission may give its body a size of its own.
            found.append(body if abs(radius / body.radius - 1) < 0.01 else replace(body, radius=radius))
    if len({body.name for body in found}) > 1:
        raise InputError(f"these are flights over different bodies: {', '.join(body.name for body in found)}")
    return found[0] if found else BODIES["earth"]


def in_local_axes(series: Series, body: Body) -> Series:
    """With body-fixed position and velocity turned into the usual columns, where those are blank."""
    geodetic, velocity = series.stack(*GEODETIC), series.stack(*VELOCITY)
    geodetic = np.where(np.isnan(geodetic), body.geodetic_from_fixed(series.stack(*XYZ)), geodetic)
    turned = apply(fixed_from_ned(geodetic).mT, series.stack(*_FIXED_VELOCITY))
    local = np.hstack([geodetic, np.where(np.isnan(velocity), turned, velocity)])
    columns = {name: values for name, values in series.columns.items() if name not in (*XYZ, *_FIXED_VELOCITY)}
    return Series(series.time, columns | dict(zip((*GEODETIC, *VELOCITY), local.T, strict=True)))


def read_fixes(mission: Mission, name: str | None, summary: Path) -> Compared:
    """The points that the mission uses or withholds, at their true times. `summary` may hold better errors."""
    sensors = {key: model for key, model in mission.settings.sensors.items() if isinstance(model, Gnss) and model.data}
    if not sensors:
        raise InputError(f"{mission.path} has no `gnss` sensor with data to compare with")
    if name not in sensors and (name is not None or len(sensors) > 1):
        raise InputError(f"--sensor must name a GNSS sensor of {mission.path}. {suggest(name or '', sensors)}")
    name = name or next(iter(sensors))
    with locating(mission.document):
        data = read_data(mission)
    observations, fields = data.observations[name], data.observations[name].fields
    errors, source = _errors(mission, name, summary)
    arm = np.add(sensors[name].lever_arm, [errors.get(f"lever_arm.{axis}", 0) for axis in XYZ])
    latency, lag = errors.get("time_bias", 0.0), errors.get("velocity_time_bias", 0.0)

    believed = np.isin(observations.status, (Status.USED, Status.WITHHELD))
    kept = dict(zip(observations.channels, believed.T, strict=True))
    values = np.hstack([fields["geodetic"], fields["velocity_ned"], fields["velocity_fixed"]])
    columns = dict(zip((*GEODETIC, *VELOCITY, *_FIXED_VELOCITY), values.T, strict=True))
    columns = dict(in_local_axes(Series(observations.time, columns), mission.body).columns)
    for column, channel in zip((*GEODETIC, *VELOCITY), (*NED, *VELOCITY), strict=True):
        columns[column] = np.where(kept.get(channel, False), columns[column], np.nan)
    axes = fixed_from_ned(np.nan_to_num(fields["geodetic"]))
    for kind, channels in (("position", NED), ("velocity", VELOCITY)):
        local, fixed = fields[f"{kind}_covariance"].swapaxes(0, 1)
        sigma = np.sqrt(np.diagonal(local + axes.mT @ fixed @ axes, axis1=1, axis2=2))
        columns |= {f"sigma_{channel}": column for channel, column in zip(channels, sigma.T, strict=True)}

    left_out = int(np.sum(~believed & (observations.status != Status.ABSENT)))
    late = f"{latency:.4g} s" + f" ({latency + lag:.4g} s in its velocities)" * bool(lag)
    notes = (
        f"{name} has a latency of {late} and a lever arm of {arm[0]:.4g}, {arm[1]:.4g}, {arm[2]:.4g} m, "
        f"from {source}. The mission leaves out {left_out} of its cells",
    )
    warnings = tuple(str(finding) for finding in data.findings if finding.subject == name)
    series = Series(observations.time - latency, columns)
    return Compared(f"{name} of {mission.path}", series, notes, warnings, arm, lag)


def _errors(mission: Mission, name: str, summary: Path) -> tuple[dict[str, float], str]:
    """The sensor's errors, and where they are from. Estimates count only if they were made from the same fixes."""
    stated = {p.name.removeprefix(f"{name}."): p for p in mission.parameters if p.owner == name}
    values = {error: p.value for error, p in stated.items()}
    free = [error for error, p in stated.items() if p.free and error.startswith(("lever_arm", "time_bias", *Gnss.LAGS))]
    try:
        run = json.loads(summary.read_text(encoding="utf-8"))
        digest = run["provenance"]["data_sha256"][f"sensors.{name}.data"]
        estimated = {error: float(run["parameters"][f"{name}.{error}"]["value"]) for error in free}
    except (OSError, ValueError, KeyError, TypeError):
        return values, "the mission"
    if estimated and digest == file_digest(mission.files()["sensors", name, "data", "file"]):
        return values | estimated, f"the estimates in {summary}"
    return values, "the mission"
