#include "restrictions.h"

#include <katachi/base/error.h>

#include "distances.h"
#include "patterns.h"
#include "solid_file.h"

#include <algorithm>

namespace katachi::shape {

namespace {

/// Limits hold to this share of the free boundary's size, and to ten times that share of their own value.
constexpr double accuracy = 5e-4;

/// From the chosen faces to all outer ones, and back from the rest, whose corners could come between nodes.
ConditionsAt opposed(const Skin& skin, const std::vector<int>& chosen, double sign, double least,
                     double reach) {
  const auto is_chosen = [&](int f) { return std::binary_search(chosen.begin(), chosen.end(), f); };
  const std::vector<int> others =
      skin.facets_where([&](int f) { return !skin.is_interface[f] && !is_chosen(f); });
  return [=, &skin, outer = skin.outer_facets()](const Places& places) {
    Conditions conditions;
    for (const auto& [from, to] : {std::pair(&chosen, &outer), {&others, &chosen}}) {
      const Surface faces = skin.surface(*from, places);
      for (Condition& condition :
           apart(faces, skin.surface(*to, places), sign, std::vector(faces.sides.size(), least), reach))
        conditions.push_back(std::move(condition));
    }
    return conditions;
  };
}

std::vector<Key> keys() {
  using Kind = Key::Kind;
  const std::string axis = ": a point and a direction, as in `0, 0, 0; 0, 0, 1`. In 2D the point is enough.";
  return {
      {"Boundaries", Kind::text, "", "The groups of faces; by default all free ones."},
      {"Greatest move", Kind::number, "", "The greatest distance from the starting faces."},
      {"Greatest growth", Kind::number, "", "The same, outwards only."},
      {"Greatest shrinkage", Kind::number, "", "The same, inwards only."},
      {"Clearance", Kind::field, "",
       "An expression in `x`, `y`, `z` that must not be negative on the faces."},
      {"Envelope", Kind::path, "", "A closed STL file, a geometry or a mesh, within which the faces stay."},
      {"Obstacle", Kind::path, "", "The same, which they stay out of."},
      {"Least thickness", Kind::number, "", "Of the material behind the faces."},
      {"Least gap", Kind::number, "", "Of the space before them."},
      {"Extruded along", Kind::text, "",
       "A direction. Walls run along it, and ends stay flat and square to it."},
      {"Turned about", Kind::text, "", "The faces are surfaces of revolution about this axis" + axis},
      {"Drawn along", Kind::text, "", "A direction in which a mould leaves the faces, without undercuts."},
      {"Draft angle", Kind::number, "0", "The least angle between the faces and that direction, in degrees."},
      {"Mirrored in", Kind::text, "", "A plane of symmetry: a point and a normal, as in `0, 0, 0; 1, 0, 0`."},
      {"Repeated about", Kind::text, "", "An axis of cyclic symmetry" + axis},
      {"Repeats", Kind::integer, "", "How many equal sectors there are about that axis."}};
}

} // namespace

/// Turns one subsection into limits.
class Restrictions::Reader {
public:
  Reader(Restrictions& all, const Section& keys, const Skin& faces, std::vector<int> facets, double size,
         std::vector<Limit>& result)
      : owner(all), section(keys), skin(faces), chosen(std::move(facets)), length(size), limits(result) {}

  void read_moves(const std::shared_ptr<const Surface>& start) {
    for (const auto& [key, sign] : {std::pair("Greatest move", 1),
                                    {"Greatest move", -1},
                                    {"Greatest growth", 1},
                                    {"Greatest shrinkage", -1}})
      if (section.has(key)) {
        const double most = section.number(key);
        if (most < 0)
          section.error(key, "a distance is not negative.");
        add_on_faces(key, most, [=, sign = sign](const Surface& faces) {
          return within_move(faces, *start, sign, most);
        });
      }
  }

