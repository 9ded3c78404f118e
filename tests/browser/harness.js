// Runs after the report's own script. A test leaves its verdict in the page.
const failures = [];
const check = (what, holds) => holds || failures.push(what);
const text = (id) => byId(id).textContent;
const all = (selector) => [...document.querySelectorAll(selector)];
const pause = (milliseconds) => new Promise((resume) => setTimeout(resume, milliseconds));
const press = (target, key, more) => target.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true, ...more }));
const expected = text("expected").trim();

function clickAt(canvas, x, y) {
  const box = canvas.getBoundingClientRect();
  canvas.dispatchEvent(new MouseEvent("click", { clientX: box.left + x, clientY: box.top + y }));
}

function enter(id, value) {
  byId(id).value = value;
  ["input", "change"].forEach((kind) => byId(id).dispatchEvent(new Event(kind)));
}

addEventListener("error", (error) => failures.push(error.message));

function test(steps) {
  steps().catch((error) => failures.push(error.stack)).then(() => (document.body.dataset.verdict = failures.slice(0, 5).join("; ") || "passed"));
}
