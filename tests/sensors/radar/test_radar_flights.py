"""Whole runs on a Kepler orbit that passes north of a station, from data made without trajrecon and by `simulate`."""

import json

import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline

import trajrecon
from tests.support import rays
from tests.support.flights import AXES, NED, derivative, read_csv, stack, write_csv
from tests.support.radars import KINDS, Bench, quantities
from tests.support.runs import datasets, rejected_rows, results, solve
from tests.support.tracking import EPOCH, FREQUENCY, UNITS, Station, short_way

STATION = Station(35, -120, 400)
PATH = STATION.orbit(np.array([-1.1e6, 3.5e5, 3e5]), np.array([7500.0, -500, 1250]))
TAGS = np.arange(1.0, 301)
TRUTH = STATION.readings(PATH, TAGS)
SIGMAS = {"range": 5.0, "range_rate": 0.05, "doppler": 2.0}
SIGMAS = {name: SIGMAS.get(name, 1e-5 if name.endswith("rate") else 1e-4) for name in UNITS}
BASIC = ("range", "azimuth", "elevation")
AIR = {"model": "crpl", "surface_refractivity": 330, "decay": "0.15 1/km"}


def noise(*channels):
    return quantities({name: SIGMAS[name] for name in channels})


def measured(*channels, scale=1.0):
    random = np.random.default_rng(3)
    columns = {name: TRUTH[name] + scale * SIGMAS[name] * random.normal(size=len(TAGS)) for name in channels}
    return {name: column % (2 * np.pi) if name == "azimuth" else column for name, column in columns.items()}


def write(folder, columns, off=1.0, **radar):
    """A mission whose first guess is `off` times 1 km and 2 m/s wrong on each axis."""
    folder.mkdir(exist_ok=True)
    sensor = {"type": "radar", "target": "craft", "site": STATION.site, "frequency": f"{FREQUENCY} Hz"}
    if columns is not None:
        names = {name: name.removeprefix("sigma_").removesuffix("_offset") for name in columns}
        headed = {f"{name} [{(UNITS | {'traverse': 'rad'}).get(names[name], 1)}]": columns[name] for name in columns}
        write_csv(folder / "radar.csv", {"time [s]": TAGS} | headed)
        sensor |= {"data": {"file": "radar.csv"}, "noise": noise(*(name for name in columns if name in UNITS))}
    initial = {"time": "0 s"}
    for part, function, error, unit in (("position", PATH, 1e3, "m"), ("velocity", derivative(PATH, 0.5), 2, "m/s")):
        guess = function(np.zeros(1))[0] + off * error * np.array([1, -1, 1])
        initial[part] = {"frame": "inertial", "sigma": f"{off * error} {unit}"}
        initial[part] |= {axis: f"{value} {unit}" for axis, value in zip(AXES, guess, strict=True)}
    mission = {"format": 1, "epoch": EPOCH, "output": {"every": "10 s"}}
    mission["body"] = {"gravity": "point_mass", "orientation": "steady"}  # as the station's Earth is
    mission["vehicles"] = {"craft": {"initial": initial, "phases": [{"dynamics": "coast", "until": "300 s"}]}}
    mission["sensors"] = {"radar": {key: value for key, value in (sensor | radar).items() if value is not None}}
    (folder / "mission.yaml").write_text(yaml.safe_dump(mission, sort_keys=False))
    return folder / "mission.yaml"


def solve_honestly(mission, *overrides, truth=None):
    """Returns the residuals by channel, and the position sigma at each row."""
    summary, table = solve(mission, *overrides)
    truth = STATION.turn(-table["time"]).apply(PATH(table["time"])) if truth is None else truth
    sigma = np.linalg.norm(stack(table, "sigma_{}", NED), axis=1)
    assert summary["consistent"]
    assert (np.linalg.norm(stack(table, "{}", AXES) - truth, axis=1) < 3.5 * sigma).all()
    return {name.removeprefix("radar."): residuals for name, residuals in summary["residuals"].items()}, sigma


def prepared(mission, field):
    arrays = datasets(trajrecon.preprocess(mission))
    return next(array for name, array in arrays.items() if name.endswith(f"/{field}"))


