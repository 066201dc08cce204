"""A run of epochs, as the filter leaves it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from trajrecon.core.arrays import Flags, Floats, Integers
from trajrecon.estimation.combining import average
from trajrecon.estimation.linear import Rows, Steps
from trajrecon.estimation.square_root import BackwardRecursion, Estimates, FilterState
from trajrecon.problem.rows import Labels


@dataclass
class Block:
    """A run of epochs, filtered."""

    epochs: range
    start: FilterState
    states: Floats
    steps: Steps
    rows: Rows
    labels: Labels
    use: Flags
    recursion: BackwardRecursion

    @property
    def span(self) -> slice:
        """Its rows in an array along all the epochs."""
        return slice(self.epochs.start, self.epochs.stop)

    def updates(self) -> tuple[Rows, Integers, Flags]:
        """The rows as the filter takes them, after any averaging; their channels; and which it used."""
        return as_updates(self.rows, self.labels, self.use)[:3]


class StoredBlocks(Protocol):
    """The blocks of a forward pass, read one at a time, so that memory does not grow with the flight."""

    def __call__(self, backwards: bool = False) -> Iterator[Block]: ...


def as_updates(rows: Rows, labels: Labels, use: Flags) -> tuple[Rows, Integers, Flags, Integers]:
    """As `Block.updates`; and for each row in use, the update that it went into."""
    if not labels.averaged.any():
        return rows, labels.channel, use.copy(), np.flatnonzero(use)
    means, became = average(rows, use, labels.channel, labels.averaged)
    channel = np.zeros(len(means.residual), np.int64)
    channel[became] = labels.channel[use]
    return means, channel, np.ones(len(channel), bool), became


def join_blocks(filtered: list[tuple[Block, Estimates]]) -> tuple[Block, Estimates]:
    blocks = [block for block, _ in filtered]
    joined = Block(
        range(blocks[0].epochs.start, blocks[-1].epochs.stop),
        blocks[0].start,
        np.concatenate([block.states for block in blocks]),
        Steps.join([block.steps for block in blocks]),
        Rows.join([block.rows for block in blocks]),
        Labels.join([block.labels for block in blocks]),
        np.concatenate([block.use for block in blocks]),
        BackwardRecursion.join([block.recursion for block in blocks]),
    )
    return joined, Estimates.join([estimates for _, estimates in filtered])
