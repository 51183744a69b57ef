// The report: the front, and the chosen design with its explanation.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const page = document.getElementById("page");

// Each view says where a design is drawn. Parallel coordinates draw it as a line.
function objectiveView(runs) {
  const [across, up] = runs[0].objectives;
  const all = (at) => runs.flatMap((run) => Object.values(run.designs).map((design) => design.values[at]));
  const layout = { xaxis: axis(across.label, across.log, all(0)), yaxis: axis(up.label, up.log, all(1)) };
  return { points: (run, design) => [design.values], layout, sides: { [across.label]: "x", [up.label]: "y" }, joined: true };
}

function parameterView(runs, name) {
  const [objective] = runs[0].objectives;
  const position = (run, design, id) => (name ? design.parameters[run.axes.findIndex((each) => each.name === name)] : Number(id));
  const values = runs.flatMap((run) => Object.values(run.designs).map((design) => design.values[0]));
  const log = runs[0].axes.some((each) => each.name === name && each.log);
  const layout = { xaxis: axis(name ?? "design", log, [1]), yaxis: axis(objective.label, objective.log, values) };
  return { points: (run, design, id) => [[position(run, design, id), design.values[0]]], layout, sides: { [objective.label]: "y" } };
}

function parallelView(runs) {
  const objectives = runs[0].objectives;
  const annotations = [];
  const scales = objectives.map((objective, at) => {
    const scaled = (value) => (objective.log ? Math.log10(value) : Number(value));
    const values = runs.flatMap((run) => Object.values(run.designs).map((design) => scaled(design.values[at]))).filter(Number.isFinite);
    const [low, high] = [Math.min(...values), Math.max(...values)];
    for (const y of [0, 0.25, 0.5, 0.75, 1]) {
      const value = low + y * (high - low);
      annotations.push({ x: at, y, text: format(objective.log ? 10 ** value : value, 3), showarrow: false, xanchor: "right", bgcolor: "#ffffffcc" });
    }
    return (value) => Math.min(1.04, Math.max(-0.04, (scaled(value) - low) / (high - low || 1)));
  });
  const ticks = { tickvals: objectives.map((_, at) => at), ticktext: objectives.map((each) => plain(each.label)) };
  const xaxis = { ...ticks, gridcolor: "#566372", zeroline: false, range: [-0.3, objectives.length - 0.85] };
  const points = (run, design) => [...design.values.map((value, at) => [at, scales[at](value)]), [null, null]];
  return { points, layout: { xaxis, yaxis: { visible: false }, annotations }, sides: {}, scales, lines: true };
}

function summary(run, design) {
  return run.objectives.map((objective, at) => `${objective.label} ${format(design.values[at])}`).join(", ");
}

function trace(view, runs, index, ids, name, marker, more = {}) {
  const run = runs[index];
  const made = { name: plain(name), x: [], y: [], customdata: [], hovertext: [], hoverinfo: "text", mode: "markers", marker };
  for (const id of ids) {
    for (const [x, y] of view.points(run, run.designs[id], id)) {
      made.x.push(plottable(x));
      made.y.push(plottable(y));
      made.customdata.push([index, id]);
      made.hovertext.push(plain(`design ${id}: ${summary(run, run.designs[id])}`));
    }
  }
  const line = { mode: "lines+markers", line: { color: marker.color, width: marker.size > 6 ? 1.5 : 0.5 }, opacity: ids.length > 30 ? 0.4 : 1 };
  return { ...made, ...(view.lines ? line : {}), ...more };
}

// A design hidden under a marker of the front is left out, or it would take the click.
function clearOfFronts(view, runs) {
  const logs = [view.layout.xaxis, view.layout.yaxis].map((each) => each.type === "log");
  const at = (run, id) => view.points(run, run.designs[id], id)[0].map((value, side) => (logs[side] ? Math.log10(value) : value));
  const all = runs.flatMap((run) => Object.keys(run.designs).map((id) => at(run, id)));
  const reach = [0, 1].map((side) => {
    const values = all.map((point) => point[side]).filter(Number.isFinite);
    return (Math.max(...values) - Math.min(...values)) / 70;
  });
  const marked = runs.flatMap((run) => run.front.map((id) => at(run, id)));
  return (run, id) => {
    const [x, y] = at(run, id);
    return !marked.some((other) => (other[0] === x || Math.abs(other[0] - x) < reach[0]) && (other[1] === y || Math.abs(other[1] - y) < reach[1]));
  };
}

