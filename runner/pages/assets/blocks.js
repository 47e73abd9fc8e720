// The drawing as a control. `probes` gives the diagram of each signal that a click has plotted.
const probes = new Map();
const NARROW = matchMedia("(max-width: 820px)");
let panels = {};
let currentDiagram = null;
let currentBlock = null;
let scrollToProbe = null;

const drawingCount = () => byId("drawings").children.length;
const probeName = (label, { block, port }) => `${label} ${block} ${port}`;
const probesOf = (wire) =>
  JSON.parse(wire.dataset.signals).map((signal) =>
    probeName(wire.closest("[data-diagram]").dataset.diagram, signal),
  );

// Plots these signals, or removes them if all are plotted already.
function toggleProbes(names) {
  if (names.every((name) => probes.has(name))) {
    for (const name of names) probes.delete(name);
    keepOnly([...figures.keys()].filter((signal) => !names.includes(signal)));
  } else {
    for (const name of names) probes.set(name, currentDiagram);
    scrollToProbe = names[0];
    request(true);
  }
  markDrawing();
}

function markDrawing() {
  for (const wire of document.querySelectorAll("[data-signals]")) {
    wire.classList.toggle("chosen", probesOf(wire).every((name) => probes.has(name)));
  }
  for (const button of document.querySelectorAll("[data-probe]")) {
    button.textContent = probes.has(button.dataset.probe) ? "Remove" : "Plot";
  }
  for (const box of document.querySelectorAll("[data-block]")) {
    box.classList.toggle("chosen", box.dataset.block === currentBlock);
  }
}

function showDrawings(html, blocks) {
  const holder = byId("drawings");
  if (holder.html !== html) holder.innerHTML = holder.html = html;
  panels = blocks;
  const labels = [...holder.children].map((drawing) => drawing.dataset.diagram);
  const tab = (label) => make("button", { type: "button", role: "tab", onclick: () => choose(label) }, label);
  byId("tabs").replaceChildren(...(labels.length > 1 ? labels.map(tab) : [make("strong", {}, "Diagram")]));
  // The first scheme shows more than the truth does.
  choose(labels.includes(currentDiagram) ? currentDiagram : (labels[1] ?? labels[0]));
}

function choose(label) {
  currentDiagram = label;
  for (const drawing of byId("drawings").children) drawing.hidden = drawing.dataset.diagram !== label;
  for (const tab of byId("tabs").querySelectorAll("button")) {
    tab.setAttribute("aria-selected", tab.textContent === label);
  }
  showBlock(currentBlock);
}

// Keeps the elements of a panel whose content is as it was, and with them the focus.
function showBlock(path) {
  const panel = Object.hasOwn(panels[currentDiagram], path ?? "") && panels[currentDiagram][path];
  const holder = byId("block");
  if (currentBlock !== path) holder.parentNode.scrollTop = 0;
  currentBlock = panel ? path : null;
  holder.hidden = byId("back").hidden = !panel;
  byId("parameters").hidden = byId("panel-title").hidden = !!panel;
  const content = JSON.stringify([currentDiagram, panel]);
  if (holder.content !== content) {
    const focused = holder.contains(document.activeElement) && document.activeElement;
    const used = new Set();
    holder.content = content;
    holder.replaceChildren(...(panel ? [panel, ...panel.models].map((one) => section(one, used)) : []));
    if (focused && focused.isConnected) focused.focus({ preventScroll: true });
  }
  markDrawing();
}

function section(panel, used) {
  const [summary, ...equations] = panel.description.map((text) => make("p", {}, ...prose(text)));
  const parts = [
    make("h2", {}, panel.name, " ", make("small", {}, panel.type)),
    make("p", { className: "place" }, panel.places.join("\n")),
    summary,
    // On a narrow screen they would push the values out of sight.
    ...(equations.length
      ? [make("details", { open: !NARROW.matches }, make("summary", {}, "Equations"), ...equations)]
      : []),
    make("h3", {}, "Values"),
    ...panel.rows.map((row) => keyRow(row, used)),
  ];
  if (panel.defaults.length) {
    const item = ([key, detail, help]) =>
      make("p", {}, make("code", {}, key), detail && ` (${detail})`, " ", ...prose(help));
    parts.push(make("details", {}, make("summary", {}, "Keys that the file leaves out"), ...panel.defaults.map(item)));
  }
  if (panel.outputs.length) parts.push(make("h3", {}, "Outputs"), ...panel.outputs.map(outputRow));
  return make("section", {}, ...parts);
}

// A number is edited where it stands. A formula is followed by the parameters that it reads.
function keyRow(row, used) {
  const element = make("div", { className: "key-row", title: `${row.help}\n${row.place}`.trim() });
  const unused = (names) => names.filter((name) => !used.has(name) && used.add(name));
  const own = unused(row.own);
  if (row.read.length || !own.length || /[a-z]\w*\(/.test(row.text)) {
    element.append(make("p", {}, `${row.key}: `, make("code", {}, row.text)));
  }
  for (const name of own) {
    const label = row.key + (described.get(name).label.match(/\[.*\]$/)?.[0] ?? "");
    element.append(fieldFor(`${currentBlock} ${row.key}`, name, { label, slides: own.length === 1 }));
  }
  const read = unused(row.read).map((name) => fieldFor("block", name, { slides: true }));
  if (read.length) element.append(make("div", { className: "read" }, ...read));
  return element;
}

function outputRow(output) {
  const name = probeName(currentDiagram, output);
  const button = make("button", { type: "button", onclick: () => toggleProbes([name]) });
  button.dataset.probe = name;
  const words = make("span", {}, make("code", {}, output.name), " ", ...prose(output.help));
  return make("p", { className: "output" }, words, button);
}

function pressInDrawing(event) {
  const { block, signals } = event.target.dataset;
  if (!(block || signals) || (event.key && !["Enter", " "].includes(event.key))) return;
  event.preventDefault();
  commitFields();
  if (signals) toggleProbes(probesOf(event.target));
  else showBlock(block === currentBlock ? null : block);
}

byId("drawings").onclick = byId("drawings").onkeydown = pressInDrawing;
byId("back").onclick = () => showBlock(null);
byId("fold").onclick = () => {
  const folded = byId("diagram").classList.toggle("folded");
  byId("fold").textContent = folded ? "Show" : "Hide";
  byId("fold").setAttribute("aria-expanded", !folded);
};
byId("enlarge").onclick = () => {
  const large = byId("diagram").classList.toggle("large");
  byId("enlarge").textContent = large ? "Smaller" : "Larger";
};
