
// Puts the page together.

const figures = { Events: count(events.length), "Time reached": short(last), "Falsified predictions": count(lapses.length), Seed: data.seed };
byId("figures").append(...Object.entries(figures).map(([name, value]) => element("div", "", element("dt", "", name), element("dd", "", value))));
if (data.experiment) showExperiment(data.experiment);
if (data.samples.some(isTelling)) showHistograms();
if (places.length) setUpPlayer();
if (bands.length) setUpHolders();
setUpPlots();
setUpTimeline();
byId("omissions").append(...data.omissions.map((text) => element("li", "", text)));

const focusTime = () => (selected && selected.time >= view.from && selected.time <= view.to ? selected.time : undefined);
byId("zoom-in").onclick = () => zoom(0.4, focusTime());
byId("zoom-out").onclick = () => zoom(2.5, focusTime());
byId("zoom-all").onclick = () => zoom(Infinity);
addEventListener("resize", draw);
if (events.length) select(events[Math.min(events.length - 1, 10)]); else draw();
