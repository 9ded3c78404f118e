
// The stage: a row for each place, and a token for each entity that is there after some event.

const MAX_ROWS = 30, MAX_KEYS = 24;
/** In pixels: from one token to the next, the gap around them, and the room for the count of those that do not fit. */
const PITCH = 32, GAP = 5, MORE = 46;

const stage = byId("stage");
let rows = [];
/** The tokens on the stage, by the visit that each stands for. */
let tokens = new Map();
/** The party whose story is shown. */
let followed = null;

function rowOf(place) {
  const counts = element("div", "counts"), name = Object.assign(element("div", "name", place.name), { title: place.name });
  const queue = element("div", "queue"), inside = element("div", "inside");
  return { place, counts, queue, inside, box: element("div", `place ${place.kind}`, element("div", "", name, counts), queue, element("div", "arrow", "→"), inside) };
}

function chooseRows() {
  const { shown, note } = filtered(places, byId("places-filter"), MAX_ROWS);
  rows = shown.map(rowOf);
  byId("rows").replaceChildren(...rows.map((row) => row.box));
  byId("places-note").textContent = note;
  measureRows();
}

function measureRows() {
  const area = (part) => ({ x: part.offsetLeft, y: part.offsetTop + GAP, width: part.offsetWidth });
  rows.forEach((row) => (row.areas = { queue: area(row.queue), inside: area(row.inside) }));
}

const isUnderWay = (visit, position) => visit.from <= position && position < visit.to;

/** How many tokens an area shows, when so many are there. */
function seatsIn({ width }, needed) {
  const all = Math.floor((width - GAP) / PITCH);
  return needed <= all ? all : Math.floor((width - MORE) / PITCH);
}

const more = (number) => (number > 0 ? element("span", "more", `+${count(number)}`) : "");

function showQueue({ queue, areas: { queue: area } }, waiting) {
  const shown = waiting.slice(0, seatsIn(area, waiting.length));
  queue.replaceChildren(more(waiting.length - shown.length));
  return shown.map((visit, rank) => ({ visit, x: area.x + area.width - (rank + 1) * PITCH, y: area.y }));
}

function showInside({ inside, areas: { inside: area } }, present, free) {
  const seats = seatsIn(area, present.length), sitting = Array(Math.max(seats, 0)).fill(null);
  const standing = present.filter((visit) => visit.seat >= seats);
  present.filter((visit) => visit.seat < seats).forEach((visit) => (sitting[visit.seat] = visit));
  const spots = [], rings = [];
  sitting.forEach((own, seat) => {
    const visit = own ?? standing.shift(), x = GAP + seat * PITCH;
    if (visit) spots.push({ visit, x: area.x + x, y: area.y });
    else if (rings.length < free) rings.push(Object.assign(element("span", "free"), { style: `left: ${x}px` }));
  });
  inside.replaceChildren(...rings, more(standing.length));
  return spots;
}

function showGauge({ place, inside }, level, capacity) {
  place.peak ??= place.level.changes.reduce((most, change) => Math.max(most, change.size), 0);
  const gauge = element("div", "gauge");
  gauge.style.transform = `scaleX(${clamp(level.size / (capacity?.size ?? place.peak) || 0, 0, 1)})`;
  inside.replaceChildren(gauge);
}

/** Brings a row up to date, and gives the spots of its tokens. */
function showRow(row, position) {
  const { place } = row;
  const [waiting, present] = [place.queue, place.inside].map((visits) => visits.filter((visit) => isUnderWay(visit, position)));
  const [capacity, level] = [place.capacity, place.level].map((parameter) => parameter && valueAfter(parameter, position));
  const busy = present.reduce((sum, visit) => sum + visit.units, 0);
  const limit = typeof capacity?.size === "number" ? ` of ${short(capacity.size, 9)}` : "";
  const queued = `${count(waiting.length)} waiting`;
  row.counts.textContent = {
    resource: `${queued} · ${count(busy)}${limit} busy`,
    stock: `${queued} · holds ${short(level?.size ?? 0, 7)}${limit}`,
    inlet: queued,
    step: `${count(present.length)} here · ${place.line?.citation.split(/[\\/]/).at(-1) ?? ""}`,
  }[place.kind];
  const spots = [...showQueue(row, waiting), ...showInside(row, present, (capacity?.size ?? 0) - busy)];
  if (level) showGauge(row, level, capacity);
  return { spots, waiting };
}

