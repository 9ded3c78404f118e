test(async () => {
  check("a long run says what it leaves out", events.length === 100000 && text("omissions").includes("first 100000 events"));
  check("the timeline shows density", text("density-note").includes("crowded"));
  enter("slider", 1000);
  await pause(1000);
  check("a crowd is counted, and not all drawn", all(".token").length < 100 && all(".more").length > 0);
  enter("find", parties.at(-1).name);
  check("the last to come has a story", text("story").startsWith(parties.at(-1).name));
  select(events[50000]);
  for (let count = 0; count < 12; count++) byId("zoom-in").click();
  const next = events.find((event) => event.time > selected.time);
  clickAt(timeline, xOf(next.time), yOf(next));
  check("zooming in tells events apart", !text("density-note") && selected.time === next.time);
});
