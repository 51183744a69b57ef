// An axis: where a value lies on it, and which ticks it gets. A position is the value, its logarithm, or a word's index.
"use strict";

function extent(positions) {
  const finite = positions.filter(Number.isFinite);
  return finite.length ? [finite.reduce((a, b) => Math.min(a, b)), finite.reduce((a, b) => Math.max(a, b))] : null;
}

function evenTicks(low, high, count, leastStep = 0) {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max(leastStep, power * [1, 2, 5, 10].find((each) => each * power >= rough * 0.999));
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.max(0, Math.floor(high / step) - first + 1) }, (_, at) => Number(((first + at) * step).toPrecision(15)));
}

function logTicks(low, high, count) {
  if (high - low < 0.7) return evenTicks(10 ** low, 10 ** high, count);
  if (high - low > count / 2.5) return evenTicks(low, high, count, 1).map((power) => Number(`1e${power}`));
  const decades = evenTicks(Math.floor(low), Math.ceil(high), 100, 1);
  return decades.flatMap((power) => (high - low < 1.3 ? [1, 2, 3, 5, 7] : [1, 2, 5]).map((lead) => Number(`${lead}e${power}`))).filter((value) => low <= Math.log10(value) && Math.log10(value) <= high);
}

// One notation for the whole axis, with every digit that tells its ticks apart.
function tickLabels(values) {
  const sizes = values.filter(Boolean).map(Math.abs);
  const scientific = sizes.some((size) => size < 1e-3 || size >= 1e7);
  return values.map((value) => (scientific && value && value !== 1 ? value.toExponential().replace("+", "") : String(value)));
}

function wordScale(values) {
  const words = [...new Set(values.filter((value) => value !== null).map((value) => format(value)))];
  return {
    position: (value) => (value === null ? NaN : words.indexOf(format(value))),
    range: () => [-0.5, words.length - 0.5],
    ticks: (low, high, count) => words.map((word, at) => [at, word]).filter(([at]) => low <= at && at <= high && at % Math.max(1, Math.ceil((high - low) / count / 1.5)) === 0),
  };
}

function makeScale(axis, values) {
  if (axis.words || values.some((value) => value !== null && !isNumber(value))) return wordScale(axis.words ?? values);
  const log = axis.log && values.some((value) => typeof value === "number" && value > 0);
  const position = (value) => (typeof value !== "number" || (log && value <= 0) ? NaN : log ? Math.log10(value) : value);
  const whole = values.every((value) => typeof value !== "number" || Number.isInteger(value));
  return {
    position,
    range(positions) {
      const [low, high] = extent(positions) ?? [0, 1];
      const differ = high - low > 1e-13 * Math.max(Math.abs(low), Math.abs(high));
      const margin = differ ? 0.05 * (high - low) : log ? 0.5 : whole ? 1 : Math.abs(low) / 10;
      return [low - margin, high + margin];
    },
    ticks(low, high, count) {
      const ticks = log ? logTicks(low, high, count) : evenTicks(low, high, count, Number(whole));
      return tickLabels(ticks).map((label, at) => [position(ticks[at]), label]);
    },
  };
}
