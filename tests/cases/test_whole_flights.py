"""Six real rockets from pad to ground, by `init` and `run` alone, against ../shared/logs/rockets/README.md."""

from dataclasses import dataclass

import numpy as np
import pytest

import trajrecon
from tests.support.figures import Figures
from tests.support.flights import read_csv
from tests.support.runs import results, shared
from trajrecon.drafting.init import init
from trajrecon.drafting.logs.reading import read_logs
from trajrecon.drafting.logs.stream import Account
from trajrecon.drafting.rockets.doubts import located
from trajrecon.world.ellipsoid import WGS84, fixed_from_ned

pytestmark = pytest.mark.slow
WARM = 1.035  # height over pressure altitude, as Piccard's receiver found it at the same site


@dataclass
class Answer:
    times: tuple
    """Of liftoff, burnout, apogee and landing."""
    speed: float | None
    apogee: float
    pad: float
    tolerance: float
    site: str | None = None


PROMETHEUS = Answer((-0.03, 4.81, 29.1, 223.8), 321, 4132, 1368, 0.01)
AESIR = Answer((1103.52, 1105.42, 1128.7, 1373.5), 365, WARM * 3385, 215, 0.05)
PICCARD = (-0.18, 7.52, 35.7, None), 346, 6188, 210
FLIGHTS = {
    "telemetrum": ("logs/rockets/prometheus", "telemetrum.csv", PROMETHEUS),
    "telemega": ("logs/rockets/prometheus", "telemega.csv", PROMETHEUS),
    "prometheus": ("logs/rockets/prometheus", "telemetrum.csv telemega.csv", PROMETHEUS),
    "juno": (
        "logs/rockets/juno3",
        "cots_GNSS.csv cots_altimeter.csv",
        Answer((1.7, None, 28, None), None, 3369, 1373, 0.01),
    ),
    "aesir": ("logs/rockets/aesir", "main_1.cfl", AESIR),
    "aesir twice": ("logs/rockets/aesir", "main_1.cfl main_2.cfl", AESIR),
    "asat": (
        "logs/rockets/asat",
        "main.cfl",
        Answer((1048.51, 1052.62, 1070.3, 1233.3), 249, WARM * 2296, 215, 0.05, "39.3899, -8.2897, 215"),
    ),
    "piccard": ("cases/piccard", "cats_imu.csv cats_baro.csv", Answer(*PICCARD, 0.05, "39.3903, -8.2888, 210")),
    "piccard's telemega": ("cases/piccard", "telemega.csv", Answer(*PICCARD, 0.01)),
    "piccard whole": ("cases/piccard", "cats_imu.csv cats_baro.csv telemega.csv", Answer(*PICCARD, 0.01)),
    "hedy": (
        "cases/hedy",
        "imu.csv baro.csv gnssInfo.csv",
        Answer((-0.11, 8.04, 33.5, 244.9), 364, WARM * 5233, 215, 0.05),
    ),
}


def logs_of(name):
    folder, files, _ = FLIGHTS[name]
    return [shared(folder) / file for file in files.split()]


def flown(logs, folder, site=None, *overrides):
    init(logs, folder, site)
    summary = trajrecon.run(folder / "mission.yaml", overrides=overrides)
    assert summary["converged"], summary["convergence"]
    assert summary["consistent"], summary["inconsistencies"]
    return summary, read_csv(results(folder / "mission.yaml") / "trajectory_rocket.csv")


def add_card(figures, summary, table, answer):
    events = summary["vehicles"]["rocket"]["events"]
    limits = {"liftoff": 0.3 if answer.speed else 1.5, "burnout": 0.6, "apogee": 2, "landing": 3}
    for (name, limit), time in zip(limits.items(), answer.times, strict=True):
        if time is not None:
            figures.add(f"{name}, less the answer [s]", events[name]["time"] - time, 0, absolute=limit)
    assert ("landing" in events) == (answer.times[3] is not None)
    if answer.speed:
        figures.add("top speed [m/s]", events["max_speed"]["value"], answer.speed, relative=0.1)
    height, sigma = events["apogee"]["height"], events["apogee"]["height_sigma"]
    figures.add("apogee above the pad [m]", height - table["height"][0], answer.apogee, relative=answer.tolerance)
    figures.add("above the ellipsoid [m]", height, answer.apogee + answer.pad, absolute=3 * sigma, why="three sigmas")
    figures.add("its sigma [m]", sigma, 0, at_most=50 if answer.tolerance == 0.01 else 100 + 0.04 * answer.apogee)


