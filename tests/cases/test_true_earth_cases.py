"""Orbits from outside the project in which the Earth's true orientation matters."""

import numpy as np
import pytest

import trajrecon
from tests.support.figures import Figures
from tests.support.flights import read_csv, stack
from tests.support.runs import shared

pytestmark = pytest.mark.slow


def size(vectors):
    return np.sqrt(np.mean(np.sum(vectors**2, axis=1)))


@pytest.mark.parametrize(
    ("name", "sigma"), [("far_epoch", 1.00), ("sky_angles", 11.8), ("pole", 1.17), ("leap_second", 2.2)]
)
def test_simulated_tracking_meets_the_best_estimate(tmp_path, name, sigma):
    summary = trajrecon.run(shared(f"faults/tracking/{name}/mission.yaml"), tmp_path)
    assert summary["consistent"]
    assert not any(own["rejected"] for own in summary["residuals"].values())
    ours, best = read_csv(next(tmp_path.glob("trajectory_*.csv"))), read_csv(shared(f"faults/tracking/{name}/best.csv"))
    with Figures(f"{name}, simulated by another program", "best possible") as table:
        table.add("sigma [m]", size(stack(ours, "sigma_{}")), sigma, relative=0.02, why="the same problem")
        for frame, pattern in (("fixed", "{}"), ("EME2000", "eme2000_{}")):
            apart = size(stack(ours, pattern, "xyz") - stack(best, pattern, "xyz"))
            table.add(f"RMS apart, {frame} [m]", apart, 0, at_most=sigma / 2 + 0.2, why="half a sigma and 0.2 m")


def test_lageos_meets_its_predicted_orbit(solved_case):
    summary, out = solved_case("lageos")
    assert summary["converged"]
    assert summary["consistent"]
    ours, predicted = read_csv(out / "trajectory_lageos.csv"), read_csv(shared("cases/lageos/prediction.csv"))
    rows = np.isin(ours["time"], predicted["time"])
    apart = size(stack(ours, "{}", "xyz")[rows] - stack(predicted, "{}", "xyz"))
    first = size(stack(ours, "eme2000_{}", "xyz")[ours["time"] == 0] - [7526994.072, -9646309.832, 1464110.239])
    used = sum(own["used"] for own in summary["residuals"].values())
    residual = np.sqrt(sum(own["used"] * own["rms"] ** 2 for own in summary["residuals"].values()) / used)
    with Figures("lageos, real laser ranges", "a batch fit") as table:
        table.add("ranges used", used, 95, absolute=1, why="editing may take one")
        table.add("range residuals [m]", residual, 0.15, at_most=0.26, why="as Orekit's test records")
        table.add("RMS from the prediction [m]", apart, 0.46, at_most=0.8, why="the prediction has errors too")
        table.add(
            "the same [sigma]", apart / size(stack(ours, "sigma_{}")[rows]), 0.46 / 0.26, at_most=3, why="as above"
        )
        table.add("apart at time zero [m]", first, 0.29, at_most=0.62, why="as Orekit's test allows itself")