def test_any_subset_of_channels_in_any_row(tmp_path):
    columns, random = measured(*UNITS), np.random.default_rng(0)
    for column in columns.values():
        column[random.random(len(TAGS)) < 0.6] = np.nan
        column[40] = np.nan
    residuals, sigma = solve_honestly(write(tmp_path, columns))
    assert np.ptp(TRUTH["azimuth"]) > 6
    assert sigma.max() < 20
    for name, column in columns.items():
        assert residuals[name]["used"] == np.isfinite(column).sum()
        assert residuals[name]["rms"] == pytest.approx(SIGMAS[name], rel=0.25)


@pytest.mark.parametrize("channel", list(UNITS)[1:])
def test_each_channel_alone_beside_range(tmp_path, channel):
    residuals, _ = solve_honestly(write(tmp_path, measured("range", channel)))
    assert list(residuals) == ["range", channel]
    assert residuals[channel]["used"] == len(TAGS)
    assert residuals[channel]["rms"] == pytest.approx(SIGMAS[channel], rel=0.15)


@pytest.mark.slow
def test_wild_and_missing_range_or_elevation_do_not_spoil_the_refraction_of_their_rows(tmp_path):
    # Rays are traced to a few of the rows, and their errors interpolated.
    nodes, medium, errors = np.arange(0, 300, 23), rays.exponential(330, 0.15e-3, 400), []
    for distance, elevation in zip(TRUTH["range"][nodes], TRUTH["elevation"][nodes], strict=True):
        launch = elevation + 330e-6 / np.tan(elevation)
        errors.append(rays.shoot(medium, 400, launch, np.array([distance]))[2][:, 0])
    delay, _, bend = CubicSpline(TAGS[nodes], errors)(TAGS).T
    columns = measured(*BASIC, scale=0.1)
    columns["range"] += delay
    columns["elevation"] += bend
    columns["range"][[0, 30, 31, 200]] = 0, -9999, 1e12, 3e5
    columns["elevation"][[10, 90, 250, 299]] = -1.5, 1.57, 0, 50
    columns["range"][100:130] = columns["elevation"][120:160] = np.nan
    stated = quantities({name: 0.1 * SIGMAS[name] for name in BASIC})
    mission = write(tmp_path, columns, refraction=AIR, noise=stated)
    residuals, _ = solve_honestly(mission)
    assert [rejected_rows(mission, i, "radar") for i in range(3)] == [[0, 30, 31, 200], [], [10, 90, 250, 299]]
    for name in BASIC:
        assert residuals[name]["rms"] == pytest.approx(0.1 * SIGMAS[name], rel=0.15)
    assert not trajrecon.run(write(tmp_path / "vacuum", columns, noise=stated))["consistent"]


def test_rows_off_track_are_left_out_and_a_blank_flag_is_on_track(tmp_path):
    columns = measured(*BASIC) | {"on_track": np.ones(len(TAGS))}
    columns["range"][50:110] += np.linspace(0, 500, 60)
    columns["on_track"][50:110], columns["on_track"][200:210] = 0, np.nan
    residuals, _ = solve_honestly(write(tmp_path, columns))
    assert {(own["used"], own["rejected"]) for own in residuals.values()} == {(240, 0)}


def test_a_rows_own_sigma_replaces_the_stated_noise(tmp_path):
    own = np.where(TAGS > 150, 20.0, np.nan)
    columns = measured(*BASIC) | {"sigma_range": own}
    columns["range"] = measured("range", scale=np.where(TAGS > 150, 4, 1))["range"]
    mission = write(tmp_path, columns)
    assert solve_honestly(mission)[0]["range"]["used"] == len(TAGS)
    assert_allclose(prepared(mission, "sigma_range"), np.nan_to_num(own, nan=5))


def test_traverse_noise_grows_with_the_secant_of_elevation(tmp_path):
    columns = measured(*BASIC)
    columns["azimuth"] = measured("azimuth", scale=1 / np.cos(TRUTH["elevation"]))["azimuth"]
    mission = write(tmp_path, columns, noise=noise("range", "elevation") | {"traverse": "0.1 mrad"})
    solve_honestly(mission)
    assert_allclose(prepared(mission, "sigma_azimuth"), 1e-4 / np.cos(TRUTH["elevation"]), rtol=1e-3)


