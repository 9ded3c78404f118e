"use strict";
// Users' text reaches the page only through textContent and fillText, never as markup.

const data = JSON.parse(document.getElementById("data").textContent);
const occurrence = ([kind, time, cause, rule, text, falsifier], position) => ({ kind, time, cause, rule, text, falsifier, position });
const events = data.events.map(occurrence);
const lapses = data.lapses.map(occurrence);
const parameters = data.parameters.map((name) => ({ name, changes: [] }));
for (const [position, parameter, text, size] of data.changes) {
  const change = { position: position ?? -1, time: events[position ?? 0]?.time ?? 0, text, size };
  parameters[parameter].changes[position === null ? "unshift" : "push"](change);
}
const lanes = data.kinds.map((name) => ({ name, events: [], lapses: [] }));
events.forEach((event) => lanes[event.kind].events.push(event));
lapses.toSorted((a, b) => a.time - b.time).forEach((lapse) => lanes[lapse.kind].lapses.push(lapse));

const COLOURS = ["#2563b0", "#d9730d", "#1a8a5a", "#8a4fbf", "#0e8fa3", "#b08900", "#c2417a", "#5b6b7d"];
const LEFT = 150, RIGHT = 16, LANE = 28, AXIS = 24, PLOT = 74;
const MAX_LANES = 200, MAX_PLOTS = 8, MAX_LISTED = 100, MAX_LAPSE_ROWS = 15;

const first = events[0]?.time ?? 0;
const last = Math.max(data.until ?? -Infinity, events.at(-1)?.time ?? 0);
const margin = (last - first || 1) * 0.01;
const whole = { from: first - margin, to: last + margin };
let view = whole, selected = null, plots = [];

const byId = (id) => document.getElementById(id);
const short = (number) => Number(number.toPrecision(5)).toLocaleString("en", { maximumFractionDigits: 12 });

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

/** How many items of a sorted array pass a test that holds for a start of it. */
function partition(items, passes) {
  let low = 0, high = items.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (passes(items[middle])) low = middle + 1; else high = middle;
  }
  return low;
}

function visible(items) {
  return items.slice(partition(items, (item) => item.time < view.from), partition(items, (item) => item.time <= view.to));
}

// Drawing

const timeline = byId("timeline");
const xOf = (time) => LEFT + ((time - view.from) / (view.to - view.from)) * (timeline.clientWidth - LEFT - RIGHT);
const timeAt = (x) => view.from + ((x - LEFT) / (timeline.clientWidth - LEFT - RIGHT)) * (view.to - view.from);
const yOf = (event) => (event.kind + 0.5) * LANE;

function blank(canvas, height) {
  canvas.style.height = `${height}px`;
  Object.assign(canvas, { width: canvas.clientWidth * devicePixelRatio, height: height * devicePixelRatio });
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  return Object.assign(pen, { font: "12px system-ui, sans-serif", textBaseline: "middle" });
}

function label(pen, text, x, y, align, colour = "#66717f") {
  Object.assign(pen, { fillStyle: colour, textAlign: align }).fillText(text.length > 22 ? `${text.slice(0, 21)}…` : text, x, y);
}

function stroke(pen, colour, points) {
  pen.strokeStyle = colour;
  pen.beginPath();
  points.forEach(([x, y]) => pen.lineTo(x, y));
  pen.stroke();
}

/** Draws the lines at round times, and then keeps the pen off the labels at the left. */
function grid(pen, height, withLabels) {
  const rough = (view.to - view.from) / 10, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  for (let index = 0, time; (time = (Math.ceil(view.from / step) + index) * step) <= view.to && index < 20; index++) {
    stroke(pen, "#e9edf1", [[xOf(time), 0], [xOf(time), height]]);
    if (withLabels) label(pen, String(Number(time.toPrecision(12))), xOf(time), height + 13, "center");
  }
  pen.beginPath();
  pen.rect(LEFT, 0, timeline.clientWidth, height);
  pen.clip();
}

/** Draws each mark, but only one for each column of pixels. */
function marks(items, draw) {
  let drawn = null;
  for (const item of visible(items)) {
    const x = Math.round(xOf(item.time));
    if (x !== drawn) draw(x, yOf(item));
    drawn = x;
  }
}

