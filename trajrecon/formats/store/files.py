"""Writing files so that none is ever seen half written, and telling whether one has changed."""

import hashlib
import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from trajrecon.core.errors import InputError


def digest(*parts: object) -> str:
    """A fingerprint of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


def file_digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(
            f"cannot read {path}: {error.strerror}. Paths are relative to the file that names them"
        ) from None


@contextmanager
def replacing(*paths: Path) -> Iterator[list[Path]]:
    """Yields a scratch path for each of `paths`. If all goes well they take their places, in order."""
    drafts = [path.with_name(f".{path.name}.partial") for path in paths]
    try:
        yield drafts
        for draft, path in zip(drafts, paths, strict=True):
            draft.replace(path)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        raise InputError(f"cannot write {paths[-1]}: {reason}. Make room, or choose another --out") from None
    finally:
        for draft in drafts:
            draft.unlink(missing_ok=True)


@contextmanager
def exclusive(folder: Path) -> Iterator[None]:
    """Create `folder`, and hold it against other runs. The system lets go of it if the process dies."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = (folder / ".lock").open("a")
    except OSError as error:
        raise InputError(f"cannot write in {folder}: {error.strerror}. Choose another --out") from None
    with lock:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"another run is using {folder}. Wait for it, or choose another --out") from None
            except OSError:
                pass  # Some cluster file systems have no locks, and must still be usable.
        yield
