"""The true errors of the estimated parameters as the flight goes on (TR-DA1569 figures 6-4 to 6-32).

The budget's views are of the dynamic states, and by source. Here the constants are wanted too, and only totals, so one
covariance of the whole state is carried forwards through the filter's gains.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from trajrecon.analysis.budget.accounts import Accounts
from trajrecon.analysis.budget.swept import error_maps_of
from trajrecon.core.arrays import Floats, Integers
from trajrecon.solver.block import Block


def filtered_errors(
    accounts: Accounts, blocks_forwards: Iterable[Block], epochs: Integers
) -> Iterator[tuple[Floats, Floats]]:
    """For runs of the increasing `epochs`, the sigma and the bias (k, n) of each state after the updates there."""
    sources, first_axes = accounts.problem.sources, accounts.first_axes
    wanted = np.zeros(len(accounts.problem.epochs), bool)
    wanted[epochs] = True
    scale = np.append(np.take(list(sources.scale.values()), accounts.noises), 0)
    # The initial errors stay a root, apart from the noise: a wide prior would swamp their joint covariance.
    initial, of_noise = first_axes @ np.column_stack([sources.root, sources.mean]), np.zeros_like(first_axes)
    for block in blocks_forwards:
        own, found = wanted[block.span], []
        for maps in reversed(list(error_maps_of(accounts, block, wanted)[0])):
            chain = maps.chain
            entering = chain.entry @ (chain.noise * scale[chain.source][:, None])
            for left, right, noise, epoch in zip(chain.left, chain.right, entering, maps.epoch.tolist(), strict=True):
                initial += left @ (right @ initial)
                of_noise += left @ (right @ of_noise)
                of_noise += (of_noise @ right.T) @ left.T + noise @ noise.T
                if epoch >= 0 and own[epoch]:
                    variance = np.sum(initial[:, :-1] ** 2, axis=1) + of_noise.diagonal().clip(0)
                    found.append((np.sqrt(variance), 0 - initial[:, -1]))
        if found:
            sigma, bias = np.stack(found, axis=1)
            yield sigma, bias
