// Lines on a 2D canvas: unlike WebGL, this also works over a remote desktop.
const START_VIEW = { turn: 0.45, tilt: 0.3 };

function unpack({ bdata }) {
  return new Float32Array(Uint8Array.from(atob(bdata), (c) => c.charCodeAt(0)).buffer);
}

const pointAt = (values, index) => [...values.subarray(3 * index, 3 * index + 3)];
const shifted = (point, way, factor) => point.map((x, i) => x + factor * way[i]);

class Playback {
  constructor(figure) {
    const scene = JSON.parse(figure.querySelector("script").textContent);
    for (const name of ["time", "tip", "force"]) this[name] = unpack(scene[name]);
    this.axes = scene.axes;
    this.bodies = scene.bodies.map((body) => ({
      ...body,
      lines: body.lines.map((line) => {
        const [frames, points] = line.shape.split(",").map(Number);
        return { frames, points, values: unpack(line) };
      }),
    }));
    this.sizes = [...this.time].map((_, frame) => Math.hypot(...pointAt(this.force, frame)));
    this.peak = Math.max(...this.sizes);
    this.camera = { ...START_VIEW };
    const everything = this.bodies.flatMap((body) => body.lines.map((line) => line.values));
    const [whole, close] = figure.querySelectorAll("canvas");
    const half = [scene.reach, scene.reach];
    this.views = [
      { canvas: whole, ...this.framing([this.tip, ...everything]) },
      { canvas: close, centre: this.framing([this.tip]).centre, half, close: true },
    ];
    this.listen(figure);
  }

  // The middle of these points, and half the width and the height that they take at first.
  framing(arrays) {
    const points = arrays.flatMap((values) =>
      Array.from({ length: values.length / 3 }, (_, i) => pointAt(values, i)),
    );
    const extreme = (pick, rows) => rows.reduce((a, b) => a.map((x, i) => pick(x, b[i])));
    const [low, high] = [extreme(Math.min, points), extreme(Math.max, points)];
    const centre = low.map((x, i) => (x + high[i]) / 2);
    const seen = points.map((point) => this.projected(shifted(point, centre, -1)).map(Math.abs));
    return { centre, half: extreme(Math.max, [[0.05, 0.05], ...seen]) };
  }

  listen(figure) {
    [this.button, this.slider, this.readout] = figure.querySelector(".transport").children;
    this.slider.value = this.sizes.indexOf(this.peak);
    this.slider.oninput = () => this.pause();
    this.button.onclick = () => (this.playing ? this.pause() : this.play());
    for (const { canvas } of this.views) {
      canvas.onpointerdown = (event) => canvas.setPointerCapture(event.pointerId);
      canvas.onpointermove = (event) => {
        if (!canvas.hasPointerCapture(event.pointerId)) return;
        this.camera.turn += event.movementX / 120;
        this.camera.tilt = Math.max(-1.55, Math.min(1.55, this.camera.tilt + event.movementY / 120));
        this.draw();
      };
      canvas.ondblclick = () => {
        this.camera = { ...START_VIEW };
        this.draw();
      };
    }
    new ResizeObserver(() => this.draw()).observe(figure);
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
      this.draw();
      this.playing = requestAnimationFrame(advance);
    };
    this.button.textContent = "Pause";
    advance();
  }

  draw() {
    const frame = this.slider.valueAsNumber;
    const force = Number(this.sizes[frame].toPrecision(4));
    this.readout.textContent = `t = ${Number(this.time[frame].toPrecision(5))} s, force ${force} N`;
    for (const view of this.views) this.drawView(view, frame);
  }

  // Right and down on the screen, for a unit scale.
  projected([x, y, z]) {
    const { turn, tilt } = this.camera;
    const away = x * Math.sin(turn) + y * Math.cos(turn);
    return [x * Math.cos(turn) - y * Math.sin(turn), -z * Math.cos(tilt) - away * Math.sin(tilt)];
  }

  drawView({ canvas, centre, half, close }, frame) {
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    Object.assign(pen, { lineJoin: "round", lineCap: "round", font: "12px Arial, sans-serif" });
    const scale = 0.44 * Math.min(width / half[0], height / half[1]);
    const place = (point) =>
      shifted([width / 2, height / 2], this.projected(shifted(point, centre, -1)), scale);

    for (const { lines, colour, weight, hull } of this.bodies) {
      if (hull && close) continue;
      for (const { frames, points, values } of lines) {
        const first = Math.min(frame, frames - 1) * points;
        const path = Array.from({ length: points }, (_, i) => place(pointAt(values, first + i)));
        const face = points > 3 && Math.hypot(...shifted(path[0], path.at(-1), -1)) < 1e-3;
        stroke(pen, path, colour, weight);
        pen.fillStyle = `${colour}12`;
        if (face) pen.fill();
        else if (weight > 2) for (const joint of path.slice(0, -1)) dot(pen, joint, colour, weight);
      }
    }
    const trail = Array.from({ length: frame + 1 }, (_, i) => place(pointAt(this.tip, i)));
    stroke(pen, trail, "#009e73", 1.5);
    if (this.peak) {
      const force = this.projected(pointAt(this.force, frame));
      arrow(pen, trail[frame], force, (0.25 * height) / this.peak, "#1c2430", 2.5);
    }
    this.drawGuides(pen, width, height, scale);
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

function dot(pen, centre, colour, weight) {
  Object.assign(pen, { strokeStyle: colour, fillStyle: "white", lineWidth: 1.5 });
  pen.beginPath();
  pen.arc(...centre, 0.5 * weight + 1.5, 0, 2 * Math.PI);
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
