"""A radio beacon on the ground, as a sensor for trajrecon."""

import numpy as np

from trajrecon.models import SimpleSensor, Site


class Beacon(SimpleSensor):
    """range = |vehicle - site| + range_bias"""

    CHANNELS = {"range": "m"}
    ERRORS = {"range_bias": "m"}

    site: Site

    def predict(self, vehicle, errors):
        distance = np.linalg.norm(vehicle.position_from(self.site), axis=1)
        return {"range": distance + errors["range_bias"]}
