"""The true sizes of a mission's sources of error, and the entries of the budget that they make up."""

from collections.abc import Sequence

import numpy as np

from trajrecon.core.arrays import Floats, Integers
from trajrecon.core.errors import InputError, under
from trajrecon.core.units import to_si
from trajrecon.flight.model import FlightModel
from trajrecon.mission.budget_settings import SourceSettings
from trajrecon.mission.correlations import connected, correlated, correlation_root, matching

SPECIFIED_SIGMAS = 3.0


class Sources:
    """The initial errors, one for each column of the state, and the noises."""

    def __init__(self, flight: FlightModel) -> None:
        layout, self._settings = flight.layout, flight.mission.settings.budget
        self.names, self._units, self._stated = layout.prior_names, layout.units, layout.prior_sigma
        noises = [arc.noise_name for arc in flight.arcs if arc.imu or arc.dynamics.noise_columns]
        noises += [name for event in flight.events for name in event.sources]
        noises += [f"{name}.noise" for name in flight.mission.settings.observers]
        self.scale = dict.fromkeys([*noises, *(p.name for p in layout.stochastic if p.is_stochastic)], 1.0)
        """For each noise, its true size over the stated one."""
        self.sigma, self.mean = layout.prior_sigma.copy(), np.zeros(layout.size)
        self.specification = SPECIFIED_SIGMAS * layout.prior_sigma
        self._steady = {p.name for p in layout.free if p.tau}
        self._judged = {p.name for p in layout.static if p.role == "estimate"}
        for pattern, entry in self._settings.sources.items():
            with under("budget", "sources", pattern):
                for name in matching(pattern, [*self.names, *self.scale], "A fixed parameter needs `role: neglect`. "):
                    self._restate(name, entry)

        with under("budget"):
            correlation = correlated(layout.prior_correlation, self.names, self._settings.correlations)
        self.are_as_stated = not (self.mean.any() or self._settings.correlations or set(self.scale.values()) - {1.0})
        self.are_as_stated &= np.array_equal(self.sigma, self._stated)
        self._entry = {name: name for name in [*self.names, *self.scale]}
        self.root = self.sigma[:, None] * correlation_root(correlation)
        """The initial errors are their means, plus this times standard normal numbers."""
        for together in ([self.names[column] for column in columns] for columns in connected(correlation)):
            self._entry |= dict.fromkeys(together, " & ".join(together))
        for vehicle in (vehicle for vehicle, prior in layout.priors.items() if prior.correlation is not None):
            # The parts of one covariance have no separate shares, unless they correlate with something else too.
            own = self.names[layout.part(vehicle, 6)[1]]
            if all(set(self._entry[name].split(" & ")) <= set(own) for name in own):
                self._entry |= dict.fromkeys(own, f"{vehicle}.initial")
        sized = [name for name, sigma in zip(self.names, self.sigma, strict=True) if sigma]
        self.entries = list(dict.fromkeys(self._entry[name] for name in [*sized, *self.scale]))
        self.groups = self._groups()
        """The group of each entry."""

    def _restate(self, name: str, entry: SourceSettings) -> None:
        columns = [column for column, own in enumerate(self.names) if own == name]
        if entry.specification is not None and name not in self._judged:
            raise InputError(f"{name} gets no verdict: only a constant, estimated parameter does", ("specification",))
        scale, given = entry.scale, {}
        for key in ("sigma", "mean", "specification"):
            if (quantity := getattr(entry, key)) is not None:
                with under(key):
                    if len(columns) != 1:
                        raise InputError(f"{name} is not a single error, and takes only a `scale`")
                    given[key] = to_si(quantity, self._units[columns[0]])
                    if key != "mean" and given[key] < 0:
                        raise InputError("must not be negative")
                getattr(self, key)[columns] = given[key]
        if scale is not None:
            self.sigma[columns] = scale * self._stated[columns]
        elif "sigma" in given and self._stated[columns[0]] and name in self._steady:
            scale = given["sigma"] / self._stated[columns[0]]
        if scale is not None and name in self.scale:
            self.scale[name] = scale

    def _groups(self) -> list[str]:
        """An entry is in the first of the mission's groups that covers it, or else in that of its whole error."""
        group = {
            name: ".".join(name.split(".")[:-1]) if name.count(".") > 1 and not name.endswith(".noise") else name
            for name in self._entry
        }
        for name, patterns in reversed(self._settings.groups.items()):
            with under("budget", "groups", name):
                group |= {member: name for pattern in patterns for member in matching(pattern, self._entry)}
        members = ({group[name] for name, own in self._entry.items() if own == entry} for entry in self.entries)
        return [found.pop() if len(found) == 1 else entry for entry, found in zip(self.entries, members, strict=True)]

    def membership(self, names: Sequence[str]) -> Floats:
        """(entries, names): one where the named source is part of the entry."""
        return np.array([[self._entry[name] == entry for name in names] for entry in self.entries], float).reshape(
            len(self.entries), -1
        )

    def noise_indices(self, names: Sequence[str]) -> Integers:
        """The place of each name among the noises; -1 for a parameter that is not stochastic after all."""
        places = {name: index for index, name in enumerate(self.scale)}
        return np.array([places.get(name, -1) for name in names], np.int64)
