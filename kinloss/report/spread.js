// How counts vary between families: distributions, prediction intervals and variances.

const VISIBLE = 5e-4; // the axis ends with the last count that is this likely

// The nearest age to the chosen one that has whole distributions.
const distributionPlace = () => nearest(data.distributionAges, data.ages[state.age]);

// A kin group's probabilities, by source.
function distributions(kin) {
  const place = distributionPlace();
  const { name, most } = data.kin[kin];
  const found = {};
  for (const source of data.exact ? ["simulated", "exact"] : ["simulated"]) {
    found[source] = row(`${source}/${name}/${data.measures[state.measure].name}`, state.view, causeShown(), place);
  }
  const at = (array) => byAge(array, kin)[data.ages.indexOf(data.distributionAges[place])];
  const [mean, variance] = [at("model"), at(data.exactIsTruth ? "exact_variance" : "variance")];
  const length = Math.ceil(Math.max(found.simulated.length, mean + 5 * Math.sqrt(mean))) + 4;
  for (const method of data.methods.filter((method) => applies(method, kin))) {
    found[method.name] = assumed(method.name, length, mean, variance, most);
  }
  return found;
}

function drawDistribution(box, found, options) {
  const { simulated, ...others } = found;
  const last = Math.max(2, ...Object.values(found).map((shares) => shares.findLastIndex((p) => p > VISIBLE)));
  const counts = range(last + 1);
  const chart = new Chart(box, { x: [-0.6, last + 0.6], y: fromZero(Object.values(found).flat()), ...options });
  const room = chart.x(1) - chart.x(0);
  chart.bars(counts, simulated, STYLES.simulated.fill);
  for (const name of poissonLast(Object.keys(others))) {
    const [shares, style] = [others[name], STYLES[name]];
    if (name === "exact") {
      chart.marks(counts, shares, { ...style, size: 0.21 * room, width: 2 });
    } else {
      chart.line(counts, shares, { ...style, width: 1 });
      if (room > 6) chart.marks(counts, shares, { ...style, size: Math.min(options.height / 60, room / 4) });
    }
  }
  return chart;
}

function drawDistributions() {
  const [age, asked] = [data.distributionAges[distributionPlace()], data.ages[state.age]];
  const moved = age === asked ? "" : `Age ${age} is the nearest to ${asked} whose whole distribution is on this page. `;
  const note = `${moved}Each approximation has the matrix model's mean.`;
  const found = range(data.kin.length).map(distributions);
  const keys = (sources) => Object.keys(sources).map((name) => ({ ...STYLES[name], line: "dash" in STYLES[name] }));

  const one = begin("distribution", "The distribution of the count.", selection({ age }), note);
  const xLabel = isLiving() ? "Number living" : "Number of deaths";
  legend(one, keys(found[state.kin]));
  drawDistribution(html(one, "div"), found[state.kin], { title: "Probability", height: 270, xLabel });
  if (data.kin.length < 2) return;

  const all = begin("all-distributions", "The same, for each group of kin.", selection({ kin: false, age }), "");
  legend(all, keys(Object.assign({}, ...found)));
  panels(all, data.kin.length, "multiples").forEach((panel, kin) => {
    const chart = drawDistribution(panel, found[kin], { title: data.kin[kin].label, height: 135, xLabel: "" });
    onPick(chart.drawing, () => choose({ kin }));
  });
}

// Values as steps that change midway between ages, since counts are whole numbers.
function stepped(values) {
  const ages = data.ages;
  if (data.apart) return [ages, values];
  const edges = ages.flatMap((age, i) => [(age + (ages[i - 1] ?? age)) / 2, (age + (ages[i + 1] ?? age)) / 2]);
  return [edges, values.flatMap((value) => [value, value])];
}

function drawIntervals() {
  const note =
    "The bands run between quantiles of the simulated counts: 2.5% to 97.5%, and 25% to 75%. Counts are whole " +
    "numbers, so each band holds at least its share of families.";
  const box = begin("intervals", "Prediction intervals for one person's count.", selection(), note);
  const [wide, narrow, mean] = [{ fill: "#d6e7f3" }, { fill: "#92bfde" }, { colour: "#000", width: 2 }];
  const poisson = [0.025, 0.975].map((share) => byAge("model").map((value) => poissonQuantile(value, share)));
  legend(box, [
    { ...wide, label: "95% of families" },
    { ...narrow, label: "50%" },
    { ...mean, label: "Model mean", line: true },
    { ...STYLES.poisson, marker: null, label: "Poisson's 95% limits", line: true },
  ]);
  const y = fromZero([1, ...byAge("highest"), ...poisson[1]]);
  const chart = new Chart(html(box, "div"), { title: data.measures[state.measure].label, y, height: 280, wholeY: true });
  chart.band(...stepped(byAge("lowest")), stepped(byAge("highest"))[1], wide.fill);
  chart.band(...stepped(byAge("lower")), stepped(byAge("upper"))[1], narrow.fill);
  for (const limits of poisson) chart.line(...stepped(limits), { ...STYLES.poisson, width: 1.3 });
  chart.line(data.ages, byAge("model"), mean);
  chart.followAge();
}

function drawVariances() {
  const note =
    `Standard errors are in brackets. Variance over mean is ${data.exactIsTruth ? "exact" : "simulated"}, and is 1 for a ` +
    "Poisson. The median and the prediction interval are simulated.";
  const shown = selection({ kin: false, age: data.ages[state.age] });
  const withError = (name) => (kin) => `${significant(atAge(name, kin))} (${significant(atAge(`${name}_se`, kin), 2)})`;
  const whole = (name, kin) => (Number.isFinite(atAge(name, kin)) ? atAge(name, kin) : "");
  const [variance, mean] = data.exactIsTruth ? ["exact_variance", "model"] : ["variance", "mean"];
  kinTable(begin("variances", "Means and variances.", shown, note), {
    "Model mean": (kin) => significant(atAge("model", kin)),
    "Simulated mean": withError("mean"),
    "Simulated variance": withError("variance"),
    ...(data.exact && { "Exact variance": (kin) => significant(atAge("exact_variance", kin)) }),
    "Variance / mean": (kin) => significant(atAge(variance, kin) / atAge(mean, kin), 3),
    Median: (kin) => whole("median", kin),
    "95% interval": (kin) => `${whole("lowest", kin)}–${whole("highest", kin)}`,
  });
}
