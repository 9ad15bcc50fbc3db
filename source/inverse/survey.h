#pragma once

/// The tables of an inverse analysis: measurements and covariances. All calls are collective, and throw
/// InputError.

#include <katachi/input/table.h>
#include <katachi/inverse/forward_model.h>
#include <katachi/output/run.h>

#include <filesystem>
#include <string>
#include <vector>

namespace katachi {

struct Survey {
  /// As in the table. A name may recur in several load cases; its labels are then "NAME (CASE)".
  std::vector<std::string> names, labels;
  /// Of a continuum.
  std::vector<Gauge> gauges;
  Vector values;
  Covariance noise;
};

inline const std::string deviation_column = "standard deviation";

/// A table of measurements. `columns` say what is measured; those that every such table has are added.
Table open_survey(const std::filesystem::path& file, Table::Columns columns, bool needs_values,
                  bool needs_deviations);
/// All but the gauges. Throws with the errors recorded in the table so far.
Survey read_values(const Table& table, const std::filesystem::path& covariance, bool needs_values,
                   bool has_cases);

/// `covariance` may be empty. Without `needs_values`, that column may be missing or empty.
Survey read_survey(const std::filesystem::path& measurements, const std::filesystem::path& covariance,
                   bool needs_values, const Model& model);
/// A table that read_survey() reads back.
void write_survey(const Survey& survey, const Model& model, const std::string& file_name, Run& run);

/// Reads a covariance matrix of some of the names. The others keep their deviations, which may be infinite. A
/// finite deviation of a name in the matrix must agree with it.
Covariance read_covariance(const std::filesystem::path& file, const std::vector<std::string>& names,
                           const Vector& deviations);

} // namespace katachi
