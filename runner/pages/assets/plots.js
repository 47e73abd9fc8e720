"use strict";

const PLOT_OPTIONS = {
  responsive: true,
  displaylogo: false,
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
  toImageButtonOptions: { scale: 2 },
  showTips: false,
};

let following = false;

// The lowest and the highest y of an axis's curves between two x, in the axis's own scale.
function heightsBetween(plot, axis, [left, right]) {
  const scaled = (name) => (plot.layout[name].type === "log" ? Math.log10 : Number);
  const [across, up] = [scaled("xaxis"), scaled(axis)];
  const heights = [Infinity, -Infinity];
  const take = (y) => {
    if (Number.isFinite(y)) heights.splice(0, 2, Math.min(heights[0], y), Math.max(heights[1], y));
  };
  for (const trace of plot._fullData) {
    if (trace.visible !== true || trace.yaxis !== axis.replace("axis", "")) continue;
    const [x, y] = [Array.from(trace.x, (v) => across(v)), Array.from(trace.y, (v) => up(v))];
    x.forEach((at, i) => {
      if (left <= at && at <= right) take(y[i]);
      for (const edge of trace.mode === "markers" ? [] : [left, right]) {
        const share = (edge - x[i - 1]) / (at - x[i - 1]);
        if (share > 0 && share < 1) take(y[i - 1] + share * (y[i] - y[i - 1]));
      }
    });
  }
  return heights;
}

// Fits each y axis to the stretch of x that shows, but for those that the user has set.
function fittedHeights(plot) {
  const update = {};
  if (plot.layout.yaxis.scaleanchor || plot.data.some(({ type }) => type === "heatmap")) return update;
  for (const [axis, limits] of Object.entries(plot.limits)) {
    if (axis === "xaxis" || plot.setByUser.has(axis)) continue;
    const [low, high] = plot.zoomed ? heightsBetween(plot, axis, plot.layout.xaxis.range) : [];
    const margin = 0.06 * (high - low) || 0.1 * Math.abs(high) || 1;
    const range = low <= high ? [low - margin, high + margin] : limits;
    Object.assign(update, range ? { [`${axis}.range`]: [...range] } : { [`${axis}.autorange`]: true });
  }
  return update;
}

// Plots that share a link show the same stretch of their x axis.
async function followZoom(source, change) {
  if (following) return;
  const moved = Object.keys(change).flatMap((key) => key.match(/^(\w+)\.(auto)?range/)?.[1] ?? []);
  source.setByUser = new Set(moved.length ? moved : source.setByUser);
  if (!moved.includes("xaxis")) return;
  const { autorange, range } = source.layout.xaxis;
  const zoomed = !autorange && String(range) !== String(source.limits.xaxis);
  const update = autorange ? { "xaxis.autorange": true } : { "xaxis.range": [...range] };
  const linked = [...document.querySelectorAll(".js-plotly-plot")].filter(
    (plot) => plot === source || (plot.dataset.link && plot.dataset.link === source.dataset.link),
  );
  following = true;
  try {
    for (const plot of linked) {
      plot.zoomed = zoomed;
      if (plot !== source || !zoomed) plot.setByUser = new Set();
      if (!autorange) plot.layout.xaxis.range = [...range];
    }
    const follow = (plot) => Plotly.relayout(plot, { ...structuredClone(update), ...fittedHeights(plot) });
    await Promise.all(linked.map(follow));
  } finally {
    following = false;
  }
}

async function refit(plot) {
  if (plot.layout.xaxis.autorange) plot.zoomed = false;
  if (following || !plot.zoomed) return;
  following = true;
  await Plotly.relayout(plot, fittedHeights(plot)).finally(() => (following = false));
}

async function drawPlot(element, plot) {
  const isNew = !element.layout;
  const axes = Object.entries(plot.layout).filter(([name]) => /^[xy]axis/.test(name));
  element.limits = Object.fromEntries(axes.map(([name, { range }]) => [name, range && [...range]]));
  element.setByUser ??= new Set();
  element.dataset.link = plot.link;
  await Plotly.react(element, plot.data, plot.layout, PLOT_OPTIONS);
  await refit(element);
  if (!isNew) return;
  element.on("plotly_relayout", (change) => followZoom(element, change));
  element.on("plotly_restyle", () => refit(element)); // a curve was hidden or shown
}

// Lets the browser paint and take input between two plots.
function breathe() {
  return new Promise((resume) => {
    const channel = new MessageChannel();
    channel.port1.onmessage = resume;
    channel.port2.postMessage(null);
  });
}

async function drawReport() {
  for (const element of document.querySelectorAll(".plot")) {
    const plot = JSON.parse(element.nextElementSibling.textContent);
    for (const trace of plot.data) trace.x = { ...plot.xs[trace.x] };
    await drawPlot(element, plot);
    await breathe();
  }
  document.body.dataset.drawn = "all";
}
