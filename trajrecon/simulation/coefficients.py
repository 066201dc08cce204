"""The true aerodynamic coefficients of a simulated flight."""

import numpy as np

from trajrecon.analysis.aerodynamics.coefficients import HEADERS, WIDTH, Instants, given_columns
from trajrecon.core.arrays import Floats
from trajrecon.flight.airframe import Airframe
from trajrecon.simulation.truth import Truth


def true_coefficients(truth: Truth, vehicle: str, time: Floats, air: Floats) -> dict[str, Floats]:
    """By header. They are of the faultless record, with no more smoothing than its samples call for.

    `air` (k, 5) are the true errors of the air.
    """
    mission, quantities = truth.flight.mission, np.empty((len(time), WIDTH))
    stated = mission.body, truth.atmosphere(vehicle), Airframe(mission, vehicle)
    for arc, rows, states, errors in truth.states(vehicle, time):
        own, read = truth.values((vehicle,), time[rows]), arc.dynamics.read(time[rows], errors, 0)
        reading = read.values if read else None
        instants = Instants(*stated, arc.dynamics, time[rows], states, errors, own, air[rows], reading)
        quantities[rows] = instants.quantities(instants.attitude())
    return {"time [s]": time} | {HEADERS[place]: quantities[:, place] for place in given_columns(quantities)}
