"""The examples: listing them, copying a shipped mission out with all that it needs, and simulating a log."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from trajrecon.core.errors import InputError, suggest
from trajrecon.mission.loading import load_mission
from trajrecon.simulation.flight import simulate

_PACKAGE = Path(__file__).parents[1]
# A wheel holds `missions` and `configs` inside the package; a checkout has them beside it.
_SHIPPED = _PACKAGE / "shipped" if (_PACKAGE / "shipped").is_dir() else _PACKAGE.parent
_MISSION, _DESIGN, _PRESETS = "mission.yaml", "design", "../../configs/"
ROCKET_LOG, LOG_FILE = "rocket_log", "simulated_telemega.csv"


def examples() -> dict[str, str]:
    """The title of each, by name."""
    titles = {path.parent.name: load_mission(path).name for path in _SHIPPED.glob(f"missions/*/{_MISSION}")}
    titles[ROCKET_LOG] = "A simulated TeleMega log of a rocket from pad to landing, for `init`"
    return dict(sorted(titles.items()))


def write_rocket_log(folder: Path) -> str:
    """Leave the LOG_FILE in `folder`. Returns a line on the true flight, to hold a result against."""
    from trajrecon.simulation.hobby_rocket.flight import fly
    from trajrecon.simulation.hobby_rocket.launch import Launch
    from trajrecon.simulation.hobby_rocket.telemega import measure, write_log

    truth = fly(Launch())
    with _drafting(folder) as draft:
        write_log(draft / LOG_FILE, truth, measure(truth))
    apogee, speed = truth.geodetic[:, 2].max() - truth.geodetic[0, 2], np.linalg.norm(truth.velocity, axis=1).max()
    return (
        f"Its true apogee is {apogee:,.0f} m above the pad at {truth.events['apogee']:.1f} s, "
        f"its top speed is {speed:.0f} m/s, and it lands at {truth.events['landing']:.1f} s."
    )


def copy_example(name: str, folder: Path) -> list[Path]:
    """Leave a mission.yaml in `folder`. Returns the data files that it needs and that are not shipped.

    A mission with schedules is copied into `design`, and the folder gets a synthetic flight of it.
    """
    names = sorted(path.parent.name for path in _SHIPPED.glob(f"missions/*/{_MISSION}"))
    if name not in names:
        raise InputError(f"no example is named '{name}'. {suggest(name, [*names, ROCKET_LOG])}")
    source = _SHIPPED / "missions" / name
    is_design = any(sensor.schedule for sensor in load_mission(source / _MISSION).settings.sensors.values())
    with _drafting(folder) as draft:
        _copy(source, draft / _DESIGN if is_design else draft)
        if is_design:
            simulate(draft / _DESIGN / _MISSION, draft)
    return sorted({path for path in load_mission(folder / _MISSION).files().values() if not path.exists()})


@contextmanager
def _drafting(folder: Path) -> Iterator[Path]:
    """A scratch folder. What is written there then moves into `folder`, if it replaces nothing."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".example") as scratch:
            yield Path(scratch)
            made = sorted(path for path in Path(scratch).iterdir() if not path.name.startswith("."))
            if taken := [folder / path.name for path in made if (folder / path.name).exists()]:
                raise InputError(f"{taken[0]} exists and would be replaced. Choose another folder")
            for path in made:
                path.rename(folder / path.name)
    except OSError as error:
        raise InputError(f"cannot write in {folder}: {error.strerror}. Choose another folder") from None


def _copy(source: Path, target: Path) -> None:
    shutil.copytree(
        source, target, ignore=shutil.ignore_patterns("out"), dirs_exist_ok=True, copy_function=shutil.copyfile
    )
    for path in list(target.glob("*.yaml")):
        if _PRESETS in (text := path.read_text(encoding="utf-8")):
            shutil.copytree(_SHIPPED / "configs", target / "configs", dirs_exist_ok=True, copy_function=shutil.copyfile)
            path.write_text(text.replace(_PRESETS, "configs/"), encoding="utf-8")
