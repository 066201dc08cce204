"""The flight as the mission describes it, before any data but its IMUs' are used."""

from collections.abc import Iterator, Mapping

import numpy as np

from trajrecon.core.arrays import Flags, Floats, Integers
from trajrecon.core.clock import JUST_BEFORE, TIME_TOLERANCE
from trajrecon.core.errors import InputError, under
from trajrecon.core.parameters import sigmas_of
from trajrecon.dynamics.base import Dynamics, PhaseContext
from trajrecon.dynamics.record import Record
from trajrecon.dynamics.stochastic import StochasticStep, discretise
from trajrecon.flight.arc import Arc
from trajrecon.flight.events import Event, phase_events
from trajrecon.flight.layout import Layout, Owners
from trajrecon.flight.mounting import can_hover, first_time, initial_of, may_start_on_pad, mounting_of
from trajrecon.mission.initial import Initial
from trajrecon.mission.mission import Mission
from trajrecon.mission.schema import BODY
from trajrecon.mission.vehicle import lineage
from trajrecon.world.air_errors import listed


class FlightModel:
    """How a mission's vehicles move: their arcs, the events between those, and the layout of the state."""

    def __init__(self, mission: Mission, records: Mapping[str, Record]) -> None:
        self.mission, self.records = mission, records
        self.arcs = [arc for name in mission.settings.vehicles for arc in _arcs_of(mission, records, name)]
        """Vehicle by vehicle, in order of time."""
        if mission.settings.blends_increments:
            from trajrecon.flight.blending import blended

            self.arcs = [blended(mission, records, arc) for arc in self.arcs]
        priors = {}
        for name, vehicle in mission.settings.vehicles.items():
            initial, width = initial_of(mission, name), max(s.dynamics.width for s in self.of(name))
            if vehicle.separation:
                # It waits at its carrier's first place, and may have no room for that one's attitude.
                place = {key: getattr(initial, key) for key in ("time", "position", "velocity", "covariance")}
                priors[name] = Initial.model_construct(**place).prior(mission.body, width).unborn()
            else:
                priors[name] = initial.prior(mission.body, width)
        self.layout, self.events = Layout(mission, priors), sorted(self._events(), key=lambda event: event.time)

        # An error of one coasting phase varies only during it. Any other does throughout.
        spans = {s.owners[0]: (s.start, s.end) for s in self.arcs if not s.imu}
        self.stochastic_spans = np.array(
            [spans.get(p.owner, (-np.inf, np.inf)) for p in self.layout.stochastic]
        ).reshape(-1, 2)

    def _events(self) -> list[Event]:
        """At one instant, a vehicle leaves a parent as that has been flying; phases begin; then come manoeuvres."""
        vehicles, leaving, events = self.mission.settings.vehicles, list[Event](), list[Event]()
        for name in sorted(vehicles, key=lambda name: len(lineage(vehicles, name))):
            vehicle = vehicles[name]
            if vehicle.separation or vehicle.manoeuvres:
                from trajrecon.flight.impulses import Burn, Release
            if separation := vehicle.separation:
                first, last = self.span(separation.parent)
                before, after = self.arc_index(separation.parent, separation.time + np.array([-JUST_BEFORE, 0]))
                following = self.arcs[after] if separation.time < last - TIME_TOLERANCE else None
                release = Release(name, separation, self.arcs[before], following, self.of(name)[0])
                (leaving if separation.time > first + TIME_TOLERANCE else events).append(release)
            events += phase_events(self.of(name), self.mission.body)
            for index, manoeuvre in enumerate(vehicle.manoeuvres):
                key = ("vehicles", name, "manoeuvres", index)
                if manoeuvre.time <= self.span(name)[0]:
                    raise InputError(f"must be after the flight begins, at {self.span(name)[0]:.12g} s", (*key, "time"))
                events.append(Burn(name, vehicle.manoeuvre_name(index), key, manoeuvre))
        return leaving + events

    def of(self, vehicle: str) -> list[Arc]:
        return [arc for arc in self.arcs if arc.vehicle == vehicle]

    def arc_index(self, vehicle: str, time: Floats) -> Integers:
        """The place in `arcs` of the one that holds at each time."""
        first = next(index for index, arc in enumerate(self.arcs) if arc.vehicle == vehicle)
        return first + self.mission.settings.vehicles[vehicle].phase_at(time)

    def arcs_at(self, vehicle: str, time: Floats) -> Iterator[tuple[Arc, Flags]]:
        """Each arc that holds at any of these times, and at which."""
        index = self.arc_index(vehicle, time)
        return ((self.arcs[own], index == own) for own in np.flatnonzero(np.bincount(index)).tolist())

    def with_attitude(self, vehicle: str, time: Floats) -> Floats:
        """The times, each moved to the nearest at which the vehicle's attitude is known; infinite if there is none.

        The instant at which an inertial phase hands over to a coast so becomes the last of the inertial phase.
        """
        nearest, (_, last) = np.full(len(time), np.inf), self.span(vehicle)
        for arc in (arc for arc in self.of(vehicle) if arc.dynamics.knows_attitude):
            held = self.arc_index(vehicle, time) == self.arc_index(vehicle, np.array([arc.start]))
            moved = np.where(held, time, np.clip(time, arc.start, arc.end - JUST_BEFORE * (arc.end < last)))
            nearest = np.where(held | (np.abs(moved - time) < np.abs(nearest - time)), moved, nearest)
        return nearest

    def span(self, *vehicles: str) -> tuple[float, float]:
        """While all of these are flying."""
        flights = [self.of(vehicle) for vehicle in vehicles]
        return max(own[0].start for own in flights), min(own[-1].end for own in flights)

    def stochastic_step(self, times: Floats) -> StochasticStep:
        """Over each step between these times."""
        return discretise(np.diff(np.clip(times[:, None], *self.stochastic_spans.T), axis=0), self.layout.stochastic)

    def process_noise(self, arc: Arc) -> str | None:
        """The name of a source of process noise that acts during an arc, if there is one."""
        during = (self.stochastic_spans[:, 0] < arc.end) & (self.stochastic_spans[:, 1] > arc.start)
        stochastic = (
            p.name for p, acts in zip(self.layout.stochastic, during, strict=True) if acts and p.is_stochastic
        )
        return arc.noise_name if arc.dynamics.noise_columns else next(stochastic, None)


