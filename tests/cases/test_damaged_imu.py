"""A damaged IMU record gives a warning, and a result within four of its sigmas of the intact record's."""

import numpy as np
import pytest

import trajrecon
from tests.support.damage import DAMAGE
from tests.support.examples import build, table_of
from tests.support.flights import NED, imu_columns, read_csv, write_csv
from tests.support.runs import IMU_TIMES, said, shared, standard_imu, standard_mission
from trajrecon.ingest.reading import read_data
from trajrecon.mission.loading import load_mission

SIGMAS = {"height": "down"} | {name: name for name in ("roll", "pitch", "heading", *(f"velocity_{a}" for a in NED))}


@pytest.fixture(scope="module", params=["synthetic", pytest.param("thor", marks=pytest.mark.slow)])
def flight(request, tmp_path_factory):
    """A function that runs given rows; the intact rows and results, as samples and as increments; a time in flight."""
    folder = tmp_path_factory.mktemp(request.param)
    if request.param == "thor":
        mission, vehicle, at = shared("cases/thor/mission.yaml"), "thor", 300.01
        rates = np.loadtxt(shared("cases/thor/imu.csv"), delimiter=",", skiprows=1)[12000:18200]
        overrides = ["vehicles.thor.phases=[{dynamics: inertial, imu: imu, until: 360 s}]"]
    else:
        mission, vehicle, at, overrides = standard_mission(folder), "craft", 50.01, []
        rates = np.column_stack(list(standard_imu().values()))
        rates[:, 1:] += np.outer(np.sin(9 * IMU_TIMES) * (np.abs(IMU_TIMES - 55) < 8 * np.pi), [0.05, 0, 0, 0, 0, 0.3])
    increments = np.column_stack([rates[1:, 0], 0.01 * (rates[1:, 1:] + rates[:-1, 1:])])

    def run(rows, as_increments):
        write_csv(folder / "rows.csv", imu_columns(rows[:, 0], rows[:, 1:], as_increments))
        file = f"sensors.imu.data.file={folder / 'rows.csv'}"
        summary = trajrecon.run(mission, folder / "out", overrides=[*overrides, file])
        return summary, read_csv(folder / "out" / f"trajectory_{vehicle}.csv")

    return run, [(rows, *run(rows, rows is increments)) for rows in (rates, increments)], at


@pytest.mark.parametrize("name", DAMAGE)
def test_damage_is_reported_and_paid_for(flight, name):
    (run, intact, at), (as_increments, damage, phrase) = flight, DAMAGE[name]
    rows, clean, expected = intact[as_increments]
    assert clean["warnings"] == []
    summary, table = run(damage(rows, at), as_increments)
    assert summary["converged"]
    assert any(phrase in warning for warning in summary["warnings"]), summary["warnings"]
    for column, sigma in SIGMAS.items():
        error = (table[column] - expected[column] + 180) % 360 - 180
        assert np.abs(error / table[f"sigma_{sigma}"]).max() < 4, column


@pytest.mark.parametrize("case", ["thor", "climb", "saturn_flight", "saturn_study"])
def test_sound_records_are_left_alone(case):
    data = read_data(load_mission(shared(f"cases/{case}/mission.yaml")))
    (record,) = data.records.values()
    assert (len(record.gaps), said(record)) == (0, [])


@pytest.mark.parametrize("unit", ["hedy", "IMU0", "IMU1", "IMU2"])
def test_the_shocks_of_real_rockets_are_kept(unit):
    if unit == "hedy":
        rows = np.loadtxt(shared("cases/hedy/imu.csv"), delimiter=",", skiprows=1, usecols=(0, 5, 6, 7, 2, 3, 4))
    else:
        cells = np.loadtxt(shared("cases/piccard/cats_imu.csv"), delimiter=",", skiprows=1, dtype=str)
        rows = cells[cells[:, 2] == unit][:, [1, 3, 4, 5, 6, 7, 8]].astype(float) * np.repeat([1, 9.80665], [4, 3])
    signal = np.hstack([np.radians(rows[:, 1:4]), rows[:, 4:]])
    model = build("strapdown_imu", noise={"gyro": "1e-3 rad/sqrt(s)", "accel": "0.02 m/s/sqrt(s)"})
    record = model.prepare(table_of(imu_columns(rows[:, 0], signal)))
    assert np.array_equal(record.signal, signal)
    # Piccard's roll gyro is at its limit of 2000 deg/s for seven seconds of the descent.
    assert ["angular_rate_x saturates" in note for note in said(record)] == [True] * (unit != "hedy")
