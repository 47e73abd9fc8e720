"use strict";

const PLOT_OPTIONS = {
  responsive: true,
  displaylogo: false,
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
  toImageButtonOptions: { scale: 2 },
  showTips: false,
};

let following = false;

// Plots that share a link show the same stretch of their x axis.
async function followZoom(source, change) {
  const moved = Object.keys(change).some((key) => /^xaxis\.(auto)?range/.test(key));
  if (following || !moved || !source.dataset.link) return;
  following = true;
  const { autorange, range } = source.layout.xaxis;
  const update = autorange ? { "xaxis.autorange": true } : { "xaxis.range": [...range] };
  const others = [...document.querySelectorAll(".js-plotly-plot")].filter(
    (plot) => plot !== source && plot.dataset.link === source.dataset.link,
  );
  try {
    await Promise.all(others.map((plot) => Plotly.relayout(plot, structuredClone(update))));
  } finally {
    following = false;
  }
}

async function drawPlot(element, plot) {
  const isNew = !element.layout;
  element.dataset.link = plot.link;
  await Plotly.react(element, plot.data, plot.layout, PLOT_OPTIONS);
  if (isNew) element.on("plotly_relayout", (change) => followZoom(element, change));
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
    await drawPlot(element, JSON.parse(element.nextElementSibling.textContent));
    await breathe();
  }
  document.body.dataset.drawn = "all";
}
