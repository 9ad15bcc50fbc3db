#pragma once

/// A sizing problem as a Program. Nothing here communicates.
///
/// A limit on the worst stress, say, becomes one smooth row for each member, corner of its section, place,
/// load case and time step. Each bound of a constraint is one block; a maximized objective is negated.
/// Gradients are exact. So are Hessians, which exist unless a response is a frequency or a buckling factor,
/// or varies in time.

#include <katachi/optimize/program.h>
#include <katachi/sizing/specification.h>

#include <memory>
#include <string>
#include <vector>

namespace katachi::sizing {

class SizingProgram : public Program {
public:
  /// What a block stands for, at the design last analysed.
  struct Finding {
    /// Its index in the specification, or -1 for the objective.
    int constraint;
    /// 1 for an upper bound, -1 for a lower one, and 0 for an equality.
    int side;
    double value, bound;
    /// The member or node, case and time at which the value is reached; may be empty.
    std::string place;
  };

  /// The specification must outlive this. Analyses the variables' Start if a bound uses `initial`, and
  /// throws InputError if the bounds then make no sense.
  explicit SizingProgram(const Specification& specification);
  ~SizingProgram() override;

  const Layout& layout() const override;
  Vector values(const Vector& x) override;
  DenseMatrix gradients(const std::vector<int>& rows) override;
  bool has_hessian() const override;
  /// It is not with a frequency, for which there is one only if the variables are many.
  bool hessian_is_exact() const;
  DenseMatrix hessian(const std::vector<int>& rows, const Vector& weights) override;

  /// One for each block.
  std::vector<Finding> findings() const;
  /// For each member, the greatest share of a limit on stress or elongation that it uses. Empty if there is
  /// no such limit.
  std::vector<double> utilization() const;
  /// The model's coefficients.
  const Vector& coefficients() const;
  /// Divided, and at the design last analysed.
  const frame::Model& model() const;

private:
  struct Implementation;
  std::unique_ptr<Implementation> implementation;
};

} // namespace katachi::sizing
