"""The states of an Orbit Ephemeris Message (CCSDS 502.0-B-3) as the columns of a trajectory file."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from trajrecon.core.arrays import Flags, Floats
from trajrecon.core.errors import InputError
from trajrecon.core.parameters import NED, XYZ
from trajrecon.formats.arrays.series import Arrays
from trajrecon.formats.ccsds.frames import OF_DATE, SKY_FRAMES, eme2000_from
from trajrecon.formats.ccsds.message import Message, Segment
from trajrecon.formats.iers import earth_parameters
from trajrecon.world.body import BODIES, Body
from trajrecon.world.ellipsoid import fixed_from_ned
from trajrecon.world.orbit_axes import orbit_axes
from trajrecon.world.rotations import apply
from trajrecon.world.sky import mars_from_eme2000
from trajrecon.world.time_scales import Epoch

FIXED_FRAMES = {"earth": "ITRF", "moon": "MOON_ME", "mars": "FIXED_CB"}
_FIXED = {"earth": r"ITRF.*|ECEF|WGS-?84", "moon": r"MOON_ME|IAU_MOON", "mars": r"FIXED_CB|IAU_MARS"}
# Mars's moons put its barycentre 0.2 m from its centre. The Earth's is thousands of kilometres off.
_CENTRES = {"EARTH": "earth", "MOON": "moon", "MARS": "mars", "MARS BARYCENTER": "mars"}
_ORBITAL = ("RTN", "RSW", "RIC")
_SAME_TIME = 1e-7  # s

Columns = dict[tuple[str, str], Floats]
"""By name and unit."""


def both_halves(rotation: Floats) -> Floats:
    """The 6 by 6 matrices that turn a position and a velocity alike."""
    matrix = np.zeros((*rotation.shape[:-2], 6, 6))
    matrix[..., :3, :3] = matrix[..., 3:, 3:] = rotation
    return matrix


def ephemeris_arrays(message: Message, epoch: Epoch, body: Body | None, wanted: Collection[str]) -> Arrays:
    arrays = Arrays(message.file)
    objects = list(dict.fromkeys(segment.metadata.get("OBJECT_NAME", "") for segment in message.segments))
    if len(objects) > 1 and "object_name" not in message.chosen:
        raise InputError(
            f"{message.file} has several objects: {', '.join(objects)}. Choose one, as in "
            f"`where: {{OBJECT_NAME: {objects[0]}}}`"
        )
    is_alone, body = body is None, body or _named_body(message.segments[0], epoch)
    parts = [_segment_columns(segment, epoch, body, wanted, message) for segment in message.segments]
    parts = sorted((part for part in parts if len(part["time", "s"])), key=lambda part: part["time", "s"].min())
    if not parts:
        raise InputError(f"{message.file} has no state between its USEABLE_START_TIME and USEABLE_STOP_TIME")
    if is_alone and body.orientation and any(each.word("REF_FRAME") in SKY_FRAMES for each in message.segments):
        time = np.concatenate([part["time", "s"] for part in parts])
        if doubt := body.orientation.parameters.doubt(time.min(), time.max()):
            message.report("orientation_unmeasured", doubt)
    kept = _not_superseded([part["time", "s"] for part in parts])
    if len(parts) > 1:
        cause = f"there are {len(parts)} segments, between which the motion may jump"
        message.report("convention_assumed", f"{cause}; where they meet or overlap, the one that starts later is used")
    for key in dict.fromkeys(key for part in parts for key in part):
        pieces = [part.get(key, np.full(len(own), np.nan))[own] for part, own in zip(parts, kept, strict=True)]
        if key[0] == "line":
            arrays.lines = np.concatenate(pieces).astype(np.int64)
        else:
            arrays.hold(key[0], np.concatenate(pieces), key[1])
    if "figure_of_merit" in wanted:
        harm = "If they come from a fitted orbit they are not, and the sigmas will be too small"
        fix = f"{harm}: state a `position_bias` that wanders, or use few rows"
        message.report("correlated_noise", "the states are taken as measurements with independent errors", fix)
    return arrays


def _not_superseded(times: list[Floats]) -> list[Flags]:
    """For segments in order of their starts, the rows that no later one spans."""
    starts, stops = np.array([(time.min() - _SAME_TIME, time.max() + _SAME_TIME) for time in times]).T
    kept = [np.ones(len(time), bool) for time in times]
    for index, time in enumerate(times):
        for later in range(index + 1, int(np.searchsorted(starts, stops[index]))):
            kept[index] &= (time < starts[later]) | (time > stops[later])
    return kept


def _named_body(segment: Segment, epoch: Epoch) -> Body:
    body = BODIES[_CENTRES[segment.word("CENTER_NAME", choices=tuple(_CENTRES))]]
    if body.name == "mars":
        return replace(body, inertial_from_eme2000=mars_from_eme2000(epoch))
    return body.turned_by(earth_parameters(epoch)) if body.name == "earth" else body


def _to_eme2000(frame: str, time: Floats, segment: Segment, epoch: Epoch, body: Body) -> Floats | None:
    """(k, 6, 6), or None unless the frame is fixed to the sky. About another body, a frame of date may be its own."""
    if frame not in SKY_FRAMES or (frame in OF_DATE and body.name != "earth"):
        return None
    frozen = segment.stated_time("REF_FRAME_EPOCH", epoch, np.nan) if frame in OF_DATE else np.nan
    return both_halves(eme2000_from(frame, time if np.isnan(frozen) else np.full(len(time), frozen), epoch))


def _fixed_from_eme2000(time: Floats, body: Body) -> Floats | None:
    if body.inertial_from_eme2000 is None:
        return None
    return body.fixed_from_inertial_state(time) @ both_halves(body.inertial_from_eme2000)


def _fixed_from(frame: str, time: Floats, to_eme2000: Floats | None, body: Body) -> Floats | None:
    """(k, 6, 6): to body-fixed position and body-relative velocity. None if that cannot be done."""
    if re.fullmatch(_FIXED[body.name], frame):
        return np.tile(np.eye(6), (len(time), 1, 1))
    if to_eme2000 is None or (from_sky := _fixed_from_eme2000(time, body)) is None:
        return None
    return from_sky @ to_eme2000


def _undone(matrix: Floats, state: Floats) -> Floats:
    return np.asarray(np.linalg.solve(matrix, state[:, :, None])[:, :, 0], dtype=np.float64)


def _named(pattern: str, axes: tuple[str, ...], unit: str, values: Floats) -> Columns:
    return {(pattern.format(axis), unit): column for axis, column in zip(axes, values.T, strict=True)}


def _state_columns(prefix: str, state: Floats) -> Columns:
    return _named(prefix + "{}", XYZ, "m", state[:, :3]) | _named(prefix + "velocity_{}", XYZ, "m/s", state[:, 3:])


def _segment_columns(segment: Segment, epoch: Epoch, body: Body, wanted: Collection[str], message: Message) -> Columns:
    centre, frame = segment.word("CENTER_NAME"), segment.word("REF_FRAME")
    if _CENTRES.get(centre) != body.name:
        raise segment.error(f"CENTER_NAME is {centre}, but the body here is {body.name}. Give states about its centre")
    time = segment.seconds(segment.records, epoch)
    if time.max() < segment.stated_time("STOP_TIME", epoch, -np.inf) - 1e-3:
        cause = f"the segment at line {segment.line} ends before its STOP_TIME, so it may be cut short"
        message.report("file_damaged", cause)
    first = segment.stated_time("USEABLE_START_TIME", epoch, -np.inf) - _SAME_TIME
    usable = (time >= first) & (time <= segment.stated_time("USEABLE_STOP_TIME", epoch, np.inf) + _SAME_TIME)
    if not usable.all():
        cause = f"the segment at line {segment.line} has {(~usable).sum()} states outside its useable span; dropped"
        message.report("data_skipped", cause)
    time, state = time[usable], 1e3 * np.array([record.values[:6] for record in segment.records])[usable]
    columns = {("time", "s"): time, ("line", ""): np.array([record.line for record in segment.records], float)[usable]}

    to_eme2000 = _to_eme2000(frame, time, segment, epoch, body)
    to_fixed = _fixed_from(frame, time, to_eme2000, body)
    if to_eme2000 is not None:
        columns |= _state_columns("eme2000_", apply(to_eme2000, state))
        if to_fixed is None and "eme2000_x" in wanted:
            return columns
    if to_fixed is None:
        known = "EME2000, ICRF, GCRF, TOD, TEME or ITRF" if body.name == "earth" else FIXED_FRAMES[body.name]
        raise segment.error(f"how {body.name} is turned in REF_FRAME {frame} is not known. Give the states in {known}")
    fixed = apply(to_fixed, state)
    geodetic = body.geodetic_from_fixed(fixed[:, :3])
    to_local = both_halves(fixed_from_ned(geodetic).mT)
    columns |= _named("{}", ("latitude", "longitude"), "rad", geodetic[:, :2]) | {("height", "m"): geodetic[:, 2]}
    columns |= _named("velocity_{}", NED, "m/s", apply(to_local, fixed)[:, 3:]) | _state_columns("", fixed)
    if to_eme2000 is None and (from_sky := _fixed_from_eme2000(time, body)) is not None:
        columns |= _state_columns("eme2000_", _undone(from_sky, fixed))
    if segment.covariances and len(time) and any(name.startswith("sigma_") for name in wanted):
        covariance = to_local @ _fixed_covariances(segment, epoch, time, fixed, body, message) @ to_local.mT
        columns |= _sigma_columns(covariance) if np.isfinite(covariance).any() else {}
    return columns


def _fixed_covariances(
    segment: Segment, epoch: Epoch, time: Floats, fixed: Floats, body: Body, message: Message
) -> Floats:
    """(k, 6, 6), and NaN at the states that have none."""
    records, (lower, upper) = segment.covariances, np.tril_indices(6)
    stated = np.empty((len(records), 6, 6))
    stated[:, lower, upper] = stated[:, upper, lower] = 1e6 * np.array([record.values for record in records])
    variances = np.diagonal(stated, axis1=1, axis2=2)
    scale = np.sqrt(np.where(variances > 0, variances, 1))
    impossible = np.linalg.eigvalsh(stated / scale[:, :, None] / scale[:, None])[:, 0] < -1e-3
    if (impossible := impossible | (variances < 0).any(axis=1)).any():
        line = records[impossible.argmax()].line
        raise InputError(f"{segment.file}, line {line}: this covariance has a negative variance in some direction")
    when, order = segment.seconds(records, epoch), np.argsort(time)
    row = order[np.searchsorted(time[order], when - _SAME_TIME).clip(max=len(time) - 1)]
    if not (matched := np.abs(time[row] - when) <= _SAME_TIME).all():
        message.report("data_skipped", f"skipped {(~matched).sum()} covariances that are not at the time of a state")
    frames = np.array([record.keyword or segment.word("REF_FRAME") for record in records])
    covariance = np.full((len(time), 6, 6), np.nan)
    for frame in dict.fromkeys(frames[matched].tolist()):
        rows = row[own := matched & (frames == frame)]
        if frame in _ORBITAL:
            turn: Floats | None = _fixed_from_orbital(time[rows], fixed[rows], body)
        else:
            turn = _fixed_from(frame, time[rows], _to_eme2000(frame, time[rows], segment, epoch, body), body)
        if turn is None:
            message.report("data_skipped", f"skipped the covariances in {frame}, a frame that is not known")
        else:
            covariance[rows] = turn @ stated[own] @ turn.mT
    return covariance


def _fixed_from_orbital(time: Floats, fixed: Floats, body: Body) -> Floats:
    """From radial, transverse and normal axes that stand still at each instant."""
    to_fixed = body.fixed_from_inertial_state(time)
    return to_fixed @ both_halves(orbit_axes(_undone(to_fixed, fixed)))


def _sigma_columns(covariance: Floats) -> Columns:
    sigma = np.sqrt(np.maximum(np.diagonal(covariance, axis1=1, axis2=2), 0))
    divisor = np.where(sigma > 0, sigma, np.inf)
    correlation, columns = covariance / divisor[:, :, None] / divisor[:, None], Columns()
    for prefix, unit, start in (("", "m", 0), ("velocity_", "m/s", 3)):
        columns |= _named(f"sigma_{prefix}{{}}", NED, unit, sigma[:, start : start + 3])
        for i, j in ((0, 1), (0, 2), (1, 2)):
            columns[f"correlation_{prefix}{NED[i]}_{NED[j]}", "1"] = correlation[:, start + i, start + j]
    return columns
