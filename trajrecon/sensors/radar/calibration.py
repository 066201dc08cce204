"""A radar that is calibrated against a reference trajectory over a window (Hyper-X V.A.3).

Rows in the window are compared with the reference in place of the estimate, so they tell of the radar's errors and
say nothing directly of the vehicle. The other rows have the same parameters. The calibration thus reaches them with
its whole covariance, and each row is used once.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import ClassVar, Self

import numpy as np
from pydantic import model_validator

from trajrecon.core.arrays import Codes, Flags, Floats
from trajrecon.core.errors import InputError, Key
from trajrecon.core.parameters import NED, ErrorKind, ErrorValues, Sigmas
from trajrecon.core.settings import SettingError, UnusedKey
from trajrecon.core.table import Table
from trajrecon.sensors.base import Calibration, Comparison, Observations, Status
from trajrecon.sensors.radar.station import Radar
from trajrecon.world.body import Body
from trajrecon.world.ellipsoid import fixed_from_ned
from trajrecon.world.ephemeris import interpolate_states
from trajrecon.world.motion import POSITION, VELOCITY, Motion
from trajrecon.world.rotations import apply

_REFERENCE_ERRORS = {"reference_position": ErrorKind("m", NED), "reference_velocity": ErrorKind("m/s", NED)}
_STEP = 0.05  # s, either way, for its acceleration


class CalibratedRadar(Radar):
    """A radar whose rows in one window see a reference trajectory in place of the vehicle.

        z = h(r_ref + N reference_position, r_ref' + N reference_velocity, errors) + v    in the window
        z = h(r, r', errors) + v                                                          elsewhere

    h is that of `Readings`. r and r_ref are the inertial positions of the vehicle and of the reference (m), and N is
    inertial_from_ned at the reference. The reference's errors are in m and m/s.
    """

    ERRORS: ClassVar[Mapping[str, ErrorKind]] = {**Radar.ERRORS, **_REFERENCE_ERRORS}

    calibration: Calibration

    @model_validator(mode="after")
    def _states_the_reference_error(self) -> Self:
        if lacking := self._lacking("reference_position", "2 m"):
            raise SettingError(lacking, "calibration")
        if all(key.partition(".")[0] in _REFERENCE_ERRORS for key in self.errors):
            raise SettingError("there is nothing to calibrate. Give the radar's own errors their sigmas", "errors")
        return self

    def _lacking(self, error: str, example: str) -> str | None:
        if any(key.partition(".")[0] == error for key in self.errors):
            return None
        return (
            f"say how good the reference is under `errors`, as in `{error}: {{sigma: {example}, tau: 60 s}}`. "
            "A sigma of 0 makes it exact"
        )

    def files(self) -> dict[Key, str]:
        return super().files() | {("calibration", "reference", "file"): self.calibration.reference.file}

    def calibrated_by(self) -> Calibration:
        return self.calibration

    def statuses(self, time: Floats, present: Flags) -> Codes:
        """A check-only radar is still calibrated."""
        status = super().statuses(time, present)
        if self.check_only:
            status[self.calibration.window.covers(time)[:, None] & (status == Status.WITHHELD)] = Status.USED
        return status

    def _calibrated(self, observations: Observations) -> list[str]:
        """The channels that are in use in the window."""
        used = (observations.status[self.calibration.window.covers(observations.time)] == Status.USED).any(axis=0)
        return [channel for channel, is_used in zip(observations.channels, used, strict=True) if is_used]

    def _calibrates_a_rate(self, observations: Observations) -> bool:
        return any(channel.endswith("rate") or channel == "doppler" for channel in self._calibrated(observations))

    def prepare(self, table: Table, body: Body) -> Observations:
        observations = super().prepare(table, body)
        if not self._calibrated(observations):
            raise InputError(
                f"{table.file} has no row to use in this window. Check its times", ("calibration", "window")
            )
        # The rows of a calibrated radar are prepared again when its `errors` change.
        if self._calibrates_a_rate(observations) and (lacking := self._lacking("reference_velocity", "0.1 m/s")):
            raise InputError(lacking, ("calibration",))
        return observations

    def unused_keys(self, observations: Observations) -> Iterator[UnusedKey]:
        yield from super().unused_keys(observations)
        if not (self.servo or self._calibrates_a_rate(observations)):
            yield "errors.reference_velocity", "no rate is in use in the window"

    def _referred(
        self, rows: Observations, motion: Motion, values: ErrorValues, body: Body
    ) -> tuple[Motion, Flags, Floats]:
        """The motion with the reference in the window; which rows those are; and their inertial_from_ned."""
        inside, reference = self.calibration.window.covers(rows.time), rows.reference
        assert reference is not None, "ingest gives it to every sensor that is calibrated"
        time, span = motion.time[inside], reference[[0, -1], 0]
        # A clock error or the light time may take a row a little beyond the reference's end.
        near = np.clip(time, span[0] + _STEP, span[1] - _STEP)
        before, state, after = (interpolate_states(reference, near + s)[1][:, :6] for s in (-_STEP, 0, _STEP))
        acceleration, beyond = (after - before)[:, VELOCITY] / (2 * _STEP), (time - near)[:, None]
        state += beyond * np.hstack([state[:, VELOCITY] + beyond / 2 * acceleration, acceleration])
        turn = body.inertial_from_fixed(time)
        axes = turn @ fixed_from_ned(body.geodetic_from_fixed(apply(turn.mT, state[:, POSITION])))
        parts = {name: getattr(motion, name).copy() for name in ("position", "velocity", "acceleration")}
        parts["position"][inside] = state[:, POSITION] + apply(axes, values["reference_position"][inside])
        parts["velocity"][inside] = state[:, VELOCITY] + apply(axes, values["reference_velocity"][inside])
        parts["acceleration"][inside] = acceleration
        return replace(motion, **parts), inside, axes

    def compare(
        self, observations: Observations, motion: Motion, values: ErrorValues, body: Body, wanted: Sigmas
    ) -> Comparison:
        motion, inside, axes = self._referred(observations, motion, values, body)
        own = {error: sigma for error, sigma in wanted.items() if error not in _REFERENCE_ERRORS}
        comparison = super().compare(observations, motion, values, body, own)
        by_error = {error: np.zeros((*comparison.residual.shape, 3)) for error in _REFERENCE_ERRORS}
        for by, part in zip(by_error.values(), (POSITION, VELOCITY), strict=True):
            by[inside] = comparison.by_motion[inside][:, :, part] @ axes
        comparison.by_motion[inside] = 0
        return replace(comparison, by_error={**comparison.by_error, **by_error})

    def simulate(
        self, blank: Observations, motion: Motion, values: ErrorValues, body: Body, random: "np.random.Generator"
    ) -> dict[str, Floats]:
        """In the window it sees the reference plus its error, so the same file serves the simulated data."""
        return super().simulate(blank, self._referred(blank, motion, values, body)[0], values, body, random)
