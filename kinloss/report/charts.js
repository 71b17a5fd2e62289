// Drawing: charts as SVG at the width of their box, legends and tables. Text is never parsed as markup.

// Okabe and Ito's colours, each with a dash and a marker so that none depends on colour alone.
const STYLES = {
  simulated: { label: "Simulated", colour: "#8c949c", fill: "#c9ced3" },
  exact: { label: "Exact", colour: "#000000", marker: "dash" },
  poisson: { label: "Poisson", colour: "#D55E00", dash: "6 3", marker: "circle" },
  binomial: { label: "Binomial", colour: "#0072B2", dash: "2 2", marker: "square" },
  negative_binomial: { label: "Negative binomial", colour: "#009E73", dash: "8 3 2 3", marker: "triangle" },
};
// The negative binomial is often the Poisson, so the Poisson is drawn last.
const poissonLast = (names) => names.toSorted((a, b) => (a === "poisson") - (b === "poisson"));
const SERIES = [
  { colour: "#0072B2", marker: "square" },
  { colour: "#E69F00", marker: "triangle", dash: "6 3" },
  { colour: "#009E73", marker: "diamond", dash: "2 2" },
  { colour: "#CC79A7", marker: "circle", dash: "8 3 2 3" },
];

function html(parent, tag, text = "", className = "") {
  const node = parent.appendChild(document.createElement(tag));
  node.textContent = text;
  if (className) node.className = className;
  return node;
}

function svg(parent, tag, attributes = {}, text = "") {
  const node = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined) node.setAttribute(name, typeof value === "number" ? +value.toFixed(2) : value);
  }
  node.textContent = text;
  return node;
}

// Empty a figure, give it its words, and return the box to draw in.
function begin(id, title, shown, note) {
  const [caption, body, foot] = document.getElementById(id).children;
  caption.replaceChildren();
  html(caption, "b", `${title} `);
  html(caption, "span", shown);
  foot.textContent = note;
  body.replaceChildren();
  return body;
}

function canvas(box, height, label) {
  const width = box.clientWidth;
  return svg(box, "svg", { class: "chart", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label });
}

// Call `pick` with the place of a click, in the drawing's own units.
function onPick(drawing, pick) {
  drawing.classList.add("picks");
  drawing.addEventListener("click", (event) => {
    const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(drawing.getScreenCTM().inverse());
    pick(x, y);
  });
}

// Cut a text until it fits, keeping the whole of it as a tooltip.
function fit(node, width) {
  const whole = node.textContent;
  let length = Math.floor((whole.length * width) / node.getComputedTextLength());
  if (!(length < whole.length)) return;
  do node.textContent = `${whole.slice(0, --length)}…`;
  while (length > 1 && node.getComputedTextLength() > width);
  svg(node, "title", {}, whole);
}

function ticks([low, high], about, whole = false) {
  const rough = (high - low) / Math.max(about, 1);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max(power * [1, 2, 5, 10].find((m) => m * power >= rough), whole ? 1 : 0);
  const first = Math.ceil(low / step - 1e-9);
  return range(Math.floor(high / step + 1e-9) - first + 1).map((i) => +((first + i) * step).toPrecision(12));
}

const fromZero = (values) => [0, 1.06 * largest(values) || 1];

function ageSpan() {
  const [first, last] = [data.ages[0], data.ages.at(-1)];
  const margin = data.apart ? 1 + 0.15 * (last - first) : 0;
  return [first - margin, last + margin];
}

// Ages far apart are drawn one by one, since a line between them would be made up.
const isApart = (xs) => data.apart && xs === data.ages;

function markerPath(shape, x, y, r) {
  const outlines = {
    circle: `m${-r} 0a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`,
    square: `m${-r} ${-r}h${2 * r}v${2 * r}h${-2 * r}z`,
    triangle: `m0 ${-1.2 * r}l${1.1 * r} ${2 * r}h${-2.2 * r}z`,
    diamond: `m0 ${-1.3 * r}l${1.3 * r} ${1.3 * r}l${-1.3 * r} ${1.3 * r}l${-1.3 * r} ${-1.3 * r}z`,
    cross: `m${-r} ${-r}l${2 * r} ${2 * r}m0 ${-2 * r}l${-2 * r} ${2 * r}`,
    dash: `m${-2 * r} 0h${4 * r}`,
  };
  return `M${x.toFixed(1)} ${y.toFixed(1)}${outlines[shape]}`;
}

