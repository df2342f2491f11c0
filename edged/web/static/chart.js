// A line chart in SVG. A series is {kind, points}; a point is [time, value], and null is a gap.

import { svg } from "./dom.js";
import { fixed } from "./format.js";

const MARGIN = { left: 42, right: 14, top: 22, bottom: 24 };
const LABEL_WIDTH = 58;

/** A scale with round ticks that holds every value, and at least `low` to `high`. */
export function scaleFor(series, low = Infinity, high = -Infinity) {
  for (const [, value] of series.flatMap(({ points }) => points)) {
    if (value !== null) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  if (low > high) [low, high] = [0, 1];
  if (low === high) [low, high] = [low - 1, high + 1];
  const rough = (high - low) / 6;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough * 0.999);
  // A thermopile's few negative watts at night do not earn a whole division.
  const bottom = low < 0 && low > -step / 4 ? low : Math.floor(low / step) * step;
  return { low: bottom, high: Math.ceil(high / step) * step, step };
}

/** Path data that lifts the pen at each gap. A lone point shows as a dot. */
function outline(points, x, y) {
  let path = "";
  let penDown = false;
  for (const [time, value] of points) {
    if (value !== null) {
      const at = `${x(time).toFixed(1)} ${y(value).toFixed(1)}`;
      path += penDown ? `L${at}` : `M${at}h0`;
    }
    penDown = value !== null;
  }
  return path;
}

function valueAxis({ low, high, step }, y, right) {
  const digits = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  const nodes = [];
  for (let index = Math.ceil(low / step - 1e-9); index <= high / step + 1e-9; index++) {
    const at = Math.round(y(index * step)) + 0.5;
    nodes.push(
      svg("path", { class: index ? "grid" : "axis", d: `M${MARGIN.left} ${at}H${right}` }),
      svg("text", { class: "value", x: MARGIN.left - 6, y: at + 4 }, fixed(index * step, digits)),
    );
  }
  return nodes;
}

function timeAxis({ start, end, steps, offset, label }, x, bottom) {
  const fits = (step) => x(start + step) - x(start) >= LABEL_WIDTH;
  const step = steps.find(fits) ?? steps.at(-1);
  const nodes = [];
  for (let time = Math.ceil((start + offset) / step) * step - offset; time < end; time += step) {
    if (x(end) - x(time) < 12) break;
    nodes.push(
      svg("path", { class: "axis", d: `M${Math.round(x(time)) + 0.5} ${bottom}v5` }),
      svg("text", { class: "time", x: x(time), y: bottom + 19 }, label(time)),
    );
  }
  return nodes;
}

/** Draw into `element`. Returns the function from a pointer's clientX to a time. */
export function drawChart(element, { series, time, scale, unit, cursor, message }) {
  const { width, height } = element.getBoundingClientRect();
  const [right, bottom] = [width - MARGIN.right, height - MARGIN.bottom];
  const msPerPixel = (time.end - time.start) / (right - MARGIN.left);
  const x = (at) => MARGIN.left + (at - time.start) / msPerPixel;
  const y = (value) => bottom - ((value - scale.low) / (scale.high - scale.low)) * (bottom - MARGIN.top);

  const nodes = [
    svg("text", { class: "value", x: MARGIN.left - 6, y: 10 }, unit),
    ...valueAxis(scale, y, right),
    ...timeAxis(time, x, bottom),
    ...series.map(({ kind, points }) => svg("path", { class: `curve ${kind}`, d: outline(points, x, y) })),
  ];
  if (cursor) nodes.push(svg("path", { class: "cursor", d: `M${x(cursor)} ${MARGIN.top}V${bottom}` }));
  if (message) {
    nodes.push(svg("text", { class: "message", x: (MARGIN.left + right) / 2, y: height / 2 }, message));
  }
  element.replaceChildren(...nodes);
  return (clientX) =>
    time.start + (clientX - element.getBoundingClientRect().left - MARGIN.left) * msPerPixel;
}
