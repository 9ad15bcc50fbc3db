#include "face_page.h"

#include <katachi/base/text.h>
#include <katachi/mesh/mesh_file.h>

#include "../serial/measure.h"
#include "../serial/places.h"

#include <nlohmann/json.hpp>

#include <numeric>

namespace katachi::meshing {

namespace {

using nlohmann::json;

const char* const page_start = R"html(<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Faces</title>
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; max-width: 1100px; margin: 1em auto; padding: 0 1em; }
h1 { font-size: 1.4em; margin: 0; }
#view { position: relative; }
canvas { display: block; width: 100%; border: 1px solid #ccd3dc; touch-action: none; cursor: crosshair; }
#tip { position: absolute; pointer-events: none; white-space: pre; background: #1c2430; color: white;
       padding: 0.2em 0.6em; border-radius: 4px; }
#list button { font: inherit; margin: 2px; min-width: 2.5em; }
pre { overflow-x: auto; background: #f3f5f8; padding: 0.6em; }
</style>
<h1></h1>
<p>Point at a face to see its number, and click it for the lines that name it. Drag to turn, drag with Shift to
move, and scroll to zoom.</p>
<div id="view"><canvas width="1100" height="640"></canvas><div id="tip" hidden></div></div>
<pre id="lines">No face is chosen.</pre>
<p>Point at a group to see where it is, even if it is hidden:</p>
<div id="list"></div>
<pre id="table"></pre>
<script id="mesh" type="application/json">)html";

const char* const page_end = R"html(</script>
<script>
"use strict";
const mesh = JSON.parse(document.getElementById("mesh").textContent);
const [canvas, tip, lines] = ["canvas", "#tip", "#lines"].map(name => document.querySelector(name));
const {width, height} = canvas, context = canvas.getContext("2d"), flat = mesh.dim === 2;
document.title = document.querySelector("h1").textContent = "Faces of " + mesh.title;
document.getElementById("table").textContent = mesh.table;

const view = {turn: flat ? 0 : 0.6, tilt: flat ? Math.PI / 2 : 0.5, zoom: 1, shift: [0, 0]};
// For each pixel the piece that it shows, and its depth.
const shown = new Int32Array(width * height), depths = new Float32Array(width * height);
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
let axes, scale, screen, lights, chosen = [];

// Calls visit(pixel, depth) within a triangle.
function scan([ax, ay, az], [bx, by, bz], [cx, cy, cz], visit) {
  const area = (bx - ax) * (cy - ay) - (by - ay) * (cx - ax);
  const right = Math.min(width - 1, Math.max(ax, bx, cx)), bottom = Math.min(height - 1, Math.max(ay, by, cy));
  for (let y = Math.max(0, Math.ceil(Math.min(ay, by, cy))); y <= bottom; ++y)
    for (let x = Math.max(0, Math.ceil(Math.min(ax, bx, cx))); x <= right; ++x) {
      const u = ((bx - x) * (cy - y) - (by - y) * (cx - x)) / area;
      const v = ((cx - x) * (ay - y) - (cy - y) * (ax - x)) / area;
      if (u >= -1e-6 && v >= -1e-6 && u + v <= 1 + 1e-6)
        visit(y * width + x, u * az + v * bz + (1 - u - v) * cz);
    }
}

// A line becomes a band that is wide enough to point at.
function scanPiece(piece, visit) {
  let corners = piece.slice(1).map(node => screen[node]);
  if (corners.length === 2) {
    const [a, b] = corners, half = 4 / Math.hypot(b[0] - a[0], b[1] - a[1]);
    corners = [[a, 1], [b, 1], [b, -1], [a, -1]].map(
        ([end, side]) => [end[0] + side * half * (b[1] - a[1]), end[1] - side * half * (b[0] - a[0]), 1]);
  }
  for (let k = 2; k < corners.length; ++k)
    scan(corners[0], corners[k - 1], corners[k], visit);
}

function project() {
  const [c, s, ct, st] = [Math.cos(view.turn), Math.sin(view.turn), Math.cos(view.tilt), Math.sin(view.tilt)];
  axes = [[c, s, 0], [-s * st, c * st, ct], [s * ct, -c * ct, st]];
  scale = 0.92 * view.zoom * (flat ? Math.min(width / mesh.sides[0], height / mesh.sides[1]) : height);
  screen = mesh.nodes.map(x => [width / 2 + view.shift[0] + scale * dot(axes[0], x),
                                height / 2 + view.shift[1] - scale * dot(axes[1], x), scale * dot(axes[2], x)]);
  shown.fill(-1);
  depths.fill(-Infinity);
  lights = mesh.pieces.map((piece, index) => {
    scanPiece(piece, (pixel, depth) => {
      if (depth > depths[pixel])
        [shown[pixel], depths[pixel]] = [index, depth];
    });
    if (flat)
      return piece.length === 3 ? 0.7 : 1.15;
    const [u, v] = [2, 3].map(k => screen[piece[k]].map((x, d) => x - screen[piece[1]][d]));
    const normal = [0, 1, 2].map(d => u[(d + 1) % 3] * v[(d + 2) % 3] - u[(d + 2) % 3] * v[(d + 1) % 3]);
    return 0.55 + 0.5 * Math.abs(dot(normal, [-0.3, -0.5, 0.81])) / Math.hypot(...normal);
  });
  paint(chosen);
}

// The faces of the marked groups show through those in front.
function paint(marked) {
  const image = context.createImageData(width, height), patchAt = pixel => mesh.pieces[shown[pixel]]?.[0];
  const colours = mesh.patches.map((groups, patch) => groups.length === 0 ? [195, 200, 208] :
      [0, 2.1, 4.2].map(phase => 180 + 45 * Math.cos(2.4 * patch + phase)));
  const isMarked = mesh.patches.map(groups => groups.some(group => marked.includes(group)));
  shown.forEach((piece, pixel) => {
    if (piece < 0)
      return;
    const patch = patchAt(pixel), rim = !flat && (patchAt(pixel + 1) !== patch || patchAt(pixel + width) !== patch);
    for (let k = 0; k < 3; ++k)
      image.data[4 * pixel + k] = (isMarked[patch] ? [255, 130, 0] : colours[patch])[k] * (rim ? 0.3 : lights[piece]);
    image.data[4 * pixel + 3] = 255;
  });
  for (const piece of mesh.pieces.filter(piece => isMarked[piece[0]]))
    scanPiece(piece, pixel => {
      if (!isMarked[patchAt(pixel)] && (pixel % width + Math.floor(pixel / width)) % 4 === 0)
        image.data.set([230, 90, 0, 255], 4 * pixel);
    });
  context.putImageData(image, 0, 0);
  ["x", "y", "z"].slice(0, mesh.dim).forEach((name, d) => {
    context.beginPath();
    context.moveTo(50, height - 50);
    context.lineTo(50 + 30 * axes[0][d], height - 50 - 30 * axes[1][d]);
    context.stroke();
    context.font = "14px sans-serif";
    context.fillText(name, 46 + 39 * axes[0][d], height - 46 - 39 * axes[1][d]);
  });
}

function pointedAt(event) {
  const ratio = width / canvas.clientWidth;
  const [x, y] = [event.offsetX, event.offsetY].map(offset => Math.floor(offset * ratio));
  const piece = x >= 0 && x < width && mesh.pieces[shown[y * width + x]];
  if (!piece || (flat && piece.length > 3))
    return null;
  const along = [x - width / 2 - view.shift[0], height / 2 + view.shift[1] - y, depths[y * width + x]];
  const digits = Math.min(20, Math.max(0, Math.ceil(4 - Math.log10(mesh.size))));
  const place = mesh.centre.slice(0, mesh.dim).map(
      (centre, d) => Number((centre + mesh.size * dot(axes.map(axis => axis[d]), along) / scale).toFixed(digits)));
  return {groups: mesh.patches[piece[0]], place: place.join(", ")};
}

let dragged = false;
canvas.onpointerdown = () => dragged = false;
canvas.onpointermove = event => {
  if (event.buttons) {
    dragged = true;
    if (flat || event.shiftKey)
      view.shift = [view.shift[0] + event.movementX, view.shift[1] + event.movementY];
    else
      [view.turn, view.tilt] = [view.turn - event.movementX / 150, view.tilt + event.movementY / 150];
    tip.hidden = true;
    return project();
  }
  const face = pointedAt(event);
  tip.hidden = !face;
  paint(face ? face.groups : chosen);
  if (face) {
    tip.textContent = (face.groups.map(group => "Face " + mesh.groups[group]).join("\n") || "In no group") +
                      "\nat " + face.place;
    Object.assign(tip.style, {left: event.offsetX + 16 + "px", top: event.offsetY + 16 + "px"});
  }
};
canvas.onpointerleave = () => {
  tip.hidden = true;
  paint(chosen);
};
canvas.onclick = event => {
  const face = !dragged && pointedAt(event);
  if (!face)
    return;
  chosen = face.groups;
  lines.textContent = chosen.map(group => `subsection Boundary ${mesh.groups[group]}\nend\n\n`).join("") +
                      `# By place, in the file's unit:\nsubsection Group NAME\n  set Faces at = ${face.place}\nend`;
};
canvas.onwheel = event => {
  event.preventDefault();
  const factor = Math.exp(-event.deltaY / 500);
  view.zoom *= factor;
  view.shift = view.shift.map(shift => shift * factor);
  project();
};
mesh.groups.forEach((label, group) => {
  const button = document.getElementById("list").appendChild(document.createElement("button"));
  button.textContent = label;
  button.onpointerenter = button.onfocus = () => paint([group]);
  button.onpointerleave = button.onblur = () => paint(chosen);
});
project();
</script>
</html>
)html";

