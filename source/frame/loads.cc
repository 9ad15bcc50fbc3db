// The table of loads, and the combinations of its cases.

#include <katachi/base/log.h>
#include <katachi/base/text.h>
#include <katachi/input/text_file.h>

#include "reading.h"

#include <algorithm>

namespace katachi::frame {

namespace {

const Names forces = {"fx", "fy", "fz", "mx", "my", "mz"}, settlements = {"ux", "uy", "uz", "rx", "ry", "rz"};
const Names at_start = {"qx", "qy", "qz"}, at_end = {"qx2", "qy2", "qz2"};
const Names heats = {"temperature", "gradient y", "gradient z"}, places = {"at", "from", "to", "axes"};

Names joined(std::initializer_list<Names> lists) {
  Names all;
  for (const Names& list : lists)
    all.insert(all.end(), list.begin(), list.end());
  return all;
}

bool is_nothing(const MemberLoad& load) {
  return std::all_of(load.values.begin(), load.values.end(),
                     [](const Varying& value) { return value.is_zero(); });
}

/// Spreadsheets fill the cells that do not apply with zeros.
void refuse_columns(const Table& table, std::size_t row, const Names& columns, const std::string& reason) {
  for (const std::string& column : columns)
    if (const std::string text = table.text(row, column);
        !text.empty() && !(table.is_number(row, column) && table.number(row, column) == 0))
      table.error(row, column + " = " + excerpt(text) + " " + reason);
}

void read_heat(const Table& table, std::size_t row, int index, Cells& cells, const Model& model,
               std::vector<MemberLoad>& loads) {
  const Member& member = model.members[index];
  MemberLoad heat{index, MemberLoad::Kind::heat};
  for (const NodalValue& value : cells.read(table, row, 0, heats, model.dim))
    heat.values[value.component] = {value.value, value.entry};
  if (is_nothing(heat))
    return;
  if (model.coefficients[Model::offset(member) + thermal_expansion].is_zero())
    table.error(row, "member '" + model.member_ids[index] + "' has a temperature, but its section '" +
                         model.sections[member.section].name + "' has no Thermal expansion. Give it one.");
  if (member.type != Member::Type::beam)
    refuse_columns(table, row, {heats[1], heats[2]}, "would bend a member that is no beam. Remove it.");
  loads.push_back(heat);
}

void read_point_load(const Table& table, std::size_t row, int index, Cells& cells, const Model& model,
                     std::vector<MemberLoad>& loads) {
  MemberLoad point{index, MemberLoad::Kind::point};
  for (const NodalValue& value : cells.read(table, row, 0, forces, model.dim))
    point.values[value.component] = {value.value, value.entry};
  if (is_nothing(point))
    return refuse_columns(table, row, {"at"},
                          "places a force, but the row has none. A load per length takes 'from' and 'to'.");
  if (table.text(row, "at").empty())
    table.error(row,
                "a force on a member needs its distance from the first node. Give it in the column 'at'.");
  point.from = cells.read(table, row, "at");
  if (model.members[index].is_spring())
    table.error(row, "member '" + model.member_ids[index] +
                         "' is a spring, which takes no load along it. Load its nodes.");
  else if (model.members[index].type != Member::Type::beam)
    refuse_columns(table, row, {"mx", "my", "mz"},
                   "is a moment on a truss bar, which takes none. Remove it.");
  loads.push_back(point);
}

void read_member_row(const Table& table, std::size_t row, int index, Cells& cells, const Model& model,
                     LoadCase& load_case) {
  refuse_columns(table, row, settlements, "is a settlement. Put it in a row for the support's node.");
  const std::string axes = to_lower(table.text(row, "axes"));
  if (!axes.empty() && axes != "global" && axes != "local")
    table.error(row,
                "cannot read axes = " + excerpt(axes) + ". Write 'global' or 'local', or leave it empty.");
  std::vector<MemberLoad> loads;
  read_spread_loads(table, row, index, cells, model, loads);
  if (loads.empty() || loads[0].kind != MemberLoad::Kind::spread)
    refuse_columns(table, row, {"from", "to"}, "limits a load per length, but the row has none. Remove it.");
  else {
    loads[0].from = cells.read(table, row, "from");
    if (!table.text(row, "to").empty())
      loads[0].to = cells.read(table, row, "to");
    if (loads[0].to.value <= loads[0].from.value)
      table.error(row, "the load ends at " + to_text(loads[0].to.value) +
                           " and so covers no length. Give a 'to' "
                           "beyond 'from', or leave it empty for the member's end.");
  }
  read_point_load(table, row, index, cells, model, loads);
  for (MemberLoad& load : loads) {
    load.local = axes == "local";
    if (!load.lies_within(model.length_of(index)))
      table.error(row, "the load does not lie on member '" + model.member_ids[index] +
                           "'. Give distances from its "
                           "first node, between 0 and " +
                           to_text(model.length_of(index), 7) + ".");
    load_case.member_loads.push_back(load);
  }
}

void read_node_row(const Table& table, std::size_t row, int node, Cells& cells, const Model& model,
                   LoadCase& load_case) {
  refuse_columns(table, row, joined({at_start, at_end, heats, {"at", "from", "to"}}),
                 "belongs to a member. Put it in a row for one.");
  if (to_lower(table.text(row, "axes")) == "local")
    table.error(row, "a node has no local axes. Give its loads in global ones.");
  for (const NodalValue& load : cells.read(table, row, node, forces, model.dim))
    load_case.loads.push_back(load);
  for (const NodalValue& shift : cells.read(table, row, node, settlements, model.dim)) {
    if (node >= 0 && !model.nodes[node].fixed[shift.component])
      table.error(row, settlements[shift.component] + " is a support's settlement, but node '" +
                           model.nodes[node].id + "' is not fixed in " + component_names[shift.component] +
                           ". Add that to its 'fix'.");
    load_case.settlements.push_back(shift);
  }
}

void add_multiple(const LoadCase& part, double factor, LoadCase& sum) {
  for (const auto list : {&LoadCase::loads, &LoadCase::settlements})
    for (NodalValue value : part.*list) {
      value.value *= factor;
      value.factor *= factor;
      (sum.*list).push_back(value);
    }
  for (MemberLoad load : part.member_loads) {
    load.factor *= factor;
    sum.member_loads.push_back(load);
  }
}

/// Reads sums of multiples of the table's cases, and of combinations before.
class Combiner {
public:
  Combiner(const std::vector<LoadCase>& cases, const Scope& numbers) : constants(numbers) {
    for (const LoadCase& load_case : cases) {
      symbols.push_back("case " + load_case.name);
      define(load_case.name, Expression::symbol(symbols.back()));
    }
  }

