
// The lists below the timeline: what surrounds the selected event, and the falsified predictions.

const MAX_LAPSE_ROWS = 15;

const numbered = (event) => `#${event.position + 1} ${event.text}`;
const link = (event) => Object.assign(element("button", "link", numbered(event)), { onclick: () => select(event) });

function column(id, title, items, show, ifNone) {
  const more = items.length >= MAX_LISTED ? [element("p", "hint", `Only the first ${MAX_LISTED} are listed.`)] : [];
  const list = element("div", "list", ...items.slice(0, MAX_LISTED).map(show), ...more, items.length ? "" : ifNone);
  return Object.assign(element("div", "", element("h3", "", title), list), { id });
}

function stateAfter({ position }) {
  const values = parameters.map((parameter) => ({ name: parameter.name, ...valueAfter(parameter, position) }));
  return values.filter((value) => value.text !== undefined).sort((a, b) => (b.position === position) - (a.position === position));
}

function showDetails(event) {
  const origin = event.line ? element("pre", "", `${event.line.citation}\n${event.line.text}`) : "";
  const showEffect = (effect) => (effect.position === undefined ? element("code", "", `✕ ${effect.text}`) : link(effect));
  const showValue = (value) => element("code", value.position === event.position ? "changed" : "", `${value.name} = ${value.text}`);
  byId("detail").replaceChildren(
    element("div", "", element("code", "chosen", numbered(event)), origin),
    column("causes", "Causes", causesOf(event), link, "This is the initial event."),
    column("effects", "Effects", [...effectsOf(event, events), ...effectsOf(event, lapses)], showEffect, "None."),
    column("state", "State after it", stateAfter(event), showValue, "No parameter has a value."),
  );
}

function listLapses() {
  const within = lapses.filter((lapse) => view === whole || (lapse.time >= view.from && lapse.time <= view.to));
  const cells = (lapse) => [lapse.text, link(events[lapse.cause]), lapse.falsifier === null ? "its test" : link(events[lapse.falsifier])];
  const row = (lapse) => element("tr", "", ...cells(lapse).map((cell) => element("td", "", cell)));
  byId("lapses").replaceChildren(...within.slice(0, MAX_LAPSE_ROWS).map(row));
  byId("lapses-note").textContent = `${count(within.length)} in view.` + (within.length > MAX_LAPSE_ROWS ? ` The first ${MAX_LAPSE_ROWS} are listed; zoom in for others.` : "");
}
