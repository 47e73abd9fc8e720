// Plays a scene in two views: the whole of it, and close to the contact.
const START_VIEW = { turn: 0.45, tilt: 0.3 };
const CLOSE_OPACITY = { carried: 0.38, surface: 0.25, model: 0.09 };
const GHOST_OPACITY = 0.2;

function unpack({ bdata, dtype }) {
  const { buffer } = Uint8Array.from(atob(bdata), (c) => c.charCodeAt(0));
  return dtype === "u4" ? new Uint32Array(buffer) : new Float32Array(buffer);
}

const pointAt = (values, index) => [...values.subarray(3 * index, 3 * index + 3)];
const pointsOf = (values) => Array.from({ length: values.length / 3 }, (_, i) => pointAt(values, i));
const shifted = (point, way, factor) => point.map((x, i) => x + factor * way[i]);
const rounded = (value, digits) => Number(value.toPrecision(digits));

// What an array holds for one frame. One that never changes has a single frame.
function atFrame(values, size, frame) {
  const start = Math.min(frame * size, values.length - size);
  return values.subarray(start, start + size);
}

// Each point times a 3x4 matrix, which is given row by row.
function transformed(values, m) {
  const result = new Float64Array(values.length);
  for (let i = 0; i < values.length; i += 3) {
    for (let k = 0; k < 3; k++) {
      result[i + k] = m[4 * k] * values[i] + m[4 * k + 1] * values[i + 1] + m[4 * k + 2] * values[i + 2] + m[4 * k + 3];
    }
  }
  return result;
}

// A body's lines, and the vertices of its solids, in the world.
function shapesAt({ lines, solids }, frame) {
  return {
    lines: lines.map(({ values, size }) => atFrame(values, size, frame)),
    solids: solids.map(({ vertices, frames }) => transformed(vertices, atFrame(frames, 12, frame))),
  };
}

// About 50 points of each array.
function sampled(arrays) {
  return arrays.flatMap((values) => {
    const stride = Math.ceil(values.length / 150);
    return Array.from({ length: Math.ceil(values.length / 3 / stride) }, (_, i) => pointAt(values, i * stride));
  });
}

class Playback {
  constructor(figure) {
    const scene = JSON.parse(figure.querySelector("script").textContent);
    for (const name of ["time", "tip", "force", "touches", "centre"]) this[name] = unpack(scene[name]);
    this.axes = scene.axes;
    this.bodies = scene.bodies.map((body) => ({
      ...body,
      lines: body.lines.map((line) => ({ size: 3 * line.shape.split(",")[1], values: unpack(line) })),
      solids: body.solids.map((solid) => Object.fromEntries(Object.entries(solid).map(([k, v]) => [k, unpack(v)]))),
    }));
    this.sizes = [...this.time].map((_, frame) => Math.hypot(...pointAt(this.force, frame)));
    this.peak = Math.max(...this.sizes);
    this.peakLoad = this.touches.reduce((most, x, i) => (i % 4 === 3 && x > most ? x : most), 0);
    this.camera = { ...START_VIEW };
    this.hidden = new Set();
    const [whole, close] = figure.querySelectorAll("canvas");
    this.views = [
      { canvas: whole, offset: [0, 0], ...this.framing() },
      { canvas: close, offset: [0, 0], half: [scene.reach, scene.reach], close: true },
    ];
    this.listen(figure);
  }

  // The middle of all that shows, and half the width and the height that it takes at first.
  framing() {
    const frames = Array.from({ length: 9 }, (_, i) => Math.round((i * (this.time.length - 1)) / 8));
    const shapes = frames.flatMap((frame) => this.bodies.map((body) => shapesAt(body, frame)));
    const points = sampled([this.tip, ...shapes.flatMap(({ lines, solids }) => [...lines, ...solids])])
      .filter((point) => point.every(Number.isFinite));
    const extreme = (pick, rows) => rows.reduce((a, b) => a.map((x, i) => pick(x, b[i])));
    const [low, high] = [extreme(Math.min, points), extreme(Math.max, points)];
    const centre = low.map((x, i) => (x + high[i]) / 2);
    const seen = points.map((point) => this.projected(shifted(point, centre, -1)).map(Math.abs));
    return { centre, half: extreme(Math.max, [[0.05, 0.05], ...seen]) };
  }

