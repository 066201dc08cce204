"""A rocket from its pad under two radars, simulated in Earth-fixed axes with no code of trajrecon's."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import yaml
from scipy.integrate import solve_ivp

from tests.support.flights import SPIN, ecef, geodetic, gravitation, read_csv, stack, write_csv
from tests.support.runs import results
from tests.support.tracking import Station, topocentric, unit_vector

RAIL = 12.0  # m
RISE, TAIL = 0.15, 0.4  # s, in which the thrust builds up and dies away
SCALE_HEIGHT = 7500.0  # m
NOISE = {"range": (3.0, "m"), "azimuth": (1e-4, "rad"), "elevation": (1e-4, "rad")}
THRUST = {"sigma": "100 m/s^2", "walk": "30 m/s^2/sqrt(s)"}
_TURN = np.cross(SPIN, np.eye(3)).T


def height_of(state):
    return geodetic(state[None, :3])[2][0]


def free_fall(_, state):
    position, velocity = state[:3], state[3:]
    return np.append(velocity, gravitation(position[None])[0] - _TURN @ (2 * velocity + _TURN @ position))


def _fly(slope, start, end, state, stop, step=np.inf):
    """Until `stop` falls through zero."""
    stop.terminal, stop.direction = True, -1
    return solve_ivp(slope, (start, end), state, rtol=1e-10, atol=1e-6, dense_output=True, events=stop, max_step=step)


def vacuum_impact(time, state):
    """When and where free fall from an Earth-fixed state meets the ellipsoid."""
    fallen = _fly(free_fall, time, time + 1e4, state, lambda _, state: height_of(state), 20)
    return fallen.t[-1], fallen.y[:3, -1]


@dataclass(frozen=True)
class Launch:
    """Angles are in degrees. Without a rate of `descent` there is no air."""

    pad: tuple = (32.4, -106.3, 1200.0)
    azimuth: float = 40.0
    elevation: float = 85.0
    start: float = -2.0
    ignition: float = 0.37
    thrust: float = 90.0
    burn: float = 2.0
    descent: float | None = None
    end: float = 8.0
    every: float = 0.1

    @property
    def burnout(self):
        return self.ignition + self.burn

    @cached_property
    def axes(self):
        """The rows are east, north and up at the pad."""
        return topocentric(*np.radians(self.pad[:2]))

    @cached_property
    def legs(self):
        """On the rail, up to apogee, and down."""
        pad, rail = ecef(*self.pad), unit_vector(*np.radians([self.azimuth, self.elevation])) @ self.axes

        def push(t):
            corners = [self.ignition, self.ignition + RISE, self.burnout - TAIL / 2, self.burnout + TAIL / 2]
            return self.thrust * np.interp(t, corners, [0, 1, 1, 0])

        def on_rail(t, state):
            return np.append(state[3:], rail * max(push(t) + free_fall(t, state)[3:] @ rail, 0))

        def flying(t, state, opened=np.inf):
            speed, drag = np.linalg.norm(state[3:]), 0.0
            if self.descent:
                drag = 1e-4 + 9.8 / self.descent**2 * np.clip((t - opened) / 2, 0, 1)
                drag *= speed**2 * np.exp((self.pad[2] - height_of(state)) / SCALE_HEIGHT)
            return free_fall(t, state) + np.append([0, 0, 0], (push(t) - drag) * state[3:] / speed)

        first = _fly(on_rail, self.ignition, self.end, [*pad, 0, 0, 0], lambda _, s: RAIL - (s[:3] - pad) @ rail, 0.02)
        up = _fly(
            flying, first.t[-1], self.end, first.y[:, -1], lambda _, s: height_of(s[:3] + s[3:] / 1e3) - height_of(s)
        )
        if not up.status:
            return first, up
        top, ground = up.t[-1], self.pad[2]
        return (
            first,
            up,
            _fly(lambda t, s: flying(t, s, top), top, self.end, up.y[:, -1], lambda _, s: height_of(s) - ground),
        )

    @property
    def events(self):
        times = {"liftoff": self.ignition + RISE * 9.8 / self.thrust, "burnout": self.burnout}
        return times | {
            name: leg.t[-1] for name, leg in zip(("apogee", "landing"), self.legs[1:], strict=False) if leg.status
        }

    def states(self, time):
        """Earth-fixed, (k, 6). Once it has landed it lies still."""
        states = np.tile([*ecef(*self.pad), 0, 0, 0], (len(time), 1))
        for leg in self.legs:
            if (own := time > leg.t[0]).any():
                states[own] = leg.sol(np.minimum(time[own], leg.t[-1] + 1e-3 * (not leg.status))).T
        states[time > self.events.get("landing", np.inf), 3:] = 0
        return states

    @cached_property
    def stations(self):
        latitude, longitude, height = self.pad
        wide = 1 / np.cos(np.radians(latitude))
        near = Station(latitude + 0.02, longitude - 0.03 * wide, height + 60)
        return {"near": near, "far": Station(latitude + 0.07, longitude + 0.09 * wide, height + 60)}

    def write(self, folder, seed=0, vehicle=(), **top):
        """A mission that knows only that thrust ends within the first phase."""
        time, random, sensors = np.arange(self.start, self.end + 1e-6, self.every), np.random.default_rng(seed), {}
        for name, station in self.stations.items():
            seen = station.look(lambda t, own=station: own.turn(t).apply(self.states(t)[:, :3]), time)
            columns = {"time [s]": time}
            for (channel, (sigma, unit)), true in zip(NOISE.items(), seen, strict=False):
                columns[f"{channel} [{unit}]"] = true + sigma * random.standard_normal(len(time))
            write_csv(folder / f"{name}.csv", columns)
            sensors[name] = {"type": "radar", "target": "craft", "site": station.site, "data": {"file": f"{name}.csv"}}
            sensors[name]["noise"] = {channel: f"{sigma} {unit}" for channel, (sigma, unit) in NOISE.items()}
        boost = {"until": f"{round(1.5 * self.burnout + 2)} s", "noise": "3 m/s/sqrt(s)", "errors": {"thrust": THRUST}}
        rest = {"until": f"{self.end} s", "noise": f"{15 if self.descent else 0.002} m/s/sqrt(s)"}
        craft = {"phases": [{"dynamics": "coast", **phase} for phase in (boost, rest)], **dict(vehicle)}
        mission = {"body": {"name": "earth", "gravity": "j4"}, "vehicles": {"craft": craft}, "sensors": sensors}
        (folder / "mission.yaml").write_text(yaml.safe_dump(mission | top))
        return folder / "mission.yaml"

    def path_error(self, mission):
        """The RMS of the smoothed position's error, and of its sigma."""
        table = read_csv(results(mission) / "trajectory_craft.csv")
        error = stack(table, "{}", "xyz") - self.states(table["time"])[:, :3]
        return [np.sqrt(np.mean(np.sum(own**2, axis=1))) for own in (error, stack(table, "sigma_{}"))]
