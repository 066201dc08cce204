"""One draw of everything that a mission is uncertain of, and the flight that follows from it."""

import zlib
from collections.abc import Iterator
from copy import copy
from dataclasses import fields, replace
from functools import partial, reduce
from itertools import pairwise
from operator import getitem
from typing import Any

import numpy as np

from trajrecon.analysis.air_data import EstimatedAir
from trajrecon.analysis.relative import named_pairs, relative_times, resolving, state_columns
from trajrecon.analysis.trajectory import Path, path_of
from trajrecon.core.arrays import Flags, Floats
from trajrecon.core.clock import TIME_TOLERANCE
from trajrecon.core.errors import Key, RunawayError, under
from trajrecon.core.parameters import ErrorValues, Parameter
from trajrecon.dynamics.blend import Blend
from trajrecon.flight.arc import Arc
from trajrecon.flight.events import Event
from trajrecon.flight.impulses import Burn
from trajrecon.flight.layout import Owners
from trajrecon.flight.model import FlightModel
from trajrecon.flight.targeting import Guidance
from trajrecon.mission.mission import Mission
from trajrecon.problem.sources import Sources
from trajrecon.simulation.autopilot import Steered
from trajrecon.world.air_errors import air_errors, uncertain
from trajrecon.world.motion import Motion
from trajrecon.world.orbit_axes import orbit_axes
from trajrecon.world.rotations import apply
from trajrecon.world.weather import ERRORS, Atmosphere

_MOST_NOISY_STEPS, _SHORTEST_NOISY_STEP = 20_000, 0.02  # s


