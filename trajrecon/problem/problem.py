"""A mission and its data, arranged for estimation: the epochs, and the epoch of each measurement."""

import numpy as np

from trajrecon.core.arrays import Codes, Floats, Integers, bundle
from trajrecon.core.errors import InputError
from trajrecon.core.instrument import TIME_TOLERANCE
from trajrecon.diagnosis.readouts import spanning_readouts
from trajrecon.diagnosis.unused_keys import idle_keys
from trajrecon.dynamics.record import SAMPLES_AT_ONCE
from trajrecon.flight.arc import Stretch, clock_of
from trajrecon.flight.events import Event
from trajrecon.flight.model import Course
from trajrecon.ingest.data import Data
from trajrecon.mission.mission import Mission
from trajrecon.problem.design import Beliefs
from trajrecon.problem.epochs import choose_epochs, nearest
from trajrecon.problem.observations import Track, build_tracks
from trajrecon.problem.smoothers import smoother_choices
from trajrecon.problem.sources import Sources
from trajrecon.sensors.base import Status, is_compared
from trajrecon.start.starting import with_starts

_STEP_WITH_UNKNOWN_CLOCK = 0.1  # s; no measurement can then move far from an epoch
_SUBINTERVAL_NUMBERS = 2_500_000  # about how many numbers the arrays of one subinterval hold


@bundle
class Anchors:
    """The rows of one sensor that take part, in order, with the epoch and the stretch that each is tied to."""

    rows: Integers
    epoch: Integers
    stretch: Integers
    observer_stretch: Integers
    """-1 unless the sensor is on another vehicle."""


