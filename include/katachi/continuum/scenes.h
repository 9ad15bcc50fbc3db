#pragma once

/// A model and its solution as the report shows them. All calls are collective.

#include <katachi/continuum/nodal_values.h>
#include <katachi/output/scene.h>

#include <string>
#include <vector>

namespace katachi {

/// Whether the state is the displacement of a solid, which then has a von Mises stress.
bool is_solid(const Model& model);

/// Some columns of nodal values, taken by their magnitude if there are several.
struct ShownField {
  std::string name;
  int first_column, components;
};
/// Those worth a picture in a load case: the von Mises stress if there is one, the state, and the rest.
std::vector<ShownField> shown_fields(const Model& model, const NodalValues& nodal, int load_case);
Extent extent_of(const ShownField& field, const NodalValues& nodal);

/// This rank's part of the 2D cells or of the 3D body, with its fields, supports, loads and probes.
Scene solution_scene(const std::string& title, const Parameters& parameters, const Model& model,
                     const Solution& solution, const NodalValues& nodal);
/// This rank's part of the surface, or in 2D of the boundary and of the groups of inner faces.
Fields outline_of(const Model& model, const FieldSet& fields);

/// On the root, a symbol for each patch of held nodes, and one for each patch of loaded nodes in so many
/// cases.
std::vector<Mark> support_and_load_marks(const Model& model, const Solution& solution,
                                         const NodalValues& nodal, int n_cases);

} // namespace katachi
