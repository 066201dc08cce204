"""A rocket's drag against Mach number, in the one form that both RocketPy and OpenRocket read.

RocketPy takes the first line for the header and the last column for the coefficient, and refuses any other column.
OpenRocket looks for the names `mach` and `cd`. So there are no comments, units or sigmas: those stay in the summary.
"""

from typing import Any

from trajrecon.core.errors import InputError

_NO_TABLE = (
    "--format drag: these results have no rocket's drag. That needs `aerodynamics` with its mass and area, "
    "and an accelerometer that records the climb. Add that, and run again"
)


def drag_files(summary: dict[str, Any]) -> dict[str, str]:
    """The text of each, by its name. One point is no curve."""
    files = {
        f"drag_{power}_{vehicle}.csv": "mach,cd\n"
        + "".join(f"{e['mach']:.5f},{e['drag_coefficient']:.6g}\n" for e in table)
        for vehicle, described in summary["vehicles"].items()
        for power, table in described.get("aerodynamics", {}).get("drag", {}).items()
        if len(table) > 1
    }
    if not files:
        raise InputError(_NO_TABLE)
    return files
