"""The kinds of noise that can be estimated: where each acts in the linear problem, and how a mission states it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from trajrecon.core.arrays import Flags, Floats
from trajrecon.problem.problem import Problem
from trajrecon.solver.noise.makeup import BASE, BURST, EXTRA, NoiseMap

_FURTHEST = 1e4  # times its stated size, either way; no noise is taken further
TRIADS = ("gyro", "accel")


def nonzero(values: Floats | Flags) -> list[int]:
    return [index for index, value in enumerate(values) if value]


def written(values: Iterable[float], unit: str) -> str | list[str]:
    """As a mission has a quantity. Four digits are far more than the data give."""
    texts = [f"{value:.4g} {unit}".removesuffix(" 1") for value in values]
    return texts if texts[1:] else texts[0]


@dataclass(eq=False)
class Unknown(ABC):
    """One noise, with a size for each of its components. A component of size zero is not estimated."""

    POWER: ClassVar[int] = 2
    """The power of its size that the likelihood's scale multiplies: a sigma's square, or a time's inverse."""

    owner: str
    key: str
    unit: str
    stated: Floats
    """Where the prior is centred. For a noise that the mission does not state, a first guess."""
    is_added: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        self.value, self.free = self.stated.copy(), nonzero(self.stated)
        self.least, self.most = self.stated / _FURTHEST, self.stated * _FURTHEST
        self.is_variance = self.POWER == 2

    @property
    def name(self) -> str:
        return f"{self.owner}.{self.key}"

    @abstractmethod
    def mark(self, places: NoiseMap, component: int, scale: int) -> None:
        """Mark where one component acts."""

    @abstractmethod
    def state(self, noise: dict[str, Any]) -> None:
        """Put its value in a mission's `noise` block."""

    def _add_step(self, noise: dict[str, Any], **step: Any) -> None:
        noise.setdefault(f"sensors.{self.owner}.conditioning", []).append({"step": "noise", **step})


@dataclass(eq=False)
class SensorNoise(Unknown):
    """Of some channels of a sensor. Where no key of the mission sets it alone, its size is a factor on their sigmas."""

    channels: Sequence[str]
    all_keys: Mapping[str, Any] | None
    """The sensor's `noise` as written; None for a factor."""

    def mark(self, places: NoiseMap, component: int, scale: int) -> None:
        places.mark_points(places.problem.sensor(self.owner), self.channels[component], BASE, scale)

    def state(self, noise: dict[str, Any]) -> None:
        if self.all_keys is None:
            for index in self.free:
                self._add_step(noise, channels=[self.channels[index]], factor=float(f"{self.value[index]:.4g}"))
        else:
            noise.setdefault(f"sensors.{self.owner}.noise", dict(self.all_keys))[self.key] = written(
                self.value, self.unit
            )


@dataclass(eq=False)
class ImuNoise(Unknown):
    """The white noise of an IMU's gyros, or of its accelerometers."""

    channels: Sequence[str]
    """The columns by which a `noise` step names its three axes."""
    scatter: float
    """The white noise that would make its record scatter from row to row as much as it does."""

    def mark(self, places: NoiseMap, component: int, scale: int) -> None:
        imu, triad = places.problem.mission.settings.imus[self.owner], TRIADS.index(self.key)

        def variance(tags: Floats) -> Floats:
            factor = imu.noise_schedule().at((tags[:-1] + tags[1:]) / 2).factor[:, 3 * triad + component]
            return np.asarray((factor * self.value[component]) ** 2 * np.diff(tags))

        places.mark_triad(self.owner, triad, component, BASE, scale, variance)

    def state(self, noise: dict[str, Any]) -> None:
        noise[f"sensors.{self.owner}.noise.{self.key}"] = written(self.value, self.unit)


