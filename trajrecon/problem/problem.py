"""A mission and its data, arranged for estimation: the epochs, and the epoch of each measurement."""

import numpy as np

from trajrecon.core.arrays import Codes, Flags, Floats, Integers, bundle
from trajrecon.core.clock import JUST_BEFORE, TIME_TOLERANCE
from trajrecon.core.errors import MisfitError
from trajrecon.dynamics.record import SAMPLES_AT_ONCE
from trajrecon.flight.arc import Arc
from trajrecon.flight.events import Event
from trajrecon.flight.model import FlightModel
from trajrecon.ingest.data import Data
from trajrecon.mission.mission import Mission
from trajrecon.problem.design import FilterDesign
from trajrecon.problem.epochs import choose_epochs, nearest
from trajrecon.problem.observations import SensorObservations, index_observations
from trajrecon.problem.smoothers import smoother_choices
from trajrecon.problem.sources import Sources
from trajrecon.sensors.base import Status, is_compared

_STEP_WITH_UNKNOWN_CLOCK = 0.1  # s; no measurement can then move far from an epoch
_SUBINTERVAL_NUMBERS = 2_500_000  # about how many numbers the arrays of one subinterval hold


@bundle
class EpochAssignment:
    """The rows of one sensor that take part, in order, with the epoch and the arc that each is assigned to."""

    rows: Integers
    epoch: Integers
    arc: Integers
    observer_arc: Integers
    """-1 unless the sensor is on another vehicle."""


