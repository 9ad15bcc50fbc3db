#include "starts.h"

#include <katachi/base/log.h>
#include <katachi/base/parallel.h>
#include <katachi/base/text.h>
#include <katachi/base/timer.h>

#include <algorithm>
#include <cstdio>

namespace katachi::sizing {

namespace {

/// Appends values to bytes, or reads them back in the same order.
class Archive {
public:
  Archive() = default;
  explicit Archive(std::string content) : bytes(std::move(content)), reading(true) {}

  template <typename Value>
  void value(Value& item) {
    transfer(&item, sizeof(Value));
  }
  /// A string or a vector of plain values.
  template <typename Sequence>
  void sequence(Sequence& items) {
    auto count = items.size();
    value(count);
    items.resize(count);
    transfer(items.data(), count * sizeof(*items.data()));
  }
  void solution(Solution& state) {
    for (Vector* vector : {&state.x, &state.violations, &state.multipliers, &state.bound_multipliers})
      sequence(*vector);
    value(state.outcome);
    value(state.last);
    sequence(state.failure);
    value(state.first_slope);
    value(state.barrier);
  }

  std::string bytes;

private:
  void transfer(void* data, std::size_t size) {
    if (reading)
      position += bytes.copy(static_cast<char*>(data), size, position);
    else if (size > 0)
      bytes.append(static_cast<const char*>(data), size);
  }

  bool reading = false;
  std::size_t position = 0;
};

/// Keeps the ranks in step. All of them call meet() equally often: after each iterate, and while idle.
class Coordinator {
public:
  Coordinator(Campaign& shared, Run& results, double objective_sign)
      : campaign(shared), run(results), sign(objective_sign) {}

  void restore(const Checkpoint& checkpoint) {
    Archive archive(checkpoint.bytes("starts"));
    transfer(archive);
  }

  /// Tells all ranks how this rank's start stands; -1 if it has none. Returns whether any rank had one.
  bool meet(int index) {
    Archive mine;
    if (index >= 0) {
      mine.value(index);
      mine.solution(campaign.starts[index].solution);
    }
    bool is_anyone_working = false;
    for (const std::string& bytes : parallel::all_gather(mine.bytes))
      if (!bytes.empty()) {
        Archive theirs(bytes);
        theirs.value(index);
        theirs.solution(campaign.starts[index].solution);
        note(campaign.starts[index]);
        is_anyone_working = true;
      }
    campaign.interrupted = run.stop_requested() || campaign.interrupted;
    if (parallel::any(!is_anyone_working || Timer::elapsed() >= next_save)) {
      Archive archive;
      transfer(archive);
      run.save({{{"starts", archive.bytes}}});
      next_save = Timer::elapsed() + 2;
    }
    return is_anyone_working;
  }

private:
  void transfer(Archive& archive) {
    for (Start& start : campaign.starts) {
      archive.solution(start.solution);
      archive.sequence(start.history);
    }
  }

  void note(Start& start) const {
    const Iterate& last = start.solution.last;
    if (start.solution.outcome == Solution::Outcome::failed)
      return log::notice("The start '" + start.name + "' failed. " + start.solution.failure);
    const bool is_new = start.history.empty() || start.history.back().iteration != last.iteration;
    (is_new ? start.history.emplace_back() : start.history.back()) = last;
    if (is_new && (last.iteration <= 100 || last.iteration % 10 == 0)) {
      char line[160];
      std::snprintf(line, sizeof line,
                    "%-10s %5d  objective %-15.9g  violation %.1e  optimality %.1e  analyses %d",
                    start.name.c_str(), last.iteration, sign * last.objective, last.violation,
                    last.optimality, last.analyses);
      log::line(line);
    }
  }

  Campaign& campaign;
  Run& run;
  double sign, next_save = 0;
};

Campaign plan(Program& program, const Specification& specification) {
  using From = Specification::StartFrom;
  Campaign campaign;
  const std::vector<Vector>& guesses = specification.guesses;
  const auto add = [&](const std::string& name, const Vector& origin) {
    campaign.starts.push_back({name, origin, {}, {}});
    campaign.starts.back().solution.x = origin;
  };
  for (std::size_t k = 0; k < guesses.size() && specification.start_from != From::improved; ++k)
    add("guess " + std::to_string(k + 1), guesses[k]);
  if (specification.start_from == From::improved ||
      (specification.start_from == From::all && guesses.size() > 1)) {
    parallel::together(
        [&] { campaign.improvement = improve_start(program, guesses, specification.start_penalty); });
    for (const ImprovedStart::Trial& trial : campaign.improvement->trials)
      log::line((trial.r > 0 ? "Improved start with r = " + to_text(trial.r, 6) : "Mean of the guesses") +
                ": " +
                (trial.usable ? "objective " +
                                    to_text(specification.maximize ? -trial.objective : trial.objective, 6) +
                                    ", violation " + to_text(trial.violation, 3)
                              : "the analysis failed"));
    add("improved", campaign.improvement->trials[campaign.improvement->chosen].x);
  }
  return campaign;
}

} // namespace

Campaign begin_campaign(Program& program, const Specification& specification, Run& run) {
  const std::optional<Checkpoint> checkpoint = run.restore();
  Campaign campaign = plan(program, specification);
  if (checkpoint)
    Coordinator(campaign, run, 1).restore(*checkpoint);
  return campaign;
}

void minimize_from_starts(Program& program, const Specification& specification, Campaign& campaign,
                          Run& run) {
  Coordinator coordinator(campaign, run, specification.maximize ? -1 : 1);
  const Timer timer("optimizer");
  for (int k = parallel::rank(); k < static_cast<int>(campaign.starts.size()) && !campaign.interrupted;
       k += parallel::size()) {
    minimize(program, specification.optimizer, campaign.starts[k].solution, [&] {
      coordinator.meet(k);
      return !campaign.interrupted;
    });
    coordinator.meet(k);
  }
  while (coordinator.meet(-1)) {
  }
}

const Start* best_start(const Campaign& campaign, double tolerance) {
  const auto rank_of = [&](const Start& start) {
    const Iterate& last = start.solution.last;
    if (start.history.empty() || start.solution.outcome == Solution::Outcome::failed)
      return std::pair(3, 0.0);
    if (last.violation > tolerance)
      return std::pair(2, last.violation);
    return std::pair(start.solution.outcome == Solution::Outcome::converged ? 0 : 1, last.objective);
  };
  const Start& chosen =
      *std::min_element(campaign.starts.begin(), campaign.starts.end(),
                        [&](const Start& a, const Start& b) { return rank_of(a) < rank_of(b); });
  return rank_of(chosen).first == 3 ? nullptr : &chosen;
}

} // namespace katachi::sizing
