"""The kinds of output. A new one is a class of its own, listed here."""

from trajrecon.analysis.outputs.aerodynamics import AerodynamicsOutput
from trajrecon.analysis.outputs.air import AirOutput
from trajrecon.analysis.outputs.base import Output
from trajrecon.analysis.outputs.drag_air import DragAirOutput
from trajrecon.analysis.outputs.noise import NoiseOutput
from trajrecon.analysis.outputs.parameters import ParameterOutput
from trajrecon.analysis.outputs.range_table import RangeOutput
from trajrecon.analysis.outputs.rendezvous import ManoeuvreOutput, RelativeOutput
from trajrecon.analysis.outputs.vehicle import VehicleOutput

OUTPUTS: tuple[type[Output], ...] = (
    VehicleOutput,
    AirOutput,
    DragAirOutput,
    AerodynamicsOutput,
    RangeOutput,
    RelativeOutput,
    ManoeuvreOutput,
    ParameterOutput,
    NoiseOutput,
)
