// What a model explains itself with: tables, plots and drawings, each on a card.
"use strict";

function drawTable(card, columns, rows) {
  if (!rows.length) return columns.length ? element(card, "p", "", "None.") && [] : [];
  // Laying out a long table is slow, so its later rows wait for the first scroll.
  const holder = element(card, "div", rows.length > 100 ? "scroll unscrolled" : "scroll");
  holder.onscroll = () => holder.classList.remove("unscrolled");
  const table = element(holder, "table");
  const numeric = columns.map((_, at) => (rows.every((row) => isNumber(row[at]) || row[at] === null || row[at] === "") ? "number" : ""));
  // A column of probabilities is written in one notation, so that it can be read down.
  const isSmall = (cell, bound) => typeof cell === "number" && cell !== 0 && Math.abs(cell) < bound;
  const scientific = columns.map((_, at) => rows.some((row) => isSmall(row[at], 1e-3)));
  const written = (cell, at) => (scientific[at] && isSmall(cell, 0.1) ? cell.toExponential(4) : format(cell));
  const head = element(element(table, "thead"), "tr");
  columns.forEach((name, at) => element(head, "th", numeric[at], name));
  const body = element(table, "tbody");
  return rows.map((row) => {
    const line = element(body, "tr");
    row.forEach((cell, at) => element(line, "td", numeric[at], written(cell, at)));
    if (columns.at(-1) === "met" && row.at(-1) === false) line.className = "missed";
    return line;
  });
}

function drawPlot(card, plot) {
  const series = plot.curves.map((curve, at) => ({
    name: curve.name,
    colour: /(limit|budget)$/.test(curve.name) ? ALARM : curve.name === "reference" ? "#9aa5b1" : COLOURS[at % COLOURS.length],
    onTop: curve.name === "response",
    ...(curve.style === "points" || curve.x.length === 1 ? { marker: "dot", size: 4.5 } : { line: curve.style === "dashed" ? "dashed" : "solid" }),
    points: curve.x.map((x, index) => {
      const y = curve.y[index];
      return { x, y, tip: () => `${curve.name}\n${plot.x_label} ${format(x)}\n${plot.y_label} ${format(y)}`.trim() };
    }),
  }));
  // It draws itself once the grid has given the card its width.
  new Chart(element(card, "div", "plot"), { x: { label: plot.x_label, log: plot.log_x }, y: { label: plot.y_label, log: plot.log_y }, series, height: 300 });
}

const DRAW = { table: (card, table) => drawTable(card, table.columns, table.rows), plot: drawPlot, drawing: drawDrawing, placement: drawPlacement };

function drawSections(parent, sections) {
  for (const section of sections) {
    const wide = section.type === "table" ? section.columns.length > 6 || !section.rows.length : section.type !== "plot";
    const card = element(parent, "section", wide ? "card wide" : "card");
    element(card, "h3", "", section.title);
    DRAW[section.type](card, section);
    if (section.note) element(card, "p", "note", section.note);
  }
}

// Groups are [heading, sections]; the sections of one group share a grid.
function drawGroups(parent, groups) {
  for (const [heading, sections] of groups.filter(([, own]) => own.length)) {
    if (heading) element(parent, "h2", "", heading);
    drawSections(element(parent, "div", "cards"), sections);
  }
}
