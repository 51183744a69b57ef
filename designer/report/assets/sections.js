// Draws tables, plots and drawings. Text is only ever set as text.
"use strict";

const COLOURS = ["#1f5fbf", "#c7541a", "#1a7f4b", "#8a3fb0", "#a68200", "#0c8599", "#b0306a", "#566372"];
// Plotly is slow to load, so it comes last, and the text and tables are on screen before it.
const plotlyLoaded = new Promise((resolve) => addEventListener("DOMContentLoaded", resolve));

function element(parent, tag, className, text) {
  const made = parent.appendChild(document.createElement(tag));
  if (className) made.className = className;
  if (text !== undefined) made.textContent = text;
  return made;
}

// Plotly reads a little HTML in its labels.
const plain = (text) => String(text).replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
const isNumber = (value) => typeof value === "number" || value === "Infinity" || value === "-Infinity";
const plottable = (value) => (typeof value === "string" ? (isNumber(value) ? null : plain(value)) : value);

function format(value, digits = 5) {
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value !== "number") return value === null ? "" : isNumber(value) ? value.replace("Infinity", "∞") : value;
  if (Number.isInteger(value) && Math.abs(value) < 1e9) return String(value);
  if (Math.abs(value) < 1e-3 || Math.abs(value) >= 1e9) return value.toExponential(digits - 1);
  const rounded = Number(value.toPrecision(digits));
  return String(rounded === 1 ? value : rounded);
}

function axis(title, log, values = []) {
  const sizes = values.filter((value) => typeof value === "number" && value !== 0).map(Math.abs);
  const largest = sizes.reduce((a, b) => Math.max(a, b), 0);
  const decades = Math.log10(largest / sizes.reduce((a, b) => Math.min(a, b), Infinity));
  const made = { title: { text: plain(title), standoff: 12 }, exponentformat: log || largest >= 1e7 ? "e" : "none", gridcolor: "#e8ecf0", zeroline: false, automargin: true };
  if (log && sizes.length) Object.assign(made, { type: "log" }, decades > 0.7 && decades < 7 ? { dtick: decades > 2.5 ? 1 : "D2" } : {});
  if (sizes.length && (largest < 1e-2 || (log && largest <= 1 && decades > 0.7))) made.tickformat = ".4~e";
  return made;
}

function draw(holder, traces, layout) {
  const common = { margin: { l: 60, r: 16, t: 10, b: 45 }, font: { family: "system-ui, sans-serif", size: 12 }, hovermode: "closest" };
  const legend = { orientation: "h", y: 1.01, yanchor: "bottom", x: 0 };
  const buttons = [["toImage", "zoom2d", "pan2d", "resetScale2d"]];
  return Plotly.newPlot(holder, traces, { ...common, legend, ...layout }, { responsive: true, displaylogo: false, modeBarButtons: buttons });
}

function drawTable(card, columns, rows) {
  if (!rows.length) return columns.length ? element(card, "p", "", "None.") && [] : [];
  // Laying out a long table is slow, so its later rows wait for the first scroll.
  const holder = element(card, "div", rows.length > 100 ? "scroll unscrolled" : "scroll");
  holder.onscroll = () => holder.classList.remove("unscrolled");
  const table = element(holder, "table");
  const numeric = columns.map((_, at) => (rows.every((row) => isNumber(row[at]) || row[at] === null || row[at] === "") ? "number" : ""));
  const head = element(element(table, "thead"), "tr");
  columns.forEach((name, at) => element(head, "th", numeric[at], name));
  const body = element(table, "tbody");
  return rows.map((row) => {
    const line = element(body, "tr");
    row.forEach((cell, at) => element(line, "td", numeric[at], format(cell)));
    return line;
  });
}

function drawPlot(card, plot) {
  const traces = plot.curves.map((curve, at) => ({
    name: plain(curve.name),
    x: curve.x.map(plottable),
    y: curve.y.map(plottable),
    mode: curve.style === "points" || curve.x.length === 1 ? "markers" : "lines",
    line: { color: curve.name.endsWith("limit") ? "#b3261e" : COLOURS[at % COLOURS.length], dash: curve.style === "dashed" ? "dash" : "solid", width: 1.8 },
    marker: { color: COLOURS[at % COLOURS.length], size: 9 },
    xhoverformat: ".5~g",
    yhoverformat: plot.log_y ? ".4e" : ".5~g",
  }));
  const holder = element(card, "div", "plot");
  const layout = {
    xaxis: axis(plot.x_label, plot.log_x, traces.flatMap((trace) => trace.x)),
    yaxis: axis(plot.y_label, plot.log_y, traces.flatMap((trace) => trace.y)),
    showlegend: traces.length > 1,
  };
  // Drawn when it comes near the screen or is printed. By then the grid has given the card its width.
  const show = () => holder.isConnected && !holder.data && draw(holder, traces, layout);
  const watcher = new IntersectionObserver((seen) => seen.some((each) => each.isIntersecting) && show(), { rootMargin: "200px" });
  plotlyLoaded.then(() => watcher.observe(holder));
  addEventListener("beforeprint", show);
}

