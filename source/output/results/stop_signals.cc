#include "stop_signals.h"

#include <atomic>
#include <ctime>

namespace katachi {

namespace {

/// In milliseconds; 0 until a signal comes.
std::atomic<long> first_arrival = 0;

/// `timeout` and batch systems signal both a process and its group, so one request can arrive twice.
constexpr long echo_in_milliseconds = 200;

void note(int number) {
  timespec time = {};
  clock_gettime(CLOCK_MONOTONIC, &time);
  const long now = 1 + time.tv_sec * 1000 + time.tv_nsec / 1000000;
  long first = 0;
  if (!first_arrival.compare_exchange_strong(first, now) && now - first > echo_in_milliseconds) {
    std::signal(number, SIG_DFL);
    std::raise(number);
  }
}

} // namespace

StopSignals::StopSignals() {
  first_arrival = 0;
  struct sigaction action = {};
  action.sa_handler = note;
  action.sa_flags = SA_RESTART;
  sigaction(SIGINT, &action, &earlier_interrupt);
  sigaction(SIGTERM, &action, &earlier_terminate);
}

StopSignals::~StopSignals() {
  sigaction(SIGINT, &earlier_interrupt, nullptr);
  sigaction(SIGTERM, &earlier_terminate, nullptr);
}

bool StopSignals::received() const {
  return first_arrival != 0;
}

} // namespace katachi
