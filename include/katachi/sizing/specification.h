#pragma once

/// A sizing problem as the user states it. Nothing here communicates or solves.

#include <katachi/frame/resolution.h>
#include <katachi/input/parameters.h>
#include <katachi/input/variables.h>
#include <katachi/optimize/minimize.h>

#include <optional>
#include <string>
#include <vector>

namespace katachi::sizing {

/// The symbols that a time integrand sees besides the variables, and the one that a bound does.
inline const std::string response_symbol = "response", time_symbol = "t", initial_symbol = "initial";

/// An expression of the variables plus, perhaps, a response of the frame.
struct Quantity {
  enum class Response {
    none,
    compliance,
    frequency,
    stress,
    displacement,
    elongation,
    axial_stress,
    acceleration,
    buckling_factor
  };

  /// Mass and volume are part of it.
  Expression expression;
  Response response = Response::none;
  /// Whether the response is followed through time, and what is integrated in place of taking the worst.
  bool in_time = false;
  std::optional<Expression> time_integrand;
  /// From zero.
  int mode = 0;
  /// Indices into the model. A displacement has `components`, each a node and a direction that is free.
  std::vector<int> cases, members;
  std::vector<std::pair<int, int>> components;
  /// It also has these members and axes, along which it counts between the nodes.
  std::vector<std::pair<int, int>> bows;
};

struct Constraint {
  enum class Form { peaks, violation_integral, squared_violation_integral };

  std::string name;
  /// The place in the parameter file.
  std::string where;
  Quantity quantity;
  /// Over the variables and `initial`.
  std::optional<Expression> lower, upper, equal;
  Form form = Form::peaks;
  double integral_margin = 0;
};

struct Specification {
  enum class StartFrom { all, given, improved };

  std::vector<Variable> variables;
  /// Undivided, at the variables' Start. Absent for an algebraic program.
  std::optional<frame::Model> model;
  /// How many natural modes the undivided model has.
  int n_modes = 0;
  /// What the quantities ask of the model, and how finely a SizingProgram takes it: at first, as it is given.
  frame::Demands demands;
  frame::Resolution resolution;
  Quantity objective;
  bool maximize = false;
  std::vector<Constraint> constraints;

  MinimizeOptions optimizer;
  /// At least one.
  std::vector<Vector> guesses;
  StartFrom start_from = StartFrom::all;
  std::optional<double> start_penalty;

  std::vector<std::string> names() const;
  /// The variables' own Start.
  Vector start() const;
};

void declare_sizing(Schema& schema);
/// Throws InputError with every error found.
Specification read_specification(const Parameters& parameters);
/// Makes the resolution fine enough for the design x, and returns whether it had to change it. Throws
/// SolverError if that design cannot be analysed, or if its responses in time would not fit in memory.
bool refine(Specification& specification, const Vector& x);
/// As `Method` spells it.
const std::string& name_of(ProgramMethod method);

} // namespace katachi::sizing