function frontTraces(view, runs) {
  const several = runs.length > 1;
  const visible = view.lines ? null : clearOfFronts(view, runs);
  const cloud = (run, ids) => ids.filter((id, at) => (view.lines ? at % Math.ceil(ids.length / 300) === 0 : visible(run, id)));
  const behind = runs.flatMap((run, index) => [
    trace(view, runs, index, cloud(run, run.infeasible), "infeasible", { color: "#ecc3b4", size: 5, symbol: "x" }, { legendgroup: "infeasible", showlegend: !index }),
    trace(view, runs, index, cloud(run, run.dominated), "dominated", { color: "#c3cbd4", size: 5 }, { legendgroup: "dominated", showlegend: !index }),
  ]);
  const fronts = runs.flatMap((run, index) => {
    const color = COLOURS[index % COLOURS.length];
    const steps = view.joined && run.feasible ? { mode: "lines+markers", line: { shape: "hv", color, width: 1.2 } } : {};
    const name = several ? run.folder : run.feasible ? "front" : "nearest to feasible";
    const labels = view.lines ? {} : { mode: "markers+text", text: Object.keys(run.baselines).map(plain), textposition: "top center" };
    return [
      trace(view, runs, index, run.front, name, { color, size: 9 }, steps),
      trace(view, runs, index, Object.values(run.baselines), "baseline", { color: "#1d2733", size: 12, symbol: "diamond-open", line: { width: 2 } }, { ...labels, showlegend: !index }),
      trace(view, runs, index, run.knee === null ? [] : [run.knee], "knee", { color: "#c77700", size: 15, symbol: "star" }, { showlegend: !index }),
    ];
  });
  return [...behind, ...fronts];
}

function requirementShapes(view, run) {
  return run.requirements.map(([label, objective, level]) => {
    const at = run.objectives.findIndex((each) => each.label === objective);
    const style = { type: "line", line: { color: "#b3261e", dash: "dash", width: 1.5 }, label: { text: plain(label), textposition: "end", font: { color: "#b3261e" } } };
    if (view.lines) return { ...style, x0: at - 0.1, x1: at + 0.1, y0: view.scales[at](level), y1: view.scales[at](level) };
    const vertical = { x0: level, x1: level, y0: 0, y1: 1, yref: "paper" };
    return { ...style, ...(view.sides[objective] === "x" ? vertical : { y0: level, y1: level, x0: 0, x1: 1, xref: "paper" }) };
  });
}

function drawPairs(parent, pairs) {
  const holder = element(parent, "div", "pairs");
  for (const [name, value] of pairs) {
    const pair = element(holder, "div");
    element(pair, "span", "", name);
    element(pair, "span", "", format(value));
  }
}

function showDesign(run, id, panel, reasons) {
  const design = run.designs[id];
  reasons.querySelectorAll(".js-plotly-plot").forEach((plot) => Plotly.purge(plot));
  panel.replaceChildren();
  reasons.replaceChildren();
  const roles = Object.keys(run.baselines).filter((label) => run.baselines[label] === id).map((label) => `baseline ${label}`);
  if (id === run.knee) roles.push("the knee");
  if (design.rechecked) roles.push("rechecked");
  if (data.runs.length > 1) roles.push(run.folder);
  element(panel, "h3", "", [`Design ${id}`, ...roles].join(" · "));
  element(panel, "p", "headline", summary(run, design));
  for (const [label, amount] of Object.entries(design.violations ?? {})) element(panel, "p", "", `Violates ${label} by ${format(amount)}.`);
  drawPairs(panel, run.axes.map((each, at) => [each.name, design.parameters[at]]).filter(([, value]) => value !== null));
  drawSections(panel, design.next ?? []);
  if (design.explanation) drawGroups(reasons, design.explanation, (model) => `Why design ${id} gets its number: ${model}`);
  else element(panel, "p", "note", `To explain it: designer evaluate FOLDER --design ${id} --explain --html design.html`);
  if (design.outputs) {
    const card = element(element(reasons, "div", "cards"), "section", "card wide");
    element(card, "h3", "", `Outputs of design ${id}`);
    drawPairs(card, Object.entries(design.outputs));
  }
}

