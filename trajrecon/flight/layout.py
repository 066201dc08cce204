"""Where each vehicle and parameter sits in the state (TRAM 6.2 and 6.8).

A whole dynamic state is each vehicle's state, then the stochastic parameters. A deviation is each vehicle's
deviation, then the stochastic parameters, then the static ones. Considered parameters count as stochastic.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate, pairwise

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.errors import InputError, under
from trajrecon.core.parameters import XYZ, ErrorValues, Sigmas, sigmas_of
from trajrecon.mission.budget_settings import Correlation
from trajrecon.mission.correlations import correlated
from trajrecon.mission.initial import Prior
from trajrecon.mission.mission import Mission
from trajrecon.world import motion
from trajrecon.world.motion import ATTITUDE, whole_width
from trajrecon.world.rotations import left_jacobian

Owners = tuple[str, ...]
"""The owners of the errors that a model depends on. Errors of the same name add up."""
_PARTS = {"position": "m", "velocity": "m/s", "attitude": "rad", "readout": "m/s", "next_readout": "m/s"}


def _zeros(mission: Mission, owners: Owners, count: int) -> dict[str, Floats]:
    """Where a plug-in's own error has the name of one of its vehicle's, the plug-in's shape stands."""
    kinds = {error: kind for owner in reversed(owners) for error, kind in mission.kinds[owner].items()}
    return {error: np.zeros((count, len(kind.components))) for error, kind in kinds.items()}


def _repeated(row: Floats, count: int) -> Floats:
    """As numpy.broadcast_to, at a fifth of its cost."""
    view: Floats = np.ndarray((count, row.shape[1]), row.dtype, row, 0, (0, row.itemsize))
    view.flags.writeable = False
    return view


def stated_values(mission: Mission, owners: Owners) -> ErrorValues:
    """The owners' errors at their prior values, for one time."""
    values = _zeros(mission, owners, 1)
    for p in mission.parameters:
        if p.owner in owners:
            values[p.error][:, p.component] += p.value
    return values


def _slices(names: Iterable[str], widths: Iterable[int]) -> dict[str, slice]:
    return {name: slice(*ends) for name, ends in zip(names, pairwise(accumulate(widths, initial=0)), strict=True)}


