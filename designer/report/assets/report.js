// The report: the front, the chosen design with what its figures rest on, and its explanation.
"use strict";

const readJson = (id) => JSON.parse(document.getElementById(id).textContent);
const data = readJson("data");
const page = document.getElementById("page");

function drawPairs(parent, pairs) {
  const holder = element(parent, "div", "pairs");
  for (const [name, value] of pairs) {
    const pair = element(holder, "div");
    element(pair, "span", "", name);
    element(pair, "span", "", format(value));
  }
}

function drawDesign(panel, run, id) {
  const design = run.designs[id];
  const roles = Object.keys(run.baselines).filter((label) => run.baselines[label] === id).map((label) => `baseline ${label}`);
  if (id === run.knee) roles.push("the knee");
  else if (!run.front.includes(id) && !design.violations) roles.push("dominated");
  if (design.rechecked) roles.push("rechecked");
  if (data.runs.length > 1) roles.push(run.folder);
  element(panel, "h3", "", [`Design ${id}`, ...roles].join(" · "));
  const figures = element(panel, "div", "figures");
  run.objectives.forEach((objective, at) => {
    const figure = element(figures, "div");
    element(figure, "div", "note", objective.label);
    element(figure, "div", "headline", format(design.values[at]));
    if (design.bands?.[at]) element(figure, "div", "note", design.bands[at].map((end) => format(end, 2)).join(" to "));
  });
  for (const [label, amount] of Object.entries(design.violations ?? {})) element(panel, "p", "doubt", `Violates ${label} by ${format(amount)}.`);
  if (design.tally) element(panel, "p", "", design.tally);
  drawPairs(panel, run.axes.map((each, at) => [each.name, design.parameters[at]]).filter(([, value]) => value !== null));
  drawSections(panel, design.next ?? []);
}

function drawReview(holder, review) {
  for (const [heading, statements] of review) {
    const card = element(holder, "section", "card");
    element(card, "h3", "", heading);
    const list = element(card, "ul");
    for (const [text, isDoubt] of statements) {
      const item = element(list, "li", isDoubt ? "doubt" : "");
      text.split("`").forEach((piece, at) => element(item, at % 2 ? "code" : "span", "", piece));
    }
  }
}

function drawExplanation(holder, run, id) {
  const design = run.designs[id];
  if (design.explanation !== undefined) drawGroups(holder, readJson(`explanation-${design.explanation}`));
  else element(holder, "p", "note", `To explain design ${id}: designer evaluate FOLDER --design ${id} --explain --html design.html`);
  if (!design.outputs) return;
  const card = element(element(holder, "div", "cards"), "section", "card wide");
  element(card, "h3", "", `Outputs of design ${id}`);
  drawPairs(card, Object.entries(design.outputs));
}

function drawStatus(run) {
  const box = element(page, "p", run.trusted ? "status trusted" : "status");
  if (data.runs.length > 1) element(box, "strong", "", `${run.folder}: `);
  if (!run.feasible) element(box, "strong", "", "No feasible design was found. ");
  element(box, "span", "", run.status.join(" "));
}

function hint(runs) {
  const isOff = (run, id) => run.designs[id].values.some((value, at) => typeof value !== "number" || (value <= 0 && run.objectives[at].log));
  const thinned = runs.some((run) => run.thinned) ? " Crowded designs are thinned; the CSV files have more." : "";
  const offAxis = runs.some((run) => run.front.some((id) => isOff(run, id))) ? " Some designs lie at zero or infinity, off the axes: see the table." : "";
  return thinned + offAxis;
}

