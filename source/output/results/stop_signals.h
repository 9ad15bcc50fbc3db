#pragma once

#include <csignal>

namespace katachi {

/// While it lives, the first SIGINT or SIGTERM is only noted, and a second ends the program at once.
class StopSignals {
public:
  StopSignals();
  ~StopSignals();
  StopSignals(const StopSignals&) = delete;
  StopSignals& operator=(const StopSignals&) = delete;

  /// By this rank.
  bool received() const;

private:
  struct sigaction earlier_interrupt = {}, earlier_terminate = {};
};

} // namespace katachi
