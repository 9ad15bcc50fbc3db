// Draws the pictures of report.html from the data that canvas.cc leaves on each canvas.
"use strict";

const NO_SHADE = 255, LAST_SHADE = 254;
const PLAIN = [150, 182, 220];
// Around a body, for its symbols.
const MARGIN = 48;
const MOST_EDGED_CELLS = 8000;
const INK = "#1d2733", SUPPORT = "#39475a", LOAD = "#d32f2f", PROBE = "#9c27b0", PEAK = "#c2410c";
// In the order of Mark::Kind.
const KINDS = ["support", "pin", "load", "moment", "probe", "gauge", "label", "name"];
const KEY = {
  support: [SUPPORT, "■ ▲", "held wholly, or along the triangle"], pin: [SUPPORT, "△", "pinned"],
  load: [LOAD, "➜ •", "load, or source"],
  moment: [LOAD, "↺", "moment"], probe: [PROBE, "●", "probe"], gauge: [PROBE, "◆", "gauge"],
};

// Blue to yellow, rising in lightness, so that it reads in grey and with any colour vision.
const PALETTE = (() => {
  const stops = [[92, 98, 200], [62, 138, 208], [46, 180, 176], [130, 210, 104], [252, 228, 60]];
  const colours = [];
  for (let shade = 0; shade < NO_SHADE; ++shade) {
    const at = shade / LAST_SHADE * (stops.length - 1);
    const i = Math.min(Math.floor(at), stops.length - 2);
    colours.push(stops[i].map((low, k) => Math.round(low + (at - i) * (stops[i + 1][k] - low))));
  }
  return [...colours, [170, 170, 170]];
})();

// Reading

function bytes(text) {
  return Uint8Array.from(atob(text || ""), character => character.charCodeAt(0));
}

// Several for a film, where empty cells stand for those of the frame before.
function readSketches(canvas, prefix) {
  const text = name => canvas.getAttribute(`data-${prefix}${name}`) || "";
  const shorts = packed => new Uint16Array(bytes(packed).buffer);
  const columns = (name, length) => {
    const all = bytes(text(name));
    return Array.from({length: all.length / length || 0}, (_, k) => all.subarray(k * length, (k + 1) * length));
  };
  const corners = Number(text("corners")) || 2, cellTexts = text("cells").split(" ");
  let cells = shorts("");
  return text("points").split(" ").map((packed, k) => {
    const points = shorts(packed);
    cells = cellTexts[k] ? shorts(cellTexts[k]) : cells;
    return {corners, points, cells, atPoints: columns("point-shades", points.length / 3),
            atCells: columns("cell-shades", cells.length / corners)};
  });
}

function readPicture(canvas) {
  const scene = {cases: [], layers: [], marks: [], reaches: [], captions: [], ...JSON.parse(canvas.dataset.scene)};
  return {
    ...scene, canvas,
    marks: scene.marks.map(([kind, at, direction, text, loadCase]) => ({kind: KINDS[kind], at, direction, text, loadCase})),
    frames: readSketches(canvas, ""),
    outline: readSketches(canvas, "outline-")[0],
    inside: readSketches(canvas, "inside-")[0],
    simplified: "simplified" in canvas.dataset,
  };
}

// Geometry

const pointAt = (points, i) => [points[3 * i], points[3 * i + 1], points[3 * i + 2]];
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

// Of unit length, or zero.
function normalOf(a, b, c) {
  const [u, v] = [b, c].map(to => to.slice(0, 3).map((value, k) => value - a[k]));
  const normal = [u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]];
  const length = Math.hypot(...normal) || 1;
  return normal.map(value => value / length);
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
  return {low, centre: low.map((value, k) => (value + high[k]) / 2), size: low.map((value, k) => high[k] - value)};
}

// A surface's edges, each with the normals of its cells as if these were ordered alike.
function edgesOf({corners, points, cells}) {
  const firstAt = new Map(), edges = new Map();
  const welded = i => {
    const key = pointAt(points, i).join();
    return firstAt.get(key) ?? firstAt.set(key, i).get(key);
  };
  for (let first = 0; first < cells.length; first += corners) {
    const polygon = Array.from(cells.subarray(first, first + corners), welded);
    polygon.forEach((from, k) => {
      const ends = [from, polygon[(k + 1) % corners]].sort((a, b) => a - b), key = ends.join();
      const normal = normalOf(...[...ends, polygon[(k + 2) % corners]].map(i => pointAt(points, i)));
      const edge = edges.get(key) ?? edges.set(key, {ends, normals: []}).get(key);
      edge.normals.push(edge.normals.length > 0 ? normal.map(value => -value) : normal);
    });
  }
  return [...edges.values()];
}

