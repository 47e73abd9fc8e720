const SLIDER_STEPS = 200;
const byId = (id) => document.getElementById(id);

function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

// Text in which names in backquotes are set as code.
function prose(text) {
  return text.split(/`([^`\n]+)`/).map((part, i) => (i % 2 ? make("code", {}, part) : part));
}

// Moves no element that is in its place, since that would take the focus from it.
function arrange(holder, elements) {
  for (const child of [...holder.children]) if (!elements.includes(child)) child.remove();
  elements.forEach((element, number) => {
    if (holder.children[number] !== element) holder.insertBefore(element, holder.children[number]);
  });
}

const numberOf = (text) => (/^[-+]?inf$/.test(text) ? parseFloat(text.replace("inf", "Infinity")) : Number(text));

// What the files say of each value, and the text of each that the user has changed, by name.
let described = new Map();
const edits = new Map();
const savedEdits = new Map();
const fields = new Set();

// `onEdit` is told whether the gesture has ended.
function edit(name, text, ended, from) {
  if (numberOf(text) === numberOf(described.get(name).written)) edits.delete(name);
  else edits.set(name, text);
  for (const field of fields) if (field.name === name && field !== from) field.refresh();
  onEdit(ended);
}

function commitFields() {
  for (const field of fields) field.commit();
}

// An edit lasts through a change to the files, unless that changed this very value.
function describeValues(all) {
  const before = described;
  described = new Map(all.map((value) => [value.name, value]));
  const changed = (name) =>
    ["written", "written_unit"].some((key) => before.get(name)?.[key] !== described.get(name)?.[key]);
  // One that was made since its value was saved is newer than the file.
  const isOver = (name) =>
    savedEdits.has(name) && described.has(name) ? savedEdits.get(name) === edits.get(name) : changed(name);
  for (const name of [...edits.keys()]) if (isOver(name)) edits.delete(name);
  savedEdits.clear();
  for (const field of fields) {
    if (!described.has(field.name)) fields.delete(field);
    else if (changed(field.name)) field.refresh();
    else field.describe();
  }
}

// The field for a value in one part of the page. It is the same element each time.
function fieldFor(part, name, options) {
  const known = [...fields].find((field) => field.part === part && field.name === name);
  if (known) return known.element;
  const field = new Field(part, name, options);
  fields.add(field);
  return field.element;
}

let fieldCount = 0;

// A box for one number with its unit, and a slider if it `slides`.
class Field {
  constructor(part, name, { slides = false, label } = {}) {
    Object.assign(this, { part, name, typing: false });
    const id = `value-${fieldCount++}`;
    this.box = make("input", { type: "text", id, spellcheck: false, autocomplete: "off" });
    this.unit = make("span", { className: "unit" });
    this.note = make("span", { className: "override" });
    this.label = make("label", { htmlFor: id }, label ?? this.value.label);
    this.range = make("input", { type: "range", min: 0, max: SLIDER_STEPS, ariaLabel: name });
    const parts = [this.label, this.box, this.unit, this.note, ...(slides ? [this.range] : [])];
    this.element = make("div", { className: slides ? "field slider" : "field" }, ...parts);

    this.range.oninput = () => {
      this.typing = false;
      edit(name, this.textAt(this.range.valueAsNumber), false, this);
      this.show();
    };
    this.range.onchange = () => onEdit(true);
    this.box.oninput = () => {
      this.typing = true;
      this.showUnit();
    };
    this.box.onkeydown = ({ key }) => {
      if (key === "Enter") this.commit();
      if (key === "Escape") {
        this.typing = false;
        this.show();
      }
    };
    // A change of window, as to the editor, leaves the box active, and its text unfinished.
    this.box.onblur = () =>
      setTimeout(() => this.box.isConnected && document.activeElement !== this.box && this.commit());
    this.refresh();
  }

  get value() {
    return described.get(this.name);
  }

  get text() {
    return edits.get(this.name) ?? this.value.written;
  }

  commit() {
    if (!this.typing || !this.value) return;
    this.typing = false;
    edit(this.name, this.box.value.trim() || this.value.written, true);
  }

  refresh() {
    this.centreOn(this.text);
    this.describe();
  }

  describe() {
    this.note.textContent = this.value.note;
    this.label.title = `${this.value.place}: ${this.value.written} ${this.value.written_unit}`;
    this.show();
  }

  // The slider is laid out around this number, which is in the unit of the file.
  centreOn(text) {
    const number = numberOf(text);
    if (Number.isNaN(number)) return;
    this.centre = text;
    this.range.value = number === Infinity ? SLIDER_STEPS : number ? SLIDER_STEPS / 2 : 0;
  }

  show() {
    const number = Number(this.text);
    const short = Number.isFinite(number) && !edits.has(this.name) && Number(number.toPrecision(7));
    if (!this.typing) this.box.value = short === false ? this.text : shortest(short);
    this.showUnit();
    this.range.ariaValueText = `${this.box.value} ${this.unit.textContent}`;
    this.element.classList.toggle("moved", edits.has(this.name));
  }

  // A text with a unit of its own needs none beside it.
  showUnit() {
    const bare = !/[\d.]\s*[^\d.\s]/.test(this.box.value.replace(/e[-+]?\d*$/i, ""));
    this.unit.textContent = bare ? this.value.written_unit : "";
  }

  textAt(position) {
    const share = position / SLIDER_STEPS;
    const centre = numberOf(this.centre);
    const { reach, grain, factor } = this.value;
    if (centre === Infinity ? share === 1 : centre && share === 0.5) return this.centre;
    let number = (share * reach) / factor;
    if (Number.isFinite(centre) && centre) number = centre * 100 ** (share - 0.5);
    else if (centre) number = 10 ** (4 * share);
    number = Number(number.toPrecision(3));
    if (grain) number = (Math.round((number * factor) / grain) * grain) / factor;
    return shortest(Number(number.toPrecision(12)));
  }
}

// Many zeros are hard to count, and would not fit into the box.
function shortest(number) {
  const size = Math.abs(number);
  const exponential = number.toExponential().replace("+", "");
  return (size >= 1e5 || (size && size < 1e-3)) && exponential.length < String(number).length
    ? exponential
    : String(number);
}
