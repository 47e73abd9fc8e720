const FILE_CHECK_MILLISECONDS = 250;
const DRAG_PATIENCE_MILLISECONDS = 500;
const STOPPED = "The server has stopped. Start `hybridsim view` again.";

let version = "";
const errors = { server: "", file: "", run: "" };

// The update that the server is working on, and what the latest one was asked for.
let running = null;
let asked = null;
let overdue = null;
let settled = true;
let complete = false;
let command = Promise.resolve("");

function showError(source, text) {
  errors[source] = text ?? "";
  const first = Object.values(errors).find(Boolean);
  byId("error").hidden = !first;
  byId("error").firstElementChild.textContent = first ?? "";
}

function showProgress(text, share = 0) {
  const [bar, words] = byId("progress").children;
  byId("progress").hidden = !text;
  byId("stop").textContent = running ? "Stop" : "Run again";
  words.textContent = text ?? "";
  bar.hidden = !running;
  bar.value = share;
}

function post(path, body, signal) {
  const headers = { "Content-Type": "application/json" };
  return fetch(path, body && { method: "POST", headers, body: JSON.stringify(body), signal });
}

async function ask(path, body) {
  let response;
  try {
    response = await post(path, body);
  } catch {
    return { error: STOPPED };
  }
  return response.json().catch(() => ({ error: "The server failed. Its terminal says why." }));
}

async function* stagesOf(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let chunk; !(chunk = await reader.read()).done; ) {
    const lines = chunk.value.split("\n");
    lines[0] = rest + lines[0];
    rest = lines.pop();
    for (const line of lines) yield JSON.parse(line);
  }
}

function showEdits() {
  byId("reset").disabled = !edits.size;
  byId("save").disabled = [...edits].every(([name, text]) => savedEdits.get(name) === text);
  const listed = new Set([...fields].filter(({ part }) => part === "list").map(({ name }) => name));
  const others = [...edits.keys()].filter((name) => !listed.has(name));
  const short = (name) => name.replace(/(^| )(blocks|models)\./, "$1");
  arrange(byId("changed").lastChild, others.map((name) => fieldFor("changed", name, { label: short(name) })));
  byId("changed").hidden = !others.length;
}

function onEdit(ended, always = false) {
  showEdits();
  const now = JSON.stringify([...edits]);
  if (now !== asked || always) {
    if (settled) faint = new Map(shown);
    settled = false;
    asked = now;
    for (const id of ["verdict", "stability", "tables"]) byId(id).classList.add("stale");
    markPlotsStale();
    request(ended);
  } else if (ended && overdue) request(true);
  settled ||= ended;
}

// A newer edit cancels the running one. In a drag a quick one may first show its curves, or else
// none would appear until the pointer rests.
function request(atOnce) {
  clearTimeout(overdue);
  const waited = running ? performance.now() - running.began : Infinity;
  if (atOnce || running?.hasCurves || waited > DRAG_PATIENCE_MILLISECONDS) {
    overdue = null;
    update();
  } else overdue = setTimeout(() => request(true), DRAG_PATIENCE_MILLISECONDS - waited);
}

function cancel() {
  running?.abort.abort();
  running?.tellCommand(null);
  running = null;
}

async function update() {
  cancel();
  const own = (running = { abort: new AbortController(), began: performance.now() });
  command = new Promise((resolve) => (own.tellCommand = resolve));
  complete = false;
  delete document.body.dataset.drawn;
  showProgress("Starting");
  const in_sight = [...signalsInSight(), ...probes.keys()];
  const body = { edits: Object.fromEntries(edits), probes: [...probes.keys()], in_sight };
  try {
    for await (const stage of stagesOf(await post("update", body, own.abort.signal))) {
      if (running !== own) return;
      await showStage(stage, own);
    }
  } catch (error) {
    if (running !== own) return;
    if (!(error instanceof TypeError)) throw error;
    showError("server", STOPPED);
  }
  if (running !== own) return;
  cancel();
  showProgress();
  document.body.dataset.drawn = "all";
}

