"""Gravity fields for tests, and their attraction by a route that shares nothing with trajrecon's."""

import numpy as np
from scipy.special import gammaln, lpmv

from trajrecon.mission.body_settings import BodySettings
from trajrecon.world.gravity import Harmonics

GM, RADIUS = 3.986004418e14, 6378136.3


def kaula_field(degree, order=None):
    """Random coefficients of the Earth's usual sizes, with its own flattening."""
    n, m = np.ogrid[: degree + 1, : (degree if order is None else order) + 1]
    cosine, sine = np.random.default_rng(1).normal(size=(2, n.size, m.size)) * 1e-5 / np.maximum(n, 2) ** 2 * (m <= n)
    cosine[0, 0], cosine[2, 0], sine[:, 0] = 1, -4.8417e-4, 0
    return Harmonics(GM, RADIUS, cosine, sine)


def body_with(field, epoch=None, **settings):
    return BodySettings(gravity={"file": "field.gfc", "degree": len(field.cosine) - 1}, **settings).build(field, epoch)


def disturbing_potential(field, position):
    """At body-fixed positions (k, 3), without the central term."""
    n, m = (index[1:, None] for index in np.tril_indices(len(field.cosine), 0, field.cosine.shape[1]))
    distance, longitude = np.linalg.norm(position, axis=1), np.arctan2(position[:, 1], position[:, 0])
    norm = (-1) ** m * np.sqrt((2 - (m == 0)) * (2 * n + 1)) * np.exp((gammaln(n - m + 1) - gammaln(n + m + 1)) / 2)
    wave = field.cosine[n, m] * np.cos(m * longitude) + field.sine[n, m] * np.sin(m * longitude)
    legendre = norm * lpmv(m, n, position[:, 2] / distance)
    return field.gm / distance * np.sum((field.radius / distance) ** n * legendre * wave, axis=0)


def attraction(field, position, step=1000.0):
    """At one body-fixed position, by five-point differences."""
    around = position + step * np.multiply.outer([-2, -1, 1, 2], np.eye(3))
    slope = [1, -8, 8, -1] @ disturbing_potential(field, around.reshape(-1, 3)).reshape(4, 3) / (12 * step)
    return slope - field.gm * position / np.linalg.norm(position) ** 3
