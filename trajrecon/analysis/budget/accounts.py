"""What the error budget (TRAM 5.2) is asked for, and what it gives. `budget.swept` and `budget.batch` work it out."""

import pickle
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from typing import IO, Any

import numpy as np

from trajrecon.core.arrays import Floats, Integers, bundle
from trajrecon.problem.problem import Problem
from trajrecon.solver.nominal import Nominal


@bundle
class View:
    """p quantities whose errors are wanted, at some epochs."""

    epochs: Integers
    partials: Callable[[Integers], tuple[Floats, Mapping[str, Floats]]]
    """For some of those epochs: the partials by the dynamic states (k, p, na), or by all states (k, p, n); and by
    source, the covariance (k, p, p) of any noise that is not in the states."""


@bundle
class Shares:
    """The errors, estimate less truth, of p quantities at k times."""

    covariance: Floats  # (k, p, p)
    bias: Floats  # (k, p)
    variance: Floats  # (k, entries, p)
    sensitivity: Floats  # (k, p, n) to each initial error: truth less what the mission states


class Accounts:
    """The bookkeeping of an error budget. From the errors that move the filter's state to the entries of the budget."""

    def __init__(self, problem: Problem, nominal: Nominal) -> None:
        self.problem, sources = problem, problem.sources
        self.first_axes = problem.layout.prior_about(nominal.states[0], nominal.static)[1]
        """The error of the first state for a unit of each initial error."""
        self._scale = np.square(list(sources.scale.values()))[:, None, None]
        self._of_noise, self._of_column = sources.membership(list(sources.scale)), sources.membership(sources.names)

        names = [*problem.noise_sources, *(f"{sensor.name}.noise" for sensor in problem.sensors)]
        places = sources.noise_indices(names)
        self.noises = np.array(sorted(set(places.tolist()) - {-1}), np.int64)
        """Those that move the state, as places in `Sources.scale`: a platform, say, may have none."""
        source = np.where(places < 0, -1, np.searchsorted(self.noises, places))
        self.noise_source, own = np.split(source, [len(problem.noise_sources)])
        self.channel_source = np.repeat(own, [len(sensor.observations.channels) for sensor in problem.sensors])
        """For each column of process noise, and for each channel: its place in `noises`, or -1."""

    def shares(self, sensitivity: Floats, of_noises: Floats, outside: Mapping[str, Floats]) -> Shares:
        """From the error (k, p, n) for a unit of each initial error, and each of the `noises`' shares as stated."""
        sources, noises = self.problem.sources, np.zeros((len(of_noises), len(self._scale), *of_noises.shape[2:]))
        noises[:, self.noises] = of_noises
        for index, covariance in zip(sources.noise_indices(list(outside)), outside.values(), strict=True):
            noises[:, index] += covariance
        noises *= self._scale
        initial = sensitivity @ sources.root
        variance = self._of_column @ (initial**2).mT + self._of_noise @ np.diagonal(noises, axis1=2, axis2=3).clip(0)
        return Shares(initial @ initial.mT + noises.sum(axis=1), -sensitivity @ sources.mean, variance, -sensitivity)


class Budget(ABC):
    """A method of finding each source's share of the error.

    It goes over the filter's blocks twice. What the first time leaves for the second waits in a `scratch` file.
    """

    def __init__(self, accounts: Accounts, views: Mapping[str, View], scratch: IO[bytes]) -> None:
        self._accounts, self._problem, self._views, self._scratch = accounts, accounts.problem, views, scratch
        self._kept: list[int] = []
        self._wanted = np.zeros(len(self._problem.epochs), bool)
        for view in views.values():
            self._wanted[view.epochs] = True

    def _keep(self, record: object) -> None:
        self._kept.append(self._scratch.tell())
        pickle.dump(record, self._scratch, protocol=5)

    def _fetch(self, place: int) -> Any:
        self._scratch.seek(place)
        return pickle.load(self._scratch)

    @abstractmethod
    def __iter__(self) -> Iterator[tuple[str, slice, Shares, Shares]]:
        """In order of time: a view's name, some of its rows, and their filtered and smoothed errors."""

    @abstractmethod
    def final(self) -> Shares:
        """Of the whole state at the last epoch. Ask after iterating."""
