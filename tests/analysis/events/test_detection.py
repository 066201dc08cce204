"""Liftoff, burnout, landing and descents, on flights whose forces are written out, so that each answer is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

from trajrecon.analysis.events.descent import find_landing, steady_descents
from trajrecon.analysis.events.launch import find_burnouts, find_liftoff
from trajrecon.analysis.events.track import Track
from trajrecon.mission.body_settings import BodySettings

BODY = replace(BodySettings().build(None, None), rate=0.0)
G, STEP = 9.80665, 0.002


class Scripted:
    """A flight from the equator, with the specific force (in g) or the velocity given at some times, and linear
    between them. It stands in for a smoothed flight whose epochs are `every` so many seconds."""

    def __init__(self, *, force=(), velocity=(), shake=0.0, every=0.1, measured=True, speed=0.0):
        knots = np.array(force or velocity, float)
        self.time, self.measured = np.arange(knots[0, 0], knots[-1, 0], STEP), measured
        given = np.column_stack([np.interp(self.time, knots[:, 0], own) for own in knots.T[1:]])
        given = np.pad(given, ((0, 0), (0, 3 - given.shape[1])))  # up, east, north
        start = np.array([BODY.radius, 0, 0])
        if force:
            given[:, 0] += shake * np.random.default_rng(0).normal(size=len(given))
            given = self._integral((given - [1, 0, 0]) * -BODY.gravitation(start)[0, 0]) + np.array([speed, 0, 0])
        position = start + self._integral(given)
        # Gravity weakens with height.
        weaker = self._integral(BODY.gravitation(position) - BODY.gravitation(start)) * bool(force)
        self.state = np.hstack([position + self._integral(weaker), given + weaker])
        self.whole = self.track(*self.time[[0, -1]], every)

    def _integral(self, rates):
        return cumulative_trapezoid(rates, self.time, axis=0, initial=0)

    def track(self, start, end, step=0.01):
        time = np.arange(max(start, self.time[0]), end + 1e-9, step)
        return Track(BODY, time, np.column_stack([np.interp(time, self.time, own) for own in self.state.T]))

    def has_accelerometer(self, _):
        return self.measured

    def events(self):
        apogee, liftoff = self.whole.time[self.whole.height.argmax()], find_liftoff(self, self.whole)
        found = {"liftoff": liftoff, **find_burnouts(self, self.whole, liftoff, apogee)}
        found["landing"] = find_landing(self.whole, apogee, liftoff is not None)
        return {name: time for name, time in found.items() if time is not None}


PAD, COAST = [(-2, 1), (0, 1)], [(3, 11), (3.6, -1), (12, -0.2)]
LIT = [*PAD, (0.5, 11)]
LAUNCHES = {
    "plain": ({"force": LIT + COAST}, {"liftoff": 0.05, "burnout": 3.55}),
    "coarse epochs": ({"force": LIT + COAST, "every": 1.0}, {"liftoff": 0.05, "burnout": 3.55}),
    "a chuff": (
        {"force": [(-2, 1), (-1, 1), (-0.98, 5), (-0.96, 1), (-0.94, -3), (-0.92, 1), *LIT[1:], *COAST]},
        {"liftoff": 0.05, "burnout": 3.55},
    ),
    "already lit": ({"force": [(0, 6), (0.5, 11), *COAST], "speed": 1.0}, {"liftoff": 0, "burnout": 3.55}),
    "a dip": (
        {"force": [*LIT, (1.5, 11), (1.55, -2), (1.7, -2), (1.75, 11), *COAST]},
        {"liftoff": 0.05, "burnout": 3.55},
    ),
    "no drag": ({"force": [*LIT, (3, 11), (3.2, 0), (12, 0)]}, {"liftoff": 0.05, "burnout": 3.2}),
    "two stages": (
        {"force": [*LIT, *COAST[:2], (5, -1), (5.1, 5), (8, 5), (8.6, -1), (12, -1)]},
        {"liftoff": 0.05, "burnout_1": 3.55, "burnout": 8.5},
    ),
    "the log ends in the second": (
        {"force": [*LIT, *COAST[:2], (5, -1), (5.1, 5), (8, 5)]},
        {"liftoff": 0.05, "burnout_1": 3.55},
    ),
    "slow and shaking": ({"force": [(-9, 1), (0, 1), (0.02, 1.2), (25, 1.4)], "shake": 0.05}, {"liftoff": 0}),
    "no accelerometer": (
        {"force": [*LIT, (3, 11), (3.2, -1), (12, -1)], "measured": False},
        {"liftoff": 0.05, "burnout": 3.12},
    ),
    "the log begins in the boost": ({"force": [(1, 11), *COAST], "speed": 80.0}, {"burnout": 3.55}),
}


@pytest.mark.parametrize("name", LAUNCHES)
def test_a_launch(name):
    script, expected = LAUNCHES[name]
    assert Scripted(**script).events() == pytest.approx(expected, abs=0.05)


CLIMB = [(-1, 0, 0), (0, 0, 0), (2, 160, 0), (18, 0, 0)]
DROGUE = [*CLIMB, (21, -28, 6), (65, -24, 6)]
MAIN = [*DROGUE, (66.5, -6, 4), (105, -6, 4)]


@pytest.mark.parametrize(
    ("velocity", "landing", "rates"),
    [
        ([*MAIN, (105.2, 0, 0), (107, 0, 0)], 105.1, [26, 6]),
        ([*DROGUE, (65.2, 0, 0), (75, 0, 0)], 65.1, [26]),  # the main fails
        ([*DROGUE, (66.5, -6, 4), (90, -6, 4)], None, [26, 6]),
        ([*DROGUE, (75, -24, 6)], 75, [25.6]),  # the impact stops the logger
        ([*DROGUE, (66.5, -6, 4), (68, -6, 4)], None, [26]),  # the log ends as the main opens
        ([*CLIMB, (33, -147, 0)], None, []),  # a free fall
    ],
)
def test_a_descent(velocity, landing, rates):
    flight = Scripted(velocity=velocity)
    assert flight.events().get("landing") == pytest.approx(landing, abs=0.11)
    spans = steady_descents(flight.whole, 18, landing or flight.whole.time[-1])
    assert [-flight.whole.mean_rate(flight.whole.height, *span) for span in spans] == pytest.approx(rates, rel=0.01)


@pytest.mark.parametrize(
    "velocity",
    [
        [(0, 0, 0), (5, 0, 0), (10, 3, 30), (30, 3, 30), (35, -4, 30), (55, -4, 30), (60, 0, 0), (70, 0, 0)],
        [(0, 0, 0), (20, 0, 70), (25, 25, 75), (40, 25, 90), (45, -25, 90), (55, -25, 90), (58, 0, 90), (70, 0, 90)],
        [(0, 0, 0), (2, 0, 0), (3, 12, 0), (12, 12, 0), (14, 0, 25), (20, -5, 0), (35, -5, 0), (36, 0, 0), (50, 0, 0)],
        [(0, 0, 1600), (30, 0, 1600), (30.01, 0, 1800), (60, 0, 1800)],
    ],
    ids=["a car in the hills", "an aircraft", "a multirotor that ends in a hover", "an impulse"],
)
def test_other_vehicles_have_none(velocity):
    assert Scripted(velocity=velocity).events() == {}
