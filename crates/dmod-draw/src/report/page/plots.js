
// The parameters over time.

const PLOT = 64, PLOT_TITLE = 20, MAX_PLOTS = 8;

/** Each parameter that varies, with those of its values that last for some time, and its last. */
const curves = parameters
  .filter((parameter) => !parameter.isBookkeeping)
  .map(({ name, changes }) => ({ name, steps: changes.filter((change, at) => changes[at + 1]?.time !== change.time) }))
  .filter(({ steps }) => {
    const some = steps.find((step) => step.size !== null);
    return steps.some((step) => step.size !== null && step.size !== some.size);
  });
let plots = [];

/** The stretches in view during which a curve has one number. */
function stretches({ steps }) {
  const found = [];
  for (let at = Math.max(0, countBefore(steps, view.from) - 1); steps[at]?.time <= view.to; at++) {
    const [from, to] = [steps[at].time, steps[at + 1]?.time ?? last].map((time) => clamp(xOf(time), frame.left, frame.right));
    if (steps[at].size !== null) found.push({ from, to, size: steps[at].size });
  }
  return found;
}

/** For each bar of a density, the least and the greatest value in it, and the average over its time. */
function envelope(pieces) {
  const bars = [];
  for (const { from, to, size } of pieces) {
    for (let index = Math.floor(from / BAR); index * BAR < to; index++) {
      const bar = (bars[index] ??= { x: index * BAR, low: size, high: size, area: 0, width: 0 });
      const width = Math.min(to, bar.x + BAR) - Math.max(from, bar.x);
      bar.low = Math.min(bar.low, size);
      bar.high = Math.max(bar.high, size);
      bar.area += size * width;
      bar.width += width;
    }
  }
  return bars.filter((bar) => bar.width > 0);
}

function drawPlot({ canvas, curve }) {
  const bottom = PLOT_TITLE + PLOT, pen = blank(canvas, bottom + AXIS), pieces = stretches(curve);
  const low = pieces.reduce((least, piece) => Math.min(least, piece.size), 0);
  const high = pieces.reduce((most, piece) => Math.max(most, piece.size), low) || 1;
  const y = (size) => bottom - 2 - ((size - low) / (high - low || 1)) * (PLOT - 8);
  const isDense = pieces.length > (frame.right - frame.left) / 2;
  label(pen, curve.name + (isDense ? ": its average, and its range" : ""), 0, PLOT_TITLE / 2, { colour: INK, room: frame.width });
  [low, high].forEach((size) => label(pen, short(size), frame.left - 6, y(size), { align: "right" }));
  grid(pen, PLOT_TITLE, bottom);
  if (isDense) {
    const bars = envelope(pieces);
    pen.fillStyle = "#d5e2f4";
    bars.forEach((bar) => pen.fillRect(bar.x, y(bar.high), BAR, y(bar.low) - y(bar.high)));
    stroke(pen, COLOURS[0], bars.map((bar) => [bar.x + BAR / 2, y(bar.area / bar.width)]));
  } else {
    stroke(pen, COLOURS[0], pieces.flatMap(({ from, to, size }) => [[from, y(size)], [to, y(size)]]));
  }
  if (selected) stroke(pen, SOFT, [[xOf(selected.time), PLOT_TITLE], [xOf(selected.time), bottom]]);
}

function choosePlots() {
  const { shown, note } = filtered(curves, byId("plots-filter"), MAX_PLOTS);
  const canvas = (curve) => Object.assign(navigable(element("canvas", "")), { tabIndex: 0, role: "img", ariaLabel: `${curve.name} over time` });
  plots = shown.map((curve) => ({ curve, canvas: canvas(curve) }));
  byId("plots").replaceChildren(...plots.map((plot) => plot.canvas));
  byId("plots-note").textContent = `${note}These vary over time. A value that lasts no time is left out, and a list is plotted by its length.`;
}

function setUpPlots() {
  choosePlots();
  byId("parameters").hidden = !curves.length;
  byId("plots-filter").oninput = () => {
    choosePlots();
    draw();
  };
  painters.push(() => plots.forEach(drawPlot));
}
