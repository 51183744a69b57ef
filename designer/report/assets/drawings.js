// Nets, chains and trees; and modules with what they run.
"use strict";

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
    return { lines, width: 16 + Math.max(...lines.map(widthOf)), height: 10 + 14 * lines.length };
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
  const { boxes, width, height } = arrange(drawing);
  const holder = element(card, "div", "sideways");
  const svg = shape(holder, "svg", { class: "drawing", width, viewBox: `0 0 ${width} ${height}` });
  svg.style.setProperty("--least", `${0.75 * width}px`); // It shrinks to fit, as far as it stays legible.
  const head = shape(svg, "marker", { id: "arrow", refX: 7, refY: 3, markerWidth: 8, markerHeight: 6, orient: "auto" });
  shape(head, "path", { d: "M0,0 L7,3 L0,6 z", fill: "#7b8794" });
  for (const [from, to, label] of drawing.links) {
    const [a, b] = [boxes[from], boxes[to]];
    const down = b.y > a.y;
    const start = [a.x, a.y + (b.y >= a.y ? a.height : -a.height) / 2];
    const end = [b.x + (down ? 0 : 8), b.y + (down ? -b.height : b.height) / 2];
    const bend = [(start[0] + end[0]) / 2 + (b.y < a.y ? 45 : 0), (start[1] + end[1]) / 2 + (a.y === b.y ? 40 : 0)];
    shape(svg, "path", { d: `M${start} Q${bend} ${end}`, fill: "none", stroke: "#9aa5b1", "marker-end": "url(#arrow)" });
    if (label) shape(svg, "text", { x: (start[0] + end[0] + 2 * bend[0]) / 4, y: (start[1] + end[1] + 2 * bend[1]) / 4, ...HALO }, label);
  }
  boxes.forEach((box, at) => {
    const kind = drawing.nodes[at][1];
    const frame = { x: box.x - box.width / 2, y: box.y - box.height / 2, width: box.width, height: box.height };
    const fill = { round: "#fff", box: "#e4eefb", bar: "#d5dae0" }[kind];
    shape(svg, "rect", { ...frame, rx: kind === "round" ? 12 : 2, fill, stroke: "#566372" });
    box.lines.forEach((line, row) => shape(svg, "text", { x: box.x, y: frame.y + 16 + 14 * row }, line));
  });
}

function drawPlacement(card, placement) {
  const rack = element(card, "div", "rack");
  for (const host of placement.hosts) {
    const module = element(rack, "div", host.applications.length ? "module" : "module idle");
    element(module, "h4", "", host.name);
    for (const [resource, used, capacity] of host.loads) {
      const load = element(module, "div", isNumber(capacity) && used > capacity ? "load over" : "load");
      element(load, "span", "", resource);
      const share = capacity ? Math.min(1, used / Number(capacity)) : Number(capacity === 0 && used > 0);
      element(element(load, "span", capacity === null ? "" : "bar"), "span").style.width = `${100 * share}%`;
      element(load, "span", "", capacity === null ? format(used) : `${format(used)} of ${format(capacity)}`);
    }
    const applications = element(module, "div", "applications");
    host.applications.forEach((name) => element(applications, "span", "", name));
  }
}
