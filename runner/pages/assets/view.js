const FILE_CHECK_MILLISECONDS = 250;
const byId = (id) => document.getElementById(id);

let sliders = [];
let version = "";
const errors = { server: "", file: "", run: "" };

// `faint` holds the curves from before the gesture or the edit that led to those `shown`.
let shown = new Map();
let faint = new Map();
let settled = true;
let wanted = null;
let working = false;

function showError(source, text) {
  errors[source] = text ?? "";
  const first = Object.values(errors).find(Boolean);
  byId("error").hidden = !first;
  byId("error").firstElementChild.textContent = first ?? "";
}

async function ask(path, body) {
  const posted = { method: "POST", headers: { "Content-Type": "application/json" }, body };
  let response;
  try {
    response = await fetch(path, body && posted);
  } catch {
    return { error: "The server has stopped. Start `hybridsim view` again." };
  }
  return response.ok ? response.json() : { error: "The server failed. Its terminal says why." };
}

function settings() {
  const moved = sliders.filter((slider) => slider.moved);
  byId("reset").disabled = !moved.length;
  return JSON.stringify(Object.fromEntries(moved.map((slider) => [slider.name, slider.text])));
}

let asked = null;

function moved(ended, always = false) {
  const now = settings();
  if (now !== asked || always) {
    if (settled) faint = shown;
    settled = false;
    wanted = asked = now;
    for (const id of ["figures", "verdict", "stability"]) byId(id).classList.add("stale");
    if (!working) work();
  }
  settled ||= ended;
}

// One request at a time, always for the newest setting, so that a drag builds no queue.
async function work() {
  working = true;
  try {
    while (wanted !== null) {
      const body = wanted;
      wanted = null;
      const result = await ask("run", body);
      showError("run", result.error);
      if (result.error) continue;
      await showRun(result);
      if (wanted !== null) continue;
      const { verdicts, error } = await ask("stability", body);
      if (error) byId("stability").textContent = error;
      else byId("stability").innerHTML = verdicts;
      byId("stability").classList.toggle("stale", wanted !== null);
    }
  } finally {
    working = false;
  }
}

function figureElements(titles) {
  const holder = byId("figures");
  const present = new Map([...holder.children].map((f) => [f.firstChild.textContent, f]));
  if (titles.join("\n") !== [...present.keys()].join("\n")) {
    for (const [title, figure] of present) if (!titles.includes(title)) Plotly.purge(figure.lastChild);
    holder.replaceChildren(...titles.map((title) => present.get(title) ?? newFigure(title)));
  }
  return [...holder.children].map((figure) => figure.lastChild);
}

function newFigure(title) {
  const figure = document.createElement("figure");
  figure.innerHTML = '<figcaption></figcaption><div class="plot"></div>';
  figure.firstChild.textContent = title;
  return figure;
}

function inSight(element) {
  const { top, bottom } = element.getBoundingClientRect();
  return bottom > 0 && top < innerHeight;
}

async function showRun(result) {
  byId("verdict").innerHTML = result.verdict;
  byId("tables").innerHTML = result.tables;
  byId("command").textContent = result.command;
  for (const id of ["figures", "verdict"]) byId(id).classList.toggle("stale", wanted !== null);
  shown = new Map(result.figures.map((figure) => [figure.title, figure.data]));
  const elements = figureElements([...shown.keys()]);
  const jobs = result.figures.map((figure, number) => ({ figure, element: elements[number] }));
  for (const { figure, element } of jobs) element.style.height = `${figure.layout.height}px`;

  const seen = jobs.filter((job) => inSight(job.element));
  for (const job of seen) await redraw(job);
  document.dispatchEvent(new Event("curves-shown"));
  for (const job of jobs.filter((job) => !seen.includes(job))) {
    await breathe();
    if (wanted !== null) return;
    await redraw(job);
  }
  document.body.dataset.drawn = "all";
}

function redraw({ figure, element }) {
  const behind = (faint.get(figure.title) ?? [])
    .filter((trace) => `yaxis${trace.yaxis.slice(1)}` in figure.layout)
    .map((trace, number) => ({
      ...trace,
      uid: `last-${number}`,
      opacity: 0.25,
      showlegend: false,
      hoverinfo: "skip",
    }));
  const front = figure.data.map((trace, number) => ({ ...trace, uid: `now-${number}` }));
  const layout = { ...figure.layout, uirevision: "kept" };
  // A zoom that came from a linked plot is not the user's own, so `uirevision` would drop it.
  const { autorange, range } = element.layout?.xaxis ?? {};
  if (autorange === false) layout.xaxis = { ...layout.xaxis, autorange, range };
  return drawPlot(element, { ...figure, data: [...behind, ...front], layout });
}

// A slider keeps its place through an edit, unless the edit changed that very parameter.
function showOutline(outline) {
  document.title = byId("title").textContent = outline.title;
  byId("fixed").innerHTML = outline.fixed;
  byId("drawings").innerHTML = outline.drawings;
  const before = new Map(sliders.map((slider) => [slider.name, slider]));
  sliders = outline.sliders.map((described) => {
    const old = before.get(described.name);
    const same = old && Object.entries(described).every(([key, value]) => old[key] === value);
    return same ? old : new Slider(described, moved);
  });
  byId("sliders").replaceChildren(...sliders.map((slider) => slider.element));
  moved(true, true);
}

async function followFiles() {
  const outline = await ask(`outline?known=${version}`);
  showError("server", outline.version ? "" : outline.error);
  if (outline.version && outline.version !== version) {
    showError("file", outline.error);
    if (!outline.error || !version) showOutline(outline);
    version = outline.version;
  }
  setTimeout(followFiles, FILE_CHECK_MILLISECONDS * (outline.version ? 1 : 8));
}

byId("reset").onclick = () => {
  for (const slider of sliders) slider.set(slider.value);
  moved(true);
};
byId("copy").onclick = () => navigator.clipboard.writeText(byId("command").textContent);
followFiles();
