#pragma once

/// The results of one run, and the folder that holds them.
///
/// Calls that write are collective: the root writes, to a temporary name that is renamed when whole, and
/// a failure is thrown on all ranks. The folder is not touched before the first such call, so a run that
/// fails to start leaves earlier results as they were.

#include <katachi/input/parameters.h>
#include <katachi/output/checkpoint.h>
#include <katachi/output/fields.h>
#include <katachi/output/report.h>

#include <nlohmann/json_fwd.hpp>

#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace katachi {

using Json = nlohmann::ordered_json;

class Answer;

enum class Status { converged, not_converged, failed };
/// As summary.json spells it.
const char* name_of(Status status);

/// How a run ended, with the reason in one or two plain sentences.
struct Verdict {
  Status status = Status::converged;
  std::string reason;
};

/// One cell of a CSV file: a number, written exactly, or text, which stays text in a spreadsheet.
struct CsvCell {
  CsvCell(double number);
  CsvCell(const std::string& text);
  CsvCell(const char* text) : CsvCell(std::string(text)) {}
  std::string encoded;
};

class Run {
public:
  /// Collective. Throws InputError if the folder cannot be written, or another run has it.
  Run(const Parameters& parameters, const std::string& problem, const std::filesystem::path& folder,
      bool resume);
  Run(Run&&) noexcept;
  ~Run();
  /// A run of its own in a subfolder, such as one level of a study. It resumes if this one does and it
  /// has a checkpoint.
  Run part(const std::string& subfolder);
  /// The same for the part that comes first, whose restore() fails if this run resumes and it cannot.
  Run first_part(const std::string& subfolder);

  /// The problem's own keys of summary.json. Only the root's are written.
  Json& summary();
  /// The report has these three in turn. The answer is also printed at the end; see answer.h.
  Answer& answer();
  Report& report();
  Report& solver_report();

  /// Adds a row to history.csv; a new name adds a column. Does not communicate: on several ranks, the
  /// next collective call reports a failure to write.
  void add_history(const std::vector<std::pair<std::string, double>>& row);
  /// One column of the history so far, rows from before a resumption included.
  std::vector<double> history(const std::string& column) const;

  void write_file(const std::string& name, const std::string& content);
  /// A file that is too large for one rank. Each collective call of the sink appends every rank's bytes.
  void write_shared_file(const std::string& name, const std::function<void(const parallel::Sink&)>& produce);
  void write_csv(const std::string& name, const std::vector<std::string>& headers,
                 const std::vector<std::vector<CsvCell>>& rows);
  /// NAME.vtu from one rank, or NAME.pvtu and its pieces from several. Each rank gives its own cells,
  /// perhaps none, and the same arrays.
  void write_fields(const std::string& name, const Fields& fields);
  /// The same as one step of the series NAME.pvd.
  void write_fields(const std::string& name, const Fields& fields, int step, double time);

  /// Replaces the checkpoint by this one and the history so far.
  void save(Checkpoint checkpoint);
  /// The files so far stay, however the run ends. A checkpoint has the same effect.
  void keep();
  /// With --resume, the checkpoint on every rank; otherwise nothing. Throws InputError if it is missing,
  /// damaged or from another model. Limits on iterations, tolerances and what is only reported are no part of
  /// the model.
  std::optional<Checkpoint> restore();
  /// Collective: whether any rank has received SIGINT or SIGTERM. Once a problem has saved a checkpoint
  /// or asked this, those signals no longer end the program but wait to be noticed here.
  bool stop_requested();

  /// Writes summary.json, history.csv, parameters.prm and report.html.
  void finish(const Verdict& verdict);

private:
  struct Implementation;
  explicit Run(std::unique_ptr<Implementation> implementation);
  std::unique_ptr<Implementation> implementation;
};

} // namespace katachi