function drawTimeline() {
  const shown = lanes.slice(0, MAX_LANES), pen = blank(timeline, shown.length * LANE + AXIS);
  shown.forEach((lane, index) => {
    pen.fillStyle = index % 2 ? "white" : "#f8f9fb";
    pen.fillRect(0, index * LANE, timeline.clientWidth, LANE);
    label(pen, lane.name, 6, (index + 0.5) * LANE, "left", COLOURS[index % COLOURS.length]);
  });
  grid(pen, shown.length * LANE, true);
  shown.forEach((lane, index) => {
    marks(lane.lapses, (x, y) => stroke(pen, "#b9c1cb", [[x - 3, y - 3], [x + 3, y + 3], [x, y], [x + 3, y - 3], [x - 3, y + 3]]));
    pen.fillStyle = COLOURS[index % COLOURS.length];
    marks(lane.events, (x, y) => pen.fillRect(x - 1, y - 7, 2, 14));
  });
  if (!selected) return;
  const place = (event) => [xOf(event.time), yOf(event)];
  pen.lineWidth = 1.5;
  stroke(pen, "#1d2733", [selected, ...causesOf(selected)].map(place));
  effectsOf(selected, events).slice(0, MAX_LISTED).forEach((effect) => stroke(pen, "#d9730d", [selected, effect].map(place)));
  pen.beginPath();
  pen.arc(...place(selected), 9, 0, 2 * Math.PI);
  Object.assign(pen, { strokeStyle: "#1d2733" }).stroke();
}

function drawPlot({ canvas, parameter }, index) {
  const pen = blank(canvas, PLOT + (index === plots.length - 1 ? AXIS : 0)), all = parameter.changes;
  const before = all[partition(all, (change) => change.time < view.from) - 1];
  const changes = [before, ...visible(all)].filter((change) => change && change.size !== null);
  const low = changes.reduce((least, change) => Math.min(least, change.size), 0);
  const high = changes.reduce((most, change) => Math.max(most, change.size), low) || 1;
  const y = (size) => PLOT - 10 - ((size - low) / (high - low || 1)) * (PLOT - 20);
  label(pen, parameter.name, 6, PLOT / 2, "left", "#1d2733");
  [low, high].forEach((size) => label(pen, short(size), LEFT - 6, y(size), "right"));
  grid(pen, PLOT, index === plots.length - 1);
  const ends = (at) => Math.min(xOf(changes[at + 1]?.time ?? last), timeline.clientWidth);
  stroke(pen, "#2563b0", changes.flatMap((change, at) => [[Math.max(xOf(change.time), 0), y(change.size)], [ends(at), y(change.size)]]));
  if (selected) stroke(pen, "#1d2733", [[xOf(selected.time), 0], [xOf(selected.time), PLOT]]);
}

function draw() {
  drawTimeline();
  plots.forEach(drawPlot);
  listLapses();
}

// Lists

function causesOf(event) {
  const chain = [];
  while (event.cause !== null && chain.length < MAX_LISTED) chain.push((event = events[event.cause]));
  return chain;
}

const effectsOf = (event, among) => among.filter((other) => other.cause === event.position);

function link(event) {
  return Object.assign(element("button", "link", `#${event.position + 1} ${event.text}`), { onclick: () => select(event) });
}

function column(id, title, items, show, ifNone) {
  const more = items.length >= MAX_LISTED ? [element("p", "hint", `Only the first ${MAX_LISTED} are listed.`)] : [];
  const list = element("div", "list", ...items.slice(0, MAX_LISTED).map(show), ...more, items.length ? "" : ifNone);
  return Object.assign(element("div", "", element("h3", "", title), list), { id });
}

function stateAfter(event) {
  const values = parameters.map(({ name, changes }) => ({ name, ...changes[partition(changes, (change) => change.position <= event.position) - 1] }));
  return values.filter((value) => value.text !== undefined).sort((a, b) => (b.position === event.position) - (a.position === event.position));
}

function select(event) {
  selected = event;
  const width = view.to - view.from;
  if (event.time < view.from || event.time > view.to) view = { from: event.time - width / 2, to: event.time + width / 2 };
  const rule = event.rule === null ? "" : element("pre", "", data.rules[event.rule]);
  const showEffect = (effect) => (effect.falsifier === undefined ? link(effect) : element("code", "", `✕ ${effect.text}`));
  const showValue = (value) => element("code", value.position === event.position ? "changed" : "", `${value.name} = ${value.text}`);
  byId("detail").replaceChildren(
    element("div", "", element("code", "chosen", `#${event.position + 1} ${event.text}`), rule),
    column("causes", "Causes", causesOf(event), link, "This is the initial event."),
    column("effects", "Effects", [...effectsOf(event, events), ...effectsOf(event, lapses)], showEffect, "None."),
    column("state", "State after it", stateAfter(event), showValue, "No parameter has a value."),
  );
  draw();
}

function listLapses() {
  const within = lapses.filter((lapse) => view === whole || (lapse.time >= view.from && lapse.time <= view.to));
  const row = (lapse) => element("tr", "", ...[lapse.text, link(events[lapse.cause]), lapse.falsifier === null ? "its test" : link(events[lapse.falsifier])].map((cell) => element("td", "", cell)));
  byId("lapses").replaceChildren(...within.slice(0, MAX_LAPSE_ROWS).map(row));
  byId("lapses-note").textContent = `${short(within.length)} in view.` + (within.length > MAX_LAPSE_ROWS ? ` The first ${MAX_LAPSE_ROWS} are listed; zoom in for others.` : "");
}

