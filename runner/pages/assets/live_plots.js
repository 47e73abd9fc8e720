// The plots of each signal. `faint` holds those from before the gesture or the edit that led to
// those `shown`: one earlier state, and never more.
let shown = new Map();
let faint = new Map();
const figures = new Map();

// A plot out of sight is drawn once it comes near, so that a study's many plots cost no time.
const nearSight = new IntersectionObserver(
  (entries) => entries.forEach((entry) => entry.isIntersecting && redraw(entry.target)),
  { rootMargin: "150px" },
);

function inSight(figure) {
  const { top, bottom } = figure.getBoundingClientRect();
  const dock = document.querySelector(NARROW.matches ? "aside" : "#diagram");
  return bottom > 0 && top < dock.getBoundingClientRect().top;
}

function signalsInSight() {
  return [...figures].filter(([, own]) => own.some(inSight)).map(([signal]) => signal);
}

function newFigure(signal) {
  const figure = make("figure", { signal }, make("figcaption"), make("div", { className: "plot" }));
  if (probes.has(signal)) {
    const remove = make("button", { type: "button", onclick: () => toggleProbes([signal]) }, "Remove");
    figure.classList.add("probe");
    figure.prepend(remove);
  }
  return figure;
}

function discard(figure) {
  nearSight.unobserve(figure);
  Plotly.purge(figure.lastChild);
}

// `signals` are all that the page now has, in order.
function keepOnly(signals) {
  const before = new Map(figures);
  figures.clear();
  for (const signal of signals) figures.set(signal, before.get(signal) ?? []);
  for (const [signal, own] of before) if (!figures.has(signal)) own.forEach(discard);
  shown = new Map([...shown].filter(([signal]) => figures.has(signal)));
  arrange(byId("figures"), [...figures.values()].flat());
}

function markPlotsStale() {
  for (const figure of byId("figures").children) figure.classList.add("stale");
  delete document.body.dataset.drawn;
}

async function showPlots(bySignal) {
  const fresh = [];
  for (const [signal, plots] of Object.entries(bySignal)) {
    if (!figures.has(signal)) continue;
    shown.set(signal, plots);
    const own = figures.get(signal);
    own.splice(plots.length).forEach(discard);
    plots.forEach((plot, number) => {
      const figure = (own[number] ??= newFigure(signal));
      const from = probes.has(signal) && drawingCount() > 1 ? `${probes.get(signal)}: ` : "";
      figure.querySelector("figcaption").textContent = from + plot.title;
      figure.lastChild.style.height = `${plot.layout.height}px`;
      figure.waiting = { plot, behind: faint.get(signal)?.find(({ title }) => title === plot.title) };
      fresh.push(figure);
    });
  }
  arrange(byId("figures"), [...figures.values()].flat());
  for (const figure of fresh.filter(inSight)) await redraw(figure);
  return fresh;
}

function drawWhenNear(waiting) {
  for (const figure of waiting) {
    nearSight.unobserve(figure);
    nearSight.observe(figure);
  }
}

const sameCurve = (a, b) => a.yaxis === b.yaxis && a.y.bdata === b.y.bdata && a.x.bdata === b.x.bdata;

async function redraw(figure) {
  if (!figure.waiting) return;
  const { plot, behind } = figure.waiting;
  figure.waiting = null;
  const earlier = (behind?.data ?? [])
    .filter((trace) => `yaxis${trace.yaxis.slice(1)}` in plot.layout)
    .filter((trace) => !plot.data.some((now) => sameCurve(now, trace)))
    .map((trace) => ({ ...trace, opacity: 0.2, showlegend: false, hoverinfo: "skip" }));
  // Plotly keeps what it decodes in the objects that it is given, so it gets copies.
  const data = [
    ...earlier.map((trace, number) => ({ ...trace, uid: `last-${number}` })),
    ...plot.data.map((trace, number) => ({ ...trace, uid: `now-${number}` })),
  ].map((trace) => ({ ...trace, x: { ...trace.x }, y: { ...trace.y } }));
  const layout = { ...structuredClone(plot.layout), uirevision: "kept" };
  // A zoom that came from a linked plot is not the user's own, so `uirevision` would drop it.
  const element = figure.lastChild;
  const { autorange, range } = (element.layout ?? document.querySelector(".js-plotly-plot")?.layout)?.xaxis ?? {};
  if (autorange === false) layout.xaxis = { ...layout.xaxis, autorange, range: [...range] };
  await drawPlot(element, { ...plot, data, layout });
  figure.classList.remove("stale");
}
