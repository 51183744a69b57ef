// A chart in SVG, which can be hovered, clicked, zoomed and saved.
//
// x, y:    { label, log, words, hidden }
// series:  [{ name, colour, points, line: "solid" | "dashed" | "steps", width, opacity, marker, size, main, onTop }]
// a point: { x, y, tip, pick, text, across: [low, high], up: [low, high] }; null breaks the line
// rules:   [{ side: "x" | "y", at, label }]
// With `framed`, the chart opens on its `main` series and rules, and a button shows the rest.
"use strict";

const PRINTED_WIDTH = 680;
const REACH = 22; // How near the pointer must come to a point, in pixels.
const MAIN_ADVANTAGE = 7; // A main point wins over another that is this much nearer.
const MARKERS = {
  dot: (r) => `M${-r},0a${r},${r} 0 1,0 ${2 * r},0a${r},${r} 0 1,0 ${-2 * r},0`,
  ring: (r) => MARKERS.dot(r),
  cross: (r) => `M${-r},${-r}L${r},${r}M${-r},${r}L${r},${-r}`,
  diamond: (r) => `M0,${-r}L${r},0L0,${r}L${-r},0z`,
  star: (r) => `M${Array.from({ length: 10 }, (_, at) => [Math.sin, (a) => -Math.cos(a)].map((side) => side((at * Math.PI) / 5) * (at % 2 ? 0.45 * r : r))).join("L")}z`,
};
const HALO = { stroke: "#fff", "stroke-width": 3, "paint-order": "stroke", "stroke-linejoin": "round" };
let chartCount = 0;

function drawMarker(parent, series, x, y) {
  const filled = series.marker === "dot" || series.marker === "star";
  const paint = filled ? { fill: series.colour } : { fill: "none", stroke: series.colour, "stroke-width": series.size > 4 ? 2 : 1.2 };
  return shape(parent, "path", { d: MARKERS[series.marker](series.size), transform: `translate(${x},${y})`, ...paint });
}

function drawLine(parent, series, path) {
  const dashes = series.line === "dashed" ? "6 4" : "none";
  shape(parent, "path", { d: path, fill: "none", stroke: series.colour, "stroke-width": series.width ?? 1.8, "stroke-dasharray": dashes, "stroke-linecap": "round", "stroke-linejoin": "round", opacity: series.opacity ?? 1 });
}

class Chart {
  constructor(holder, spec) {
    Object.assign(this, { holder, hidden: new Set(), clip: `clip${chartCount++}`, targets: [] });
    holder.classList.add("chart");
    this.svg = shape(holder, "svg", { role: "img", "font-size": 12, "font-family": "system-ui, sans-serif", fill: INK });
    this.tip = element(holder, "div", "tip");
    const tools = element(holder, "div", "tools");
    this.viewButton = element(tools, "button");
    this.viewButton.onclick = () => this.setView(this.view ? null : this.ranges(false));
    element(tools, "button", "", "Save").onclick = () => this.save();
    this.listen();
    this.show(spec);
    new ResizeObserver(() => holder.clientWidth !== this.width && this.draw()).observe(holder);
    addEventListener("beforeprint", () => this.draw(PRINTED_WIDTH));
    addEventListener("afterprint", () => this.draw());
  }

  show(spec) {
    this.spec = spec;
    this.scales = Object.fromEntries(["x", "y"].map((side) => [side, makeScale(spec[side], this.values(side, spec.series))]));
    this.view = null;
  }

  values(side, series) {
    const band = side === "x" ? "across" : "up";
    const points = series.flatMap((each) => each.points).filter(Boolean);
    const rules = (this.spec.rules ?? []).filter((rule) => rule.side === side);
    return [...points.flatMap((point) => [point[side], ...(point[band] ?? [])]), ...rules.map((rule) => rule.at)];
  }

  // What each axis spans: everything, or the main series with some room around them.
  ranges(framed) {
    const visible = this.spec.series.filter((each) => !this.hidden.has(each.name));
    return Object.fromEntries(Object.entries(this.scales).map(([side, scale]) => {
      const [all, main] = [visible, visible.filter((each) => each.main)].map((series) => extent(this.values(side, series).map(scale.position)));
      if (!framed || !main || main[0] === main[1]) return [side, scale.range(all ?? [])];
      const room = 0.2 * (main[1] - main[0]);
      return [side, scale.range([Math.max(all[0], main[0] - room), Math.min(all[1], main[1] + room)])];
    }));
  }

  setView(view) {
    this.view = view;
    this.draw();
  }

