"""A station's place in its link: its site and air, who sends what it receives, and how long it counts."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, ClassVar, Self

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.errors import Key, suggest, under
from trajrecon.core.instrument import Instrument
from trajrecon.core.settings import Duration, SettingError, UnusedKey, quantity
from trajrecon.core.table import DataSource, Link
from trajrecon.sensors.base import PARTNER, UNAFFECTED, Observations, Sensor, Status
from trajrecon.sensors.radar.link import Uplink, site_speed, uplink_of
from trajrecon.sensors.radar.refraction_settings import RefractionSettings
from trajrecon.sensors.radar.sight import LIGHT_SPEED, Sight, StationSite
from trajrecon.world.body import Body
from trajrecon.world.refraction import UNITS, RefractionTable
from trajrecon.world.rotations import apply


class Receiver(Sensor):
    """The keys of a radar that fix the path of its signal. `radar.link` has the equations."""

    COUNTED: ClassVar[Collection[str]] = ("range_rate", "doppler")

    site: StationSite
    frequency: Annotated[float, quantity("Hz", ">0")] | None = None
    refraction: RefractionSettings | None = None
    transmitter: str | None = None
    count_interval: Duration | None = None
    _sender: StationSite | None = None
    """The site of the `transmitter`, if that is another radar."""

    @property
    def link(self) -> Link:
        return Link({None: 2, self.target: 1}.get(self.transmitter, 3), self.transmitter)

    @property
    def partner(self) -> str | None:
        return self.transmitter if self.link.ways == 3 else None

    def among(self, sensors: Mapping[str, Instrument]) -> Self:
        if self.partner is None:
            return self
        radars = {name: sensor for name, sensor in sensors.items() if isinstance(sensor, Receiver)}
        if (sender := radars.get(self.partner)) is None:
            choices = suggest(self.partner, [self.target, *radars])
            raise SettingError(f"'{self.partner}' is neither this radar's target nor a radar. {choices}", "transmitter")
        if sender is self:
            raise SettingError("a radar hears its own signal unless this names another. Remove it", "transmitter")
        if self.refraction and not sender.refraction:
            raise SettingError(f"the uplink is refracted too. Give '{self.partner}' its `refraction`", "transmitter")
        linked = self.model_copy()
        linked._sender = sender.site
        return linked

    def reading(self, source: DataSource) -> DataSource:
        return source.of_link(self.link._replace(asked=tuple(self.channels or self.channels_with_noise())))

    def files(self) -> dict[Key, str]:
        sounding = self.refraction and self.refraction.file
        return super().files() | ({("refraction", "file"): sounding} if sounding else {})

    def tabulate(self, body: Body, files: Mapping[Key, Path]) -> dict[str, Floats]:
        if self.refraction is None:
            return {}
        radius = float(np.sqrt(np.prod(body.curvature_radii(np.array(self.site.latitude)))))
        with under("refraction"):
            return asdict(
                self.refraction.tabulate(self.site.height, radius, self.frequency, files.get(("refraction", "file")))
            )

    def count_intervals(self, observations: Observations) -> Floats:
        own = observations.fields.get("count_interval", np.full(len(observations.time), np.nan))
        return np.where(np.isnan(own), self.count_interval or 0.0, own)

    def unused_keys(self, observations: Observations) -> Iterator[UnusedKey]:
        yield from super().unused_keys(observations)
        if {"range", *self.COUNTED}.isdisjoint(observations.channels):
            yield "transmitter", UNAFFECTED
        rates = observations.status[:, [channel in self.COUNTED for channel in observations.channels]]
        own = observations.fields.get("count_interval")
        if not rates.size:
            yield "count_interval", UNAFFECTED
        elif own is not None and not np.isnan(own[(rates != Status.ABSENT).any(axis=1)]).any():
            yield "count_interval", "every row has its own"

    def light_time(self, time: Floats, position: Floats, body: Body) -> Floats:
        site = apply(body.inertial_from_fixed(time), body.fixed_from_geodetic(self.site.geodetic))
        distance: Floats = np.linalg.norm(position - site, axis=1)
        return distance / LIGHT_SPEED

    def _refraction_in(self, observations: Observations, prefix: str = "") -> RefractionTable | None:
        """Its own, or under `PARTNER` the transmitter's. Data that need none for the downlink need none at all."""
        if self.refraction is None or not observations.tables:
            return None
        return RefractionTable(**{name: observations.tables[prefix + name] for name in UNITS})

    def _legs(self, observations: Observations, sight: Sight, body: Body) -> tuple[float | None, Uplink | None]:
        """The `speed` and the `uplink` of its `Tracker`."""
        speed = None if self.transmitter is None else site_speed(self.site, body)
        if self._sender is None:
            return speed, None
        return speed, uplink_of(self._sender, self.site, sight, body, self._refraction_in(observations, PARTNER))
