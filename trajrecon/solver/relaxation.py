"""Shortening the reset of the nominal when each pass undoes the one before (Aitken's relaxation).

With an attitude that is uncertain by tens of degrees, as a spinning rocket's roll is, whole corrections overshoot and
die away slowly. A share of each has the same fixed point, and convergence is still judged on the whole.
"""

import numpy as np

from trajrecon.core.arrays import Floats

_OPPOSED = -0.3  # the part of one correction that the next takes back
_LEAST_SHARE = 0.25


def in_sigmas(correction: Floats, covariance: Floats, static_covariance: Floats) -> Floats:
    """One vector of the corrections at some epochs, and of the static parameters."""
    dynamic = covariance.shape[1]
    step = np.concatenate([correction[:, :dynamic].ravel(), correction[-1, dynamic:]])
    variance = np.concatenate([np.diagonal(covariance, axis1=1, axis2=2).ravel(), np.diag(static_covariance)])
    return np.asarray(step / np.sqrt(np.where(variance > 1e-20, variance, np.inf)))


def share_to_take(step: Floats, last_step: Floats, last_share: float) -> float:
    """Of this correction, given the one before and the share of that which was taken."""
    change = step - last_step
    if not change.any() or (last_share == 1 and step @ last_step >= _OPPOSED * (last_step @ last_step)):
        return 1.0
    share = -last_share * (last_step @ change) / (change @ change)
    return float(np.clip(share, _LEAST_SHARE, 1)) if share > 0 else 1.0
