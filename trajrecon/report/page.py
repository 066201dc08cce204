"""One self-contained page: its sections and plots, within a size that can be sent by mail."""

import json
import re
from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from trajrecon.core.errors import InputError
from trajrecon.formats.store.files import replacing
from trajrecon.report.markup import Html, count, join, note, shortened, tag
from trajrecon.report.plots import Plot, encode

LIMIT = 14_500_000
_ASSETS = Path(__file__).with_name("assets")
_MOST_PLOTS = 300  # in a section
_SECTION_BYTES = 500_000
_TRACE_BYTES = 200


def _plotly() -> bytes:
    """Importing the package would take longer than all the rest."""
    found = find_spec("plotly")
    path = Path(found.origin).with_name("package_data") / "plotly.min.js" if found and found.origin else None
    if path is None or not path.is_file():
        raise InputError("the report needs the plotly package. Install it, or run with --no-report")
    return path.read_bytes()


class Page:
    """An HTML report, built up section by section."""

    def __init__(self, title: str, kind: str, facts: list[str], label: str = "") -> None:
        """`label` warns that what follows is no real flight. It stays in view, and is on every plot."""
        self.title, self.kind, self.facts, self.label = title, kind, facts, label
        self.extras: dict[str, Any] = {}
        """More for the scripts."""
        self._sections: list[tuple[str, Html]] = []
        self._plots: list[Plot] = []
        self._in_section = 0

    def grid(self, plots: Iterable[Plot], columns: int = 2, classes: str = "") -> Html:
        """Plots side by side. Those against time zoom together."""
        figures = []
        for plot in plots:
            self._in_section += 1
            if self._in_section <= _MOST_PLOTS:
                title = shortened(plot.title, 120)
                caption = tag("figcaption", tag("span.title", title), tag("span.thinned"))
                figures.append(tag("figure", caption, tag("div.plot", data_plot=len(self._plots))))
                self._plots.append(plot)
        return tag(f"div.grid.of{columns}{classes}", *figures) if figures else Html()

    def fitted(self, plots: list[Plot]) -> Html:
        """A grid of two columns or three, whichever they fill."""
        return self.grid(plots, 2 if len(plots) in (1, 2, 4) else 3)

    def section(self, title: str, parts: Iterable[Html]) -> None:
        """A section with nothing in it is left out."""
        self._in_section, size, kept, is_cut = 0, 0, [], False
        for part in parts:
            size += len(part.encode(errors="replace"))
            if is_cut := size > _SECTION_BYTES or self._in_section > _MOST_PLOTS:
                kept += [part] * (size <= _SECTION_BYTES)
                break
            kept.append(part)
        if is_cut:
            most = count(_MOST_PLOTS, "plot")
            kept.append(note(f"This section is cut short: it has room for {most}. The output files hold the rest."))
        if any(kept):
            self._sections.append((title, join(*kept)))

    def write(self, path: Path, stamp: str) -> None:
        anchors = [(title.lower().replace(" ", "-"), title, body) for title, body in self._sections]
        fields = {
            name: Html((_ASSETS / name).read_text(encoding="utf-8")) for name in ("page.css", "plots.js", "editing.js")
        }
        fields |= {
            "stamp": join(stamp),
            "title": join(self.title),
            "kind": join(self.kind),
            "facts": join(*(tag("span", fact) for fact in self.facts)),
            "label": tag("div.label-bar", self.label) if self.label else Html(),
            "contents": join(*(tag("a", title, href=f"#{anchor}") for anchor, title, _ in anchors)),
            "sections": join(*(tag("section", tag("h2", title), body, id=anchor) for anchor, title, body in anchors)),
        }
        # Odd pieces are the names of fields. They are filled in one pass, so no field's text is read as another.
        pieces = re.split(r"\{\{([\w.]+)\}\}", (_ASSETS / "page.html").read_text(encoding="utf-8"))
        filled = {name: text.encode(errors="replace") for name, text in fields.items()} | {"plotly": _plotly()}
        extras = {"label": self.label.partition(".")[0], **self.extras}
        described = len(json.dumps([extras, [plot.options for plot in self._plots]]))
        described += _TRACE_BYTES * sum(len(plot.traces) + 1 for plot in self._plots)
        data = encode(self._plots, LIMIT - sum(map(len, filled.values())) - described) | extras
        filled["data"] = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c").encode()
        with replacing(path) as (draft,), draft.open("wb") as file:
            file.writelines(filled[piece] if index % 2 else piece.encode() for index, piece in enumerate(pieces))
