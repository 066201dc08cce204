"""What the estimated noises come to: which of them the data show, and how large each is along the flight."""

from collections.abc import Iterator
from typing import Any, Literal

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.solver.noise.fit import NoiseFit, scales_of
from trajrecon.solver.noise.unknowns import Burst, ImuNoise, Probe, SensorNoise, Unknown, VibrationNoise

_UNSEEN = 0.5  # of log L: a change of one sigma
_DETERMINED = 1.0  # the sigma of the logarithm of a variance. With more, zero is within one sigma

Status = Literal["estimated", "upper_bound", "as_stated"]


class Account:
    """Reads a fit. A noise that the data do not show is put back as stated, or dropped if it was added."""

    def __init__(self, fit: NoiseFit) -> None:
        self.fit, self._scales = fit, {own: scales_of(own, fit.unknowns) for own in fit.unknowns}
        self.status = {unknown: self._status(unknown) for unknown in fit.unknowns}
        for unknown in (own for own, status in self.status.items() if status == "as_stated"):
            unknown.value = unknown.stated.copy()
        self.kept = [own for own in fit.unknowns if not self._is_needless(own)]
        # An IMU's noise is reported with its vibration, so it is as stated only if that is too.
        shaken = {
            own.name.replace("vibration.", "") for own in self.kept if isinstance(own, VibrationNoise) and own.is_added
        }
        self.status |= {own: "estimated" for own in self.kept if isinstance(own, ImuNoise) and own.name in shaken}

    def _cost(self, unknown: Unknown, change: Floats) -> float:
        """About what log L loses if its scales change by this much, relatively, and no others do."""
        own = self._scales[unknown]
        return float(change @ self.fit.information[np.ix_(own, own)] @ change / 2)

    def _status(self, unknown: Unknown) -> Status:
        own = self._scales[unknown]
        spread = np.sqrt(self.fit.covariance[np.ix_(own, own)].mean())  # of the mean of its logarithms
        change = (unknown.stated[unknown.free] / unknown.value[unknown.free]) ** unknown.POWER - 1
        if spread < _DETERMINED:
            return "estimated"
        if not unknown.is_added and np.abs(change).max() < 1 and self._cost(unknown, change) < _UNSEEN / 10:
            return "as_stated"
        return "upper_bound" if unknown.POWER > 0 and change.mean() > 0 and not unknown.is_added else "estimated"

    def _is_needless(self, unknown: Unknown) -> bool:
        if isinstance(unknown, Burst):
            return self._cost(unknown, unknown.value**-2 - 1) < _UNSEEN
        if isinstance(unknown, VibrationNoise) and unknown.is_added:
            return self._cost(unknown, np.ones(len(unknown.free))) < _UNSEEN / 10
        if isinstance(unknown, Probe) or not unknown.is_added:
            return unknown.is_added
        # An added Gauss-Markov error stands or falls with its sigma.
        sigma = next(own for own in self.fit.unknowns if own.name == unknown.name.rpartition(".")[0] + ".sigma")
        return self._cost(sigma, np.ones(len(sigma.free))) < _UNSEEN

    def sizes(self, unknown: Unknown) -> tuple[Floats, Floats, Floats]:
        """By component: its stated size, its size, and the sigma of that. Each size is an RMS, without bursts."""
        stated, parts = unknown.stated**2 * (not unknown.is_added), {unknown: unknown.value**2}
        if isinstance(unknown, SensorNoise) and unknown.all_keys is None:
            parts[unknown] = self._mean_variances(unknown)
            stated = parts[unknown] / np.maximum(unknown.value, 1e-300) ** 2
        for other in self.kept if isinstance(unknown, ImuNoise) else ():
            if isinstance(other, VibrationNoise) and other.name == f"{unknown.owner}.vibration.{unknown.key}":
                parts[other] = other.value**2 * other.mean_level(self.fit.problem)
                stated = stated + other.stated**2 * other.mean_level(self.fit.problem) * (not other.is_added)

        # The partials of size = sqrt(sum of the parts), by the logarithm of each part's scale.
        size, partials = np.sqrt(sum(parts.values())), np.zeros((len(stated), len(self.fit.covariance)))
        for own, part in parts.items():
            partials[own.free, self._scales[own]] = part[own.free] / size[own.free] / own.POWER
        return np.sqrt(stated), size, np.sqrt(np.vecdot(partials @ self.fit.covariance, partials))

    def _mean_variances(self, noise: SensorNoise) -> Floats:
        sensor, means = self.fit.problem.sensor(noise.owner), np.zeros(len(noise.channels))
        variances, time = sensor.own(self.fit.variances).copy(), sensor.observations.time
        for burst in (own for own in self.fit.unknowns if isinstance(own, Burst) and own.of is noise):
            variances[(time >= burst.span[0]) & (time <= burst.span[1])] /= burst.value**2
        for index in noise.free:
            own = variances[:, sensor.observations.channels.index(noise.channels[index])]
            means[index] = np.nansum(own) / max(np.isfinite(own).sum(), 1)
        return means

    def figures(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """The entries of `noise` in summary.json."""
        for unknown in (own for own in self.kept if not isinstance(own, Burst)):
            stated, value, sigma = (own.tolist() if own[1:].size else own.item() for own in self.sizes(unknown))
            sizes = {"stated": None if unknown.is_added else stated, "value": value, "sigma": sigma}
            yield unknown.name, sizes | {"unit": unknown.unit, "status": self.status[unknown]}
