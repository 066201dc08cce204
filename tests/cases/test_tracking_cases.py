"""The acceptance cases with radar data, which were simulated or recorded outside the project."""

import json

import h5py
import numpy as np
import pytest

import trajrecon
from tests.support.figures import Figures
from tests.support.flights import ecef, local_axes, read_csv, rms, stack, write_csv
from tests.support.runs import shared

PLACE = ("latitude", "longitude", "height")


@pytest.fixture(scope="module")
def saturn(solved_case):
    return solved_case("saturn_flight")


def test_saturn_flight_meets_its_truth(saturn):
    summary, out = saturn
    assert summary["converged"]
    assert summary["consistent"]
    ours, truth = read_csv(out / "trajectory_saturn.csv"), read_csv(shared("cases/saturn_flight/truth.csv"))
    error = rms(ecef(*stack(ours, "{}", PLACE).T) - ecef(*stack(truth, "{}", PLACE).T))
    sigma = summary["vehicles"]["saturn"]["position_sigma"]
    true = json.loads(shared("cases/saturn_flight/true_parameters.json").read_text())
    worst = max(abs(own["value"] - true[name]) / own["sigma"] for name, own in summary["parameters"].items())
    assert set(true) == set(summary["parameters"])
    with Figures("saturn_flight, simulated by another program", "best possible") as table:
        table.add("RMS from the truth [m]", error, 7.4, at_most=9, why="allows for our own editing and refraction")
        table.add("final position sigma [m]", sigma, 14.3, relative=0.05, why="the same problem, less what is edited")
        table.add("worst parameter error [sigma]", worst, 0, at_most=4, why="chance passes it once in 16,000")


def test_saturn_flights_wild_points_are_rejected_and_no_others(saturn):
    with h5py.File(saturn[1] / "smooth.h5") as file:
        sensors = file["residuals"].values()
        status = np.concatenate([own["status"][:].ravel() for own in sensors])
        size = np.concatenate(
            [np.abs(own["residual"][:] / np.sqrt(own["noise_variance"][:])).ravel() for own in sensors]
        )
    with Figures("saturn_flight: wild points", "planted") as table:
        table.add("rejected [%]", 100 * np.mean(status == 2), 0.2, absolute=0.05, why="three sigmas of such a count")
    assert size[status == 1].max() < 5 < size[status == 2].min()


@pytest.mark.parametrize(
    ("override", "allowed"),
    [("smoother=retrograde", 0.2), ("processing=asynchronous", 0.2), ("processing=averaged", 0.5)],
)
@pytest.mark.slow
def test_saturn_flight_is_the_same_by_every_mode_and_smoother(saturn, tmp_path, override, allowed):
    summary = trajrecon.run(shared("cases/saturn_flight/mission.yaml"), tmp_path, overrides=[f"estimator.{override}"])
    assert summary["converged"]
    assert summary["consistent"]
    ours, usual = (read_csv(out / "trajectory_saturn.csv") for out in (tmp_path, saturn[1]))
    position = (
        local_axes(usual["latitude"], usual["longitude"])
        .inv()
        .apply(stack(ours, "{}", "xyz") - stack(usual, "{}", "xyz"))
    )
    velocity = stack(ours, "velocity_{}") - stack(usual, "velocity_{}")
    apart = [
        np.abs(position) / np.maximum(stack(usual, "sigma_{}"), 0.05 / allowed),
        np.abs(velocity) / np.maximum(stack(usual, "sigma_velocity_{}"), 1e-3 / allowed),
        [
            abs(own["value"] - saturn[0]["parameters"][name]["value"]) / own["sigma"]
            for name, own in summary["parameters"].items()
        ],
    ]
    with Figures(f"saturn_flight with {override}", "default") as table:
        why = "the modes differ only by what averaging loses, and by convergence"
        table.add("largest difference [sigma]", max(map(np.max, apart)), 0, at_most=allowed, why=why)
    assert np.allclose(stack(ours, "sigma_{}"), stack(usual, "sigma_{}"), rtol=0.05, atol=1e-6)


@pytest.mark.parametrize(
    ("sensor", "channel", "spoil"),
    [
        ("cape", "azimuth", lambda a: a + np.degrees(2e-3)),
        ("patrick", "range_rate", np.negative),
        ("bermuda_fpq6", "range_rate", np.negative),
    ],
)
@pytest.mark.slow
def test_a_spoilt_channel_of_saturn_flight_is_named(tmp_path, sensor, channel, spoil):
    source = shared(f"cases/saturn_flight/{sensor}.csv")
    columns = read_csv(source)
    columns[channel] = spoil(columns[channel])
    write_csv(
        tmp_path / "spoilt.csv", dict(zip(source.read_text().split("\n")[0].split(","), columns.values(), strict=True))
    )
    summary = trajrecon.run(
        source.with_name("mission.yaml"), tmp_path, overrides=[f"sensors.{sensor}.data.file={tmp_path}/spoilt.csv"]
    )
    print(f"saturn_flight with {sensor}.{channel} spoilt: {summary['inconsistencies'][0]}")
    assert summary["converged"]
    assert not summary["consistent"]
    if spoil is np.negative:
        (cause,) = (own for own in summary["findings"] if own["code"] == "wrong_axes")
        assert (cause["subject"], cause["fix"]) == (sensor, f"Set `data.factors.{channel}: -1.0`")
    else:
        assert all(fault.startswith(f"{sensor}.{channel}") for fault in summary["inconsistencies"])


@pytest.mark.slow
@pytest.mark.parametrize(
    "overrides", [[], ["vehicles.w3b.initial=null"]], ids=["from its first guess", "starting itself"]
)
def test_w3b_meets_orekit(tmp_path, solved_case, overrides):
    mission = shared("cases/w3b/mission.yaml")
    summary = trajrecon.run(mission, tmp_path, overrides=overrides) if overrides else solved_case("w3b")[0]
    assert summary["converged"]

    def pooled(channel):
        own = [own for name, own in summary["residuals"].items() if name.endswith(f".{channel}")]
        used = sum(r["used"] for r in own)
        return used, np.sqrt(sum(r["used"] * r["rms"] ** 2 for r in own) / used)

    (used, ranges), angles = pooled("range"), np.degrees([pooled("azimuth")[1], pooled("elevation")[1]])
    orekit = {"fucino": -0.0535, "kumsan": -0.0236, "uralla": 0.1678, "pretoria": 0.0302, "castle_rock": 0.0627}
    why = "Orekit has a fuller force model"
    with Figures("w3b, real tracking, " + ("starting itself" if overrides else "from 100 km off"), "Orekit") as table:
        table.add("ranges used", used, 182, absolute=4, why="editing may take 2 %")
        table.add("range residuals [m]", ranges, 4.37, at_most=6, why=why)
        for name, size, theirs in zip(("azimuth", "elevation"), angles, (0.0101, 0.0116), strict=True):
            table.add(f"{name} residuals [deg]", size, theirs, at_most=0.014, why=why)
        for site, theirs in orekit.items():
            bias = np.degrees(summary["parameters"][f"{site}.azimuth_bias"]["value"])
            table.add(f"{site} azimuth bias [deg]", bias, theirs, absolute=0.005, why="half of the angles' scatter")
        if not overrides:
            first = stack(read_csv(solved_case("w3b")[1] / "trajectory_w3b.csv"), "eme2000_{}", "xyz")[0]
            miss = np.linalg.norm(first - [-40541446.2, -9905357.9, 206777.1])
            table.add("first position apart [m]", miss, 0, at_most=900, why="its sigma is 0.9 km")
