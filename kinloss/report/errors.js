// Each approximation's error in the share with at least one.

const { steps: STEPS, shades: SHADES } = data;
const truthWords = () => (data.exactIsTruth ? "the exact share" : "the simulated share, so it includes sampling error");
const shareWords = () => (isLiving() ? "with at least one living" : "who have lost at least one");

function shade(error) {
  const steps = STEPS.filter((step) => Math.abs(error) > step * data.tolerance).length;
  return Number.isFinite(error) ? SHADES[STEPS.length + Math.sign(error) * steps] : "none";
}

function drawScale(box) {
  const drawing = canvas(box, 50, "The colours of errors, in percentage points");
  const width = Math.min(box.clientWidth, 440) / SHADES.length;
  const limits = [...STEPS.map((step) => -step).reverse(), ...STEPS];
  SHADES.forEach((fill, i) => svg(drawing, "rect", { x: i * width, y: 17, width, height: 10, fill }));
  svg(drawing, "rect", { x: 4 * width, y: 17, width: 3 * width, height: 10, fill: "none", stroke: "#1c2127" });
  limits.forEach((limit, i) => {
    const text = minus(String(+(100 * limit * data.tolerance).toPrecision(3)));
    svg(drawing, "text", { x: (i + 1) * width, y: 40, "text-anchor": "middle", "font-size": 9.5 }, text);
  });
  [["understates", 0, "start"], ["within tolerance", 5.5, "middle"], ["overstates", 11, "end"]].forEach(([text, at, anchor]) =>
    svg(drawing, "text", { x: at * width, y: 12, "text-anchor": anchor }, text),
  );
}

// Rows have a `label`, `errors` by age, and the `choice` that a click on them makes.
function drawMap(box, title, rows) {
  const [top, step, ages, narrow] = [22, 16, data.ages, box.clientWidth < 500];
  const [left, right, bottom] = [narrow ? 122 : 190, box.clientWidth - 44, top + step * rows.length];
  const drawing = canvas(box, bottom + 24, title);
  const width = (right - left) / ages.length;
  const centre = (place) => left + (place + 0.5) * width;
  svg(drawing, "text", { x: 0, y: 14, class: "title" }, title);
  svg(drawing, "text", { x: right + 44, y: 14, "text-anchor": "end" }, "worst");
  svg(drawing, "text", { x: left - 12, y: bottom + 14, "text-anchor": "end" }, "Age of Focal");
  rows.forEach(({ label, errors, choice }, r) => {
    const y = top + r * step;
    const chosen = Object.entries(choice).every(([name, place]) => state[name] === place);
    const style = { y: y + 12, "text-anchor": "end", class: chosen ? "chosen" : undefined };
    fit(svg(drawing, "text", { ...style, x: left - 6, "font-size": narrow ? 10 : 11 }, label), left - 6);
    const fills = errors.map(shade);
    for (let start = 0, stop = 1; start < ages.length; stop++) {
      if (fills[stop] === fills[start]) continue;
      const size = { width: (stop - start) * width, height: step - 1, "shape-rendering": "crispEdges" };
      svg(drawing, "rect", { x: left + start * width, y, fill: fills[start], ...size });
      start = stop;
    }
    const worst = known(errors).reduce((a, b) => (Math.abs(a) > Math.abs(b) ? a : b), NaN);
    svg(drawing, "text", { ...style, x: right + 44 }, points(worst));
    if (!chosen) return;
    const at = { x: left + state.age * width, y, width, height: step - 1, fill: "none" };
    svg(drawing, "rect", { ...at, stroke: "#fff", "stroke-width": 3.5 });
    svg(drawing, "rect", { ...at, stroke: "#000", "stroke-width": 1.3 });
  });
  const round = width < 22 ? ticks([ages[0], ages.at(-1)], (right - left) / 36, true) : ages;
  for (const age of round.filter((age) => ages.includes(age))) {
    svg(drawing, "text", { x: centre(ages.indexOf(age)), y: bottom + 14, "text-anchor": "middle" }, age);
  }
  onPick(drawing, (x, y) => {
    const picked = rows[Math.floor((y - top) / step)];
    const age = x < left || x > right ? state.age : nearest(range(ages.length).map(centre), x);
    if (picked) choose({ ...picked.choice, age });
  });
}

