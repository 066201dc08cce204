"""What a finished `run` read and wrote. If none of it has changed, the next can end before it imports NumPy.

It is only a short cut: without a receipt, or with one that does not fit, the stage files decide what is redone.
"""

import json
import zlib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from trajrecon.core.build import software
from trajrecon.core.errors import InputError
from trajrecon.formats.store import seal
from trajrecon.formats.store.files import digest, file_digest

_NAME, SUMMARY = ".receipt.json", "summary.json"


def default_folder(mission: Path) -> Path:
    return mission.parent / "out" / mission.stem


def _fingerprint(path: Path) -> str:
    return (
        f"{seal.sealed_version(path)} {seal.checksum(path)}"
        if path.suffix == ".h5"
        else str(zlib.crc32(path.read_bytes()))
    )


class Receipt:
    """The record of a finished run, by which a repeat of the same request can skip every stage."""

    def __init__(self, mission: Path, overrides: Sequence[str], has_page: bool) -> None:
        where = [str(mission.absolute()), str(Path.cwd()) if overrides else None]
        self._request = digest(software(), where, list(overrides), has_page)

    def summary(self, folder: Path) -> dict[str, Any] | None:
        """That of the last run in the folder, if it was asked the same and every file is as it left it."""
        with suppress(OSError, InputError, ValueError, KeyError, TypeError, AttributeError):
            kept = json.loads((folder / _NAME).read_bytes())
            if (
                kept["request"] == self._request
                and all(file_digest(Path(path)) == then for path, then in kept["inputs"].items())
                and all(_fingerprint(folder / name) == then for name, then in kept["outputs"].items())
            ):
                return dict(json.loads((folder / SUMMARY).read_bytes()))
        return None

    def write(self, folder: Path, inputs: dict[Path, str], outputs: Iterable[str]) -> None:
        """`inputs` has the digests that the files had when they were read."""
        kept = {
            "request": self._request,
            "inputs": {str(path.absolute()): then for path, then in inputs.items()},
            "outputs": {name: _fingerprint(folder / name) for name in outputs},
        }
        with suppress(OSError):  # one that is cut short does not parse
            (folder / _NAME).write_text(json.dumps(kept), encoding="utf-8")
