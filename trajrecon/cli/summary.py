"""summary.json and what_if.json in a few lines for the terminal."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from trajrecon.cli.text import aligned, noted

_LARGEST_SOURCES = 3


def warnings(summary: dict[str, Any]) -> list[str]:
    return [*summary["warnings"], *(f"inconsistent: {fault}" for fault in summary["inconsistencies"])]


def _number(value: float | None, unit: str = "") -> str:
    return "-" if value is None else f"{value:.3g} {unit}".rstrip()


def _residual_table(residuals: dict[str, Any]) -> Iterator[str]:
    rows = [["channel", "used", "rejected", "rms", "rms/expected", "withheld", "their rms"]]
    for name, own in residuals.items():
        fit = [
            str(own["used"]),
            str(own["rejected"]),
            _number(own["rms"], own["unit"]),
            _number(own["ratio"]),
        ]
        rows.append([name, *fit, str(own["withheld"]), _number(own["withheld_rms"], own["unit"])])
    shown = len(rows[0]) if any(own["withheld"] for own in residuals.values()) else len(rows[0]) - 2
    return aligned([row[:shown] for row in rows])


def _noise_table(noise: dict[str, Any]) -> Iterator[str]:
    """Each size is the RMS of those of the components."""

    def size(values: float | list[float], unit: str) -> str:
        own = [value for value in (values if isinstance(values, list) else [values]) if value] or [0]
        return _number(math.hypot(*own) / len(own) ** 0.5, "" if unit == "1" else unit)

    rows = [["noise", "stated", "used", ""]]
    for name, own in noise.items():
        stated = "-" if own["stated"] is None else size(own["stated"], "")
        rows.append([name, stated, size(own["value"], own["unit"]), own["status"].replace("_", " ")])
    return aligned(rows)


def describe(summary: dict[str, Any], folder: Path) -> Iterator[str]:
    yield ""
    yield summary["name"] + (" (synthetic data)" if summary["synthetic"] else "")
    if summary["planned"]:
        yield "  Predicted from the schedules and the nominal. No measurement was used."
    else:
        yield from _verdicts(summary)
    yield from _vehicles(summary)
    yield from _rendezvous(summary)
    yield ""
    yield from noted(summary["notes"])
    yield f"  Results are in {folder}"


def _verdicts(summary: dict[str, Any]) -> Iterator[str]:
    iterations = f"{summary['iterations']} iteration{'s' * (summary['iterations'] > 1)}"
    yield f"  Converged in {iterations}." if summary["converged"] else f"  NOT converged after {iterations}."
    if not summary["consistent"]:
        yield "  The solution is inconsistent with the stated noise or priors, so do not trust its sigmas:"
        yield from (f"    {fault}" for fault in summary["inconsistencies"][:8])
    elif any(own["used"] for own in summary["residuals"].values()):
        yield f"  Residuals are consistent with the {'estimated' if summary.get('noise') else 'stated'} noise."
    if summary["residuals"]:
        yield ""
        yield from _residual_table(summary["residuals"])
    if summary.get("noise"):
        yield ""
        yield from _noise_table(summary["noise"])


def _vehicles(summary: dict[str, Any]) -> Iterator[str]:
    for name, own in summary["vehicles"].items():
        position, velocity = _number(own["position_sigma"], "m"), _number(own["velocity_sigma"], "m/s")
        yield ""
        yield f"  {name} at {own['time']:.12g} s: position sigma {position}, velocity sigma {velocity}"
        if "believed_position_sigma" in own:
            believed = _number(own["believed_position_sigma"], "m"), _number(own["believed_velocity_sigma"], "m/s")
            yield "    the filter itself believes {} and {}".format(*believed)
        if "bias" in own:
            yield "    bias north, east, down: " + ", ".join(_number(part, "m") for part in own["bias"]["position"])
        largest = list(own["budget"].items())[:_LARGEST_SOURCES]
        yield "    largest sources: " + ", ".join(f"{source} {_number(s['position'], 'm')}" for source, s in largest)
        for table in (table for table in ("atmosphere", "aerodynamics") if table in own):
            yield f"    its {table}: {own[table]['file']}"
        yield from _events(own, is_trusted=summary["converged"] and summary["consistent"])


def _events(vehicle: dict[str, Any], is_trusted: bool) -> Iterator[str]:
    """A launch has its flight card, and any other flight a line for each peak."""
    from trajrecon.report.flight_card import event_table, is_launch, range_lines, shown_events

    if not is_launch(vehicle):
        yield from (_peak(title, event) for title, event in shown_events(vehicle).items())
        yield from (f"    {line}" for line in range_lines(vehicle))
        return
    rows = event_table(vehicle)
    # One datum is enough beside the pad's.
    spare = rows[0].index("Above the ellipsoid") if "Above sea level" in rows[0] else None
    yield ""
    yield "  Flight card, with 1 sigma" + ("" if is_trusted else ". DO NOT TRUST IT: see the verdict above")
    plain = [[cell.replace(" ± ", "+-") for index, cell in enumerate(row) if index != spare] for row in rows]
    yield from aligned(plain)
    yield from (f"  {line}" for line in range_lines(vehicle))


def _peak(title: str, event: dict[str, Any]) -> str:
    """The value is given to the place of its sigma's second digit."""
    places = min(max(1 - math.floor(math.log10(event["sigma"] or 1)), 0), 6)
    unit = f" {event['unit']}".removesuffix(" 1")
    value, sigma = (f"{event[key]:.{places}f}{unit}" for key in ("value", "sigma"))
    return f"    {title[0].lower()}{title[1:]} {value}, sigma {sigma}, at {event['time']:.2f} s"


def _rendezvous(summary: dict[str, Any]) -> Iterator[str]:
    yield from [""] * bool(summary.get("relative") or summary.get("manoeuvres"))
    for own in summary.get("relative", {}).values():
        sigmas = f"{_number(own['position_sigma'], 'm')}, {_number(own['velocity_sigma'], 'm/s')}"
        yield f"  {own['target']} from {own['observer']} at {own['time']:.12g} s: relative sigmas {sigmas}"
    for name, own in summary.get("manoeuvres", {}).items():
        apart, sigma = _number(own.get("difference"), "m/s"), _number(own["uncertainty"], "m/s")
        yield f"  {name} at {own['time']:.12g} s: uncertainty {sigma}; solved {apart} from what is stated"


def describe_cases(result: dict[str, Any]) -> Iterator[str]:
    """A what-if study, a line for each case."""
    stated = result["as_stated"]
    for case in [stated, *result["cases"]]:
        changes = [f"{name} x {factor:g}" for name, factor in case.get("scale", {}).items()]
        changes += [f"{name} known" for name in result["known"]] + [
            f"end of {name} known" for name in result["known_end"]
        ]
        yield "as stated" if case is stated else ", ".join(changes)
        for name, own in case["vehicles"].items():
            yield f"  {name}: {_number(own['position_sigma'], 'm')}, {_number(own['velocity_sigma'], 'm/s')}"
        ratios = {n: own["sigma"] / (stated["parameters"][n]["sigma"] or 1) for n, own in case["parameters"].items()}
        moved = sorted(
            (n for n in ratios if ratios[n] and abs(ratios[n] - 1) > 0.05), key=lambda n: min(ratios[n], 1 / ratios[n])
        )
        if moved:
            yield "  sigmas most changed: " + ", ".join(f"{name} x {ratios[name]:.2g}" for name in moved[:5])