@dataclass(eq=False)
class VibrationNoise(Unknown):
    """The share of a triad's vibration that acts as noise."""

    edges: Floats
    levels: Floats
    """The spectral density of the vibration between those tags."""

    def integral(self, tags: Floats) -> Floats:
        """Of the levels, between successive tags."""
        total = np.append(0, np.cumsum(self.levels * np.diff(self.edges)))
        return np.asarray(np.diff(np.interp(tags, self.edges, total)))

    def mean_level(self, problem: Problem) -> float:
        """Over the time for which the IMU drives a vehicle."""
        spans = [
            problem.epochs[list(ends)]
            for arc, ends in zip(problem.arcs, problem.edges, strict=True)
            if arc.imu == self.owner
        ]
        tags = problem.mission.clock(self.owner).tag(np.ravel(spans))
        return float(self.integral(tags)[::2].sum() / np.diff(tags)[::2].sum())

    def mark(self, places: NoiseMap, component: int, scale: int) -> None:
        triad, share = TRIADS.index(self.key.removeprefix("vibration.")), self.value[component] ** 2
        places.mark_triad(self.owner, triad, component, EXTRA, scale, lambda tags: share * self.integral(tags))

    def state(self, noise: dict[str, Any]) -> None:
        noise[f"sensors.{self.name}"] = written(self.value, self.unit)


@dataclass(eq=False)
class CoastNoise(Unknown):
    """A coast's process noise. Its one size is the RMS of three, which keep their stated proportions."""

    path: str
    """The dotted key of its phase."""
    arc: int
    proportions: Floats

    def mark(self, places: NoiseMap, component: int, scale: int) -> None:
        places.mark_columns(places.problem.arc_noise[self.arc], scale)

    def state(self, noise: dict[str, Any]) -> None:
        noise[f"{self.path}.noise"] = written(self.value * self.proportions, self.unit)


@dataclass(eq=False)
class ErrorNoise(Unknown):
    """The `walk`, or the Gauss-Markov `sigma`, of the components of one error."""

    path: str
    """The dotted key of its owner."""
    parameters: Sequence[str]

    def mark(self, places: NoiseMap, component: int, scale: int) -> None:
        places.mark_columns(places.stochastic_columns(self.parameters[component]), scale)
        if self.key.endswith(".sigma"):
            places.markov.setdefault(self.parameters[component], [-1, -1])[0] = scale

    def state(self, noise: dict[str, Any]) -> None:
        for index in self.free:
            error = self.parameters[index].removeprefix(f"{self.owner}.")
            noise[f"{self.path}.errors.{error}.{self.key.rpartition('.')[2]}"] = written([self.value[index]], self.unit)


class CorrelationTime(ErrorNoise):
    """The `tau` of the components of a sensor's Gauss-Markov error."""

    POWER = -1

    def mark(self, places: NoiseMap, component: int, scale: int) -> None:
        places.markov.setdefault(self.parameters[component], [-1, -1])[1] = scale


@dataclass(eq=False)
class Burst(Unknown):
    """A factor, of 1 or more, on the white noise of some channels or of a triad during a few seconds."""

    of: SensorNoise | ImuNoise
    span: tuple[float, float]
    """In the instrument's own time tags."""

    def mark(self, places: NoiseMap, component: int, scale: int) -> None:
        (start, end), noise = self.span, self.of
        for index in noise.free:
            if isinstance(noise, SensorNoise):
                time = (sensor := places.problem.sensor(self.owner)).observations.time
                places.mark_points(sensor, noise.channels[index], BURST, scale, (time >= start) & (time <= end))
            else:
                for steps, columns, tags in places.triad(self.owner, TRIADS.index(self.key), index):
                    inside = np.abs((tags[:-1] + tags[1:]) - (start + end)) < end - start
                    places.columns.scales[steps[inside], columns, BURST] = scale

    def state(self, noise: dict[str, Any]) -> None:
        channels = [self.of.channels[index] for index in self.of.free]
        start, end = (f"{time:.12g} s" for time in self.span)
        if (factor := float(f"{self.value[0]:.4g}")) > 1:
            self._add_step(noise, start=start, end=end, channels=channels, factor=factor, reason="a burst of noise")


@dataclass(eq=False)
class Probe(ErrorNoise):
    """A slow error of a sensor, held too small to matter. It is there so that the likelihood can test for one."""

    of: SensorNoise
    tau: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self.least = self.most = self.stated

    def state(self, noise: dict[str, Any]) -> None:
        super().state(noise)
        for index in self.free:
            noise[f"{self.path}.errors.{self.parameters[index].partition('.')[2]}.tau"] = written([self.tau], "s")
