#pragma once

/// A sum of integrals of symbolic densities. Its value, its derivative by any field (a vector) and its
/// second derivative by any two (a matrix) all come from the one definition: the densities are
/// differentiated symbolically, once, and compiled to tapes that run over many cells at a time.

#include <katachi/continuum/field_set.h>
#include <katachi/continuum/sites.h>

#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace katachi {

/// All ranks must build a form alike, each with its own sites, even none.
class Form {
public:
  void add(SitesPointer sites, const Expression& density);
  void add(const Form& other);
  bool empty() const { return terms.empty(); }
  bool depends_on(const std::string& field) const;
  bool depends_on_any(const FieldNames& fields) const;
  void for_each_term(const std::function<void(const SitesPointer&, const Expression&)>& visit) const;

  /// The form with every density replaced. Symbols of `vanishing_field` are set to zero after
  /// differentiation, so that field needs no values.
  Form transformed(const std::function<Expression(const Expression&, Sites::Kind)>& transform,
                   const std::string& vanishing_field = "") const;

  /// Collective.
  double value(const FieldSet& fields) const;
  /// Collective: the same sum over the densities' absolute values, a scale for a value that may be zero.
  double magnitude(const FieldSet& fields) const;
  /// Collective: an owned vector.
  Vector derivative(const std::string& field, const FieldSet& fields) const;
  /// Collective: the derivatives by several fields, one after another.
  Vector derivatives(const FieldNames& by, const FieldSet& fields) const;
  /// Adds this rank's part, on the cell nodes. An empty matrix stays so if the derivative vanishes.
  void add_second_derivative(const std::string& row_field, const std::string& column_field,
                             const FieldSet& fields, double factor, BlockMatrix& matrix) const;

private:
  struct Term;
  std::vector<std::shared_ptr<Term>> terms;
};

/// Collective: the value of a form with this one term.
double integral_over(SitesPointer sites, const Expression& density, const FieldSet& fields);

/// Collective: the coordinates of a space's owned nodes.
Vector node_positions(const Space& space, const FieldSet& fields);

/// One site's results in sample().
struct Sample {
  const Sites::Batch& batch;
  int cell, point;
  double weight;
  /// One for each expression.
  const std::vector<double>& values;
};

/// Evaluates expressions at each of this rank's sites. Does not communicate.
void sample(const Sites& sites, const std::vector<Expression>& expressions, const FieldSet& fields,
            const std::function<void(const Sample&)>& visit);

} // namespace katachi
