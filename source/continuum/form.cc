#include <katachi/base/parallel.h>
#include <katachi/base/timer.h>
#include <katachi/continuum/form.h>
#include <katachi/continuum/part.h>

#include "kernels.h"
#include "sweep.h"

#include <algorithm>

namespace katachi {

namespace {

std::vector<Expression> gradient_by(const Expression& expression, const std::vector<FieldSymbol>& symbols) {
  std::vector<std::string> names;
  for (const FieldSymbol& symbol : symbols)
    names.push_back(symbol.name());
  return expression.gradient(names);
}

} // namespace

struct Form::Term {
  /// The kernel of the derivative by the fields named; an empty name stands for no differentiation.
  /// Null if that derivative vanishes.
  Kernel* kernel(const std::string& row_field, const std::string& column_field) {
    const auto [place, is_new] = kernels.try_emplace({row_field, column_field});
    if (is_new)
      place->second = compile(row_field, column_field);
    return place->second.get();
  }

  std::unique_ptr<Kernel> compile(const std::string& row_field, const std::string& column_field) const {
    const Timer timer("differentiation");
    if (!column_field.empty() && field_symbols(density, column_field).empty())
      return nullptr;
    std::map<std::string, Expression> zeros;
    if (!vanishing_field.empty())
      for (const FieldSymbol& symbol : field_symbols(density, vanishing_field))
        zeros[symbol.name()] = 0;

    std::vector<Expression> outputs;
    std::vector<FieldSymbol> rows, columns;
    const auto keep = [&](const Expression& derivative, const FieldSymbol& row, const FieldSymbol& column) {
      if (const Expression output = derivative.substitute(zeros); !output.is_zero()) {
        outputs.push_back(output);
        rows.push_back(row);
        columns.push_back(column);
      }
    };
    const auto for_each_derivative = [](const Expression& expression, const std::string& field,
                                        const auto& use) {
      if (field.empty())
        return use(expression, FieldSymbol());
      const std::vector<FieldSymbol> symbols = field_symbols(expression, field);
      const std::vector<Expression> derivatives = gradient_by(expression, symbols);
      for (std::size_t k = 0; k < symbols.size(); ++k)
        use(derivatives[k], symbols[k]);
    };
    for_each_derivative(density, row_field, [&](const Expression& first, const FieldSymbol& row) {
      for_each_derivative(first, column_field, [&](const Expression& second, const FieldSymbol& column) {
        keep(second, row, column);
      });
    });
    return outputs.empty() ? nullptr : std::make_unique<Kernel>(Kernel{Tape(outputs), rows, columns});
  }

  Integration integrate(const FieldSet& fields) {
    const Timer timer("assembly");
    Integration result;
    if (Kernel* const values = kernel("", ""))
      add_integral(*sites, *values, fields, result);
    return result;
  }

