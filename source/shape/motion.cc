#include <katachi/base/parallel.h>
#include <katachi/shape/motion.h>

#include <algorithm>
#include <set>

namespace katachi {

namespace {

/// At each cell node, the sum over all ranks' faces of what `term` gives for the face's normal there.
template <typename Term>
DenseMatrix sum_over_faces(const Sites& faces, const FieldSet& fields, int rows, const Term& term) {
  const Space& space = fields.mesh().geometry_space();
  const Element& element = *space.element;
  DenseMatrix sums = DenseMatrix::Zero(rows, space.n_cell_nodes());
  sample(faces, values_of(field::normal, element.dim), fields, [&](const Sample& site) {
    const int node = space.cell_nodes[std::size_t(site.cell) * element.n_nodes +
                                      element.face_nodes[site.batch.face][site.point]];
    Eigen::Vector3d normal = Eigen::Vector3d::Zero();
    std::copy(site.values.begin(), site.values.end(), normal.data());
    const auto terms = term(site, node, normal);
    for (int row = 0; row < terms.size() && normal.allFinite(); ++row)
      sums(row, node) += terms[row];
  });
  Eigen::Map<Vector> flat(sums.data(), sums.size());
  flat = space.distribute(space.collect(flat, rows), rows);
  return sums;
}

Point to_point(const Eigen::Vector3d& vector) {
  return {vector[0], vector[1], vector[2]};
}

/// Relative weights of a further direction among the normals at a node. Below the first it is rounding, and
/// above the second, a turn of about 30 degrees, it is an edge. Between them the faces are curved.
constexpr double flat_below = 1e-8, edge_above = 0.06;

/// Calls `visit` with each local node, each direction in the span of these faces' normals there whose
/// relative weight is above `least`, and that weight.
template <typename Visit>
void span_normals(const Sites& faces, const FieldSet& fields, double least, const Visit& visit) {
  const DenseMatrix sums = sum_over_faces(faces, fields, 9, [](const Sample&, int, const Eigen::Vector3d& n) {
    return (n * n.transpose()).reshaped().eval();
  });
  for (int node = 0; node < fields.mesh().geometry_space().layout->n_local(); ++node) {
    Eigen::Matrix3d spread = sums.col(node).reshaped(3, 3);
    const double whole = spread.trace();
    // Each pivot of a Cholesky factorization gives one direction.
    for (Eigen::Index pivot = 0; spread.diagonal().maxCoeff(&pivot) > least * std::abs(whole);) {
      const Eigen::Vector3d direction = spread.col(pivot) / std::sqrt(spread(pivot, pivot));
      visit(node, to_point(direction), spread(pivot, pivot) / whole);
      spread -= direction * direction.transpose();
    }
  }
}

} // namespace

void Motion::declare(Schema& schema) {
  schema.declare({"Boundary",
                  Subsection::Kind::named,
                  "",
                  {{"Shape",
                    Key::Kind::choice,
                    "",
                    "In a shape optimization: `free` faces are the design, and may be an interface between "
                    "materials; `sliding` faces stay on their surface, flat or curved. Where groups overlap, "
                    "the stricter wins. "
                    "`Boundary all` gives the value for the outer faces that have none.",
                    {"fixed", "free", "sliding"}}}});
  schema.declare({"Material",
                  Subsection::Kind::named,
                  "",
                  {{"Shape",
                    Key::Kind::choice,
                    "",
                    "In a shape optimization, `fixed` freezes these cells.",
                    {"free", "fixed"}}}});
}

Motion::Motion(const Parameters& parameters, const Model& state_problem,
               const std::vector<SitesPointer>& anchors)
    : model(state_problem), mesh(model.body.mesh()), dim(mesh.dim()), order(mesh.coarse().order), held(dim) {
  read_shapes(parameters);
  std::vector<Part> all_named;
  for (const Parts* parts : {&fixed_parts, &sliding_parts, &free_parts})
    all_named.insert(all_named.end(), parts->named.begin(), parts->named.end());
  const Part everything = {"all", -1, dim - 1};
  const auto faces_with = [&](const Parts& own, const std::vector<Part>& stricter) {
    std::vector<Part> chosen = own.named;
    if (own.has_all)
      chosen.push_back(everything);
    const std::vector<CellFace> named_otherwise =
        without(faces_of(mesh, all_named), faces_of(mesh, own.named));
    return without(without(faces_of(mesh, chosen), named_otherwise), faces_of(mesh, stricter));
  };
  std::vector<Part> not_free = fixed_parts.named;
  not_free.insert(not_free.end(), sliding_parts.named.begin(), sliding_parts.named.end());
  const std::vector<CellFace> sliding = faces_with(sliding_parts, fixed_parts.named),
                              free = faces_with(free_parts, not_free),
                              interfaces = interior_faces(mesh, free);
  std::vector<CellFace> moving_interior = interior_faces(mesh, sliding);
  moving_interior.insert(moving_interior.end(), interfaces.begin(), interfaces.end());

  find_interfaces();
  const std::vector<CellFace> fixed = without(without(faces_of(mesh, {everything}), sliding), free),
                              curved = curved_faces(sliding), flat = without(sliding, curved);
  hold_fixed_nodes(fixed, moving_interior);
  if (!anchors.empty())
    hold_anchors(anchors);
  span_normals(*face_node_sites(mesh.coarse().element(), flat), model.fields(), flat_below,
               [&](int node, const Point& normal, double) { held.hold(node, normal); });
  list_faces(fixed, Face::Role::fixed);
  list_faces(flat, Face::Role::sliding);
  list_faces(curved, Face::Role::curved);
  list_faces(free, Face::Role::free);
  free_outer_faces = face_node_sites(mesh.coarse().element(), without(free, interfaces));
  free_interfaces = face_node_sites(mesh.coarse().element(), interfaces);

  const std::vector<bool> on_interface = mesh.nodes_of(interfaces, order);
  bool separates_nothing = false;
  for (int node = 0; node < mesh.geometry_space().layout->n_owned(); ++node)
    separates_nothing = separates_nothing || (on_interface[node] && mean_region[node] < 0);
  if (parallel::any(separates_nothing))
    parameters.error(parameters.file().string() +
                     ": a free boundary lies inside one material, where moving it "
                     "changes nothing. Give its two sides different Material subsections.");
  if (parallel::any(restraints_and_normals(model.fields()).projectors() != held.projectors()))
    measure_lengths(free);
  else if (model.boundaries.size() == parameters.sections("Boundary").size())
    parameters.error(parameters.file().string() +
                     ": there is no free boundary that can move. Add 'set Shape = free' "
                     "to a Boundary subsection whose nodes are not all on fixed ones.");
  if (parallel::any(!curved.empty()))
    curved_sliding_faces = face_node_sites(mesh.coarse().element(), curved);
}

void Motion::read_shapes(const Parameters& parameters) {
  std::set<int> described;
  for (const auto& [section, part] : model.boundaries) {
    described.insert(part.group);
    const std::string shape = section.choice("Shape");
    if (shape == "sliding" && part.dim < dim - 1)
      section.error("Shape",
                    "only faces can slide. Points and edges are 'fixed', or 'free' to follow the mesh.");
    // Outer faces without the key are left to `Boundary all`, or to a group that overlaps them.
    const bool is_outer =
        part.dim == dim - 1 && !parallel::any(!interior_faces(mesh, faces_of(mesh, {part})).empty());
    Parts& parts = shape == "free" ? free_parts : shape == "sliding" ? sliding_parts : fixed_parts;
    if (part.group < 0)
      parts.has_all = true;
    else if (section.has("Shape") || !is_outer)
      parts.named.push_back(part);
  }
  for (const Section& section : parameters.sections("Load"))
    for (const Part& part : listed_parts(section, "Boundaries", mesh, 0, dim - 1))
      if (!described.count(part.group) &&
          (part.dim == 0 || parallel::any(!interior_faces(mesh, faces_of(mesh, {part})).empty())))
        fixed_parts.named.push_back(part);
  for (const auto& [section, part] : part_sections(parameters, "Material", mesh, dim, dim))
    if (section.choice("Shape") == "fixed")
      fixed_parts.named.push_back(part);
}

void Motion::find_interfaces() {
  const Space& space = mesh.geometry_space();
  region_of_cell.resize(mesh.n_cells());
  Eigen::Matrix3Xd moments = Eigen::Matrix3Xd::Zero(3, space.n_cell_nodes());
  for (int region = 0; region < static_cast<int>(model.regions.size()); ++region)
    for (const int cell : model.regions[region].cells) {
      region_of_cell[cell] = region;
      for (int k = 0; k < space.element->n_nodes; ++k)
        moments.col(space.cell_nodes[std::size_t(cell) * space.element->n_nodes + k]) +=
            Eigen::Vector3d(1, region, double(region) * region);
    }
  Eigen::Map<Vector> flat(moments.data(), moments.size());
  flat = space.distribute(space.collect(flat, 3), 3);
  mean_region.resize(space.n_cell_nodes());
  for (int node = 0; node < space.n_cell_nodes(); ++node) {
    const double mean = moments(1, node) / moments(0, node);
    mean_region[node] = std::abs(moments(2, node) / moments(0, node) - mean * mean) > 1e-6 ? mean : -1;
  }
}

void Motion::hold_fixed_nodes(const std::vector<CellFace>& fixed, const std::vector<CellFace>& moving) {
  const std::vector<bool> on_faces = mesh.nodes_of(fixed, order),
                          named = nodes_of(mesh, fixed_parts.named, order),
                          released = mesh.nodes_of(moving, order);
  for (int node = 0; node < mesh.geometry_space().layout->n_local(); ++node)
    if (on_faces[node] || named[node] || (mean_region[node] >= 0 && !released[node]))
      for (int i = 0; i < dim; ++i)
        held.hold_component(node, i);
}

void Motion::hold_anchors(const std::vector<SitesPointer>& anchors) {
  const Space& space = mesh.geometry_space();
  Vector shares = Vector::Zero(space.n_cell_nodes());
  for (const SitesPointer& sites : anchors)
    for (const Sites::Batch& batch : sites->batches)
      for (const int cell : batch.cells)
        for (int k = 0; k < space.element->n_nodes; ++k)
          if (std::abs(batch.table(*space.element)[k][0]) > 1e-9)
            shares[space.cell_nodes[std::size_t(cell) * space.element->n_nodes + k]] = 1;
  shares = space.layout->with_ghosts(space.collect(shares, 1), 1);
  for (int node = 0; node < shares.size(); ++node)
    for (int i = 0; i < dim && shares[node] != 0; ++i)
      held.hold_component(node, i);
}

/// Those of the groups that are not made of planes alone.
std::vector<CellFace> Motion::curved_faces(const std::vector<CellFace>& sliding) const {
  std::vector<std::vector<CellFace>> groups = {without(sliding, faces_of(mesh, sliding_parts.named))};
  for (const Part& part : sliding_parts.named)
    groups.push_back(without(sliding, without(sliding, faces_of(mesh, {part}))));
  std::vector<CellFace> flat = sliding;
  for (const std::vector<CellFace>& faces : groups) {
    bool is_curved = false;
    span_normals(*face_node_sites(mesh.coarse().element(), faces), model.fields(), flat_below,
                 [&](int, const Point&, double weight) { is_curved = is_curved || weight < edge_above; });
    if (parallel::any(is_curved))
      flat = without(flat, faces);
  }
  return without(sliding, flat);
}

void Motion::list_faces(const std::vector<CellFace>& faces, Face::Role role) {
  const Space& space = mesh.geometry_space();
  const std::vector<CellFace> interior = interior_faces(mesh, faces);
  for (const CellFace& face : without(faces, interior))
    all_faces.push_back({face, role, false, false});
  for (const CellFace& face : interior) {
    double side = 0;
    for (const int k : space.element->face_nodes[face.face])
      if (const double mean =
              mean_region[space.cell_nodes[std::size_t(face.cell) * space.element->n_nodes + k]];
          mean >= 0)
        side += region_of_cell[face.cell] - mean;
    all_faces.push_back({face, role, true, side > 0});
  }
}

void Motion::measure_lengths(const std::vector<CellFace>& free_faces) {
  const FieldSet fields = model.fields();
  const double volume = integral_over(model.discretization.sites(all_cells(mesh), 1), 1, fields);
  const double area = integral_over(model.discretization.sites(free_faces), 1, fields);
  ball_radius = dim == 2 ? std::sqrt(volume / M_PI) : std::cbrt(3 * volume / (4 * M_PI));
  feature_radius = std::min(dim * volume / area, dim == 2 ? area / M_PI : std::sqrt(area / M_PI));
}

HeldDirections Motion::restraints_and_normals(const FieldSet& fields) const {
  const auto outward = [](const Sample& site, int, const Eigen::Vector3d& n) {
    return (site.weight * n).eval();
  };
  // An interface's faces are listed from either side; their normals are turned towards the higher region.
  const auto across = [&](const Sample& site, int node, const Eigen::Vector3d& n) {
    return ((region_of_cell[site.cell] < mean_region[node] ? 1 : -1) * site.weight * n).eval();
  };
  HeldDirections all = held;
  for (const DenseMatrix& normals : {sum_over_faces(*free_outer_faces, fields, 3, outward),
                                     sum_over_faces(*free_interfaces, fields, 3, across)})
    for (int node = 0; node < mesh.geometry_space().layout->n_local(); ++node)
      if (!normals.col(node).isZero(0))
        all.hold(node, to_point(normals.col(node).normalized()));
  if (curved_sliding_faces)
    span_normals(*curved_sliding_faces, fields, edge_above,
                 [&](int node, const Point& normal, double) { all.hold(node, normal); });
  return all;
}

std::vector<CellFace> Motion::fixed_faces(const Mesh& whole) const {
  const auto faces_in = [&](const std::vector<Part>& parts) {
    std::set<std::pair<int, int>> faces;
    for (const Part& part : parts)
      if (part.group >= 0)
        for (const CellFace& face : whole.groups[part.group].faces)
          faces.emplace(face.cell, face.face);
    return faces;
  };
  const auto fixed = faces_in(fixed_parts.named), sliding = faces_in(sliding_parts.named),
             free = faces_in(free_parts.named);
  std::vector<bool> frozen(whole.n_cells());
  for (const Part& part : fixed_parts.named)
    if (part.group >= 0)
      for (const int cell : whole.groups[part.group].cells)
        frozen[cell] = true;
  std::vector<CellFace> kept;
  for (const CellFace& face : outer_faces(whole)) {
    const std::pair key(face.cell, face.face);
    const bool moves = sliding_parts.has_all || free_parts.has_all || sliding.count(key) || free.count(key);
    if (!moves || fixed.count(key) || frozen[face.cell])
      kept.push_back(face);
  }
  return kept;
}

} // namespace katachi
