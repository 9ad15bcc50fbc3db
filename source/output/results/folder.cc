#include "folder.h"

#include <katachi/base/error.h>
#include <katachi/base/log.h>

#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <utility>

namespace katachi {

namespace fs = std::filesystem;

namespace {

const std::string copies_prefix = "input/";

void back_up(const fs::path& folder, const std::string& name) {
  std::string backup = name + ".bak";
  while (is_present(folder / backup))
    backup += ".bak";
  move_file(folder / name, folder / backup);
  log::notice((folder / name).string() + " is yours, and is kept as " + backup + ".");
}

void remove_results(const fs::path& folder) {
  if (!is_present(folder / list_name))
    return;
  FileList list = FileList::read(folder);
  for (const std::string& name : list.release_edited())
    back_up(folder, name);
  for (const auto& file : list.files)
    remove_file(folder, file.first);
  remove_file(folder, list_name);
  rmdir(folder.c_str());
}

bool is_verdict(const std::string& name) {
  return name == summary_name || name == "report.html";
}

} // namespace

ResultFolder::ResultFolder(fs::path folder_, std::vector<fs::path> inputs_, bool resume_)
    : folder(std::move(folder_)), inputs(std::move(inputs_)), resume(resume_), listed(folder) {
  require_writable(folder);
  lock.emplace(folder, !resume);
}

ResultFolder::~ResultFolder() {
  try {
    if (undoable)
      take_back();
  } catch (const std::exception&) {
    // What could not be moved back is still in `previous`.
  }
}

const fs::path* ResultFolder::input_at(const std::string& name) const {
  std::error_code ignored;
  for (const fs::path& input : inputs)
    if (fs::equivalent(input, folder / name, ignored))
      return &input;
  return nullptr;
}

void ResultFolder::begin() {
  lock->make_folder();
  listed = FileList::read(folder);
  for (const std::string& name : listed.release_edited())
    log::notice((folder / name).string() + " was edited after Katachi wrote it, so no run will delete it.");
  std::vector<std::string> superseded;
  for (const auto& file : listed.files)
    if ((!resume || is_verdict(file.first)) && !input_at(file.first))
      superseded.push_back(file.first);

  // The remains of a run that achieved nothing must not displace the results which that run set aside. A
  // failure or a Taylor test has a verdict, but leaves those results in place.
  const auto older = FileList::read(folder / previous_name).files;
  const bool achieved = std::any_of(superseded.begin(), superseded.end(), [&](const std::string& name) {
    return ((is_verdict(name) && older.empty()) || fs::path(name).stem() == "checkpoint") &&
           is_present(folder / name);
  });
  for (const auto& [name, stamp] : older)
    if (input_at(previous_name + '/' + name))
      throw InputError((folder / previous_name / name).string() +
                       ": this input would be deleted with the earlier results. Copy it elsewhere first.");
  if (achieved && !resume)
    remove_results(folder / previous_name);
  if (achieved && (!resume || older.empty()))
    set_aside(superseded);
  for (const std::string& name : superseded) {
    remove_file(folder, name);
    listed.files.erase(name);
  }
  undoable = !resume && is_present(folder / previous_name / list_name);
  listed.save();
  begun = true;
}

void ResultFolder::set_aside(const std::vector<std::string>& names) {
  const fs::path previous = folder / previous_name;
  FileList waiting(previous);
  for (const std::string& name : names) {
    if (is_present(previous / name))
      fail_to_write(previous / name, EEXIST);
    waiting.files[name] = listed.files.at(name);
  }
  create_folder(previous);
  try {
    waiting.save();
  } catch (const InputError&) {
    rmdir(previous.c_str());
    throw;
  }
  undoable = !resume;
  for (const std::string& name : names)
    if (is_present(folder / name))
      move_file(folder / name, previous / name);
}

void ResultFolder::take_back() {
  listed.release_edited();
  for (const auto& [name, written] : claimed)
    if (listed.files.count(written) && !input_at(written))
      remove_file(folder, written);
  for (const auto& [input, copy] : copies)
    move_file(copy, input);
  for (const auto& [name, written] : claimed)
    if (listed.files.count(written) && input_at(written))
      listed.stamp(written);
  const fs::path previous = folder / previous_name;
  for (const auto& [name, stamp] : FileList::read(previous).files)
    if (is_present(previous / name)) {
      if (!listed.files.count(name))
        make_way_for(name);
      move_file(previous / name, folder / name);
      listed.files[name] = stamp;
    }
  remove_results(previous);
  listed.save();
}

void ResultFolder::make_way_for(const std::string& name) {
  std::error_code error;
  if (!is_present(folder / name) || fs::is_directory(folder / name, error))
    return;
  if (!listed.files.count(name))
    back_up(folder, name);
  else if (const fs::path* const input = input_at(name); input && input != &inputs.front()) {
    const std::string copy = copies_prefix + name;
    make_way_for(copy);
    listed.add(copy);
    create_folder((folder / copy).parent_path());
    write_atomically(folder / copy, read_bytes(*input));
    listed.stamp(copy);
    copies[input->string()] = fs::absolute(folder / copy).lexically_normal();
    log::notice("A result replaces the input " + input->string() + ", which is kept as " + copy + ".");
  }
}

fs::path ResultFolder::claim(const std::string& name) {
  if (!begun)
    begin();
  const auto found = claimed.find(name);
  if (const std::string& own = found == claimed.end() ? name : found->second; listed.is_edited(own))
    listed.files.erase(own);
  else if (found != claimed.end() && listed.files.count(own)) {
    listed.add(own);
    return folder / own;
  }
  std::string written = name;
  if (!listed.files.count(name) && input_at(name)) {
    written = fs::path(name).replace_filename("result-" + fs::path(name).filename().string());
    log::notice(name + " is an input, so the result of that name is written as " + written + ".");
  }
  make_way_for(written);
  listed.add(written);
  if (fs::path(written).has_parent_path())
    create_folder((folder / written).parent_path());
  claimed[name] = written;
  return folder / written;
}

void ResultFolder::write(const std::string& name, std::string_view content) {
  write_atomically(claim(name), content);
  seal(name);
}

void ResultFolder::append(const std::string& name, std::string_view content) {
  append_to(claim(name), content);
}

void ResultFolder::remove_starting_with(const std::string& start) {
  if (!begun)
    begin();
  for (auto file = listed.files.lower_bound(start);
       file != listed.files.end() && file->first.rfind(start, 0) == 0;)
    if (input_at(file->first))
      ++file;
    else {
      remove_file(folder, file->first);
      claimed.erase(file->first);
      file = listed.files.erase(file);
    }
}

void ResultFolder::complete(bool keep_superseded) {
  undoable = false;
  if (!keep_superseded)
    remove_results(folder / previous_name);
  else if (is_present(folder / previous_name / list_name))
    log::line("The earlier results are kept in " + (folder / previous_name).string() + ".");
  for (const auto& [name, stamp] : listed.files)
    if (!stamp && name != log_name)
      listed.stamp(name);
  listed.save();
}

std::optional<fs::path> copy_of_replaced_input(const fs::path& folder, const fs::path& file) {
  const FileList list = FileList::read(folder);
  std::error_code ignored;
  for (const auto& [copy, stamp] : list.files)
    if (copy.rfind(copies_prefix, 0) == 0)
      if (const std::string name = copy.substr(copies_prefix.size());
          fs::equivalent(file, folder / name, ignored) && list.files.count(name) && !list.is_edited(name))
        return fs::absolute(folder / copy).lexically_normal();
  return std::nullopt;
}

} // namespace katachi
