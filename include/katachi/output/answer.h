#pragma once

/// What the user asked for, in a few figures and tables. It leads the report, ends the console's output, and
/// its figures are `answer` in summary.json. Only the root's is shown, and nothing here communicates.

#include <map>
#include <optional>
#include <string>
#include <vector>

namespace katachi {

class Answer {
public:
  using Rows = std::vector<std::vector<std::string>>;

  struct Figure {
    std::string name;
    double value = 0;
    /// Such as "at node 3".
    std::string remark = "";
  };

  struct Table {
    std::string title;
    std::vector<std::string> headers;
    Rows rows;
  };

  /// The value of a figure, or of "constraint NAME", for the starting design.
  std::optional<double> before(const std::string& name) const;
  /// Adds a row to the table of constraints. `limit` is like "at most 5", and `state` like "active".
  void add_constraint(const std::string& name, double value, const std::string& limit,
                      const std::string& state, const std::string& place = "");
  /// Aligned lines for the console.
  std::vector<std::string> lines() const;

  std::vector<Figure> figures;
  std::vector<Table> tables;
  /// What before() looks in.
  std::map<std::string, double> starting_values;
  /// A sentence under the figures.
  std::string note;
};

/// Such as "-42.6%"; empty if `before` is zero.
std::string change_text(double before, double after);
/// "at most 5" for the side 1, "at least 5" for -1, and "equal to 5" for 0.
std::string limit_text(int side, double bound);
/// The rows in columns, with numbers flush right. Columns that are empty below the first row are left out.
std::vector<std::string> aligned_lines(const Answer::Rows& rows);
/// The rows without those columns.
Answer::Rows without_empty_columns(Answer::Rows rows);

} // namespace katachi
