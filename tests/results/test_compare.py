"""`trajrecon compare`, on tables made by code that shares nothing with it."""

import json

import numpy as np
import pytest

import trajrecon
from tests.support.flights import NED, Flight, geodetic, local_axes, read_csv, write_csv
from tests.support.runs import FIX_TIMES, FLIGHT, command, results, shared, standard_mission

SIX = (*NED, *(f"velocity_{axis}" for axis in NED))
EULER = ("heading [deg]", "pitch [deg]", "roll [deg]")


def table(time, flight=FLIGHT):
    place = geodetic(flight.position(time))
    angles = (local_axes(*place[:2]).inv() * flight.attitude(time)).as_euler("ZYX", degrees=True)
    return flight.fixes(time) | dict(zip(EULER, angles.T, strict=True))


def compare(folder, *arguments):
    """Tables are written to files. Returns the contents of comparison.json, and the terminal's text."""
    arguments = list(arguments)
    for index, columns in enumerate(arguments):
        if isinstance(columns, dict):
            write_csv(path := folder / f"table{index}.csv", columns)
            arguments[index] = path
    result = command("compare", *arguments, "--out", folder / "compared")
    if result.exit_code:
        return result.exit_code, result.stderr
    return json.loads((folder / "compared/comparison.json").read_text()), result.stdout


def test_known_offsets_on_different_grids(tmp_path):
    a, b = table(np.arange(0, 60, 0.1)), table(np.arange(-4.97, 50, 0.5))
    a["height [m]"] += 3
    a["velocity_east [m/s]"] -= 0.2
    a["heading [deg]"] = (a["heading [deg]"] + 2) % 360
    a["sigma_down [m]"], b["sigma_down [m]"] = np.full(600, 0.6), np.full(110, 0.8)
    result, text = compare(tmp_path, a, b)
    own = result["quantities"]
    expected = {"down": -3, "velocity_east": -0.2, "heading": np.radians(2), "attitude": np.radians(2)}
    for name in (*SIX, "roll", "pitch", "heading", "attitude"):
        size = expected.get(name, 0)
        assert [own[name][key] for key in ("mean", "rms", "max")] == pytest.approx(
            [size, abs(size), abs(size)], abs=1e-4
        )
        assert own[name]["count"] == 100
    assert (own["down"]["rms_sigmas"], own["north"]["rms_sigmas"]) == (pytest.approx(3, 1e-4), None)
    assert next(line for line in text.splitlines() if "heading" in line).split()[2:5] == ["100", "2", "2"]
    np.testing.assert_allclose(read_csv(tmp_path / "compared/differences.csv")["difference_heading"], 2, atol=1e-3)


def test_gaps_and_blanks_are_not_bridged_but_a_change_of_rate_is_no_gap(tmp_path):
    time = np.concatenate([np.arange(0, 10, 0.1), np.arange(10.5, 20, 0.1), np.arange(20, 30.1, 0.4)])
    a = table(time)
    a["velocity_north [m/s]"][(time > 2) & (time < 5)] = np.nan
    result, text = compare(tmp_path, a, table(np.arange(0.25, 40, 1.0)))
    assert [result["quantities"][name]["count"] for name in ("north", "velocity_north")] == [29, 26]
    assert result["quantities"]["north"]["max"] < 0.01
    assert "fall in a gap: 1." in text


def test_over_the_pole_and_through_the_vertical(tmp_path):
    flight = Flight((89.999, 179.0, 500.0), lambda t: (50 * t, 1.0, 0.0), lambda t: (0.3, 0.9 + 0.2 * t, 0.01))
    time = np.arange(0, 6, 0.1)
    fixed = {"time [s]": time} | dict(zip(("x [m]", "y [m]", "z [m]"), flight.position(time).T, strict=True))
    assert compare(tmp_path, fixed, table(np.arange(0.03, 6, 0.2), flight))[0]["quantities"]["east"]["max"] < 1e-3
    flight = Flight((10.0, 179.999, 500.0), lambda t: (0.0, 50 * t, 0.0), flight.euler)
    own = compare(tmp_path, table(time, flight), table(np.arange(0.03, 6, 0.2), flight))[0]["quantities"]
    assert own["east"]["max"] < 1e-3
    assert own["attitude"]["max"] < 1e-6


def test_metres_are_those_of_the_body_that_the_files_show(tmp_path):
    def on_the_moon(latitude):
        x, z = 1737400 * np.cos(np.radians(latitude)), 1737400 * np.sin(np.radians(latitude))
        row = {"latitude [deg]": latitude, "longitude [deg]": 0, "height [m]": 0, "x [m]": x, "y [m]": 0, "z [m]": z}
        return {"time [s]": np.arange(3.0)} | {header: np.full(3, float(value)) for header, value in row.items()}

    north = compare(tmp_path, on_the_moon(0.001), on_the_moon(0))[0]["quantities"]["north"]
    assert north["mean"] == pytest.approx(1737400 * np.radians(0.001))


def test_against_a_reference_both_are_judged_on_the_same_points(tmp_path):
    a, b, fixes = table(np.arange(0, 60, 0.1)), table(np.arange(20, 80, 0.05)), FLIGHT.fixes(FIX_TIMES)
    a["height [m]"] += 1
    b["height [m]"] -= 4
    fixes["velocity_east [m/s]"][30:50] = np.nan
    own = compare(tmp_path, a, b, "--against", fixes, "--end", 55)[0]["quantities"]
    assert list(own) == list(SIX)
    assert [own["down"]["a"]["mean"], own["down"]["b"]["mean"], own["down"]["ratio"]] == pytest.approx([-1, 4, 4], 1e-3)
    assert [own[name][side]["count"] for name in ("down", "velocity_east") for side in "ab"] == [35, 35, 15, 15]


