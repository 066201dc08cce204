"""When the page is written, what it says, and how large it gets."""

import json
import subprocess
import sys

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import trajrecon
from tests.support.drift import write_probe
from tests.support.pages import body_of, csv_columns, plots_of
from tests.support.runs import command, results, standard_fixes, standard_mission
from trajrecon.formats.delimited.writer import format_table
from trajrecon.report import columns
from trajrecon.report.markup import number, to_match
from trajrecon.report.page import Page
from trajrecon.report.plots import Plot, Trace
from trajrecon.report.thinning import thin


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    """A run with one wild fix and ten withheld."""
    fixes = standard_fixes()
    fixes[next(header for header in fixes if header.startswith("height"))][30] += 400
    imu = {"errors": {"accel_bias": {"sigma": "0.01 m/s^2", "tau": "100 s"}, "gyro_bias": {"sigma": "1e-4 rad/s"}}}
    folder = tmp_path_factory.mktemp("flown")
    mission = standard_mission(folder, gnss_data=fixes, imu=imu, gnss={"withhold": [["60 s", "70 s"]]})
    assert command("run", mission, "--quiet").exit_code == 0
    return mission


def test_residuals_are_plotted_by_status(flown):
    plots = plots_of(results(flown) / "report.html")
    (down,) = (plot["traces"] for plot in plots if plot.get("residual") and plot["edit"]["channels"] == ["down"])
    assert down["rejected"]["x"] == pytest.approx([30.507]) and down["rejected"]["y"] == pytest.approx([-400], abs=4)
    assert down["withheld"]["x"] == pytest.approx(np.arange(60.507, 70))
    with h5py.File(results(flown) / "smooth.h5") as file:
        status, residual = file["residuals/gnss/status"][:, 2], file["residuals/gnss/residual"][:, 2]
    assert (down["used"]["y"] == residual[status == 1]).all()
    assert down["3 sigma"]["y"][status != 3] == pytest.approx(3) and (down["3 sigma"]["y"][status == 3] > 3).all()


def test_parameters_and_their_correlations_match_the_results(flown):
    described = json.loads((results(flown) / "summary.json").read_text())["parameters"]
    plots, body = plots_of(results(flown) / "report.html"), body_of(results(flown) / "report.html")
    assert f">{described['imu.gyro_bias.y']['sigma'] * 206264.8:#.3g}<" in body  # deg/h
    histories = [plot["traces"]["estimate"] for plot in plots if "estimate" in plot["traces"]]
    for axis, trace in zip("xyz", histories, strict=True):
        own, milli_g = described[f"imu.accel_bias.{axis}"], 9.80665e-3
        assert [trace["y"][-1], trace["band"][-1]] == pytest.approx(
            [own["value"] / milli_g, 3 * own["sigma"] / milli_g]
        )
    (plot,) = (plot for plot in plots if "matrix" in plot)
    with h5py.File(results(flown) / "smooth.h5") as file:
        covariance = file["static_covariance"][:]
    assert plot["names"][3:] == [f"imu.gyro_bias.{axis}" for axis in "xyz"]
    sigma = np.sqrt(np.diag(covariance))
    assert np.array(plot["matrix"])[3:, 3:] == pytest.approx(covariance / np.outer(sigma, sigma), abs=1e-3)


def test_the_ground_track_keeps_every_digit(flown):
    table = csv_columns(results(flown) / "trajectory_craft.csv")
    track = plots_of(results(flown) / "report.html")[0]["traces"]
    assert (track["track"]["x"] == table["longitude"]).all() and (track["track"]["y"] == table["latitude"]).all()
    reach = np.radians(np.nanmax(track["3 sigma"]["y"][:34]) - table["latitude"][0]) * 6.37e6
    assert reach == pytest.approx(3 * table["sigma_north"][0], rel=0.02)