@pytest.mark.parametrize("channels", [None, ["range", "azimuth"]])
def test_a_wild_blank_or_excluded_elevation_does_not_set_the_noise_of_azimuth(tmp_path, channels):
    columns = measured(*BASIC)
    columns["elevation"][[100, 140, 141, 150]] = np.pi / 2, 0, np.nan, 0
    columns["elevation"][20:26] = 1.5
    settings = {"noise": noise("range", "elevation") | {"traverse": "0.1 mrad"}, "channels": channels}
    mission = write(
        tmp_path, columns, exclude=[{"start": "21 s", "end": "26 s", "channels": ["elevation"]}], **settings
    )
    assert_allclose(prepared(mission, "sigma_azimuth"), 1e-4 / np.cos(TRUTH["elevation"]), rtol=1e-3)


def test_a_wild_elevation_does_not_reject_an_azimuth_with_a_traverse_offset(tmp_path):
    columns = measured(*BASIC) | {"traverse_offset": 2e-3 * np.cos(3 * TAGS)}
    columns["azimuth"] -= columns["traverse_offset"] / np.cos(TRUTH["elevation"])
    columns["elevation"][66] = 1.5
    assert np.argwhere(prepared(write(tmp_path, columns), "status") == 2).tolist() == [[66, 2]]


def test_noise_that_is_not_stated_is_estimated(tmp_path):
    columns = measured(*BASIC)
    columns["azimuth"][77] += 1
    mission = write(tmp_path, columns, noise=None)
    solve_honestly(mission)
    assert rejected_rows(mission, 1, "radar") == [77]
    for name in BASIC:
        assert np.median(prepared(mission, f"sigma_{name}")) == pytest.approx(SIGMAS[name], rel=0.2)


def test_a_channel_that_is_wholly_excluded_needs_no_noise(tmp_path):
    mission = write(
        tmp_path, measured(*BASIC, "doppler"), noise=noise(*BASIC), exclude=[{"start": "0 s", "channels": ["doppler"]}]
    )
    assert solve_honestly(mission)[0]["doppler"]["used"] == 0


def test_biases_are_recovered(tmp_path):
    columns = STATION.readings(PATH, TAGS - 0.02)
    columns = {name: columns[name] + error - TRUTH[name] for name, error in measured(*BASIC).items()}
    truths = {"range_bias": (30, "m"), "azimuth_bias": (-2e-3, "rad"), "time_bias": (0.02, "s")}
    columns["range"] += 30
    columns["azimuth"] -= 2e-3
    errors = {name: {"sigma": f"{abs(value)} {unit}"} for name, (value, unit) in truths.items()}
    summary, _ = solve(write(tmp_path, columns, off=1e-3, errors=errors))
    for name, (value, _) in truths.items():
        found = summary["parameters"][f"radar.{name}"]
        assert abs(found["value"] - value) < 3 * found["sigma"] < 0.2 * abs(value)


SERVO = {name: {"k1": "300 1/s", "k2": "2 1/s^2"} for name in (*BASIC, "range_rate")}


def simulated(folder, channels, **radar):
    settings = {"schedule": {"every": "1 s", "start": "1 s"}, "noise": noise(*channels)} | radar
    return trajrecon.simulate(write(folder, None, off=1e-9, **settings), folder / "flight", seed=4)


def readings_in(mission):
    columns = read_csv(mission.parent / "radar.csv")
    angles = {name for name, unit in UNITS.items() if unit == "rad"} | {"traverse_offset", "elevation_offset"}
    return {name: np.radians(column) if name in angles else column for name, column in columns.items()}


def test_simulate_gives_the_independent_readings_and_the_stated_noise(tmp_path):
    columns = readings_in(simulated(tmp_path, UNITS))
    for name, unit in UNITS.items():
        error = columns[name] - TRUTH[name]
        error = (short_way(error) if unit == "rad" else error) / SIGMAS[name]
        assert abs(error.mean()) < 0.2, name
        assert error.std() == pytest.approx(1, abs=0.15), name