class Problem:
    """A flight and its data, arranged for estimation: the epochs, the sources of noise, and the filter's design.

    It holds all that is the same for every pass. `steps` and `rows` linearise it about a nominal.
    """

    def __init__(self, mission: Mission, data: Data) -> None:
        """Every vehicle of the mission has its `initial` or its `separation`."""
        self.mission, self.data = mission, data
        self.flight = flight = FlightModel(self.mission, data.records)
        self.layout, self.arcs = flight.layout, flight.arcs
        self.gaps = {name: np.zeros((0, 2)) for name in data.records}
        """For each IMU, the gaps, in its own time tags, that fall in the phases that it drives."""
        for arc in self.arcs:
            self._check_coverage(arc)
        self.sensors = index_observations(flight, data.observations)
        self.clocked = [part for sensor in self.sensors for part in sensor.by_clock()]
        """The sensors, split where their channels have different true times. Each has an `EpochAssignment`."""
        self.point_count = sum(sensor.observations.status.size for sensor in self.sensors)
        self.channel_count = sum(len(sensor.observations.channels) for sensor in self.sensors)

        self.processing = [self._processing(arc) for arc in self.arcs]
        self.epochs = self._choose_epochs()
        self.edges = [nearest(self.epochs, np.array([s.start, s.end])).tolist() for s in self.arcs]
        """For each arc, its first and last epochs."""
        self.event_epochs = nearest(self.epochs, np.array([event.time for event in flight.events])).tolist()

        self.noise_sources: list[str] = []
        """The source of each column of process noise."""
        self.arc_noise = [self._add_sources(s.noise_names) for s in self.arcs]
        self.stochastic_noise = [self._add_sources([p.name for p in self.layout.stochastic]) for _ in range(2)]
        self.event_noise = [self._add_sources(list(event.sources)) for event in flight.events]

        self.design = FilterDesign(flight, self.noise_sources, self.epochs)
        self.reload_epochs = list(self.design.reloads)
        self.retrograde, self.blended = smoother_choices(flight, self.edges, len(self.epochs), self.design)
        self.retrograde[self.event_epochs] = False
        self.sources = Sources(flight)
        self.knows_its_error = self.design.are_true and self.sources.are_as_stated
        """Whether the estimator's own covariance is that of its error."""
        self.is_fitted = not (data.is_planned or self.design.is_onboard)
        """Whether the estimate is iterated until it fits the data. A plan and an onboard filter make one pass."""
        self.edits = self.is_fitted and mission.settings.estimator.editing

    def _add_sources(self, names: list[str]) -> slice:
        self.noise_sources += names
        return slice(len(self.noise_sources) - len(names), len(self.noise_sources))

    def sensor(self, name: str) -> SensorObservations:
        return next(sensor for sensor in self.sensors if sensor.name == name)

    def _check_coverage(self, arc: Arc) -> None:
        if (imu := arc.imu) is None:
            return
        record, clock = self.data.records[imu], self.mission.clock(imu)
        first, last = clock.true_time(record.time[[0, -1]])
        slack = 1.5 * record.usual_step + 4 * clock.sigma
        if first > arc.start + slack or last < arc.end - slack:
            early = first > arc.start + slack and arc.key[-1] == 0
            origin = "separation" if self.mission.settings.vehicles[arc.vehicle].separation else "initial"
            retimed = (own for own in self.data.findings if own.code in ("clock_set", "clock_mended"))
            raise MisfitError(
                f"the phase runs from {arc.start:.12g} to {arc.end:.12g} s, but the data of '{imu}' "
                f"run from {first:.12g} to {last:.12g} s. Keep the phase within the data"
                + "".join(f". Note, of {own.message}" for own in retimed),
                (*arc.key[:2], origin, "time") if early else (*arc.key, "until"),
            )
        spans = record.gap_spans()
        if len(inside := spans[(spans[:, 1] > clock.tag(arc.start)) & (spans[:, 0] < clock.tag(arc.end))]):
            self.gaps[imu] = np.unique(np.vstack([self.gaps[imu], inside]), axis=0)

    def _processing(self, arc: Arc) -> str:
        """TRAM 7.2.1 D: only asynchronous processing is exact where there is process noise."""
        mode = arc.phase.processing or self.mission.settings.estimator.processing
        if mode == "automatic":
            return "asynchronous" if self.flight.process_noise(arc) else "adjusted"
        return mode

    def _choose_epochs(self) -> Floats:
        estimator = self.mission.settings.estimator
        wanted = [self.mission.clock(name).true_time(spans.ravel()) for name, spans in self.gaps.items()]
        longest = [estimator.max_step or arc.dynamics.longest_step for arc in self.arcs]
        for sensor in self.clocked:
            times = sensor.true_times(self.layout, self.layout.prior_static)[
                is_compared(sensor.observations.status).any(axis=1)
            ]
            for index, arc in enumerate(self.arcs):
                if arc.vehicle in sensor.model.vehicles and self.processing[index] == "asynchronous":
                    wanted.append(times[(times >= arc.start) & (times <= arc.end)])
                    if arc.imu and self.mission.clock(sensor.name, sensor.lag).sigma > _STEP_WITH_UNKNOWN_CLOCK / 10:
                        longest[index] = min(longest[index], _STEP_WITH_UNKNOWN_CLOCK)
        return choose_epochs(self.flight, np.concatenate([np.zeros(0), *wanted]), estimator.min_step, longest)

    def assign_epochs(self, static: Floats) -> list[EpochAssignment]:
        """Assign each sensor's rows to their nearest epochs, given these values of the clock errors.

        In a coast without process noise any epoch will do. There it is the next, so that no filtered row looks ahead.
        """
        assignments = []
        is_free = [
            mode == "adjusted" and not (arc.imu or self.flight.process_noise(arc))
            for mode, arc in zip(self.processing, self.arcs, strict=True)
        ]
        for sensor in self.clocked:
            (first, last), times = self.flight.span(*sensor.model.vehicles), sensor.true_times(self.layout, static)
            inside = (times >= first - TIME_TOLERANCE) & (times <= last + TIME_TOLERANCE)
            if sensor.is_counted:
                inside &= self._are_unbroken(sensor, times)
            rows = np.flatnonzero(inside & is_compared(sensor.observations.status).any(axis=1))
            times = times[rows]
            if sensor.model.attitude_key():
                times = self.flight.with_attitude(sensor.model.target, times)
            epoch = nearest(self.epochs, times)
            waits = np.all(
                [np.take(is_free, self.flight.arc_index(vehicle, times)) for vehicle in sensor.model.vehicles], axis=0
            )
            epoch[waits] = np.searchsorted(self.epochs[:-1], times[waits] - TIME_TOLERANCE)
            # The state at an epoch is that after its events, so it cannot stand for a time before them.
            for event, at in zip(self.flight.events, self.event_epochs, strict=True):
                if not set(sensor.model.vehicles).isdisjoint(event.vehicles):
                    is_early = times - self._light_time(sensor, event, first) < event.time - TIME_TOLERANCE
                    moved = is_early & (epoch >= at)
                    epoch[moved], times[moved] = at - 1, np.minimum(times[moved], event.time - JUST_BEFORE)
            arcs = [self.flight.arc_index(vehicle, times) for vehicle in sensor.model.vehicles]
            assignments.append(EpochAssignment(rows, epoch, *[*arcs, np.full(len(rows), -1)][:2]))
        return assignments

    def _are_unbroken(self, sensor: SensorObservations, middles: Floats) -> Flags:
        """Which counts lie wholly within the flight, and span no event: a leg cannot be flown through one."""
        (first, last), half = self.flight.span(sensor.model.target), sensor.half_counts(sensor.observations)
        # An estimate of the clock that moves a little does not turn the first or the last count away.
        slack = TIME_TOLERANCE + np.minimum(4 * self.mission.clock(sensor.name).sigma, half)
        unbroken: Flags = (middles - half >= first - slack) & (middles + half <= last + slack)
        for event in self.flight.events:
            if sensor.model.target in event.vehicles and event.time > first + TIME_TOLERANCE:
                unbroken &= (
                    np.abs(middles - self._light_time(sensor, event, first) - event.time) >= half - TIME_TOLERANCE
                )
        return unbroken

    def _light_time(self, sensor: SensorObservations, event: Event, first: float) -> Floats | float:
        """A return that arrives just after an impulse left before it. The first position is near enough to tell."""
        if sensor.model.target not in event.pushed or event.time <= first + TIME_TOLERANCE:
            return 0.0
        position = self.layout.priors[sensor.model.target].state[None, :3]
        return sensor.model.light_time(np.array([event.time]), position, self.mission.body)

    def statuses(self, assignments: list[EpochAssignment]) -> Codes:
        """The status of every point before any editing."""
        status = np.full(self.point_count, Status.ABSENT, np.uint8)
        for sensor, assigned in zip(self.clocked, assignments, strict=True):
            given = sensor.observations.status
            own = np.where(is_compared(given), Status.OUTSIDE, given)
            own[assigned.rows] = np.where(given == Status.REJECTED, Status.USED, given)[assigned.rows]
            np.copyto(sensor.own(status), own, "unsafe", where=given != Status.ABSENT)
        return status

    def run_starts(self, time: Floats, run: Integers) -> list[int]:
        """Where the rising `run` of these times changes, and wherever else too many IMU samples would be in one."""
        samples = sum(np.searchsorted(record.time, time) for record in self.data.records.values())
        return list(np.flatnonzero(np.diff(run + samples // SAMPLES_AT_ONCE, prepend=-1)).tolist())

    def subintervals(self, assignments: list[EpochAssignment]) -> list[range]:
        """Runs of epochs whose arrays are small enough to hold at once, however long the flight."""
        na, n = self.layout.dynamic_size, self.layout.size
        cost = np.full(len(self.epochs), na * (3 * n + 2 * na + 2 * len(self.noise_sources)))
        for sensor, assigned in zip(self.clocked, assignments, strict=True):
            cost += np.bincount(assigned.epoch, minlength=len(cost)) * (3 * len(sensor.observations.channels) * n + 600)
        starts = self.run_starts(self.epochs, np.cumsum(cost) // max(_SUBINTERVAL_NUMBERS, 100 * n * n))
        starts = sorted({*starts, *(at + 1 for at in self.reload_epochs)} - {len(cost)})
        return [range(*ends) for ends in zip(starts, [*starts[1:], len(cost)], strict=True)]
