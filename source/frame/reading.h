#pragma once

/// The steps of read_model(), in their order. Each records its errors in the parameters or throws InputError.

#include <katachi/frame/model.h>
#include <katachi/input/table.h>

#include <numeric>
#include <unordered_map>

namespace katachi::frame {

using NodeIndex = std::unordered_map<std::string, int>;

/// The components that nodes have in this dimension.
inline std::vector<int> components_in(int dim) {
  return dim == 1 ? std::vector{0} : dim == 2 ? std::vector{0, 1, 5} : std::vector{0, 1, 2, 3, 4, 5};
}

using Names = std::vector<std::string>;

/// Reads cells that hold a number or a formula. One that uses variables becomes an entry of c.
class Cells {
public:
  Cells(const Scope& variables, const Scope& constants, const std::map<std::string, double>& start)
      : variables(variables), constants(constants), start(start) {}

  /// An empty cell or an absent column gives zero, unless it is required.
  Varying read(const Table& table, std::size_t row, const std::string& column, bool required = false);
  /// The row's values in columns that are named by component, leaving out zeros.
  std::vector<NodalValue> read(const Table& table, std::size_t row, int node, const Names& columns, int dim);
  /// Its value is not a number if a variable has no start.
  Varying enter(const Expression& formula);

  /// Where the entries will begin in c, and what they are.
  int first_entry = 0;
  std::vector<Expression> entries;

private:
  const Scope &variables, &constants;
  const std::map<std::string, double>& start;
  std::unordered_map<int, int> entry_of_formula;
};

/// Sets the dimension too.
void read_nodes(const std::filesystem::path& file, Cells& cells, Model& model);
NodeIndex index_nodes(const Model& model);
/// -1 after recording an error.
int find_node(const Table& table, std::size_t row, const std::string& column, const NodeIndex& nodes);
void require_any_column(const Table& table, const std::filesystem::path& file, const Names& columns);
/// Appends to `permanent` what Member::load cannot hold.
void read_members(const std::filesystem::path& file, const NodeIndex& nodes, Cells& cells, Model& model,
                  std::vector<MemberLoad>& permanent);
/// In place of those tables; the sections are read first.
void generate_lattice_shell(const Section& shell, Model& model);
void read_initial_conditions(const std::filesystem::path& file, const NodeIndex& nodes, Model& model);

/// The loads per length and the temperature in a row of either table, on the member with this index.
void read_spread_loads(const Table& table, std::size_t row, int member, Cells& cells, const Model& model,
                       std::vector<MemberLoad>& loads);
/// Without `with_members`, rows for members are passed over.
void read_loads(const std::filesystem::path& file, const NodeIndex& nodes, bool with_members, Cells& cells,
                Model& model);
/// Appends the combinations, and gives each case its share of the permanent loads.
void complete_cases(const Parameters& parameters, const std::vector<MemberLoad>& permanent, Model& model);

void warn_of_loose_nodes(const Model& model);
void warn_of_leaning_columns(const Model& model);

/// Whether each node carries mass in every direction, its own or a member's.
std::vector<bool> nodes_with_mass(const Model& model);
bool has_mass(const Model& model);
/// Whether any case has forces on nodes or members.
bool has_applied_loads(const Model& model);
/// Throws for a load or mass on a component that no member stiffens.
void number_unknowns(Model& model, bool vibrates);
/// Throws if the frame can move without straining a member, unless it `may_float`, has no loads, and so
/// floats.
void refuse_mechanism(Model& model, bool may_float);

} // namespace katachi::frame
