// Draws the pictures of report.html from the data that picture.cc leaves on each canvas.
"use strict";

const NO_SHADE = 255;
const PLAIN = [120, 160, 205];
const MOST_EDGED_CELLS = 8000;

// Dark blue to yellow, rising in lightness, so that it reads in grey and with any colour vision.
const PALETTE = (() => {
  const stops = [[48, 36, 120], [44, 98, 170], [34, 154, 160], [110, 200, 104], [248, 224, 60]];
  const colours = [];
  for (let shade = 0; shade < NO_SHADE; ++shade) {
    const at = shade / (NO_SHADE - 1) * (stops.length - 1);
    const i = Math.min(Math.floor(at), stops.length - 2);
    colours.push(stops[i].map((low, k) => Math.round(low + (at - i) * (stops[i + 1][k] - low))));
  }
  return [...colours, [170, 170, 170]];
})();

function bytes(text) {
  return Uint8Array.from(atob(text || ""), character => character.charCodeAt(0));
}

function readSketch(corners, points, cells) {
  const shorts = text => new Uint16Array(bytes(text).buffer);
  return {corners: Number(corners), points: shorts(points), cells: shorts(cells)};
}

function readPicture(canvas) {
  const data = canvas.dataset;
  return {
    canvas,
    ...readSketch(data.corners, data.points, data.cells),
    outline: readSketch(data.outlineCorners, data.outlinePoints, data.outlineCells),
    pointShades: bytes(data.pointShades),
    cellShades: bytes(data.cellShades),
    simplified: "simplified" in data,
  };
}

// The camera's right, up and towards-the-viewer directions, with z upright.
function axesOf({turn, tilt}) {
  const [c, s, ct, st] = [Math.cos(turn), Math.sin(turn), Math.cos(tilt), Math.sin(tilt)];
  return [[c, s, 0], [-s * st, c * st, ct], [s * ct, -c * ct, st]];
}

function transform(points, axes, centre, scale, shift) {
  const result = new Float32Array(points.length);
  for (let i = 0; i < points.length; i += 3) {
    const [x, y, z] = [points[i] - centre[0], points[i + 1] - centre[1], points[i + 2] - centre[2]];
    for (let k = 0; k < 3; ++k)
      result[i + k] = shift[k] + (k === 1 ? -scale : scale) * (axes[k][0] * x + axes[k][1] * y + axes[k][2] * z);
  }
  return result;
}

function boxOf(pointLists) {
  const low = [Infinity, Infinity, Infinity], high = low.map(value => -value);
  for (const points of pointLists)
    points.forEach((value, i) => {
      low[i % 3] = Math.min(low[i % 3], value);
      high[i % 3] = Math.max(high[i % 3], value);
    });
  return {centre: low.map((value, k) => (value + high[k]) / 2), size: low.map((value, k) => high[k] - value)};
}

function brightness(screen, a, b, c) {
  const side = to => [0, 1, 2].map(k => screen[3 * to + k] - screen[3 * a + k]);
  const [u, v] = [side(b), side(c)];
  const normal = [u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]];
  return 0.5 + 0.55 * Math.abs(-0.3 * normal[0] - 0.5 * normal[1] + 0.81 * normal[2]) / Math.hypot(...normal);
}

