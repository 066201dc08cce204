"""Where the uncertainty comes from: ranked at the end, and along the flight."""

from collections.abc import Iterator

import numpy as np

from trajrecon.report.columns import Columns, read_columns
from trajrecon.report.flight import phase_marks
from trajrecon.report.markup import Html, bar, count, folded, note, number, seconds, table, tag
from trajrecon.report.page import Page
from trajrecon.report.plots import Plot, Trace
from trajrecon.report.results import Results

_KINDS = {"position": "m", "velocity": "m/s"}
_RANKED = 10
_DRAWN = 7
_VISIBLE = 0.01
"""A source is drawn if its share of the variance ever passes this."""


def _ranking(sources: dict[str, dict[str, float]], kind: str, most: int) -> Html:
    return ranking({name: own[kind] for name, own in sources.items()}, f"{kind.capitalize()} [{_KINDS[kind]}]", most)


def ranking(sources: dict[str, float], quantity: str, most: int) -> Html:
    """The `most` largest sources of error in one quantity, and the rest as one."""
    sizes = sorted(((size, name) for name, size in sources.items()), key=lambda item: -item[0])
    variance = sum(size**2 for size, _ in sizes)
    if len(rest := sizes[most:]) > 1:
        sizes[most:] = [(sum(size**2 for size, _ in rest) ** 0.5, count(len(rest), "other"))]
    shares = [size**2 / (variance or 1) for size, _ in sizes]
    rows: list[list[object]] = [
        [name, number(size), f"{share:.1%}", bar(share)] for (size, name), share in zip(sizes, shares, strict=True)
    ]
    rows.append([tag("strong", "Root sum of squares"), tag("strong", number(variance**0.5)), "", ""])
    return table(["Source", quantity, "Of variance", ""], rows, "tnng")


def _over_time(columns: Columns, kind: str, marks: list[float], colours: dict[str, int]) -> Plot:
    prefix, total = f"{kind} from ", columns.values[kind]
    sizes = {name.removeprefix(prefix): own for name, own in columns.values.items() if name.startswith(prefix)}
    shares = {name: (own / np.maximum(total, 1e-150)) ** 2 for name, own in sizes.items()}
    ranked = sorted(sizes, key=lambda name: -(shares[name].mean() + shares[name][-1] + shares[name].max() / 4))
    traces = [Trace("total", "total", columns.time, total, total=columns.rows)]
    drawn = [name for name in ranked if shares[name].max() > _VISIBLE][:_DRAWN]
    for name in drawn:
        colour = colours.setdefault(name, len(colours))
        traces.append(Trace(name, "line", columns.time, sizes[name], total=columns.rows, colour=colour))
    if rest := [name for name in ranked if name not in drawn]:
        others = np.sqrt(sum(sizes[name] ** 2 for name in rest))
        traces.append(Trace(count(len(rest), "other"), "dashed", columns.time, others, total=columns.rows))
    options = {"log": True, "floor": float(np.median(total)) / 50, "marks": marks, "budget": kind}
    return Plot(f"{kind.capitalize()} error by source, 1 sigma", _KINDS[kind], traces, options)


def budget(results: Results, page: Page) -> Iterator[Html]:
    yield note("The 1-sigma error that each source leaves in the smoothed solution. The squares add up.")
    for vehicle, own in results.summary["vehicles"].items():
        yield tag("h3", f"{vehicle} at {seconds(own['time'])}")
        yield tag("div.grid.of2", *(_ranking(own["budget"], kind, _RANKED) for kind in _KINDS))
        for title, key in (("By group", "budget_by_group"), ("Every source", "budget")):
            rankings = (_ranking(own[key], kind, 400) for kind in _KINDS)
            yield folded(title, tag("div.grid.of2", *rankings))
        columns, colours = read_columns(results.folder / f"budget_{vehicle}.csv"), dict[str, int]()
        yield page.grid([_over_time(columns, kind, phase_marks(results, vehicle), colours) for kind in _KINDS])
