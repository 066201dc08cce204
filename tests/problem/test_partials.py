"""Every registered model's partials against central differences, through its public methods alone."""

from functools import partial

import numpy as np
import pytest

from tests.support.examples import EXAMPLES, TIMES, example, nominal_values, sigmas
from trajrecon.core.clock import Clock
from trajrecon.mission.registry import PHASES, SENSORS
from trajrecon.world.motion import corrected, difference

STEPS = {"m": 0.1, "m/s": 1e-2, "m/s^2": 1e-3, "rad": 1e-5, "rad/s": 1e-5, "1": 1e-5, "s": 1e-2}
STEPS |= {"m/s^3": 1e-4, "rad/s/(m/s^2)": 1e-6, "rad/s/(m/s^2)^2": 1e-7, "kg/m^2": 0.1, "Hz": 0.1, "1/s": 1e-5}
STEPS |= {"Pa": 10, "K": 0.1, "T": 1e-7}
STATE_UNITS = ["m"] * 3 + ["m/s"] * 3 + ["rad"] * 3


def test_every_model_has_an_example():
    assert {kind for kind, _ in EXAMPLES} == {name.split()[0] for name in SENSORS.built_in() | PHASES.built_in()} - {
        "inertial"
    }


def assert_matches(analytic, evaluate, unit, name, subtract=np.subtract):
    step = STEPS["s"] / 10 if name.endswith("time_drift") else STEPS[unit]
    numeric = subtract(evaluate(step), evaluate(-step)) / (2 * step)
    # Rows differ in unit, so each is held to its own largest value. The rest is rounding of Earth-sized numbers.
    allowed = 2e-3 * np.nanmax(np.abs(numeric), axis=0) + 1e-5 * np.nanmax(np.abs(numeric)) + 1e-9 / step
    apart = np.abs(analytic - numeric)
    assert (apart <= allowed)[~np.isnan(numeric)].all(), f"{name}: {np.nanmax(apart, axis=0)} against {allowed}"
    return np.nanmax(np.abs(numeric))


def nudged(values, error, component, step):
    changed = values[error].copy()
    changed[:, component] += step
    return {**values, error: changed}


def each_error(case):
    return [(error, i, kind.unit) for error, kind in case.errors.items() for i in range(len(kind.components))]


def check_propagation(case, fly):
    """`fly(states, values, wanted)` is a Propagation. Returns the errors that have an effect."""
    values, width, felt = nominal_values(case), case.dynamics.width, set()
    flown = fly(case.states, values, case.errors)
    for column, unit in enumerate((STATE_UNITS + ["m/s"] * 6)[:width]):

        def from_state(step, column=column):
            return fly(corrected(case.states, step * np.eye(width)[column]), values, ()).state

        assert_matches(flown.transition[:, :, column], from_state, unit, f"state {column}", difference)
    for error, i, unit in each_error(case):

        def with_error(step, error=error, i=i):
            return fly(case.states, nudged(values, error, i, step), ()).state

        by_error = flown.partials[error][:, :, i] if error in flown.partials else 0
        felt |= {error} if assert_matches(by_error, with_error, unit, error, difference) else set()
    return felt


def check_dynamics(case):
    dynamics, values, felt = case.dynamics, nominal_values(case), set()
    for duration in (1.013, -0.37):
        felt |= check_propagation(case, partial(dynamics.propagate, TIMES, TIMES + duration))
    if dynamics.begin(TIMES, case.states, values, ()):
        felt |= check_propagation(case, partial(dynamics.begin, TIMES))
    motion = dynamics.motion(TIMES, case.states, values, case.errors)
    for error, i, unit in each_error(case):

        def rate(step, error=error, i=i):
            return dynamics.motion(TIMES, case.states, nudged(values, error, i, step), ()).angular_rate

        by_error = motion.rate_partials[error][:, :, i] if error in motion.rate_partials else 0
        assert_matches(by_error, rate, unit, f"rate by {error}")
    return felt


def check_sensor(case):
    values, observations, felt = nominal_values(case.model), case.observations, set()

    def compare(values, deviation=None, wanted=None):
        motion = case.motion(Clock.of(values).true_time(observations.time), deviation)
        return case.model.compare(observations, motion, values, case.body, wanted or {})

    def prediction(comparison):
        return np.where(observations.status > 0, -comparison.residual, np.nan)

    nominal = compare(values, wanted=sigmas(case.errors))
    for column, unit in enumerate(STATE_UNITS + ["rad/s"] * 3):

        def moved(step, column=column):
            return prediction(compare(values, step * np.eye(12)[column]))

        assert_matches(nominal.by_motion[:, :, column], moved, unit, f"motion {column}")
    for error, i, unit in each_error(case):

        def with_error(step, error=error, i=i):
            if error in case.model.LAGS:
                # It moves the true time of its own channels alone.
                is_late = [channel in case.model.AFFECTS[error] for channel in observations.channels]
                return np.where(is_late, with_error(step, "time_bias"), prediction(nominal))
            return prediction(compare(nudged(values, error, i, step)))

        felt |= {error} if assert_matches(nominal.by_error[error][:, :, i], with_error, unit, error) else set()
    return felt


@pytest.mark.parametrize(("kind", "variant"), EXAMPLES)
def test_partials(kind, variant):
    case = example(kind, variant)
    felt = check_dynamics(case) if hasattr(case, "dynamics") else check_sensor(case)
    assert felt == set(case.errors)
