"""Other priors for constant parameters, as equivalent observations at the end of a run (TR-DA1569 2.4.2)."""

from collections.abc import Iterable, Mapping

import numpy as np

from trajrecon.core.arrays import Floats, bundle

_ROUNDING = 1e-12  # of a variance


@bundle
class FinalErrors:
    """The covariance at the last epoch, as what the filter reports and what it neglects."""

    believed: Floats
    """The filter's covariance of the whole state at the last epoch."""
    unbelieved: Floats
    """What the neglected parameters add to it."""
    prior_sigma: Floats

    @property
    def total(self) -> Floats:
        return self.believed + self.unbelieved

    def scaled(self, factors: Mapping[int, float]) -> "FinalErrors":
        """Had these columns' prior sigmas been multiplied by these factors. Zero: known perfectly.

        A factor f adds the information (1 - f^2) / (f sigma)^2. The report's variance for it is negative when f
        exceeds one, and infinite at one. In this form neither is special.
        """
        rows = np.eye(len(self.believed))
        errors = self.knowing(rows[column] for column, factor in factors.items() if not factor)
        for column, factor in factors.items():
            if factor:
                errors = errors._observed(rows[column], 1 - factor**2, (factor * self.prior_sigma[column]) ** 2)
        # Rounding must not leave a known parameter a sigma.
        is_left = np.array([factors.get(column) != 0 for column in range(len(rows))])
        kept = np.outer(is_left, is_left)
        return FinalErrors(errors.believed * kept, errors.unbelieved * kept, self.prior_sigma)

    def knowing(self, rows: Iterable[Floats]) -> "FinalErrors":
        """Had these combinations of the state been measured perfectly. One that the filter takes for exact
        already is passed over."""
        errors = self
        for row in rows:
            if row @ errors.believed @ row > _ROUNDING * (row @ self.believed @ row):
                errors = errors._observed(row, 1.0, 0.0)
        return errors

    def _observed(self, row: Floats, weight: float, variance: float) -> "FinalErrors":
        """After an observation whose variance is `variance / weight`."""
        reach = self.believed @ row
        if (denominator := variance + weight * float(row @ reach)) <= 0:
            return self
        gain = reach / denominator * weight
        kept = self.unbelieved - np.outer(gain, row @ self.unbelieved)
        return FinalErrors(self.believed - np.outer(gain, reach), kept - np.outer(kept @ row, gain), self.prior_sigma)