// The borders, creases and silhouette of a surface; lines are their own.
function contourOf(sketch, towardsViewer) {
  if (sketch.corners === 2)
    return sketch;
  sketch.edges ??= edgesOf(sketch);
  const stands = ({normals: [a, b]}) => !b || dot(a, b) < 0.75 || dot(a, towardsViewer) * dot(b, towardsViewer) < -1e-6;
  return {corners: 2, points: sketch.points, cells: Uint16Array.from(sketch.edges.filter(stands).flatMap(edge => edge.ends))};
}

// Surfaces and lines

// Fills one triangle through a depth buffer. A corner is [x, y, depth, shade, distance beyond the section].
// `edges` tells which sides, each named by the corner opposite it, to darken.
function fillTriangle({image: {data, width, height}, depth, lit}, corners, edges) {
  const [[ax, ay, az, sa, da], [bx, by, bz, sb, db], [cx, cy, cz, sc, dc]] = corners;
  const area = (bx - ax) * (cy - ay) - (by - ay) * (cx - ax);
  if (!area)
    return;
  const light = lit ? 0.79 + 0.25 * Math.abs(dot(normalOf(...corners), [-0.3, -0.5, 0.81])) : 1;
  const [ha, hb, hc] = [[bx - cx, by - cy], [cx - ax, cy - ay], [ax - bx, ay - by]].map(
      (side, k) => edges[k] ? Math.abs(area) / Math.hypot(...side) : NaN);
  const even = sa === undefined ? PLAIN : Math.max(sa, sb, sc) === NO_SHADE ? PALETTE[NO_SHADE] : null;
  const left = Math.max(0, Math.ceil(Math.min(ax, bx, cx))), right = Math.min(width - 1, Math.max(ax, bx, cx));
  const bottom = Math.min(height - 1, Math.max(ay, by, cy));
  for (let y = Math.max(0, Math.ceil(Math.min(ay, by, cy))); y <= bottom; ++y)
    for (let x = left; x <= right; ++x) {
      const wa = ((bx - x) * (cy - y) - (by - y) * (cx - x)) / area;
      const wb = ((cx - x) * (ay - y) - (cy - y) * (ax - x)) / area;
      const wc = 1 - wa - wb, z = wa * az + wb * bz + wc * cz, pixel = y * width + x;
      if (wa < -1e-6 || wb < -1e-6 || wc < -1e-6 || z < depth[pixel] || wa * da + wb * db + wc * dc > 0)
        continue;
      depth[pixel] = z;
      const colour = even || PALETTE[Math.round(wa * sa + wb * sb + wc * sc)];
      const factor = wa * ha < 0.6 || wb * hb < 0.6 || wc * hc < 0.6 ? 0.86 * light : light;
      for (let k = 0; k < 3; ++k)
        data[4 * pixel + k] = factor * colour[k];
      data[4 * pixel + 3] = 255;
    }
}

// `corner(cell, k)` gives a corner for fillTriangle.
function fillSurface(target, {corners: n, cells}, corner, edged) {
  for (let cell = 0; cell < cells.length / n; ++cell)
    for (let k = 1; k < n - 1; ++k)
      fillTriangle(target, [0, k, k + 1].map(own => corner(cell, own)), [edged, edged && k === n - 2, edged && k === 1]);
}

function fillSection(target, {cells}, corner) {
  const crossing = (a, b) => [...[0, 1, 2, 3].map(k => a[k] + (b[k] - a[k]) * a[4] / (a[4] - b[4])), 0];
  for (let cell = 0; cell < cells.length / 4; ++cell) {
    const corners = [0, 1, 2, 3].map(k => corner(cell, k));
    const [kept, gone] = [corners.filter(own => own[4] <= 0), corners.filter(own => own[4] > 0)];
    const polygon = kept.flatMap(a => gone.map(b => crossing(a, b)));
    for (let k = 0; k + 2 < polygon.length; ++k)
      fillTriangle(target, polygon.slice(k, k + 3), []);
  }
}

