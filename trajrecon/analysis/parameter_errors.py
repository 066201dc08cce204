"""The true errors of the estimated parameters as the flight goes on (TR-DA1569 figures 6-4 to 6-32).

The budget's views are of the dynamic states, and by source. Here the constants are wanted too, and only totals, so one
covariance of the whole state is carried forwards through the filter's gains.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from trajrecon.core.arrays import Flags, Floats, Integers
from trajrecon.estimation.cells import Cells, cells_backwards
from trajrecon.estimation.square_root import Gains, run_filter
from trajrecon.problem.block import Block
from trajrecon.problem.problem import Problem


def _cells(problem: Problem, block: Block, wanted: Flags) -> list[Cells]:
    """In order. The source of a column of noise is its place in `Sources.scale`, or -1."""
    beliefs, layout, sources = problem.beliefs, problem.layout, problem.sources
    rows, channel, use = block.updates()
    gains = Gains.for_size(len(block.epochs), len(use), layout.dynamic_size, layout.size)
    run_filter(block.start, beliefs.of(block.steps), rows, use, None, gains, beliefs.gain_change)
    of_channel = [f"{track.name}.noise" for track in problem.tracks for _ in track.observations.channels]
    places = sources.noise_indices(problem.noise_sources), sources.noise_indices(of_channel)[channel]
    return list(cells_backwards(block.steps, rows.first, gains, beliefs.gain_change, places, wanted))[::-1]


def filtered_errors(
    problem: Problem, blocks_forwards: Iterable[Block], first_axes: Floats, epochs: Integers
) -> Iterator[tuple[Floats, Floats]]:
    """For runs of the increasing `epochs`, the sigma and the bias (k, n) of each state after the updates there.

    `first_axes` is from `Layout.prior_about`.
    """
    sources, wanted = problem.sources, np.zeros(len(problem.epochs), bool)
    wanted[epochs] = True
    scale = np.array([*sources.scale.values(), 0.0])
    # The initial errors stay a root, apart from the noise: a wide prior would swamp their joint covariance.
    initial, of_noise = first_axes @ np.column_stack([sources.root, sources.mean]), np.zeros_like(first_axes)
    for block in blocks_forwards:
        own, found = wanted[block.epochs.start : block.epochs.stop], []
        for cells in _cells(problem, block, own):
            chain = cells.chain
            entering = chain.entry @ (chain.noise * scale[chain.source][:, None])
            for left, right, noise, epoch in zip(chain.left, chain.right, entering, cells.epoch.tolist(), strict=True):
                initial += left @ (right @ initial)
                of_noise += left @ (right @ of_noise)
                of_noise += (of_noise @ right.T) @ left.T + noise @ noise.T
                if epoch >= 0 and own[epoch]:
                    variance = np.sum(initial[:, :-1] ** 2, axis=1) + of_noise.diagonal().clip(0)
                    found.append((np.sqrt(variance), 0 - initial[:, -1]))
        if found:
            sigma, bias = np.stack(found, axis=1)
            yield sigma, bias