def _arcs_of(mission: Mission, records: Mapping[str, Record], name: str) -> Iterator[Arc]:
    vehicle, first, last_used = mission.settings.vehicles[name], first_time(mission, name), dict[str, float]()

    has_own_air = bool(listed(mission.parameters, name).any())

    def imu_dynamics(imu: str) -> Dynamics:
        return mission.settings.imus[imu].dynamics(records[imu], mounting_of(mission, name, imu, last_used.get(imu)))

    for index, (start, phase) in enumerate(zip(vehicle.bounds, vehicle.phases, strict=False)):
        key = ("vehicles", name, "phases", index)
        owners: Owners = (phase.driver, BODY) if phase.driver else (f"{name}.{vehicle.phase_name(index)}", name, BODY)
        if phase.driver and mission.settings.imus[phase.driver].error_kinds(of_vehicle=True):
            owners += (name,)
        sigmas = sigmas_of(p for p in mission.parameters if p.owner in owners)
        lifts_off = can_hover(mission, owners) and may_start_on_pad(mission, name)
        with under(*key):
            context = PhaseContext(
                mission.body, first, sigmas, imu_dynamics, has_own_air, vehicle.solar_pressure, lifts_off
            )
            dynamics = phase.build(context)
        last_used[owners[0]] = phase.until
        yield Arc(name, key, phase, owners, dynamics, start, phase.until)
