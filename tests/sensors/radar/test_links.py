"""Counts, one-way and three-way links and ambiguous ranges, against light times solved in inertial axes."""

import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose

import trajrecon
from tests.support.flights import AXES, derivative, read_csv, stack, write_csv
from tests.support.formats import tdm_text
from tests.support.runs import slow, solve
from tests.support.tracking import EPOCH, C, Station
from trajrecon.ingest.reading import read_data
from trajrecon.mission.loading import load_mission
from trajrecon.problem.problem import Problem
from trajrecon.problem.rows import linearise_rows
from trajrecon.problem.steps import fly

HOME, AWAY = Station(35, -120, 400), Station(41, -108, 1500)
PATH = HOME.orbit(np.array([-3e5, 3.5e5, 6e5]), np.array([7500.0, -500, 300]))
TAGS, COUNT, CARRIER = np.arange(10.0, 101, 10), 10.0, 2.1e9


def legs(time, sender=HOME):
    """The lengths of the uplink and the downlink of the signal that HOME receives at these times."""
    up = down = 0 * time
    for _ in range(5):
        down = np.linalg.norm(PATH(time - down / C) - HOME.turn(time).apply(HOME.fixed), axis=1)
        up = np.linalg.norm(PATH(time - down / C) - sender.turn(time - (up + down) / C).apply(sender.fixed), axis=1)
    return up, down


LINKS = {
    None: lambda time: np.mean(legs(time), axis=0),
    "craft": lambda time: legs(time)[1],
    "away": lambda time: np.mean(legs(time, AWAY), axis=0),
}
"""The range, by `transmitter`."""


def write(folder, phases=({"until": "100 s"},), vehicle=(), away=(), **home):
    """The true flight, with a radar at each site. That at AWAY has one range, which counts for nothing."""
    initial = {"time": "0 s"}
    for part, function, unit in (("position", PATH, "m"), ("velocity", derivative(PATH, 0.5), "m/s")):
        initial[part] = {axis: f"{value} {unit}" for axis, value in zip(AXES, function(np.zeros(1))[0], strict=True)}
        initial[part] |= {"frame": "inertial", "sigma": f"1 {unit}"}
    write_csv(folder / "away.csv", {"time [s]": [50.0], "range [m]": [1e6]})
    radar = {"type": "radar", "target": "craft", "noise": {"range": "1 m", "range_rate": "0.01 m/s"}}
    sensors = {
        "home": radar | {"site": HOME.site} | {key: value for key, value in home.items() if value},
        "away": radar | {"site": AWAY.site, "data": {"file": "away.csv"}, "noise": {"range": "1e9 m"}} | dict(away),
    }
    craft = {"initial": initial, "phases": [{"dynamics": "coast"} | phase for phase in phases]} | dict(vehicle)
    mission = {"body": {"gravity": "point_mass"}, "vehicles": {"craft": craft}, "sensors": sensors}
    (folder / "mission.yaml").write_text(yaml.safe_dump(mission | {"output": {"every": "20 s"}}, sort_keys=False))
    return folder / "mission.yaml"


def tabled(folder, columns):
    write_csv(folder / "home.csv", {"time [s]": TAGS} | columns)
    return {"file": "home.csv"}


class Linearised:
    """The rows of HOME about the flight from the stated start."""

    def __init__(self, path, *overrides):
        mission = load_mission(path, overrides)
        self.problem = problem = Problem(mission, read_data(mission))
        self.epochs, self.static = range(len(problem.epochs)), problem.layout.prior_static
        self.states = fly(problem, self.epochs, problem.layout.prior_state, self.static)
        self.residual, self.partials, self.variance = self.moved(np.zeros(problem.layout.size))

    def moved(self, by):
        problem, na = self.problem, self.problem.layout.dynamic_size
        states, assigned = self.states + by[:na], problem.assign_epochs(self.static)
        rows, labels = linearise_rows(problem, assigned, self.epochs, states, self.static + by[na:])
        own = np.argsort(labels.point)[:-1]
        return rows.residual[own], rows.partials[own], rows.band[own, 0]


@pytest.mark.parametrize("transmitter", LINKS)
@pytest.mark.parametrize("count", [COUNT, 0])
def test_each_link_matches_its_light_times(tmp_path, transmitter, count):
    path = LINKS[transmitter]
    rate = (path(TAGS) - path(TAGS - count)) / count if count else derivative(path, 0.05)(TAGS)
    columns = {"range [m]": path(TAGS) % 5e4, "range_modulus [km]": 50 + 0 * TAGS, "range_rate [m/s]": rate}
    columns["doppler [Hz]"] = -rate / C * CARRIER * (1 if transmitter == "craft" else 2)
    noise = {"range": "1 m", "range_rate": "1 m/s", "doppler": "1 Hz"}
    keys = {"transmitter": transmitter, "count_interval": count and f"{count} s", "frequency": f"{CARRIER} Hz"}
    phases = [{"until": f"{until} s"} for until in (33, 36, 38, 100)]
    rows = Linearised(write(tmp_path, phases, data=tabled(tmp_path, columns), noise=noise, **keys))
    assert (np.abs(rows.residual.reshape(10, 3)) < [1e-3, 2e-5, 3e-4]).all()