// Fills one triangle through a depth buffer. `edges` tells which sides, each named by the corner opposite
// it, to darken.
function fillTriangle(target, screen, corners, shades, light, edges) {
  const {image: {data, width, height}, depth} = target;
  const [[ax, ay, az], [bx, by, bz], [cx, cy, cz]] = corners.map(i => screen.subarray(3 * i, 3 * i + 3));
  const area = (bx - ax) * (cy - ay) - (by - ay) * (cx - ax);
  if (area === 0)
    return;
  const [ha, hb, hc] = [[bx - cx, by - cy], [cx - ax, cy - ay], [ax - bx, ay - by]].map(
      (side, k) => edges[k] ? Math.abs(area) / Math.hypot(...side) : NaN);
  const [sa, sb, sc] = shades && shades.includes(NO_SHADE) ? Array(3).fill(NO_SHADE) : shades || [];
  const left = Math.max(0, Math.ceil(Math.min(ax, bx, cx))), right = Math.min(width - 1, Math.max(ax, bx, cx));
  const bottom = Math.min(height - 1, Math.max(ay, by, cy));
  for (let y = Math.max(0, Math.ceil(Math.min(ay, by, cy))); y <= bottom; ++y)
    for (let x = left; x <= right; ++x) {
      const wa = ((bx - x) * (cy - y) - (by - y) * (cx - x)) / area;
      const wb = ((cx - x) * (ay - y) - (cy - y) * (ax - x)) / area;
      const wc = 1 - wa - wb, z = wa * az + wb * bz + wc * cz, pixel = y * width + x;
      if (wa < -1e-6 || wb < -1e-6 || wc < -1e-6 || z < depth[pixel])
        continue;
      depth[pixel] = z;
      const colour = shades ? PALETTE[Math.round(wa * sa + wb * sb + wc * sc)] : PLAIN;
      const factor = wa * ha < 0.6 || wb * hb < 0.6 || wc * hc < 0.6 ? 0.72 * light : light;
      for (let k = 0; k < 3; ++k)
        data[4 * pixel + k] = factor * colour[k];
      data[4 * pixel + 3] = 255;
    }
}

function shadesOf(picture, cell, corners) {
  if (picture.pointShades.length > 0)
    return corners.map(i => picture.pointShades[i]);
  return picture.cellShades.length > 0 ? corners.map(() => picture.cellShades[cell]) : null;
}

function drawSurface(context, picture, screen, lit) {
  const {width, height} = picture.canvas, n = picture.corners, count = picture.cells.length / n;
  const target = {image: context.createImageData(width, height), depth: new Float32Array(width * height)};
  target.depth.fill(-Infinity);
  const edged = !picture.simplified && count <= MOST_EDGED_CELLS;
  for (let cell = 0; cell < count; ++cell)
    for (let k = 1; k < n - 1; ++k) {
      const corners = [0, k, k + 1].map(corner => picture.cells[n * cell + corner]);
      fillTriangle(target, screen, corners, shadesOf(picture, cell, corners),
                   lit ? brightness(screen, ...corners) : 1, [edged, edged && k === n - 2, edged && k === 1]);
    }
  context.putImageData(target.image, 0, 0);
}

function trace(context, screen, corners) {
  corners.forEach((i, k) => context[k === 0 ? "moveTo" : "lineTo"](screen[3 * i], screen[3 * i + 1]));
  if (corners.length > 2)
    context.lineTo(screen[3 * corners[0]], screen[3 * corners[0] + 1]);
}

function drawLines(context, picture, screen, density) {
  const lines = Array.from({length: picture.cells.length / 2}, (_, cell) => {
    const ends = [picture.cells[2 * cell], picture.cells[2 * cell + 1]];
    return {cell, ends, depth: screen[3 * ends[0] + 2] + screen[3 * ends[1] + 2]};
  });
  context.lineWidth = density * Math.max(0.8, Math.min(3, 60 / Math.sqrt(lines.length)));
  context.lineCap = "round";
  for (const {cell, ends} of lines.sort((a, b) => a.depth - b.depth)) {
    const shades = shadesOf(picture, cell, ends);
    context.strokeStyle = `rgb(${shades ? PALETTE[(shades[0] + shades[1]) >> 1] : PALETTE[60]})`;
    context.beginPath();
    trace(context, screen, ends);
    context.stroke();
  }
}

function drawOutline(context, {corners, cells}, screen, density) {
  context.lineWidth = density;
  context.strokeStyle = "rgba(90, 100, 115, 0.45)";
  context.beginPath();
  for (let i = 0; i < cells.length; i += corners)
    trace(context, screen, cells.subarray(i, i + corners));
  context.stroke();
}