// Gives its rows, by design.
function drawFrontTable(parent, run, choose) {
  const card = element(parent, "section", "card wide");
  element(card, "h3", "", (!run.feasible ? "The nearest designs" : run.objectives.length > 1 ? "The front" : "The best design") + (data.runs.length > 1 ? `: ${run.folder}` : ""));
  const listed = [...run.axes.keys()].filter((at) => !run.tallied.includes(run.axes[at].name));
  const tally = (text) => (run.tallied.length ? [text] : []);
  const columns = ["id", ...run.objectives.map((each) => each.label), ...listed.map((at) => run.axes[at].name), ...tally(`its ${run.tallied.length} choices, counted by value`)];
  const cells = (design) => [...design.values, ...listed.map((at) => design.parameters[at]), ...tally(design.tally)];
  const rows = drawTable(card, columns, run.front.map((id) => [id, ...cells(run.designs[id])]));
  rows.forEach((row, at) => {
    Object.assign(row, { className: "choice", tabIndex: 0, onclick: () => choose(run, run.front[at]) });
    row.onkeydown = (event) => event.key === "Enter" && row.click();
  });
  return new Map(rows.map((row, at) => [run.front[at], row]));
}

function drawReport(runs) {
  if (runs[0].description) element(page, "p", "description", runs[0].description);
  runs.forEach(drawStatus);
  const top = element(page, "div", "top");
  const [card, panel, review] = [element(top, "section", "card"), element(top, "section", "card"), element(page, "div")];
  const [plot, caption] = [element(card, "div"), element(card, "p", "note")];
  const picker = runs[0].objectives.length === 1 && runs[0].axes.length ? element(caption, "select") : null;
  element(caption, "span", "on-screen", "Click a design; drag to zoom.");
  element(caption, "span", "", hint(runs));
  const [tables, reasons, search] = [element(page, "div", "cards"), element(page, "div"), element(page, "div")];
  [plot.id, panel.id, review.id, tables.id, reasons.id] = ["front-plot", "design", "review", "front-tables", "explanation"];

  let view, chosen;
  let rows = [];
  const markChosen = () => {
    if (chosen) chart.spec.series.at(-1).points = view.points(chosen.run, chosen.run.designs[chosen.id], chosen.id).map((point) => point && { x: point.x, y: point.y });
    chart.draw();
  };
  const showChosen = () => {
    [panel, review].forEach((each) => each.replaceChildren());
    drawDesign(panel, chosen.run, chosen.id);
    drawReview(review, chosen.run.designs[chosen.id].review ?? []);
    markChosen();
  };
  const explainChosen = () => {
    reasons.replaceChildren();
    drawExplanation(reasons, chosen.run, chosen.id);
    rows.forEach((own, index) => own.forEach((row, id) => row.classList.toggle("chosen", runs[index] === chosen.run && id === chosen.id)));
  };
  const choose = (run, id) => {
    chosen = { run, id };
    history.replaceState(null, "", `#${runs.length > 1 ? `${runs.indexOf(run)}-` : ""}${id}`);
    showChosen();
    explainChosen();
  };
  const chartSpec = () => {
    view = viewOf(runs, picker?.value);
    return frontChart(view, runs, choose);
  };
  if (picker) {
    runs[0].axes.forEach((each) => element(picker, "option", "", each.name));
    element(picker, "option", "", "order of evaluation").value = "";
    // One host among many tells nothing.
    const telling = runs[0].axes.find((each) => !runs[0].tallied.includes(each.name));
    picker.value = telling?.name ?? "";
    picker.ariaLabel = "Parameter on the horizontal axis";
    picker.onchange = () => {
      chart.show(chartSpec());
      markChosen();
    };
  }
  const chart = new Chart(plot, chartSpec());
  const [linked, linkedRun] = location.hash.slice(1).split("-").reverse();
  const run = runs[linkedRun ?? 0] ?? runs[0];
  const first = Object.hasOwn(run.designs, linked) ? Number(linked) : (run.knee ?? run.front[0]);
  if (first === undefined) chart.draw();
  else {
    chosen = { run, id: first };
    showChosen();
  }

  // The explanations follow this script in the file, so the first screen does not wait for them.
  addEventListener("DOMContentLoaded", () => {
    rows = runs.map((each) => drawFrontTable(tables, each, choose));
    runs.forEach((each) => drawSections(tables, each.findings));
    if (chosen) explainChosen();
    drawGroups(search, runs.map((each) => [runs.length > 1 ? `The search: ${each.folder}` : "The search", each.sections]));
  });
}

if (data.runs) drawReport(data.runs);
else drawGroups(page, data.groups);