function choosePlots() {
  const varies = ({ changes }) => changes.some((change) => change.size !== null && change.size !== changes[0].size);
  const found = parameters.filter((parameter) => parameter.name.includes(byId("plots-filter").value) && varies(parameter));
  plots = found.slice(0, MAX_PLOTS).map((parameter) => ({ parameter, canvas: navigable(element("canvas", "")) }));
  byId("plots").replaceChildren(...plots.map((plot) => plot.canvas));
  byId("plots-note").textContent = `${plots.length} of the ${found.length} that vary. A list is plotted by its length.`;
}

function showExperiment({ estimates, replications }) {
  byId("experiment").hidden = false;
  byId("experiment-note").textContent = `Means of ${replications} replications, with 95% confidence intervals.`;
  for (const [measure, rows] of Map.groupBy(estimates, (estimate) => estimate.measure)) {
    const ends = rows.flatMap((row) => [row.low, row.mean, row.high]).filter((end) => end !== null);
    const low = Math.min(0, ...ends), place = (value) => ((value - low) / (Math.max(0, ...ends) - low || 1)) * 96;
    const bar = (className, from, to) => {
      const made = element("span", className);
      Object.assign(made.style, { left: `${place(from)}%`, width: to === undefined ? "" : `${place(to) - place(from)}%` });
      return made;
    };
    const line = (row) => element("tr", "",
      element("td", "", Object.entries(row.scenario).map((pair) => pair.join(" = ")).join(", ")),
      element("td", "track", row.low === null ? "" : bar("range", row.low, row.high), row.mean === null ? "" : bar("point", row.mean)),
      element("td", "", row.mean === null ? "no observations" : short(row.mean) + (row.low === null ? "" : ` ± ${Number((row.high - row.mean).toPrecision(2))}`)));
    byId("intervals").append(element("div", "", element("h3", "", measure), element("table", "", ...rows.map(line))));
  }
}

// Input

function zoom(factor, centre = selected?.time ?? (view.from + view.to) / 2) {
  const next = { from: centre - (centre - view.from) * factor, to: centre + (view.to - centre) * factor };
  if (next.to - next.from > Math.abs(centre) * 1e-12 + 1e-12) view = next.to - next.from >= whole.to - whole.from ? whole : next;
  draw();
}

/** Selects the nearest event of a lane. A further click goes on to the next event of the same instant. */
function pick(x, y) {
  const lane = lanes[Math.floor(y / LANE)]?.events ?? [], at = partition(lane, (event) => event.time < timeAt(x));
  const nearest = lane.slice(Math.max(at - 1, 0), at + 1).sort((a, b) => Math.abs(xOf(a.time) - x) - Math.abs(xOf(b.time) - x))[0];
  const ties = lane.filter((event) => event.time === nearest.time);
  if (nearest) select(ties[(ties.indexOf(selected) + 1) % ties.length]);
}

function navigable(canvas) {
  let grip = null;
  canvas.onwheel = (wheel) => (wheel.preventDefault(), zoom(wheel.deltaY > 0 ? 1.25 : 0.8, timeAt(wheel.offsetX)));
  canvas.onpointerdown = (pointer) => (grip = { x: pointer.offsetX, view, moved: false });
  canvas.onpointermove = (pointer) => {
    if (!grip || !pointer.buttons || Math.abs(pointer.offsetX - grip.x) < 4) return;
    const shift = timeAt(grip.x) - timeAt(pointer.offsetX);
    [view, grip.moved] = [{ from: grip.view.from + shift, to: grip.view.to + shift }, true];
    draw();
  };
  canvas.onclick = (click) => canvas === timeline && !grip?.moved && pick(click.offsetX, click.offsetY);
  return canvas;
}

navigable(timeline).onkeydown = (key) => {
  const next = events[(selected?.position ?? 0) + { ArrowLeft: -1, ArrowRight: 1 }[key.key]];
  if (next) select(next);
};
byId("zoom-in").onclick = () => zoom(0.4);
byId("zoom-out").onclick = () => zoom(2.5);
byId("zoom-all").onclick = () => ((view = whole), draw());
byId("plots-filter").oninput = () => (choosePlots(), draw());
addEventListener("resize", draw);

const figures = { Events: events.length.toLocaleString("en"), "Time reached": short(last), "Falsified predictions": lapses.length.toLocaleString("en"), Seed: String(data.seed) };
byId("figures").append(...Object.entries(figures).map(([name, value]) => element("div", "", element("dt", "", name), element("dd", "", value))));
if (lanes.length > MAX_LANES) data.omissions.push(`The timeline shows the first ${MAX_LANES} kinds of event.`);
byId("omissions").append(...data.omissions.map((text) => element("li", "", text)));
if (data.experiment) showExperiment(data.experiment);
choosePlots();
byId("parameters").hidden = !plots.length;
byId("falsified").hidden = !lapses.length;
if (events.length) select(events[Math.min(events.length - 1, 10)]); else draw();