function stroke(context, points, colour, width) {
  context.strokeStyle = colour;
  context.lineWidth = width;
  context.beginPath();
  points.forEach(([x, y]) => context.lineTo(x, y));
  context.stroke();
}

function drawLines(context, {cells}, corner, widths, density) {
  const lines = Array.from({length: cells.length / 2}, (_, cell) => ({cell, a: corner(cell, 0), b: corner(cell, 1)}));
  const usual = Math.max(0.8, Math.min(3, 60 / Math.sqrt(lines.length)));
  for (const {cell, a, b} of lines.sort((p, q) => p.a[2] + p.b[2] - q.a[2] - q.b[2]))
    stroke(context, [a, b], `rgb(${PALETTE[a[3] === undefined ? 40 : (a[3] + b[3]) >> 1]})`,
           density * (widths ? Math.max(0.45 * usual, 5 * usual * widths[cell] / LAST_SHADE) : usual));
}

function drawOutline(context, {cells}, screen, density) {
  context.lineWidth = density;
  context.strokeStyle = "rgba(40, 50, 65, 0.7)";
  context.beginPath();
  cells.forEach((i, k) => context[k % 2 === 0 ? "moveTo" : "lineTo"](screen[3 * i], screen[3 * i + 1]));
  context.stroke();
}

// Symbols, in the page's pixels

class Painter {
  // `depthAt(x, y)` is that of the surface there.
  constructor(context, axes, depthAt) {
    Object.assign(this, {context, axes, depthAt, taken: []});
    context.font = "12px system-ui, sans-serif";
    context.textAlign = "center";
    context.textBaseline = "middle";
  }

  onScreen(direction) {
    return [dot(this.axes[0], direction), -dot(this.axes[1], direction)];
  }

  // Whether a symbol fits better at this offset than at the opposite one.
  isClearer([x, y], [dx, dy]) {
    return this.depthAt(x + dx, y + dy) === -Infinity && this.depthAt(x - dx, y - dy) > -Infinity;
  }

  // `corners` are along and across `towards`.
  shape([x, y], [c, s], corners, fill, edge = "#fff") {
    const points = corners.map(([along, across]) => [x + along * c - across * s, y + along * s + across * c]);
    stroke(this.context, [...points, points[0]], edge, 2);
    this.context.fillStyle = fill;
    this.context.fill();
  }

  ring([x, y], radius, colour, end = 2 * Math.PI) {
    for (const [style, width] of [["#fff", 4], [colour, 2]]) {
      Object.assign(this.context, {strokeStyle: style, lineWidth: width});
      this.context.beginPath();
      this.context.arc(x, y, radius, 0, end, end < 0);
      this.context.stroke();
    }
  }

  arrow(tail, head, colour) {
    const length = Math.hypot(head[0] - tail[0], head[1] - tail[1]);
    if (length < 3)
      return stroke(this.context, [head, [head[0] + 0.1, head[1]]], colour, 4);
    stroke(this.context, [tail, head], colour, 1.6);
    this.shape(head, [0, 1].map(k => (head[k] - tail[k]) / length), [[1, 0], [-7, 3.2], [-7, -3.2]], colour, "transparent");
  }

  // Beside the point, where there is room; text for which there is none shows after zooming in.
  text([x, y], text, colour) {
    const half = this.context.measureText(text).width / 2 + 2, [wide, tall] = this.room();
    const isFree = ([u, v]) => u > half && u < wide - half && v > 7 && v < tall - 7 &&
                               this.taken.every(([a, b, reach]) => Math.abs(a - u) > half + reach || Math.abs(b - v) > 13);
    const place = [[1, -1], [-1, -1], [1, 1], [-1, 1]].map(([i, j]) => [x + i * (half + 5), y + 12 * j]).find(isFree);
    if (!place || !text)
      return;
    this.taken.push([...place, half]);
    Object.assign(this.context, {strokeStyle: "rgba(255, 255, 255, 0.9)", lineWidth: 3.5, fillStyle: colour});
    this.context.strokeText(text, ...place);
    this.context.fillText(text, ...place);
  }

  room() {
    const {canvas} = this.context, density = this.context.getTransform().a;
    return [canvas.width / density, canvas.height / density];
  }