@pytest.mark.parametrize("transmitter", [slow(None), slow("craft"), "away"])
def test_simulated_counts(tmp_path, transmitter):
    keys = {"schedule": {"every": "5 s"}, "count_interval": "10 s", "noise": {"range_rate": "1e-9 m/s"}}
    mission = write(tmp_path, transmitter=transmitter, **keys)
    exact = [f"vehicles.craft.initial.{part}" for part in ("position.sigma=1e-9 m", "velocity.sigma=1e-9 m/s")]
    table = read_csv(trajrecon.simulate(mission, overrides=exact).parent / "home.csv")
    time, path = np.arange(10.0, 101, 5), LINKS[transmitter]
    assert_allclose(table["time"], time)
    assert_allclose(table["range_rate"], (path(time) - path(time - 10)) / 10, atol=2e-5, rtol=0)


@pytest.mark.slow
def test_a_simulated_uplink_needs_the_target_in_view(tmp_path):
    keys = {"schedule": {"every": "10 s", "min_elevation": "20 deg"}, "transmitter": "away"}
    time = read_csv(trajrecon.simulate(write(tmp_path, **keys)).parent / "home.csv")["time"]
    assert HOME.look(PATH, TAGS)[2].min() > np.radians(20)
    assert time.tolist() == TAGS[AWAY.look(PATH, TAGS)[2] > np.radians(20)].tolist() != TAGS.tolist()


@pytest.mark.slow
def test_the_partials_of_a_three_way_count_across_burnout(tmp_path):
    air = {"refraction": {"model": "crpl", "surface_refractivity": 330}}
    errors = {"survey": {"sigma": "5 m"}, "refraction_scale": {"sigma": 0.1}}
    own = {"time_bias": {"sigma": "1 ms"}, "time_drift": {"sigma": 1e-5}, "range_rate_scale": {"sigma": 1e-5}}
    phases = [{"until": "33 s", "errors": {"thrust": {"value": "60 m/s^2", "sigma": "1 m/s^2"}}}, {"until": "100 s"}]
    data = tabled(tmp_path, {"range_rate [m/s]": 0 * TAGS})
    keys = {"data": data, "transmitter": "away", "count_interval": "10 s", "errors": errors | own}
    rows = Linearised(write(tmp_path, phases, away=air | {"errors": errors}, **air, **keys))
    layout = rows.problem.layout
    for name, step, partials in zip(layout.names, np.diag(layout.prior_sigma), rows.partials.T, strict=True):
        numeric = (rows.moved(-step)[0] - rows.moved(step)[0]) / 2
        assert np.abs(numeric).max() > 1e-6, name
        assert_allclose(partials * step.max(), numeric, atol=1e-3 * np.abs(numeric).max(), err_msg=name)


@pytest.mark.parametrize(
    ("phase", "variance"),
    [
        # The mean velocity over T, less that at the middle. For the walk, each half is held at its mean.
        ({"noise": "1 m/s/sqrt(s)"}, COUNT / 12),
        ({"errors": {"acceleration": {"sigma": "1 m/s^2", "walk": "1 m/s^2/sqrt(s)"}}}, COUNT**3 / 192),
    ],
)
def test_the_process_noise_within_a_count_is_its_own(tmp_path, phase, variance):
    data = tabled(tmp_path, {"range_rate [m/s]": 0 * TAGS})
    rows = Linearised(write(tmp_path, [{"until": "100 s"} | phase], data=data, count_interval="10 s"))
    # White noise also acts for a light time, from the epoch back to the bounce.
    variance += legs(TAGS - COUNT / 2)[1] / C * ("noise" in phase)
    assert_allclose(rows.variance, 0.01**2 + variance, rtol=1e-3)


def test_radars_that_count_together_share_that_noise(tmp_path):
    keys = {"data": tabled(tmp_path, {"range_rate [m/s]": 0 * TAGS}), "count_interval": "10 s"}
    twin = keys | {"site": HOME.site, "noise": {"range_rate": "0.01 m/s"}}
    own = Linearised(write(tmp_path, [{"until": "100 s", "noise": "1 m/s/sqrt(s)"}], away=twin, **keys))
    rows, _ = linearise_rows(own.problem, own.problem.assign_epochs(own.static), own.epochs, own.states, own.static)
    assert_allclose(rows.band[:, 1], np.tile([0, COUNT / 12], len(TAGS)), rtol=1e-3)