// Rows by distance from the first node; within a row, in the order of discovery.
function arrange(drawing) {
  const depth = new Map();
  drawing.nodes.forEach((_, root) => {
    if (depth.has(root)) return;
    const queue = [root];
    depth.set(root, 0);
    for (const node of queue) {
      for (const [from, to] of drawing.links) {
        if (from === node && !depth.has(to)) depth.set(to, depth.get(node) + 1) && queue.push(to);
      }
    }
  });
  const rows = [];
  const boxes = drawing.nodes.map(([label]) => {
    const lines = label.split("\n");
    return { lines, width: 16 + 6.2 * Math.max(...lines.map((line) => line.length)), height: 10 + 14 * lines.length };
  });
  depth.forEach((level, node) => (rows[level] ??= []).push(boxes[node]));
  const used = (row) => row.reduce((sum, box) => sum + box.width + 14, 0);
  const width = Math.max(...rows.map(used)) + 60;
  rows.forEach((row, level) => {
    const gap = (width - used(row)) / row.length;
    let left = 0;
    for (const box of row) {
      Object.assign(box, { x: left + (gap + 14 + box.width) / 2, y: 28 + 84 * level });
      left += gap + 14 + box.width;
    }
  });
  return { boxes, width, height: 84 * rows.length + 10 };
}

function drawDrawing(card, drawing) {
  if (!drawing.nodes.length) return;
  const shape = (parent, tag, attributes) => {
    const made = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
    Object.entries(attributes).forEach(([key, value]) => made.setAttribute(key, value));
    return made;
  };
  const { boxes, width, height } = arrange(drawing);
  const holder = element(card, "div");
  holder.style.overflow = "auto";
  const svg = shape(holder, "svg", { class: "drawing", width, height });
  const head = shape(svg, "marker", { id: "arrow", refX: 7, refY: 3, markerWidth: 8, markerHeight: 6, orient: "auto" });
  shape(head, "path", { d: "M0,0 L7,3 L0,6 z", fill: "#7b8794" });
  for (const [from, to, label] of drawing.links) {
    const [a, b] = [boxes[from], boxes[to]];
    const down = b.y > a.y;
    const start = [a.x, a.y + (b.y >= a.y ? a.height : -a.height) / 2];
    const end = [b.x + (down ? 0 : 8), b.y + (down ? -b.height : b.height) / 2];
    const bend = [(start[0] + end[0]) / 2 + (b.y < a.y ? 45 : 0), (start[1] + end[1]) / 2 + (a.y === b.y ? 40 : 0)];
    shape(svg, "path", { d: `M${start} Q${bend} ${end}`, fill: "none", stroke: "#9aa5b1", "marker-end": "url(#arrow)" });
    if (label) shape(svg, "text", { x: (start[0] + end[0] + 2 * bend[0]) / 4, y: (start[1] + end[1] + 2 * bend[1]) / 4 }).textContent = label;
  }
  boxes.forEach((box, at) => {
    const kind = drawing.nodes[at][1];
    const frame = { x: box.x - box.width / 2, y: box.y - box.height / 2, width: box.width, height: box.height };
    const fill = { round: "#fff", box: "#e4eefb", bar: "#d5dae0" }[kind];
    shape(svg, "rect", { ...frame, rx: kind === "round" ? 12 : 2, fill, stroke: "#566372" });
    box.lines.forEach((line, row) => (shape(svg, "text", { x: box.x, y: frame.y + 16 + 14 * row }).textContent = line));
  });
}

function drawSections(parent, sections) {
  for (const section of sections) {
    const wide = section.type === "drawing" || (section.type === "table" && section.columns.length > 6);
    const card = element(parent, "section", wide ? "card wide" : "card");
    element(card, "h3", "", section.title);
    if (section.type === "table") drawTable(card, section.columns, section.rows);
    else if (section.type === "placement") drawTable(card, ["module", "applications"], section.hosts.map((host) => [host.name, host.applications.join(", ")]));
    else (section.type === "plot" ? drawPlot : drawDrawing)(card, section);
    if (section.note) element(card, "p", "note", section.note);
  }
}

function drawGroups(parent, groups, heading) {
  for (const [name, sections] of Object.entries(groups)) {
    if (name) element(parent, "h2", "", heading(name));
    drawSections(element(parent, "div", "cards"), sections);
  }
}
