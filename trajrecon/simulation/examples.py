"""The shipped missions: listing them, and copying one out with all that it needs."""

import shutil
import tempfile
from pathlib import Path

from trajrecon.core.errors import InputError, suggest
from trajrecon.mission.loading import load_mission
from trajrecon.simulation.flight import simulate

_PACKAGE = Path(__file__).parents[1]
# A wheel holds `missions` and `configs` inside the package; a checkout has them beside it.
_SHIPPED = _PACKAGE / "shipped" if (_PACKAGE / "shipped").is_dir() else _PACKAGE.parent
_MISSION, _DESIGN, _PRESETS = "mission.yaml", "design", "../../configs/"


def examples() -> dict[str, str]:
    """The title of each, by name."""
    return {path.parent.name: load_mission(path).name for path in sorted(_SHIPPED.glob(f"missions/*/{_MISSION}"))}


def copy_example(name: str, folder: Path) -> list[Path]:
    """Leave a mission.yaml in `folder`. Returns the data files that it needs and that are not shipped.

    A mission with schedules is copied into `design`, and the folder gets a synthetic flight of it.
    """
    names = sorted(path.parent.name for path in _SHIPPED.glob(f"missions/*/{_MISSION}"))
    if name not in names:
        raise InputError(f"no example is named '{name}'. {suggest(name, names)}")
    source = _SHIPPED / "missions" / name
    is_design = any(sensor.schedule for sensor in load_mission(source / _MISSION).settings.sensors.values())
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".example") as scratch:
            draft = Path(scratch)
            _copy(source, draft / _DESIGN if is_design else draft)
            if is_design:
                simulate(draft / _DESIGN / _MISSION, draft)
            made = sorted(path for path in draft.iterdir() if not path.name.startswith("."))
            if taken := [folder / path.name for path in made if (folder / path.name).exists()]:
                raise InputError(f"{taken[0]} exists and would be replaced. Choose another folder")
            for path in made:
                path.rename(folder / path.name)
    except OSError as error:
        raise InputError(f"cannot write in {folder}: {error.strerror}. Choose another folder") from None
    return sorted({path for path in load_mission(folder / _MISSION).files().values() if not path.exists()})


def _copy(source: Path, target: Path) -> None:
    shutil.copytree(
        source, target, ignore=shutil.ignore_patterns("out"), dirs_exist_ok=True, copy_function=shutil.copyfile
    )
    for path in list(target.glob("*.yaml")):
        if _PRESETS in (text := path.read_text(encoding="utf-8")):
            shutil.copytree(_SHIPPED / "configs", target / "configs", dirs_exist_ok=True, copy_function=shutil.copyfile)
            path.write_text(text.replace(_PRESETS, "configs/"), encoding="utf-8")