@pytest.mark.parametrize("speed", [0, 50])
def test_sigmas_along_and_across_the_track_are_the_axes_of_an_ellipse_laid_along_it(tmp_path, speed):
    """With no force and no fix, a sigma that starts along the track stays along it."""
    along = np.array([0, 0.8, 0.6, 0, 0, 0])  # x is up, y east and z north
    rows = 8 * np.outer(along, along) + np.diag([1, 1, 1, 0.01, 0.01, 0.01])
    start = {"time": "0 s", "covariance": {"units": ["m", "m/s"], "rows": rows.tolist()}}
    start["position"] = {"frame": "inertial", "x": "1e8 m", "y": 0, "z": 0}
    start["velocity"] = {"frame": "inertial", "x": "10 m/s", "y": f"{0.8 * speed} m/s", "z": f"{0.6 * speed} m/s"}
    overrides = [f"vehicles.probe.initial={json.dumps(start)}", "sensors.gnss.check_only=true"]
    overrides += ["vehicles.probe.errors=null", "vehicles.probe.phases.0.noise=null"]
    trajrecon.plan(mission := write_probe(tmp_path), overrides=overrides)
    plots = plots_of(trajrecon.write_report(mission, overrides=overrides))
    found = {plot["track"]: plot["traces"] for plot in plots if "track" in plot}
    drift = (0.1 * np.arange(13)) ** 2
    expected = {
        "position along": 9 + drift,
        "position across": 1 + drift,
        "velocity along": 0.01,
        "velocity across": 0.01,
    }
    assert set(found) == (set(expected) if speed else set())
    for name, traces in found.items():
        for label in ("smoothed", "forward filter"):
            assert traces[label]["y"] == pytest.approx(3 * np.sqrt(expected[name]), rel=1e-4)


def test_the_page_is_current_or_absent(tmp_path):
    mission, other = standard_mission(tmp_path), ["--set", "output.every=2 s"]
    page = results(mission) / "report.html"
    assert "report: wrote" in command("run", mission).output
    first, written = page.read_bytes(), page.stat().st_mtime_ns
    assert "up to date" in command("run", mission).output and page.stat().st_mtime_ns == written

    page.write_bytes(first[:100_000])
    command("run", mission)
    assert page.read_bytes() == first

    refused = command("report", mission, *other)
    assert refused.exit_code == 2 and "stale" in refused.output and page.read_bytes() == first
    command("run", mission, "--no-report", *other)
    assert not page.exists()
    assert command("report", mission, *other).exit_code == 0 and "--set output.every=2 s" in body_of(page)

    (results(mission) / "trajectory_craft.csv").write_text("time [s]\n0\n")
    with pytest.raises(trajrecon.InputError, match=r"trajectory_craft\.csv is missing or was changed"):
        trajrecon.write_report(mission, overrides=other[1:])
    page.write_text("my own notes")
    trajrecon.run(mission, overrides=other[1:])
    assert page.read_text() == "my own notes"


def test_without_results_the_command_says_what_to_run(tmp_path):
    refused = command("report", mission := standard_mission(tmp_path))
    assert refused.exit_code == 2 and "trajrecon run" in refused.output and not results(mission).exists()


