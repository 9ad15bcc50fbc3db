#pragma once

/// What each command does, once its arguments are parsed.

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace katachi {

enum ExitStatus { exit_done = 0, exit_unexpected = 1, exit_bad_input = 2, exit_unsolved = 3 };

struct Request;
/// Collective.
using Command = ExitStatus (*)(const Request&);

struct Request {
  Command command = nullptr;
  std::string file;
  std::optional<std::string> output;
  std::vector<std::string> overrides;
  bool resume = false, timing = false, report = false;
  std::optional<double> size;
  std::optional<int> order;
};

/// Where the results go. Throws InputError if --output is empty.
std::filesystem::path output_folder(const Request& request);

ExitStatus run_problem(const Request& request);
ExitStatus check_problem(const Request& request);
ExitStatus validate_problem(const Request& request);
ExitStatus show_mesh(const Request& request);
ExitStatus print_reference(const Request& request);

/// On standard error, from the root.
void print_error(const std::string& message);

} // namespace katachi
