"""A magnetometer whose axes are not as stated. It is often a chip of its own, and may lie any way to the IMU."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from trajrecon.core.axes import every_mounting, matrix_of_axes, names_of_axes
from trajrecon.core.findings import Finding
from trajrecon.diagnosis.causes.case import Case
from trajrecon.diagnosis.causes.hypothesis import Hypothesis, setting
from trajrecon.sensors.magnetometer import Magnetometer


@dataclass(frozen=True, eq=False)
class WrongMounting(Hypothesis):
    """These of the file's axes point forward, right and down."""

    axes: list[str]
    is_mirrored: bool

    def mended(self, case: Case) -> Case:
        return case.with_keys(self.sensor, axes=tuple(self.axes))

    def finding(self, case: Case) -> Finding:
        cause = "its {} points forward, its {} right and its {} down".format(*self.axes)
        cause += ", which is the other handedness" * self.is_mirrored
        return Finding("wrong_axes", cause, f"Set {setting('axes', self.axes)}")


def compass_axes(case: Case, sensor: str) -> Iterator[Hypothesis]:
    if isinstance(model := case.mission.settings.sensors[sensor], Magnetometer):
        for turn in every_mounting()[1:]:
            axes = names_of_axes(turn @ matrix_of_axes(model.axes))
            yield WrongMounting(sensor, axes, bool(np.linalg.det(turn) < 0))