// Pictures side by side share one camera, so that they can be compared.
class Group {
  constructor(element) {
    this.pictures = [...element.querySelectorAll(".view")].map(readPicture);
    const pointLists = this.pictures.flatMap(picture => [picture.points, picture.outline.points]);
    const {centre, size} = boxOf(pointLists);
    const plane = [[0, Math.PI / 2, 2], [0, 0, 1], [Math.PI / 2, 0, 0]].find(view => size[view[2]] <= 1);
    this.flat = plane !== undefined;
    this.centre = centre;
    this.home = this.flat ? {turn: plane[0], tilt: plane[1], zoom: 1} : {turn: 0.55, tilt: 0.45, zoom: 1};
    this.camera = {...this.home};
    this.extent = boxOf(pointLists.map(points => transform(points, axesOf(this.home), centre, 1, [0, 0, 0])));
    if (!this.flat)
      this.pictures.forEach(picture => this.makeTurnable(picture.canvas));
    window.addEventListener("resize", () => this.draw());
  }

  makeTurnable(canvas) {
    canvas.classList.add("turnable");
    canvas.parentNode.querySelector("figcaption").insertAdjacentHTML("beforeend", " <small>drag to rotate</small>");
    canvas.title = "Drag to rotate, Shift-drag to zoom, double-click to reset";
    let last = null;
    canvas.addEventListener("pointerdown", event => {
      last = event;
      if (event.isTrusted)
        canvas.setPointerCapture(event.pointerId);
    });
    canvas.addEventListener("pointermove", event => {
      if (!last || event.buttons === 0)
        return;
      const [across, down] = [(event.clientX - last.clientX) / 120, (event.clientY - last.clientY) / 120];
      last = event;
      if (event.shiftKey)
        this.camera.zoom = Math.max(0.3, Math.min(20, this.camera.zoom * Math.exp(-down)));
      else {
        this.camera.turn -= across;
        this.camera.tilt += down;
      }
      this.draw(true);
    });
    for (const end of ["pointerup", "pointercancel"])
      canvas.addEventListener(end, () => {
        last = null;
        this.draw();
      });
    canvas.addEventListener("dblclick", () => {
      this.camera = {...this.home};
      this.draw();
    });
  }

  // Two samples a pixel each way smooth the edges; one keeps up with the mouse.
  draw(moving = false) {
    const density = moving ? 1 : 2, {size: [wide, tall], centre: middle} = this.extent;
    for (const picture of this.pictures) {
      const {canvas} = picture, shown = Math.max(canvas.clientWidth, 100);
      canvas.width = density * shown;
      canvas.height = density * Math.round(Math.max(this.flat ? 90 : 320, Math.min(440, shown * tall / wide || 0)));
      const scale = (this.flat ? 0.96 : 0.88) * this.camera.zoom *
                    Math.min(canvas.width / Math.max(wide, 1), canvas.height / Math.max(tall, 1));
      const shift = [canvas.width / 2 - scale * middle[0], canvas.height / 2 - scale * middle[1], 0];
      const project = points => transform(points, axesOf(this.camera), this.centre, scale, shift);
      const context = canvas.getContext("2d");
      if (picture.corners > 2)
        drawSurface(context, picture, project(picture.points), !this.flat);
      drawOutline(context, picture.outline, project(picture.outline.points), density);
      if (picture.corners === 2)
        drawLines(context, picture, project(picture.points), density);
    }
  }
}

for (const bar of document.querySelectorAll(".scale canvas")) {
  [bar.width, bar.height] = [NO_SHADE, 1];
  const image = new ImageData(Uint8ClampedArray.from(PALETTE.flatMap(colour => [...colour, 255])), PALETTE.length);
  bar.getContext("2d").putImageData(image, 0, 0);
}
for (const element of document.querySelectorAll(".pictures"))
  new Group(element).draw();
