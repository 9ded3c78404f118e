
// The clock of the animation, its controls, and the story of the entity that is followed.

const GLIDE = 0.35, MOVES_A_SECOND = 3;
/** The least time between two states of a playing stage, in milliseconds. Tokens glide meanwhile. */
const BEAT = 60;

const player = { time: first, position: null, isPlaying: false, shownAt: -Infinity };
/** The times at which somebody moves. */
const moves = [...new Set(places.flatMap((place) => [...place.queue, ...place.inside]).flatMap((visit) => [timeOf(visit.from), timeOf(visit.to)]))].sort((a, b) => a - b);

function seek(time, seconds = GLIDE) {
  player.time = clamp(time, first, last);
  const position = positionAt(player.time);
  if (position !== player.position) showStage(position, seconds);
  player.position = position;
  const digits = player.isPlaying ? clamp(2 - Math.floor(Math.log10(byId("speed").value)), 0, 20) : null;
  byId("clock").value = digits === null ? player.time : player.time.toFixed(digits);
  Object.assign(byId("slider"), { value: (1000 * (player.time - first)) / (last - first || 1), ariaValueText: short(player.time) });
  showCursor();
}

function refreshStage() {
  player.position = null;
  seek(player.time, 0);
}

function play(isPlaying) {
  player.isPlaying = isPlaying;
  byId("play").textContent = isPlaying ? "Pause" : "Play";
  clearInterval(player.timer);
  if (!isPlaying) return seek(Number(byId("clock").value));
  if (player.time >= last) seek(first, 0);
  let before = performance.now();
  player.timer = setInterval(() => {
    // A page that was hidden goes on from where it was.
    const seconds = Math.min(performance.now() - before, 250) / 1000, time = player.time + seconds * byId("speed").value;
    const passed = partition(moves, (own) => own <= time) - partition(moves, (own) => own <= player.time);
    before = performance.now();
    seek(time, passed > 20 ? 0 : GLIDE);
    if (time >= last) pauseAt(last);
  }, BEAT);
}

function pauseAt(time) {
  if (player.isPlaying) play(false);
  seek(time);
}

function outline([text, line, because]) {
  const citation = line === null ? "" : element("small", "", lines[line].citation);
  return element("li", "", text, citation, because.length ? element("ul", "", ...because.map(outline)) : "");
}

function follow(party) {
  followed = party;
  const [summary, , steps] = data.stories[party.index];
  const unexplained = party.index < data.explained ? "" : element("p", "hint", `Only the first ${count(data.explained)} stories say who stood in the way. Ask dmod why for this one.`);
  byId("story").replaceChildren(element("strong", "", summary), element("ul", "", ...steps.map(outline)), unexplained);
  byId("story").hidden = false;
  tokens.forEach((token) => token.button.classList.toggle("followed", token.party === party));
  draw();
}

function followNext(direction) {
  const present = [...new Set([...tokens.values()].map((token) => token.party))], at = present.indexOf(followed);
  if (present.length) follow(present.at(at < 0 ? Math.min(direction, 0) : (at + direction) % present.length));
}

function findParty() {
  const bare = (name) => name.replaceAll(" ", ""), box = byId("find");
  const wanted = bare(box.value), startsSo = (name) => name.startsWith(wanted) && !/\w/.test(name[wanted.length] ?? "");
  const party = wanted && (parties.find((own) => bare(own.name) === wanted) ?? parties.find((own) => startsSo(bare(own.name))));
  box.setCustomValidity(party || !box.value ? "" : "Nobody has this name.");
  if (!party) return box.reportValidity();
  pauseAt(timeOf(party.start));
  follow(party);
}

const STAGE_KEYS = {
  " ": () => play(!player.isPlaying),
  ArrowLeft: () => pauseAt(moves[partition(moves, (time) => time < player.time) - 1] ?? first),
  ArrowRight: () => pauseAt(moves[partition(moves, (time) => time <= player.time)] ?? last),
  ArrowUp: () => followNext(-1),
  ArrowDown: () => followNext(1),
};

function offerSpeeds() {
  // Nights and other lulls should not set the pace, so it comes from the shorter nine tenths of the gaps.
  const gaps = moves.slice(1).map((time, at) => time - moves[at]).sort((a, b) => a - b);
  const usual = gaps.slice(0, Math.ceil(gaps.length * 0.9));
  const gap = usual.reduce((sum, own) => sum + own, 0) / usual.length || 1;
  const pace = roundStep(Math.min(gap * MOVES_A_SECOND, (last - first || 1) / 10));
  for (const factor of [0.1, 0.5, 1, 2, 5, 10, 100, 1000]) {
    const speed = multiple(factor, pace);
    byId("speed").add(new Option(`${short(speed)} a second`, speed, factor === 1, factor === 1));
  }
}

function setUpPlayer() {
  byId("animation").hidden = false;
  offerSpeeds();
  chooseRows();
  byId("play").onclick = () => play(!player.isPlaying);
  byId("slider").oninput = ({ target }) => seek(multiple(1, first + (target.value / 1000) * (last - first)));
  byId("clock").onfocus = () => player.isPlaying && play(false);
  byId("clock").onchange = ({ target }) => pauseAt(target.value === "" ? player.time : Number(target.value));
  Object.assign(byId("find"), { onchange: findParty, placeholder: `Find ${parties[0]?.name ?? ""}`, hidden: !parties.length });
  byId("places-filter").oninput = () => {
    chooseRows();
    refreshStage();
  };
  stage.onkeydown = (key) => {
    if (!STAGE_KEYS[key.key]) return;
    key.preventDefault();
    STAGE_KEYS[key.key]();
  };
  new ResizeObserver(() => {
    measureRows();
    refreshStage();
  }).observe(stage);
  seek(moves[0] ?? first, 0);
}
