"""Running trajrecon on test flights, and judging what it gives."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from typer.testing import CliRunner

import trajrecon
from tests.support.flights import aerobatic, imu_columns, noisy, read_csv, stack, write_mission
from trajrecon.cli.main import app

ROOT = Path(__file__).parents[2]
FLIGHT = aerobatic()
STEP, DURATION = 0.02, 120
IMU_TIMES = STEP * np.arange(-50, int(DURATION / STEP) + 51)
FIX_TIMES = np.arange(0.507, DURATION, 1.0)


def shared(path):
    """A file among the acceptance cases, which are not part of the project."""
    if not (found := ROOT.parent / "shared" / path).exists():
        pytest.skip(f"needs ../shared/{path}")
    return found


def slow(*values):
    """A case of a parametrised test that `make test` leaves to `make regression`."""
    return pytest.param(*values, marks=pytest.mark.slow)


def said(holder):
    """Its findings, as lines."""
    return [str(finding) for finding in holder.findings]


def standard_imu():
    return imu_columns(IMU_TIMES.copy(), noisy(FLIGHT.rates(IMU_TIMES), STEP))


def standard_fixes():
    return FLIGHT.fixes(FIX_TIMES, noise=(1, 0.05))


def standard_mission(folder, imu_data=None, gnss_data=None, initial=None, **settings):
    """Two minutes of aerobatics with noisy data, as the mission states them, unless they are given."""
    data = imu_data or standard_imu(), gnss_data or standard_fixes()
    return write_mission(folder, initial or FLIGHT.initial(), DURATION, *data, **settings)


def results(mission):
    return mission.parent / "out" / mission.stem


def solve(mission, *overrides):
    """The summary and the smoothed trajectory of a run that must converge."""
    summary = trajrecon.run(mission, overrides=overrides)
    assert summary["converged"], summary["convergence"]
    return summary, read_csv(results(mission) / "trajectory_craft.csv")


def assert_honest(flight, table, limit=4.5):
    """No error of position or velocity exceeds `limit` reported sigmas."""
    position, velocity, _ = flight.errors(table)
    assert np.abs(position / stack(table, "sigma_{}")).max() < limit
    assert np.abs(velocity / stack(table, "sigma_velocity_{}")).max() < limit


def rejected_rows(mission, channel, sensor="gnss"):
    with h5py.File(results(mission) / "smooth.h5") as file:
        return np.flatnonzero(file[f"residuals/{sensor}/status"][:, channel] == 2).tolist()


def command(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


def datasets(path):
    """Every array in an HDF5 file, by name."""
    found = {}
    with h5py.File(path) as file:
        file.visititems(lambda name, item: found.update({name: item[()]}) if isinstance(item, h5py.Dataset) else None)
    return found


def snapshot(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}
