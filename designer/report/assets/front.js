// The chart of the front among the other designs. A view says where a design is drawn.
"use strict";

const MOST_LINES = 300;
const bandOf = (design, at) => design.bands?.[at] ?? undefined;

function objectiveView(runs) {
  const [x, y] = runs[0].objectives;
  const points = (run, design) => [{ x: design.values[0], y: design.values[1], across: bandOf(design, 0), up: bandOf(design, 1) }];
  return { x, y, points, sides: { [x.label]: "x", [y.label]: "y" }, joined: true };
}

function parameterView(runs, name) {
  const [y] = runs[0].objectives;
  const x = { label: name || "design, in the order of evaluation", log: runs[0].axes.some((each) => each.name === name && each.log) };
  const setting = (run, design) => design.parameters[run.axes.findIndex((each) => each.name === name)] ?? null;
  return { x, y, points: (run, design, id) => [{ x: name ? setting(run, design) : id, y: design.values[0], up: bandOf(design, 0) }], sides: { [y.label]: "y" } };
}

// Three or more objectives: an upright axis for each, and a line for each design.
function parallelView(runs) {
  const objectives = runs[0].objectives;
  const labels = [];
  const heights = objectives.map((objective, at) => {
    const values = runs.flatMap((run) => Object.values(run.designs).map((design) => design.values[at]));
    const scale = makeScale(objective, values);
    const [low, high] = scale.range(values.map(scale.position));
    const height = (position) => (position - low) / (high - low);
    labels.push(...scale.ticks(low, high, 6).map(([position, text]) => ({ x: objective.label, y: height(position), text })));
    return (value) => (Number.isNaN(scale.position(value)) ? Number(value === "Infinity") : height(scale.position(value)));
  });
  const points = (run, design) => [...objectives.map((each, at) => ({ x: each.label, y: heights[at](design.values[at]), up: bandOf(design, at)?.map(heights[at]) })), null];
  const limits = runs[0].requirements.map(([label, objective, level]) => ({ x: objective, y: heights[objectives.findIndex((each) => each.label === objective)](level), text: label }));
  const notes = [{ points: labels }, { name: "requirement", colour: ALARM, marker: "cross", size: 6, points: limits }];
  return { x: { words: objectives.map((each) => each.label) }, y: { hidden: true }, points, sides: {}, notes, lines: true };
}

function viewOf(runs, parameter) {
  const count = runs[0].objectives.length;
  return count > 2 ? parallelView(runs) : count === 2 ? objectiveView(runs) : parameterView(runs, parameter);
}

function summary(run, design) {
  return run.objectives.map((objective, at) => `${objective.label} ${format(design.values[at])}`);
}

// `choose(run, id)` is called on a click. The last series is left for the ring around the chosen design.
function frontChart(view, runs, choose) {
  const pointsOf = (run, ids) => ids.flatMap((id) => {
    const design = run.designs[id];
    const tip = () => [`design ${id}`, ...summary(run, design)].join("\n");
    return view.points(run, design, id).map((point) => point && { ...point, tip, pick: () => choose(run, id) });
  });
  const bare = (points) => points.map((point) => point && { ...point, up: undefined, across: undefined });
  const marks = (run, ids, style) => {
    const lines = view.lines ? { line: "solid", width: style.main ? 1.5 : 0.5, opacity: ids.length > 10 ? 0.4 : 1 } : {};
    return { ...style, ...lines, points: bare(pointsOf(run, ids)) };
  };
  const few = (ids) => (view.lines ? ids.filter((_, at) => at % Math.ceil(ids.length / MOST_LINES) === 0) : ids);
  const clouds = runs.flatMap((run) => [
    marks(run, few(run.infeasible), { name: "infeasible", colour: "#e6b3a0", marker: "cross", size: 2.5 }),
    marks(run, few(run.dominated), { name: "dominated", colour: "#c3cbd4", marker: "dot", size: 2.5 }),
  ]);
  const fronts = runs.flatMap((run, index) => {
    const colour = COLOURS[index % COLOURS.length];
    const name = runs.length > 1 ? run.folder : !run.feasible ? "nearest to feasible" : run.objectives.length > 1 ? "front" : "best";
    const steps = view.joined && run.feasible ? { line: "steps", width: 1.2 } : {};
    const baselines = marks(run, Object.values(run.baselines), { name: "baseline", colour: INK, marker: "diamond", size: 7, main: true });
    if (!view.lines) Object.keys(run.baselines).forEach((label, at) => (baselines.points[at].text = label));
    const banded = pointsOf(run, [...run.front, ...Object.values(run.baselines)]).filter((point) => point?.up || point?.across);
    const alike = view.joined ? run.alike.flatMap((pair) => [...bare(pointsOf(run, pair)), null]) : [];
    return [
      { name: "cannot be told apart", colour: "#f3d9a4", line: "solid", width: 11, points: alike },
      { name: "5% to 95%", colour, width: run.front.length > 40 ? 3 : 7, opacity: 0.22, main: true, points: banded },
      { ...marks(run, run.front, { name, colour, marker: "dot", size: 4.5, main: true }), ...steps },
      baselines,
      marks(run, run.knee === null ? [] : [run.knee], { name: "knee", colour: "#c77700", marker: "star", size: 9, main: true }),
      marks(run, run.stressed, { name: "worse under stress", colour: ALARM, marker: "ring", size: 8, main: true }),
    ];
  });
  const ring = { colour: INK, marker: "ring", size: 12, points: [], ...(view.lines ? { line: "solid", width: 3, size: 7 } : {}) };
  const rules = runs[0].requirements.filter(([, objective]) => view.sides[objective]).map(([label, objective, at]) => ({ side: view.sides[objective], at, label }));
  const framed = view.joined && runs.every((run) => run.feasible) && runs.some((run) => run.front.length > 2);
  return { x: view.x, y: view.y, series: [...clouds, ...fronts, ...(view.notes ?? []), ring], rules, framed, height: 380 };
}
