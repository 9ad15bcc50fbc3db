#include <katachi/base/log.h>
#include <katachi/base/text.h>
#include <katachi/continuum/mode_report.h>
#include <katachi/continuum/spectrum.h>

#include <nlohmann/json.hpp>

#include <algorithm>

namespace katachi {

bool only_vibrates(const Model& model, const Solution& solution) {
  return !model.is_loaded() && (model.n_reported_modes > 0 || solution[0].spectrum);
}

Solution mode_as_state(const Model& model, const Spectrum& spectrum, int mode) {
  return Solution(model.n_cases(), spectrum.with_modes(mode, mode));
}

Figures mode_figures(const Model& model, const Solution& solution) {
  Figures figures;
  if (model.n_reported_modes == 0)
    return figures;
  const Spectrum& spectrum = spectrum_of(model, solution[0], model.n_reported_modes);
  for (int k = spectrum.n_rigid(); k < std::min(spectrum.size(), model.n_reported_modes); ++k)
    figures.emplace_back("frequency " + std::to_string(k + 1), frequency_of(spectrum.eigenvalues()[k]));
  return figures;
}

void publish_modes(const Model& model, const Solution& solution, bool writes_fields, Run& run) {
  constexpr int most_pictures = 6;
  if (model.n_reported_modes == 0)
    return;
  const Spectrum& spectrum = spectrum_of(model, solution[0], model.n_reported_modes);
  const int count = std::min(spectrum.size(), model.n_reported_modes);
  if (count < model.n_reported_modes)
    log::notice("The mesh has only " + std::to_string(count) +
                " modes. Refine it for more, and for true values of the upper ones.");
  if (spectrum.n_rigid() > 0)
    log::notice("The body is not held, so its first " + std::to_string(spectrum.n_rigid()) +
                " modes are rigid motions, with the frequency 0.");
  std::vector<std::vector<std::string>> rows;
  std::vector<Picture> pictures;
  Fields all;
  for (int k = 0; k < count; ++k) {
    const double eigenvalue = spectrum.eigenvalues()[k];
    run.summary()["frequencies"].push_back(frequency_of(eigenvalue));
    run.summary()["eigenvalues"].push_back(eigenvalue);
    const std::string frequency = to_text(frequency_of(eigenvalue), 7);
    rows.push_back({std::to_string(k + 1), frequency, to_text(eigenvalue, 7)});

    const NodalValues nodal(model, mode_as_state(model, spectrum, k), {false, false});
    Fields own = nodal.paraview_fields();
    Fields::Array shape = own.point_data.at(0);
    shape.name = "mode " + std::to_string(k + 1);
    if (k == 0) {
      all = std::move(own);
      all.point_data.clear();
    }
    all.point_data.push_back(std::move(shape));
    if (k >= spectrum.n_rigid() && pictures.size() < most_pictures)
      pictures.push_back({"Mode " + std::to_string(k + 1) + ", frequency " + frequency, nodal.picture()});
  }
  run.report().add_heading("Modes");
  run.report().add_table({"Mode", "Frequency", "Eigenvalue"}, rows);
  for (const auto& picture : pictures)
    run.report().add_shared_pictures({picture});
  if (writes_fields && count > 0)
    run.write_fields("modes", all);
}

} // namespace katachi
