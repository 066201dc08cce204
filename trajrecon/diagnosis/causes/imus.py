"""A strapdown IMU whose triads have the wrong scale or the wrong axes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.axes import every_mounting, matrix_of_axes, names_of_axes
from trajrecon.core.findings import Finding
from trajrecon.core.parameters import XYZ
from trajrecon.diagnosis.causes.case import Case
from trajrecon.diagnosis.causes.hypothesis import Hypothesis, setting
from trajrecon.diagnosis.causes.scales import how_wrong, scale_setting, wrong_units
from trajrecon.dynamics.strapdown_imu import TRIADS, StrapdownImu

_RANGES = (2.0, 4.0, 8.0, 16.0, 1.5)  # the ratios between the full scales that one chip can be set to
_DEGREE, _G = np.pi / 180, 9.80665
_WORDS = {"gyro": "its angles are", "accel": "its specific force is"}
_INSTRUMENTS = {"gyro": "gyros", "accel": "accelerometers"}
_COLUMNS = {True: ("angular_rate", "specific_force"), False: ("delta_angle", "delta_velocity")}
"""By whether the record is of samples."""


@dataclass(frozen=True, eq=False)
class WrongScale(Hypothesis):
    """true signal = factor * signal,  for each triad."""

    cause: str
    gyro: float = 1.0
    accel: float = 1.0

    def mended(self, case: Case) -> Case:
        return case.with_signal(self.sensor, np.diag(np.repeat([self.gyro, self.accel], 3)))

    def finding(self, case: Case) -> Finding:
        vectors = zip(_COLUMNS[case.data.records[self.sensor].sampled], (self.gyro, self.accel), strict=True)
        keys = [
            scale_setting(case, self.sensor, [f"{own}_{axis}" for axis in XYZ], by) for own, by in vectors if by != 1
        ]
        return Finding("wrong_unit", self.cause, f"Set {' and '.join(keys)}")


@dataclass(frozen=True, eq=False)
class WrongQuantity(Hypothesis):
    """Increments that are named as rates, or the reverse. They differ by the step, and by half of it in time."""

    def mended(self, case: Case) -> Case:
        record = case.data.records[self.sensor]
        scaled = case.with_signal(self.sensor, np.eye(6) * record.usual_step ** (-1 if record.sampled else 1))
        return scaled.with_error(self.sensor, "time_bias", record.usual_step)

    def finding(self, case: Case) -> Finding:
        sampled = case.data.records[self.sensor].sampled
        cause = "increments, not rates" if sampled else "rates, not increments"
        return Finding(
            "wrong_quantity", f"its rows are probably {cause}", "Name them {} and {}".format(*_COLUMNS[not sampled])
        )


@dataclass(frozen=True, eq=False)
class WrongAxes(Hypothesis):
    """true signal = turn signal,  for these triads. The turn is a permutation with signs."""

    triads: tuple[str, ...]
    turn: Floats

    def _turns(self) -> list[Floats]:
        return [self.turn if triad in self.triads else np.eye(3) for triad in TRIADS]

    def mended(self, case: Case) -> Case:
        (gyro, accel), none = self._turns(), np.zeros((3, 3))
        return case.with_signal(self.sensor, np.block([[gyro, none], [none, accel]]))

    def _cause(self) -> str:
        whose = "its" if self.triads[1:] else f"its {_INSTRUMENTS[self.triads[0]]}'"
        signs = np.diag(self.turn).tolist()
        if 0 in signs:
            read = ", ".join(_names(self.turn, XYZ))
            return f"{whose} axes are in the wrong order: forward, right and down are now read as {read}"
        turned = [axis for axis, sign in zip(XYZ, signs, strict=True) if sign < 0]
        cause = f"{whose} {' and '.join(turned)} {'axes are' if turned[1:] else 'axis is'} reversed"
        hints = {
            "z": ", so they are left-handed, as when z alone points up",
            "yz": ", so its z axis probably points up",
        }
        return cause + hints.get("".join(turned), "") * bool(self.triads[1:])

    def finding(self, case: Case) -> Finding:
        model, cause = case.mission.settings.sensors[self.sensor], self._cause()
        assert isinstance(model, StrapdownImu)
        gyro, accel = (_names(turn, getattr(model.axes, own)) for own, turn in zip(TRIADS, self._turns(), strict=True))
        if self.triads[1:] and np.linalg.det(self.turn) > 0:
            cause += ". If not, the attitude that is stated or measured is wrong by that turn"
        return Finding(
            "wrong_axes", cause, f"Set {setting('axes', gyro if gyro == accel else {'gyro': gyro, 'accel': accel})}"
        )

    def claim(self, case: Case) -> str:
        return f"{self.sensor}, if {self._cause()}"


def _names(turn: Floats, axes: tuple[str, ...]) -> list[str]:
    """The signed axes that are left when these are turned."""
    return names_of_axes(turn @ matrix_of_axes(axes))


def imu_scales(case: Case, imu: str) -> Iterator[Hypothesis]:
    if not isinstance(case.mission.settings.sensors[imu], StrapdownImu):
        return
    for triad, unit in zip(TRIADS, ("rad/s", "m/s^2"), strict=True):
        for factor, slip in wrong_units(unit).items():
            cause = f"{_WORDS[triad]} probably {slip}: the values are {how_wrong(factor)}"
            yield WrongScale(imu, cause, **{triad: factor})
        for factor in (*_RANGES, *(1 / own for own in _RANGES)):
            reads = "half" if factor == 2 else f"1/{factor:g} of" if factor > 1 else f"{1 / factor:g} times"
            truth = "rate" if triad == "gyro" else "specific force"
            cause = f"its {_INSTRUMENTS[triad]} read {reads} the true {truth}"
            cause += ", as when counts are scaled for the wrong range"
            yield WrongScale(imu, cause, **{triad: factor})
    yield WrongScale(imu, "its data are probably in degrees and g, not radians and m/s^2", _DEGREE, _G)
    yield WrongScale(imu, "its data are probably in radians and m/s^2, not degrees and g", 1 / _DEGREE, 1 / _G)
    yield WrongQuantity(imu)


def imu_axes(case: Case, imu: str) -> Iterator[Hypothesis]:
    if not isinstance(case.mission.settings.sensors[imu], StrapdownImu):
        return
    for turn in every_mounting()[1:]:
        yield from (WrongAxes(imu, triads, turn) for triads in (TRIADS, TRIADS[:1], TRIADS[1:]))
