// The rates, and the model's means against the simulation's.

const [PASSED, TOO_RARE, FAILED, STRUCTURAL] = [0, 1, 2, 3];

function drawRates() {
  const box = begin("rates", "The rates.", "", "");
  const curves = data.rateYears.flatMap((year, y) =>
    data.sexes.map((sex, s) => ({
      label: `${sex} ${year}`,
      colour: ["#D55E00", "#0072B2"][s],
      dash: [[undefined, "6 3"], ["2 2", "8 3 2 3"]][data.rateYears.length - 1 - y][s],
      line: true,
      dying: row("dying", y, s).map(Math.log10),
      fertility: row("fertility", y, s),
    })),
  );
  legend(box, curves);
  const [left, right] = panels(box, 2);
  const ages = range(curves[0].dying.length).map((place) => place * data.step);
  const span = data.step > 1 ? `${data.step} years` : "a year";
  const least = Math.min(-1, Math.floor(Math.min(...known(curves.flatMap((curve) => curve.dying)))));
  const shared = { x: [0, ages.at(-1)], xLabel: "Age", height: 200 };
  const dying = new Chart(left, {
    ...shared,
    title: `Probability of dying in ${span}`,
    y: [least, 0],
    yTicks: ticks([least, 0], 6, true),
    yText: (power) => String(Number(`1e${power}`)),
  });
  const y = fromZero(curves.flatMap((curve) => curve.fertility));
  const births = new Chart(right, { ...shared, title: `Births per parent in ${span}`, y });
  for (const curve of curves) {
    dying.line(ages, curve.dying, curve);
    births.line(ages, curve.fertility, curve);
  }
}

// At most about `count` ages, so that marks don't hide the line under them.
function sparse(values, count) {
  const step = Math.ceil(values.length / count);
  return values.map((value, i) => (i % step ? NaN : value));
}

function drawAllMeans() {
  let note = "Kin are pooled over sex, and over older and younger branches. Each panel has its own scale.";
  if (data.against !== "the matrix model") note += ` The tests, in the next figure, are of ${data.against} instead.`;
  const box = begin("all-means", "Mean numbers, by age of Focal.", selection({ kin: false }), note);
  const [model, simulated] = [{ colour: "#0072B2" }, { colour: "#1c2127", marker: "circle", size: 2.2, width: 1 }];
  legend(box, [{ ...model, label: "Matrix model", line: true }, { ...simulated, label: "Simulated" }]);
  panels(box, data.kin.length, "multiples").forEach((panel, kin) => {
    const [expected, observed] = [byAge("model", kin), byAge("mean", kin)];
    const y = fromZero([...expected, ...observed]);
    const chart = new Chart(panel, { title: data.kin[kin].label, y, height: 135, xLabel: "" }).followAge({ kin });
    chart.line(data.ages, expected, model);
    chart.marks(data.ages, sparse(observed, 23), simulated);
  });
}

// The runs of tests for the selection: the pooled group, and each branch and sex.
function testsShown() {
  const wanted = String([state.view, state.measure, state.kin, causeShown()]);
  let parts = 0;
  return data.series.flatMap((series, place) => {
    if (String(series.slice(0, 4)) !== wanted) return [];
    const style = series[4] ? SERIES[parts++ % SERIES.length] : { colour: "#1c2127", marker: "circle" };
    const values = ["expected", "observed", "residual", "outcome"].map((name) => [name, row(name, place)]);
    return [{ ...style, ...Object.fromEntries(values), label: series[4] || "together", line: true }];
  });
}

function drawResiduals() {
  const tests = testsShown();
  const outcomes = known(tests.flatMap((test) => test.outcome));
  const count = (outcome) => outcomes.filter((found) => found === outcome).length;
  const note = tests.length
    ? `Lines are from ${data.against}, and marks from the simulation. Of these ${outcomes.length} tests, ` +
      `${count(PASSED)} passed and ${count(FAILED)} failed; ${count(TOO_RARE)} were too rare to test and ` +
      `${count(STRUCTURAL)} cannot vary, so they have no residual here. ` +
      "Over many runs, about 95% of residuals lie in the shaded band. Where ages share their families, " +
      "residuals drift together rather than scatter. A test fails only far outside the band, since there are so many."
    : `Nothing in this selection was tested: ${data.against} has no such values.`;
  const box = begin("residuals", "The means that were tested, and their residuals.", selection(), note);
  if (!tests.length) return;
  const cross = { colour: "#D55E00", marker: "cross", size: 4, width: 1.8, label: "failed" };
  legend(box, count(FAILED) ? [...tests, cross] : tests);
  const [left, right] = panels(box, 2);
  const y = fromZero(tests.flatMap((test) => [...test.expected, ...test.observed]));
  const means = new Chart(left, { title: "Mean number", y }).followAge();

  // A failure with no standard error, as when the simulation never sees the event, is drawn at the edge.
  const only = (test, outcome) => test.residual.map((z, i) => (test.outcome[i] === outcome ? z : NaN));
  const edge = Math.max(4, data.band, largest(tests.flatMap((t) => [...only(t, PASSED), ...only(t, FAILED)]).map(Math.abs)));
  const title = "Simulated less expected, in standard errors";
  const residuals = new Chart(right, { title, y: [-1.06 * edge, 1.06 * edge] });
  residuals.band(residuals.span, [-data.band, -data.band], [data.band, data.band], "#8c949c26");
  residuals.followAge();
  for (const test of tests) {
    const failed = test.residual.map((z, i) => {
      if (test.outcome[i] !== FAILED) return NaN;
      return Number.isFinite(z) ? z : edge * Math.sign(test.observed[i] - test.expected[i]);
    });
    means.line(data.ages, test.expected, { ...test, width: 1.3 });
    means.marks(data.ages, known(test.observed).length > 28 ? sparse(test.observed, 28) : test.observed, test);
    residuals.marks(data.ages, only(test, PASSED), { ...test, size: data.ages.length > 30 ? 1.3 : 2.5, solid: true, width: 0.5 });
    residuals.marks(data.ages, failed, { ...cross, size: 3, width: 1.3 });
  }
}
