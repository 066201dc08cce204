"""The pages as a reader meets them, in headless Chromium."""

import json

import h5py
import numpy as np
import pytest
import yaml

import trajrecon
from tests.support.pages import chromium, csv_columns, drag, drawn, opened, pixel, plot_titled, plots_of
from tests.support.runs import FIX_TIMES, IMU_TIMES, ROOT, command, results, slow, standard_fixes, standard_mission
from trajrecon.formats.delimited.writer import format_table
from trajrecon.mission.loading import load_mission

SHIPPED = sorted(path.parent.name for path in ROOT.glob("missions/*/mission.yaml"))
QUICK = ("apollo_12", "sounding_rocket")  # a rendezvous, and a flight through the air
# Drawing is slow, so one plot stands for those of its section that have the same options and styles.
DRAW = """() => new Map(report.elements.map((plot) => {
    const spec = report.specOf(plot), styles = new Set(spec.traces.map((trace) => trace.style));
    return [`${plot.closest("section").id} ${Object.keys(spec)} ${[...styles]}`, plot];
})).forEach(report.draw)"""
HELD = "plot => JSON.stringify(plot.data.map(({ x, y }) => ({ x, y })))"


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


def held(page, section, title):
    """The traces that Plotly holds for the first plot of that title."""
    plot = page.locator(f"#{section} figure").filter(has=page.get_by_text(title, exact=True)).locator(".plot").first
    plot.evaluate("plot => report.draw(plot)")
    return json.loads(plot.evaluate(HELD))


def assert_rows_of(table, column, trace, factor=1):
    """Every drawn point is a row of the table, and the column's extremes are among them."""
    x, y = np.array([trace["x"], trace["y"]], float)
    x, y, wanted = x[~np.isnan(y)], y[~np.isnan(y)], factor * table[column]
    rows = np.searchsorted(table["time"], x)
    assert (table["time"][rows] == x).all() and (wanted[rows] == y).all(), column
    assert (y.min(), y.max()) == (np.nanmin(wanted), np.nanmax(wanted)), column


@pytest.mark.slow
@pytest.mark.parametrize("name", [*QUICK, *(slow(name) for name in SHIPPED if name not in QUICK)])
def test_a_shipped_missions_page_opens_offline_and_plots_its_tables(browser, tmp_path, name):
    mission, out = ROOT / "missions" / name / "mission.yaml", tmp_path / "results"
    loaded = load_mission(mission)
    if not all(path.exists() for path in loaded.files().values()):
        pytest.skip(f"{name} is shipped without its data")
    if is_scheduled := any(sensor.schedule for sensor in loaded.settings.sensors.values()):
        mission = trajrecon.simulate(mission, tmp_path / "flight")
    assert command("run", mission, "--out", out, "--quiet").exit_code == 0
    summary = json.loads((out / "summary.json").read_text())
    assert (out / "report.html").stat().st_size < 15e6

    with opened(browser, out / "report.html") as page:
        assert page.locator("section").first.get_attribute("id") == "verdict"
        assert ("inconsistent" in page.inner_text(".judgement strong")) != summary["consistent"]
        assert page.get_by_text("Synthetic data. Simulated").is_visible() == (is_scheduled or summary["synthetic"])
        page.evaluate(DRAW)
        first = next(iter(summary["vehicles"]))
        band, line = held(page, "trajectory", "Height")
        forward, smoothed, *_ = held(page, "trajectory", "North, 3 sigma")
        total = held(page, "error-budget", "Position error by source, 1 sigma")[0]

    table, filtered, budget = (
        csv_columns(out / f"{kind}_{first}.csv") for kind in ("trajectory", "filtered", "budget")
    )
    assert_rows_of(table, "height", line)
    rows = np.searchsorted(table["time"], line["x"])
    assert band["y"][: len(rows)] == pytest.approx((table["height"] + 3 * table["sigma_down"])[rows], rel=1e-14)
    assert_rows_of(filtered, "sigma_north", forward, 3)
    assert_rows_of(table, "sigma_north", smoothed, 3)
    assert_rows_of(budget, "position", total)

    # The other columns go to the screen by the same script, and are checked as the page stores them.
    plots = [plot for plot in plots_of(out / "report.html") if "vehicle" in plot]
    for vehicle in summary["vehicles"]:
        table = csv_columns(out / f"trajectory_{vehicle}.csv")
        own = {plot["column"]: plot["traces"] for plot in plots if plot["vehicle"] == vehicle}
        assert {"height", "velocity_east", "sigma_north", "sigma_velocity_down"} <= set(own)
        for column in set(own) & set(table):
            if column.startswith("sigma_"):
                assert_rows_of(table, column, own[column]["smoothed"], 3)
            else:
                assert_rows_of(table, column, *own[column].values())
        speed = np.sqrt(sum(table[f"velocity_{axis}"] ** 2 for axis in ("north", "east", "down")))
        assert own["speed"]["Speed"]["y"].max() == pytest.approx(speed.max(), rel=1e-12)


