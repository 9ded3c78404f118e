test(async () => {
  const plotted = plots.map((plot) => plot.curve.name);
  check("the queue is plotted", plotted.includes("queued(doctors)") && plotted.includes("level(kits)"));
  check("bookkeeping and passing values are not", !plotted.some((name) => /^(turns|used)|queued\(kits\)/.test(name)));
  check("each interval has an axis", all("#intervals svg").length > 5 && all("#intervals svg").every((own) => own.querySelectorAll(".axis text").length > 1));
  const counted = all("#histograms rect title").reduce((sum, title) => sum + Number(title.textContent.split(": ")[1]), 0);
  check("the bars count every wait", counted > 500 && text("histograms").includes(`${counted} observed`));

  const samples = [[0], [7.5, 7.5], [0, 0, 1e-9], [-3, 0.1, 0.3, 1e300], [1e15, 1e15 + 2], [0.1, 0.2, 0.3, 0.7], [0, 1, 25], [1, 1 + 1e-15]];
  for (const values of samples) {
    for (const kind of ["wait", "record"].slice(values[0] < 0)) {
      check(`${values} are each in one bin`, binsOf({ kind }, values).reduce((sum, bin) => sum + bin.size, 0) === values.length);
      check(`${values} can be drawn`, !/NaN|Infinity/.test(histogram({ kind, name: "x" }, values).outerHTML));
    }
    const rows = values.map((mean, n) => ({ scenario: { n }, mean, low: null, high: null }));
    const charts = [intervalChart("x", rows)[0], ...(rows.length > 1 ? sweepChart("x", rows, "n") : [])];
    check(`estimates of ${values} can be drawn`, charts.every((own) => !/NaN|Infinity/.test(own.outerHTML)));
  }
});