def local_fixes(logs, table, summary):
    """Of the first log that has any: their tags, and north, east and down of the pad; the same of the trajectory."""
    fixes = next(own for log in read_logs(logs, Account()) for own in log.streams if own.kind == "gnss")
    time, place = located(fixes)
    is_new = np.diff(place[:, :2], axis=0, prepend=0).any(axis=1)
    time, place, fixed = time[is_new], place[is_new], np.column_stack([table[axis] for axis in "xyz"])
    axes, true = (
        fixed_from_ned(WGS84.geodetic_from_fixed(fixed[0])),
        time - summary["parameters"]["gnss.time_bias"]["value"],
    )
    ours = np.column_stack([np.interp(true, table["time"], own) for own in ((fixed - fixed[0]) @ axes).T])
    has_height = np.isfinite(place[:, 2])
    place[:, 2] = np.where(has_height, place[:, 2], np.interp(true, table["time"], table["height"]))
    return time, (WGS84.fixed_from_geodetic(place) - fixed[0]) @ axes, ours


def rms(misses):
    return np.sqrt(np.mean(np.sum(misses**2, axis=1)))


@pytest.mark.parametrize("name", FLIGHTS)
def test_the_flight_card(tmp_path, name):
    answer = FLIGHTS[name][2]
    summary, table = flown(logs_of(name), tmp_path, answer.site)
    with Figures(f"{name}, by init and run", "the answer") as figures:
        add_card(figures, summary, table, answer)
        if "gnss.north" in summary["residuals"]:
            misses = [own["rms"] for key, own in summary["residuals"].items() if key.startswith("gnss.")]
            figures.add("from its fixes [m]", np.linalg.norm(misses), 0, at_most=15)
        if "piccard" in name:
            rows = np.loadtxt(shared("cases/piccard/telemega.csv"), delimiter=",", usecols=(4, 25))
            tilt = 90 - table["pitch"] - np.interp(table["time"], *rows.T)
            assert np.isfinite(tilt[table["time"] < answer.times[2]]).all()
            figures.add("tilt less AltOS's [deg]", np.sqrt(np.nanmean(tilt**2)), 0, at_most=5)


def test_prometheus_without_its_fixes(tmp_path):
    lines = logs_of("telemetrum")[0].read_text().splitlines()
    kept = lines[0].split(",").index("connected")
    (tmp_path / "log.csv").write_text("\n".join(",".join(line.split(",")[:kept]) for line in lines) + "\n")
    summary, table = flown([tmp_path / "log.csv"], tmp_path, "32.9395, -106.9115, 1368")
    with Figures("Prometheus without its fixes", "the answer") as figures:
        add_card(figures, summary, table, Answer(PROMETHEUS.times, 321, 4132, 1368, 0.07))
        figures.add(
            "landing, in sigmas from the last fix",
            abs(table["latitude"][-1] - 32.9495) * 111e3 / table["sigma_north"][-1],
            0,
            at_most=3,
        )


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("telemetrum", 60),
        ("telemetrum", 110),
        ("telemetrum", 145),
        ("telemega", 180),
        ("juno", 60),
        ("aesir", 1200),
        ("hedy", 150),
    ],
)
def test_thirty_seconds_of_lost_fixes_are_bridged(tmp_path, name, start):
    summary, table = flown(logs_of(name), tmp_path, None, f"sensors.gnss.exclude=[[{start} s, {start + 30} s]]")
    time, fixes, ours = local_fixes(logs_of(name), table, summary)
    lost = (time >= start) & (time <= start + 30)
    line = np.column_stack([np.interp(time[lost], time[~lost], own) for own in fixes[~lost].T])
    sigma = np.column_stack(
        [np.interp(time[lost], table["time"], table[f"sigma_{a}"]) for a in ("north", "east", "down")]
    )
    misses = (ours - fixes)[lost]
    with Figures(f"{name}, without its fixes from {start} s", "a straight line") as figures:
        figures.add(
            "level miss [m]",
            rms(misses[:, :2]),
            rms((line - fixes[lost])[:, :2]),
            at_most=1.5 * rms((line - fixes[lost])[:, :2]) + 3,
            why="half as much again, and a fix's error",
        )
        figures.add("worst miss in height [m]", np.abs(misses[:, 2]).max(), 0, at_most=30)
        figures.add("worst miss in sigmas", np.abs(misses / sigma).max(), 0, at_most=3)
        figures.add("greatest level sigma [m]", sigma[:, :2].max(), 0, at_most=100)
