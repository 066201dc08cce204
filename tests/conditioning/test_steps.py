"""The steps of `conditioning`, from mission files, on a simulated flight that shares no code with the product."""

from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import h5py
import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose, assert_array_equal

import trajrecon
from tests.support.flights import imu_columns, noisy, read_csv, stack, write_csv, write_mission
from tests.support.runs import FLIGHT, assert_honest, command, results, said, shared, solve
from trajrecon.core.errors import InputError
from trajrecon.ingest.reading import read_data
from trajrecon.mission.loading import load_mission
from trajrecon.mission.mission import locating
from trajrecon.sensors.base import ADDED, SCALE

END, STEP = 30, 0.01
TIME = np.round(STEP * np.arange(-100, 100 * END + 101), 9)
TRUE = FLIGHT.rates(TIME)
RATES = noisy(TRUE, STEP)
SECONDS, TENTHS = np.arange(0.5, END), np.arange(10 * END) / 10
EAST, HEIGHT = "velocity_east [m/s]", "height [m]"


def fixes(time=SECONDS):
    return FLIGHT.fixes(time, noise=(1, 0.05))


def rows(columns, chosen):
    return {name: values[chosen] for name, values in columns.items()}


def mission_of(folder, gnss_data=None, gnss=(), imu_data=None, imu=(), gnss_keys=(), **top):
    data = imu_data or imu_columns(TIME, RATES), gnss_data or fixes()
    keys = {"imu": {"conditioning": list(imu)}, "gnss": {"conditioning": list(gnss), **dict(gnss_keys)}}
    return write_mission(folder, FLIGHT.initial(), END, *data, **keys, **top)


def read(path, *overrides):
    mission = load_mission(path, overrides)
    with locating(mission.document):
        return read_data(mission)


def conditioned(data, name="gnss"):
    return data.histories[name].conditioned


def held_fixes():
    time = np.round(np.arange(0.8, END, 0.05), 9)
    return rows(fixes(), (time - 0.5).astype(int)) | {"time [s]": time}


@pytest.mark.slow
def test_a_held_fix_is_dated_by_its_first_appearance_and_every_edit_is_on_record(tmp_path):
    logged = held_fixes()
    logged = rows(logged, (logged["time [s]"] < 10.2) | (logged["time [s]"] > 10.9))
    mission = mission_of(tmp_path / "held", logged, [{"step": "held", "reason": "1 Hz receiver"}])
    summary, table = solve(mission)
    # The fix of 0.5 s is older than the log, and that of 10.5 s came in a dropout.
    expected = solve(mission_of(tmp_path / "plain", rows(fixes(), ~np.isin(SECONDS, [0.5, 10.5]))))[1]
    assert_allclose(list(table.values()), list(expected.values()), atol=1e-7)
    repeats, undated = summary["conditioning"]["gnss"]
    assert repeats["counts"]["height"] == len(logged[HEIGHT]) - 30
    assert repeats["reason"].startswith("1 Hz receiver")
    assert (undated["counts"]["height"], summary["warnings"]) == (2, [])
    with h5py.File(results(mission) / "preprocess.h5") as file:
        assert_array_equal(file["conditioning/gnss/raw/0/height"], logged[HEIGHT])
        assert_allclose(file["conditioning/gnss/edits/0001/height"], [0.8, 10.95])
        assert "unknown age" in file["conditioning/gnss/edits/0001"].attrs["reason"]
    assert "edit of gnss, held: removed 2 of each of latitude" in command("check", mission).stdout


def stuck(kind):
    data = fixes(TENTHS)
    if kind == "saturated":
        data[EAST] = np.minimum(data[EAST], 30)
    for name in ("latitude [deg]", "longitude [deg]") * (kind == "frozen"):
        data[name][100:200] = data[name][100]
    return held_fixes() if kind == "held" else data


@pytest.mark.parametrize("kind", ["held", "frozen", "saturated"])
def test_stale_fixes_earn_a_warning_whose_step_cures_them(tmp_path, kind):
    (warning,) = said(read(mission_of(tmp_path, stuck(kind))))
    step = yaml.safe_load(warning[warning.index("{") :])
    assert step["step"] == kind
    data = read(mission_of(tmp_path, stuck(kind), [step]))
    assert said(data) == []
    if kind != "held":
        name, lost = ("latitude", 99) if kind == "frozen" else ("velocity_east", np.sum(stuck(kind)[EAST] == 30))
        assert np.isnan(conditioned(data).columns[name]).sum() == lost
        assert not np.isnan(conditioned(data).columns["height"]).any()


