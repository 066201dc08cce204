"""The events in summary.json, the columns that go with them, and the flight card."""

import json

import numpy as np
import pytest
import yaml

import trajrecon
from tests.support.air import block, lob
from tests.support.flights import ecef, read_csv
from tests.support.pages import body_of, plots_of
from tests.support.runs import command, results
from trajrecon.cli.summary import describe
from trajrecon.report.flight_card import flight_cards
from trajrecon.simulation.hobby_rocket.flight import fly
from trajrecon.simulation.hobby_rocket.launch import Launch
from trajrecon.simulation.hobby_rocket.telemega import measure, write_log

END, FIX, BIAS, PRIOR, PUSH = 8, 2.0, 30.0, (100.0, 0.5), 3.0


def hop(folder, role="estimate", walk=0.0):
    """A plan: from rest, up at 4 g for 2 s, with a biased fix of height each second."""
    mission = yaml.safe_load(lob(folder, block(), up=0).read_text())
    shell, noise = mission["vehicles"]["shell"], {"noise": f"{walk} m/s/sqrt(s)"} if walk else {}
    shell["initial"]["position"]["sigma"] = f"{PRIOR[0]} m"
    push = {"value": ["40 m/s^2", 0, 0], "sigma": f"{PUSH} m/s^2"}
    shell["phases"] = [
        {"dynamics": "coast", "until": "2 s", "errors": {"acceleration": push}, **noise},
        {"dynamics": "coast", "until": f"{END + 1} s", **noise},
    ]
    errors = {"position_bias.down": {"sigma": f"{BIAS} m", "role": role}}
    schedule = {"start": "0 s", "end": f"{END} s", "every": "1 s"}
    fixes = {"type": "gnss", "target": "shell", "channels": ["down"], "schedule": schedule, "errors": errors}
    mission |= {"sensors": {"gnss": fixes | {"noise": {"position": f"{FIX} m"}}}, "body": {"rate": 0}}
    (folder / "mission.yaml").write_text(yaml.safe_dump(mission))
    return folder / "mission.yaml"


def batch_sigmas(time, walk, is_estimated=True):
    """Of the height at a time, and of its rise since the start, by least squares on all the fixes at once."""
    times = np.append(np.arange(END + 1.0), time)
    pushed = np.where(times < 2, times**2 / 2, 2 * (times - 1))
    early, late = np.minimum.outer(times, times), np.maximum.outer(times, times)
    height = PRIOR[0] ** 2 + PRIOR[1] ** 2 * np.outer(times, times) + PUSH**2 * np.outer(pushed, pushed)
    height += walk**2 * early**2 * (3 * late - early) / 6
    white = height[:-1, :-1] + FIX**2 * np.eye(END + 1)
    gain = np.linalg.solve(white + BIAS**2 * is_estimated, height[:-1]).T
    error = height - gain @ height[:-1] - height[:, :-1] @ gain.T + gain @ (white + BIAS**2) @ gain.T
    return np.sqrt([error[-1, -1], error[-1, -1] + error[0, 0] - 2 * error[0, -1]])


@pytest.mark.parametrize(("walk", "smoother"), [(1.5, "rts"), (0, "retrograde")])
def test_a_height_above_the_pad_has_the_sigma_of_the_difference(tmp_path, walk, smoother):
    summary = trajrecon.plan(hop(tmp_path, walk=walk), overrides=[f"estimator.smoother={smoother}"])
    events = summary["vehicles"]["shell"]["events"]
    assert [events[name]["time"] for name in ("liftoff", "burnout")] == pytest.approx([0, 2], abs=0.011)
    assert events["max_speed"]["value"] == pytest.approx(2 * (40 - 9.811), abs=0.02)
    for own in (events["burnout"], events["apogee"]):
        expected = batch_sigmas(own["time"], walk)
        assert [own["height_sigma"], own["height_above_pad_sigma"]] == pytest.approx(expected, rel=2e-3)
        assert own["height_above_pad"] == pytest.approx(own["height"] - 1000) == own["height_above_sea"] - 1000
        assert expected[1] < expected[0] / 5


