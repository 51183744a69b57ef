// Elements and numbers. Text is only ever set as text.
"use strict";

const COLOURS = ["#1f5fbf", "#c7541a", "#1a7f4b", "#8a3fb0", "#a68200", "#0c8599", "#b0306a", "#566372"];
const [INK, MUTED, GRID, ALARM] = ["#1d2733", "#566372", "#e8ecf0", "#b3261e"];

function element(parent, tag, className, text) {
  const made = parent.appendChild(document.createElement(tag));
  if (className) made.className = className;
  if (text !== undefined) made.textContent = text;
  return made;
}

function shape(parent, tag, attributes, text) {
  const made = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
  if (text !== undefined) made.textContent = text;
  return made;
}

// JSON has no infinity, so it comes as text.
const isNumber = (value) => typeof value === "number" || value === "Infinity" || value === "-Infinity";

function format(value, digits = 5) {
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value !== "number") return value === null ? "" : isNumber(value) ? value.replace("Infinity", "∞") : value;
  if (Number.isInteger(value) && Math.abs(value) < 1e9) return String(value);
  if (Math.abs(value) < 1e-3 || Math.abs(value) >= 1e9) return Number(value.toPrecision(digits)).toExponential().replace("+", "");
  const rounded = Number(value.toPrecision(digits));
  return String(rounded === 1 ? value : rounded); // A reliability just under 1 must not read as certain.
}

// In pixels, at the 12-pixel size of plots and drawings.
const ruler = Object.assign(document.createElement("canvas").getContext("2d"), { font: "12px system-ui, sans-serif" });
const widthOf = (text) => ruler.measureText(text).width;
