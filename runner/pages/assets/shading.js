// Shaded triangles with a depth buffer. Unlike WebGL, this also works over a remote desktop.
const LIGHT = [-0.35, -0.55, -0.76]; // towards the lamp: right, down and away

const channelsOf = (colour) => [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));

class Raster {
  constructor(width, height) {
    Object.assign(this, { width, height, image: new ImageData(width, height) });
    this.depths = new Float32Array(width * height);
  }

  clear() {
    this.image.data.fill(0);
    this.depths.fill(Infinity);
  }

  // `points` has x, y and depth of each vertex, in pixels. Opaque faces must come first.
  faces(points, triangles, colour, opacity) {
    for (const side of [1, -1]) this.facesOnSide(side, points, triangles, colour, opacity);
  }

  // Side 1 is turned away, and so must be laid down first.
  facesOnSide(side, points, triangles, colour, opacity) {
    const [red, green, blue] = channelsOf(colour);
    for (let i = 0; i < triangles.length; i += 3) {
      const a = 3 * triangles[i], b = 3 * triangles[i + 1], c = 3 * triangles[i + 2];
      const ux = points[b] - points[a], uy = points[b + 1] - points[a + 1], uz = points[b + 2] - points[a + 2];
      const vx = points[c] - points[a], vy = points[c + 1] - points[a + 1], vz = points[c + 2] - points[a + 2];
      const nx = uy * vz - uz * vy, ny = uz * vx - ux * vz, nz = ux * vy - uy * vx;
      if (Math.sign(nz) !== side) continue;
      // Both sides are lit, since a surface may be open or a mesh inside out.
      const lit = (-side * (nx * LIGHT[0] + ny * LIGHT[1] + nz * LIGHT[2])) / Math.hypot(nx, ny, nz);
      const shade = 0.5 + 0.5 * Math.max(lit, 0), shine = 55 * Math.max(lit, 0) ** 3;
      this.fill(points, a, b, c, -nx / nz, -ny / nz, red * shade + shine, green * shade + shine, blue * shade + shine, opacity);
    }
  }

  // Takes the pixels whose centres lie in a triangle, so neighbours share none.
  fill(points, a, b, c, slopeX, slopeY, red, green, blue, opacity) {
    if (points[a + 1] > points[b + 1]) [a, b] = [b, a];
    if (points[b + 1] > points[c + 1]) [b, c] = [c, b];
    if (points[a + 1] > points[b + 1]) [a, b] = [b, a];
    const { width, depths } = this, pixels = this.image.data;
    const bottom = Math.min(this.height, points[c + 1]);
    for (let y = Math.max(0, Math.ceil(points[a + 1])); y < bottom; y++) {
      const long = crossing(points, a, c, y);
      const short = y < points[b + 1] ? crossing(points, a, b, y) : crossing(points, b, c, y);
      const right = Math.min(width, Math.max(long, short));
      for (let x = Math.max(0, Math.ceil(Math.min(long, short))); x < right; x++) {
        const depth = points[a + 2] + slopeX * (x - points[a]) + slopeY * (y - points[a + 1]);
        const at = y * width + x;
        if (depth > depths[at]) continue;
        if (opacity === 1) depths[at] = depth;
        paint(pixels, 4 * at, red, green, blue, opacity);
      }
    }
  }

  edges(points, ends, colour, opacity) {
    const [red, green, blue] = channelsOf(colour).map((channel) => 0.55 * channel);
    const { width, height, depths } = this;
    for (let i = 0; i < ends.length; i += 2) {
      const a = 3 * ends[i], b = 3 * ends[i + 1];
      const way = [0, 1, 2].map((k) => points[b + k] - points[a + k]);
      const main = Math.abs(way[0]) > Math.abs(way[1]) ? 0 : 1;
      const last = Math.min(main ? height : width, Math.max(points[a + main], points[b + main]));
      for (let s = Math.max(0, Math.ceil(Math.min(points[a + main], points[b + main]))); s < last; s++) {
        const share = (s - points[a + main]) / way[main];
        const x = Math.round(points[a] + share * way[0]), y = Math.round(points[a + 1] + share * way[1]);
        if (x < 0 || x >= width || y < 0 || y >= height) continue;
        const at = y * width + x;
        if (points[a + 2] + share * way[2] < depths[at] + 3) paint(this.image.data, 4 * at, red, green, blue, opacity);
      }
    }
  }

  // Lays the picture over what the pen has drawn.
  show(pen, width, height) {
    this.canvas ??= Object.assign(document.createElement("canvas"), { width: this.width, height: this.height });
    this.canvas.getContext("2d").putImageData(this.image, 0, 0);
    pen.drawImage(this.canvas, 0, 0, width, height);
  }
}

function crossing(points, a, b, y) {
  return points[a] + ((points[b] - points[a]) * (y - points[a + 1])) / (points[b + 1] - points[a + 1]);
}

function paint(pixels, at, red, green, blue, opacity) {
  const total = opacity + ((1 - opacity) * pixels[at + 3]) / 255, share = opacity / total;
  pixels[at] += share * (red - pixels[at]);
  pixels[at + 1] += share * (green - pixels[at + 1]);
  pixels[at + 2] += share * (blue - pixels[at + 2]);
  pixels[at + 3] = 255 * total;
}

