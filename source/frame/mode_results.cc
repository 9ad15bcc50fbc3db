// The modes of vibration and of buckling.

#include <katachi/base/text.h>

#include "results.h"
#include "scenes.h"

namespace katachi::frame {

namespace {

using namespace results;

constexpr int most_modes_drawn = 4;

/// Adds a shape to the fields, and to the pictures while these are few.
void add_shape(const Solver& solver, const Vector& shape, const std::string& name, const std::string& title,
               Fields& fields, std::vector<Scene>* pictures) {
  fields.point_data.push_back(
      node_array(name, solver.model, shape, static_cast<int>(solver.model.nodes.size())));
  if (pictures && pictures->size() < most_modes_drawn)
    pictures->emplace_back(supported(deformed_picture(title, solver, shape, {}), solver.model))
        .picture.content.point_data[0]
        .name = name;
}

} // namespace

std::vector<double> show_modes(const Solver& solver, const Modes& modes, int count, Files& files,
                               Report& report) {
  const Model& model = solver.model;
  std::vector<std::string> names = {"mode", "frequency", "period"};
  std::vector<std::string> titles = {"Mode", "Frequency (Hz)", "Period (s)"};
  std::vector<Vector> inertias;
  std::vector<double> masses(model.dim, total_mass(model, solver.c));
  for (int i = 0; i < model.dim; ++i) {
    names.push_back(std::string("mass_fraction_") + component_names[i]);
    titles.push_back(std::string("Share of mass in ") + component_names[i]);
    inertias.push_back(body_load(model, solver.c, Vector3::Unit(i)));
    for (const Node& node : model.nodes)
      masses[i] += node.added_mass[i].value;
  }
  Files::Csv table("modes.csv", names);
  Fields fields = piece_lines(model);
  std::vector<double> frequencies;
  std::vector<std::vector<std::string>> rows;
  std::vector<Scene> pictures;
  for (int j = 0; j < count; ++j) {
    const Vector shape = modes.shapes.col(j);
    const std::string number = std::to_string(j + 1);
    const double frequency = frequencies.emplace_back(std::sqrt(modes.eigenvalues[j]) / (2 * M_PI));
    std::vector<CsvCell> cells = {j + 1.0, frequency, frequency > 0 ? CsvCell(1 / frequency) : ""};
    rows.push_back(
        {number, to_text(frequency, 6), frequency > 0 ? to_text(1 / frequency, 6) : "free motion"});
    for (int i = 0; i < model.dim; ++i) {
      const double fraction = masses[i] > 0 ? std::pow(shape.dot(inertias[i]), 2) / masses[i] : 0;
      cells.emplace_back(fraction);
      rows.back().push_back(to_text(std::round(fraction * 1000) / 10) + "%");
    }
    table.add(cells);
    add_shape(solver, shape, "mode " + number, "Mode " + number + ", " + to_text(frequency, 4) + " Hz",
              fields, frequency > 0 ? &pictures : nullptr);
  }
  report.add_heading("Natural vibration");
  report.add_table(titles, rows);
  if (!pictures.empty())
    report.add_scenes(pictures);
  files.tables.push_back(std::move(table));
  files.fields.push_back({"modes", std::move(fields)});
  return frequencies;
}

std::vector<std::vector<double>> show_buckling(Solver& solver, int count, Files& files, Report& report) {
  const Model& model = solver.model;
  const int n_cases = static_cast<int>(model.cases.size());
  const auto first_factor = [&](int k) {
    const Vector& factors = solver.buckling(k, count).eigenvalues;
    return factors.size() > 0 ? factors[0] : HUGE_VAL;
  };
  int worst = 0;
  for (int k = 1; k < n_cases; ++k)
    worst = first_factor(k) < first_factor(worst) ? k : worst;

  Files::Csv table("buckling.csv", {"case", "mode", "factor"});
  Fields fields = piece_lines(model);
  std::vector<std::vector<double>> factors(n_cases);
  std::vector<std::vector<std::string>> rows;
  std::vector<Scene> pictures;
  for (int k = 0; k < n_cases; ++k) {
    const Modes& modes = solver.buckling(k, count);
    for (int j = 0; j < modes.eigenvalues.size(); ++j) {
      const double factor = factors[k].emplace_back(modes.eigenvalues[j]);
      const std::string number = std::to_string(j + 1);
      table.add({model.cases[k].name, j + 1.0, factor});
      rows.push_back({model.cases[k].name, number, to_text(factor, 6)});
      const Vector shape = modes.shapes.col(j);
      double greatest = 0;
      for (int node = 0; node < static_cast<int>(model.nodes.size()); ++node)
        greatest = std::max(greatest, model.at_node(node, shape).head<3>().norm());
      add_shape(solver, shape / (greatest > 0 ? greatest : 1), in_case("buckling mode " + number, model, k),
                in_case("Buckling at " + to_text(factor, 4), model, k), fields,
                k == worst ? &pictures : nullptr);
    }
  }
  files.tables.push_back(std::move(table));
  if (rows.empty())
    return factors;
  report.add_heading("Buckling");
  report.add_paragraph("The frame buckles at these multiples of each case's loads.");
  report.add_table({"Case", "Mode", "Factor"}, rows);
  report.add_scenes(pictures);
  files.fields.push_back({"buckling", std::move(fields)});
  return factors;
}

} // namespace katachi::frame
