"""A vehicle flown from its epochs to the times of some rows, and the partials of those rows referred back."""

import numpy as np

from trajrecon.core.arrays import Floats, Integers, bundle
from trajrecon.flight.arc import Arc
from trajrecon.flight.layout import Layout
from trajrecon.world.motion import ATTITUDE, POSITION, RATE, VELOCITY, Motion


class Leg:
    """One vehicle, flown within one arc from k states to k other times (TRAM 6.6.4)."""

    def __init__(self, layout: Layout, arc: Arc, start: Floats, time: Floats, states: Floats, static: Floats) -> None:
        self._layout, self._arc, self._wanted, self.time = layout, arc, layout.wanted(arc.owners), time
        self._values = layout.values(arc.owners, states[:, layout.whole_stochastic], static)
        self.whole, self.columns = layout.part(arc.vehicle, arc.dynamics.width)
        self.flown = arc.dynamics.propagate(start, time, states[:, self.whole], self._values, self._wanted)

    def motion(self) -> Motion:
        return self._arc.dynamics.motion(self.time, self.flown.state, self._values, self._wanted)

    def carry(self, by_state: Floats, partials: Floats) -> Floats:
        """Given the partials by the leading part of the state at the end, add those by the state at the start and by
        the errors. Returns a root of the leg's noise."""
        flown, seen = self.flown, by_state.shape[2]
        parts = [flown.transition, *flown.partials.values()]
        joined = by_state @ np.concatenate([part[:, :seen] for part in parts], axis=2)
        by_start, *by_error, _ = np.split(joined, np.cumsum([part.shape[2] for part in parts]), axis=2)
        partials[:, :, self.columns] += by_start
        self._layout.add_partials(partials, self._arc.owners, dict(zip(flown.partials, by_error, strict=True)))
        return by_state @ flown.noise[:, :seen]

    def carry_back(self, partials: Floats) -> Floats:
        """The same in place, for `partials` by the state at the end."""
        by_state = partials[:, :, self.columns].copy()
        partials[:, :, self.columns] = 0
        return self.carry(by_state, partials)

    def refer(self, motion: Motion, by_motion: Floats, partials: Floats) -> Floats:
        """Add the partials by the state at the epochs. Returns a root of the noise: the readout's, then the leg's."""
        # Most sensors see no attitude, and many no velocity.
        parts_seen = (part for part in (ATTITUDE, VELOCITY) if by_motion[:, :, part].any())
        seen = min(next(parts_seen, POSITION).stop, self._arc.dynamics.width)
        noise = self.carry(by_motion[:, :, :seen], partials)
        by_rate = {e: by_motion[:, :, RATE] @ by for e, by in motion.rate_partials.items() if e in self._wanted}
        self._layout.add_partials(partials, self._arc.owners, by_rate)
        return np.concatenate([by_motion @ motion.readout_noise, noise], axis=2)


@bundle
class Referred:
    """The comparison of k rows, referred to the states at their epochs."""

    residual: Floats  # (k, channels)
    covariance: Floats  # (k, channels, channels) of the sensor's own noise
    partials: Floats  # (k, channels, size)
    noise: Floats  # (k, channels, any) a root of the noise that the state at the epoch knows nothing of
    keys: Integers | None = None
    """(k, some): of that noise's first columns, those with the same key are the same noise, in whatever row."""
