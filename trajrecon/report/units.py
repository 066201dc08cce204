"""The units in which engineers read what summary.json holds in SI."""

from math import degrees

from trajrecon.core.units import STANDARD_GRAVITY


def for_measurement(unit: str) -> tuple[str, float]:
    """The unit to show, and the factor from SI to it."""
    if unit in ("rad", "rad/s"):
        return unit.replace("rad", "deg"), degrees(1)
    if unit == "T":
        return "µT", 1e6
    return "" if unit == "1" else unit.replace("^2", "²").replace("^3", "³"), 1.0


def for_parameter(unit: str, size: float) -> tuple[str, float]:
    """The same, for a parameter whose prior sigma is about `size`."""
    if unit == "rad" and size < 1e-3:
        return "µrad", 1e6
    if unit == "rad/s" and size < 1e-3:
        return "deg/h", degrees(3600)
    if unit == "m/s^2" and 1e-6 < size < 0.5:
        return ("µg", 1e6 / STANDARD_GRAVITY) if size < 5e-3 else ("mg", 1e3 / STANDARD_GRAVITY)
    if unit == "1" and size < 1e-2:
        return "ppm", 1e6
    if unit == "s" and size < 1:
        return "ms", 1e3
    return for_measurement(unit)


def for_noise(unit: str) -> tuple[str, float]:
    """The same, for a sigma or a density."""
    if unit.startswith("T"):
        return "µ" + unit.replace("sqrt(s)", "√s"), 1e6
    shown = unit.replace("rad", "deg").replace("sqrt(s)", "√s")
    return for_measurement(shown)[0], degrees(1) if unit.startswith("rad") else 1.0