class Normal(np.random.Generator):
    """A generator whose normal numbers are scaled."""

    def __init__(self, seed: list[int], scale: Floats | float) -> None:
        super().__init__(np.random.PCG64(seed))
        self._scale = scale

    def standard_normal(self, size: Any = None, *_: Any, **__: Any) -> Any:
        return self._scale * super().standard_normal(size)

    def normal(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        return loc + scale * self.standard_normal(size)


def _unaided(flight: FlightModel) -> FlightModel:
    """The flight model as the driving IMUs alone fly it. Their faultless records define the truth."""
    alone = copy(flight)
    alone.arcs = [replace(s, dynamics=s.dynamics.driver) if isinstance(s.dynamics, Blend) else s for s in flight.arcs]
    return alone


def enters(mission: Mission, name: str) -> bool:
    """Whether a simulation flies the vehicle through the air by its drag coefficient, for want of data or a profile."""
    vehicle = mission.settings.vehicles[name]
    is_scheduled = any(mission.settings.imus[phase.driver].schedule for phase in vehicle.phases if phase.driver)
    return is_scheduled and vehicle.finds_air and vehicle.profile is None


class Truth:
    """One simulated flight as it truly happens.

    The true flight starts from a draw of the prior. An IMU's errors are in its data alone, so the flight model's
    records are the faultless ones; a coast's errors and noise are real forces.
    """

    def __init__(self, flight: FlightModel, seed: int | None, noise_scale: float = 1.0) -> None:
        """With no seed nothing is drawn, and the flight is the nominal one."""
        self.flight, self._layout, self._seed, self._noise_scale = _unaided(flight), flight.layout, seed, noise_scale
        self._sources, layout = Sources(flight), flight.layout
        names = self._sources.names
        draws = [
            self._random(f"{name} {names[:index].count(name)}").standard_normal() for index, name in enumerate(names)
        ]
        errors = (self._sources.mean + self._sources.root @ draws) * (seed is not None)
        deviation = layout.prior_about(layout.prior_state, layout.prior_static)[1] @ errors
        self._static = layout.prior_static + deviation[layout.dynamic_size :]
        self._flown: dict[tuple[object, ...], tuple[Floats, Floats, ErrorValues]] = {}
        self._paths = {
            p.name: self._draw_path(p, span, deviation[layout.column[p.name]])
            for p, span in zip(layout.stochastic, flight.stochastic_spans, strict=True)
        }
        self.commanded: dict[Key, dict[str, str]] = {}
        """Each targeted manoeuvre as it was solved and flown, in the mission's words, by the key of its `delta_v`."""
        self._fly(layout.corrected(layout.prior_state, deviation))

    def atmosphere(self, vehicle: str) -> Atmosphere:
        """The stated one, with a draw of those of its errors that the vehicle has none of its own for."""
        mission = self.flight.mission
        return mission.body.air.drawn(self._random("atmosphere"), ~uncertain(mission.parameters, vehicle))

    def air(self, vehicle: str, time: Floats) -> EstimatedAir:
        """The vehicle's own errors of that atmosphere."""
        return EstimatedAir(np.broadcast_to(air_errors(self.values((vehicle,), time)), (len(time), ERRORS)))

    def _random(self, stream: str, scale: Floats | float = 1.0) -> Normal:
        """Each source has its own stream, so that adding one to a mission leaves the others as they were."""
        return Normal([self._seed or 0, zlib.crc32(stream.encode())], scale * (self._seed is not None))

    def noise(self, name: str, part: object = "") -> Normal:
        """Draws for a white noise, which are as much larger than stated as it truly is."""
        return self._random(f"{name} {part}", self._noise_scale * self._sources.scale[name])

    def _draw_path(self, p: Parameter, span: Floats, first: float) -> tuple[Floats, Floats]:
        """The parameter's path, at times close enough to be joined by lines."""
        start = max(span[0], min(arc.start for arc in self.flight.arcs))
        end = min(span[1], max(arc.end for arc in self.flight.arcs))
        if not p.is_stochastic or self._seed is None:
            return np.array([start]), np.array([p.value + first])
        count = int(min(max(5000, 50 * (end - start) / (p.tau or np.inf)), 1e6))
        step = (end - start) / count
        decay = np.exp(-step / p.tau) if p.tau else 1.0
        kicks = self._random(f"{p.name} path", self._sources.scale[p.name]).standard_normal(count) * (
            p.sigma * np.sqrt(1 - decay**2) + p.walk * np.sqrt(step)
        )
        path = [first]
        for kick in kicks.tolist():
            path.append(decay * path[-1] + kick)
        return np.linspace(start, end, count + 1), p.value + np.array(path)

    def _stochastic(self, time: Floats) -> Floats:
        return np.reshape([np.interp(time, *path) for path in self._paths.values()], (-1, len(time))).T

    def values(self, owners: Owners, time: Floats) -> ErrorValues:
        """The owners' true errors at these times."""
        return self._layout.values(owners, self._stochastic(time), self._static)

    def final_parameters(self) -> dict[str, float]:
        """Every parameter's true value; for a stochastic one, at the end."""
        drawn = dict(zip((p.name for p in self._layout.static), self._static.tolist(), strict=True))
        drawn |= {name: float(path[-1]) for name, (_, path) in self._paths.items()}
        return {p.name: drawn.get(p.name, p.value) for p in self.flight.mission.parameters}

    def restate(self, written: Any) -> None:
        """Put the manoeuvres as they were commanded into a copy of the mission as written."""
        for key, components in self.commanded.items():
            # YAML's aliases may have made one mapping stand in several places.
            owner = reduce(getitem, key[:-1], written)
            owner[key[-1]] = owner[key[-1]] | components

    def _acting(self, arc: Arc, time: Floats) -> ErrorValues:
        """The errors that move the true vehicle. Of an IMU's, only its place matters."""
        values = self.values(arc.owners, time)
        idle = self.flight.mission.kinds[arc.imu].keys() - {"lever_arm"} if arc.imu else set()
        return {error: value * (error not in idle) for error, value in values.items()}

    def _fly(self, state: Floats) -> None:
        flight, layout = self.flight, self._layout
        bounds = [time for s in flight.arcs for time in (s.start, s.end)]
        times, events = np.unique([*bounds, *(event.time for event in flight.events)]), list(enumerate(flight.events))
        for start, end in pairwise([*times, np.inf]):
            for index, event in (pair for pair in events if pair[1].time == start):
                state = self._retargeted(event, state).happen(
                    layout,
                    state,
                    self._static,
                    self._random(f"event {index}", np.array([self._sources.scale[name] for name in event.sources])),
                )
            for arc in (s for s in flight.arcs if s.start <= start < s.end):
                whole = layout.part(arc.vehicle, arc.dynamics.width)[0]
                state[whole] = self._fly_arc(arc, start, end, state[whole])

    def _retargeted(self, event: Event, state: Floats) -> Event:
        """A drawn flight is guided without error: a manoeuvre with `targeting` is solved from the true states."""
        if self._seed is None or not isinstance(event, Burn) or (aim := event.settings.targeting) is None:
            return event
        pair = np.concatenate([state[self._layout.part(vehicle, 6)[0]] for vehicle in (event.vehicle, aim.target)])
        with under(*event.key, "targeting"):
            solved = Guidance(self.flight.mission).solve(event.settings, event.time, pair[None])[0].round(9)
        names = event.settings.delta_v.names
        self.commanded[*event.key, "delta_v"] = {n: f"{part:.9f} m/s" for n, part in zip(names, solved, strict=True)}
        return event.with_components(solved)

    def _fly_arc(self, arc: Arc, start: float, end: float, state: Floats) -> Floats:
        """Fly part of an arc, and keep its states on a grid from which any time can be reached."""
        if isinstance(record := self.flight.records.get(arc.imu or ""), Steered):
            record.steer(arc.dynamics, start, end, state, partial(self._acting, arc))
        is_noisy = not arc.imu and self._seed is not None and self.flight.process_noise(arc)
        step = max((end - start) / _MOST_NOISY_STEPS, _SHORTEST_NOISY_STEP) if is_noisy else arc.dynamics.longest_step
        grid = np.linspace(start, end, int(np.ceil((end - start) / step)) + 1)
        values = dict(self._acting(arc, (grid[:-1] + grid[1:]) / 2))
        states = arc.dynamics.integrate(grid, state, values)
        if not arc.imu and arc.dynamics.noise_columns and np.isfinite(states).all():
            # White acceleration, held over each short step, gives the velocity the spread that the model states.
            root = arc.dynamics.propagate(grid[:-1], grid[1:], states[:-1], values, ()).noise[:, 3:6]
            draws = self.noise(arc.noise_name, start).standard_normal((len(root), root.shape[2], 1))
            push = arc.dynamics.noise_input
            values[push] = values.get(push, 0) + (root @ draws)[:, :, 0] / np.diff(grid)[:, None]
            states = arc.dynamics.integrate(grid, state, values)
        if not (sound := np.isfinite(states.sum(axis=1))).all():
            raise RunawayError(grid[sound.argmin()])
        piece = (grid[:-1], states[:-1], values)
        if earlier := self._flown.get(arc.key):
            joined = {error: np.vstack([earlier[2][error], value]) for error, value in values.items()}
            piece = (np.concatenate([earlier[0], piece[0]]), np.vstack([earlier[1], piece[1]]), joined)
        self._flown[arc.key] = piece
        return np.asarray(states[-1])

    def states(self, vehicle: str, time: Floats) -> Iterator[tuple[Arc, Flags, Floats, ErrorValues]]:
        """Each arc that holds at any of these times; at which; and its states and acting errors then."""
        for arc, own in self.flight.arcs_at(vehicle, time):
            grid, states, values = self._flown[arc.key]
            leg = np.maximum(np.searchsorted(grid, time[own] + TIME_TOLERANCE) - 1, 0)
            values = {error: value[leg] for error, value in values.items()}
            yield arc, own, arc.dynamics.propagate(grid[leg], time[own], states[leg], values, ()).state, values

    def _motions(self, vehicle: str, time: Floats) -> Iterator[tuple[Arc, Flags, Motion]]:
        for arc, own, states, values in self.states(vehicle, time):
            yield arc, own, arc.dynamics.motion(time[own], states, values, ())

    def path(self, vehicle: str, time: Floats) -> Path:
        return path_of(self.flight, vehicle, time, self._motions(vehicle, time))

    def relative_tables(self) -> Iterator[tuple[str, dict[str, Floats]]]:
        """The name and the columns of each relative state that a reconstruction writes."""
        for name, pair in named_pairs(self.flight.mission).items():
            time = relative_times(self.flight, pair)
            observer, target = (self.path(vehicle, time).state for vehicle in pair)
            axes = orbit_axes(observer)
            yield name, {"time [s]": time, **state_columns(apply(resolving(axes), target - observer), axes)}

    def motion(self, vehicle: str, time: Floats) -> Motion:
        """At increasing times."""
        pieces = [motion for _, _, motion in self._motions(vehicle, time)]
        names = [f.name for f in fields(Motion) if not f.name.startswith(("rate_", "readout_"))]
        arrays = {name: np.concatenate([getattr(piece, name) for piece in pieces]) for name in names}
        return Motion(rate_partials={}, readout_noise=np.zeros((len(time), 12, 0)), **arrays)
