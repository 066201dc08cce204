"""Plug-ins that a test makes, found as those of an installed package are."""

import importlib
import sys
import textwrap
from contextlib import contextmanager


@contextmanager
def installed(folder, package, source, entry_points, *registries):
    """Within the block, `package` is installed in `folder`, as one module with this source.

    `entry_points` maps a group to names and classes, as in {"trajrecon.readers": {"acme": "Reader"}}.
    The `registries` forget the plug-ins that they have seen, before and after.
    """
    (about := folder / f"{package}-1.0.dist-info").mkdir(parents=True)
    (about / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
    lines = []
    for group, classes in entry_points.items():
        lines += [f"[{group}]", *(f"{name} = {package}:{model}" for name, model in classes.items())]
    (about / "entry_points.txt").write_text("\n".join(lines) + "\n")
    (module := folder / f"{package}.py").write_text(textwrap.dedent(source))
    sys.path.insert(0, str(folder))
    _forget(registries)
    try:
        yield module
    finally:
        sys.path.remove(str(folder))
        sys.modules.pop(package, None)
        _forget(registries)


def _forget(registries):
    importlib.invalidate_caches()
    for registry in registries:
        vars(registry).pop("_entry_points", None)
