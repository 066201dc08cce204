"""A kind of phase from another package: the parachute of the guide, against closed forms and against a coast."""

import json

import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose

import trajrecon
from tests.problem.test_partials import check_dynamics
from tests.support import examples
from tests.support.flights import read_csv, stack, write_csv
from tests.support.manual import blocks
from tests.support.plugins import installed
from tests.support.runs import results
from trajrecon.dynamics.base import PhaseContext
from trajrecon.mission.registry import PHASES

SOURCE = (
    blocks("docs/plug-ins.md", "python")[1]
    + """

class Nothing(SimplePhase):
    def acceleration(self, vehicle, errors):
        return np.zeros((len(vehicle.time), 3))
"""
)
PARACHUTE = {"dynamics": "parachute", "descent_rate": "20 m/s", "errors": {"descent_rate": {"sigma": "3 m/s"}}}
TIME = np.arange(0.5, 10, 0.5)


@pytest.fixture(autouse=True)
def module(tmp_path):
    points = {"trajrecon.phases": {"parachute": "Parachute", "nothing": "Nothing"}}
    with installed(tmp_path / "site", "acme", SOURCE, points, PHASES):
        yield


def dropped(folder, phases, source):
    """From rest, 900 m above the equator."""
    place = {"latitude": "0 deg", "longitude": "0 deg", "height": "900 m", "sigma": "1 m"}
    initial = {"time": "0 s", "position": place, "velocity": {"north": 0, "east": 0, "down": 0, "sigma": "0.1 m/s"}}
    gnss = {"type": "gnss", "target": "can", "noise": {"position": "0.5 m"}, **source}
    mission = {"vehicles": {"can": {"initial": initial, "phases": phases}}, "sensors": {"gnss": gnss}}
    folder.mkdir(exist_ok=True)
    (folder / "mission.yaml").write_text(yaml.safe_dump(mission | {"output": {"every": "1 s"}}))
    return folder / "mission.yaml"


def test_a_descent_rate_is_found_from_the_closed_form_of_a_fall_with_quadratic_drag(tmp_path):
    gravity, rate = 9.7803 - 3.086e-6 * 830, 17.5
    terminal = rate * np.sqrt(gravity / 9.81)
    height = 900 - terminal**2 / gravity * np.log(np.cosh(gravity * TIME / terminal))
    height += 0.5 * np.random.default_rng(0).normal(size=len(TIME))
    write_csv(
        tmp_path / "gnss.csv",
        {"time [s]": TIME, "latitude [deg]": 0 * TIME, "longitude [deg]": 0 * TIME, "height [m]": height},
    )
    summary = trajrecon.run(dropped(tmp_path, [PARACHUTE | {"until": "10 s"}], {"data": {"file": "gnss.csv"}}))
    found = summary["parameters"]["can.phase1.descent_rate"]
    assert summary["converged"]
    assert summary["consistent"]
    assert abs(found["value"] - (rate - 20)) < 3 * found["sigma"] < 0.3


@pytest.mark.slow
def test_it_follows_a_coast_and_is_simulated_with_its_noise(tmp_path):
    phases = [{"dynamics": "coast", "until": "2 s"}, PARACHUTE | {"until": "6 s", "noise": "0.5 m/s/sqrt(s)"}]
    made = trajrecon.simulate(dropped(tmp_path, phases, {"schedule": {"every": "0.25 s"}}), tmp_path / "flight")
    summary = trajrecon.run(made)
    ours, truth = read_csv(results(made) / "trajectory_can.csv"), read_csv(made.with_name("truth_can.csv"))
    true = json.loads(made.with_name("true_parameters.json").read_text())["can.phase2.descent_rate"]
    found = summary["parameters"]["can.phase2.descent_rate"]
    assert summary["consistent"]
    assert abs(found["value"] - true) < 3.5 * found["sigma"] < 3
    assert (
        np.abs(stack(ours, "velocity_{}") - stack(truth, "velocity_{}")) < 4 * stack(ours, "sigma_velocity_{}")
    ).all()
    assert summary["vehicles"]["can"]["budget"]["can.phase2.noise"]["position"] > 0


def test_with_no_force_of_its_own_it_plans_as_the_compiled_coast_does(tmp_path):
    keys = {"until": "10 s", "noise": ["0.1 m/s/sqrt(s)", "0.5 m/s/sqrt(s)", 0], "ballistic_coefficient": "50 kg/m^2"}
    keys["errors"] = {"drag_scale": {"sigma": 0.2}, "acceleration": {"sigma": "0.1 m/s^2", "tau": "3 s"}}
    tables = []
    for kind in ("coast", "nothing"):
        trajrecon.plan(
            mission := dropped(tmp_path / kind, [keys | {"dynamics": kind}], {"schedule": {"every": "0.5 s"}})
        )
        tables.append(read_csv(results(mission) / "trajectory_can.csv"))
    for name in ("height", "velocity_down", "sigma_down", "sigma_east", "sigma_velocity_north", "sigma_velocity_down"):
        assert_allclose(tables[1][name], tables[0][name], rtol=2e-3, atol=1e-6, err_msg=name)


@pytest.mark.slow
def test_its_partials():
    phase = PHASES["parachute"].model_validate(
        PARACHUTE | {"until": "20 s", "descent_rate": "60 m/s", "ballistic_coefficient": "500 kg/m^2"}
    )
    case = examples.example("coast", "with drag")
    case.errors = {**phase.vehicle_errors(), "descent_rate": phase.ERRORS["descent_rate"]}
    case.dynamics = phase.build(PhaseContext(examples.EARTH, 0.0, examples.sigmas(case.errors), None, True))
    assert check_dynamics(case) == set(case.errors)