class Layout:
    """The place of each vehicle and parameter in the state vector."""

    def __init__(self, mission: Mission, priors: Mapping[str, Prior]) -> None:
        self._mission, self.priors = mission, priors
        widths = [len(prior.sigma) for prior in priors.values()]
        self.whole, self.deviation = _slices(priors, map(whole_width, widths)), _slices(priors, widths)
        self.stochastic = [p for p in mission.parameters if p.is_dynamic]
        self.static = [p for p in mission.parameters if p.free and not p.is_dynamic]
        self.free = self.stochastic + self.static
        self.first_parameter = sum(widths)
        self.dynamic_size = self.first_parameter + len(self.stochastic)
        self.size = self.first_parameter + len(self.free)
        self.whole_stochastic = slice(sum(map(whole_width, widths)), None)
        self.whole_size = self.whole_stochastic.start + len(self.stochastic)
        self.column = {p.name: self.first_parameter + i for i, p in enumerate(self.free)}

        self.vectors = [
            f"{v}.{part}" for v, width in zip(priors, widths, strict=True) for part in list(_PARTS)[: width // 3]
        ]
        """The vehicles' states, three at a time."""
        self.names = [f"{vector}.{axis}" for vector in self.vectors for axis in XYZ] + [p.name for p in self.free]
        self.units = [_PARTS[vector.split(".")[1]] for vector in self.vectors for _ in XYZ] + [
            p.unit for p in self.free
        ]
        self._listed = {owner: [p for p in mission.parameters if p.owner == owner] for owner in mission.kinds}

        self.stochastic_centre = np.array([p.value for p in self.stochastic])
        self.prior_state = np.concatenate([*(prior.state for prior in priors.values()), self.stochastic_centre])
        self.prior_static = np.array([p.value for p in self.static])
        self.prior_sigma = np.concatenate([*(p.sigma for p in priors.values()), [p.sigma for p in self.free]])
        self.prior_names = [f"{v}.{name}" for v, prior in priors.items() for name in prior.names]
        self.prior_names += [p.name for p in self.free]
        self.prior_correlation = np.eye(self.size)
        for vehicle, prior in priors.items():
            if prior.correlation is not None:
                own = self.part(vehicle, 6)[1]
                self.prior_correlation[own, own] = prior.correlation
        with under("estimator"):
            self._correlate(mission.settings.estimator.correlations)

    def _correlate(self, entries: Sequence[Correlation]) -> None:
        before, self.prior_correlation = (
            self.prior_correlation,
            correlated(self.prior_correlation, self.prior_names, entries),
        )
        faults = {p.name: "wanders, so it would not stay correlated" for p in self.stochastic if p.is_stochastic}
        for vehicle, prior in self.priors.items():
            found = (name for name in prior.names if name.startswith(prior.found))
            faults |= {f"{vehicle}.{name}": "is found from the data, so it has no prior error" for name in found}
        for column in np.flatnonzero((self.prior_correlation != before).any(axis=1)).tolist():
            name = self.prior_names[column]
            if fault := faults.get(name) if self.prior_sigma[column] else "has no sigma":
                raise InputError(f"{name} {fault}. Leave it out of `between`", ("correlations",))

    def part(self, vehicle: str, width: int) -> tuple[slice, slice]:
        """The leading part of a vehicle's state that dynamics of this width work on: whole, and as a deviation."""
        whole, deviation = self.whole[vehicle].start, self.deviation[vehicle].start
        return slice(whole, whole + whole_width(width)), slice(deviation, deviation + width)

    def wanted(self, owners: Owners) -> Sigmas:
        """The errors by which partials are needed."""
        return sigmas_of(p for owner in owners for p in self._listed[owner])

    def values(self, owners: Owners, stochastic: Floats, static: Floats) -> ErrorValues:
        """All the owners' errors, at the k times for which `stochastic` (k, any) is given.

        `static` is (nc,), or (nc, k) for a filter's. If no error varies, each array is one row seen k times, which a
        model may notice by its stride.
        """
        varies = static.ndim > 1 or any(p.is_dynamic for owner in owners for p in self._listed[owner])
        if len(stochastic) > 1 and not varies:
            once = self.values(owners, stochastic[:1], static)
            return {error: _repeated(row, len(stochastic)) for error, row in once.items()}
        values = _zeros(self._mission, owners, len(stochastic))
        for p in (p for owner in owners for p in self._listed[owner]):
            value: Floats | float = p.value
            if p.is_dynamic:
                value = stochastic[:, self.column[p.name] - self.first_parameter]
            elif p.free:
                value = static[self.column[p.name] - self.dynamic_size]
            values[p.error][:, p.component] += value
        return values

    def add_partials(self, matrix: Floats, owners: Owners, partials: Mapping[str, Floats]) -> None:
        """Add partials by errors (k, rows, components) to their columns of `matrix` (k, rows, size)."""
        for p in (p for owner in owners for p in self._listed[owner]):
            if p.free and p.error in partials:
                matrix[:, :, self.column[p.name]] += partials[p.error][:, :, p.component]

    def corrected(self, states: Floats, deviation: Floats) -> Floats:
        pieces = [motion.corrected(states[..., self.whole[v]], deviation[..., self.deviation[v]]) for v in self.whole]
        stochastic = states[..., self.whole_stochastic] + deviation[..., self.first_parameter : self.dynamic_size]
        return np.concatenate([*pieces, stochastic], axis=-1)

    def difference(self, states: Floats, nominal: Floats) -> Floats:
        pieces = [motion.difference(states[..., whole], nominal[..., whole]) for whole in self.whole.values()]
        return np.concatenate([*pieces, (states - nominal)[..., self.whole_stochastic]], axis=-1)

    def prior_about(self, state: Floats, static: Floats) -> tuple[Floats, Floats]:
        """The prior as a deviation from a first state: its mean, and the directions of its errors."""
        centre = self.prior_state.copy()
        for name, prior in self.priors.items():
            if (axis := prior.free_turn) is not None:
                own, turn = self.whole[name], np.zeros(len(prior.sigma))
                apart = motion.difference(state[own], centre[own])[ATTITUDE]
                half = np.linalg.norm(apart) / 2
                turn[ATTITUDE] = 2 * np.arctan2(apart @ axis / 2 * np.sinc(half / np.pi), np.cos(half)) * axis
                centre[own] = motion.corrected(centre[own], turn)
        mean = np.concatenate([self.difference(centre, state), self.prior_static - static])
        axes = np.eye(self.size)
        for name, prior in self.priors.items():
            own = self.deviation[name]
            block = axes[own, own]
            block[:] = prior.axes
            if len(block) > 6:
                block[ATTITUDE] = left_jacobian(-mean[own][ATTITUDE]) @ block[ATTITUDE]
        return mean, axes
