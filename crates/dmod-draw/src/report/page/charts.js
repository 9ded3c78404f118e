
// Small charts in SVG, with axes.

const CHART = { width: 340, left: 46, right: 328 };

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  Object.entries(attributes).forEach(([name, value]) => made.setAttribute(name, value));
  made.append(...children);
  return made;
}

const chart = (height, description) => shape("svg", { viewBox: `0 0 ${CHART.width} ${height}`, role: "img", "aria-label": description });
const segment = (x1, y1, x2, y2, stroke, more = {}) => shape("line", { x1, y1, x2, y2, stroke, ...more });
const caption = (x, y, anchor, text) => shape("text", { x, y, "text-anchor": anchor, "dominant-baseline": "middle" }, text);
const tooltip = (text) => shape("title", {}, text);
const clipped = (text, length) => (text.length > length ? `${text.slice(0, length - 1)}…` : text);
const COMPACT = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 15 });
const tickText = (value) => (Math.abs(value) >= 1e5 && Math.abs(value) < 1e15 ? COMPACT.format(value) : short(value, 15));

/** A map from a range of values to one of pixels. It has the ticks of its axis too. */
function scale(low, high, from, to, most = 5) {
  return Object.assign((value) => from + ((value - low) / (high - low)) * (to - from), { ticks: ticks(low, high, most) });
}

/** The same for a range with round ends, which holds some values. */
function scaleAround(values, from, to) {
  let low = Math.min(...values), high = Math.max(...values);
  if (high - low <= Math.abs(high) * 1e-9) [low, high] = [Math.min(0, low), Math.max(0, high) || +(low === 0)];
  const step = roundStep((high - low) / 4);
  low = Math.floor(low / step) * step;
  high = Math.ceil(high / step) * step;
  return scale(low, high, from, to, (high - low) / step + 0.01);
}

function horizontalAxis(x, top, bottom) {
  const marks = x.ticks.flatMap((value) => [segment(x(value), top, x(value), bottom + 3, FAINT), caption(x(value), bottom + 12, "middle", tickText(value))]);
  return shape("g", { class: "axis" }, ...marks);
}

function verticalAxis(y) {
  const marks = y.ticks.flatMap((value) => [segment(CHART.left, y(value), CHART.right, y(value), FAINT), caption(CHART.left - 6, y(value), "end", tickText(value))]);
  return shape("g", { class: "axis" }, ...marks);
}
