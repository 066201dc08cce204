"""Writing a path as KML 2.2, for Google Earth and GIS programs."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from itertools import pairwise

import numpy as np

from trajrecon.core.arrays import Floats

_MOST_VERTICES = 50_000
"""Google Earth draws no line of more than 65,536."""
_NOT_XML = re.compile(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
_STYLES = {"path": ("ff0078ff", 3), "ground": ("99ffffff", 1.5)}


@dataclass(frozen=True)
class Mark:
    """A labelled point on a trajectory, such as an event."""

    row: int
    remark: str
    when: str | None
    """In UTC, if the date is known."""


def _text(text: str) -> str:
    return escape(_NOT_XML.sub(" ", text), quote=False)


def _description(paragraphs: Sequence[str]) -> str:
    """Viewers show a description as HTML, so its text is escaped for that first."""
    return f"<description>{_text(''.join(f'<p>{_text(text)}</p>' for text in paragraphs))}</description>"


def _coordinates(points: Floats) -> str:
    return "<coordinates>\n" + "%.9f,%.9f,%.3f\n" * len(points) % tuple(points.ravel().tolist()) + "</coordinates>"


def _lines(points: Floats) -> Iterator[Floats]:
    """The path cut at the antimeridian, which many programs would otherwise cross the long way round."""
    ends = [0, *(np.flatnonzero(np.abs(np.diff(points[:, 0])) > 180) + 1).tolist(), len(points)]
    entry = np.empty((0, 3))
    for start, stop in pairwise(ends):
        line = np.vstack([entry, points[start:stop]])
        if stop < len(points):
            last, edge = points[stop - 1], np.copysign(180, points[stop - 1, 0])
            step = points[stop] + [2 * edge, 0, 0] - last
            crossing = last + step * ((edge - last[0]) / step[0] if step[0] else 0)
            line, entry = np.vstack([line, crossing]), crossing * [-1, 1, 1]
        yield from (line[at : at + _MOST_VERTICES + 1] for at in range(0, len(line) - 1, _MOST_VERTICES))


def format_kml(
    name: str, body: str, paragraphs: Sequence[str], points: Floats, marks: Mapping[str, Mark]
) -> Iterator[str]:
    """`points` are rows of longitude and latitude in degrees, and height in metres."""
    hint = "" if body == "earth" else f' hint="target={body}"'
    yield f'<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2"{hint}>\n<Document>\n'
    yield f"<name>{_text(name)}</name>\n{_description(paragraphs)}\n"
    for style, (colour, width) in _STYLES.items():
        yield f'<Style id="{style}"><LineStyle><color>{colour}</color><width>{width}</width></LineStyle></Style>\n'
    for title, style, mode in (
        ("Path", "path", "<altitudeMode>absolute</altitudeMode>"),
        ("Ground track", "ground", "<tessellate>1</tessellate><altitudeMode>clampToGround</altitudeMode>"),
    ):
        yield f"<Placemark><name>{title}</name><styleUrl>#{style}</styleUrl><MultiGeometry>\n"
        yield from (f"<LineString>{mode}{_coordinates(line)}</LineString>\n" for line in _lines(points))
        yield "</MultiGeometry></Placemark>\n"
    for title, mark in marks.items():
        stamp = f"<TimeStamp><when>{mark.when}</when></TimeStamp>" if mark.when else ""
        point = f"<Point><altitudeMode>absolute</altitudeMode>{_coordinates(points[[mark.row]])}</Point>"
        yield f"<Placemark><name>{_text(title)}</name>{_description([mark.remark])}{stamp}{point}</Placemark>\n"
    yield "</Document>\n</kml>\n"
