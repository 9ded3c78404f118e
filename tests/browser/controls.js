// The story is that of `dmod why`, and everything can be done by keyboard.
test(async () => {
  const story = expected.split("\n").map((line) => line.trim().replace(/ {2}\[(.*)\]$/, "$1")).join("");
  enter("find", "patient:40");
  check("a name finds its story", text("story") === story);
  press(stage, "ArrowDown");
  check("an arrow chooses another", text("story") !== story && all(".token.followed").length === 1);
  document.querySelector('.token[title="patient:40"]').click();
  check("a click shows the story", text("story") === story);

  const [before, state] = [player.time, text("rows")];
  press(stage, "ArrowRight");
  check("an arrow goes to the next change", player.time > before && text("rows") !== state);
  press(stage, "ArrowLeft");
  check("and back", player.time === before && text("rows") === state);
  press(stage, " ");
  await pause(500);
  press(stage, " ");
  check("the space bar plays and pauses", player.time > before && !player.isPlaying);

  const { place, top, lane } = bands[1], visit = place.inside[30], middle = (timeOf(visit.from) + timeOf(visit.to)) / 2;
  zoom(0.01, middle);
  clickAt(holders, xOf(middle), top + (visit.seat + 0.5) * lane);
  check("a bar shows its holder", text("story").startsWith(`${visit.party.name} `) && Math.abs(player.time - middle) < 1);

  const { from, to } = view;
  press(holders, "ArrowRight", { shiftKey: true });
  press(timeline, "+");
  check("keys pan and zoom", view.from > from && view.to - view.from < 0.6 * (to - from));
  press(timeline, "ArrowRight");
  check("an arrow selects the next event", text("detail").startsWith("#12 "));
  check("every chart takes the focus", all("canvas, #stage").every((target) => target.tabIndex === 0));
});