def test_a_count_that_spans_an_impulse_or_the_start_is_left_out(tmp_path):
    push = {"frame": "inertial", "x": "9 m/s", "y": "0 m/s", "z": "0 m/s", "sigma": "1 m/s"}
    burn = {"manoeuvres": [{"time": "45 s", "delta_v": push}]}
    data = tabled(tmp_path, {"range_rate [m/s]": 0 * TAGS})
    rows = Linearised(write(tmp_path, vehicle=burn, data=data, count_interval="12 s"))
    assert TAGS[rows.problem.assign_epochs(rows.static)[0].rows].tolist() == [20, 30, 40, 60, 70, 80, 90, 100]


def test_a_ramped_uplink_in_a_segment_of_its_own(tmp_path):
    def at(second):
        return f"2020-03-01T12:{second // 60:02.0f}:{second % 60:02.0f}"

    def cycles(time):
        """Sent beyond the carrier's, by the time that what HOME receives left AWAY."""
        sent = time - 2 * LINKS["away"](time) / C
        return CARRIER * (sent - time) + 200 * sent**2 / 2 - 500 * np.maximum(sent - 44, 0) ** 2 / 2

    names = {"TIME_SYSTEM": "UTC", "PARTICIPANT_1": "away", "PARTICIPANT_2": "craft", "PARTICIPANT_3": "home"}
    ramps = [("TRANSMIT_FREQ_RATE_1", at(0), 200), ("TRANSMIT_FREQ_RATE_1", at(44), -300)]
    counted = {"PATH": "1,2,3", "INTEGRATION_INTERVAL": COUNT, "INTEGRATION_REF": "START", "FREQ_OFFSET": 2.28e9}
    counted |= {"TURNAROUND_NUMERATOR": 240, "TURNAROUND_DENOMINATOR": 221}
    heard = 240 / 221 * (CARRIER + (cycles(TAGS) - cycles(TAGS - COUNT)) / COUNT) - 2.28e9
    segments = [
        (names | {"PATH": "1,2"}, [("TRANSMIT_FREQ_1", at(0), CARRIER), *ramps]),
        (names | counted, [("RECEIVE_FREQ_3", at(tag - COUNT), own) for tag, own in zip(TAGS, heard, strict=True)]),
    ]
    (tmp_path / "home.tdm").write_text(tdm_text(segments))
    mission = write(tmp_path, data={"file": "home.tdm", "where": {"station": "home"}}, transmitter="away")
    residual = Linearised(mission, f"epoch='{EPOCH}'").residual
    # The light time is worth 0.1 m/s. The rest is the pole's wander, which the closed form leaves out.
    assert np.abs(residual).max() < 1e-3
    assert len(residual) == len(TAGS) - 1  # the count in which the ramp changes is skipped


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"transmitter": "awy"}, "transmitter: 'awy' is neither .* Did you mean 'away'"),
        ({"transmitter": "home"}, "hears its own signal"),
        ({"transmitter": "away", "refraction": {"model": "crpl", "surface_refractivity": 330}}, "Give 'away' its"),
    ],
)
def test_refused_transmitters(tmp_path, keys, message):
    with pytest.raises(trajrecon.InputError, match=message):
        load_mission(write(tmp_path, schedule={"every": "1 s"}, **keys))


@pytest.mark.parametrize(("sigma", "warned"), [slow("1 km", False), ("10 km", True)])
def test_a_start_too_loose_for_the_modulus_earns_a_warning(tmp_path, sigma, warned):
    data = tabled(tmp_path, {"range [m]": LINKS[None](TAGS) % 5e4, "range_modulus [km]": 50 + 0 * TAGS})
    summary, table = solve(write(tmp_path, data=data), f"vehicles.craft.initial.position.sigma={sigma}")
    assert ("range_ambiguous" in str(summary["findings"])) == warned
    assert_allclose(stack(table, "{}", AXES), HOME.turn(-table["time"]).apply(PATH(table["time"])), atol=0.1, rtol=0)


@pytest.mark.parametrize(("noise", "channels"), [({}, ("range",)), ({"range_rate": "1 m/s"}, ("range", "range_rate"))])
def test_long_counts_are_used_only_if_the_mission_asks_for_their_channel(tmp_path, noise, channels):
    metadata = {"TIME_SYSTEM": "UTC", "PARTICIPANT_1": "home", "PARTICIPANT_2": "craft", "PATH": "1,2,1"}
    metadata |= {"INTEGRATION_INTERVAL": COUNT, "INTEGRATION_REF": "END"}
    records = [(kind, "2020-03-01T12:00:30", value) for kind, value in (("RANGE", 700), ("DOPPLER_INTEGRATED", 1))]
    (tmp_path / "home.tdm").write_text(tdm_text([(metadata, records)]))
    mission = write(tmp_path, data={"file": "home.tdm"}, noise={"range": "1 m"} | noise)
    data = read_data(load_mission(mission, [f"epoch='{EPOCH}'"]))
    assert data.observations["home"].channels == channels
    assert any("noise.range_rate" in str(finding) for finding in data.findings) == (not noise)
