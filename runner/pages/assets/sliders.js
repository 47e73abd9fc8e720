const SLIDER_STEPS = 200;

// A slider and a field for one number. `onMove` is told whether the gesture has ended.
class Slider {
  constructor(described, onMove) {
    Object.assign(this, described);
    const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
    const id = `value-${this.name}`;
    this.field = make("input", { type: "text", id, spellcheck: false });
    this.range = make("input", { type: "range", min: 0, max: SLIDER_STEPS, ariaLabel: this.name });
    this.element = make("div", { className: "slider" });
    this.element.append(
      make("label", { htmlFor: id, textContent: this.name }),
      this.field,
      make("span", { className: "unit", textContent: this.unit }),
      this.range,
    );
    this.range.oninput = () => {
      this.show(this.textAt(this.range.valueAsNumber));
      onMove(false);
    };
    this.range.onchange = () => onMove(true);
    this.field.onchange = () => {
      this.set(this.field.value.trim() || this.value);
      onMove(true);
    };
    this.set(this.value);
  }

  get moved() {
    return this.text !== this.value && Number(this.text) !== Number(this.value);
  }

  // The slider is laid out around this value.
  set(text) {
    this.centre = text;
    this.range.value = Number(text) ? SLIDER_STEPS / 2 : text === "inf" ? SLIDER_STEPS : 0;
    this.show(text);
  }

  show(text) {
    this.text = text;
    const number = Number(text);
    this.field.value = Number.isFinite(number) ? Number(number.toPrecision(7)) : text;
    this.range.ariaValueText = `${this.field.value} ${this.unit}`;
    this.element.classList.toggle("moved", this.moved);
  }

  textAt(position) {
    const share = position / SLIDER_STEPS;
    const centre = Number(this.centre);
    if (centre ? share === 0.5 : this.centre === "inf" && share === 1) return this.centre;
    let number = share * this.reach;
    if (centre) number = centre * 100 ** (share - 0.5);
    else if (this.centre === "inf") number = 10 ** (4 * share);
    number = Number(number.toPrecision(3));
    if (this.grain) number = Math.round(number / this.grain) * this.grain;
    return String(Number(number.toPrecision(12)));
  }
}