async function showStage(stage, own) {
  if ("error" in stage) {
    complete = true;
    showError("run", stage.error);
  }
  if ("progress" in stage) showProgress(stage.progress, stage.share);
  if ("command" in stage) {
    showError("run", "");
    own.tellCommand((byId("command").textContent = stage.command));
    byId("command-note").replaceChildren(...prose(stage.command_note));
    for (const field of fields) {
      if (Number.isNaN(numberOf(field.text))) field.centreOn(stage.numbers[field.name]);
    }
  }
  if ("signals" in stage) await showFirstPlots(stage, own);
  else if ("plots" in stage) drawWhenNear(await showPlots(stage.plots));
  if ("verdict" in stage) {
    for (const id of ["verdict", "tables"]) {
      byId(id).innerHTML = stage[id];
      byId(id).classList.toggle("stale", overdue !== null);
    }
    const pending = make("em", {}, " The step has yet to be checked.");
    if (!stage.judged) byId("verdict").querySelector("span").append(pending);
  }
  if ("verdicts" in stage) {
    complete = true;
    byId("stability").innerHTML = stage.verdicts;
    byId("stability").classList.toggle("stale", overdue !== null);
  }
}

async function showFirstPlots({ signals, plots }, own) {
  for (const name of [...probes.keys()]) if (!signals.includes(name)) probes.delete(name);
  markDrawing();
  // A signal whose plot was removed meanwhile has a space in its name, as a logged one never has.
  keepOnly(signals.filter((name) => probes.has(name) || !name.includes(" ")));
  const waiting = await showPlots(plots);
  figures.get(scrollToProbe)?.[0]?.scrollIntoView({ block: "nearest" });
  scrollToProbe = null;
  document.dispatchEvent(new Event("curves-shown"));
  // The browser paints before it reads on. A hidden tab gets no frame.
  await new Promise((resume) => {
    requestAnimationFrame(() => setTimeout(resume));
    setTimeout(resume, 200);
  });
  drawWhenNear(waiting);
  own.hasCurves = true;
  if (overdue && running === own) request(true);
}

function showOutline(outline) {
  document.title = byId("title").textContent = outline.title;
  maySave = outline.may_save;
  byId("fixed").innerHTML = outline.fixed;
  describeValues([...outline.sliders, ...outline.fields]);
  arrange(byId("sliders"), outline.sliders.map(({ name }) => fieldFor("list", name, { slides: true })));
  arrange(byId("settings"), outline.settings.map((name) => fieldFor("list", name)));
  showDrawings(outline.drawings, outline.blocks);
  onEdit(true, true);
}

async function followFiles() {
  const slow = setTimeout(() => (byId("reading").hidden = false), 2 * FILE_CHECK_MILLISECONDS);
  const outline = await ask(`outline?known=${version}`);
  clearTimeout(slow);
  byId("reading").hidden = true;
  showError("server", outline.version ? "" : outline.error);
  if (outline.version && outline.version !== version) {
    showError("file", outline.error);
    if (!outline.error || !version) showOutline(outline);
    else if (!complete) request(true);
    version = outline.version;
  }
  setTimeout(followFiles, FILE_CHECK_MILLISECONDS * (outline.version ? 1 : 8));
}

byId("reset").onclick = () => {
  edits.clear();
  for (const field of fields) {
    field.typing = false;
    field.refresh();
  }
  onEdit(true);
  faint = new Map();
};
byId("stop").onclick = () => {
  if (!running) return request(true);
  clearTimeout(overdue);
  overdue = null;
  cancel();
  showProgress("Stopped. What is faded belongs to earlier values.");
};
// The command is that of the values on the page, even of one that is still being typed.
byId("copy").onclick = async () => {
  commitFields();
  if (overdue) request(true);
  let [awaited, text] = [null, null];
  while (awaited !== command) text = await (awaited = command);
  const copied = text && (await navigator.clipboard.writeText(text).then(() => true, () => false));
  byId("copy").textContent = copied ? "Copied" : "Not copied";
  setTimeout(() => (byId("copy").textContent = "Copy"), 1500);
};
followFiles();