  draw(width = this.holder.clientWidth) {
    if (!width) return;
    const { svg, spec } = this;
    this.width = width;
    svg.replaceChildren();
    svg.setAttribute("viewBox", `0 0 ${width} ${spec.height}`);
    svg.setAttribute("aria-label", `${spec.y.label ?? ""} against ${spec.x.label ?? ""}`);
    this.spans = this.view ?? this.ranges(spec.framed);
    this.drawAxes(this.drawLegend());
    const { left, right, top, bottom } = this.area;
    shape(shape(svg, "clipPath", { id: this.clip }), "rect", { x: left, y: top, width: right - left, height: bottom - top });
    const inside = shape(svg, "g", { "clip-path": `url(#${this.clip})` });
    this.targets = [];
    (spec.rules ?? []).forEach((rule) => this.drawRule(inside, rule));
    const visible = spec.series.filter((each) => !this.hidden.has(each.name));
    visible.sort((a, b) => Boolean(a.onTop) - Boolean(b.onTop)).forEach((each) => this.drawSeries(inside, each));
    this.viewButton.textContent = this.view ? "Reset" : "Show all";
    this.viewButton.hidden = !this.view && JSON.stringify(this.spans) === JSON.stringify(this.ranges(false));
  }

  // Gives the height that it took.
  drawLegend() {
    const named = [...new Map(this.spec.series.filter((each) => each.name && each.points.length).map((each) => [each.name, each])).values()];
    let [x, y] = [8, 12];
    for (const series of named.length > 1 ? named : []) {
      const length = widthOf(series.name) + 38;
      if (x > 8 && x + length > this.width - 110) [x, y] = [8, y + 17];
      const entry = shape(this.svg, "g", { class: "legend", opacity: this.hidden.has(series.name) ? 0.35 : 1 });
      if (series.line || !series.marker) drawLine(entry, series, series.width > 4 ? `M${x + 4},${y}h10` : `M${x},${y}h18`);
      if (series.marker) drawMarker(entry, series, x + 9, y);
      shape(entry, "text", { x: x + 24, y: y + 4 }, series.name);
      entry.onpointerdown = (event) => {
        event.stopPropagation();
        if (!this.hidden.delete(series.name)) this.hidden.add(series.name);
        this.draw();
      };
      x += length;
    }
    return y + 14;
  }

  drawAxes(top) {
    const { svg, spec, spans, scales } = this;
    const bottom = spec.height - (spec.x.label ? 42 : 26);
    const up = spec.y.hidden ? [] : scales.y.ticks(...spans.y, (bottom - top) / 42);
    const left = spec.y.hidden ? 4 : 30 + Math.min(160, Math.max(0, ...up.map(([, label]) => widthOf(label))));
    const right = this.width - 14;
    this.area = { left, right, top, bottom };
    for (const [position, label] of up) {
      const y = this.pixel("y", position);
      shape(svg, "path", { d: `M${left},${y}H${right}`, stroke: GRID });
      shape(svg, "text", { x: left - 6, y: y + 4, "text-anchor": "end", fill: MUTED }, label);
    }
    const longest = Math.max(40, ...scales.x.ticks(...spans.x, 8).map(([, label]) => widthOf(label)));
    for (const [position, label] of scales.x.ticks(...spans.x, spec.x.words ? Infinity : Math.max(2, (right - left) / (1.5 * longest)))) {
      const x = this.pixel("x", position);
      shape(svg, "path", { d: `M${x},${top}V${bottom}`, stroke: spec.y.hidden ? MUTED : GRID });
      shape(svg, "text", { x, y: bottom + 16, "text-anchor": "middle", fill: MUTED }, label);
    }
    shape(svg, "text", { x: (left + right) / 2, y: spec.height - 6, "text-anchor": "middle" }, spec.x.label ?? "");
    const fitting = Math.max(9, 12 * Math.min(1, (bottom - top) / widthOf(spec.y.label ?? "")));
    shape(svg, "text", { transform: `translate(13,${(top + bottom) / 2}) rotate(-90)`, "text-anchor": "middle", "font-size": fitting }, spec.y.label ?? "");
  }

  ends(side) {
    return side === "x" ? [this.area.left, this.area.right] : [this.area.bottom, this.area.top];
  }

  pixel(side, position) {
    const [[from, to], [low, high]] = [this.ends(side), this.spans[side]];
    return Math.round(10 * (from + ((position - low) / (high - low)) * (to - from))) / 10;
  }

  positionAt(side, pixel) {
    const [[from, to], [low, high]] = [this.ends(side), this.spans[side]];
    return low + ((pixel - from) / (to - from)) * (high - low);
  }

  place(side, value) {
    return this.pixel(side, this.scales[side].position(value));
  }

  drawRule(parent, rule) {
    const [at, { left, right, top, bottom }] = [this.place(rule.side, rule.at), this.area];
    if (Number.isNaN(at)) return;
    drawLine(parent, { colour: ALARM, line: "dashed", width: 1.3 }, rule.side === "x" ? `M${at},${top}V${bottom}` : `M${left},${at}H${right}`);
    const where = rule.side === "x" ? { x: at - 5, y: top + 13 } : { x: right - 4, y: at - 5 };
    shape(parent, "text", { ...where, "text-anchor": "end", fill: ALARM, ...HALO }, rule.label);
  }

