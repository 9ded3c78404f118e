
// The stretch of time that the charts over time have in common, and the canvases that they are drawn on.

const AXIS = 24;
const margin = (last - first || 1) * 0.01;
const whole = { from: first - margin, to: last + margin };
let view = whole;
/** In pixels: the width of each canvas, and where its time axis starts and ends. */
const frame = { width: 0, left: 0, right: 0 };
/** What is called when the view has changed. */
const painters = [];

const xOf = (time) => frame.left + ((time - view.from) / (view.to - view.from)) * (frame.right - frame.left);
const timeAt = (x) => view.from + ((x - frame.left) / (frame.right - frame.left)) * (view.to - view.from);

function draw() {
  frame.width = byId("timeline").clientWidth;
  frame.left = Math.round(Math.min(150, frame.width * 0.27));
  frame.right = frame.width - 12;
  painters.forEach((paint) => paint());
}

function blank(canvas, height) {
  canvas.style.height = `${height}px`;
  Object.assign(canvas, { width: frame.width * devicePixelRatio, height: height * devicePixelRatio });
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  return Object.assign(pen, { font: "12px system-ui, sans-serif", textBaseline: "middle" });
}

function label(pen, text, x, y, { align = "left", colour = SOFT, room = frame.left - 10 } = {}) {
  let fitted = text;
  for (let length = Math.min(text.length, 200); length > 1 && pen.measureText(fitted).width > room; length--) fitted = `${text.slice(0, length - 1)}…`;
  Object.assign(pen, { fillStyle: colour, textAlign: align }).fillText(fitted, x, y);
}

function stroke(pen, colour, points) {
  pen.strokeStyle = colour;
  pen.beginPath();
  points.forEach(([x, y]) => pen.lineTo(x, y));
  pen.stroke();
}

/** Draws the lines at round times with their labels, and then keeps the pen off the labels. */
function grid(pen, top, bottom) {
  const longest = String(Math.round(view.to)).length + Math.max(0, 2 - Math.log10(view.to - view.from));
  for (const time of ticks(view.from, view.to, Math.max(2, (frame.right - frame.left) / (50 + 7 * longest)))) {
    if (time < first || time > last) continue;
    const x = xOf(time), half = pen.measureText(count(time)).width / 2;
    stroke(pen, FAINT, [[x, top], [x, bottom]]);
    label(pen, count(time), Math.min(x, frame.width - half), bottom + 13, { align: "center", room: Infinity });
  }
  pen.beginPath();
  pen.rect(frame.left, top, frame.width, bottom - top);
  pen.clip();
}

function zoom(factor, centre = (view.from + view.to) / 2) {
  const next = { from: centre - (centre - view.from) * factor, to: centre + (view.to - centre) * factor };
  if (next.to - next.from > Math.abs(centre) * 1e-12 + 1e-12) view = next.to - next.from >= whole.to - whole.from ? whole : next;
  draw();
}

function pan(start, shift) {
  const allowed = clamp(shift, Math.min(0, whole.from - start.from), Math.max(0, whole.to - start.to));
  view = allowed ? { from: start.from + allowed, to: start.to + allowed } : start;
  draw();
}

/** Lets a canvas move the view. `pick` gets the place of each click that was no drag. */
function navigable(canvas, pick) {
  let grip = null;
  canvas.onwheel = (wheel) => {
    if (!wheel.ctrlKey && !wheel.metaKey) return;
    wheel.preventDefault();
    zoom(wheel.deltaY > 0 ? 1.25 : 0.8, timeAt(wheel.offsetX));
  };
  canvas.onpointerdown = (pointer) => (grip = { x: pointer.offsetX, view, moved: false });
  canvas.onpointermove = (pointer) => {
    if (!grip || !pointer.buttons || Math.abs(pointer.offsetX - grip.x) < 4) return;
    grip.moved = true;
    pan(grip.view, timeAt(grip.x) - timeAt(pointer.offsetX));
  };
  canvas.onclick = (click) => grip?.moved || pick?.(click.offsetX, click.offsetY);
  canvas.addEventListener("keydown", (key) => {
    const factor = { "+": 0.5, "=": 0.5, "-": 2 }[key.key], direction = { ArrowLeft: -1, ArrowRight: 1 }[key.key];
    if (factor && !key.ctrlKey && !key.metaKey) zoom(factor);
    if (direction && key.shiftKey) pan(view, (direction * (view.to - view.from)) / 4);
  });
  return canvas;
}