  listen(figure) {
    const controls = { button: ".play", slider: ".timeline input", readout: "output", through: ".through", zoom: ".zoom" };
    for (const [name, selector] of Object.entries(controls)) this[name] = figure.querySelector(selector);
    this.slider.value = this.sizes.indexOf(this.peak);
    this.slider.oninput = () => this.pause();
    this.through.oninput = this.zoom.oninput = () => this.draw();
    this.button.onclick = () => (this.playing ? this.pause() : this.play());
    for (const mark of figure.querySelectorAll(".mark")) {
      mark.onclick = () => {
        this.slider.value = mark.value;
        this.pause();
      };
    }
    for (const key of figure.querySelectorAll("button.key")) {
      key.onclick = () => {
        if (!this.hidden.delete(key.textContent)) this.hidden.add(key.textContent);
        key.setAttribute("aria-pressed", !this.hidden.has(key.textContent));
        this.draw();
      };
    }
    for (const view of this.views) this.listenToPointer(view);
    new ResizeObserver(() => this.draw()).observe(figure);
  }

  listenToPointer(view) {
    const { canvas } = view;
    canvas.onpointerdown = (event) => canvas.setPointerCapture(event.pointerId);
    canvas.onpointermove = (event) => {
      if (!canvas.hasPointerCapture(event.pointerId)) return;
      if (event.shiftKey) {
        view.offset = shifted(view.offset, [event.movementX, event.movementY], 1 / view.scale);
      } else {
        this.camera.turn += event.movementX / 120;
        this.camera.tilt = Math.max(-1.55, Math.min(1.55, this.camera.tilt + event.movementY / 120));
      }
      this.draw(true);
    };
    canvas.onlostpointercapture = () => this.draw();
    canvas.ondblclick = () => {
      this.camera = { ...START_VIEW };
      this.zoom.value = 0;
      for (const each of this.views) each.offset = [0, 0];
      this.draw();
    };
  }

  pause() {
    cancelAnimationFrame(this.playing);
    this.playing = 0;
    this.button.textContent = "Play";
    this.draw();
  }

  // In real time, unless that would take under 4 s or over 30 s.
  play() {
    const last = this.time.length - 1;
    const from = this.slider.valueAsNumber === last ? this.time[0] : this.time[this.slider.value];
    const span = this.time[last] - this.time[0];
    const speed = span / Math.min(Math.max(span, 4), 30) / 1000;
    const began = performance.now();
    const advance = () => {
      const next = this.time.findIndex((t) => t > from + speed * (performance.now() - began));
      this.slider.value = next < 0 ? last : next - 1;
      if (next < 0) return this.pause();
      this.draw(true);
      this.playing = requestAnimationFrame(advance);
    };
    this.button.textContent = "Pause";
    advance();
  }

  touchesAt(frame) {
    const values = atFrame(this.touches, this.touches.length / this.time.length, frame);
    const touches = Array.from({ length: values.length / 4 }, (_, i) => [...values.subarray(4 * i, 4 * i + 4)]);
    return touches.filter(([x]) => Number.isFinite(x));
  }

  // A moving picture has fewer pixels, to keep its pace.
  draw(moving = false) {
    const frame = this.slider.valueAsNumber;
    const count = this.touchesAt(frame).length;
    const words = [`t = ${rounded(this.time[frame], 5)} s`, `force ${rounded(this.sizes[frame], 4)} N`];
    if (count) words.push(`${count} contact point${count === 1 ? "" : "s"} shown`);
    this.readout.textContent = words.join(", ");
    const bodies = this.bodies.filter(({ label }) => !this.hidden.has(label));
    const shown = bodies.map((body) => ({ body, ...shapesAt(body, frame) }));
    for (const view of this.views) this.drawView(view, frame, shown, moving ? 1 : 2);
  }