def test_with_a_neglected_error_that_sigma_is_a_bound_in_which_the_error_cancels(tmp_path):
    apogee = trajrecon.plan(hop(tmp_path, "neglect"))["vehicles"]["shell"]["events"]["apogee"]
    height, rise = batch_sigmas(apogee["time"], 0, is_estimated=False)
    assert apogee["height_sigma"] == pytest.approx(height, rel=2e-3)
    assert rise <= apogee["height_above_pad_sigma"] < 1.5 * rise


def test_the_new_columns_follow_the_old_and_a_flight_from_the_air_has_no_pad(tmp_path):
    mission = lob(tmp_path, None, until=10, output={"every": "5 s"})
    shell = trajrecon.plan(mission, overrides=["vehicles.shell.initial.velocity.east=900 m/s"])["vehicles"]["shell"]
    assert "pad" not in shell and list(shell["events"]) == ["apogee", "max_speed"]
    assert not shell["events"]["apogee"].keys() & {"height_above_pad", "ground_range"}
    table = read_csv(results(mission) / "trajectory_shell.csv")
    assert list(table)[-3:] == ["height_above_pad", "ground_range", "height_above_sea"]
    np.testing.assert_allclose(table["height_above_pad"], table["height"] - 1000, atol=1e-6)
    radius = np.linalg.norm(ecef(0, 0, 1000))
    np.testing.assert_allclose(table["ground_range"], radius * np.radians(table["longitude"]), atol=1e-4)
    assert table["height"][0] - table["height_above_sea"][0] == pytest.approx(17.16, abs=0.15)  # EGM96 at 0, 0


@pytest.mark.slow
def test_a_simulated_rockets_card_agrees_with_its_truth(tmp_path):
    truth = fly(launch := Launch())
    write_log(tmp_path / "log.csv", truth, measure(truth))
    assert command("init", tmp_path / "log.csv", "--to", tmp_path).exit_code == 0
    ran, out = command("run", tmp_path / "mission.yaml"), results(tmp_path / "mission.yaml")
    rocket = json.loads((out / "summary.json").read_text())["vehicles"]["rocket"]
    for name, tolerance in {"liftoff": 0.02, "burnout": 0.05, "apogee": 0.3, "landing": 1}.items():
        assert rocket["events"][name]["time"] == pytest.approx(truth.events[name], abs=tolerance), name
    apogee, height = rocket["events"]["apogee"], truth.geodetic[:, 2] - truth.geodetic[0, 2]
    assert abs(apogee["height_above_pad"] - height.max()) < 3 * apogee["height_above_pad_sigma"]
    assert rocket["descents"][-1]["rate"] == pytest.approx(launch.main_rate, rel=0.03)
    for own in rocket["descents"]:
        true = -np.diff(np.interp([own["start"], own["end"]], truth.time, height)) / (own["end"] - own["start"])
        assert abs(own["rate"] - true) < 4 * own["rate_sigma"]

    assert all(words in ran.stdout for words in ("Flight card", "Liftoff", "Descent, drogue", "Descent, main"))
    page = body_of(out / "report.html")
    assert page.index("Converged and consistent") < page.index("Flight card") < page.index("Checks")
    (scene,) = (plot["traces"] for plot in plots_of(out / "report.html") if "scene" in plot)
    assert scene.keys() >= {"ground track", "drogue", "main", "Liftoff", "Burnout", "Apogee", "Landing"}
    assert scene["Apogee"]["z"] == pytest.approx([apogee["height_above_pad"], 0], abs=0.5)
    marks = {plot.get("column"): plot.get("marks") for plot in plots_of(out / "report.html")}
    assert (len(marks["pitch"]), len(marks["velocity_down"])) == (1, 3)
    landed = [scene["Landing"][axis][0] for axis in "yx"]
    assert landed == pytest.approx(truth.position[-1, :2], abs=10)


def test_the_card_of_a_result_that_is_not_trusted_says_so(tmp_path):
    summary = trajrecon.plan(hop(tmp_path)) | {"planned": False}
    for is_converged in (True, False):
        lines = "\n".join(describe(summary | {"converged": is_converged}, tmp_path))
        assert "Flight card" in lines and ("DO NOT TRUST" in lines) != is_converged
        assert ("card bad" in "".join(flight_cards(summary, is_converged))) != is_converged