function drawReport(runs) {
  if (runs[0].description) element(page, "p", "", runs[0].description);
  for (const run of runs) {
    const box = element(page, "div", run.trusted ? "status trusted" : "status");
    if (runs.length > 1) element(box, "strong", "", run.folder);
    if (!run.feasible) element(box, "p", "headline", "No feasible design was found.");
    run.status.forEach((line) => element(box, "p", "", line));
  }
  const top = element(page, "div", "top");
  const [card, panel] = [element(top, "section", "card"), element(top, "section", "card")];
  const picker = runs[0].objectives.length === 1 && runs[0].axes.length > 1 ? element(card, "select") : null;
  const plot = element(card, "div");
  const thinned = runs.some((run) => run.thinned) ? " Crowded designs are thinned; the CSV files have more." : "";
  const offAxis = runs.some((run) => run.front.some((id) => run.designs[id].values.some((value, at) => typeof value !== "number" || (value <= 0 && run.objectives[at].log))));
  element(card, "p", "note", `Click a design.${thinned}${offAxis ? " Some designs lie at zero or infinity, off the axes: see the table." : ""}`);
  const [tables, reasons] = [element(page, "div", "cards"), element(page, "div")];
  [plot.id, panel.id, reasons.id] = ["front-plot", "design", "explanation"];

  const rows = [];
  let view, chosen;
  const ring = () => trace(view, runs, chosen?.[0] ?? 0, chosen ? [chosen[1]] : [], "", { color: "#b0306a", size: 20, symbol: "circle-open", line: { width: 2 } }, { showlegend: false, hoverinfo: "skip" });
  const choose = (index, id) => {
    chosen = [index, id];
    showDesign(runs[index], id, panel, reasons);
    rows.forEach(([owner, own, row]) => row.classList.toggle("chosen", owner === index && own === id));
    const { x, y } = ring();
    if (plot.data) Plotly.restyle(plot, { x: [x], y: [y] }, plot.data.length - 1);
  };
  const redraw = () => {
    const count = runs[0].objectives.length;
    view = count > 2 ? parallelView(runs) : count === 2 ? objectiveView(runs) : parameterView(runs, picker?.value || runs[0].axes[0]?.name);
    draw(plot, [...frontTraces(view, runs), ring()], { ...view.layout, shapes: requirementShapes(view, runs[0]) });
    plot.on("plotly_click", (event) => choose(...event.points[0].customdata));
  };
  if (picker) {
    runs[0].axes.forEach((each) => element(picker, "option", "", each.name));
    picker.ariaLabel = "Parameter on the horizontal axis";
    picker.onchange = redraw;
  }

  runs.forEach((run, index) => {
    const holder = element(tables, "section", "card wide");
    element(holder, "h3", "", (run.feasible ? "The front" : "The nearest designs") + (runs.length > 1 ? `: ${run.folder}` : ""));
    const columns = ["id", ...run.objectives.map((each) => each.label), ...run.axes.map((each) => each.name)];
    drawTable(holder, columns, run.front.map((id) => [id, ...run.designs[id].values, ...run.designs[id].parameters])).forEach((row, at) => {
      Object.assign(row, { className: "choice", tabIndex: 0, onclick: () => choose(index, run.front[at]) });
      row.onkeydown = (event) => event.key === "Enter" && row.click();
      rows.push([index, run.front[at], row]);
    });
    drawGroups(page, { [run.folder]: run.sections }, (folder) => (runs.length > 1 ? `The search: ${folder}` : "The search"));
  });
  const first = runs[0].knee ?? runs[0].front[0];
  view = { points: () => [] };
  if (first !== undefined) choose(0, first);
  plotlyLoaded.then(redraw);
}

if (data.runs) drawReport(data.runs);
else drawGroups(page, data.groups, (name) => name);
