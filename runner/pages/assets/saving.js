const SAVED_MILLISECONDS = 4000;
let maySave = false;

// A line, with the characters marked in which it differs from the other.
function markedLine(tag, line, other) {
  let [start, end] = [0, 0];
  const most = Math.min(line.length, other.length);
  while (start < most && line[start] === other[start]) start++;
  while (end < most - start && line.at(-1 - end) === other.at(-1 - end)) end++;
  while (/[\w.]/.test(line[start - 1] ?? "")) start--;
  while (end && /[\w.]/.test(line.at(-end))) end--;
  const middle = make("mark", {}, line.slice(start, line.length - end));
  return make(tag, {}, line.slice(0, start), middle, line.slice(line.length - end));
}

function fileDifference({ name, changes }) {
  const change = ({ line, before, after }) => {
    const [old, now] = [before.join("\n"), after.join("\n")];
    const number = make("span", { className: "note" }, `line ${line}`);
    return make("div", { className: "change" }, number, markedLine("del", old, now), markedLine("ins", now, old));
  };
  return make("section", {}, make("h3", {}, name), ...changes.map(change));
}

const refusal = (text) => make("p", { className: "refusal bad" }, ...prose(text));

function showDifference(parts, write) {
  const dialog = byId("difference");
  dialog.querySelector("h2").textContent = write ? "Save these values?" : "Nothing is saved";
  dialog.querySelector("form button").textContent = write ? "Cancel" : "Close";
  dialog.querySelector("div").replaceChildren(...parts);
  byId("write").hidden = !write;
  byId("write").disabled = false;
  byId("write").onclick = write;
  if (!dialog.open) dialog.showModal();
}

async function offerToSave() {
  commitFields();
  if (!maySave) {
    const why = "This address lacks the secret that allows saving. Open the whole address that `hybridsim view` printed.";
    return showDifference([refusal(why)]);
  }
  const wanted = Object.fromEntries(edits);
  const { error, files, refused, digest } = await ask("preview", { edits: wanted });
  if (error) return showDifference([refusal(error)]);
  const parts = [...files.map(fileDifference), ...refused.map(refusal)];
  if (!parts.length) parts.push(make("p", {}, "The files have these values already."));
  showDifference(parts, files.length ? () => save(wanted, digest) : null);
}

async function save(wanted, digest) {
  byId("write").disabled = true;
  const { error, files, saved } = await ask("save", { edits: wanted, digest });
  if (error) return showDifference([refusal(error)]);
  // The files' new values arrive with the next outline. Until then the edits stand for them.
  for (const name of saved) savedEdits.set(name, wanted[name]);
  showEdits();
  byId("difference").close();
  byId("saved").textContent = `Saved ${files.join(", ")}`;
  byId("saved").hidden = false;
  setTimeout(() => (byId("saved").hidden = true), SAVED_MILLISECONDS);
}

byId("save").onclick = offerToSave;
