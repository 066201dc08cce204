"""How a mission's vehicles move: their phases, the events between them, and the layout of their state."""

from collections.abc import Mapping

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.errors import InputError
from trajrecon.core.instrument import TIME_TOLERANCE
from trajrecon.dynamics.record import Record
from trajrecon.flight.arc import Arc, build_arcs, initial_of
from trajrecon.flight.events import Event, phase_events
from trajrecon.flight.layout import Layout
from trajrecon.flight.stochastic import StochasticStep, discretise
from trajrecon.mission.initial import Initial
from trajrecon.mission.mission import Mission
from trajrecon.mission.vehicle import lineage


class FlightModel:
    def __init__(self, mission: Mission, records: Mapping[str, Record]) -> None:
        self.mission, self.records, self.arcs = mission, records, list(build_arcs(mission, records))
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

        # An error of one coasting phase wanders only during it. Any other does throughout.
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
                parent = self.of(separation.parent)
                in_flight = separation.time > parent[0].start + TIME_TOLERANCE
                (leaving if in_flight else events).append(Release(name, separation, parent, self.of(name)[0]))
            events += phase_events(self.of(name), self.mission.body)
            for index, manoeuvre in enumerate(vehicle.manoeuvres):
                key = ("vehicles", name, "manoeuvres", index)
                if manoeuvre.time <= self.span(name)[0]:
                    raise InputError(f"must be after the flight begins, at {self.span(name)[0]:.12g} s", (*key, "time"))
                events.append(Burn(name, vehicle.manoeuvre_name(index), key, manoeuvre))
        return leaving + events

    def of(self, vehicle: str) -> list[Arc]:
        return [arc for arc in self.arcs if arc.vehicle == vehicle]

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
