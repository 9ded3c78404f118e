
// The estimates of an experiment: against a swept parameter if there is one, and otherwise as intervals on an axis.

const MAX_INTERVALS = 40;

const settingText = (scenario, except) => Object.entries(scenario).filter(([name]) => name !== except).map(([name, value]) => (name === "scenario" ? value : `${name} = ${value}`)).join(", ");
const endsOf = (rows) => rows.flatMap((row) => [row.low, row.mean, row.high]).filter((end) => end !== null);

function estimateText({ mean, low, high }) {
  if (mean === null) return "no observations";
  return short(mean) + (low === null ? "" : ` ± ${short(high - mean, 2)}`);
}

/** The parameters that took several numbers, and nothing else, with the one that took most first. */
function sweptParameters(estimates) {
  const valuesOf = (name) => [...new Set(estimates.map((row) => row.scenario[name]))];
  const isSwept = (name) => name !== "scenario" && valuesOf(name).length > 1 && valuesOf(name).every((value) => typeof value === "number");
  return Object.keys(estimates[0]?.scenario ?? {}).filter(isSwept).sort((a, b) => valuesOf(b).length - valuesOf(a).length);
}

const point = (row, cx, cy, fill) => shape("circle", { class: "point", cx, cy, r: 3.5, fill }, tooltip(`${settingText(row.scenario)} ${estimateText(row)}`));
const range = (ends, colour) => segment(...ends, colour, { class: "range", "stroke-width": 5, "stroke-opacity": 0.35, "stroke-linecap": "round" });

function intervalChart(measure, all) {
  const rows = all.slice(0, MAX_INTERVALS), pitch = 34, bottom = rows.length * pitch + 2;
  // A lone interval is seen best against zero.
  const x = scaleAround([...endsOf(rows), ...(rows.length === 1 ? [0] : [])], 14, CHART.right);
  const made = chart(bottom + 22, `Intervals of ${measure}`);
  made.append(horizontalAxis(x, 0, bottom));
  rows.forEach((row, index) => {
    const y = index * pitch + 25;
    made.append(caption(0, y - 14, "start", clipped(settingText(row.scenario), 36)), caption(CHART.width, y - 14, "end", estimateText(row)));
    if (row.low !== null) made.append(range([x(row.low), y, x(row.high), y], COLOURS[0]));
    if (row.mean !== null) made.append(point(row, x(row.mean), y, COLOURS[0]));
  });
  return [made];
}

function sweepChart(measure, rows, against) {
  const values = [...new Set(rows.map((row) => row.scenario[against]))], bottom = 150;
  const x = scale(Math.min(...values), Math.max(...values), CHART.left + 14, CHART.right - 14), y = scaleAround(endsOf(rows), bottom, 8);
  if (values.every((a) => values.every((b) => a === b || Math.abs(x(a) - x(b)) > 28))) x.ticks = values;
  const made = chart(bottom + 38, `${measure} against ${against}`);
  made.append(verticalAxis(y), horizontalAxis(x, bottom, bottom), caption((CHART.left + CHART.right) / 2, bottom + 28, "middle", clipped(against, 50)));
  const series = [...Map.groupBy(rows, (row) => settingText(row.scenario, against))];
  series.forEach(([, members], index) => {
    const colour = colourOf(index), known = members.filter((row) => row.mean !== null).sort((a, b) => a.scenario[against] - b.scenario[against]);
    // Series stand a little apart, so that one does not hide another.
    const at = (row) => x(row.scenario[against]) + (index - (series.length - 1) / 2) * Math.min(6, 18 / series.length);
    made.append(shape("polyline", { points: known.map((row) => `${at(row)},${y(row.mean)}`).join(" "), stroke: colour, fill: "none" }));
    for (const row of known) {
      if (row.low !== null) made.append(range([at(row), y(row.low), at(row), y(row.high)], colour));
      made.append(point(row, at(row), y(row.mean), colour));
    }
  });
  return [made, ...(series.length > 1 ? series.map(([name], index) => coloured(element("span", "key", name), index)) : [])];
}

/** The figures of a measure, in a table that is made when it is first opened. */
function figuresOf(rows, differences) {
  const made = element("details", "", element("summary", "", "Figures"));
  made.addEventListener("toggle", () => {
    const bySetting = new Map(differences.map((row) => [settingText(row.scenario), estimateText(row)]));
    const line = (tag, cells) => element("tr", "", ...cells.map((cell) => element(tag, "", cell)));
    const body = rows.map((row) => line("td", [settingText(row.scenario), estimateText(row), bySetting.get(settingText(row.scenario)) ?? ""]));
    made.append(element("table", "", line("th", ["Scenario", "Mean", "Less the first"]), ...body));
  }, { once: true });
  return made;
}

function showEstimates() {
  const against = byId("against").value, differences = Map.groupBy(data.experiment.differences, (row) => row.measure);
  const cards = [...Map.groupBy(data.experiment.estimates, (row) => row.measure)].map(([measure, rows]) => {
    const card = element("div", "", element("h3", "", measure)), ends = endsOf(rows);
    const isSwept = against && new Set(rows.map((row) => row.scenario[against])).size > 1;
    if (!ends.length) card.append(element("p", "hint", "No observations."));
    else card.append(...(isSwept ? sweepChart(measure, rows, against) : intervalChart(measure, rows)));
    if (!isSwept && rows.length > MAX_INTERVALS) card.append(element("p", "hint", `The first ${MAX_INTERVALS} are drawn.`));
    if (rows.length > 1) card.append(figuresOf(rows, differences.get(measure) ?? []));
    return card;
  });
  byId("intervals").replaceChildren(...cards);
}

function showExperiment({ estimates, replications, warmup }) {
  const swept = sweptParameters(estimates);
  byId("experiment").hidden = false;
  byId("experiment-note").textContent = `Means of ${count(replications)} replications${warmup ? ` after a warm-up of ${short(warmup)}` : ""}, with 95% confidence intervals.`;
  swept.forEach((name) => byId("against").add(new Option(name)));
  byId("swept").hidden = swept.length < 2;
  byId("against").onchange = showEstimates;
  showEstimates();
}