function newToken(party, { x, y }) {
  const digits = party.name.match(/\d+/)?.[0];
  const number = digits?.length > 4 ? `…${digits.slice(-3)}` : digits ?? party.name.slice(0, 3);
  // Where colours repeat, a letter helps.
  const mark = families.length > COLOURS.length && digits?.length < 4 ? party.name[0] + number : number;
  const button = Object.assign(coloured(element("button", "token", mark), party.family), { title: party.name, ariaLabel: party.name, tabIndex: -1 });
  // The token may have moved on by the end of a click.
  button.onpointerdown = button.onclick = () => follow(party);
  byId("tokens").append(button);
  return move({ party, button }, x, y);
}

function move(token, x, y) {
  if (token.x !== x || token.y !== y) token.button.style.transform = `translate(${x}px, ${y}px)`;
  return Object.assign(token, { x, y });
}

/** Gives each spot a token. One that is new there comes from where its entity was, or else from the left. */
function castTokens(spots) {
  const before = tokens, wanted = new Set(spots.map((spot) => spot.visit));
  const whereabouts = new Map([...before.values()].map((token) => [token.party, token]));
  const spare = Map.groupBy([...before].filter(([visit]) => !wanted.has(visit)).map((entry) => entry[1]), (token) => token.party);
  tokens = new Map();
  for (const { visit, x, y } of spots) {
    const origin = whereabouts.get(visit.party) ?? { x: x - 3 * PITCH, y };
    tokens.set(visit, before.get(visit) ?? spare.get(visit.party)?.pop() ?? newToken(visit.party, origin));
  }
  return [...spare.values()].flat();
}

/** Shows the state after an event. The tokens take so many seconds to get to their places. */
function showStage(position, seconds) {
  const shown = rows.map((row) => showRow(row, position)), spots = shown.flatMap((row) => row.spots);
  const queueing = new Set(shown.flatMap((row) => row.waiting).map((visit) => visit.party));
  stage.style.setProperty("--glide", `${seconds}s`);
  const gone = castTokens(spots);
  // A transition starts from the style that was last worked out.
  if (seconds) stage.getBoundingClientRect();
  for (const { visit, x, y } of spots) {
    const { button } = move(tokens.get(visit), x, y);
    button.classList.toggle("blocked", visit.seat !== undefined && queueing.has(visit.party));
    button.classList.toggle("followed", visit.party === followed);
    if (visit.units > 1) button.dataset.units = `×${visit.units}`; else delete button.dataset.units;
  }
  for (const token of gone) {
    move(token, token.x + 2 * PITCH, token.y).button.classList.add("leaving");
    if (seconds) setTimeout(() => token.button.remove(), seconds * 1000); else token.button.remove();
  }
  showLegend(position);
}

const families = data.flow.families.map((name) => ({ name, starts: [], ends: [] }));
for (const { family, start, end } of parties) {
  families[family].starts.push(start);
  families[family].ends.push(end);
}
families.forEach((family) => family.ends.sort((a, b) => a - b || 0));

function showLegend(position) {
  const keys = families.slice(0, MAX_KEYS).map(({ name, starts, ends }, index) => {
    const [started, ended] = [starts, ends].map((all) => partition(all, (own) => own <= position));
    const counts = data.flow.hasEntities ? `: ${count(started - ended)} here, ${count(ended)} gone` : "";
    return name ? coloured(element("span", "key", name + counts), index) : "";
  });
  byId("legend").replaceChildren(...keys, families.length > MAX_KEYS ? `and ${count(families.length - MAX_KEYS)} more` : "");
}
