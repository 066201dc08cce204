"""Aerodynamic coefficients of whole flights: a glider with known truth, and rockets from their raw logs."""

import numpy as np
import pytest

import trajrecon
from tests.support.figures import Figures
from tests.support.flights import read_csv, rms
from tests.support.runs import ROOT, command, results, shared
from tests.support.whole_flights import BOOT, chosen, drafted, simulated
from trajrecon.drafting.init import init
from trajrecon.simulation.hobby_rocket.launch import Launch, smooth_step

pytestmark = pytest.mark.slow

ANGLES = {"angle_of_attack": 0.05, "sideslip": 0.05}  # deg
PER_CENT = {"mach": 0.6, "dynamic_pressure": 1, "lift_coefficient": 1, "drag_coefficient": 1.5}
PER_CENT |= {"side_force_coefficient": 5, "rolling_moment_coefficient": 4}
PER_CENT |= {"pitching_moment_coefficient": 8, "yawing_moment_coefficient": 9}


def test_the_glider(tmp_path):
    trajrecon.run(shared("cases/glider/mission.yaml"), tmp_path)
    ours, truth = read_csv(tmp_path / "aerodynamics_glider.csv"), read_csv(shared("cases/glider/truth.csv"))
    with Figures("The glider's coefficients: RMS, in degrees or per cent of each one's own", "limit") as figures:
        for name, limit in (ANGLES | PER_CENT).items():
            unit = 1 if name in ANGLES else rms(truth[name]) / 100
            error, sigma = rms(ours[name] - truth[name]) / unit, rms(ours[f"sigma_{name}"]) / unit
            figures.add(f"{name}: error", error, limit, at_most=min(limit, 2.5 * sigma))
            figures.add(f"{name}: sigma", sigma, limit, at_most=1.5 * limit)


def test_the_drop_test_shows_the_laws_that_it_was_flown_with(tmp_path):
    trajrecon.run(trajrecon.simulate(ROOT / "missions/drop_test/mission.yaml", tmp_path), tmp_path / "run")
    table = read_csv(tmp_path / "run/aerodynamics_glider.csv")
    lift, why = table["lift_coefficient"], "the wind that is drawn moves the flow angles, and not the forces"
    with Figures("The simulated drop test", "flown with") as figures:
        for name, across, up, slope in (
            ("lift by angle of attack", np.radians(table["angle_of_attack"]), lift, 3.2),
            ("drag by lift squared", lift**2, table["drag_coefficient"], 0.16),
            ("side force by sideslip", np.radians(table["sideslip"]), table["side_force_coefficient"], -0.6),
        ):
            figures.add(name, np.polyfit(across, up, 1)[0], slope, relative=0.2, why=why)


def drag_of(mission, more=""):
    """Follow the hint that `init` leaves. With 1 kg and 1 m^2, a coefficient is itself times area over mass."""
    text = mission.read_text().replace("# aerodynamics: {", "aerodynamics: {")
    mission.write_text(text.replace("... kg", "1 kg").replace("... cm^2", f"1e4 cm^2{more}"))
    summary = trajrecon.run(mission)
    assert summary["consistent"]
    tables = summary["vehicles"]["rocket"]["aerodynamics"]["drag"]
    return summary, {name: {key: np.array([e[key] for e in own]) for key in own[0]} for name, own in tables.items()}


def test_the_two_loggers_of_prometheus_agree(tmp_path):
    tables = []
    for log in ("telemega", "telemetrum"):
        init([shared(f"logs/rockets/prometheus/{log}.csv")], tmp_path / log, None)
        tables.append(drag_of(mission := tmp_path / log / "mission.yaml")[1]["power_off"])
        assert command("export", mission, "--format", "drag").exit_code == 0
        exported = read_csv(results(mission) / "drag_power_off_rocket.csv")
        assert exported["cd"] == pytest.approx(tables[-1]["drag_coefficient"], rel=1e-5)
    with Figures(
        "Prometheus: drag coefficient times area over mass [cm^2/kg], by its TeleMega", "TeleMetrum"
    ) as figures:
        for mach in (0.4, 0.5, 0.6, 0.7, 0.8, 0.9):
            (ours, sigma), (theirs, their_sigma) = (
                [1e4 * np.interp(mach, own["mach"], own[key]) for key in ("drag_coefficient", "sigma")]
                for own in tables
            )
            why = "the two share the day's air, so one sigma of one logger is the stricter test"
            figures.add(f"Mach {mach}", ours, theirs, absolute=sigma, why=why)
            figures.add("  its sigma", sigma, their_sigma)


def misses(launch, table):
    """In sigmas, from the simulated law. Mach number's own error counts by the slope of that law."""
    low, law, high = (
        (1 + 0.6 * smooth_step((table["mach"] + side * table["mach_sigma"] - 0.85) / 0.25))
        / launch.ballistic_coefficient
        for side in (-1, 0, 1)
    )
    return (table["drag_coefficient"] - law) / np.hypot(table["sigma"], (high - low) / 2)


@pytest.mark.parametrize("instruments", ["imu baro fixes heights", "axial baro fixes heights", "axial baro"])
@pytest.mark.parametrize("seed", range(3))
def test_a_simulated_rocket_gives_its_own_drag_law(seed, instruments, tmp_path):
    truth, columns = simulated(seed)
    summary, tables = drag_of(drafted(tmp_path, truth, chosen(columns, instruments))[0])
    table, found = tables["power_off"], misses(Launch.drawn(seed), tables["power_off"])
    print(f"Mach {table['mach'][0]:.2f} to {table['mach'][-1]:.2f}: RMS {rms(found):.2f}, worst {abs(found).max():.2f}")
    assert np.abs(found).max() < 3
    assert table["mach"][-1] > 0.9 * truth.mach.max()
    assert list(tables) == ["power_off"]
    rows = read_csv(tmp_path / "out/mission/aerodynamics_rocket.csv")
    assert np.isnan(rows["drag_coefficient"][rows["time"] < BOOT + truth.events["burnout"]]).all()
    assert "negative_drag" not in {own["code"] for own in summary["findings"]}


@pytest.mark.parametrize("late", [0, 30])
def test_stated_thrust_gives_the_drag_of_the_burn_and_a_wrong_time_is_warned_of(late, tmp_path):
    (truth, columns), launch, time = simulated(1), Launch.drawn(1), np.arange(0, 10, 0.01)
    rows = np.column_stack([BOOT + late + time, launch.motor(time)])
    np.savetxt(tmp_path / "thrust.csv", rows, delimiter=",", header="time [s],thrust [N]", comments="")
    mission = drafted(tmp_path, truth, chosen(columns, "axial baro fixes heights"))[0]
    summary, tables = drag_of(mission, ", data: {file: thrust.csv}")
    assert ("negative_drag" in {own["code"] for own in summary["findings"]}) == bool(late)
    assert ("power_on" in tables) != bool(late)
    assert all(np.abs(misses(launch, table)).max() < 3 for table in tables.values())