/// Faces in the same groups make a patch. A piece is its patch, followed by the nodes around it.
class Drawing {
public:
  explicit Drawing(const Mesh& mesh)
      : mesh(mesh), element(mesh.element()), box(extent_of(mesh).box), centre(0.5 * (box.lower + box.upper)) {
    std::map<CellFace, std::vector<int>, decltype(&comes_before)> groups_of(comes_before);
    for (const CellFace& face : outer_faces(mesh))
      groups_of[face];
    for (const Group& group : mesh.groups)
      if (!group.faces.empty()) {
        for (const CellFace& face : group.faces)
          groups_of[face].push_back(static_cast<int>(labels.size()));
        labels.push_back(group.label());
      }
    const std::vector<int> round = is_simplex(mesh.type) ? std::vector{0, 1, 2} : std::vector{0, 1, 3, 2};
    for (int cell = 0; element.dim == 2 && cell < mesh.n_cells(); ++cell)
      add_piece(cell, round, {});
    const std::vector<std::vector<int>> outward = outward_face_vertices(element);
    for (const auto& [face, groups] : groups_of)
      add_piece(face.cell, outward[face.face], groups);
  }

  json content() const {
    return {{"dim", element.dim},     {"centre", centre},
            {"size", box.diagonal()}, {"sides", (1 / box.diagonal()) * (box.upper - box.lower)},
            {"groups", labels},       {"patches", patches},
            {"nodes", nodes},         {"pieces", pieces}};
  }

private:
  void add_piece(int cell, const std::vector<int>& vertices, const std::vector<int>& groups) {
    const auto [patch, is_new_patch] = patch_of.try_emplace(groups, static_cast<int>(patches.size()));
    if (is_new_patch)
      patches.push_back(groups);
    std::vector<int>& piece = pieces.emplace_back(1, patch->second);
    for (const int v : vertices) {
      const int node = nodes_of_cell(mesh, element, cell)[v];
      const auto [index, is_new] = index_of.try_emplace(node, static_cast<int>(nodes.size()));
      piece.push_back(index->second);
      if (is_new)
        for (double& x : nodes.emplace_back((1 / box.diagonal()) * (mesh.nodes[node] - centre)))
          x = std::round(1e6 * x) / 1e6;
    }
  }

  const Mesh& mesh;
  const Element& element;
  const Box box;
  const Point centre;
  std::vector<std::string> labels;
  std::vector<std::vector<int>> patches, pieces;
  /// From the centre, as shares of the diagonal.
  std::vector<Point> nodes;
  std::map<std::vector<int>, int> patch_of;
  std::map<int, int> index_of;
};

} // namespace

std::string face_page(const Mesh& mesh, const std::string& title) {
  json content = Drawing(mesh).content();
  content["title"] = title;
  content["table"] = describe(mesh);
  std::string page = page_start;
  // Without a '<', no name can end the script.
  for (const char c : content.dump(-1, ' ', false, json::error_handler_t::replace))
    c == '<' ? page += "\\u003c" : page += c;
  return page + page_end;
}

} // namespace katachi::meshing
