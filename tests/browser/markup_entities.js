test(async () => {
  enter("clock", 5);
  all(".token:not(.leaving)")[0].click();
  all("summary").forEach((summary) => summary.click());
  await pause(100);
  check("markup stays text", !document.querySelector("img, b, i, u"));
  check("a resource and a step have rows", text("rows").includes("<b>desk</b>") && text("rows").includes("await('<i>call</i>')"));
  check("the story names both", text("story").includes("<img src=x") && text("story").includes("<b>desk</b>"));
  check("a record has a histogram", text("histograms").includes("<u>mood</u>"));
  check("scenarios are named", text("intervals").includes("<u>slow</u>") && all("#intervals table").length > 0);
});