  drawSeries(parent, series) {
    const group = shape(parent, "g", { class: series.main ? "series main" : "series" });
    const { left, right, top, bottom } = this.area;
    const drawn = [];
    let [path, bands, joined] = ["", "", false];
    for (const point of series.points) {
      const [x, y] = point ? [this.place("x", point.x), this.place("y", point.y)] : [NaN, NaN];
      const known = Number.isFinite(x + y);
      if (known) path += !joined ? `M${x},${y}` : series.line === "steps" ? `H${x}V${y}` : `L${x},${y}`;
      if (known && left <= x && x <= right && top <= y && y <= bottom) drawn.push({ x, y, point, series });
      joined = known;
      if (known && point.up) bands += `M${x},${this.place("y", point.up[0]) || bottom}V${this.place("y", point.up[1]) || top}`;
      if (known && point.across) bands += `M${this.place("x", point.across[0]) || left},${y}H${this.place("x", point.across[1]) || right}`;
    }
    if (bands) shape(group, "path", { class: "bands", d: bands, stroke: series.colour, "stroke-width": series.width, opacity: series.opacity });
    if (series.line) drawLine(group, series, path);
    for (const { x, y, point } of drawn) {
      if (series.marker) drawMarker(group, series, x, y).classList.add("point");
      if (point.text) this.drawLabel(group, point.text, x, y, series);
    }
    this.targets.push(...drawn.filter(({ point }) => point.tip));
  }

  // Above a marker, and inside the chart; with no marker, to the left of the place.
  drawLabel(parent, text, x, y, series) {
    const [half, { left, right, top }] = [widthOf(text) / 2 + 2, this.area];
    const where = series.marker ? { x: Math.min(right - half, Math.max(left + half, x)), y: y < top + 26 ? y + 22 : y - 12 } : { x: x - half - 4, y: y + 4 };
    shape(parent, "text", { ...where, "text-anchor": "middle", ...HALO }, text);
  }

  nearest([x, y]) {
    let [best, least] = [null, REACH];
    for (const target of this.targets) {
      const distance = Math.hypot(target.x - x, target.y - y) - (target.series.main ? MAIN_ADVANTAGE : 0);
      if (distance <= least) [best, least] = [target, distance];
    }
    return best;
  }

  hover(target) {
    this.tip.style.display = target ? "block" : "none";
    this.svg.style.cursor = target?.point.pick ? "pointer" : "";
    if (!target) return;
    this.tip.textContent = target.point.tip();
    const left = Math.max(0, Math.min(target.x + 12, this.width - this.tip.offsetWidth));
    Object.assign(this.tip.style, { left: `${left}px`, top: `${target.y + 14}px` });
  }

  // A click picks, a drag zooms, a drag with Shift pans, and a double click resets.
  listen() {
    const { svg } = this;
    const pointer = (event) => [event.clientX - svg.getBoundingClientRect().left, event.clientY - svg.getBoundingClientRect().top];
    let start, box;
    const endDrag = () => {
      box?.remove();
      start = box = null;
    };
    svg.onpointerdown = (event) => (start = event.button ? null : pointer(event));
    svg.onpointerleave = () => endDrag() ?? this.hover(null);
    svg.ondblclick = () => this.setView(null);
    svg.onpointermove = (event) => {
      const [x, y] = pointer(event);
      this.hover(start ? null : this.nearest([x, y]));
      box?.remove();
      if (start && !event.shiftKey) box = shape(svg, "path", { d: `M${start}H${x}V${y}H${start[0]}z`, fill: "#1f5fbf22", stroke: COLOURS[0] });
    };
    svg.onpointerup = (event) => {
      const [from, to] = [start, pointer(event)];
      endDrag();
      if (!from) return;
      if (Math.hypot(to[0] - from[0], to[1] - from[1]) < 8) return this.nearest(to)?.point.pick?.();
      this.setView(Object.fromEntries(["x", "y"].map((side, at) => {
        const [a, b] = [from[at], to[at]].map((pixel) => this.positionAt(side, pixel));
        if (event.shiftKey) return [side, this.spans[side].map((end) => end + a - b)];
        const tooNarrow = Math.abs(to[at] - from[at]) < 8 || Math.abs(a - b) < 1e-13 * Math.abs(a);
        return [side, tooNarrow ? this.spans[side] : extent([a, b])];
      })));
    };
  }

  save() {
    const picture = new Blob([new XMLSerializer().serializeToString(this.svg)], { type: "image/svg+xml" });
    Object.assign(document.createElement("a"), { href: URL.createObjectURL(picture), download: "plot.svg" }).click();
  }
}