class Chart {
  constructor(box, { title, x = ageSpan(), y, height = 250, xLabel = "Age of Focal", yTicks, yText, wholeY }) {
    this.drawing = canvas(box, height, title);
    const levels = yTicks ?? ticks(y, height / 50, wholeY);
    const texts = levels.map(yText ?? ((v) => minus(v && Math.abs(v) < 1e-4 ? v.toExponential() : String(v))));
    const left = Math.max(34, 8 + 7 * Math.max(...texts.map((text) => text.length)));
    const [right, top, bottom] = [box.clientWidth - 10, 24, height - (xLabel ? 36 : 20)];
    Object.assign(this, { left, right, top, bottom, span: x });
    this.x = (value) => left + ((value - x[0]) / (x[1] - x[0])) * (right - left);
    this.y = (value) => bottom - ((value - y[0]) / (y[1] - y[0])) * (bottom - top);
    fit(svg(this.drawing, "text", { x: 0, y: 13, class: "title" }, title), right + 10);
    levels.forEach((level, i) => {
      const at = this.y(level);
      svg(this.drawing, "path", { d: `M${left} ${at}H${right}`, stroke: level === 0 ? "#8c949c" : "#e8eaed" });
      svg(this.drawing, "text", { x: left - 5, y: at + 4, "text-anchor": "end" }, texts[i]);
    });
    for (const value of ticks(x, (right - left) / 45, true).filter((value) => value >= 0)) {
      svg(this.drawing, "path", { d: `M${this.x(value)} ${bottom}v4`, stroke: "#8c949c" });
      svg(this.drawing, "text", { x: this.x(value), y: bottom + 16, "text-anchor": "middle" }, value);
    }
    svg(this.drawing, "text", { x: (left + right) / 2, y: height - 4, "text-anchor": "middle" }, xLabel);
  }

  places(xs, ys) {
    return xs.flatMap((x, i) => (Number.isFinite(ys[i]) ? [[this.x(x), this.y(ys[i])]] : []));
  }

  path(places) {
    return places.map(([x, y], i) => `${i ? "L" : "M"}${x.toFixed(1)} ${y.toFixed(1)}`).join("");
  }

  line(xs, ys, { colour, dash, width = 1.6 }) {
    const places = this.places(xs, ys);
    const d = isApart(xs) ? places.map((place) => markerPath("dash", ...place, 6)).join("") : this.path(places);
    svg(this.drawing, "path", { d, fill: "none", stroke: colour, "stroke-width": width, "stroke-dasharray": dash });
  }

  band(xs, lows, highs, fill) {
    const [below, above] = [this.places(xs, lows), this.places(xs, highs)];
    const bars = () => below.map(([x, y], i) => `M${x - 12} ${y}V${above[i][1]}h24V${y}z`).join("");
    svg(this.drawing, "path", { d: isApart(xs) ? bars() : this.path([...below, ...above.reverse()]), fill });
  }

  marks(xs, ys, { colour, marker = "circle", size = 2.5, solid = false, width = 1.2 }) {
    const d = this.places(xs, ys).map(([x, y]) => markerPath(marker, x, y, size)).join("");
    svg(this.drawing, "path", { d, fill: solid ? colour : "none", stroke: colour, "stroke-width": width });
  }

  bars(xs, ys, fill) {
    const half = 0.42 * (this.x(1) - this.x(0));
    const d = this.places(xs, ys).map(([x, y]) => `M${x - half} ${this.bottom}V${y}h${2 * half}V${this.bottom}z`);
    svg(this.drawing, "path", { d: d.join(""), fill });
  }

  // Mark the chosen age, and let a click choose another, along with anything in `more`.
  followAge(more = {}) {
    const d = `M${this.x(data.ages[state.age])} ${this.top}V${this.bottom}`;
    svg(this.drawing, "path", { d, stroke: "#535c66", "stroke-dasharray": "1 3" });
    onPick(this.drawing, (x) => choose({ age: nearest(data.ages.map(this.x), x), ...more }));
    return this;
  }
}

// Each entry has a `label`, and any of `fill`, `line` (true) and `marker`.
function legend(box, entries) {
  const list = html(box, "div", "", "legend");
  for (const { label, colour, fill, line, dash, marker, solid } of entries) {
    const item = html(list, "span");
    const key = svg(item, "svg", { width: 26, height: 12, "aria-hidden": "true" });
    const stroke = { stroke: colour, "stroke-width": 1.5 };
    if (fill) svg(key, "rect", { width: 26, height: 12, fill });
    if (line) svg(key, "path", { d: "M0 6h26", "stroke-dasharray": dash, ...stroke });
    if (marker) svg(key, "path", { d: markerPath(marker, 13, 6, 3.2), fill: solid ? colour : "none", ...stroke });
    html(item, "span", label);
  }
}

// Boxes side by side. They are all made first, so that each has its final width when it is drawn in.
function panels(box, count, className = "pair") {
  const grid = html(box, "div", "", className);
  return range(count).map(() => html(grid, "div"));
}

// A row for each kin group. `columns` maps each heading to a function of the group's place.
function kinTable(box, columns) {
  const scroll = html(box, "div", "", "scroll");
  scroll.tabIndex = 0;
  const table = html(scroll, "table");
  const head = html(html(table, "thead"), "tr");
  for (const heading of ["Kin", ...Object.keys(columns)]) html(head, "th", heading).scope = "col";
  const body = html(table, "tbody");
  data.kin.forEach(({ label }, kin) => {
    const line = html(body, "tr", "", kin === state.kin ? "chosen" : "");
    html(line, "th", label).scope = "row";
    for (const cell of Object.values(columns)) html(line, "td", cell(kin));
  });
}