  /// One factor for each of the table's cases. Throws InputError.
  std::vector<double> read(const std::string& name, std::string text) {
    Scope scope;
    for (const auto& [known, meaning] : meanings)
      if (is_valid_name(known))
        scope[known] = meaning;
    for (std::size_t open = 0; (open = text.find('"')) != std::string::npos;) {
      const std::size_t close = std::min(text.find('"', open + 1), text.size());
      const std::string quoted = text.substr(open + 1, close - open - 1),
                        stand_in = "quoted_case_" + std::to_string(open);
      if (!meanings.count(quoted))
        throw InputError("there is no case " + excerpt(quoted) + ". " + suggest(quoted, names));
      scope[stand_in] = meanings.at(quoted);
      text.replace(open, close - open + 1, " " + stand_in + " ");
    }
    const Expression sum = parse_expression(text, scope, constants);
    std::vector<double> factors;
    std::map<std::string, double> zeros;
    for (const std::string& symbol : symbols) {
      factors.push_back(sum.derivative(symbol).constant().value_or(NAN));
      zeros[symbol] = 0;
    }
    if (sum.constant() || sum.evaluate(zeros) != 0 ||
        !std::all_of(factors.begin(), factors.end(), [](double factor) { return std::isfinite(factor); }))
      throw InputError(
          "this must be a sum of multiples of cases, as in 1.2*dead + 1.6*\"live 2\". A name that is a "
          "number or has blanks needs the quotation marks. The cases are: " +
          abridged(join(names, ", ")) + ".");
    define(name, sum);
    return factors;
  }

private:
  void define(const std::string& name, const Expression& meaning) {
    names.push_back(name);
    meanings[name] = meaning;
  }