  void read_room() {
    if (section.has("Clearance")) {
      const std::vector<std::string> names = {"x", "y", "z"};
      const Expression value =
          section.expression("Clearance", {{"x", Expression::symbol("x")},
                                           {"y", Expression::symbol("y")},
                                           {"z", skin.dim == 3 ? Expression::symbol("z") : 0}});
      std::vector<Expression> formulas = value.gradient(names);
      for (int i = 0; i < 3; ++i)
        for (const Expression& second : formulas[i].gradient(names))
          formulas.push_back(second);
      formulas.insert(formulas.begin(), value);
      add_on_faces("Clearance", 0,
                   [compiled = std::make_shared<ColumnFormulas>(formulas, names)](const Surface& faces) {
                     return within_clearance(faces, *compiled);
                   });
    }
    for (const auto& [key, sign] : {std::pair("Envelope", 1), {"Obstacle", -1}})
      if (const std::filesystem::path file = section.has(key) ? section.path(key) : ""; !file.empty())
        attempt(key, [&, key = key, sign = sign] {
          std::shared_ptr<const Surface>& solid = owner.surfaces[section.where(key)];
          if (!solid)
            solid = std::make_shared<const Surface>(read_solid(file, skin.dim));
          add_on_faces(key, 0, [=](const Surface& faces) { return beside_solid(faces, *solid, sign); });
        });
    for (const auto& [key, sign] : {std::pair("Least thickness", -1), {"Least gap", 1}})
      if (section.has(key)) {
        if (std::any_of(chosen.begin(), chosen.end(), [&](int f) { return skin.is_interface[f]; }))
          section.error(key,
                        "it applies to outer faces, and not to an interface. List those in 'Boundaries'.");
        const double least = section.positive_number(key);
        add(key, false, tolerance_of(least), opposed(skin, chosen, sign, least, 2 * length));
      }
  }

  void read_patterns() {
    // Nodes that do not match follow each other's flat facets, which miss a curved face by about so much.
    const double tolerance = std::max(accuracy * length, 0.004 * skin.node_sizes.mean());
    const auto add_pattern = [&](const std::string& key, const std::function<ConditionsAt()>& make) {
      if (section.has(key))
        attempt(key, [&] {
          add(key, true, tolerance, make());
          limits.back().has_exact_slopes = key == "Extruded along" || key == "Turned about";
        });
    };
    add_pattern("Extruded along", [&] {
      const Vector3d direction = axis("Extruded along", false, true).direction;
      // Not every mesh can grant this, so it has no tolerance to meet, and its stiffness stays as it is: a
      // lean of a hundredth more, everywhere, costs an eighth of the objective.
      if (skin.dim == 3)
        limits.push_back({"", section.where("Extruded along"), false, HUGE_VAL,
                          upright(skin, chosen, direction, 5 * length)});
      return extruded(skin, chosen, direction);
    });
    add_pattern("Turned about",
                [&] { return turned(skin, chosen, axis("Turned about", true, skin.dim == 3)); });
    if (section.has("Drawn along"))
      attempt("Drawn along", [&] {
        const double angle = section.number("Draft angle");
        if (angle < 0 || angle >= 90)
          section.error("Draft angle", "give degrees, from 0 to below 90.");
        // The excess is an angle times an edge, and may be a tenth of a degree.
        add("Drawn along", false, 0.002 * skin.node_sizes.mean(),
            drawn(skin, chosen, axis("Drawn along", false, true).direction, angle * M_PI / 180));
      });
    add_pattern("Mirrored in", [&] { return mirrored(skin, chosen, axis("Mirrored in", true, true)); });
    add_pattern("Repeated about", [&] {
      return repeated(skin, chosen, axis("Repeated about", true, skin.dim == 3),
                      std::max(2, section.integer("Repeats", 2, 1000)));
    });
    for (const auto& [key, leader] : {std::pair("Draft angle", "Drawn along"), {"Repeats", "Repeated about"}})
      if (section.has(key) && !section.has(leader))
        section.error(key, std::string("it needs '") + leader + "'. Add that, or remove this key.");
  }

private:
  double tolerance_of(double value) const {
    return accuracy * (value > 0 ? std::min(length, 10 * value) : length);
  }

  void attempt(const std::string& key, const std::function<void()>& work) const {
    try {
      work();
    } catch (const InputError& error) {
      section.error(key, error.what());
    }
  }

  void add(const std::string& key, bool is_two_sided, double tolerance, ConditionsAt conditions) {
    limits.push_back({section.name(), section.where(key), is_two_sided, tolerance, std::move(conditions)});
  }

  void add_on_faces(const std::string& key, double value,
                    const std::function<Conditions(const Surface&)>& on_faces) {
    add(key, false, tolerance_of(value), [on_faces, &skin = skin, chosen = chosen](const Places& places) {
      return on_faces(skin.surface(chosen, places));
    });
  }