@pytest.mark.slow
def test_plots_wait_to_be_seen_or_printed_and_names_stay_text(browser, tmp_path):
    name = "</script><b id=made>{{plotly}} & <!--"
    mission = standard_mission(tmp_path, name=name)
    assert command("plan", mission, "--quiet").exit_code == 0
    with opened(browser, results(mission) / "report.html") as page:
        assert page.inner_text("h1") == name and page.locator("#made").count() == 0
        assert page.inner_text(".label-bar").startswith("Plan.")
        assert not page.is_visible("#edit-toggle") and page.locator("#residuals").count() == 0
        assert page.locator("#error-budget .plot svg").count() == 0

        speed, height = (plot_titled(page, "trajectory", title) for title in ("Speed", "Height"))
        drag(page, pixel(height, 30), pixel(height, 60))
        page.wait_for_function("plot => plot.layout.xaxis.range[1] < 100", arg=speed.element_handle())
        assert speed.evaluate("plot => plot.layout.xaxis.range") == pytest.approx([30, 60], abs=1)

        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        assert page.locator(".plot:not(:has(svg))").count() == 0


@pytest.mark.slow
def test_an_ensembles_page_sets_errors_against_sigmas(browser, tmp_path):
    mission, time = standard_mission(tmp_path), np.arange(5.0)
    table = {"time [s]": time}
    for solution in ("smoothed", "filtered"):
        table |= {f"{solution}_rms_position [m]": 2 + time, f"{solution}_sigma_position [m]": 1 + time}
        for end, value in (("", 9), ("_low", 2), ("_high", 4)):
            table[f"{solution}_nees_position{end} [1]"] = np.full(5, value)
    test = {"rms": 6.0, "sigma": 5.0, "mean": 0.0, "nees": 9.0, "low": 2.0, "high": 4.0, "verdict": "above"}
    check = {"solution": "smoothed", "quantity": "position", "time": 4.0, **test}
    result = {
        **{"name": "Study", "seed": 0, "noise_scale": 1.0, "overrides": [], "truth": [], "confidence": 0.999},
        **{"passed": False, "faults": ["1 of 20 runs failed"], "notes": [], "relative": {}},
        "runs": {"requested": 20, "used": 19, "unconverged": 0, "failed": 1, "inconsistent": 0},
        "left_out": [{"run": 7, "seed": 123, "status": "failed", "reason": "its worker died"}],
        "vehicles": {"craft": {"file": "montecarlo_craft.csv", "quantities": {"position": "m"}, "checks": [check]}},
        "parameters": {"imu.gyro_bias.x": {"role": "estimate", "unit": "rad/s", **test}},
        "provenance": {"software": "0", "inputs": "0"},
    }
    (tmp_path / "montecarlo.json").write_text(json.dumps(result))
    (tmp_path / "montecarlo_craft.csv").write_text("".join(format_table(table)))
    with opened(browser, trajrecon.write_report(mission, tmp_path)) as page:
        assert page.inner_text(".judgement strong") == "Failed" and "sigma too small" in page.inner_text("#verdict")
        assert page.inner_text(".label-bar").startswith("Synthetic") and "died" in page.inner_text("#runs-left-out")
        errors = plot_titled(page, "errors-and-sigmas", "Position error")
        assert (drawn(errors, "smoothed RMS")[1] == 2 + time).all()
        assert (drawn(errors, "smoothed sigma")[1] == 1 + time).all()
        assert set(drawn(plot_titled(page, "errors-and-sigmas", "Position NEES"), "smoothed")[1]) == {9}


