// The tables of nodes and members, and the lattice shell that can stand in for them.

#include <katachi/base/log.h>
#include <katachi/base/text.h>
#include <katachi/input/text_file.h>

#include "reading.h"

#include <algorithm>
#include <cmath>

namespace katachi::frame {

namespace {

/// Records an empty or repeated id.
class IdChecker {
public:
  IdChecker(const Table& table, std::string kind) : table(table), kind(std::move(kind)) {}

  std::string read(std::size_t row) {
    std::string id = table.text(row, "id");
    if (id.empty())
      table.error(row, "this " + kind + " has no id. Give it one.");
    else if (const auto [first, is_new] = rows.emplace(id, row); !is_new)
      table.error(row, "duplicate " + kind + " id '" + id + "', first used at " + table.where(first->second) +
                           ". Give each " + kind + " its own.");
    return id;
  }

private:
  const Table& table;
  std::string kind;
  std::unordered_map<std::string, std::size_t> rows;
};

/// Components may be separated by blanks or punctuation, or run together as in "xyz".
std::optional<std::array<bool, 6>> parse_fixed(const std::string& cell) {
  const std::string text = to_lower(cell);
  std::array<bool, 6> fixed = {};
  if (text == "all") {
    fixed.fill(true);
    return fixed;
  }
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (std::string_view(" \t\n,;/+|").find(text[i]) != std::string_view::npos)
      continue;
    const bool rotation = text[i] == 'r';
    const char axis = text[rotation ? ++i : i];
    if (axis < 'x' || axis > 'z')
      return std::nullopt;
    fixed[axis - 'x' + (rotation ? 3 : 0)] = true;
  }
  return fixed;
}

/// By its exact name, or else in another letter case.
class SectionFinder {
public:
  explicit SectionFinder(const Model& model) {
    for (const CrossSection& section : model.sections) {
      index[section.name] = static_cast<int>(names.size());
      names.push_back(section.name);
    }
  }

  std::optional<int> find(const std::string& name) const {
    if (const auto exact = index.find(name); exact != index.end())
      return exact->second;
    const auto matches = [&](const std::string& other) { return to_lower(other) == to_lower(name); };
    if (std::count_if(names.begin(), names.end(), matches) != 1)
      return std::nullopt;
    return static_cast<int>(std::find_if(names.begin(), names.end(), matches) - names.begin());
  }

  std::string complaint(const std::string& name) const {
    return "unknown section '" + name + "': there is no 'subsection Section " + name + "'. " +
           suggest(name, names);
  }

private:
  Names names;
  std::unordered_map<std::string, int> index;
};

Member make_member(const Model& model, int from, int to, int section, double roll = 0) {
  const Vector3 span = model.nodes[to].point - model.nodes[from].point;
  const int direction = model.sections[section].direction;
  const Vector3 along = direction < 0 ? span : Vector3::Unit(direction % 3).eval();
  Member member{model.sections[section].type, section, {from, to}, span.norm(), local_axes(along, roll)};
  member.roll = roll;
  member.upright = is_upright(along);
  member.given = static_cast<int>(model.members.size());
  return member;
}

/// As in "my1 mz1 mz2".
void read_release(const Table& table, std::size_t row, int dim, Member& member) {
  const std::string cell = table.text(row, "release"), text = to_lower(plain_characters(cell));
  const std::string subject = "release = " + excerpt(cell);
  for (std::size_t i = 0; (i = text.find_first_not_of(" \t,;/+|", i)) != std::string::npos; i += 3) {
    const std::string word = text.substr(i, 3);
    if (word.size() < 3 || word[0] != 'm' || word[1] < (dim == 3 ? 'x' : 'z') || word[1] > 'z' ||
        (word[2] != '1' && word[2] != '2'))
      return table.error(row, "cannot read " + subject +
                                  ". List the moments that are zero at end 1 or 2: any of " +
                                  (dim == 3 ? "mx1 my1 mz1 mx2 my2 mz2." : "mz1 mz2."));
    if (member.type != Member::Type::beam)
      return table.error(row, subject + " is for beams, and only they take moments. Remove it.");
    member.released[3 * (word[2] - '1') + word[1] - 'x'] = true;
  }
  if (member.released[0] && member.released[3])
    table.error(row, subject + " lets the member spin about its axis. Release mx at one end only.");
}

void require_rows(const Table& table, const std::filesystem::path& file) {
  if (table.rows() == 0)
    throw InputError(file.string() + ": the table has no rows below its header.");
}

} // namespace

