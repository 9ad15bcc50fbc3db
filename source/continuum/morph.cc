#include <katachi/base/error.h>
#include <katachi/continuum/morph.h>
#include <katachi/continuum/symbols.h>
#include <katachi/input/tape.h>

#include <algorithm>

namespace katachi {

namespace {

/// A field like `start`.
Vector at_nodes(const std::vector<Expression>& field, const Vector& start,
                const std::map<std::string, double>& values) {
  const auto dim = Eigen::Index(field.size());
  const Eigen::Index n_nodes = start.size() / dim;
  Tape tape(field);
  Vector result(start.size());
  for (Eigen::Index first = 0; first < n_nodes; first += Tape::lanes) {
    const Eigen::Index count = std::min<Eigen::Index>(Tape::lanes, n_nodes - first);
    for (int i = 0; i < static_cast<int>(tape.inputs().size()); ++i) {
      const std::optional<FieldSymbol> coordinate = FieldSymbol::parse(tape.inputs()[i]);
      for (int lane = 0; lane < Tape::lanes; ++lane)
        tape.input(i)[lane] = coordinate ? start[(first + lane % count) * dim + coordinate->component]
                                         : values.at(tape.inputs()[i]);
    }
    tape.run();
    for (int k = 0; k < dim; ++k)
      for (int lane = 0; lane < count; ++lane)
        result[(first + lane) * dim + k] = tape.output(k)[lane];
  }
  return result;
}

} // namespace

void declare_morph(Schema& schema) {
  schema.declare({"Mesh",
                  Subsection::Kind::single,
                  "",
                  {{"Morph", Key::Kind::field, "",
                    "Added to every node, in an analysis or an inverse analysis. It has a component for each "
                    "dimension, in x, y, z as meshed and in the `Variable`s."}}});
}

Morph::Morph(const Parameters& parameters, int dim, const Scope& variables) {
  const Section section = parameters.section("Mesh");
  if (!section.has("Morph"))
    return;
  Scope scope = variables;
  for (int i = 0; i < 3; ++i)
    scope[{"xyz"[i]}] = scope[{"xyz"[i], '0'}] = i < dim ? value_of(field::starting_position, i) : 0;
  where = section.where("Morph");
  move = section.field("Morph", dim, scope);
}

bool Morph::depends_on(const std::string& variable) const {
  return std::any_of(move.begin(), move.end(),
                     [&](const Expression& part) { return !part.derivative(variable).is_zero(); });
}

Vector Morph::positions(const Body& body, const std::map<std::string, double>& values) const {
  return empty() ? body.mesh().positions()
                 : Vector(body.starting_positions() + at_nodes(move, body.starting_positions(), values));
}

Vector Morph::rate(const Body& body, const std::map<std::string, double>& values,
                   const std::string& variable) const {
  std::vector<Expression> slopes;
  for (const Expression& part : move)
    slopes.push_back(part.derivative(variable));
  return at_nodes(slopes, body.starting_positions(), values);
}

void Morph::apply(Body& body, const std::map<std::string, double>& values) const {
  if (empty())
    return;
  body.mesh().positions() = positions(body, values);
  if (!(body.least_quality() > 0))
    throw InputError(where + ": this turns a cell inside out, or is not finite at a node. Make it smaller, "
                             "or let it fade over a longer distance.");
}

} // namespace katachi
