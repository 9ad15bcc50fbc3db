#include <katachi/base/module.h>
#include <katachi/base/timer.h>

#include <dlfcn.h>

#include <filesystem>
#include <stdexcept>

namespace katachi {

const void* load_module(const std::string& name) {
  return load_module(name, name);
}

const void* load_module(const std::string& name, const std::string& part) {
  static const char within_library = 0;
  const Timer timer("loading libraries");
  Dl_info library = {};
  dladdr(&within_library, &library);
  const auto file = std::filesystem::path(library.dli_fname).replace_filename("libkatachi_" + name + ".so");
  void* const module = dlopen(file.c_str(), RTLD_LAZY);
  const void* const symbol = module ? dlsym(module, ("katachi_" + part).c_str()) : nullptr;
  if (!symbol)
    throw std::runtime_error(dlerror());
  return symbol;
}

} // namespace katachi