class Problem:
    def __init__(self, mission: Mission, data: Data) -> None:
        self.mission, self.data = with_starts(mission, data), data
        self.course = course = Course(self.mission, data.records)
        self.layout, self.stretches = course.layout, course.stretches
        self.gaps = {name: np.zeros((0, 2)) for name in data.records}
        """For each IMU, the gaps, in its own time tags, that fall in the phases that it drives."""
        for stretch in self.stretches:
            self._check_coverage(stretch)
        self.tracks = build_tracks(course, data.observations)
        self.point_count = sum(track.observations.status.size for track in self.tracks)
        self.channel_count = sum(len(track.observations.channels) for track in self.tracks)

        self.warnings = list(data.notes)
        self.processing = [self._processing(stretch) for stretch in self.stretches]
        self.epochs = self._choose_epochs()
        self.edges = [nearest(self.epochs, np.array([s.start, s.end])).tolist() for s in self.stretches]
        """For each stretch, its first and last epochs."""
        self.event_epochs = nearest(self.epochs, np.array([event.time for event in course.events])).tolist()

        self.noise_sources: list[str] = []
        """The source of each column of process noise."""
        self.stretch_noise = [self._add_sources(s.noise_names) for s in self.stretches]
        self.wander_noise = [self._add_sources([p.name for p in self.layout.wandering]) for _ in range(2)]
        self.event_noise = [self._add_sources(list(event.sources)) for event in course.events]

        self.beliefs = Beliefs(course, self.noise_sources, self.epochs)
        self.reload_epochs = list(self.beliefs.reloads)
        self.retrograde, self.blended = smoother_choices(
            course, self.edges, len(self.epochs), self.beliefs, self.warnings
        )
        self.retrograde[self.event_epochs] = False
        self.sources = Sources(course)
        self.knows_its_error = self.beliefs.are_true and self.sources.are_as_stated
        """Whether the estimator's own covariance is that of its error."""
        self.edits = self.mission.settings.estimator.editing and not (data.is_planned or self.beliefs.is_onboard)
        self.warnings += idle_keys(self) + spanning_readouts(self)

    def _add_sources(self, names: list[str]) -> slice:
        self.noise_sources += names
        return slice(len(self.noise_sources) - len(names), len(self.noise_sources))

    def _check_coverage(self, stretch: Stretch) -> None:
        if (imu := stretch.imu) is None:
            return
        record, (offset, sigma) = self.data.records[imu], clock_of(self.mission, imu)
        first, last = record.time[0] - offset, record.time[-1] - offset
        slack = 1.5 * record.usual_step + 4 * sigma
        if first > stretch.start + slack or last < stretch.end - slack:
            early = first > stretch.start + slack and stretch.key[-1] == 0
            origin = "separation" if self.mission.settings.vehicles[stretch.vehicle].separation else "initial"
            raise InputError(
                f"the phase runs from {stretch.start:.12g} to {stretch.end:.12g} s, but the data of '{imu}' "
                f"run from {first:.12g} to {last:.12g} s. Keep the phase within the data",
                (*stretch.key[:2], origin, "time") if early else (*stretch.key, "until"),
            )
        spans = record.gap_spans()
        if len(inside := spans[(spans[:, 1] > stretch.start + offset) & (spans[:, 0] < stretch.end + offset)]):
            self.gaps[imu] = np.unique(np.vstack([self.gaps[imu], inside]), axis=0)

    def _processing(self, stretch: Stretch) -> str:
        """TRAM 7.2.1 D: only asynchronous processing is exact where there is process noise."""
        mode, noise = (
            stretch.phase.processing or self.mission.settings.estimator.processing,
            self.course.process_noise(stretch),
        )
        if mode == "automatic":
            return "asynchronous" if noise else "adjusted"
        if noise and mode != "asynchronous":
            self.warnings.append(
                f"{stretch.vehicle}: {mode} processing from {stretch.start:.12g} s is approximate, as {noise} is "
                "process noise. Sigmas are too small unless it is negligible over one step"
            )
        return mode

    def _choose_epochs(self) -> Floats:
        estimator = self.mission.settings.estimator
        wanted = [spans.ravel() - clock_of(self.mission, name)[0] for name, spans in self.gaps.items()]
        longest = [estimator.max_step or stretch.dynamics.longest_step for stretch in self.stretches]
        for track in self.tracks:
            times = track.true_times(self.layout, self.layout.prior_static)[
                is_compared(track.observations.status).any(axis=1)
            ]
            for index, stretch in enumerate(self.stretches):
                if stretch.vehicle in track.vehicles and self.processing[index] == "asynchronous":
                    wanted.append(times[(times >= stretch.start) & (times <= stretch.end)])
                    if stretch.imu and clock_of(self.mission, track.name)[1] > _STEP_WITH_UNKNOWN_CLOCK / 10:
                        longest[index] = min(longest[index], _STEP_WITH_UNKNOWN_CLOCK)
        return choose_epochs(self.course, np.concatenate([np.zeros(0), *wanted]), estimator.min_step, longest)

    def anchor(self, static: Floats) -> list[Anchors]:
        """Tie each track's rows to their nearest epochs, given these values of the clock errors.

        In a coast without process noise any epoch will do. There it is the next, so that no filtered row looks ahead.
        """
        anchors = []
        is_free = [
            mode == "adjusted" and not (stretch.imu or self.course.process_noise(stretch))
            for mode, stretch in zip(self.processing, self.stretches, strict=True)
        ]
        for track in self.tracks:
            (first, last), times = self.course.span(*track.vehicles), track.true_times(self.layout, static)
            inside = (times >= first - TIME_TOLERANCE) & (times <= last + TIME_TOLERANCE)
            rows = np.flatnonzero(inside & is_compared(track.observations.status).any(axis=1))
            times, epoch = times[rows], nearest(self.epochs, times[rows])
            waits = np.all([np.take(is_free, self._stretch_at(vehicle, times)) for vehicle in track.vehicles], axis=0)
            epoch[waits] = np.searchsorted(self.epochs[:-1], times[waits] - TIME_TOLERANCE)
            # The state at an epoch is that after its events, so it cannot stand for a time before them.
            for event, at in zip(self.course.events, self.event_epochs, strict=True):
                if not set(track.vehicles).isdisjoint(event.vehicles):
                    is_early = times - self._light_time(track, event, first) < event.time - TIME_TOLERANCE
                    moved = is_early & (epoch >= at)
                    epoch[moved], times[moved] = at - 1, np.minimum(times[moved], event.time - 2 * TIME_TOLERANCE)
            stretches = [self._stretch_at(vehicle, times) for vehicle in track.vehicles]
            anchors.append(Anchors(rows, epoch, *[*stretches, np.full(len(rows), -1)][:2]))
        return anchors

    def _light_time(self, track: Track, event: Event, first: float) -> Floats | float:
        """A return that arrives just after an impulse left before it. The first position is near enough to tell."""
        if track.sensor.target not in event.pushed or event.time <= first + TIME_TOLERANCE:
            return 0.0
        position = self.layout.priors[track.sensor.target].state[None, :3]
        return track.sensor.light_time(np.array([event.time]), position, self.mission.body)

    def _stretch_at(self, vehicle: str, times: Floats) -> Integers:
        own = np.array([i for i, stretch in enumerate(self.stretches) if stretch.vehicle == vehicle])
        return own[np.searchsorted([self.stretches[i].end for i in own[:-1]], times + TIME_TOLERANCE)]

    def statuses(self, anchors: list[Anchors]) -> Codes:
        """The status of every point before any editing."""
        status = np.empty(self.point_count, np.uint8)
        for track, tied in zip(self.tracks, anchors, strict=True):
            own, given = track.own(status), track.observations.status
            own[:] = np.where(is_compared(given), Status.OUTSIDE, given)
            own[tied.rows] = np.where(given == Status.REJECTED, Status.USED, given)[tied.rows]
        return status

    def run_starts(self, time: Floats, run: Integers) -> list[int]:
        """Where the rising `run` of these times changes, and wherever else too many IMU samples would be in one."""
        samples = sum(np.searchsorted(record.time, time) for record in self.data.records.values())
        return list(np.flatnonzero(np.diff(run + samples // SAMPLES_AT_ONCE, prepend=-1)).tolist())

    def subintervals(self, anchors: list[Anchors]) -> list[range]:
        """Runs of epochs whose arrays are small enough to hold at once, however long the flight."""
        na, n = self.layout.dynamic_size, self.layout.size
        cost = np.full(len(self.epochs), na * (3 * n + 2 * na + 2 * len(self.noise_sources)))
        for track, tied in zip(self.tracks, anchors, strict=True):
            cost += np.bincount(tied.epoch, minlength=len(cost)) * (3 * len(track.observations.channels) * n + 600)
        starts = self.run_starts(self.epochs, np.cumsum(cost) // max(_SUBINTERVAL_NUMBERS, 100 * n * n))
        starts = sorted({*starts, *(at + 1 for at in self.reload_epochs)} - {len(cost)})
        return [range(*ends) for ends in zip(starts, [*starts[1:], len(cost)], strict=True)]
