"""Post-flight trajectory reconstruction.

The names in `__all__` are the public API; everything in the subpackages may change. They are loaded on first
use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from trajrecon.core.errors import InputError
from trajrecon.core.version import VERSION

if TYPE_CHECKING:
    from trajrecon.ensembles.batches import batch
    from trajrecon.ensembles.ensemble import montecarlo
    from trajrecon.report.api import write_report
    from trajrecon.results.validation import validate
    from trajrecon.results.what_if import what_if
    from trajrecon.simulation.flight import simulate
    from trajrecon.simulation.planning import plan
    from trajrecon.stages.api import converge, error_budget, filter, preprocess, run, smooth

__version__ = VERSION
__all__ = [
    "InputError",
    "batch",
    "converge",
    "error_budget",
    "filter",
    "montecarlo",
    "plan",
    "preprocess",
    "run",
    "simulate",
    "smooth",
    "validate",
    "what_if",
    "write_report",
]
_HOMES = {
    "batch": "ensembles.batches",
    "montecarlo": "ensembles.ensemble",
    "plan": "simulation.planning",
    "simulate": "simulation.flight",
    "validate": "results.validation",
    "what_if": "results.what_if",
    "write_report": "report.api",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'trajrecon' has no attribute '{name}'")
    return getattr(import_module("trajrecon." + _HOMES.get(name, "stages.api")), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