  // The ways right, down and away on the screen.
  screenAxes() {
    const [turn, tilt] = [this.camera.turn, this.camera.tilt];
    const [ahead, up] = [[Math.sin(turn), Math.cos(turn), 0], [0, 0, 1]];
    return [
      [Math.cos(turn), -Math.sin(turn), 0],
      shifted(ahead.map((x) => -Math.sin(tilt) * x), up, -Math.cos(tilt)),
      shifted(ahead.map((x) => Math.cos(tilt) * x), up, -Math.sin(tilt)),
    ];
  }

  projected([x, y, z]) {
    return this.screenAxes().slice(0, 2).map((way) => way[0] * x + way[1] * y + way[2] * z);
  }

  drawView(view, frame, everything, density) {
    const { canvas, half, close, offset } = view;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    if (!width || !height) return;
    [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    Object.assign(pen, { lineJoin: "round", lineCap: "round", font: "12px Arial, sans-serif" });
    const zoom = close ? 2 ** this.zoom.valueAsNumber : 1;
    const scale = (view.scale = 0.44 * zoom * Math.min(width / half[0], height / half[1]));
    const centre = close ? pointAt(this.centre, frame) : view.centre;
    const middle = [...shifted([width / 2, height / 2], offset, scale), 0];
    const toScreen = this.screenAxes().flatMap((way, k) => {
      const row = way.map((x) => scale * x);
      return [...row, middle[k] - row.reduce((sum, x, i) => sum + x * centre[i], 0)];
    });
    const placed = (values) => pointsOf(transformed(values, toScreen)).map(([x, y]) => [x, y]);

    const shown = everything.filter(({ body }) => !(close && body.kind === "hull"));
    for (const { body, lines } of shown) {
      for (const path of lines.map(placed)) {
        stroke(pen, path, body.colour, body.weight);
        if (body.weight > 2) for (const joint of path.slice(0, -1)) dot(pen, joint, body.weight / 2 + 1.5, body.colour, "white");
      }
    }
    this.shaded(view, shown, toScreen, density).show(pen, width, height);
    const trail = placed(this.tip.subarray(0, 3 * frame + 3));
    stroke(pen, trail, "#009e73", 1.5);
    if (this.peak) {
      const force = this.projected(pointAt(this.force, frame));
      arrow(pen, trail[frame], force, (0.25 * height) / this.peak, "#1c2430", 2.5);
    }
    for (const [x, y, z, load] of this.touchesAt(frame)) {
      const radius = close ? 3.5 + 4.5 * Math.sqrt(load / this.peakLoad || 0.15) : 2.5;
      dot(pen, placed([x, y, z])[0], radius, "#1c2430", "#ffe14d");
    }
    this.drawNames(pen, view, shown, toScreen);
    this.drawGuides(pen, width, height, scale);
  }

  // Close to the contact, all bodies let light through, since either part may enclose the other.
  shaded(view, shown, toScreen, density) {
    const [width, height] = [density * view.canvas.clientWidth, density * view.canvas.clientHeight];
    if (view.raster?.width !== width || view.raster.height !== height) view.raster = new Raster(width, height);
    const { raster } = view;
    const toPixels = toScreen.map((x) => density * x);
    const pieces = shown.flatMap(({ body, solids }) => {
      const thinned = view.close ? CLOSE_OPACITY[body.kind] : body.ghost ? GHOST_OPACITY : 1;
      const opacity = this.through.checked ? thinned : 1;
      return solids.map((world, i) => ({ ...body.solids[i], colour: body.colour, opacity, points: transformed(world, toPixels) }));
    });
    // The opaque come first, and then the faintest, so that no robot veils the parts that touch.
    pieces.sort((a, b) => (a.opacity % 1) - (b.opacity % 1));
    raster.clear();
    for (const { points, triangles, colour, opacity } of pieces) raster.faces(points, triangles, colour, opacity);
    for (const { points, edges, colour } of pieces) raster.edges(points, edges, colour, 0.4 * density);
    return raster;
  }

  // The whole view names the models, and the close view the parts that touch.
  drawNames(pen, { canvas, close }, shown, toScreen) {
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    const taken = [];
    for (const [label, parts] of groupedByLabel(shown)) {
      const { kind, colour } = parts[0].body;
      if (!label || Boolean(close) !== (kind === "carried" || kind === "surface")) continue;
      const points = sampled(parts.flatMap(({ lines, solids }) => [...lines, ...solids]))
        .map((point) => transformed(point, toScreen))
        .filter(([x, y]) => x > 0 && x < width && y > 0 && y < height);
      if (!points.length) continue;
      // A name stands above the highest point of its body, or below the lowest of a surface.
      const side = kind === "surface" ? 1 : -1;
      const [x, y] = points.reduce((a, b) => (side * b[1] > side * a[1] ? b : a));
      const size = pen.measureText(label).width + 8;
      const left = Math.max(2, Math.min(x - size / 2, width - size - 2));
      let top = Math.max(2, Math.min(y + side * 22 - 8, height - 50));
      const way = top < 60 ? 1 : -1;
      while (taken.some(([l, t, s]) => left < l + s && l < left + size && Math.abs(t - top) < 18)) top += 19 * way;
      taken.push([left, top, size]);
      stroke(pen, [[x, y], [left + size / 2, top + 8]], colour, 1);
      pen.fillStyle = "#ffffffe6";
      pen.fillRect(left, top, size, 17);
      pen.strokeRect(left, top, size, 17);
      pen.fillStyle = "#1c2430";
      pen.fillText(label, left + 4, top + 12.5);
    }
  }

  // The world's axes, and a bar for the scale.
  drawGuides(pen, width, height, scale) {
    const [grey, corner] = ["#5a6675", [46, height - 44]];
    this.axes.forEach((axis, i) => {
      const way = this.projected(axis);
      arrow(pen, corner, way, 28, grey, 1);
      pen.fillStyle = grey;
      pen.fillText("xyz"[i], ...shifted([corner[0] - 3, corner[1] + 4], way, 36));
    });
    const decade = 10 ** Math.floor(Math.log10(110 / scale));
    const length = decade * [5, 2, 1].find((n) => n * decade * scale <= 110);
    const [x, y] = [width - 16 - length * scale, height - 16];
    stroke(pen, [[x, y - 4], [x, y], [width - 16, y], [width - 16, y - 4]], grey, 1);
    pen.fillText(`${Number(length.toPrecision(1))} m`, x + 4, y - 5);
  }
}

function stroke(pen, path, colour, weight) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: weight });
  pen.beginPath();
  for (const point of path) pen.lineTo(...point);
  pen.stroke();
}

function groupedByLabel(shown) {
  const groups = new Map();
  for (const part of shown) groups.set(part.body.label, [...(groups.get(part.body.label) ?? []), part]);
  return groups;
}

function dot(pen, centre, radius, rim, inside) {
  Object.assign(pen, { strokeStyle: rim, fillStyle: inside, lineWidth: 1.5 });
  pen.beginPath();
  pen.arc(...centre, radius, 0, 2 * Math.PI);
  pen.fill();
  pen.stroke();
}

function arrow(pen, start, way, factor, colour, weight) {
  const [end, size] = [shifted(start, way, factor), Math.hypot(...way)];
  if (!(size * factor > 2)) return;
  const barb = Math.min(3 + 3 * weight, size * factor) / size;
  const [back, side] = [shifted(end, way, -barb), [-way[1], way[0]]];
  stroke(pen, [start, end], colour, weight);
  stroke(pen, [shifted(back, side, barb / 2), end, shifted(back, side, -barb / 2)], colour, weight);
}

for (const figure of document.querySelectorAll(".playback")) new Playback(figure);
