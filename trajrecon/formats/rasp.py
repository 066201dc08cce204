"""A rocket motor's thrust curve in the RASP format, as in the .eng files of thrustcurve.org.

A semicolon begins a comment. The first other line has the motor's name, its diameter and length (mm), its delays, the
masses of its propellant and of the whole motor (kg), and its maker. Each later line has a time from ignition (s) and a
thrust (N). The curve starts from no thrust at time zero, which need not be written, and ends at no thrust.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.errors import InputError
from trajrecon.formats.delimited.cells import standard_number
from trajrecon.formats.text import read_text

_HEADER_WORDS, _PROPELLANT = 7, 4
_EXHAUST_SPEEDS = (100.0, 5000.0)  # m/s: from well below black powder's to above hydrogen's


class ThrustCurve(NamedTuple):
    """One motor, in SI units. Time counts from its ignition."""

    time: Floats
    thrust: Floats
    propellant: float


def read_rasp(path: Path) -> ThrustCurve:
    lines = [
        (f"{path}, line {number}", words)
        for number, line in enumerate(read_text(path).splitlines(), 1)
        if (words := line.partition(";")[0].split())
    ]
    place, header = lines[0] if lines else (str(path), [])
    if len(header) < _HEADER_WORDS or not (propellant := standard_number(header[_PROPELLANT])):
        raise InputError(f"{place}: expected a motor's header, as in 'K550 54 410 P 0.92 1.49 AT'. Name a .eng file")
    points = [(0.0, 0.0)]
    for place, words in lines[1:]:
        if len(words) >= _HEADER_WORDS:
            raise InputError(f"{place}: a second motor begins here. Keep only the one that flew")
        time, thrust = map(standard_number, words) if len(words) == 2 else (None, None)
        if time is None or thrust is None or thrust < 0:
            raise InputError(f"{place}: expected a time in seconds and a thrust in newtons, as in '0.25 604.3'")
        if time < points[-1][0]:
            raise InputError(f"{place}: the time goes backwards. Put the points in order")
        points.append((time, thrust))
    if len(points) < 3 or points[-1][1]:
        raise InputError(f"{place}: a thrust curve ends at zero thrust. If the file is cut short, fetch it again")
    times, thrusts = np.transpose(points)
    if not _EXHAUST_SPEEDS[0] < (speed := np.trapezoid(thrusts, times) / propellant) < _EXHAUST_SPEEDS[1]:
        message = f"{propellant:g} kg of propellant would leave at {speed:.3g} m/s. Give kilograms, seconds and newtons"
        raise InputError(f"{lines[0][0]}: {message}")
    return ThrustCurve(times, thrusts, propellant)
