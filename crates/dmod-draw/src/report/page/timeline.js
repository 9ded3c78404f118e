
// The events over time, with a lane for each kind.

const LANE = 28, MAX_LANES = 200, MAX_LISTED = 100;
/** The width of one bar of a density, in pixels. */
const BAR = 5;

const timeline = byId("timeline");
const lanes = data.kinds.map((name) => ({ name, events: [], lapses: [] }));
events.forEach((event) => lanes[event.kind].events.push(event));
lapses.toSorted((a, b) => a.time - b.time).forEach((lapse) => lanes[lapse.kind].lapses.push(lapse));
let selected = null;

const yOf = (event) => (event.kind + 0.5) * LANE;
const countBefore = (items, time) => partition(items, (item) => item.time < time);
const visible = (items) => items.slice(countBefore(items, view.from), partition(items, (item) => item.time <= view.to));
const effectsOf = (event, among) => among.filter((other) => other.cause === event.position);

function causesOf(event) {
  const chain = [];
  while (event.cause !== null && chain.length < MAX_LISTED) chain.push((event = events[event.cause]));
  return chain;
}

/** How many items fall in each bar. */
function density(items) {
  const edges = [];
  for (let x = frame.left; x < frame.right + BAR; x += BAR) edges.push(countBefore(items, timeAt(x)));
  return edges.slice(1).map((edge, bar) => edge - edges[bar]);
}

/** Draws a lane's events one by one, or as their density if they would run together. Says whether it was the density. */
function drawLane(pen, lane, index) {
  const shown = visible(lane.events), crossed = visible(lane.lapses), y = (index + 0.5) * LANE;
  const room = (frame.right - frame.left) / BAR, isDense = shown.length > room || crossed.length > room / 2;
  if (!isDense) {
    for (const x of crossed.map((lapse) => xOf(lapse.time))) stroke(pen, "#aab3bf", [[x - 3, y - 3], [x + 3, y + 3], [x, y], [x + 3, y - 3], [x - 3, y + 3]]);
    pen.fillStyle = colourOf(index);
    shown.forEach((event) => pen.fillRect(Math.round(xOf(event.time)) - 1, y - 7, 2, 14));
    return false;
  }
  const occurred = density(shown), falsified = density(crossed);
  const scale = (LANE - 6) / Math.max(...occurred.map((own, bar) => own + falsified[bar])), base = y + LANE / 2 - 2;
  const height = (number) => number && Math.max(1, number * scale);
  occurred.forEach((own, bar) => {
    const x = frame.left + bar * BAR;
    Object.assign(pen, { fillStyle: colourOf(index) }).fillRect(x, base, BAR - 1, -height(own));
    Object.assign(pen, { fillStyle: "#cdd3db" }).fillRect(x, base - height(own), BAR - 1, -height(falsified[bar]));
  });
  return true;
}

function drawSelection(pen) {
  const place = (event) => [xOf(event.time), yOf(event)];
  pen.lineWidth = 1.5;
  stroke(pen, INK, [selected, ...causesOf(selected)].map(place));
  effectsOf(selected, events).slice(0, MAX_LISTED).forEach((effect) => stroke(pen, "#d9730d", [selected, effect].map(place)));
  pen.beginPath();
  pen.arc(...place(selected), 9, 0, 2 * Math.PI);
  Object.assign(pen, { strokeStyle: INK }).stroke();
}

function drawTimeline() {
  const shown = lanes.slice(0, MAX_LANES), pen = blank(timeline, shown.length * LANE + AXIS);
  shown.forEach((lane, index) => {
    pen.fillStyle = index % 2 ? "white" : "#f8f9fb";
    pen.fillRect(0, index * LANE, frame.width, LANE);
    label(pen, lane.name, 6, (index + 0.5) * LANE, { colour: colourOf(index) });
  });
  grid(pen, 0, shown.length * LANE);
  const isDense = shown.map((lane, index) => drawLane(pen, lane, index)).includes(true);
  const width = short(timeAt(BAR) - timeAt(0), 2);
  byId("density-note").textContent = isDense ? `A crowded lane shows how many events fall in each ${width} of time, on its own scale, with the falsified in grey.` : "";
  if (selected) drawSelection(pen);
}

function select(event) {
  selected = event;
  const width = view.to - view.from;
  if (event.time < view.from || event.time > view.to) view = { from: event.time - width / 2, to: event.time + width / 2 };
  showDetails(event);
  draw();
}

/** Selects the nearest event of a lane. A further click goes on to the next event of the same instant. */
function pickEvent(x, y) {
  const lane = lanes[Math.floor(y / LANE)]?.events ?? [], at = countBefore(lane, timeAt(x));
  const nearest = lane.slice(Math.max(at - 1, 0), at + 1).sort((a, b) => Math.abs(xOf(a.time) - x) - Math.abs(xOf(b.time) - x))[0];
  const ties = lane.filter((event) => event.time === nearest.time);
  if (nearest) select(ties[(ties.indexOf(selected) + 1) % ties.length]);
}

function setUpTimeline() {
  navigable(timeline, pickEvent).onkeydown = (key) => {
    const next = events[(selected?.position ?? 0) + { ArrowLeft: -1, ArrowRight: 1 }[key.key]];
    if (next && !key.shiftKey) select(next);
  };
  if (lanes.length > MAX_LANES) data.omissions.push(`The timeline shows the first ${MAX_LANES} kinds of event.`);
  byId("falsified").hidden = !lapses.length;
  painters.push(drawTimeline, listLapses);
}
