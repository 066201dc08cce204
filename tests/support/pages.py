"""Reading a report without a browser, and driving one in Chromium."""

import csv
import json
import os
import re
import shutil
from base64 import b64decode
from contextlib import contextmanager

import numpy as np
import pytest

_FLAGS = ["--disable-gpu", "--disable-quic", "--no-first-run"]
_FLAGS += ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
_WINDOW = {"width": 700, "height": 800}  # one plot wide, so that few are drawn besides those that a test wants
_PATIENCE = 120_000  # ms


def csv_columns(path):
    """By name without the unit. A blank is NaN."""
    header, *rows = csv.reader(line for line in path.read_text().splitlines() if not line.startswith("#"))
    values = np.array([[float(cell or "nan") for cell in row] for row in rows])
    return {name.split(" [")[0]: column for name, column in zip(header, values.T, strict=True)}


def body_of(path):
    """The markup that a reader sees."""
    text = path.read_text(encoding="utf-8")
    return text[text.index("<body>") : text.index("<script")]


def plots_of(path):
    """Each plot's description, with its traces by name and their arrays decoded."""
    data = json.loads(re.search(r'id="data">(.*?)</script>', path.read_text(encoding="utf-8"))[1])
    arrays = [np.frombuffer(b64decode(text), "<f8") for text in data["arrays"]]
    for plot in data["plots"]:
        for trace in plot["traces"]:
            trace |= {key: arrays[trace[key]] for key in ("x", "y", "z", "band") if trace.get(key) is not None}
        plot["traces"] = {trace["name"]: trace for trace in plot["traces"]}
    return data["plots"]


@contextmanager
def chromium():
    if (program := shutil.which("chromium")) is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs `chromium` on PATH")
    from playwright.sync_api import sync_playwright

    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    with sync_playwright() as playwright:
        # Playwright passes --no-sandbox unless it is asked for the sandbox, which root cannot have.
        browser = playwright.chromium.launch(executable_path=program, args=_FLAGS, chromium_sandbox=not is_root)
        yield browser
        browser.close()


@contextmanager
def opened(browser, path):
    """The page, which must raise no script error and ask for nothing but itself. What its content security policy
    blocks counts as an error."""
    page, errors, requests = browser.new_page(viewport=_WINDOW), [], []
    page.set_default_timeout(_PATIENCE)
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("console", lambda message: errors.append(message.text) if message.type == "error" else None)
    page.on("request", lambda request: requests.append(request.url))
    try:
        page.goto(path.as_uri())
        yield page
        page.evaluate("new Promise(requestAnimationFrame)")
    finally:
        page.close()
    assert errors == []
    assert [url for url in requests if not url.startswith(("data:", "blob:"))] == [path.as_uri()]


def plot_titled(page, section, title):
    """Scrolled into view, which is what draws it."""
    figure = page.locator(f"#{section} figure").filter(has=page.get_by_text(title, exact=True))
    plot = figure.locator(".plot").first
    plot.evaluate("plot => plot.scrollIntoView({block: 'center'})")
    plot.locator(".nsewdrag").wait_for(state="attached")
    return plot


def drawn(plot, name):
    """The x and y that Plotly holds for a trace."""
    found = plot.evaluate("(plot, name) => { const t = plot.data.find(t => t.name === name); return [t.x, t.y] }", name)
    x, y = np.array(found, float)
    return x[~np.isnan(y)], y[~np.isnan(y)]


def pixel(plot, x, y=None):
    """Where a point of the plot is on the screen; by default half way up."""
    box = plot.locator(".nsewdrag").evaluate("area => area.getBoundingClientRect().toJSON()")
    (left, right), (bottom, top) = plot.evaluate("plot => [plot.layout.xaxis.range, plot.layout.yaxis.range]")
    down = 0.5 if y is None else (top - y) / (top - bottom)
    return box["x"] + box["width"] * (x - left) / (right - left), box["y"] + box["height"] * down


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=2)
    page.mouse.up()
