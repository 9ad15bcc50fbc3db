#include "survey.h"

#include <katachi/base/parallel.h>
#include <katachi/base/text.h>
#include <katachi/input/table.h>
#include <katachi/input/text_file.h>

#include <algorithm>
#include <cmath>
#include <set>

namespace katachi {

namespace {

const std::string reference_prefix = "reference ";

Table open_table(const std::filesystem::path& file, const Table::Columns& columns) {
  std::optional<Table> table;
  parallel::together([&] { table.emplace(file, columns); });
  if (table->rows() == 0)
    throw InputError(file.string() + ": the table has no rows. Add some below the header.");
  return *table;
}

Point read_point(const Table& table, std::size_t row, const std::string& prefix, int dim) {
  Point point = {};
  for (int i = 0; i < dim; ++i)
    point[i] = table.number(row, prefix + "xyz"[i]);
  if (dim == 2 && table.number(row, prefix + "z", 0) != 0)
    table.error(row, "the mesh is 2D, but the column '" + prefix + "z' is not zero. Leave it empty.");
  return point;
}

std::string read_component(const Table& table, std::size_t row, const Scope& components) {
  const std::string given = table.text(row, "component"), name = to_lower(plain_characters(given));
  for (const std::string& spelling : {name, "u" + name})
    if (components.count(spelling))
      return spelling;
  std::vector<std::string> valid;
  for (const auto& [known, value] : components)
    valid.push_back(known.size() == 2 && known[0] == 'u' ? known.substr(1) : known);
  table.error(row, "the component " + excerpt(given) + " cannot be measured in this model. Give one of: " +
                       join(valid, ", ") + ", frequency.");
  return "";
}

int read_case(const Table& table, std::size_t row, const Model& model) {
  const std::string name = table.text(row, "case");
  try {
    if (!name.empty())
      return model.find_case(name);
    if (model.n_cases() > 1)
      table.error(row, "the model has several load cases. Name one in the column 'case'.");
  } catch (const InputError& error) {
    table.error(row, error.what());
  }
  return 0;
}

Gauge read_gauge(const Table& table, std::size_t row, const Model& model, const Scope& components) {
  const int dim = model.discretization.dim;
  if (to_lower(table.text(row, "component")) == "frequency") {
    const double mode = table.number(row, "mode", 0);
    if (mode < 1 || mode > 1000 || mode != std::round(mode))
      table.error(row,
                  "a frequency needs the number of its mode, from 1 to 1000. Give it in the column 'mode'.");
    return {"frequency", {}, {}, 0, table.where(row), static_cast<int>(std::clamp(mode, 1.0, 1000.0))};
  }
  if (!table.text(row, "mode").empty())
    table.error(row, "a mode belongs to the component 'frequency'. Leave it empty.");
  Gauge gauge = {read_component(table, row, components),
                 read_point(table, row, "", dim),
                 {},
                 read_case(table, row, model),
                 table.where(row)};
  for (int i = 0; i < dim && !gauge.reference; ++i)
    if (!table.text(row, reference_prefix + "xyz"[i]).empty())
      gauge.reference = read_point(table, row, reference_prefix, dim);
  return gauge;
}

/// Infinite if the cell may be empty and is.
double read_deviation(const Table& table, std::size_t row, bool required) {
  const double deviation = table.number(row, deviation_column, HUGE_VAL);
  if (required && table.text(row, deviation_column).empty())
    table.error(row, "the standard deviation is empty. Give a positive number.");
  else if (deviation <= 0)
    table.error(row, "the standard deviation is " + to_text(deviation) +
                         ". Give a positive one: no measurement is exact.");
  return deviation;
}

} // namespace

Table open_survey(const std::filesystem::path& file, Table::Columns columns, bool needs_values,
                  bool needs_deviations) {
  columns.required.insert(columns.required.begin(), "name");
  columns.optional.emplace_back("case");
  (needs_values ? columns.required : columns.optional).emplace_back("value");
  (needs_deviations ? columns.required : columns.optional).push_back(deviation_column);
  return open_table(file, columns);
}

Survey read_values(const Table& table, const std::filesystem::path& covariance, bool needs_values,
                   bool has_cases) {
  Survey survey;
  survey.values.resize(Eigen::Index(table.rows()));
  Vector deviations(table.rows());
  std::map<std::string, std::set<std::string>> cases_by_name;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const std::string& name = survey.names.emplace_back(table.text(row, "name"));
    survey.values[Eigen::Index(row)] = needs_values ? table.number(row, "value") : 0;
    deviations[Eigen::Index(row)] = read_deviation(table, row, covariance.empty());
    if (name.empty())
      table.error(row, "the name is empty. Give one, by which the results can refer to this row.");
    else if (!cases_by_name[name].insert(has_cases ? table.text(row, "case") : "").second)
      table.error(row, "the name " + excerpt(name) + " appears twice in one load case. Rename one of them.");
  }
  table.throw_if_errors();
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const std::string& name = survey.names[row];
    survey.labels.push_back(cases_by_name[name].size() > 1 ? name + " (" + table.text(row, "case") + ")"
                                                           : name);
  }
  survey.noise =
      covariance.empty() ? Covariance(deviations) : read_covariance(covariance, survey.labels, deviations);
  for (std::size_t row = 0; row < table.rows(); ++row)
    if (std::isinf(survey.noise.deviations()[Eigen::Index(row)]))
      table.error(row, excerpt(survey.labels[row]) + " has no standard deviation. Give one, or add it to " +
                           covariance.filename().string() + ".");
  table.throw_if_errors();
  return survey;
}