function drawKinMap() {
  const note =
    `The error is the approximation less ${truthWords()}. The binomial applies only to ancestors, whose number is ` +
    "fixed. The negative binomial needs a variance, and is the Poisson where that is no more than the mean.";
  const title = `Error in the share ${shareWords()}, in percentage points, by kin and age.`;
  const box = begin("map-kin", title, selection({ kin: false }), note);
  drawScale(box);
  for (const method of data.methods) {
    const rows = data.kin.map(({ label }, kin) => ({ label, errors: errors(method, kin), choice: { kin } }));
    const fitting = rows.filter((_, kin) => applies(method, kin));
    if (fitting.length) drawMap(box, method.label, fitting);
  }
}

function drawCauseMap() {
  if (data.causes.length < 2) return;
  const method = data.methods[state.method];
  let note = "";
  if (!applies(method)) note = "The binomial applies only to ancestors.";
  if (isLiving()) note = "The living have no cause of death. Choose a count of deaths to see this map.";
  const box = begin("map-cause", "The same error, by cause and age.", selection({ cause: false }), note);
  if (note) return;
  drawScale(box);
  const rows = data.causes.map(({ label }, cause) => ({ label, errors: errors(method, state.kin, cause), choice: { cause } }));
  drawMap(box, method.label, rows);
}

function drawPrevalence() {
  const methods = data.methods.filter((method) => applies(method));
  const lines = [...(data.exact ? ["exact"] : []), ...methods.map((method) => method.name)];
  const note = `The error is the approximation less ${truthWords()}. The blue band is the tolerance.`;
  const box = begin("prevalence", `The share ${shareWords()}.`, selection(), note);
  const simulated = { fill: STYLES.simulated.fill, label: "Simulated, 95% interval" };
  legend(box, [simulated, ...lines.map((name) => ({ ...STYLES[name], marker: null, line: true }))]);
  const [left, right] = panels(box, 2);
  const hundred = (values) => values.map((value) => 100 * value);
  const shares = (name) => hundred(byAge(name));

  const chart = new Chart(left, { title: "Share, %", y: fromZero([...lines, "high"].flatMap(shares)) }).followAge();
  chart.band(data.ages, shares("low"), shares("high"), simulated.fill);
  chart.line(data.ages, shares("simulated"), { colour: simulated.fill, width: 5 });
  for (const name of poissonLast(lines)) chart.line(data.ages, shares(name), STYLES[name]);

  const gaps = methods.map((method) => hundred(errors(method)));
  const limit = 100 * data.tolerance;
  const reach = (sign) => 1.1 * sign * largest([limit, ...gaps.flat().map((gap) => sign * gap)]);
  const gap = new Chart(right, { title: "Error, percentage points", y: [reach(-1), reach(1)] });
  gap.band(gap.span, [-limit, -limit], [limit, limit], "#0072b21c");
  gap.followAge();
  for (const name of poissonLast(methods.map((method) => method.name))) {
    gap.line(data.ages, hundred(errors({ name })), STYLES[name]);
  }
}

function drawShares() {
  const shown = selection({ kin: false, age: data.ages[state.age] });
  const note = `In brackets is each approximation's error, in percentage points, against ${truthWords()}.`;
  const approximations = data.methods.filter((method) => data.kin.some((_, kin) => applies(method, kin))).map((method) => [
    method.label,
    (kin) => (applies(method, kin) ? `${percent(atAge(method.name, kin))} (${points(errors(method, kin)[state.age], 2)})` : ""),
  ]);
  kinTable(begin("shares", `The share ${shareWords()}, %.`, shown, note), {
    Simulated: (kin) => percent(atAge("simulated", kin)),
    "95% interval": (kin) => `${percent(atAge("low", kin))}–${percent(atAge("high", kin))}`,
    ...(data.exact && { Exact: (kin) => percent(atAge("exact", kin)) }),
    ...Object.fromEntries(approximations),
  });
}
