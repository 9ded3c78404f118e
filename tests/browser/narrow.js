test(async () => {
  // A window cannot be made as narrow as a telephone.
  document.body.style.width = "320px";
  dispatchEvent(new Event("resize"));
  await pause(200);
  enter("clock", 50);
  await pause(1000);
  const { left, right } = document.body.getBoundingClientRect();
  const sticksOut = (own) => own.getBoundingClientRect().width && (own.getBoundingClientRect().right > right || own.getBoundingClientRect().left < left);
  const wide = all("section :is(div, canvas, svg, table, input, select)").filter(sticksOut);
  check(`${wide.map((own) => own.id || own.className)} should fit`, !wide.length);
  check("the tokens are on the stage", tokens.size > 2 && [...tokens.values()].every(({ x }) => x >= 0 && x + PITCH <= stage.clientWidth + GAP));
});