def test_the_page_is_written_without_importing_plotly(flown):
    script = f"""
import sys, trajrecon
assert trajrecon.write_report({str(flown)!r}).name == "report.html"
assert not {{"plotly", "scipy"}} & set(sys.modules)"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    ("override", "headline"),
    [
        ("estimator.max_iterations=1", "Not converged"),
        ("sensors.gnss.noise.position=0.3 m", "Converged, but inconsistent"),
        ("sensors.gnss.withhold=[[0 s, 200 s]]", "Unchecked"),
    ],
)
def test_a_doubtful_result_says_so_first(tmp_path, override, headline):
    command("run", mission := standard_mission(tmp_path), "--set", override)
    assert body_of(results(mission) / "report.html").split("<strong>")[1].startswith(headline)


@given(st.integers(0, 2**32), st.integers(1, 5000), st.integers(24, 400))
def test_thinning_keeps_the_ends_the_peaks_and_a_gap(seed, size, most):
    random = np.random.default_rng(seed)
    first, second = random.standard_cauchy((2, size))
    first[size // 2 : size // 2 + (size > 2)] = np.nan
    rows = thin([first, second], most)
    assert len(rows) <= most and (np.diff(rows) > 0).all() and (rows[0], rows[-1]) == (0, size - 1)
    assert {np.nanargmin(first), np.nanargmax(first), second.argmin(), second.argmax(), size // 2} <= set(
        rows
    ) or size < 3


def test_a_large_table_is_read_in_part_with_its_peaks(tmp_path, monkeypatch):
    monkeypatch.setattr(columns, "_WHOLE_BYTES", 1000)
    time = np.arange(100_000.0)
    values = np.where(time > 90_000, np.nan, np.sin(time / 900) + 5 * (time == 71_234))
    (tmp_path / "t.csv").write_text("".join(format_table({"time [s]": time, "a, b [m]": values}, "comment")))
    read = columns.read_columns(tmp_path / "t.csv")
    assert read.rows == 100_000 and len(read.time) < 10_000 and read.units["a, b"] == "m"
    assert read.time[np.nanargmax(read.values["a, b"])] == 71_234 and np.isnan(read.values["a, b"][-1])


@pytest.mark.parametrize(("channels", "rejected"), [(280, 500), (2000, 10), (4, 400_000)])
def test_the_page_stays_under_15_mb(tmp_path, channels, rejected):
    random, page = np.random.default_rng(0), Page("Many", "Test", [])

    def plot(_):
        time, values = 1.7e9 + np.sort(random.uniform(0, 1e4, 3000 + rejected)), random.normal(size=3000 + rejected)
        values[1234] = 99
        used = Trace("used", "used", time[:3000], values[:3000])
        return Plot("channel", "m", [used, Trace("rejected", "rejected", time[3000:], values[3000:])])

    page.section("Residuals", (page.grid([plot(index)]) for index in range(channels)))
    page.write(path := tmp_path / "page.html", "0")
    plots = plots_of(path)
    assert 12e6 < path.stat().st_size < 15e6
    assert all(plot["traces"]["used"]["y"].max() == 99 for plot in plots)
    assert all(len(plot["traces"]["rejected"]["x"]) == rejected for plot in plots) == (rejected < 1000)
    assert ("cut short" in body_of(path)) == (len(plots) < channels)


def test_numbers_are_rounded_as_an_engineer_would():
    assert [number(value) for value in (0.99996, 12345.6, -0.0, 1.234e-7, None)] == [
        *("1.00", "12,346", "0", "1.23e-07", "\N{EN DASH}")
    ]
    assert [to_match(*pair) for pair in ((13455.127, 34.5), (-1e-9, 0.5), (9.123e-11, 2.75e-11))] == [
        *("13,455.1", "0.000", "9.12e-11")
    ]


def test_a_spliced_recording_is_drawn_and_keys_are_set_as_code(tmp_path):
    fixes, steps = standard_fixes(), [{"step": "splice", "data": {"file": "late.csv"}}, {"step": "held"}]
    early = {name: values[:60] for name, values in fixes.items()}
    mission = standard_mission(tmp_path, gnss_data=early, gnss={"conditioning": steps})
    (tmp_path / "late.csv").write_text("".join(format_table({name: values[60:] for name, values in fixes.items()})))
    assert command("run", mission, "--quiet").exit_code == 0
    page = results(mission) / "report.html"
    drawn = [plot["traces"]["as read"]["x"] for plot in plots_of(page) if "as read" in plot["traces"]]
    assert drawn[-1] == pytest.approx(fixes["time [s]"])
    assert "<code>conditioning.1</code>" in body_of(page)
