
// Who holds each resource over time: a band for each resource, and in it a lane for each seat.

const SEAT = 18, MAX_BAND = 144, BAND_GAP = 12, MAX_BANDS = 30;

const holders = byId("holders");
const resources = places.filter((place) => place.kind === "resource" && place.inside.length);
const bands = [];
for (const place of resources.slice(0, MAX_BANDS)) {
  const seats = place.inside.reduce((most, visit) => Math.max(most, visit.seat + 1), 0);
  const top = bands.length ? bands.at(-1).bottom + BAND_GAP : 0, lane = Math.min(SEAT, MAX_BAND / seats);
  bands.push({ place, top, bottom: top + seats * lane, lane });
}

function drawBand(pen, { place, top, lane }) {
  // Bars too thin to tell apart are drawn as one, as dark as its time is taken.
  const pending = [];
  const flush = (seat) => {
    const { from, to, taken, colour } = pending[seat];
    Object.assign(pen, { fillStyle: colour, globalAlpha: Math.min(1, taken / Math.max(to - from, 1)) * 0.85 });
    pen.fillRect(from, top + seat * lane, Math.max(to - from, 1), lane > 4 ? lane - 2 : lane);
    pen.globalAlpha = 1;
    delete pending[seat];
  };
  for (const { party, from, to, seat, units } of place.inside) {
    const left = Math.max(xOf(timeOf(from)), frame.left - 1), right = Math.min(xOf(timeOf(to)), frame.width + 1), width = right - left;
    if (width < 0) continue;
    const isFollowed = party === followed, isAlone = width >= 3 || isFollowed;
    if (pending[seat] && (isAlone || left - pending[seat].from >= 2)) flush(seat);
    pending[seat] ??= { from: left, taken: 0, colour: isFollowed ? INK : colourOf(party.family) };
    pending[seat].to = width >= 3 ? right - 1 : right;
    pending[seat].taken += isAlone ? Infinity : width;
    if (isAlone) flush(seat);
    const name = units > 1 ? `${party.name} ×${units}` : party.name;
    if (lane >= 14 && width > 40) label(pen, name, left + 3, top + (seat + 0.5) * lane - 1, { colour: "white", room: width - 6 });
  }
  pending.forEach((_, seat) => flush(seat));
}

function drawHolders() {
  const height = bands.at(-1).bottom, pen = blank(holders, height + AXIS);
  for (const { place, top, bottom } of bands) {
    Object.assign(pen, { fillStyle: "#f8f9fb" }).fillRect(0, top, frame.width, bottom - top);
    label(pen, place.name, 6, (top + bottom) / 2, { colour: INK });
  }
  grid(pen, 0, height);
  bands.forEach((band) => drawBand(pen, band));
  showCursor();
}

function showCursor() {
  const x = xOf(player.time), cursor = byId("cursor");
  cursor.hidden = !(x >= frame.left && x <= frame.width);
  cursor.style.transform = `translateX(${x}px)`;
}

function pickHolder(x, y) {
  const band = bands.find(({ top, bottom }) => top <= y && y < bottom), position = positionAt(timeAt(x));
  const visit = band?.place.inside.find((own) => own.seat === Math.floor((y - band.top) / band.lane) && isUnderWay(own, position));
  pauseAt(Number(timeAt(x).toPrecision(12)));
  if (!visit) return;
  follow(visit.party);
  byId("story").scrollIntoView({ block: "nearest" });
}

function setUpHolders() {
  byId("holding").hidden = false;
  byId("holders-note").textContent = resources.length > MAX_BANDS ? `These are the first ${MAX_BANDS} of ${count(resources.length)}. ` : "";
  navigable(holders, pickHolder);
  painters.push(drawHolders);
}