def test_simulate_keeps_to_the_least_elevation(tmp_path):
    columns = readings_in(simulated(tmp_path, BASIC, schedule={"every": "1 s", "min_elevation": "30 deg"}))
    assert columns["time"].tolist() == TAGS[TRUTH["elevation"] > np.radians(30)].tolist()


def test_simulated_sensing_elements_make_up_for_the_lag(tmp_path):
    schedule = {"every": "1 s", "start": "1 s", "sensing_elements": True}
    columns = readings_in(simulated(tmp_path, [*BASIC, "range_rate", "doppler"], servo=SERVO, schedule=schedule))
    columns["azimuth_offset"] = columns["traverse_offset"] / np.cos(TRUTH["elevation"])
    for name in ("azimuth", "elevation", "range", "range_rate", "doppler"):
        error = columns[name] + columns[f"{name}_offset"] - TRUTH[name]
        assert (short_way(error) if name == "azimuth" else error).std() == pytest.approx(SIGMAS[name], rel=0.15)
        assert np.std(columns[f"{name}_offset"]) > 0.2 * SIGMAS[name]


@pytest.mark.parametrize("sensing_elements", [False, True])
def test_a_flight_simulated_with_every_option_and_error_is_reconstructed(tmp_path, sensing_elements):
    sizes = {"m": 10, "m/s": 0.1, "Hz": 3, "s": 1e-3, "rad/s": 1e-5, "1/s": 1e-5}
    sizes |= {"range_scale": 1e-5, "time_drift": 1e-6, "refraction_scale": 0.05}

    def errors(kinds):
        stated = {}
        for name in kinds:
            size = 0.05 if "offset" in name else sizes.get(name, sizes.get(KINDS[name].unit, 2e-4))
            stated[name] = {"sigma": size if KINDS[name].unit == "1" else f"{size} {KINDS[name].unit}"}
        return stated

    schedule, own = {"every": "1 s", "sensing_elements": sensing_elements}, [k for k in KINDS if "transponder" not in k]
    plan = write(
        tmp_path, None, noise=noise(*UNITS), schedule=schedule, servo=SERVO, refraction=AIR, errors=errors(own)
    )
    target = json.dumps(errors(set(KINDS) - set(own)))
    mission = trajrecon.simulate(plan, tmp_path / "flight", overrides=[f"vehicles.craft.errors={target}"], seed=2)
    residuals, _ = solve_honestly(mission, truth=stack(read_csv(mission.parent / "truth_craft.csv"), "{}", AXES))
    for name in UNITS:
        assert residuals[name]["rejected"] == 0
        assert residuals[name]["rms"] == pytest.approx(SIGMAS[name], rel=0.15), name
    found = json.loads((results(mission) / "summary.json").read_text())["parameters"]
    for name, value in json.loads((mission.parent / "true_parameters.json").read_text()).items():
        assert abs(found[name]["value"] - value) < 4 * found[name]["sigma"], name


@pytest.mark.parametrize("bias", ["5 deg", "-5 deg"])
def test_a_simulated_azimuth_with_a_scale_error_is_understood_on_both_sides_of_north(tmp_path, bias):
    errors = {"azimuth_scale": {"value": 1e-3}, "azimuth_bias": {"value": bias}}
    residuals, _ = solve_honestly(simulated(tmp_path, BASIC, errors=errors))
    assert residuals["azimuth"]["used"] == len(TAGS)


def test_simulating_from_data_keeps_their_gaps_and_their_sigmas(tmp_path):
    columns = measured(*BASIC) | {"on_track": (TAGS > 20) * 1.0, "sigma_range": np.where(TAGS > 150, 50.0, np.nan)}
    columns["azimuth"][100:] = np.nan
    plan = write(tmp_path, columns, off=1e-9, noise=noise("range", "azimuth"))
    mission = trajrecon.simulate(plan, tmp_path / "flight")
    residuals, _ = solve_honestly(mission)
    assert [residuals[name]["used"] for name in BASIC] == [280, 80, 280]
    assert residuals["range"]["rms"] == pytest.approx(np.sqrt((150 * 50**2 + 130 * 5**2) / 280), rel=0.15)
    assert residuals["elevation"]["rms"] == pytest.approx(1e-4, rel=0.25)