  support(at, {direction}) {
    const along = this.onScreen(direction), length = Math.hypot(...along);
    if (direction.every(value => value === 0))
      return this.shape(at, [1, 0], [[-4, -4], [4, -4], [4, 4], [-4, 4]], SUPPORT);
    const sign = this.isClearer(at, along.map(value => 8 * value / length)) ? -1 : 1;
    if (length > 0.1)
      this.shape(at, along.map(value => sign * value / length), [[0, 0], [-9, 4.5], [-9, -4.5]], SUPPORT);
  }

  pin(at) {
    this.shape(at, [0, -1], [[0, 0], [-12, 7], [-12, -7]], "#fff", SUPPORT);
  }

  load(at, {direction, text}) {
    const size = Math.hypot(...direction);
    const reach = this.onScreen(direction).map(value => size > 0 ? value * (12 + 22 * size) / size : 0);
    const pulls = this.isClearer(at, reach.map(value => value / 2));
    const far = [0, 1].map(k => at[k] + (pulls ? 1 : -1) * reach[k]);
    this.arrow(...(pulls ? [at, far] : [far, at]), LOAD);
    this.text(far, text, LOAD);
  }

  moment(at, {direction, text}) {
    const sense = dot(this.axes[2], direction) > 0 ? -1 : 1;
    this.ring(at, 13, LOAD, sense * 1.5 * Math.PI);
    this.arrow([at[0] - 3, at[1] - sense * 13], [at[0] + 5, at[1] - sense * 13], LOAD);
    this.text([at[0] + 10, at[1] - 6], text, LOAD);
  }

  probe(at, {text}) {
    this.ring(at, 2.5, PROBE);
    this.text(at, text, PROBE);
  }

  gauge(at, {text}) {
    this.shape(at, [1, 0], [[-5, 0], [0, -5], [5, 0], [0, 5]], PROBE);
    this.text(at, text, PROBE);
  }

  peak(at, {text}) {
    this.ring(at, 6, PEAK);
    this.text([at[0], at[1] - 2], text, PEAK);
  }

  label(at, {text}) {
    this.text(at, text, INK);
  }

  name(at, {text}) {
    this.text(at, text, "#5d6b7a");
  }

  // The axes at the lower left, and a round length at the lower right.
  bearings(lengthOfPixel) {
    const [wide, tall] = this.room(), origin = [26, tall - 22];
    ["x", "y", "z"].forEach((name, k) => {
      const along = this.onScreen([0, 1, 2].map(i => Number(i === k)));
      if (Math.hypot(...along) < 0.15)
        return;
      this.arrow(origin, [0, 1].map(i => origin[i] + 20 * along[i]), "#5d6b7a");
      this.context.fillText(name, origin[0] + 27 * along[0], origin[1] + 27 * along[1]);
    });
    const length = roundDown(90 * lengthOfPixel), [left, right] = [wide - 8 - length / lengthOfPixel, wide - 8];
    stroke(this.context, [[left, tall - 8], [left, tall - 4], [right, tall - 4], [right, tall - 8]], "#5d6b7a", 1);
    this.context.fillText(numberText(length), (left + right) / 2, tall - 12);
  }
}

// Colour bars and controls

// To 1, 2 or 5 times a power of ten.
function roundDown(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([5, 2].find(factor => factor * power <= value) || 1);
}

function numberText(value, digits = 4) {
  const rounded = Number(value.toPrecision(digits));
  return rounded !== 0 && (Math.abs(rounded) < 1e-3 || Math.abs(rounded) >= 1e6) ? rounded.toExponential() : String(rounded);
}

