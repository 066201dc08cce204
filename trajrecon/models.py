"""All that a plug-in imports. Like `trajrecon.__all__`, these names keep working in every later release.

docs/plug-ins.md shows how another package adds a sensor, a kind of phase or a log reader with them.
"""

__all__ = [
    "ErrorKind",
    "InputError",
    "LogReader",
    "SimplePhase",
    "SimpleSensor",
    "Site",
    "VehicleState",
    "quantity",
    "triple",
]

from trajrecon.core.errors import InputError
from trajrecon.core.parameters import ErrorKind
from trajrecon.core.settings import quantity, triple
from trajrecon.dynamics.simple import SimplePhase
from trajrecon.formats.log_reader import LogReader
from trajrecon.sensors.simple import SimpleSensor
from trajrecon.world.ellipsoid import Site
from trajrecon.world.vehicle_state import VehicleState
