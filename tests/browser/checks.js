// Runs after the report's own script, and leaves its verdict in the page.
const failures = [];
const check = (what, holds) => holds || failures.push(what);
const text = (id) => document.getElementById(id).textContent;
const click = (event) => {
  const box = timeline.getBoundingClientRect();
  timeline.dispatchEvent(new MouseEvent("click", { clientX: box.left + xOf(event.time), clientY: box.top + yOf(event) }));
};

if (events.length === 100000) {
  check("a long run says what it leaves out", text("omissions").includes("first 100000 events"));
  select(events[50000]);
  for (let count = 0; count < 10; count++) document.getElementById("zoom-in").click();
  click(events[50001]);
  check("zooming in tells events apart", text("detail").startsWith("#50002 "));
} else {
  check("markup stays text", !document.querySelector("img, b, i, u") && document.title === "markup.dmod");
  click(events[3]);
  check("a click selects", text("detail").startsWith("#4 '<img src=x onerror=alert(1)>'(3, 3)"));
  check("causes show", text("causes").includes("#1 '<b>opens</b>'(0)"));
  check("the state shows", text("state").includes("<\/script>' = 3"));
  document.querySelector("#causes button").click();
  check("effects show", text("effects").includes("(20, 20)") && text("effects").includes("✕ '<i>late</i>'(30)"));
  check("the falsifier shows", text("lapses").includes("(7, 7)"));
  check("a parameter is plotted", document.querySelectorAll("#plots canvas").length === 1);
  check("each scenario has an interval", document.querySelectorAll("#intervals .range").length === 2);
  check("the diagram shows", text("diagram").includes("<b>opens</b>"));
}
document.body.dataset.verdict = failures.join("; ") || "passed";
