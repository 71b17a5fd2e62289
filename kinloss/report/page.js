// The controls, and drawing the page whenever they or its width change.

const FIGURES = [drawRates, drawAllMeans, drawResiduals, drawKinMap, drawCauseMap, drawPrevalence, drawShares,
  drawDistributions, drawIntervals, drawVariances];
const controls = Object.keys(state).map((name) => document.getElementById(name)).filter(Boolean);

function draw() {
  for (const control of controls) control.value = state[control.id];
  const cause = document.getElementById("cause");
  cause.value = causeShown();
  cause.disabled = isLiving();
  document.getElementById("age-shown").value = data.ages[state.age];
  document.getElementById("age").setAttribute("aria-valuetext", data.ages[state.age]);
  // Figures keep their height while they are empty, so that the page doesn't jump.
  const bodies = [...document.querySelectorAll("figure .body")];
  const heights = bodies.map((body) => body.offsetHeight);
  bodies.forEach((body, i) => (body.style.height = `${heights[i]}px`));
  for (const figure of FIGURES) figure();
  for (const body of bodies) body.style.height = "";
}

function choose(changes) {
  Object.assign(state, changes);
  draw();
}

async function copy(button) {
  const source = document.getElementById(button.dataset.copy);
  const label = (button.dataset.label ??= button.textContent);
  getSelection().selectAllChildren(source);
  try {
    await navigator.clipboard.writeText(source.textContent);
    button.textContent = "Copied";
  } catch {
    button.textContent = "Selected: now copy it";
  }
  setTimeout(() => (button.textContent = label), 2500);
}

function drawForPaper(paper) {
  document.body.classList.toggle("paper", paper);
  draw();
}

unpack().then(() => {
  document.body.classList.add("ready");
  draw();
  for (const control of controls) control.addEventListener("input", () => choose({ [control.id]: +control.value }));
  for (const button of document.querySelectorAll("[data-copy]")) button.addEventListener("click", () => copy(button));
  let width = innerWidth;
  addEventListener("resize", () => {
    // A phone's address bar changes the height at every scroll.
    if (width !== innerWidth) draw();
    width = innerWidth;
  });
  addEventListener("beforeprint", () => drawForPaper(true));
  addEventListener("afterprint", () => drawForPaper(false));
});
