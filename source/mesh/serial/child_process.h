#pragma once

/// A library at work in a child process, where bad input may make it exit, crash or spin without harm.

#include <functional>
#include <stdexcept>
#include <string>

namespace katachi::meshing {

/// What the library said, or how it ended.
class ChildError : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

class ChildProcess {
public:
  struct Library {
    std::string name;
    /// Both run in the child, if given. The second explains an exception that has no text.
    void (*start)() = nullptr;
    std::string (*last_error)() = nullptr;
  };
  /// Answers a request within the child, which sees the parent's memory as it was at the start. It must not
  /// call MPI.
  using Service = std::function<std::string(const std::string& request)>;

  /// With a positive `cpu_seconds`, the child is ended once it has used them.
  ChildProcess(const Library& library, const Service& service, double cpu_seconds);
  ~ChildProcess();
  ChildProcess(const ChildProcess&) = delete;
  ChildProcess& operator=(const ChildProcess&) = delete;

  /// Throws ChildError. `phase` is shown as progress while the answer takes long.
  std::string ask(const std::string& request, const std::string& phase);

private:
  /// Returns the child's wait status.
  int stop();

  std::string name;
  int child = -1, channel = -1;
};

/// Within a Service: ends the child after so much more processor time, or never for 0.
void limit_cpu_time(double seconds);

/// Far more than any library needs to read a sound file of this size.
inline double seconds_to_read(std::size_t bytes) {
  return 20 + 1e-5 * double(bytes);
}

} // namespace katachi::meshing
