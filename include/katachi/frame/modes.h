#pragma once

#include <katachi/algebra/cholesky.h>
#include <katachi/frame/assembly.h>

namespace katachi::frame {

/// Solutions of K x = lambda M x.
struct Modes {
  /// lambda = (2 pi frequency)^2, ascending, each as often as it is repeated.
  Vector eigenvalues;
  /// One a column, orthonormal in M.
  DenseMatrix shapes;
};

/// The `count` lowest modes, or all if there are fewer: one for each unknown with mass. Unknowns without
/// mass follow the others statically. `stiffness` is the factorization of K. Does not communicate.
///
/// Small problems are solved densely, and others by Spectra's Lanczos method on the inverse of K. That can
/// miss copies of a repeated eigenvalue, so it runs again on the complement of the modes found until it
/// finds no lower one. Throws SolverError if it does not converge.
Modes lowest_modes(const Cholesky& stiffness, const SparseMatrix& mass, int count);

/// The `count` least positive solutions of K x = lambda G x, where G may be indefinite, or fewer if no more
/// stand out. Their shapes are orthonormal in G. `shifted` is K - shift G, for a positive shift below the
/// least lambda and not far below it, and `factor` its factorization. Does not communicate.
Modes least_factors(const Cholesky& factor, const SparseMatrix& shifted, const SparseMatrix& geometric,
                    double shift, int count);

} // namespace katachi::frame
