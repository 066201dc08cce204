"""The linear problem that the filter and the smoother solve."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from trajrecon.core.arrays import Flags, Floats, Integers


def _joined(arrays: list[np.ndarray]) -> np.ndarray:
    if arrays[0].ndim != 2:
        return np.concatenate(arrays)
    joined, start = np.zeros((sum(map(len, arrays)), max(array.shape[1] for array in arrays)), arrays[0].dtype), 0
    for array in arrays:
        joined[start : start + len(array), : array.shape[1]] = array
        start += len(array)
    return joined


@dataclass
class Arrays:
    """A record of arrays that run along epochs or rows, so that consecutive records can be joined."""

    @classmethod
    def join(cls, pieces: Sequence[Self]) -> Self:
        """Matrices of different widths are padded with zeros."""
        if len(pieces) == 1:
            return pieces[0]
        return cls(*(_joined([getattr(piece, f.name) for piece in pieces]) for f in fields(cls)))


@dataclass
class Steps(Arrays):
    """The steps that lead into k consecutive epochs.

    The state is n long: the na dynamic states, then the static ones. With w standard normal,
    dynamic[k] = transition[k] state[k-1] + offset[k] + noise[k] w.
    """

    transition: Floats  # (k, na, n)
    noise: Floats  # (k, na, q)
    offset: Floats  # (k, na)


@dataclass
class Rows(Arrays):
    """The m scalar measurements at k consecutive epochs, in order: residual = partials . state + noise."""

    count: Integers  # (k,) how many rows each epoch has
    partials: Floats  # (m, n)
    residual: Floats  # (m,)
    band: Floats
    """(m, width): band[i, d] is the covariance of the noise of rows i and i - d, if they share an epoch."""

    @property
    def first(self) -> Integers:
        """Where each epoch's rows begin, and where the last end."""
        return np.concatenate([[0], np.cumsum(self.count)]).astype(np.int64)

    @property
    def epoch(self) -> Integers:
        """That of each row."""
        return np.repeat(np.arange(len(self.count)), self.count)


def require_shapes(*pairs: tuple[Floats | Integers | Flags, tuple[int, ...]]) -> None:
    """The kernels check no bounds, so every array is held to its shape before they see it."""
    for array, shape in pairs:
        if array.shape != shape:
            raise ValueError(f"an array of shape {array.shape} was given where {shape} is needed")


def for_kernel(steps: Steps, rows: Rows, use: Flags) -> tuple[Any, Any, Any, Any, Any, Any, Any, Any]:
    """The arguments with which the forward and the backward filter both begin."""
    (k, na, n), first, dense = steps.transition.shape, rows.first, np.ascontiguousarray
    m = int(first[-1])
    require_shapes((steps.noise, (k, na, steps.noise.shape[2])), (steps.offset, (k, na)), (rows.count, (k,)))
    require_shapes((rows.partials, (m, n)), (rows.residual, (m,)), (rows.band[:, 0], (m,)), (use, (m,)))
    return (
        *(dense(steps.transition), dense(steps.noise), dense(steps.offset), first),
        *(dense(rows.partials), dense(rows.residual), dense(rows.band), use.view(np.uint8)),
    )


def solve_with_ridge(matrices: Floats, right: Floats, share: float) -> Floats:
    """(A + share trace(A) I)^-1 right, for a stack of positive semidefinite A that have no units. A may be zero."""
    ridge = share * np.abs(np.trace(matrices, axis1=-2, axis2=-1)) + np.finfo(float).eps
    return np.asarray(np.linalg.solve(matrices + ridge[..., None, None] * np.eye(matrices.shape[-1]), right), float)
