"""The budget of any flight, by a backward and a forward sweep over the filter's gains (TRAM 5.2)."""

from collections.abc import Iterable, Iterator, Mapping
from typing import IO

import numpy as np

from trajrecon.analysis.budget.accounts import Accounts, Budget, Shares, View
from trajrecon.analysis.budget.believed import Believed
from trajrecon.core.arrays import Flags, Floats, Integers, bundle
from trajrecon.estimation.error_maps import Chain, ErrorMaps, error_maps_backwards
from trajrecon.estimation.square_root import Gains, run_filter
from trajrecon.estimation.true_error import BackwardSweep, ForwardSweep
from trajrecon.solver.block import Block


@bundle
class _Ahead:
    """What the backward sweep leaves for some rows of one view."""

    rows: slice
    maps: Integers
    part: slice  # of the maps' stacked views
    later: Floats  # (k, noises, p, p) the shares of later noise
    outside: Mapping[str, Floats]


def error_maps_of(accounts: Accounts, block: Block, wanted: Flags) -> tuple[Iterator[ErrorMaps], Believed | None]:
    """Filter a block again, for its gains. Returns its maps, the last first, which end at the flight's `wanted`
    epochs; and what the smoother believes, unless there is none."""
    design, layout, (rows, channel, use) = accounts.problem.design, accounts.problem.layout, block.updates()
    gains = Gains.for_size(len(block.epochs), len(use), layout.dynamic_size, layout.size)
    estimates = run_filter(block.start, design.of(block.steps), rows, use, None, gains, design.gain_change)[1]
    believed = None if design.is_onboard else Believed(estimates.covariance, gains, rows.first, block.start)
    sources, own = (accounts.noise_source, accounts.channel_source[channel]), wanted[block.span]
    return error_maps_backwards(block.steps, rows.first, gains, design.gain_change, sources, own), believed


class SweptBudget(Budget):
    """The budget from sweeps over the filter's gains, which serves any flight."""

    def __init__(
        self, accounts: Accounts, views: Mapping[str, View], scratch: IO[bytes], blocks_backwards: Iterable[Block]
    ) -> None:
        super().__init__(accounts, views, scratch)
        sweep = BackwardSweep(self._problem.layout.size, len(accounts.noises))
        self._forward = ForwardSweep(accounts.first_axes, len(accounts.noises))
        for block in blocks_backwards:
            chains, believed = error_maps_of(accounts, block, self._wanted)
            for maps in chains:
                self._keep(self._ahead(sweep, maps, block.epochs.start, believed))

    def _ahead(
        self, sweep: BackwardSweep, maps: ErrorMaps, start: int, believed: Believed | None
    ) -> tuple[Chain, Floats, dict[str, _Ahead]]:
        """What the forward sweep needs: the chain; each map's views, filtered and then through I - P L; the rest."""
        ends, (c, n, _) = np.flatnonzero(maps.epoch >= 0), maps.chain.left.shape
        done, stacked, places = maps.epoch[ends] + start, [np.zeros((c, 0, n))], {}
        for name, view in self._views.items() if len(ends) else ():
            rows = slice(*np.searchsorted(view.epochs, [done[0], done[-1] + 1]).tolist())
            if len(epochs := view.epochs[rows]):
                own, (partials, outside) = ends[np.searchsorted(done, epochs)], view.partials(epochs)
                first = sum(each.shape[1] for each in stacked)
                stacked.append(np.zeros((c, partials.shape[1], n)))
                stacked[-1][own, :, : partials.shape[2]] = partials
                places[name] = rows, own, slice(first, first + partials.shape[1]), outside
        filtered = np.concatenate(stacked, axis=1) if places else np.zeros((c, 1, n))
        corrected = filtered.copy()
        corrected[:, :, self._problem.design.held] = 0  # the smoother leaves these as they are
        weighted, later = sweep.step(maps, believed.times(corrected, maps.epoch) if believed else 0 * filtered)
        aheads = {
            name: _Ahead(rows, own, part, later[own, :, part, part], outside)
            for name, (rows, own, part, outside) in places.items()
        }
        return maps.chain, np.concatenate([filtered, filtered - weighted], axis=1), aheads

    def __iter__(self) -> Iterator[tuple[str, slice, Shares, Shares]]:
        shares = self._accounts.shares
        for chain, views, aheads in map(self._fetch, reversed(self._kept)):
            initial, earlier = self._forward.step(chain, views)
            for name, ahead in aheads.items():
                second = slice(ahead.part.start + views.shape[1] // 2, ahead.part.stop + views.shape[1] // 2)
                filtered, smoothed = (
                    shares(initial[ahead.maps, part], earlier[ahead.maps, :, part, part] + later, ahead.outside)
                    for part, later in ((ahead.part, 0), (second, ahead.later))
                )
                yield name, ahead.rows, filtered, smoothed

    def final(self) -> Shares:
        return self._accounts.shares(self._forward.sensitivity[None], self._forward.shares[None], {})
