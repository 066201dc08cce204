"""The flight card: a vehicle's events in words and figures, for the page and for the terminal.

A summary of release 1.0.0 has only the peaks, and no pad.
"""

from collections.abc import Iterator
from math import degrees, floor, log10
from typing import Any

from trajrecon.report.markup import Html, card, note, table, tag, words

_TITLES = {
    "max_speed": "Top speed",
    "max_mach": "Greatest Mach number",
    "max_dynamic_pressure": "Greatest dynamic pressure",
}
_MOST_PLACES = {"m": 2, "m/s": 2}
_MOST_DESCENTS = 3  # among the headlines
_LONG_FALL = 30.0  # s


def shown_events(vehicle: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """By title, in order of time. A greatest value at either end is left out: the flight may go beyond it."""
    events = sorted(vehicle.get("events", {}).items(), key=lambda item: item[1]["time"])
    return {_TITLES.get(name, words(name)): own for name, own in events if own.get("is_peak", True)}


def _figure(value: float, sigma: float, unit: str) -> tuple[str, str]:
    """A value and its sigma, to the place of the sigma's second digit, or the finest that the unit deserves."""
    places = min(max(1 - floor(log10(sigma)), 0) if sigma > 0 else 6, _MOST_PLACES.get(unit, 6))
    unit = "" if unit == "1" else f" {unit}"
    return f"{value:z,.{places}f}{unit}", f"± {sigma:,.{places}f}"


def _cell(own: dict[str, Any], key: str, sigma_key: str, unit: str) -> str:
    if not own.keys() >= {key, sigma_key}:
        return ""
    value, sigma = _figure(own[key], own[sigma_key], unit)
    number, space, unit = value.partition(" ")
    return f"{number} {sigma}{space}{unit}"


def _descent_title(vehicle: dict[str, Any], index: int) -> str:
    """By its phase's name, if that tells it from the others."""
    phases = [own["phase"] for own in vehicle["descents"]]
    if len(phases) == 1:
        return "Descent"
    is_named = phases.count(phases[index]) == 1 and not phases[index].startswith(("phase", "descent"))
    return f"Descent, {phases[index]}" if is_named else f"Descent {index + 1}"


def event_table(vehicle: dict[str, Any]) -> list[list[str]]:
    """The headers, then a row for each event and steady descent. A column with nothing in it is left out."""
    rows = []
    for title, own in shown_events(vehicle).items():
        is_height = title == "Apogee" and "height" in own
        cells = {
            "Event": title,
            "Time": f"{own['time']:z.2f}" + (f" ± {late:.2f} s" if (late := own.get("time_sigma")) else " s"),
            "Value": "" if is_height else _cell(own, "value", "sigma", own.get("unit", "")),
            "Above the pad": _cell(own, "height_above_pad", "height_above_pad_sigma", "m"),
            "Above sea level": _cell(own, "height_above_sea", "height_sigma", "m"),
            "Above the ellipsoid": _cell(own, "height", "height_sigma", "m"),
            "Range": f"{own['ground_range']:,.0f} m" if "ground_range" in own else "",
        }
        rows.append((own["time"], cells))
    for index, own in enumerate(vehicle.get("descents", [])):
        span, rate = f"{own['start']:.0f} to {own['end']:.0f} s", _cell(own, "rate", "rate_sigma", "m/s")
        rows.append((own["start"], {"Event": _descent_title(vehicle, index), "Time": span, "Value": rate}))
    rows.sort(key=lambda row: row[0])
    headers = [
        key for key in max((cells for _, cells in rows), key=len, default={}) if any(c.get(key) for _, c in rows)
    ]
    return [headers, *([cells.get(key, "") for key in headers] for _, cells in rows)]


def is_launch(vehicle: dict[str, Any]) -> bool:
    return bool(vehicle.get("events", {}).keys() & {"liftoff", "burnout", "landing"})


def _place(own: dict[str, float], places: int = 6) -> str:
    return f"{degrees(own['latitude']):.{places}f}, {degrees(own['longitude']):.{places}f}"


def shown_impact(vehicle: dict[str, Any]) -> dict[str, float] | None:
    """That of a launch, or of a long fall. A car's or a low aircraft's is of no interest."""
    impact: dict[str, float] | None = vehicle.get("impact")
    return impact if impact and (is_launch(vehicle) or impact["time"] - vehicle["time"] > _LONG_FALL) else None


def range_lines(vehicle: dict[str, Any]) -> Iterator[str]:
    """Its impact point and its launch frame, in a sentence each."""
    if own := shown_impact(vehicle):
        yield (
            f"Vacuum impact at {own['time']:.2f} s, on the ellipsoid at {_place(own)}; "
            f"1-sigma ellipse {own['sigma_major']:,.1f} by {own['sigma_minor']:,.1f} m, "
            f"along {degrees(own['major_azimuth']):.0f} deg."
        )
    if own := vehicle.get("launch_frame"):
        yield f"Downrange is from {_place(own)}, along the azimuth {degrees(own['azimuth']):.3f} deg."


def _headlines(vehicle: dict[str, Any], tone: str) -> Iterator[Html]:
    def headline(title: str, value: float, sigma: float, unit: str, when: str) -> Html:
        figure, doubt = _figure(value, sigma, unit)
        return card(title, figure, f"{doubt} {unit}, {when}", tone)

    events = shown_events(vehicle)
    if (own := events.get("Apogee")) and "height_above_pad" in own:
        height, sigma = own["height_above_pad"], own["height_above_pad_sigma"]
        yield headline("Apogee above the pad", height, sigma, "m", f"at {own['time']:.1f} s")
    if own := events.get("Top speed"):
        yield headline("Top speed", own["value"], own["sigma"], "m/s", f"at {own['time']:.1f} s")
    for index, own in enumerate(vehicle["descents"][:_MOST_DESCENTS]):
        span = f"for {own['end'] - own['start']:.0f} s"
        yield headline(_descent_title(vehicle, index), own["rate"], own["rate_sigma"], "m/s", span)
    if own := events.get("Landing"):
        place = f"at {_place(own, 5)}"
        yield card("Landing", f"{own['time']:.1f} s", place, tone)


def flight_cards(summary: dict[str, Any], is_trusted: bool) -> Iterator[Html]:
    """The figures of a result that cannot be trusted are red, as its verdict is."""
    tone = "plain" if is_trusted else "bad"
    shown = {name: own for name, own in summary["vehicles"].items() if shown_events(own)}
    for name, own in shown.items():
        yield tag("h3", "Flight card" + f": {name}" * (len(summary["vehicles"]) > 1))
        if is_launch(own):
            yield tag("div.cards.headlines", *_headlines(own, tone))
        headers, *rows = event_table(own)
        yield table(headers, rows)
        yield from map(note, range_lines(own))
    if shown:
        yield note("Each ± is 1 sigma. Speeds are over the ground, and range is along it from the pad.")
