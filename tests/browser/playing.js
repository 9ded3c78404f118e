// What the stage says and shows is what `dmod run --watch` gave for the same time.
const [header, ...table] = expected.split("\n").map((line) => line.split(","));
const watched = table.map((cells) => Object.fromEntries(header.map((name, column) => [name, Number(cells[column])])));

function compare(time) {
  const values = watched.findLast((row) => row.time <= time);
  const standing = all(".token:not(.leaving)").map((token) => token.style.transform.match(/[\d.-]+/g).map(Number));
  for (const { place, counts, areas, queue } of rows.filter((row) => row.place.kind !== "step")) {
    const said = (pattern) => Number(counts.textContent.replaceAll(",", "").match(pattern)?.[1]);
    const within = ({ x, y, width }) => standing.filter((own) => own[1] === y && own[0] >= x && own[0] < x + width).length;
    const found = [
      ["queued", said(/(\d+) waiting/)], ["queued", within(areas.queue) + Number(queue.textContent)],
      ["busy", said(/· (\d+) /)], ["busy", within(areas.inside)],
      ["capacity", said(/of (\d+)/)], ["level", said(/holds ([\d.]+)/)],
    ];
    for (const [parameter, value] of found) {
      const right = values[`${parameter}(${place.name})`];
      if (right !== undefined) check(`${parameter}(${place.name}) at ${time} is ${right}, not ${value}`, Math.abs(value - right) <= 1e-6 * right);
    }
  }
}

test(async () => {
  check("each watched station has a row", Object.keys(watched[0]).every((name) => name === "time" || places.some((place) => name.endsWith(`(${place.name})`))));
  const states = new Set();
  byId("speed").selectedIndex += 2;
  for (let round = 0; round < 12; round++) {
    const before = player.time;
    byId("play").click();
    await pause(500);
    compare(player.time);
    await pause(500);
    byId("play").click();
    const shown = Number(byId("clock").value);
    await pause(200);
    check("it plays at its speed", Math.abs((shown - before) / byId("speed").value - 1) < 0.15);
    check("a pause stops it at the time shown", player.time === shown);
    compare(shown);
    states.add(text("rows"));
  }
  check("things move", states.size > 2);
  for (const notch of [1000, 0, 333, 500, 871]) {
    enter("slider", notch);
    check("the slider sets the time", Math.abs(player.time - (last * notch) / 1000) < 1e-6);
    compare(player.time);
  }
  for (const { time } of watched.slice(200, 260)) {
    enter("clock", time);
    compare(time);
  }
  byId("speed").selectedIndex = byId("speed").length - 1;
  byId("play").click();
  await pause(10000);
  check("it stops at the end", player.time === last && text("play") === "Play");
  compare(last);
});
