test(async () => {
  check("markup stays text", !document.querySelector("img, b, i, u") && document.title === "markup.dmod");
  clickAt(timeline, xOf(events[3].time), yOf(events[3]));
  check("a click selects", text("detail").startsWith("#4 '<img src=x onerror=alert(1)>'(3, 3)"));
  check("causes show", text("causes").includes("#1 '<b>opens</b>'(0)"));
  check("the state shows", text("state").includes("<\/script>' = 3"));
  document.querySelector("#causes button").click();
  check("effects show", text("effects").includes("(20, 20)") && text("effects").includes("✕ '<i>late</i>'(30)"));
  check("the falsifier shows", text("lapses").includes("(7, 7)"));
  check("a parameter is plotted", all("#plots canvas").length === 1);
  check("a measure is plotted against the sweep", all("#intervals .range").length === 2 && text("intervals").includes("step"));
  check("few events are drawn apart", !text("density-note"));
  check("there is nothing to animate", byId("animation").hidden);
  check("the diagram shows", text("diagram").includes("<b>opens</b>"));
});