function element(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

// The ends, and round values between them.
function showScale(figure, {name, low, high}) {
  figure.querySelector(".scale")?.remove();
  const scale = element(figure, "div", {className: "scale", textContent: name});
  const image = new ImageData(Uint8ClampedArray.from(PALETTE.flatMap(colour => [...colour, 255])), PALETTE.length);
  element(scale, "canvas", {width: NO_SHADE, height: 1}).getContext("2d").putImageData(image, 0, 0);
  const ticks = element(scale, "div", {className: "ticks"}), span = high - low, step = roundDown(span / 2);
  const tick = (value, at) => element(ticks, "span", {textContent: numberText(value)}).style.left = `${100 * at}%`;
  if (numberText(low) === numberText(high))
    return tick(low, 0.5);
  tick(Math.abs(low) < 1e-9 * span ? 0 : low, 0);
  for (let k = 0; k < 6; ++k) {
    const value = (Math.ceil(low / step) + k) * step, at = (value - low) / span;
    if (at > 0.17 && at < 0.83)
      tick(value, at);
  }
  tick(Math.abs(high) < 1e-9 * span ? 0 : high, 1);
}

// Pictures side by side share one camera and one set of controls, so that they can be compared.
class Group {
  constructor(container) {
    this.pictures = [...container.querySelectorAll(".view")].map(readPicture);
    const pointLists = this.pictures.flatMap(picture => [...picture.frames, picture.outline].map(sketch => sketch.points));
    this.box = boxOf(pointLists);
    const plane = [[0, Math.PI / 2, 2], [0, 0, 1], [Math.PI / 2, 0, 0]].find(view => this.box.size[view[2]] <= 1);
    this.flat = plane !== undefined;
    // A part that lies flat shows more from above.
    const tilt = this.box.size[2] < 0.4 * Math.min(this.box.size[0], this.box.size[1]) ? 0.85 : 0.45;
    this.home = {...(this.flat ? {turn: plane[0], tilt: plane[1]} : {turn: 0.55, tilt}), zoom: 1, pan: [0, 0]};
    this.camera = {...this.home};
    this.extent = boxOf(pointLists.map(points => transform(points, axesOf(this.home), this.box.centre, 1, [0, 0, 0])));
    this.choice = {field: 0, loadCase: 0, deformed: false, symbols: true, names: true, section: 0, cut: 50,
                   frame: this.pictures[0].frames.length - 1};
    if (this.flat && this.extent.size[0] > 3 * this.extent.size[1])
      container.classList.add("stacked");
    this.addControls(container);
    this.addKey(container);
    this.pictures.forEach(picture => this.makeMovable(picture.canvas));
    window.addEventListener("resize", () => this.draw());
  }

  addControls(container) {
    const bar = element(container, "div", {className: "controls"}), [first] = this.pictures, {choice} = this;
    container.prepend(bar);
    const control = (text, name, tag, properties) => {
      const input = element(element(bar, "label", {textContent: text}), tag, {name, ...properties});
      input.addEventListener("input", () => {
        choice[name] = input.type === "checkbox" ? input.checked : Number(input.value);
        this.draw();
      });
      return input;
    };
    const select = (text, name, options) => {
      if (options.length > 1)
        control(text, name, "select").append(...options.map((option, k) => new Option(option, k)));
    };
    const tickBox = (text, name) => control(text, name, "input", {type: "checkbox", checked: choice[name]});
    const slider = (text, name, max) => control(text, name, "input", {type: "range", max, value: choice[name]});
    const marks = this.pictures.flatMap(picture => picture.marks);
    select("Field", "field", first.layers.filter(layer => layer.loadCase === 0).map(layer => layer.name));
    select("Load case", "loadCase", first.cases);
    if (first.reaches.some(reach => reach > 0))
      this.factorText = element(tickBox("Deformed", "deformed").parentNode, "span");
    if (marks.some(mark => mark.kind in KEY))
      tickBox("Symbols", "symbols");
    if (marks.some(mark => mark.kind === "name"))
      tickBox("Names", "names");
    if (first.inside.cells.length > 0) {
      select("Section", "section", ["none", "across x", "across y", "across z"]);
      slider("at", "cut", 100);
    }
    if (first.frames.length > 1)
      this.addPlayer(bar, slider("", "frame", first.frames.length - 1));
    const zoom = element(bar, "span", {className: "zoom"});
    element(zoom, "button", {textContent: "+", title: "Zoom in", onclick: () => this.zoomBy(1.6, this.focus)});
    element(zoom, "button", {textContent: "−", title: "Zoom out", onclick: () => this.zoomBy(1 / 1.6, this.focus)});
    element(zoom, "button", {textContent: "Reset", onclick: () => this.reset()});
  }

  addPlayer(bar, slider) {
    let timer = null;
    const show = frame => {
      slider.value = this.choice.frame = frame;
      this.draw();
      if (frame < Number(slider.max))
        timer = setTimeout(show, 300, frame + 1);
    };
    slider.addEventListener("input", () => clearTimeout(timer));
    element(bar, "button", {textContent: "Play", onclick: () => {
      clearTimeout(timer);
      show(0);
    }});
    this.frameText = element(bar, "span");
  }

  addKey(container) {
    const key = element(container, "div", {className: "key"});
    const add = ([colour, symbol, text]) => {
      const entry = element(key, "span");
      element(entry, "span", {textContent: `${symbol} `}).style.color = colour;
      entry.append(text);
    };
    const any = test => this.pictures.some(test);
    for (const kind in KEY)
      if (any(picture => picture.marks.some(mark => mark.kind === kind)))
        add(KEY[kind]);
    if (any(picture => picture.layers.some(layer => layer.peak)))
      add([PEAK, "◯", "peak"]);
    if (any(picture => picture.isCompared || picture.frames.length > 1))
      add([INK, "—", "starting shape"]);
    if (!this.flat)
      add([INK, "", "Drag to rotate, Shift-drag to move."]);
  }

  reset() {
    this.camera = {...this.home};
    this.draw();
  }

  // The point `about`, in pixels from the middle, stays where it is.
  zoomBy(factor, about = [0, 0]) {
    const {zoom, pan} = this.camera, next = Math.max(0.5, Math.min(200, zoom * factor));
    Object.assign(this.camera, {zoom: next, pan: pan.map((value, k) => about[k] + (value - about[k]) * next / zoom)});
    this.draw();
  }

  makeMovable(canvas) {
    canvas.title = "Ctrl and the wheel zoom, and a double click resets";
    let last = null;
    canvas.addEventListener("pointerdown", event => {
      last = event;
      if (event.isTrusted)
        canvas.setPointerCapture(event.pointerId);
    });
    canvas.addEventListener("pointermove", event => {
      if (!last || event.buttons === 0 || !canvas.classList.contains("movable"))
        return;
      const drag = [event.clientX - last.clientX, event.clientY - last.clientY];
      last = event;
      if (this.flat || event.shiftKey)
        this.camera.pan = this.camera.pan.map((value, k) => value + drag[k]);
      else {
        this.camera.turn -= drag[0] / 120;
        this.camera.tilt += drag[1] / 120;
      }
      this.draw(true);
    });
    for (const end of ["pointerup", "pointercancel"])
      canvas.addEventListener(end, () => {
        last = null;
        this.draw();
      });
    canvas.addEventListener("wheel", event => {
      if (!event.ctrlKey)
        return;
      event.preventDefault();
      this.zoomBy(Math.exp(-Math.max(-60, Math.min(60, event.deltaY)) / 150),
                  [event.offsetX - canvas.clientWidth / 2, event.offsetY - canvas.clientHeight / 2]);
    }, {passive: false});
    canvas.addEventListener("dblclick", () => this.reset());
  }

  // By how much displacements are magnified: alike in all pictures.
  magnification() {
    const reach = Math.max(...this.pictures.map(picture => (picture.reaches[this.choice.loadCase] || 0) / picture.unit));
    return this.choice.deformed && reach > 0 ? roundDown(0.1 * Math.max(...this.box.size) / reach) : 0;
  }

  // Negative for what the section leaves, which is what lies behind it.
  distanceBeyondSection(points, i) {
    const axis = this.choice.section - 1;
    if (axis < 0)
      return -1;
    const plane = this.box.low[axis] + this.box.size[axis] * this.choice.cut / 100 + 0.25;
    return (points[3 * i + axis] - plane) * (axesOf(this.camera)[2][axis] < 0 ? -1 : 1);
  }

  // The function that gives the corners of a sketch's cells, as fillTriangle takes them.
  cornersOf(picture, sketch, layer, project) {
    const {loadCase} = this.choice, first = picture.pointLayers + 3 * loadCase;
    const step = 2 * this.magnification() * picture.reaches[loadCase] / picture.unit / LAST_SHADE;
    const moved = (value, k) => value + step * (sketch.atPoints[first + k % 3][Math.floor(k / 3)] - LAST_SHADE / 2);
    const screen = project(step > 0 ? Float32Array.from(sketch.points, moved) : sketch.points);
    const beyond = Float32Array.from({length: screen.length / 3}, (_, i) => this.distanceBeyondSection(sketch.points, i));
    const atPoints = layer < picture.pointLayers ? sketch.atPoints[layer] : undefined;
    const atCells = layer < 0 ? undefined : sketch.atCells[layer - picture.pointLayers];
    return (cell, k) => {
      const i = sketch.cells[sketch.corners * cell + k];
      return [screen[3 * i], screen[3 * i + 1], screen[3 * i + 2], atPoints ? atPoints[i] : atCells?.[cell], beyond[i]];
    };
  }

  // Returns the depth buffer, if there is a surface.
  drawBody(picture, layer, project, density) {
    const {canvas, frames, inside} = picture, context = canvas.getContext("2d"), sketch = frames[this.choice.frame];
    const corner = this.cornersOf(picture, sketch, layer, project);
    let depth = null;
    if (sketch.corners > 2) {
      depth = new Float32Array(canvas.width * canvas.height).fill(-Infinity);
      const target = {image: context.createImageData(canvas.width, canvas.height), depth, lit: !this.flat};
      fillSurface(target, sketch, corner,
                  !picture.simplified && sketch.cells.length / sketch.corners <= MOST_EDGED_CELLS * this.camera.zoom ** 2);
      if (this.choice.section > 0)
        fillSection(target, inside, this.cornersOf(picture, inside, layer, project));
      context.putImageData(target.image, 0, 0);
    }
    const compared = picture.outline.cells.length > 0 ? picture.outline
                   : picture.isCompared || frames.length > 1 ? this.pictures[0].frames[0]
                   : this.choice.deformed ? sketch : picture.outline;
    context.lineCap = context.lineJoin = "round";
    drawOutline(context, contourOf(compared, axesOf(this.camera)[2]), project(compared.points), density);
    if (sketch.corners === 2)
      drawLines(context, sketch, corner, picture.hasWidths ? sketch.atCells.at(-1) : null, density);
    return depth;
  }

  drawMarks(picture, layer, project, density, depth, scale) {
    const {canvas} = picture, context = canvas.getContext("2d"), {choice} = this;
    const depthAt = (x, y) => (depth?.[Math.round(density * y) * canvas.width + Math.round(density * x)] ?? -Infinity) / density;
    context.scale(density, density);
    const painter = new Painter(context, axesOf(this.camera), depthAt);
    painter.bearings(picture.unit * density / scale);
    const isChosen = ({kind, loadCase}) => (loadCase < 0 || loadCase === choice.loadCase) &&
                                           (kind === "name" ? choice.names : kind === "label" || choice.symbols);
    const marks = picture.marks.filter(isChosen).filter(mark => this.distanceBeyondSection(mark.at, 0) <= 0);
    if (layer?.peak && choice.symbols)
      marks.push({kind: "peak", at: layer.peak, text: layer.peakText});
    for (const mark of marks) {
      const at = project(mark.at).map(value => value / density);
      const isHidden = !this.flat && depthAt(at[0], at[1]) > at[2] + 8;
      context.globalAlpha = isHidden ? {support: 0.15, load: 0.6}[mark.kind] ?? 1 : 1;
      painter[mark.kind](at, mark);
      if (mark.kind === "peak")
        this.focus = [at[0] - canvas.width / density / 2, at[1] - canvas.height / density / 2];
    }
  }

  // Two samples a pixel each way smooth the edges; one keeps up with the mouse.
  draw(moving = false) {
    const density = moving ? 1 : 2, {size: [wide, tall], centre: middle} = this.extent, {camera, choice} = this;
    for (const picture of this.pictures) {
      const {canvas, layers} = picture, shown = Math.max(canvas.clientWidth, 150), room = shown - 2 * MARGIN;
      const height = Math.round(Math.max(this.flat ? 20 : 300, Math.min(380, room * tall / wide || 0)));
      [canvas.width, canvas.height] = [density * shown, density * (height + 2 * MARGIN)];
      canvas.classList.toggle("movable", !this.flat || camera.zoom !== 1);
      const scale = density * camera.zoom * Math.min(room / Math.max(wide, 1), height / Math.max(tall, 1));
      const shift = [canvas.width, canvas.height].map((size, k) => size / 2 + density * camera.pan[k] - scale * middle[k]);
      const project = points => transform(points, axesOf(camera), this.box.centre, scale, [...shift, 0]);
      const own = layers.filter(layer => layer.loadCase === choice.loadCase), layer = own[choice.field] || own[0];
      this.drawMarks(picture, layer, project, density, this.drawBody(picture, layers.indexOf(layer), project, density), scale);
      if (layer)
        showScale(canvas.parentNode, layer);
    }
    if (this.factorText)
      this.factorText.textContent = choice.deformed ? `× ${numberText(this.magnification())}` : "";
    if (this.frameText)
      this.frameText.textContent = this.pictures[0].captions[choice.frame];
  }
}

for (const container of document.querySelectorAll(".pictures"))
  new Group(container).draw();