Survey read_survey(const std::filesystem::path& measurements, const std::filesystem::path& covariance,
                   bool needs_values, const Model& model) {
  Table::Columns columns = {{"x", "y"}, {"reference x", "reference y", "reference z", "mode"}};
  (model.discretization.dim == 3 ? columns.required : columns.optional).emplace_back("z");
  (model.discretization.components > 1 ? columns.required : columns.optional).emplace_back("component");
  const Table table = open_survey(measurements, columns, needs_values, covariance.empty());
  const Scope components = measurable(model);
  std::vector<Gauge> gauges;
  for (std::size_t row = 0; row < table.rows(); ++row)
    gauges.push_back(read_gauge(table, row, model, components));
  Survey survey = read_values(table, covariance, needs_values, model.n_cases() > 1);
  for (std::size_t row = 0; row < table.rows(); ++row)
    if (gauges[row].reference == gauges[row].point)
      table.error(row, "the reference is the point itself. Leave it empty for an absolute measurement.");
  table.throw_if_errors();
  survey.gauges = std::move(gauges);
  return survey;
}

void write_survey(const Survey& survey, const Model& model, const std::string& file_name, Run& run) {
  const int dim = model.discretization.dim;
  std::vector<std::string> headers = {"name", "component"};
  for (const std::string& prefix : {std::string(), reference_prefix})
    for (int i = 0; i < dim; ++i)
      headers.push_back(prefix + "xyz"[i]);
  headers.insert(headers.end(), {"value", deviation_column, "case"});
  const bool has_modes = std::any_of(survey.gauges.begin(), survey.gauges.end(),
                                     [](const Gauge& gauge) { return gauge.mode > 0; });
  if (has_modes)
    headers.emplace_back("mode");
  std::vector<std::vector<CsvCell>> rows;
  for (Eigen::Index k = 0; k < survey.values.size(); ++k) {
    const Gauge& gauge = survey.gauges[k];
    std::vector<CsvCell> row = {survey.names[k], gauge.component};
    for (const Point& point : {gauge.point, gauge.reference.value_or(Point{NAN, NAN, NAN})})
      row.insert(row.end(), point.begin(), point.begin() + dim);
    row.insert(row.end(),
               {survey.values[k], survey.noise.deviations()[k], model.cases[gauge.load_case].name});
    if (has_modes)
      row.emplace_back(gauge.mode > 0 ? double(gauge.mode) : NAN);
    rows.push_back(std::move(row));
  }
  run.write_csv(file_name, headers, rows);
}

Covariance read_covariance(const std::filesystem::path& file, const std::vector<std::string>& names,
                           const Vector& deviations) {
  // What rounding to a few digits may leave of symmetry, and of agreement with a stated deviation.
  constexpr double asymmetry = 1e-4, disagreement = 0.01;
  const Table table = open_table(file, {{"name"}, {}, true});
  std::vector<int> entries;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const std::string name = table.text(row, "name");
    const int entry = static_cast<int>(std::find(names.begin(), names.end(), name) - names.begin());
    if (entry == static_cast<int>(names.size()))
      table.error(row, "the name " + excerpt(name) + " is unknown. " + suggest(name, names));
    else if (std::count(entries.begin(), entries.end(), entry))
      table.error(row, "the name " + excerpt(name) + " has two rows. Remove one.");
    else if (!table.has_column(name))
      table.error(row, "the column " + excerpt(name) + " is missing. Give each name a row and a column.");
    entries.push_back(entry);
  }
  table.throw_if_errors();
  if (table.headers().size() != entries.size() + 1)
    throw InputError(file.string() + ": the matrix has " + std::to_string(entries.size()) + " rows and " +
                     std::to_string(table.headers().size() - 1) + " columns. Give each name one of each.");

  const int n = static_cast<int>(entries.size());
  DenseMatrix matrix(n, n);
  for (int i = 0; i < n; ++i)
    for (int j = 0; j < n; ++j)
      matrix(i, j) = table.number(i, names[entries[j]]);
  table.throw_if_errors();
  for (int i = 0; i < n; ++i) {
    const double stated = deviations[entries[i]], own = std::sqrt(matrix(i, i));
    if (!(own > 0))
      table.error(i, "the variance is " + to_text(matrix(i, i)) + ". Give a positive one.");
    else if (std::isfinite(stated) && std::abs(own - stated) > disagreement * stated)
      table.error(i, "the variance " + to_text(matrix(i, i)) + " is not the square of the deviation " +
                         to_text(stated) + " given for " + excerpt(names[entries[i]]) +
                         ". Correct one, or leave that deviation out.");
    for (int j = 0; j < i; ++j)
      if (std::abs(matrix(i, j) - matrix(j, i)) > asymmetry * own * std::sqrt(matrix(j, j)))
        table.error(i, "the entry for " + excerpt(names[entries[j]]) + " is " + to_text(matrix(i, j)) +
                           ", but its mirror image is " + to_text(matrix(j, i)) +
                           ". Make the matrix symmetric.");
  }
  table.throw_if_errors();
  Covariance covariance(deviations);
  if (!covariance.correlate(entries, (matrix + matrix.transpose()) / 2))
    throw InputError(file.string() + ": the covariance is not positive definite. Check that no correlation "
                                     "reaches 1, and that enough digits are given.");
  return covariance;
}

} // namespace katachi