  const Scope& constants;
  Names symbols, names;
  Scope meanings;
};

void add_combinations(const Parameters& parameters, bool has_permanent_case, Model& model) {
  Combiner combiner(model.cases, parameters.constants());
  for (const Section& input : parameters.sections("Combination")) {
    LoadCase sum{input.name(), {}};
    sum.is_combination = true;
    sum.permanent = has_permanent_case ? 0 : 1;
    if (std::any_of(model.cases.begin(), model.cases.end(),
                    [&](const LoadCase& c) { return c.name == sum.name; }))
      input.error("", "a load case has this name too. Rename one of them.");
    const std::string text = input.text("Factors");
    try {
      const std::vector<double> factors =
          text.empty() ? std::vector<double>() : combiner.read(sum.name, text);
      for (std::size_t k = 0; k < factors.size(); ++k)
        if (factors[k] != 0) {
          add_multiple(model.cases[k], factors[k], sum);
          sum.permanent += has_permanent_case ? factors[k] * model.cases[k].permanent : 0;
        }
    } catch (const InputError& error) {
      input.error("Factors", error.what());
    }
    model.cases.push_back(std::move(sum));
  }
}

void warn_of_like_names(const std::vector<LoadCase>& cases) {
  std::unordered_map<std::string, std::string> first_spelling;
  for (const LoadCase& load_case : cases)
    if (const auto [first, is_new] =
            first_spelling.emplace(to_lower(plain_characters(load_case.name)), load_case.name);
        first->second != load_case.name)
      log::notice("The load cases '" + first->second + "' and '" + load_case.name +
                  "' differ only in letter case or "
                  "width, and are solved apart. If they are one case, spell them alike.");
}

} // namespace

void read_spread_loads(const Table& table, std::size_t row, int member, Cells& cells, const Model& model,
                       std::vector<MemberLoad>& loads) {
  MemberLoad spread{member, MemberLoad::Kind::spread};
  for (const NodalValue& value : cells.read(table, row, 0, at_start, model.dim))
    if (spread.values[value.component] = {value.value, value.entry};
        table.text(row, at_end[value.component]).empty())
      spread.values[3 + value.component] = spread.values[value.component];
  for (const NodalValue& value : cells.read(table, row, 0, at_end, model.dim))
    spread.values[3 + value.component] = {value.value, value.entry};
  if (!is_nothing(spread)) {
    if (model.members[member].is_spring())
      table.error(row, "member '" + model.member_ids[member] +
                           "' is a spring, which takes no load per length. Load its nodes.");
    loads.push_back(spread);
  }
  read_heat(table, row, member, cells, model, loads);
}

void read_loads(const std::filesystem::path& file, const NodeIndex& nodes, bool with_members, Cells& cells,
                Model& model) {
  const Names values = joined({forces, settlements, at_start, at_end, heats});
  const Table table(file, {{}, joined({{"node", "member", "case"}, values, places})});
  require_any_column(table, file, {"node", "member"});
  require_any_column(table, file, values);
  if (table.rows() == 0)
    log::notice(file.string() + ": the table of loads has no rows below its header, so it loads nothing.");
  std::unordered_map<std::string, int> case_index, members;
  for (int m = 0; table.has_column("member") && m < model.n_given_members(); ++m)
    members[model.member_ids[m]] = m;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const std::string name = table.has_column("case") ? table.text(row, "case") : "1",
                      id = table.text(row, "member");
    if (name.empty())
      table.error(row, "this load has no case. Name one in every row, or remove the column.");
    const auto [entry, is_new] = case_index.emplace(name, model.cases.size());
    if (is_new)
      model.cases.push_back({name, {}});
    LoadCase& load_case = model.cases[entry->second];
    if (id.empty() == table.text(row, "node").empty())
      table.error(row, "this load must name either a node or a member.");
    else if (id.empty())
      read_node_row(table, row, find_node(table, row, "node", nodes), cells, model, load_case);
    else if (with_members && members.count(id))
      read_member_row(table, row, members.at(id), cells, model, load_case);
    else if (with_members)
      table.error(row, "unknown member '" + id + "'. Use an id from the table of members.");
  }
  table.throw_if_errors();
}

void complete_cases(const Parameters& parameters, const std::vector<MemberLoad>& permanent, Model& model) {
  const Section frame = parameters.section("Frame");
  const bool has_permanent_case = frame.has("Permanent case");
  if (has_permanent_case) {
    const std::string name = frame.text("Permanent case");
    const auto found = std::find_if(model.cases.begin(), model.cases.end(),
                                    [&](const LoadCase& c) { return c.name == name; });
    model.preload_case = static_cast<int>(found - model.cases.begin());
    if (found == model.cases.end())
      model.cases.push_back({name, {}});
    for (LoadCase& load_case : model.cases)
      load_case.permanent = load_case.name == name ? 1 : 0;
  }
  if (model.cases.empty())
    model.cases.push_back({"1", {}});
  add_combinations(parameters, has_permanent_case, model);
  warn_of_like_names(model.cases);
  if (has_permanent_case && model.cases.back().is_combination &&
      std::none_of(model.cases.begin(), model.cases.end(),
                   [](const LoadCase& c) { return c.is_combination && c.permanent != 0; }))
    log::notice("No combination holds the Permanent case '" + frame.text("Permanent case") +
                "', so none has self-weight.");
  if (!has_permanent_case && model.cases.back().is_combination &&
      (!permanent.empty() || (!model.gravity.isZero(0) && has_mass(model)) ||
       std::any_of(model.members.begin(), model.members.end(),
                   [](const Member& m) { return !m.load.isZero(0); })))
    log::notice(
        "Self-weight and the loads in the table of members act once in each combination, without a factor. "
        "To give them one, name their case in Frame/Permanent case.");

  for (LoadCase& load_case : model.cases) {
    if (load_case.permanent != 0)
      add_multiple({"", {}, permanent}, load_case.permanent, load_case);
    std::stable_sort(load_case.member_loads.begin(), load_case.member_loads.end(),
                     [](const MemberLoad& a, const MemberLoad& b) { return a.member < b.member; });
    std::stable_sort(load_case.settlements.begin(), load_case.settlements.end(),
                     [](const NodalValue& a, const NodalValue& b) { return a.node < b.node; });
  }
}

} // namespace katachi::frame
