"""Asking trajrecon's radar model what it would read of a given path."""

from dataclasses import replace

import numpy as np

from tests.support.examples import sigmas
from tests.support.flights import derivative
from tests.support.tracking import EPOCH, FREQUENCY, UNITS, C
from trajrecon.core.clock import Clock
from trajrecon.core.table import Table
from trajrecon.mission.body_settings import BodySettings
from trajrecon.sensors.radar.station import Radar
from trajrecon.world.motion import Motion
from trajrecon.world.time_scales import Epoch

KINDS = Radar.ERRORS
_EARTH = BodySettings(orientation="steady").build(None, Epoch.parse(EPOCH))


def quantities(values):
    return {name: value if UNITS[name] == "1" else f"{value} {UNITS[name]}" for name, value in values.items()}


class Bench:
    """A radar with every channel. `recorded` are columns of its data; the channels otherwise hold the truth."""

    def __init__(self, station, path, tags, recorded=(), **settings):
        self.body, self.path, self.tags = replace(_EARTH, rate=station.spin[2]), path, tags
        self.truth = station.readings(path, tags)
        given = {"type": "radar", "target": "craft", "site": station.site, "data": {"file": "radar.csv"}}
        given |= {"frequency": f"{FREQUENCY} Hz", "noise": quantities(dict.fromkeys(UNITS, 1.0))}
        self.radar, self.columns = Radar.model_validate(given | settings), self.truth | dict(recorded)
        table = Table("radar.csv", tags, self.columns, np.arange(len(tags)) + 2)
        self.observations = replace(self.radar.prepare(table, self.body), tables=self.radar.tabulate(self.body, {}))

    def compare(self, errors, wanted=()):
        values = {name: np.zeros((len(self.tags), len(kind.components))) for name, kind in KINDS.items()}
        for name, value in errors.items():
            error, _, component = name.partition(".")
            values[error][:, KINDS[error].components.index(component)] = value
        # The estimator too knows the moment of the bounce only roughly.
        time = Clock.of(values).true_time(self.tags) - 0.99 * self.truth["range"] / C
        velocity = derivative(self.path, 0.5)
        motion = Motion.of_point(time, self.path(time), velocity(time), derivative(velocity, 0.5)(time))
        return self.radar.compare(
            self.observations, motion, values, self.body, sigmas({error: KINDS[error] for error in wanted})
        )

    def read(self, errors=()):
        """The predicted channels. Circular ones are on the turn of the data."""
        residuals = zip(self.observations.channels, self.compare(dict(errors)).residual.T, strict=True)
        return {channel: self.columns[channel] - residual for channel, residual in residuals}
