#pragma once

#include <katachi/frame/modes.h>
#include <katachi/input/table.h>

#include <gtest/gtest.h>
#include <support/program.h>

#include <map>

namespace katachi::testing {

/// A frame's files, written to a scratch folder.
struct FrameFiles {
  std::string nodes, members, loads = {};
  /// As for --set. They follow those of the section "s": E = 200, G = 80, A = 3, Iy = 5, Iz = 7, J = 2.
  std::vector<std::string> settings = {};
  /// Further files, by name.
  std::map<std::string, std::string> others = {};

  std::filesystem::path write(const Scratch& scratch) const {
    scratch.write("nodes.csv", nodes);
    scratch.write("members.csv", members);
    scratch.write("loads.csv", loads);
    for (const auto& [name, content] : others)
      scratch.write(name, content);
    return scratch.write("frame.prm", std::string("set Problem = frame analysis\n"
                                                  "subsection Frame\n"
                                                  "  set Nodes = nodes.csv\n"
                                                  "  set Members = members.csv\n") +
                                          (loads.empty() ? "" : "  set Loads = loads.csv\n") +
                                          "end\n"
                                          "subsection Section s\n"
                                          "  set Young modulus = 200\n"
                                          "  set Poisson ratio = 0.25\n"
                                          "  set Area = 3\n"
                                          "  set Inertia y = 5\n"
                                          "  set Inertia z = 7\n"
                                          "  set Torsion constant = 2\n"
                                          "end\n");
  }

  frame::Model read(const Scope& variables = {}) const {
    const Scratch scratch;
    Parameters parameters = Parameters::read(write(scratch), settings);
    Schema schema;
    frame::declare_model(schema);
    parameters.bind(schema);
    return frame::read_model(parameters, variables);
  }

  Result run(int ranks = 1, const std::string& command = "run") const {
    const Scratch scratch;
    return Result(write(scratch), settings, ranks, command);
  }
};

/// A beam along x in equal members, with nodes 0 to n.
inline FrameFiles straight_beam(int dim, int n, double length, const std::string& first_fix,
                                const std::string& last_fix) {
  const std::string zeros = dim == 1 ? "" : dim == 2 ? ",0" : ",0,0";
  FrameFiles files{std::string(dim == 1   ? "id,x"
                               : dim == 2 ? "id,x,y"
                                          : "id,x,y,z") +
                       ",fix\n",
                   "id,from,to,section\n"};
  for (int i = 0; i <= n; ++i) {
    files.nodes += std::to_string(i) + "," + std::to_string(length * i / n) + zeros + "," +
                   (i == 0   ? first_fix
                    : i == n ? last_fix
                             : "") +
                   "\n";
    if (i > 0)
      files.members += std::to_string(i) + "," + std::to_string(i - 1) + "," + std::to_string(i) + ",s\n";
  }
  return files;
}

/// A model with its matrices, solved for its first load case.
struct Solved {
  explicit Solved(const FrameFiles& files)
      : model(files.read()), c(frame::CoefficientEvaluator(model)()), assembler(model),
        stiffness(assembler.stiffness(c)), mass(assembler.mass(c)) {
    factor.factorize(stiffness);
    u = factor.solve(frame::static_load(model, c, 0));
  }

  frame::Vector6 at(int node) const { return model.at_node(node, u); }
  frame::MemberForces forces(int member) const {
    return frame::member_forces(model, model.members[member], c, u);
  }

  frame::Model model;
  Vector c;
  frame::Assembler assembler;
  frame::SparseMatrix stiffness, mass;
  Cholesky factor;
  Vector u;
};

/// A file of the results, which has this column.
inline Table table(const Result& result, const std::string& name, const std::string& column) {
  return {result.file(name), {{column}, {}, true}};
}

inline ::testing::AssertionResult notices(const Result& result, const std::string& text) {
  return ::testing::AssertionResult(result.output.find(text) != std::string::npos)
         << result.output << result.errors;
}

/// Whether `work` throws an InputError that holds all these texts.
inline ::testing::AssertionResult refuses(const std::function<void()>& work,
                                          const std::vector<std::string>& texts) {
  try {
    work();
  } catch (const InputError& error) {
    for (const std::string& text : texts)
      if (std::string(error.what()).find(text) == std::string::npos)
        return ::testing::AssertionFailure() << "'" << text << "' is not in: " << error.what();
    return ::testing::AssertionSuccess();
  }
  return ::testing::AssertionFailure() << "nothing was thrown";
}

inline ::testing::AssertionResult refuses(const FrameFiles& files, const std::vector<std::string>& texts) {
  return refuses([&] { files.read(); }, texts);
}

} // namespace katachi::testing
