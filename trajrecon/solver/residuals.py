"""One sensor's smoothed residuals, and their statistics by channel."""

from dataclasses import dataclass

import numpy as np

from trajrecon.core.arrays import Codes, Floats
from trajrecon.estimation.editing import deviation
from trajrecon.sensors.base import Status


@dataclass(frozen=True)
class ChannelStatistics:
    """The counts and sizes of one channel's residuals. None stands for a figure that has no points to come from."""

    used: int
    rejected: int
    withheld: int
    mean: float | None
    rms: float | None
    noise: float | None
    """The RMS sigma of the noise, as stated or estimated."""
    ratio: float | None
    """The size of the residuals over the size that the stated noise should leave."""
    degrees_of_freedom: float
    correlation: float | None
    """Between successive residuals."""
    unfitted: float | None
    """What the parameters that are not estimated leave in the residuals, over the noise."""
    withheld_rms: float | None
    withheld_ratio: float | None
    """The size of the withheld points' residuals over that predicted for them."""


def _rms(values: Floats) -> float | None:
    return float(np.sqrt(np.mean(values**2))) if len(values) else None


@dataclass
class Residuals:
    """One sensor's residuals.

    Each array but `time` is (rows, channels), and NaN where a point was not compared.

    Where parameters are neglected or considered, the last three are of a refit that estimates them too.
    """

    time: Floats
    status: Codes
    residual: Floats
    """Measured less smoothed."""
    noise_variance: Floats
    explained_variance: Floats
    """The variance of the smoothed prediction."""
    innovation: Floats
    """Measured less the filter's prediction, in sigmas."""
    refitted: Floats
    """Measured less refitted. Empty if there was no refit."""

    @property
    def judged(self) -> Floats:
        """The residuals that hold nothing but noise, if the mission is right."""
        return self.refitted if self.refitted.size else self.residual

    def deviations(self) -> Floats:
        return deviation(self.judged, self.noise_variance, self.explained_variance, self.status == Status.USED)

    def understatement(self, channel: int) -> float:
        """How many times larger the error of a long mean of its residuals is than white noise as stated would make it.

        The variance of a mean grows with the sum of the autocovariances. It is summed while they stay positive.
        """
        used = self.status[:, channel] == Status.USED
        scaled = self.judged[used, channel] / np.sqrt(self.noise_variance[used, channel])
        covariances = np.fft.irfft(np.abs(np.fft.rfft(scaled, 2 * len(scaled))) ** 2)[: len(scaled)] / len(scaled)
        positive = np.logical_and.accumulate(covariances > 0)
        return float(np.sqrt(2 * covariances[positive].sum() - covariances[0]))

    def statistics(self, channel: int) -> ChannelStatistics:
        status, residual, judged = self.status[:, channel], self.residual[:, channel], self.judged[:, channel]
        noise, explained = self.noise_variance[:, channel], self.explained_variance[:, channel]
        used, withheld = status == Status.USED, status == Status.WITHHELD
        scaled = judged[used] / np.sqrt(noise[used])
        # A fit takes up part of each point's noise: as much as its own variance there.
        freedom, squares = float(np.sum(1 - explained[used] / noise[used])), float(scaled @ scaled)
        telling = freedom > 1e-3 and squares > 0
        return ChannelStatistics(
            used=len(scaled),
            rejected=int(np.sum(status == Status.REJECTED)),
            withheld=int(withheld.sum()),
            mean=float(residual[used].mean()) if used.any() else None,
            rms=_rms(residual[used]),
            noise=_rms(np.sqrt(noise[used])),
            ratio=(squares / freedom) ** 0.5 if freedom > 1e-3 else None,
            degrees_of_freedom=freedom,
            correlation=float(scaled[1:] @ scaled[:-1]) / squares if telling else None,
            unfitted=_rms((residual - judged)[used] / np.sqrt(noise[used])),
            withheld_rms=_rms(residual[withheld]),
            withheld_ratio=_rms(judged[withheld] / np.sqrt((noise + explained)[withheld])),
        )
