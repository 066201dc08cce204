"""A real magnetometer, against the separate fits in ../shared/cases/thor_air/README.md."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import trajrecon
from tests.support.figures import Figures
from tests.support.flights import attitude_of, read_csv
from tests.support.runs import shared
from trajrecon.drafting.init import init
from trajrecon.simulation.hobby_rocket.flight import fly
from trajrecon.simulation.hobby_rocket.launch import Launch
from trajrecon.simulation.hobby_rocket.telemega import measure, write_log

pytestmark = pytest.mark.slow


def flown(folder, *overrides):
    summary = trajrecon.run(shared("cases/thor_air/mission.yaml"), out=folder, overrides=overrides)
    assert summary["converged"], summary["convergence"]
    assert summary["consistent"], summary["inconsistencies"]
    return summary, read_csv(folder / "trajectory_thor.csv")


def in_microtesla(summary, error):
    return np.array([1e6 * summary["parameters"][f"compass.{error}.{axis}"]["value"] for axis in "xyz"])


@pytest.fixture(scope="module")
def as_stated(tmp_path_factory):
    return flown(tmp_path_factory.mktemp("thor_air"))


@pytest.mark.parametrize("field", ["stated", "IGRF"])
def test_little_is_left_and_the_heading_gains(tmp_path, as_stated, field):
    summary, table = (
        as_stated if field == "stated" else flown(tmp_path, "sensors.compass.field=null", "epoch=2012-10-10")
    )
    with Figures(f"Thor's magnetometer, with the field {field}", "a separate fit") as figures:
        for axis, theirs in zip("xyz", (0.48, 0.40, 0.56), strict=True):
            own = summary["residuals"][f"compass.magnetic_field_{axis}"]
            assert own["rejected"] == 0
            figures.add(f"left in {axis} [uT]", 1e6 * own["rms"], theirs, at_most=0.7)
        for axis, ours, theirs in zip("xyz", in_microtesla(summary, "interference"), (-1.4, 3.6, 7.3), strict=True):
            figures.add(f"interference {axis} [uT]", ours, theirs, absolute=1)
        figures.add("median heading sigma [deg]", np.median(table["sigma_heading"]), 0.26, at_most=0.31)


def test_a_hard_iron_that_is_added_to_the_file_is_found(tmp_path, as_stated):
    offsets = "{magnetic_field_x: -70 uT, magnetic_field_y: 25 uT, magnetic_field_z: -40 uT}"
    summary, _ = flown(tmp_path, f"sensors.compass.data.offsets={offsets}")
    moved = in_microtesla(summary, "hard_iron") - in_microtesla(as_stated[0], "hard_iron")
    with Figures("Thor's magnetometer, with more hard iron", "what was added") as figures:
        for axis, ours, added in zip("xyz", moved, (-70, -25, 40), strict=True):
            figures.add(f"along the body's {axis} [uT]", ours, added, absolute=1)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_a_simulated_rocket_finds_its_roll(tmp_path, seed):
    truth = fly(Launch.drawn(seed))
    write_log(tmp_path / "log.csv", truth, measure(truth, seed))
    init([tmp_path / "log.csv"], tmp_path)
    summary = trajrecon.run(tmp_path / "mission.yaml", tmp_path / "out")
    assert (summary["converged"], summary["consistent"]) == (True, True)
    table = read_csv(tmp_path / "out" / "trajectory_rocket.csv")
    table = {name: own[np.isfinite(table["roll"])] for name, own in table.items()}
    true = Rotation.from_matrix(truth.ned_from_body[np.searchsorted(truth.time, table["time"] - 1e-6)])
    about_nose = (true.inv() * attitude_of(table)).as_rotvec(degrees=True)[:, 0]
    off = (table["roll"] - true.as_euler("ZYX", degrees=True)[:, 2] + 180) % 360 - 180
    with Figures(f"a simulated TeleMega, seed {seed}", "the truth") as figures:
        figures.add("error about the nose [deg]", np.sqrt(np.mean(about_nose**2)), 0, at_most=4)
        figures.add("error of roll, in sigmas", np.sqrt(np.mean((off / table["sigma_roll"]) ** 2)), 1, at_most=2.5)


def test_init_finds_the_compass_and_the_wind_of_an_aeroplane(tmp_path):
    init([shared(f"cases/{name}.csv") for name in ("thor/imu", "thor/gnss", "thor_air/air")], tmp_path)
    assert "axes: [x, -y, -z]" in (tmp_path / "mission.yaml").read_text()
    summary = trajrecon.run(tmp_path / "mission.yaml", tmp_path / "out")
    assert (summary["converged"], summary["consistent"]) == (True, True)
    air = read_csv(tmp_path / "out" / "atmosphere_vehicle.csv")
    with Figures("Thor, by init and run", "a separate fit") as figures:
        for axis, theirs in (("north", -0.68), ("east", 6.42)):
            ours = air[f"wind_{axis}"][(air["time"] > 242) & (air["time"] < 571)].mean()
            figures.add(f"mean wind {axis} [m/s]", ours, theirs, absolute=0.5)