  SitesPointer sites;
  Expression density;
  std::string vanishing_field;
  std::map<std::pair<std::string, std::string>, std::unique_ptr<Kernel>> kernels = {};
};

void Form::add(SitesPointer sites, const Expression& density) {
  if (!density.is_zero())
    terms.push_back(std::make_shared<Term>(Term{std::move(sites), density, ""}));
}

void Form::add(const Form& other) {
  terms.insert(terms.end(), other.terms.begin(), other.terms.end());
}

bool Form::depends_on(const std::string& field) const {
  return std::any_of(terms.begin(), terms.end(),
                     [&](const auto& term) { return !field_symbols(term->density, field).empty(); });
}

bool Form::depends_on_any(const FieldNames& fields) const {
  return std::any_of(fields.begin(), fields.end(), [&](const std::string& name) { return depends_on(name); });
}

void Form::for_each_term(const std::function<void(const SitesPointer&, const Expression&)>& visit) const {
  for (const auto& term : terms)
    visit(term->sites, term->density);
}

Form Form::transformed(const std::function<Expression(const Expression&, Sites::Kind)>& transform,
                       const std::string& vanishing_field) const {
  Form result;
  for (const auto& term : terms)
    result.add(term->sites, transform(term->density, term->sites->kind));
  for (const auto& term : result.terms)
    term->vanishing_field = vanishing_field;
  return result;
}

double Form::value(const FieldSet& fields) const {
  double sum = 0;
  for (const auto& term : terms)
    sum += term->integrate(fields).sum;
  return parallel::sum(sum);
}

double Form::magnitude(const FieldSet& fields) const {
  double sum = 0;
  for (const auto& term : terms)
    sum += term->integrate(fields).sum_of_magnitudes;
  return parallel::sum(sum);
}

Vector Form::derivative(const std::string& field, const FieldSet& fields) const {
  const Timer timer("assembly");
  const FieldSet::Field& test = fields.field(field);
  Vector result = test.zero_at_cell_nodes();
  for (const auto& term : terms)
    if (Kernel* const kernel = term->kernel(field, ""))
      add_vector(*term->sites, *kernel, fields, result);
  return test.space->collect(result, test.components);
}

Vector Form::derivatives(const FieldNames& by, const FieldSet& fields) const {
  Vector result(fields.n_owned(by));
  Eigen::Index first = 0;
  for (const std::string& name : by) {
    result.segment(first, fields.field(name).n_owned()) = derivative(name, fields);
    first += fields.field(name).n_owned();
  }
  return result;
}

void Form::add_second_derivative(const std::string& row_field, const std::string& column_field,
                                 const FieldSet& fields, double factor, BlockMatrix& matrix) const {
  const Timer timer("assembly");
  std::vector<std::pair<const Sites*, Kernel*>> kernels;
  for (const auto& term : terms)
    if (Kernel* const kernel = term->kernel(row_field, column_field))
      kernels.emplace_back(term->sites.get(), kernel);
  if (kernels.empty())
    return;
  if (matrix.empty())
    matrix = {fields.coupling(row_field, column_field).sparsity, fields.field(row_field).components,
              fields.field(column_field).components};
  add_matrix(kernels, fields, factor, matrix);
}

double integral_over(SitesPointer sites, const Expression& density, const FieldSet& fields) {
  Form form;
  form.add(std::move(sites), density);
  return form.value(fields);
}

Vector node_positions(const Space& space, const FieldSet& fields) {
  if (&space == fields.field(field::position).space)
    return fields.owned(field::position);
  const int dim = space.element->dim, n_nodes = space.element->n_nodes, n_owned = space.layout->n_owned();
  Vector positions(Eigen::Index(n_owned) * dim);
  sample(*cell_node_sites(*space.element, all_cells(fields.mesh())), values_of(field::position, dim), fields,
         [&](const Sample& site) {
           if (const int node = space.cell_nodes[std::size_t(site.cell) * n_nodes + site.point];
               node < n_owned)
             std::copy_n(site.values.begin(), dim, &positions[Eigen::Index(node) * dim]);
         });
  return positions;
}

void sample(const Sites& sites, const std::vector<Expression>& expressions, const FieldSet& fields,
            const std::function<void(const Sample&)>& visit) {
  Tape tape(expressions);
  std::vector<double> values(expressions.size());
  std::vector<const double*> outputs;
  for (int k = 0; k < static_cast<int>(expressions.size()); ++k)
    outputs.push_back(tape.output(k));
  for (const Sites::Batch& batch : sites.batches)
    for (Sweep sweep(sites.kind, batch, tape, fields); sweep.next_cells();)
      for (int q = 0; q < sweep.n_points(); ++q) {
        sweep.evaluate(q);
        for (int lane = 0; lane < sweep.n_cells(); ++lane) {
          for (std::size_t k = 0; k < values.size(); ++k)
            values[k] = outputs[k][lane];
          visit({batch, sweep.cell(lane), q, sweep.weight()[lane], values});
        }
      }
}

} // namespace katachi
