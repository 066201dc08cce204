"""The budget of a flight with no process noise, from the normal equations in its initial errors (TR-DA1569 2.4).

Each source's measurements add up to one information matrix J. With P the covariance of the initial errors given some
of the rows, that source's share is P J P, and an initial error is left as I - P J. That is several times faster than
the sweeps. But it squares the problem's condition, so it declines data that are too strong beside the priors.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from trajrecon.analysis.budget.accounts import Budget, Shares
from trajrecon.core.arrays import Floats, Integers
from trajrecon.solver.block import Block

_STRONGEST = 1e8  # the information, in that of the priors; shares are then right to 1e-8


@dataclass
class _Seen:
    """The rows of one view that fall in a block."""

    rows: slice
    epochs: Integers  # counted from the block's first
    partials: Floats  # (k, p, na or n)
    outside: Mapping[str, Floats]
    opened: Floats  # (k, p, n) the partials by the first state
    left: Floats  # (k, p, n) what the filter has left of each initial error
    shares: Floats  # (k, noises, p, p)


class BatchBudget(Budget):
    """The budget from one information matrix for each source, for a flight with no process noise."""

    def gather(self, blocks_forwards: Iterable[Block]) -> bool:
        """Whether this method will do. If so, the budget is ready to iterate."""
        design, layout = self._problem.design, self._problem.layout
        if self._problem.noise_sources or design.gain_change is not None or design.is_onboard:
            return False
        self._information = np.zeros((len(self._accounts.noises), layout.size, layout.size))
        self._flow = np.eye(layout.size)
        for block in blocks_forwards:
            if block.epochs.start == 0:
                self._root = block.start.whole_root()
            if block.rows.band.shape[1] > 1 or not self._take(block):
                return False
        return True

    def _seen(self, block: Block) -> Iterator[tuple[str, _Seen]]:
        for name, view in self._views.items():
            rows = slice(*np.searchsorted(view.epochs, [block.epochs.start, block.epochs.stop]).tolist())
            if len(epochs := view.epochs[rows]):
                partials, outside = view.partials(epochs)
                k, p, _ = partials.shape
                (opened, left), shares = (
                    np.empty((2, k, p, len(self._flow))),
                    np.empty((k, len(self._information), p, p)),
                )
                yield name, _Seen(rows, epochs - block.epochs.start, partials, outside, opened, left, shares)

    def _take(self, block: Block) -> bool:
        """Add a block's information, and keep the filtered errors of its views."""
        na, (rows, channel, use), seen = self._problem.layout.dynamic_size, block.updates(), dict(self._seen(block))
        ends = np.flatnonzero(np.append(self._wanted[block.span][:-1], True))
        first, design = rows.first, rows.partials * (use / np.sqrt(rows.band[:, 0]))[:, None]
        source, step = self._accounts.channel_source[channel], 0
        for end in ends.tolist():
            low, high = first[step], first[end + 1]
            for epoch in range(step, end + 1):
                self._flow[:na] = block.steps.transition[epoch] @ self._flow
                design[first[epoch] : first[epoch + 1]] = self._through(design[first[epoch] : first[epoch + 1]], na)
            self._add(design[low:high], source[low:high])
            step, self._normal = end + 1, self._root.T @ self._information.sum(axis=0) @ self._root
            if not np.trace(self._normal) < _STRONGEST:
                return False
            for own in seen.values():
                here = slice(*np.searchsorted(own.epochs, [end, end + 1]))
                own.opened[here] = own.partials[here] @ self._flow[: own.partials.shape[2]]
                own.left[here], own.shares[here] = self._errors(own.opened[here])
        self._keep(seen)
        return True

    def _through(self, partials: Floats, na: int) -> Floats:
        """From partials by the present state to partials by the first."""
        moved = partials[:, :na] @ self._flow[:na]
        moved[:, na:] += partials[:, na:]
        return moved

    def _add(self, design: Floats, source: Integers) -> None:
        for index in np.flatnonzero(np.bincount(source)).tolist():
            own = design[source == index]
            self._information[index] += own.T @ own

    def _errors(self, opened: Floats) -> tuple[Floats, Floats]:
        """Of views (k, p, n) of the first state, given the information so far: what is left of each initial error,
        and each source's share."""
        flat = opened.reshape(-1, len(self._normal))
        reach = np.linalg.solve(self._normal + np.eye(len(self._normal)), (flat @ self._root).T).T @ self._root.T
        weighted = (reach @ self._information).reshape(len(self._information), *opened.shape)
        left = (opened - weighted.sum(axis=0)) @ self._accounts.first_axes
        return left, (weighted @ reach.reshape(opened.shape).mT).swapaxes(0, 1)

    def __iter__(self) -> Iterator[tuple[str, slice, Shares, Shares]]:
        shares = self._accounts.shares
        for seen in map(self._fetch, self._kept):
            for name, own in seen.items():
                filtered = shares(own.left, own.shares, own.outside)
                yield name, own.rows, filtered, shares(*self._errors(own.opened), own.outside)

    def final(self) -> Shares:
        return self._accounts.shares(*self._errors(self._flow[None]), {})
