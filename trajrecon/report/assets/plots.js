// Draws each plot as it comes into view. Besides its traces and unit, a plot may have:
//   x: the label of an x axis that is not time     log, floor: a logarithmic y axis, and its lowest value
//   aspect: y's scale over x's                     whole: x takes whole numbers
//   marks: times for dotted lines                  wraps: y is an angle, whose line breaks where it wraps
//   lanes: the names of y = 0, 1, ...              names, matrix: a correlation matrix, in place of traces
//   residual: rejected points do not set the scale edit: the sensor and channels that a selection edits
//   globe: the axes span every longitude and latitude
//   scene: the traces have a z too, and are drawn in three dimensions, as seen from beside its `track`
"use strict";

const report = (() => {
  const data = JSON.parse(document.getElementById("data").textContent);
  const elements = [...document.querySelectorAll(".plot")];
  const COLOURS = ["#1f5fa8", "#e08214", "#1b9e77", "#c2379a", "#7a5cc6", "#3fb0d9", "#8c5a2b", "#a3a81e", "#d6453d", "#0f6466"];
  const INK = "#1b2430", SOFT = "#5a6675", GRID = "#e9edf1", RED = "#c62f26", AMBER = "#e69500", GREY = "#9aa5b1";
  const SPANS = { flight: INK, used: "#8fb6e0", withheld: AMBER, excluded: GREY, rejected: RED, "bridged gap": "#7a5cc6" };
  const hooks = { drawn: [], shapes: () => [], dragmode: () => "zoom" };

  const specOf = (element) => data.plots[element.dataset.plot];
  // Plotly reads some tags in its text.
  const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

  function numbers(index) {
    const text = atob(data.arrays[index]), bytes = new Uint8Array(text.length);
    for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
    return Array.from(new Float64Array(bytes.buffer));
  }

  function extent(values) {
    let low = Infinity, high = -Infinity;
    for (const value of values) if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
    return [low, high];
  }

  // Runs of rows with a value, broken also where an angle wraps.
  function runs(y, angle = []) {
    const found = [[]];
    y.forEach((value, i) => {
      if (!Number.isFinite(value) || Math.abs(angle[i] - angle[i - 1]) > 180) found.push([]);
      if (Number.isFinite(value)) found.at(-1).push(i);
    });
    return found.filter((run) => run.length);
  }

  function band(x, pieces, middle, half, fillcolor) {
    const around = (upper, lower) => pieces.flatMap((run) => [...run.map(upper), ...[...run].reverse().map(lower), null]);
    return {
      x: around((i) => x[i], (i) => x[i]), y: around((i) => middle(i) + half[i], (i) => middle(i) - half[i]),
      mode: "lines", fill: "toself", fillcolor, line: { width: 0, simplify: false }, hoverinfo: "skip", showlegend: false,
    };
  }

  // Sites that are close together take turns around their markers, from the southernmost.
  function siteLabel(spec, trace) {
    const sites = spec.traces.filter((each) => each.style === "site"), place = (each) => [numbers(each.x)[0], numbers(each.y)[0]];
    const [low, high] = extent(spec.traces.flatMap((each) => numbers(each.x))), [x, y] = place(trace);
    const below = sites.map(place).filter(([u, v]) => v < y && Math.hypot(u - x, v - y) < 0.06 * (high - low));
    return ["bottom center", "middle right", "middle left", "top right"][below.length % 4];
  }

  function traces(spec, trace) {
    const x = numbers(trace.x), y = numbers(trace.y), colour = COLOURS[trace.colour % COLOURS.length];
    const hovertemplate = `%{x:.13~g}${spec.x ? "" : " s"}<br>%{y:.${spec.residual || spec.log ? 4 : 10}~g}`;
    const common = { x, y, name: plain(trace.name), meta: trace.style, hovertemplate };
    const points = (marker, more) => [{ ...common, mode: "markers", marker, unselected: { marker: { opacity: 1 } }, ...more }];
    const line = (style) => {
      const pieces = runs(y, spec.globe ? x : spec.wraps ? y : []);
      const broken = (values) => pieces.flatMap((run, index) => [...(index ? [null] : []), ...run.map((i) => values[i])]);
      const shade = trace.band === null ? [] : [band(x, pieces, (i) => y[i], numbers(trace.band), "rgba(31,95,168,0.22)")];
      // Over raw data, a line must not take the clicks that are meant for the points.
      const inert = spec.edit ? { hoverinfo: "skip", hovertemplate: null } : {};
      return [...shade, { ...common, ...inert, x: broken(x), y: broken(y), mode: x.length > 1 ? "lines" : "markers", line: style }];
    };
    const labelled = (marker, textposition) => points(marker, {
      mode: "markers+text", text: [common.name], textposition, showlegend: false, cliponaxis: false,
    });
    switch (trace.style) {
      case "line": return line({ color: colour, width: 1.6 });
      case "total": return line({ color: INK, width: 2.2 });
      case "faint": return line({ color: "#b4bdc8", width: 1.2 });
      case "dashed": return line({ color: SOFT, width: 1.2, dash: "dot" });
      case "steps": return [{ ...common, mode: "lines+markers", line: { color: colour } }];
      case "envelope": return [band(x, runs(y), () => 0, y, "rgba(120,135,155,0.2)")];
      case "bounds": return [band(x, runs(y), (i) => y[i], numbers(trace.band), "rgba(26,112,67,0.14)")];
      case "used": return points({ color: colour, size: x.length > 1000 ? 2.5 : 4 });
      case "withheld": return points({ color: AMBER, size: 4.5, symbol: "diamond" });
      case "rejected": return points({ size: 6, symbol: "x-thin", line: { color: RED, width: 1.5 } });
      case "edited": return points({ color: COLOURS[3], size: 7, symbol: "circle-open" });
      case "start": return labelled({ color: "#1a7043", size: 9 }, "top center");
      case "end": return labelled({ color: INK, size: 8, symbol: "square" }, "top center");
      case "impact": return labelled({ color: RED, size: 9, symbol: "x" }, "bottom center");
      case "site": return labelled({ color: AMBER, size: 9, symbol: "triangle-up" }, siteLabel(spec, trace));
      case "outline": return [{ ...common, mode: "lines", fill: "toself", fillcolor: "rgba(31,95,168,0.15)", line: { width: 0 }, hoverinfo: "skip", showlegend: false }];
      case "spans": {
        const color = SPANS[trace.name], width = { rejected: 8, flight: 4 }[trace.name] ?? 16;
        const marker = { symbol: "line-ns", size: width * 0.7, line: { color, width: 1.5 } };
        return [{ ...common, mode: "lines+markers", line: { color, width }, marker, hovertemplate: "%{x:.13~g} s" }];
      }
    }
  }

  function axis(title) {
    return {
      title: { text: plain(title), standoff: 6 }, gridcolor: GRID, zerolinecolor: "#c9d0d8", linecolor: "#c9d0d8",
      showline: true, automargin: true, exponentformat: "none", separatethousands: false,
    };
  }

  function scaleLogarithmically(spec, drawn, yaxis) {
    const positive = drawn.map((trace) => Float64Array.from(trace.y.filter((value) => value > 0)).sort());
    const typical = Math.min(...positive.map((values) => values[values.length >> 3] ?? Infinity));
    let [low, high] = extent(positive.flatMap((values) => [values[0], values.at(-1)]));
    if (!(high > 4 * low)) return Object.assign(yaxis, { rangemode: "tozero" });
    low = Math.max(low, spec.floor || typical / 30);
    const range = [Math.log10(low) - 0.08, Math.log10(high) + 0.08], decades = range[1] - range[0];
    const tickvals = [];
    for (let power = Math.floor(range[0]); power <= range[1]; power++) {
      for (const digit of decades > 3 ? [1] : decades > 1.6 ? [1, 3] : [1, 2, 5]) tickvals.push(Number(`${digit}e${power}`));
    }
    yaxis.title.text = yaxis.title.text ? `${yaxis.title.text}, log scale` : "log scale";
    Object.assign(yaxis, { type: "log", range, tickvals, ticktext: tickvals.map((value) => (value >= 1e4 ? value.toLocaleString("en-US") : `${value}`)) });
  }

  // One wild point would flatten all the rest, so those far off the scale are shown at its edge.
  function offScale(drawn, [low, high]) {
    const rejected = drawn.find((trace) => trace.meta === "rejected");
    const rows = rejected.y.flatMap((value, i) => (value < low || value > high ? [i] : []));
    return {
      x: rows.map((i) => rejected.x[i]), customdata: rows.map((i) => rejected.y[i]),
      y: rows.map((i) => low + (high - low) * (rejected.y[i] > high ? 0.975 : 0.025)),
      marker: { color: RED, size: 8, symbol: rows.map((i) => (rejected.y[i] > high ? "triangle-up" : "triangle-down")) },
    };
  }

  function scaleResiduals(drawn, yaxis) {
    const reach = (wanted) => Math.max(...extent(drawn.filter(wanted).flatMap((trace) => trace.y)).map(Math.abs));
    const usual = reach((trace) => trace.meta !== "rejected"), all = reach(() => true);
    const limit = 1.08 * (Number.isFinite(usual) && all > 2.5 * usual ? 1.3 * usual : all);
    yaxis.range = [-limit, limit];
    if (drawn.some((trace) => trace.meta === "rejected")) {
      const hovertemplate = "%{x:.13~g} s<br>%{customdata:.6~g}";
      drawn.push({ ...offScale(drawn, yaxis.range), name: "rejected", meta: "edge", mode: "markers", showlegend: false, hovertemplate });
    }
  }

  function named(names, more) {
    return { tickvals: names.map((_, i) => i), ticktext: names.map(plain), automargin: true, zeroline: false, ...more };
  }

  function correlations(spec, layout) {
    const tickfont = { size: spec.names.length > 30 ? 9 : 11 };
    layout.xaxis = named(spec.names, { showgrid: false, tickangle: -90, tickfont, constrain: "domain" });
    layout.yaxis = named(spec.names, { showgrid: false, autorange: "reversed", tickfont, constrain: "domain" });
    return [{
      type: "heatmap", z: spec.matrix, zmin: -1, zmax: 1, xgap: 1, ygap: 1, colorbar: { thickness: 10, outlinewidth: 0 },
      colorscale: [[0, "#b3400f"], [0.5, "#f6f7f8"], [1, "#17508f"]], hovertemplate: "%{text}<br>%{z}<extra></extra>",
      text: spec.names.map((row) => spec.names.map((column) => `${plain(row)}<br>${plain(column)}`)),
    }];
  }

  // An event's two points are its place and the ground below it.
  function solid(trace) {
    const [x, y, z] = [trace.x, trace.y, trace.z].map(numbers), name = plain(trace.name);
    const common = { type: "scatter3d", x, y, z, name, meta: trace.style, hovertemplate: "east %{x:.6~g}<br>north %{y:.6~g}<br>up %{z:.6~g}" };
    if (trace.style === "line") return { ...common, mode: "lines", line: { color: COLOURS[trace.colour % COLOURS.length], width: 5 } };
    if (trace.style === "faint") return { ...common, mode: "lines", line: { color: GREY, width: 3 } };
    return {
      ...common, mode: "lines+markers+text", text: [name, ""], textposition: "top center", textfont: { color: INK, size: 12 },
      marker: { color: INK, size: [7, 0], opacity: 1 }, line: { color: GREY, width: 2, dash: "dot" }, showlegend: false,
    };
  }

  // The three axes have one scale. A short one is lengthened, so that a vertical climb still stands in a box.
  function drawScene(element, spec, layout) {
    const drawn = spec.traces.map(solid), titles = { x: "east", y: "north", z: "up" };
    const extents = Object.keys(titles).map((key) => extent(drawn.flatMap((trace) => trace[key])));
    const longest = Math.max(...extents.map(([low, high]) => high - low), 1);
    const side = spec.scene.track - 1.3, eye = { x: 1.75 * Math.cos(side), y: 1.75 * Math.sin(side), z: 0.5 };
    const scene = { aspectmode: "manual", aspectratio: {}, camera: { eye, center: { x: 0, y: 0, z: -0.08 } } };
    Object.entries(titles).forEach(([key, title], index) => {
      const [low, high] = extents[index], length = Math.max(high - low, (key === "z" ? 0.2 : 0.5) * longest) + 0.08 * longest;
      const start = key === "z" ? low - 0.005 * longest : (low + high - length) / 2;
      scene[`${key}axis`] = {
        title: { text: `${title} [${spec.unit}]` }, range: [start, start + length], nticks: 6, exponentformat: "none",
        gridcolor: "#d5dbe2", zeroline: false, showspikes: false, showbackground: key === "z", backgroundcolor: "#f4f6f9",
      };
      scene.aspectratio[key] = length / longest;
    });
    const { font, legend, modebar, hoverlabel, annotations } = layout;
    const config = { displaylogo: false, responsive: true, scrollZoom: false, modeBarButtons: [["tableRotation", "zoom3d", "pan3d", "resetCameraLastSave3d", "toImage"]] };
    Plotly.newPlot(element, drawn, { font, legend, modebar, hoverlabel, annotations, scene, margin: { l: 0, r: 0, t: 24, b: 32 } }, config);
  }

  function shapes(element) {
    const line = { color: GREY, width: 1, dash: "dot" };
    const marks = (specOf(element).marks || []).map((x) => ({ type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line }));
    return [...marks, ...hooks.shapes(element)];
  }

  function zoomTogether(element, change) {
    const range = "xaxis.range[0]" in change ? [change["xaxis.range[0]"], change["xaxis.range[1]"]] : null;
    if (specOf(element).x || specOf(element).matrix || !(range || change["xaxis.autorange"])) return;
    for (const other of element.closest(".grid").querySelectorAll(".plot")) {
      if (other === element || specOf(other).x) continue;
      draw(other);
      // Plotly.update raises no relayout event, so the others do not answer back.
      Plotly.update(other, {}, range ? { "xaxis.range": [...range] } : { "xaxis.autorange": true });
    }
  }

  function draw(element) {
    if (element.data) return;
    const spec = specOf(element);
    const layout = {
      margin: { l: 58, r: 10, t: 24, b: 36 }, font: { family: getComputedStyle(document.body).fontFamily, size: 11, color: SOFT },
      xaxis: { ...axis(spec.x || "time [s]"), zeroline: false }, yaxis: { ...axis(spec.unit), exponentformat: "e", minexponent: 8 },
      hovermode: "closest", hoverlabel: { namelength: -1 }, dragmode: hooks.dragmode(element), selectdirection: "h",
      shapes: shapes(element), legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", itemsizing: spec.edit ? "constant" : "trace", bgcolor: "rgba(0,0,0,0)" },
      modebar: { bgcolor: "rgba(255,255,255,0.85)", color: GREY, activecolor: COLOURS[0] },
    };
    if (data.label && !spec.matrix) {
      const corner = { xref: "paper", yref: "paper", x: 1, y: 0, xanchor: "right", yanchor: "top", yshift: -20 };
      layout.annotations = [{ ...corner, text: data.label.toUpperCase(), showarrow: false, font: { size: 8, color: "#a87b00" } }];
    }
    if (spec.scene) return drawScene(element, spec, layout);
    const drawn = spec.matrix ? correlations(spec, layout) : spec.traces.flatMap((trace) => traces(spec, trace));
    layout.showlegend = drawn.filter((trace) => trace.showlegend !== false).length > 1;
    if (spec.log) scaleLogarithmically(spec, drawn, layout.yaxis);
    if (spec.residual) scaleResiduals(drawn, layout.yaxis);
    if (spec.aspect) Object.assign(layout.yaxis, { scaleanchor: "x", scaleratio: spec.aspect, zeroline: false });
    if (spec.globe) {
      Object.assign(layout.xaxis, { range: [-180, 180], dtick: 60 });
      Object.assign(layout.yaxis, { range: [-90, 90], dtick: 30 });
    }
    if (spec.whole) layout.xaxis.dtick = Math.ceil(drawn[0].x.length / 12);
    if (spec.budget) Object.assign(layout.legend, { y: -0.17, yanchor: "top", entrywidth: 0.5, entrywidthmode: "fraction" });
    if (spec.lanes) layout.yaxis = named(spec.lanes, { range: [spec.lanes.length - 0.5, -0.5], fixedrange: true, gridcolor: GRID, ticklabelstandoff: 8 });
    const modeBarButtons = [[...(spec.edit ? ["select2d"] : []), "zoom2d", "pan2d", "autoScale2d", "resetScale2d", "toImage"]];
    Plotly.newPlot(element, drawn, layout, { displaylogo: false, responsive: true, modeBarButtons, showTips: false });
    element.on("plotly_relayout", (change) => {
      zoomTogether(element, change);
      const edge = element.data.findIndex((trace) => trace.meta === "edge");
      if (edge < 0 || !Object.keys(change).some((key) => key.startsWith("yaxis"))) return;
      const marks = offScale(element.data, element.layout.yaxis.range);
      Plotly.restyle(element, Object.fromEntries(Object.entries(marks).map(([key, value]) => [key, [value]])), edge);
    });
    hooks.drawn.forEach((hook) => hook(element));
  }

  // Base64 has four characters for three bytes.
  const length = (trace) => Math.floor((data.arrays[trace.x].length * 3) / 32);

  function prepare(element) {
    const spec = specOf(element), thinned = spec.traces.filter((trace) => trace.style !== "envelope" && trace.total > length(trace));
    if (spec.lanes) element.style.height = `${70 + 30 * spec.lanes.length}px`;
    if (spec.matrix) element.style.height = `${Math.min(230 + 24 * spec.names.length, 860)}px`;
    if (spec.scene) element.style.height = "560px";
    if (spec.budget) element.style.height = "440px";
    if (!thinned.length) return;
    const caption = element.parentNode.querySelector(".thinned");
    const isFlagged = thinned.some((trace) => ["rejected", "edited"].includes(trace.style));
    caption.textContent = isFlagged ? "thinned, marked points too" : "thinned, peaks kept";
    caption.title = thinned.map((trace) => `${trace.name}: ${length(trace)} of ${trace.total} points drawn`).join("\n");
  }

  const drawAll = () => elements.forEach(draw);

  function layOutFor(isPrinting) {
    document.body.classList.toggle("printing", isPrinting);
    for (const element of elements.filter((each) => each.data && each.clientWidth)) {
      Plotly.relayout(element, { autosize: true });
    }
    if (isPrinting) elements.filter((each) => !each.closest("details:not([open])")).forEach(draw);
  }

  elements.forEach(prepare);
  const watcher = new IntersectionObserver(
    (entries) => entries.filter((entry) => entry.isIntersecting).forEach((entry) => setTimeout(draw, 0, entry.target)),
    { rootMargin: "300px" },
  );
  elements.forEach((element) => watcher.observe(element));
  addEventListener("beforeprint", () => layOutFor(true));
  addEventListener("afterprint", () => layOutFor(false));
  return { data, elements, hooks, specOf, shapes, numbers, length, draw, drawAll };
})();