def test_accelerometers_that_are_slower_than_the_gyros(tmp_path):
    logged = imu_columns(TIME, np.hstack([RATES[:, :3], RATES[np.arange(len(TIME)) // 4 * 4, 3:]]))
    (warning,) = said(read(mission_of(tmp_path, imu_data=logged)))
    step = yaml.safe_load(warning[warning.index("{") : warning.index("}") + 1])
    summary, table = solve(mission_of(tmp_path, imu_data=logged, imu=[step]))
    assert summary["consistent"]
    assert_honest(FLIGHT, table)


def test_coarse_values_that_repeat_of_themselves_earn_no_warning(tmp_path):
    random, data = np.random.default_rng(0), fixes(TENTHS)
    data[HEIGHT] = np.round(2000 + 0.02 * (TENTHS - 15) ** 2 + 0.2 * random.normal(size=300))
    data[EAST] = np.round(0.004 * random.normal(size=300), 2)
    assert said(read(mission_of(tmp_path, data))) == []


@pytest.mark.parametrize(("keep", "shift"), [("first", 0), ("last", 4), ("mean", 2), ("none", np.nan)])
def test_repeated_times_with_different_values(tmp_path, keep, shift):
    data = rows(fixes(), np.insert(np.arange(END), 5, 5))
    data[HEIGHT][6] += 4
    with pytest.raises(InputError, match="step: repeated"):
        read(mission_of(tmp_path, data))
    table = conditioned(read(mission_of(tmp_path, data, [{"step": "repeated", "keep": keep}])))
    assert_allclose(table.columns["height"], fixes()[HEIGHT] + np.where(SECONDS == 5.5, shift, 0))


def test_rogue_points_by_their_neighbours_or_by_bounds_and_only_in_the_window(tmp_path):
    data = fixes(TENTHS)
    data[HEIGHT][[50, 51, 250]] += 80
    data[EAST][70] = 999
    steps = [
        {"step": "rogue", "channels": ["down"], "end": "20 s"},
        {"step": "rogue", "channels": ["velocity"], "max": "1000 ft/s"},
    ]
    edits = read(mission_of(tmp_path, data, steps)).histories["gnss"].edits
    assert (edits[0].times["height"].tolist(), edits[1].times["velocity_east"].tolist()) == ([5, 5.1], [7])
    assert edits[1].count == 1


@pytest.mark.parametrize("prefer", [False, True])
def test_splicing_takes_each_moment_from_one_stream(tmp_path, prefer):
    whole = imu_columns(TIME, RATES)
    first = rows(whole, (TIME < 20) & ~((TIME > 16) & (TIME < 17)))
    second = rows(whole, TIME > 15)
    second["time [s]"] = second["time [s]"] + 100.002
    source = {"file": "chase.csv", "columns": {"time": {"offset": "-100 s"}}}
    mission = mission_of(tmp_path, imu_data=first, imu=[{"step": "splice", "data": source, "prefer": prefer}])
    write_csv(tmp_path / "chase.csv", second)
    data = read(mission)
    assert_allclose(data.records["imu"].signal, RATES)
    from_second = (TIME > 15) if prefer else (TIME >= 20) | ((TIME > 16) & (TIME < 17))
    assert_allclose(data.records["imu"].time, TIME + 0.002 * from_second, atol=1e-9)
    assert (said(data), len(data.records["imu"].gaps)) == ([], 0)
    assert "differ by more" in said(read(mission, "sensors.imu.conditioning.0.data.columns.time.offset=-100.2 s"))[0]


def test_a_bad_row_of_a_spliced_stream_is_named_in_its_own_file(tmp_path):
    mission = mission_of(tmp_path, rows(fixes(), SECONDS < 20), [{"step": "splice", "data": {"file": "chase.csv"}}])
    second = fixes()
    second["latitude [deg]"][25] = 95
    write_csv(tmp_path / "chase.csv", second)
    with pytest.raises(InputError, match=r"chase.csv, line 27: the latitude"):
        read(mission)


def test_a_bending_mode_with_dropouts_a_splice_and_a_saturated_velocity(tmp_path):
    """The cut-offs are those of table 2 of the Hyper-X paper, with separation at 15 s."""
    shaken = RATES + np.outer((TIME < 15) * np.sin(2 * np.pi * 8 * TIME + 1), [0, 0.03, 0, 0, 0, 0])
    shaken[500, 3] = 5000
    whole, sides = (
        imu_columns(TIME, shaken),
        ["specific_force_y", "specific_force_z", "angular_rate_x", "angular_rate_z"],
    )
    steps = [
        {"step": "splice", "data": {"file": "chase.csv"}},
        {"step": "low_pass", "end": "15 s", "channels": ["angular_rate_y"], "cutoff": "5 Hz"},
        {"step": "low_pass", "end": "15 s", "channels": sides, "cutoff": "8 Hz"},
        {"step": "low_pass", "end": "15 s", "channels": ["specific_force_x"], "cutoff": "10 Hz"},
        {"step": "low_pass", "start": "15.01 s", "cutoff": "10 Hz"},
    ]
    first = rows(whole, (TIME < 22) & ~((TIME > 8) & (TIME < 8.3)) & (TIME != 11))
    saturation = [{"step": "saturated", "channels": ["velocity_east"], "max": "30 m/s"}]
    mission = mission_of(tmp_path, stuck("saturated"), saturation, first, steps)
    write_csv(tmp_path / "chase.csv", rows(whole, TIME > 20))
    record = read(mission).records["imu"]
    error = record.signal - TRUE[np.isin(TIME, record.time)]
    assert error[(record.time > 1) & (record.time < 7), 1].std() < 0.001  # from 0.021
    assert np.abs(error[:, 3]).max() < 0.1  # the spike was taken out before it could be smeared
    summary, table = solve(mission)
    assert summary["consistent"]
    assert_honest(FLIGHT, table)
    assert np.abs(FLIGHT.errors(table)[2]).max() < 4 * table["sigma_heading"].max()
    assert [gap["start"] for gap in summary["gaps"]["imu"]] == [3.99, 8, 10.99]
    (lost,) = (text for text in summary["warnings"] if "took out motion" in text)
    assert "rad in angular_rate_y" in lost
    assert summary["conditioning"]["imu"][0]["reason"] == "from chase.csv"


@pytest.mark.parametrize(
    "step",
    [
        {"step": "low_pass", "cutoff": "3 Hz", "start": "5 s", "end": "12.03 s"},
        {"step": "wiener", "cutoff": "2 Hz", "start": "5 s", "end": "12.03 s"},
        {"step": "resample", "every": "0.12 s", "method": "linear"},
    ],
)
def test_an_imu_is_charged_for_what_altering_it_does_to_its_integral(tmp_path, step):
    random = np.random.default_rng(4)
    shaken = RATES + 0.05 * np.sin(np.outer(TIME, random.uniform(45, 55, 6)) + random.uniform(0, 7, 6))
    shaken += 0.05 * random.normal(size=shaken.shape) * (step["step"] == "resample")
    record = read(mission_of(tmp_path, imu_data=imu_columns(TIME, shaken), imu=[step])).records["imu"]
    same = slice(*np.searchsorted(TIME, record.time[[0, -1]] + [-1e-6, 1e-6]))
    error = np.trapezoid(record.signal, record.time, axis=0) - np.trapezoid(shaken[same], TIME[same], axis=0)
    sigma = np.sqrt(np.diff(record.time) @ record.excerpt(-1, 31).extra_noise)
    assert 0.1 < np.sqrt(np.mean((error / sigma) ** 2)) < 1.3


ALTERATIONS = [
    (SECONDS, {"step": "resample", "every": "0.1 s", "method": "linear"}),
    (SECONDS, {"step": "resample", "every": "0.25 s", "method": "hermite"}),
    (SECONDS, {"step": "resample", "every": "0.25 s"}),
    (TENTHS, {"step": "low_pass", "cutoff": "0.5 Hz"}),
    (TENTHS, {"step": "low_pass", "cutoff": "0.08 Hz", "order": 2}),  # low enough to bend the path
    (TENTHS, {"step": "wiener"}),
]


@cache
def raw_solution(fix_count):
    with TemporaryDirectory() as folder:
        return solve(mission_of(Path(folder), fixes(SECONDS if fix_count == END else TENTHS)))[1]


@pytest.mark.parametrize(("time", "step"), ALTERATIONS)
def test_altered_fixes_never_claim_more_than_the_raw_ones(tmp_path, time, step):
    raw = raw_solution(len(time))
    summary, table = solve(mission_of(tmp_path / "altered", fixes(time), [step]))
    for pattern in ("sigma_{}", "sigma_velocity_{}"):
        assert (stack(table, pattern).mean(axis=0) > 0.98 * stack(raw, pattern).mean(axis=0)).all()
    assert_honest(FLIGHT, table, 4)
    assert "do not lower `noise`" in summary["warnings"][0]


@pytest.mark.slow
@pytest.mark.parametrize(("time", "step"), [(SECONDS, None), (TENTHS, None), *ALTERATIONS])
def test_an_ensemble_bears_out_the_sigmas_of_altered_fixes(tmp_path, time, step):
    squares = []
    for seed in range(30):
        data = FLIGHT.fixes(time, noise=(1, 0.05), seed=seed)
        table = solve(
            mission_of(tmp_path, data, [step] * bool(step), imu_columns(TIME, noisy(TRUE, STEP, seed=100 + seed)))
        )[1]
        errors = zip(FLIGHT.errors(table), ("sigma_{}", "sigma_velocity_{}"), strict=False)
        squares.append([np.mean((error / stack(table, pattern)) ** 2) for error, pattern in errors])
    ratios = np.sqrt(np.mean(squares, axis=0))
    print(step, "error over sigma, position and velocity:", ratios.round(2))
    assert ratios.max() < 1.25  # three sigmas of the RMS of 90 draws


def test_nothing_leaks_from_excluded_or_withheld_rows_and_no_gap_is_filled(tmp_path):
    keys = {"exclude": [["5 s", "5.1 s"]], "withhold": [["10 s", "12 s"]]}
    steps = [{"step": "low_pass", "cutoff": "1 Hz"}, {"step": "resample", "every": "0.04 s"}]
    data = rows(fixes(TENTHS), (TENTHS <= 20) | (TENTHS >= 22))
    before = conditioned(read(mission_of(tmp_path, data, steps, gnss_keys=keys)))
    data[HEIGHT][[50, 110]] += 1000
    after = conditioned(read(mission_of(tmp_path, data, steps, gnss_keys=keys)))
    assert after.time[after.columns["height"] != before.columns["height"]].tolist() == [5, 11]
    assert not ((after.time > 20) & (after.time < 22)).any()


def test_a_noisy_window_is_not_smoothed_into_a_quiet_one(tmp_path):
    steps = [{"step": "low_pass", "cutoff": "1 Hz"}, {"step": "noise", "end": "9.95 s", "factor": 100}]
    data = fixes(TENTHS) | {"figure_of_merit": np.where(TENTHS < 19.95, 1, 100)}
    before = conditioned(read(mission_of(tmp_path, data, steps))).columns["height"]
    data[HEIGHT][[99, 200]] += 100
    assert_array_equal(conditioned(read(mission_of(tmp_path, data, steps))).columns["height"][100:200], before[100:200])


def test_a_longitude_is_smoothed_across_the_antimeridian(tmp_path):
    data = fixes(TENTHS) | {"longitude [deg]": (179.999 + 1e-4 * TENTHS + 180) % 360 - 180}
    steps = [{"step": "wiener", "cutoff": "1 Hz"}, {"step": "resample", "every": "0.07 s"}]
    table = conditioned(read(mission_of(tmp_path, data, steps)))
    assert_allclose(np.degrees(table.columns["longitude"]) % 360, 179.999 + 1e-4 * table.time, atol=1e-9, rtol=0)


def test_a_derivative_that_is_used_takes_the_place_of_its_source(tmp_path):
    data = {name: values for name, values in FLIGHT.fixes(TENTHS).items() if "down" not in name}
    step = {"step": "differentiate", "channels": ["height"], "use": True, "method": "cubic"}
    found = read(mission_of(tmp_path, data, [step])).observations["gnss"]
    assert "down" not in found.channels
    assert_allclose(found.fields["velocity_ned"][:, 2], FLIGHT.fixes(TENTHS)["velocity_down [m/s]"], atol=1e-3)
    assert found.fields[SCALE][0].tolist() == [1, 1, 1, 1, 1.6]
    assert found.fields[ADDED].max() < 1e-6
    shown = read(mission_of(tmp_path, imu=[{"step": "differentiate", "channels": ["angular_rate_x"]}]))
    assert_allclose(shown.records["imu"].signal, RATES)
    slopes = shown.histories["imu"].derivatives["angular_rate_x"]
    assert_allclose(slopes[1:-1, 1], (RATES[2:, 0] - RATES[:-2, 0]) / (2 * STEP), atol=1e-8)


GNSS_NOISE = [
    {"step": "noise", "end": "15 s", "channels": ["position"], "factor": 20},
    {"step": "noise", "start": "10 s", "channels": ["velocity_east"], "sigma": "2 m/s"},
    {"step": "noise", "start": "15.05 s", "channels": ["east"], "sigma": "7 m"},
]
IMU_NOISE = [{"step": "noise", "start": "10 s", "end": "20 s", "channels": ["specific_force"], "factor": 50}]


def test_noise_steps_equal_sigmas_given_row_by_row(tmp_path):
    position = np.where(SECONDS < 15, 20.0, 1)
    sigmas = {"sigma_north [m]": position, "sigma_down [m]": position, "sigma_east [m]": np.maximum(position, 7)}
    sigmas["sigma_velocity_east [m/s]"] = np.where(SECONDS > 10, 2, 0.05)
    expected = solve(mission_of(tmp_path / "rows", fixes() | sigmas))[1]
    table = solve(mission_of(tmp_path / "steps", gnss=GNSS_NOISE))[1]
    assert_allclose(list(table.values()), list(expected.values()), atol=1e-7)


def test_plan_and_simulate_honour_noise_steps(tmp_path):
    mission = mission_of(tmp_path, gnss=GNSS_NOISE, imu=IMU_NOISE, imu_data=imu_columns(TIME, TRUE))
    exact = [f"vehicles.craft.initial.{part}.sigma=0" for part in ("position", "velocity", "attitude")]
    alone = [*exact, "sensors.gnss=null", "sensors.imu.noise.gyro=0"]
    sigma = trajrecon.plan(mission, overrides=alone)["vehicles"]["craft"]["velocity_sigma"]
    assert sigma == pytest.approx(2e-3 * np.sqrt(3 * (20 + 10 * 50**2)), rel=2e-3)

    scheduled = [*exact, "sensors.gnss.data=null", "sensors.gnss.schedule.every=0.05 s"]
    made = trajrecon.simulate(mission, tmp_path / "made", overrides=scheduled)
    force, loud = read_csv(made.with_name("imu.csv"))["specific_force_y"] - TRUE[:, 4], (TIME >= 10) & (TIME <= 20)
    assert_allclose([force[loud].std(), force[~loud].std()], [1.0, 0.02], rtol=0.1)
    table = read_csv(made.with_name("gnss.csv"))
    position, velocity = (
        FLIGHT.errors(table | dict.fromkeys(("roll", "pitch", "heading"), 0 * table["time"]))[index] for index in (0, 1)
    )
    assert_allclose([*position[:300].std(axis=0), *position[302:].std(axis=0)], [20, 20, 20, 1, 7, 1], rtol=0.15)
    assert_allclose([velocity[:199, 1].std(), velocity[201:, 1].std()], [0.05, 2], rtol=0.15)
    assert len(load_mission(made).settings.sensors["gnss"].noise_steps) == 3


def test_an_included_edits_file_adds_to_exclude_and_makes_results_stale(tmp_path):
    mission = mission_of(tmp_path, gnss_keys={"exclude": [["1 s", "2 s"]]}, include="edits.yaml")
    edits = tmp_path / "edits.yaml"
    edits.write_text("edits: {}\n")
    assert solve(mission)[0]["residuals"]["gnss.north"]["used"] == 29
    edits.write_text(
        "edits:\n  gnss: [{start: 12.5 s, end: 13.5 s, channels: [north], reason: multipath}]\n"
        "  imu: [{start: 3 s, end: 3.02 s, channels: [angular_rate_z]}]\n"
    )
    assert "stale" in command("filter", mission).stderr
    summary = solve(mission)[0]
    assert [summary["residuals"][f"gnss.{axis}"]["used"] for axis in ("north", "east")] == [27, 29]
    entry = {"step": "edits", "action": "removed", "reason": "multipath", "start": 12.5, "end": 13.5}
    assert summary["conditioning"]["gnss"][1] == entry | {"counts": {"north": 2}}
    assert summary["conditioning"]["imu"][0]["counts"] == {"angular_rate_z": 3}


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("edits.gps=[]", "edits.gps: no sensor is named"),
        ("edits.gnss=[{start: 1 s, channels: [nort]}]", "edits.gnss.0.channels: .*Did you mean 'north'"),
        ("gnss=[{step: hold}]", "conditioning.0.step: .*Did you mean 'held'"),
        ("gnss=[held]", "needs a `step`"),
        ("gnss=[{step: held, cutoff: 1 Hz}]", "unknown key 'cutoff'"),
        ("gnss=[{step: held, channels: [x]}]", "conditioning.0.channels: .* has no 'x'"),
        ("gnss=[{step: low_pass, cutoff: 0.5 Hz}]", "conditioning.0.cutoff: .* below half"),
        ("gnss=[{step: saturated, channels: [velocity_east], max: 3 m}]", "0.max: .*wrong kind of unit"),
        ("gnss=[{step: rogue, max: 3 m}]", "name the `channels`"),
        ("gnss=[{step: noise}]", "either a `factor`"),
        ("gnss=[{step: noise, sigma: 1 m}]", "name the `channels`"),
        ("gnss=[{step: differentiate, channels: [height], use: true}]", "have their own velocity_down"),
        ("gnss=[{step: splice, data: {file: imu.csv}}]", "must have the columns"),
        ("imu=[{step: noise, start: 1 s, factor: 0.5}]", "cannot lower"),
        ("imu=[{step: resample, every: 100 s}]", "fewer than three"),
    ],
)
def test_mistakes_are_named(tmp_path, override, message):
    name, _, steps = override.partition("=")
    mission = mission_of(tmp_path, imu_data=imu_columns(TIME[:200], RATES[:200]))
    with pytest.raises(InputError, match=message):
        read(mission, override if "." in name else f"sensors.{name}.conditioning={steps}")


def test_a_radar_may_not_estimate_its_noise_from_smoothed_values(tmp_path):
    site = {"latitude": "47 deg", "longitude": "11 deg", "height": "0 m"}
    radar = {"type": "radar", "target": "craft", "site": site, "data": {"file": "radar.csv"}}
    mission, steps = mission_of(tmp_path), {"conditioning": [{"step": "wiener"}]}
    write_csv(tmp_path / "radar.csv", {"time [s]": TENTHS, "range [m]": 3000 + RATES[:300, 0]})
    with pytest.raises(InputError, match="State the `noise` of range"):
        read(mission, f"sensors.radar={radar | steps}")


def real_log(tmp_path, file, time, steps, **columns):
    columns = {name: {"from": source, "unit": "m" if name == "height" else "deg"} for name, source in columns.items()}
    data = {"file": str(shared(f"cases/{file}")), "columns": {"time": {"from": time, "unit": "s"}, **columns}}
    return read(mission_of(tmp_path, gnss=steps, gnss_keys={"data": data}))


def test_the_held_fixes_of_a_real_rocket(tmp_path):
    log = (tmp_path, "piccard/telemega.csv", 5)
    assert any("{step: held" in note for note in said(real_log(*log, [], latitude=35, longitude=36, height=37)))
    data = real_log(*log, [{"step": "held"}], latitude=35, longitude=36, height=37)
    # The log's own column of GNSS seconds changes at these times.
    time, second = np.loadtxt(shared(f"cases/{log[1]}"), delimiter=",", usecols=(4, 42), unpack=True)
    assert_allclose(conditioned(data).time, time[1:][np.diff(second) != 0])
    assert data.edits["gnss"][0]["counts"]["height"] == 253
    assert not any("step:" in note for note in said(data))


def test_the_frozen_fixes_of_a_real_rocket(tmp_path):
    log, columns = (tmp_path, "hedy/gnssInfo.csv", "ts"), {"latitude": "latitude", "longitude": "longitude"}
    assert any("{step: held" in note for note in said(real_log(*log, [], **columns)))
    for step in ({"step": "held"}, {"step": "frozen", "longer_than": "5 s"}):
        time = conditioned(real_log(*log, [step], **columns)).time
        assert time[(time > 36) & (time < 104.5)].tolist() == [36.399, 104.399]
