// The run's numbers: unpacking them, the assumed distributions, and formats.

const data = JSON.parse(document.getElementById("data").textContent);
const arrays = new Map();

// What is shown. Each is a place in the list of that name in `data`.
const state = { ...data.opening, method: 0 };

async function unpack() {
  const text = atob(data.packed);
  const deflated = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) deflated[i] = text.charCodeAt(i);
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const bytes = new Uint8Array(planes.length);
  const count = planes.length / 4;
  for (let plane = 0; plane < 4; plane++) {
    for (let i = 0; i < count; i++) bytes[4 * i + plane] = planes[plane * count + i];
  }
  let start = 0;
  for (const [name, shape] of data.shapes) {
    const size = shape.reduce((a, b) => a * b, 1);
    arrays.set(name, { shape, values: new Float32Array(bytes.buffer, 4 * start, size) });
    start += size;
  }
}

// An array's last axis, at these places on the others.
function row(name, ...places) {
  const { shape, values } = arrays.get(name);
  const length = shape.at(-1);
  const start = length * places.reduce((sum, place, axis) => sum * shape[axis] + place, 0);
  return Array.from(values.subarray(start, start + length));
}

const isLiving = () => data.measures[state.measure].name === "living";
const causeShown = () => (isLiving() ? 0 : state.cause);
const byAge = (name, kin = state.kin, cause = causeShown()) => row(name, state.view, state.measure, kin, cause);
const atAge = (name, kin = state.kin) => byAge(name, kin)[state.age];
const applies = (method, kin = state.kin) => method.name !== "binomial" || data.kin[kin].most !== null;
const known = (values) => values.filter(Number.isFinite);
const largest = (values) => known(values).reduce((a, b) => Math.max(a, b), 0);
const range = (length) => Array.from({ length }, (_, i) => i);
const nearest = (values, wanted) =>
  values.reduce((best, value, i) => (Math.abs(value - wanted) < Math.abs(values[best] - wanted) ? i : best), 0);

// An approximation's prevalence less the true one, by age.
function errors(method, kin = state.kin, cause = causeShown()) {
  const truth = byAge(data.exactIsTruth ? "exact" : "simulated", kin, cause);
  return byAge(method.name, kin, cause).map((share, i) => share - truth[i]);
}

// P(0), P(1), ... as matrix_model/approximations.py defines them. Logs keep large means from underflowing.
function assumed(method, length, mean, variance, most) {
  if (method === "binomial") {
    const p = Math.min(mean / most, 1);
    let ways = 1;
    return range(length).map((k) => {
      if (k) ways *= (most - k + 1) / k;
      return k > most ? 0 : ways * p ** k * (1 - p) ** (most - k);
    });
  }
  const excess = method === "negative_binomial" && mean > 0 && variance > mean ? (variance - mean) / mean : 0;
  let log = excess ? (-mean / excess) * Math.log1p(excess) : -mean;
  return range(length).map((k) => {
    if (k) log += Math.log((mean + (k - 1) * excess) / (k * (1 + excess)));
    return Math.exp(log);
  });
}

function poissonQuantile(mean, share) {
  let total = 0;
  const length = Math.ceil(mean + 6 * Math.sqrt(mean) + 6);
  return assumed("poisson", length, mean).findIndex((p) => (total += p) >= share);
}

const minus = (text) => text.replace(/^-/, "−");

function significant(value, digits = 4) {
  if (!Number.isFinite(value)) return "–";
  if (value === 0) return "0";
  return minus(Math.abs(value) < 1e-4 ? value.toExponential(digits - 1) : value.toPrecision(digits)).replace("e-", "e−");
}

const percent = (share) => (Number.isFinite(share) ? (100 * share).toFixed(2) : "–");

function points(error, digits = 1) {
  if (!Number.isFinite(error)) return "–";
  const size = Math.abs(100 * error).toFixed(digits);
  return Number(size) === 0 ? size : (error > 0 ? "+" : "−") + size;
}

// The selection in words, for a caption, so that a printed figure says what it shows.
function selection({ kin = true, cause = true, age = null } = {}) {
  const words = [kin && data.kin[state.kin].label, data.measures[state.measure].label];
  if (cause && !isLiving() && data.causes.length > 1) words.push(data.causes[state.cause].label);
  words.push(age !== null && `Focal aged ${age}`, data.views[state.view]);
  return words.filter(Boolean).join(" · ");
}
