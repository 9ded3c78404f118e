"use strict";
// The run, from the rows that the page holds. A position is the index of an event.

const data = JSON.parse(document.getElementById("data").textContent);

const lines = data.lines.map(([citation, text]) => ({ citation, text }));
const events = data.events.map(([kind, time, cause, text], position) => ({ kind, time, cause, text, position, line: lines[data.origins[position]] }));
const lapses = data.lapses.map(([kind, time, cause, text, falsifier]) => ({ kind, time, cause, text, falsifier }));
const first = events[0]?.time ?? 0;
const last = Math.max(data.until ?? -Infinity, events.at(-1)?.time ?? 0);

const parameters = data.parameters.map(([name, isBookkeeping]) => ({ name, isBookkeeping, changes: [] }));
for (const [position, parameter, text, size] of data.changes) {
  const change = { position: position ?? -1, time: events[position]?.time ?? first, text, size };
  parameters[parameter].changes[position === null ? "unshift" : "push"](change);
}

const parties = data.flow.parties.map(([name, family, start, end], index) => ({ name, family, start, end: end ?? Infinity, index }));
const visitOf = ([party, from, to, units = 1, seat]) => ({ party: parties[party], from, to: to ?? Infinity, units, seat });
const places = data.flow.places.map((place) => ({
  kind: place.kind,
  name: place.name ?? lines[place.line]?.text.replace(/\s+/g, " ") ?? "elsewhere",
  line: lines[place.line],
  capacity: parameters[place.capacity],
  level: parameters[place.level],
  queue: place.queue.map(visitOf),
  inside: place.inside.map(visitOf),
}));

/** How many items of a sorted array pass a test that holds for a start of it. */
function partition(items, passes) {
  let low = 0, high = items.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (passes(items[middle])) low = middle + 1; else high = middle;
  }
  return low;
}

/** The last event at or before a time. */
const positionAt = (time) => partition(events, (event) => event.time <= time) - 1;
const timeOf = (position) => events[position]?.time ?? last;
const valueAfter = ({ changes }, position) => changes[partition(changes, (change) => change.position <= position) - 1];
