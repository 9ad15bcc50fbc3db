# find_package(Katachi) gives the target Katachi::katachi, to which deal.II and the solvers are private, and
# Katachi::dealii, for programs that also use deal.II themselves.
include(CMakeFindDependencyMacro)
find_dependency(Eigen3 3.4 NO_MODULE)
find_dependency(nlohmann_json 3.9)
include(${CMAKE_CURRENT_LIST_DIR}/KatachiTargets.cmake)
