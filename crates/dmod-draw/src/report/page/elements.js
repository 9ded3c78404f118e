
// What every section is made with. Users' text reaches the page as text nodes and through fillText, never as markup.

const COLOURS = ["#2563b0", "#c2620a", "#1a8a5a", "#8a4fbf", "#0e8398", "#937300", "#c2417a", "#5b6b7d"];
const INK = "#1d2733", SOFT = "#66717f", FAINT = "#e9edf1";

const colourOf = (index) => COLOURS[index % COLOURS.length];
const byId = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const COUNT = new Intl.NumberFormat("en", { maximumSignificantDigits: 21 });
const count = (number) => COUNT.format(number);

function short(number, digits = 5) {
  const rounded = Number(number.toPrecision(digits)), size = Math.abs(rounded);
  return size && (size < 1e-4 || size >= 1e15) ? rounded.toExponential() : count(rounded);
}

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

function coloured(made, index) {
  made.style.setProperty("--colour", colourOf(index));
  return made;
}

/** The least of 1, 2 and 5 times a power of ten that is not below a number. */
function roundStep(rough) {
  const power = 10 ** Math.floor(Math.log10(rough));
  return power * [1, 2, 5, 10, 20].find((factor) => factor * power >= rough);
}

const multiple = (factor, step) => Number((factor * step).toPrecision(15));

/** At most about so many round numbers within a range. */
function ticks(low, high, most) {
  const step = roundStep((high - low) / most), start = Math.ceil(low / step - 1e-9), all = [];
  while (all.length <= 2 * most && (start + all.length) * step <= high + step * 1e-9) all.push(multiple(start + all.length, step) + 0);
  return all;
}

/** The items whose names hold the text of a search box, which shows only if they are too many. */
function filtered(items, box, most) {
  box.hidden = items.length <= most;
  const found = items.filter((item) => item.name.includes(box.value));
  return { shown: found.slice(0, most), note: box.hidden ? "" : `${Math.min(found.length, most)} of ${count(items.length)} are shown. ` };
}