@pytest.mark.slow
def test_an_edit_goes_from_selection_to_rerun(browser, tmp_path):
    fixes = standard_fixes()
    height = next(header for header in fixes if header.startswith("height"))
    fixes[height][100] += 500
    mission = standard_mission(tmp_path, gnss_data=fixes, include=["edits.yaml"])
    earlier = {"start": "0.1 min", "end": "8 s", "reason": 'hangar: "door" é'}
    (tmp_path / "edits.yaml").write_text(yaml.safe_dump({"edits": {"gnss": [earlier]}}))
    assert command("run", mission, "--quiet").exit_code == 0
    reason = 'multipath, "maybe": #3 </td>'

    with opened(browser, results(mission) / "report.html") as page:
        page.click("#edit-toggle")
        assert not page.is_visible("#edit-shadowed")
        rows = page.locator("#edit-list tr")

        north = plot_titled(page, "residuals", "gnss: north")
        drag(page, pixel(north, 80), pixel(north, 90))
        rows.nth(1).get_by_text("Remove").click()
        drag(page, pixel(north, 40), pixel(north, 50))
        rows.nth(1).locator("input").fill(reason)

        raw = plot_titled(page, "raw-data", "gnss: height")
        (time,), (value,) = drawn(raw, "rejected")
        page.mouse.move(*pixel(raw, time, value))
        raw.locator(".hovertext").wait_for()
        page.mouse.click(*pixel(raw, time, value))
        rows.nth(2).locator("select").select_option("all")

        gyro = plot_titled(page, "raw-data", "imu: angular rate x")
        gyro.evaluate("plot => Plotly.relayout(plot, {'xaxis.range': [69, 73]})")
        drag(page, pixel(gyro, 70.01), pixel(gyro, 70.51))
        rows.nth(3).wait_for()
        shown = drawn(gyro, "as read")[0]
        with page.expect_download() as download:
            page.click("#edit-download")
        assert download.value.suggested_filename == "edits.yaml"
        download.value.save_as(tmp_path / "edits.yaml")

    edits = yaml.safe_load((tmp_path / "edits.yaml").read_text(encoding="utf-8"))["edits"]
    assert edits["gnss"] == [
        earlier,
        {"start": "40.507 s", "end": "49.507 s", "channels": ["north"], "reason": reason},
        {"start": "100.507 s", "end": "100.507 s"},
    ]
    assert command("run", mission, "--quiet").exit_code == 0
    with h5py.File(results(mission) / "smooth.h5") as file:
        excluded = file["residuals/gnss/status"][:] == 4
    expected = np.zeros_like(excluded)
    expected[[6, 7, 100]] = expected[(FIX_TIMES > 40) & (FIX_TIMES < 50), 0] = True
    assert (excluded == expected).all()

    # Every row of the span goes, though thinning had hidden many.
    (entry,) = json.loads((results(mission) / "summary.json").read_text())["conditioning"]["imu"]
    spanned, seen = (np.sum((times > 70.01) & (times < 70.51)) for times in (IMU_TIMES, shown))
    assert entry["counts"] == {"angular_rate_x": pytest.approx(spanned, abs=1)} and seen < spanned - 5


@pytest.mark.slow
def test_the_flight_is_drawn_in_three_dimensions(browser, tmp_path):
    assert command("plan", ROOT / "missions/sounding_rocket/mission.yaml", "--out", tmp_path).exit_code == 0
    with opened(browser, tmp_path / "report.html") as page:
        plot = page.locator("figure", has_text="3-D").locator(".plot")
        plot.evaluate("plot => report.draw(plot)")
        plot.locator("canvas").first.wait_for()
        lines = plot.evaluate("plot => Object.fromEntries(plot.data.map((trace) => [trace.name, trace.z]))")
    assert lines.keys() >= {"ground track", "boost", "Burnout", "Apogee"}
    assert lines["Apogee"][0] == pytest.approx(
        csv_columns(tmp_path / "trajectory_rocket.csv")["height"].max() / 1e3, 0.01
    )
