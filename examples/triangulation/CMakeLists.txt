cmake_minimum_required(VERSION 3.21)
set(CMAKE_BUILD_TYPE Release CACHE STRING "As Katachi was built")
project(Bernoulli LANGUAGES C CXX)

find_package(deal.II 9.4 REQUIRED HINTS ${DEAL_II_DIR} $ENV{DEAL_II_DIR})
find_package(Katachi 0.1 REQUIRED)
add_executable(bernoulli bernoulli.cc)
deal_ii_setup_target(bernoulli)
target_link_libraries(bernoulli Katachi::dealii)