def in_degrees(channel):
    return measured(*BASIC) | {channel: np.degrees(TRUTH[channel])}


SCHEDULE = {"every": "1 s"}
REFUSALS = {
    "frequency": (measured("doppler"), {"frequency": None}, r"mission.yaml.*line \d+.*radar.*`frequency`"),
    "two noises": (measured(*BASIC), {"noise": {"azimuth": "1 mrad", "traverse": "1 mrad"}}, "noise.traverse.*one of"),
    "traverse": (measured("range", "azimuth"), {"noise": {"traverse": "1 mrad"}}, "noise.traverse.*no elevation"),
    "refraction": (measured(*BASIC), {"errors": {"refraction_scale": {"sigma": 0.1}}}, "refraction_scale.*Add a model"),
    "sigma": (measured("range") | {"sigma_range": 1.0 * (TAGS != 7)}, {}, "radar.csv, line 8: sigma_range"),
    "few": ({"range": np.where(TAGS < 50, TRUTH["range"], np.nan)}, {"noise": None}, "noise.*range has too few"),
    "elevation": (in_degrees("elevation"), {}, "radar.csv, line 2.*elevation.*unit"),
    "azimuth": (in_degrees("azimuth"), {}, "radar.csv, line 2.*azimuth.*unit"),
    "cosine": ({"cosine_north": 100 * TRUTH["cosine_north"]}, {}, "radar.csv, line 2.*cosine_north.*unit"),
    "range": ({"range": -TRUTH["range"]}, {}, "radar.csv, line 2.*range.*unit"),
    "k2": (measured(*BASIC), {"servo": {"range": {"k2": 0}}}, "servo.range.k2.*Leave it out"),
    "no noise": (None, {"schedule": SCHEDULE}, "noise.*state the noise"),
    "silent": (None, {"schedule": SCHEDULE, "noise": noise("range"), "channels": list(BASIC)}, "noise.*azimuth"),
    "no servo": (
        None,
        {"schedule": SCHEDULE | {"sensing_elements": True}, "noise": noise("range")},
        "schedule.sensing_elements.*`servo`",
    ),
}


@pytest.mark.parametrize("case", REFUSALS)
def test_bad_input_is_refused_with_its_place_and_its_fix(tmp_path, case):
    columns, settings, message = REFUSALS[case]
    with pytest.raises(trajrecon.InputError, match=message):
        (trajrecon.simulate if columns is None else trajrecon.run)(write(tmp_path, columns, **settings))


def test_an_azimuth_counted_on_through_many_turns_is_accepted(tmp_path):
    mission = write(tmp_path, {"azimuth": 0.3 * TAGS}, noise={"azimuth": "1 mrad"})
    assert (prepared(mission, "status") == 1).all()


def test_sky_angles_need_an_epoch(tmp_path):
    mission = write(tmp_path, measured("declination"))
    with pytest.raises(trajrecon.InputError, match=r"radar.*needs the mission's `epoch`"):
        trajrecon.run(mission, overrides=["epoch=null", "body.orientation=null"])


def test_settings_that_can_have_no_effect_are_named():
    blank = {name: np.full(3, np.nan) for name in UNITS if name not in ("range", "elevation", "doppler")}
    idle = ["range_rate_bias", "azimuth_nonlinearity.sin1", "angle_offset_scale", "range_offset_scale"]
    errors = {name: {"value": 0} for name in (*idle, "doppler_bias", "doppler_lag", "droop", "survey.up", "time_bias")}
    servo = {name: {"k1": "100 1/s"} for name in ("azimuth", "range_rate")}
    bench = Bench(STATION, PATH, TAGS[:3], blank, errors=errors, servo=servo)
    found = dict(bench.radar.unused_keys(bench.observations))
    assert list(found) == [*(f"errors.{name}" for name in idle), "servo.azimuth"]
    whole = Bench(STATION, PATH, TAGS[:3], errors={"range_rate_bias": {"value": 0}}, servo=servo)
    assert not {"errors.range_rate_bias", "servo.azimuth"} & dict(whole.radar.unused_keys(whole.observations)).keys()
