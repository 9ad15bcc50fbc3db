#include <katachi/algebra/node_layout.h>
#include <katachi/base/parallel.h>

#include "deal_ii/module.h"

#include <algorithm>
#include <stdexcept>

namespace katachi {

struct NodeLayout::Implementation {
  int n_owned = 0;
  std::int64_t first = 0;
  std::vector<std::int64_t> range_starts{0}, ghosts;
  /// Null if no rank has ghosts.
  std::unique_ptr<deal_ii::Ghosts> exchange;
};

NodeLayout::NodeLayout(int n_owned, std::vector<std::int64_t> ghosts)
    : implementation(std::make_unique<Implementation>()) {
  Implementation& self = *implementation;
  self.n_owned = n_owned;
  self.ghosts = std::move(ghosts);
  for (const std::string& count : parallel::all_gather(parallel::to_bytes(std::vector{n_owned})))
    self.range_starts.push_back(self.range_starts.back() + parallel::from_bytes<int>(count)[0]);
  self.first = self.range_starts[parallel::rank()];
  for (const std::int64_t global : self.ghosts)
    if (global < 0 || global >= n_global() || owner(global) == parallel::rank())
      throw std::logic_error("A ghost node must be owned by another rank.");
  if (parallel::any(!self.ghosts.empty())) {
    static const auto make_ghosts = *static_cast<const deal_ii::MakeGhosts*>(load_module("dealii", "ghosts"));
    self.exchange = make_ghosts(*this);
  }
}

NodeLayout::~NodeLayout() = default;

int NodeLayout::n_owned() const {
  return implementation->n_owned;
}

int NodeLayout::n_local() const {
  return n_owned() + static_cast<int>(implementation->ghosts.size());
}

std::int64_t NodeLayout::n_global() const {
  return range_starts().back();
}

std::int64_t NodeLayout::global_index(int local_node) const {
  return local_node < n_owned() ? implementation->first + local_node
                                : implementation->ghosts[local_node - n_owned()];
}

const std::vector<std::int64_t>& NodeLayout::range_starts() const {
  return implementation->range_starts;
}

int NodeLayout::owner(std::int64_t global_node) const {
  const auto& starts = range_starts();
  return static_cast<int>(std::upper_bound(starts.begin(), starts.end(), global_node) - starts.begin()) - 1;
}

Vector NodeLayout::with_ghosts(const Vector& owned, int components) const {
  if (owned.size() != Eigen::Index(n_owned()) * components)
    throw std::logic_error("with_ghosts needs an owned vector.");
  Vector local(Eigen::Index(n_local()) * components);
  local.head(owned.size()) = owned;
  if (implementation->exchange)
    implementation->exchange->update(local, components);
  return local;
}

Vector NodeLayout::sum_to_owners(const Vector& local, int components) const {
  if (local.size() != Eigen::Index(n_local()) * components)
    throw std::logic_error("sum_to_owners needs a local vector.");
  Vector sums = local;
  if (implementation->exchange)
    implementation->exchange->add_to_owners(sums, components);
  sums.conservativeResize(Eigen::Index(n_owned()) * components);
  return sums;
}

double dot(const Vector& a, const Vector& b) {
  return parallel::sum(a.dot(b));
}

} // namespace katachi
