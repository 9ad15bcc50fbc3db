cmake_minimum_required(VERSION 3.21)
project(Katachi VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "Finite-element shape optimization, inverse analysis and sizing")

option(KATACHI_NATIVE "Use every instruction of this processor; turn off for a portable program" ON)
option(KATACHI_WERROR "Treat compiler warnings as errors" OFF)
option(KATACHI_TESTS "Configure the tests (target: tests)" ${PROJECT_IS_TOP_LEVEL})

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Release or Debug" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
find_program(CCACHE_PROGRAM ccache)
if(CCACHE_PROGRAM AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  set(CMAKE_CXX_COMPILER_LAUNCHER ${CMAKE_COMMAND} -E env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} ${CCACHE_PROGRAM})
endif()

include(GNUInstallDirs)
include(cmake/Dependencies.cmake)

add_compile_options(-Wall -Wextra $<$<BOOL:${KATACHI_WERROR}>:-Werror>)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION MATCHES "^12[.]")
  add_compile_options(-include${PROJECT_SOURCE_DIR}/cmake/quiet_intrinsics.h)
endif()
add_link_options(LINKER:--as-needed)

foreach(kind css js)
  file(READ source/output/report/report.${kind} report_${kind})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS source/output/report/report.${kind})
endforeach()
configure_file(source/output/report/embedded.cc.in embedded.cc @ONLY)

# The library is shared, so that the problems and equations that register themselves are all present. The
# code that calls Gmsh or deal.II is in two modules, which it loads on demand.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} source/*.cc)
set(gmsh_sources ${sources})
list(FILTER gmsh_sources INCLUDE REGEX "^source/mesh/(cad/(gmsh_|mesh_geometry)|remesh/)")
set(dealii_sources ${sources})
list(FILTER dealii_sources INCLUDE REGEX "/deal_ii/")
list(REMOVE_ITEM sources source/app/main.cc ${gmsh_sources} ${dealii_sources})
if(NOT KATACHI_WITH_NLOPT)
  list(REMOVE_ITEM sources source/optimize/programs/nlopt_methods.cc)
endif()
if(NOT KATACHI_WITH_GLPK)
  list(REMOVE_ITEM sources source/optimize/programs/slp.cc)
endif()
set_property(SOURCE source/optimize/programs/libraries.cc source/mesh/modules.cc PROPERTY COMPILE_DEFINITIONS
             KATACHI_WITH_GMSH=$<BOOL:${KATACHI_WITH_GMSH}>
             KATACHI_WITH_NLOPT=$<BOOL:${KATACHI_WITH_NLOPT}> KATACHI_WITH_GLPK=$<BOOL:${KATACHI_WITH_GLPK}>)
add_library(katachi_library SHARED ${sources} ${PROJECT_BINARY_DIR}/embedded.cc)
set_target_properties(katachi_library PROPERTIES OUTPUT_NAME katachi EXPORT_NAME katachi)
target_compile_features(katachi_library PUBLIC cxx_std_17)
target_include_directories(katachi_library PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                                  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
# One alignment for Eigen, whichever instructions a client is compiled for.
target_compile_definitions(katachi_library PUBLIC EIGEN_MAX_ALIGN_BYTES=64 EIGEN_MAX_STATIC_ALIGN_BYTES=16)
target_link_libraries(katachi_library PUBLIC Eigen3::Eigen nlohmann_json::nlohmann_json)

# Whatever links this has the modules built too.
add_library(katachi_with_modules INTERFACE)
add_library(Katachi::katachi ALIAS katachi_with_modules)
target_link_libraries(katachi_with_modules INTERFACE katachi_library)

add_executable(katachi source/app/main.cc)
target_link_libraries(katachi PRIVATE Katachi::katachi)

# Programs that hand over a triangulation link deal.II's module.
add_library(katachi_dealii SHARED ${dealii_sources})
add_library(Katachi::dealii ALIAS katachi_dealii)
set_target_properties(katachi_dealii PROPERTIES EXPORT_NAME dealii)
target_link_libraries(katachi_dealii PUBLIC katachi_library PRIVATE $<BUILD_INTERFACE:katachi_dealii_dependencies>)
set(modules katachi_dealii)
if(KATACHI_WITH_GMSH)
  add_library(katachi_gmsh MODULE ${gmsh_sources})
  target_link_libraries(katachi_gmsh PRIVATE katachi_library)
  list(APPEND modules katachi_gmsh)
endif()
add_dependencies(katachi_with_modules ${modules})

foreach(library katachi_library ${modules})
  set_target_properties(${library} PROPERTIES VISIBILITY_INLINES_HIDDEN ON DEFINE_SYMBOL katachi_library_EXPORTS)
  target_compile_definitions(${library} PRIVATE KATACHI_VERSION="${PROJECT_VERSION}")
  target_compile_options(${library} PRIVATE -fno-semantic-interposition -fno-math-errno -fopenmp-simd
                                    PUBLIC $<BUILD_INTERFACE:$<$<BOOL:${KATACHI_NATIVE}>:-march=native>>)
  target_link_options(${library} PRIVATE LINKER:-Bsymbolic-functions LINKER:--no-undefined
                                         LINKER:--version-script=${PROJECT_SOURCE_DIR}/cmake/exports.map)
  target_link_libraries(${library} PRIVATE $<BUILD_INTERFACE:katachi_dependencies> ${CMAKE_DL_LIBS})
endforeach()

include(cmake/Install.cmake)

if(KATACHI_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