  /// What the key does not give is the origin, or z. Throws InputError.
  Axis axis(const std::string& key, bool has_point, bool has_direction) const {
    std::vector<std::vector<double>> rows = section.number_rows(key);
    const std::string zeros = skin.dim == 2 ? "0, 0" : "0, 0, 0", unit = skin.dim == 2 ? "0, 1" : "0, 0, 1";
    // A plane part's axis may be given as in space.
    if (!has_direction && rows.size() == 2 && rows[1].size() == 3 && rows[1][0] == 0 && rows[1][1] == 0)
      rows.pop_back();
    for (std::vector<double>& row : rows)
      if (skin.dim == 2 && row.size() == 2)
        row.push_back(0);
    const auto is_wrong = [&](const std::vector<double>& row) {
      return row.size() != 3 || (skin.dim == 2 && row[2] != 0);
    };
    if (static_cast<int>(rows.size()) != has_point + has_direction ||
        std::any_of(rows.begin(), rows.end(), is_wrong))
      throw InputError(!has_point ? "give a direction, such as '" + unit + "'."
                       : !has_direction
                           ? "give a point, such as '" + zeros + "'."
                           : "give a point and a direction, such as '" + zeros + "; " + unit + "'.");
    const Vector3d direction = has_direction ? Vector3d(rows.back().data()) : Vector3d::UnitZ();
    if (!std::isnormal(direction.norm()))
      throw InputError("the direction has no length. Give one such as '" + unit + "'.");
    return {has_point ? Vector3d(rows[0].data()) : Vector3d::Zero(), direction.normalized()};
  }

  Restrictions& owner;
  const Section& section;
  const Skin& skin;
  const std::vector<int> chosen;
  const double length;
  std::vector<Limit>& limits;
};

void Restrictions::declare(Schema& schema) {
  schema.declare(
      {"Restriction", Subsection::Kind::named,
       "What an optimized shape must respect at every point of some faces. An analysis ignores it.", keys()});
}

std::vector<Limit> Restrictions::limits(const Model& model, const Motion& motion, const Skin& skin,
                                        const Places* start) {
  const auto starting_surface = [&](const std::string& key, const std::vector<int>& chosen) {
    if (start)
      surfaces[key] = std::make_shared<const Surface>(skin.surface(chosen, *start));
    return surfaces.at(key);
  };
  const double length = motion.feature_length();
  std::vector<Limit> result;
  for (const Section& section : parameters.sections("Restriction")) {
    std::vector<int> chosen = skin.facets_where([&](int f) { return skin.roles[f] == Skin::Role::free; });
    if (section.has("Boundaries"))
      chosen =
          skin.facets_of(listed_parts(section, "Boundaries", model.body.mesh(), skin.dim - 1, skin.dim - 1));
    if (std::all_of(chosen.begin(), chosen.end(),
                    [&](int f) { return skin.roles[f] == Skin::Role::fixed; })) {
      section.error("Boundaries", "none of these faces can move. List groups with 'Shape = free'.");
      continue;
    }
    Reader reader(*this, section, skin, chosen, length, result);
    reader.read_moves(starting_surface(section.where(), chosen));
    reader.read_room();
    reader.read_patterns();
    if (const std::vector<Key> all = keys();
        std::none_of(all.begin() + 1, all.end(), [&](const Key& key) { return section.has(key.name); }))
      section.error("", "it restricts nothing. Give a key such as 'Greatest move'.");
  }
  if (const std::vector<int> curved =
          skin.facets_where([&](int f) { return skin.roles[f] == Skin::Role::curved; });
      !curved.empty())
    result.push_back({"", "'Shape = sliding' on a curved boundary", true, accuracy * length,
                      [&skin, curved, surface = starting_surface("", curved)](const Places& places) {
                        return on_surface(skin.surface(curved, places), *surface);
                      },
                      false});
  return result;
}

Limit contact_limit(const Skin& skin, double reach) {
  // A narrower gap would be lost between the flat facets and the curved faces that they stand for.
  constexpr double share_of_edge = 0.25;
  const std::vector<int> outer = skin.outer_facets();
  const Surface at_rest = skin.surface(outer, skin.rest);
  std::vector<double> least;
  for (const Surface::Side& side : at_rest.sides) {
    const double wanted = share_of_edge * skin.node_sizes[side.node];
    const std::optional<Surface::Foot> foot = opposite_foot(at_rest, side, at_rest, 1, 2 * wanted);
    least.push_back(foot ? (foot->place - skin.rest.col(side.node)).norm() / 2 : wanted);
  }
  return {"", "the gap between two faces", false, share_of_edge / 4 * skin.node_sizes.minCoeff(),
          [=, &skin](const Places& places) {
            const Surface faces = skin.surface(outer, places);
            return apart(faces, faces, 1, least, reach);
          }};
}

} // namespace katachi::shape
