
// The distributions of waits, stays and records in the run.

const BINS = 24, MAX_HISTOGRAMS = 24;

/** Bins of a round width. Whole numbers in a short range get one each, and waits of no time one to themselves. */
function binsOf({ kind }, sorted) {
  const low = sorted[0], high = sorted.at(-1), zeros = kind === "wait" ? partition(sorted, (value) => value <= 0) : 0;
  const isWhole = high - low <= BINS && sorted.every(Number.isInteger);
  if (isWhole || high - low <= Math.abs(high) * 1e-9) {
    const alike = Map.groupBy(sorted, (value) => (isWhole ? value : low));
    return [...alike].map(([value, all]) => ({ from: value - 0.4, to: value + 0.4, size: all.length, name: short(value), isPoint: true }));
  }
  const width = roundStep((high - low) / BINS), start = Math.floor(low / width), bins = [];
  if (zeros) bins.push({ from: -1.5 * width, to: -0.5 * width, size: zeros, name: "no wait", isApart: true });
  for (let counted = zeros, index = start; counted < sorted.length && index < start + 2 * BINS; index++) {
    const [from, to] = [index, index + 1].map((factor) => multiple(factor, width));
    const size = Math.max(partition(sorted, (value) => value < to) - counted, 0);
    bins.push({ from, to, size, name: `${short(from, 15)} to ${short(to, 15)}` });
    counted += size;
  }
  return bins;
}

function histogram(sample, sorted) {
  const bins = binsOf(sample, sorted), top = 8, bottom = 118, { isPoint, isApart } = bins[0];
  const padding = isPoint ? 0.6 : 0, x = scale(bins[0].from - padding, bins.at(-1).to + padding, CHART.left, CHART.right, 6);
  x.ticks = x.ticks.filter((value) => value >= (isApart ? 0 : -Infinity) && (!isPoint || (Number.isInteger(value) && value > bins[0].from && value < bins.at(-1).to)));
  if (bins.length === 1 && isPoint) x.ticks = [Number(sorted[0].toPrecision(6))];
  const y = scaleAround([0, ...bins.map((bin) => bin.size)], bottom, top);
  y.ticks = y.ticks.filter(Number.isInteger);
  const bar = ({ from, to, size, name, isApart }) => {
    const height = size && Math.max(1, bottom - y(size));
    const box = { x: x(from), y: bottom - height, width: Math.max(x(to) - x(from) - 1, 1), height, fill: isApart ? "#9db3cf" : COLOURS[0] };
    return shape("rect", box, tooltip(`${name}: ${count(size)}`));
  };
  const made = chart(140, `Histogram of ${sample.name}`);
  made.append(verticalAxis(y), horizontalAxis(x, bottom, bottom), ...bins.map(bar));
  return made;
}

function histogramCard(sample) {
  const sorted = sample.values.filter((value) => value !== null).sort((a, b) => a - b), size = sorted.length;
  const between = (place) => sorted[Math.floor(place)] * (1 - (place % 1)) + sorted[Math.ceil(place)] * (place % 1);
  const quantile = (share) => short(between(share * (size - 1)), 3);
  const mean = sorted.reduce((sum, value) => sum + value / size, 0);
  const figures = size ? `mean ${short(mean, 4)} · median ${quantile(0.5)} · 90% ${quantile(0.9)} · max ${quantile(1)}` : "No observations.";
  const zeros = sample.kind === "wait" && sorted.at(-1) > 0 ? partition(sorted, (value) => value <= 0) : 0;
  const omitted = [[sample.abandoned, "gave up"], [sample.unfinished, "had not finished"], [sample.values.length - size, "were infinite"]];
  const left = omitted.filter(([number]) => number).map(([number, what]) => `${count(number)} that ${what}`).join(", and ");
  const remarks = `${count(size)} observed${zeros ? `, of which ${count(zeros)} did not wait` : ""}. ` + (left ? `Left out: ${left}.` : "");
  return element("div", "", element("h3", "", sample.name), element("p", "hint", figures), size ? histogram(sample, sorted) : "", element("p", "hint", remarks));
}

/** Waits that were all of no time, and stays that never end, have nothing to show. */
const isTelling = ({ kind, values, abandoned, unfinished }) => (kind === "wait" ? abandoned || unfinished || values.some((value) => value > 0) : values.length);

function showHistograms() {
  const { shown, note } = filtered(data.samples.filter(isTelling), byId("histograms-filter"), MAX_HISTOGRAMS);
  const never = data.samples.filter((sample) => sample.kind === "wait" && !isTelling(sample)).map((sample) => sample.name);
  byId("distributions").hidden = false;
  byId("histograms").replaceChildren(...shown.map(histogramCard));
  byId("histograms-note").textContent = `${note}From this one run, with no warm-up. ` + (never.length ? `Always 0: ${clipped(never.join(", "), 200)}.` : "");
  byId("histograms-filter").oninput = showHistograms;
}
