"""Gravity fields as series of spherical harmonics.

The potential is GM/R times the real part of the sum of (C - iS) E, where E(n, m) is the solid harmonic
(R/r)^(n+1) P(n, m) exp(i m longitude), fully normalised. E is a polynomial in x, y and z over a power of r, and its
derivative along an axis is a sum of harmonics of the next degree (Cunningham's relations). So the attraction and
its gradient are series too, with nothing singular at the poles. Their weights are worked out here, and the
kernel has only to evaluate E.

    U = GM / R sum((R / r)^(n+1) P_nm(sin(lat)) (C_nm cos(m lon) + S_nm sin(m lon))),    g = grad(U)
    J_n = -sqrt(2n + 1) C_n0

U is in m^2/s^2 and GM in m^3/s^2. R is the field's radius and r the distance from the centre (m). The latitude is
geocentric, in body-fixed axes.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from trajrecon.core.arrays import Floats, Integers, bundle
from trajrecon.core.errors import InputError

HIGHEST_DEGREE = 1000
"""Well short of where the harmonics of high order underflow."""
ZONAL_DEGREES = (2, 3, 4)


@bundle
class Harmonics:
    """A gravity field: its GM (m^3/s^2), its reference radius (m), and its coefficients C and S."""

    gm: float
    radius: float
    cosine: Floats
    """(degree + 1, order + 1), fully normalised."""
    sine: Floats

    @property
    def zonals(self) -> tuple[float, ...]:
        """J2, J3 and J4."""
        return tuple(-float(self.cosine[n, 0]) * (2 * n + 1) ** 0.5 if n < len(self.cosine) else 0.0
                     for n in ZONAL_DEGREES)  # fmt: skip


class Coefficient(NamedTuple):
    """The name of one C or S of a gravity field, as an error that can be estimated."""

    degree: int
    order: int
    is_sine: bool

    @classmethod
    def named(cls, name: str) -> Self:
        if not (match := re.fullmatch(r"([cs])_(0|[1-9][0-9]{0,8})_(0|[1-9][0-9]{0,8})", name)):
            raise InputError(
                f"unknown error '{name}'. A body has gm, and coefficients named by degree and order, "
                "such as c_2_0 and s_3_1"
            )
        degree, order, is_sine = int(match[2]), int(match[3]), match[1] == "s"
        if not 1 <= degree <= HIGHEST_DEGREE:
            raise InputError(f"the degree of '{name}' must be from 1 to {HIGHEST_DEGREE}. For degree 0, use gm")
        if order > degree:
            raise InputError(f"the order of '{name}' is above its degree. Write the degree first")
        if is_sine and order == 0:
            raise InputError(f"'{name}' has no effect, since order 0 has no sine term. Use c_{degree}_0")
        return cls(degree, order, is_sine)


class Series(NamedTuple):
    """A field and its estimable coefficients, as the kernel takes them.

    The nine outputs are the derivatives of the potential by x, y, z, xx, xy, xz, yy, yz and zz, with GM = R = 1.
    The basis is (degrees, orders, 2): the real and imaginary parts of E.
    """

    recursion: Floats  # (degrees, orders, 2)
    attraction: Floats  # (degrees, orders, 2, 3)
    gradient: Floats  # (degrees, orders, 2, 6)
    entries: Integers
    """(any, 3): an estimable coefficient, an output, and a place in the flattened basis."""
    weights: Floats
    """What each entry adds to its output, for a unit of the coefficient and of the basis."""


class _Terms(NamedTuple):
    """The real part of a sum of factor E(degree, order). `source` numbers the coefficient that each came from."""

    source: Integers
    degree: Integers
    order: Integers
    factor: NDArray[np.complex128]

    def derivative(self, axis: int) -> "_Terms":
        source, n, m, factor = self
        factor = np.where(m == 0, factor.real, factor) * np.sqrt((2 * n + 1) / (2 * n + 3))
        if axis == 2:
            return _Terms(source, n + 1, m, -factor * np.sqrt((n - m + 1) * (n + m + 1)))
        up = factor * np.sqrt((n + m + 1) * (n + m + 2) * (1 + (m == 0))) * (-0.5, 0.5j)[axis]
        down = factor * np.sqrt((n - m + 1) * (n - m + 2) * (1 + (m == 1))) * (0.5, 0.5j)[axis]
        kept = np.append(m >= 0, m > 0)
        parts = np.tile(source, 2), np.tile(n + 1, 2), np.append(m + 1, m - 1)
        return _Terms(parts[0][kept], parts[1][kept], parts[2][kept], np.append(up, down)[kept])

    def outputs(self, orders: int) -> Iterator[tuple[Integers, Integers, Floats]]:
        """For each output: sources, places in the flattened basis, and weights."""
        first = [self.derivative(axis) for axis in range(3)]
        for terms in (*first, *(first[i].derivative(j) for i in range(3) for j in range(i, 3))):
            place = 2 * (terms.degree * orders + terms.order)
            weight = np.append(terms.factor.real, -terms.factor.imag)
            yield np.tile(terms.source, 2), np.append(place, place + 1), weight


def _recursion(degrees: int, orders: int) -> Floats:
    """How each harmonic follows from the two of lower degree or, if order equals degree, from the last such."""
    table = np.zeros((degrees, orders, 2))
    n, m = np.tril_indices(degrees, -1, orders)
    table[n, m, 0] = np.sqrt((4 * n**2 - 1) / (n**2 - m**2))
    table[n, m, 1] = np.sqrt((2 * n + 1) * ((n - 1) ** 2 - m**2) / (np.abs(2 * n - 3) * (n**2 - m**2)))
    m = np.arange(1, orders)
    table[m, m, 0] = np.sqrt((2 * m + 1) / (2 * m) * (1 + (m == 1)))
    return table


def series_beyond_zonals(harmonics: Harmonics | None, estimable: Sequence[Coefficient]) -> Series:
    """The series for all of a field but GM and `zonals`. It is empty if nothing is left, and nothing estimable."""
    factors = np.zeros((1, 1), complex) if harmonics is None else harmonics.cosine - 1j * harmonics.sine
    factors[: ZONAL_DEGREES[-1] + 1, 0] *= np.arange(len(factors))[: ZONAL_DEGREES[-1] + 1] == 1
    return series_of(factors, estimable)


def series_of(factors: NDArray[np.complex128], estimable: Sequence[Coefficient] = ()) -> Series:
    """From C - iS, by degree and order."""
    n, m = np.nonzero(factors)
    field = _Terms(np.zeros_like(n), n, m, factors[n, m])
    n, m, is_sine = np.array(estimable, np.int64).reshape(-1, 3).T
    free = _Terms(np.arange(len(n)), n, m, np.where(is_sine, -1j, 1))

    degrees = 3 + int(np.append(field.degree, free.degree).max(initial=-3))
    orders = 3 + int(np.append(field.order, free.order).max(initial=-3))
    dense = np.zeros((degrees, orders, 2, 9))
    for output, (_, place, weight) in enumerate(field.outputs(orders)):
        np.add.at(dense.reshape(-1, 9)[:, output], place, weight)
    entries, weights = [], []
    for output, (source, place, weight) in enumerate(free.outputs(orders)):
        entries.append(np.column_stack([source, np.full_like(source, output), place])[weight != 0])
        weights.append(weight[weight != 0])
    attraction, gradient = dense[..., :3].copy(), dense[..., 3:].copy()
    return Series(_recursion(degrees, orders), attraction, gradient, np.vstack(entries), np.concatenate(weights))