int find_node(const Table& table, std::size_t row, const std::string& column, const NodeIndex& nodes) {
  const std::string id = table.text(row, column);
  if (const auto node = nodes.find(id); node != nodes.end())
    return node->second;
  table.error(row,
              "unknown node '" + id + "' in column '" + column + "'. Use an id from the table of nodes.");
  return -1;
}

void require_any_column(const Table& table, const std::filesystem::path& file, const Names& columns) {
  if (std::none_of(columns.begin(), columns.end(), [&](const auto& name) { return table.has_column(name); }))
    throw InputError(file.string() + ": the table needs one of the columns " + join(columns, ", ") + ".");
}

void read_nodes(const std::filesystem::path& file, Cells& cells, Model& model) {
  const Names masses = {"mass x", "mass y", "mass z", "mass rx", "mass ry", "mass rz"};
  Names optional = {"y", "z", "fix", "mass"};
  optional.insert(optional.end(), masses.begin(), masses.end());
  const Table table(file, {{"id", "x"}, optional});
  require_rows(table, file);
  if (table.has_column("z") && !table.has_column("y"))
    throw InputError(file.string() + ": there is a column z but no y. A plane frame lies in x and y.");
  model.dim = 1 + table.has_column("y") + table.has_column("z");
  IdChecker ids(table, "node");
  for (std::size_t row = 0; row < table.rows(); ++row) {
    Node& node = model.nodes.emplace_back();
    node.id = ids.read(row);
    for (int i = 0; i < model.dim; ++i) {
      const Varying coordinate = cells.read(table, row, component_names[i], true);
      node.point[i] = coordinate.value;
      node.point_entries[i] = coordinate.entry;
    }
    const Varying mass = cells.read(table, row, "mass");
    node.mass = mass.value;
    node.mass_entry = mass.entry;
    double least = mass.value;
    for (const NodalValue& added : cells.read(table, row, 0, masses, model.dim)) {
      node.added_mass[added.component] = {added.value, added.entry};
      least = std::min(least, added.value);
    }
    if (least < 0)
      table.error(row, "the mass " + to_text(least) + " is negative. Give zero or more.");
    if (const auto fixed = parse_fixed(table.text(row, "fix")))
      node.fixed = *fixed;
    else
      table.error(row, "cannot read fix = '" + table.text(row, "fix") +
                           "'. List any of x y z rx ry rz, write 'all', or leave it empty.");
  }
  table.throw_if_errors();
}

NodeIndex index_nodes(const Model& model) {
  NodeIndex index;
  for (std::size_t i = 0; i < model.nodes.size(); ++i)
    index[model.nodes[i].id] = static_cast<int>(i);
  return index;
}

void read_members(const std::filesystem::path& file, const NodeIndex& nodes, Cells& cells, Model& model,
                  std::vector<MemberLoad>& permanent) {
  const Table table(file, {{"id", "from", "to", "section"},
                           {"qx", "qy", "qz", "roll", "release", "temperature", "gradient y", "gradient z"}});
  require_rows(table, file);
  IdChecker ids(table, "member");
  const SectionFinder sections(model);
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const std::string id = ids.read(row);
    const int from = find_node(table, row, "from", nodes), to = find_node(table, row, "to", nodes);
    const auto section = sections.find(table.text(row, "section"));
    if (!section)
      table.error(row, sections.complaint(table.text(row, "section")));
    const double roll = table.number(row, "roll", 0);
    if (roll != 0 && model.dim < 3)
      table.error(row, "roll = " + to_text(roll) + " needs a 3D frame. Remove it, or give the nodes a z.");
    if (from < 0 || to < 0 || !section)
      continue;

    Member member = make_member(model, from, to, *section, roll * M_PI / 180);
    const bool coincide = member.length <= 1e-12 * model.nodes[from].point.norm();
    if (from == to || (coincide && model.sections[*section].direction < 0))
      table.error(row, "member '" + id + "' has zero length: nodes '" + model.nodes[from].id + "' and '" +
                           model.nodes[to].id +
                           "' are at one place. Correct the nodes or remove the member.");
    if (!std::isfinite(member.length))
      table.error(row, "the length of member '" + id + "' overflows. Correct its nodes' coordinates.");
    read_release(table, row, model.dim, member);
    model.members.push_back(member);
    model.member_ids.push_back(id);
    std::vector<MemberLoad> loads;
    read_spread_loads(table, row, member.given, cells, model, loads);
    for (const MemberLoad& load : loads) {
      const std::array<Varying, 6>& q = load.values;
      if (load.is_uniform() && !model.moves(member.given) &&
          std::max({q[0].entry, q[1].entry, q[2].entry}) < 0)
        model.members.back().load = member.axes * Vector3(q[0].value, q[1].value, q[2].value);
      else
        permanent.push_back(load);
    }
  }
  table.throw_if_errors();
}