def test_a_mission_brings_its_lever_arm_latency_and_exclusions(tmp_path):
    fixes = FLIGHT.fixes(FIX_TIMES, arm=(2, 0.5, -1))
    fixes["time [s]"] += 0.2
    fixes["velocity_east [m/s]"][20:40] = 15
    gnss = {
        "lever_arm": ["2 m", "0.5 m", "-1 m"],
        "errors": {"time_bias": {"value": "0.15 s", "sigma": "0.05 s"}},
        "exclude": [{"start": "20 s", "end": "40 s", "channels": ["velocity_east"]}],
    }
    mission = standard_mission(tmp_path, gnss_data=fixes, gnss=gnss, output={"every": "0.1 s"})
    true = table(np.arange(0, 121, 0.1))
    as_stated, text = compare(tmp_path, true, mission)
    assert as_stated["quantities"]["north"]["rms"] > 3
    assert "latency of 0.15 s" in text

    trajrecon.run(mission)
    without_attitude = {header: values for header, values in true.items() if header not in EULER}
    own = compare(tmp_path, results(mission) / "trajectory_craft.csv", without_attitude, "--against", mission)[0]
    for name in SIX:
        assert own["quantities"][name]["b"]["rms"] < (0.02 if "velocity" in name else 0.2)
        assert own["quantities"][name]["a"]["count"] == (100 if name == "velocity_east" else 120)

    mission.write_text(mission.read_text().replace("0.15 s", "0.2 s"))
    exact = compare(tmp_path, true, mission)[0]["quantities"]
    assert max(exact[name]["max"] for name in SIX) < 2e-3
    assert "has no roll, pitch and heading" in compare(tmp_path, without_attitude, mission)[1]
    assert "The choices are: gnss" in compare(tmp_path, true, mission, "--sensor", "imu")[1]


def test_mistakes_are_named(tmp_path):
    a = table(np.arange(5.0))
    swapped = a | {"latitude [deg]": np.full(5, 120.0)}
    for arguments, words in (
        ((a, table(np.arange(100.0, 105))), "runs from 100 to 104 s. Check their clocks"),
        ((a, a, "--start", 50), "--start and --end"),
        ((a, a, "--start", 5, "--end", 2), "--start no later than --end"),
        ((a, {"time [s]": np.arange(5.0), "colour [1]": np.ones(5)}), "nothing to compare"),
        ((a, swapped), "line 2 (and 4 more): the latitude is beyond 90 deg"),
        ((a, tmp_path / "none.csv"), "none.csv"),
        ((a, a, "--sensor", "gnss"), "Give the mission"),
        ((tmp_path / "mission.yaml", a), "only the last file"),
    ):
        status, text = compare(tmp_path, *arguments)
        assert (status, words in text) == (2, True), text
    (tmp_path / "compared").mkdir()
    write_csv(tmp_path / "compared/differences.csv", a)
    assert "would be replaced" in compare(tmp_path, a, tmp_path / "compared/differences.csv")[1]


@pytest.mark.slow
def test_the_real_flight_against_an_independent_smoother(tmp_path, solved_case):
    case, ours = shared("cases/thor"), solved_case("thor")[1] / "trajectory_thor.csv"
    own = compare(tmp_path, ours, case / "onboard.csv", "--against", case / "gnss.csv")[0]
    sizes = [own["quantities"][name]["a"]["rms"] for name in SIX]
    assert sizes == pytest.approx([0.89, 0.49, 0.67, 0.19, 0.17, 0.39], abs=0.01)


def test_the_span_is_in_seconds_or_has_a_unit(tmp_path):
    a = table(np.arange(60.0))
    for start, end in (("10", "0.5 min"), ("10s", "3e1")):
        result = compare(tmp_path, a, a, "--start", start, "--end", end)[0]
        assert (result["start"], result["end"]) == (10, 30)
    for bad in ("10 m", "23:59:30", ""):
        status, text = compare(tmp_path, a, a, "--end", bad)
        assert (status, f"--end: cannot read '{bad}'. Give seconds" in text) == (2, True)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("t,lat\n0,1\n1,1\n", "goes by the headers alone"),
        ("time [s],height\n0,1\n1,1\n", "State it in the header, as in 'height [m]'."),
        ("time [s],height [m]\n0,1,2\n1,1,2\n", "Correct the header"),
        ("time [UTC],height [m]\n2024-02-01T00:00:00,1\n", "as the last file"),
        ("time [s],height [m],lat [deg]\n0,1,2\n1,1,2\n", "if it is 'latitude', rename it."),
        ("time [s],height [m],velocity_up [m/s]\n0,1,2\n1,1,2\n", "Negate and rename it."),
        ("time [s],height [m],velocity_z [m/s]\n0,1,2\n1,1,2\n", "no use is made of velocity_z"),
    ],
)
def test_advice_on_a_foreign_table_is_what_compare_can_take(tmp_path, text, said):
    write_csv(tmp_path / "a.csv", table(np.arange(5.0)))
    (tmp_path / "b.csv").write_text(text)
    message = command("compare", tmp_path / "a.csv", tmp_path / "b.csv").stderr
    assert said in message and "`columns" not in message