void generate_lattice_shell(const Section& shell, Model& model) {
  const int n = shell.integer("Divisions", 1, 500);
  const double span = shell.positive_number("Span"), rise = shell.number("Rise");
  const double corner_square = span * span / 2;
  if (rise * rise > corner_square)
    return shell.error("Rise", "no spherical cap over this span rises more than " +
                                   to_text(std::sqrt(corner_square), 6) + ". Lower the rise.");
  const SectionFinder sections(model);
  const auto section = sections.find("shell");
  if (!section)
    return shell.error("", sections.complaint("shell"));

  const double curvature = 2 * rise / (corner_square + rise * rise);
  for (int j = 0; j <= n; ++j)
    for (int i = 0; i <= n; ++i) {
      const double x = span * (2 * i - n) / (2 * n), y = span * (2 * j - n) / (2 * n), square = x * x + y * y;
      const double drop =
          curvature * square / (1 + std::sqrt(std::max(0.0, 1 - curvature * curvature * square)));
      const bool corner = i % n == 0 && j % n == 0;
      model.nodes.push_back({std::to_string(model.nodes.size() + 1),
                             {x, y, corner ? 0 : rise - drop},
                             0,
                             {corner, corner, corner}});
    }
  model.members.reserve(std::size_t(2) * n * (n + 1));
  for (const auto& [along, across] : {std::pair(1, n + 1), std::pair(n + 1, 1)})
    for (int line = 0; line <= n; ++line)
      for (int k = 0; k < n; ++k) {
        const int from = line * across + k * along;
        model.members.push_back(make_member(model, from, from + along, *section));
        model.member_ids.push_back(std::to_string(model.members.size()));
      }
}

void read_initial_conditions(const std::filesystem::path& file, const NodeIndex& nodes, Model& model) {
  const Names displacements = {"ux", "uy", "uz", "rx", "ry", "rz"};
  const Names velocities = {"vx", "vy", "vz", "wx", "wy", "wz"};
  Names columns = displacements;
  columns.insert(columns.end(), velocities.begin(), velocities.end());
  const Table table(file, {{"node"}, columns});
  require_any_column(table, file, columns);
  if (table.rows() == 0)
    log::notice(file.string() + ": the table has no rows, so the frame starts from rest.");
  const Scope no_names;
  const std::map<std::string, double> no_values;
  Cells numbers(no_names, no_names, no_values);
  std::vector<bool> seen(model.nodes.size());
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const int node = find_node(table, row, "node", nodes);
    if (node < 0)
      continue;
    const std::string& id = model.nodes[node].id;
    if (seen[node])
      table.error(row, "node '" + id + "' is listed twice. Put its values in one row.");
    seen[node] = true;
    const auto read = [&](const Names& names, std::vector<NodalValue>& values) {
      for (const NodalValue& value : numbers.read(table, row, node, names, model.dim)) {
        if (model.nodes[node].fixed[value.component])
          table.error(row, "node '" + id + "' is fixed in " + component_names[value.component] + ", so " +
                               names[value.component] + " must be zero.");
        values.push_back(value);
      }
    };
    read(displacements, model.dynamics->initial_displacements);
    read(velocities, model.dynamics->initial_velocities);
  }
  table.throw_if_errors();
}

} // namespace katachi::frame
