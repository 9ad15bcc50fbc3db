# cmake --install, the files for find_package(Katachi), and the Debian package.

# The program finds its libraries wherever the installed tree is moved, and they find dependencies that lie
# outside the system's folders.
file(RELATIVE_PATH library_from_program ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(katachi PROPERTIES INSTALL_RPATH $ORIGIN/${library_from_program})
set_target_properties(${modules} PROPERTIES INSTALL_RPATH $ORIGIN)
set_target_properties(katachi katachi_library ${modules} PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)

install(TARGETS katachi)
if(KATACHI_WITH_GMSH)
  install(TARGETS katachi_gmsh DESTINATION ${CMAKE_INSTALL_LIBDIR})
endif()
install(TARGETS katachi_library katachi_dealii EXPORT KatachiTargets)
install(DIRECTORY include/katachi TYPE INCLUDE)
install(DIRECTORY prm meshes examples DESTINATION ${CMAKE_INSTALL_DATADIR}/katachi)
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/katachi)
install(FILES README.md DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/katachi)

include(CMakePackageConfigHelpers)
set(config_folder ${CMAKE_INSTALL_LIBDIR}/cmake/Katachi)
write_basic_package_version_file(KatachiConfigVersion.cmake COMPATIBILITY SameMinorVersion)
install(EXPORT KatachiTargets NAMESPACE Katachi:: DESTINATION ${config_folder})
install(FILES cmake/KatachiConfig.cmake ${PROJECT_BINARY_DIR}/KatachiConfigVersion.cmake
        DESTINATION ${config_folder})

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_NAME katachi)
  set(CPACK_PACKAGE_CONTACT "The Katachi project" CACHE STRING "The maintainer that the package names")
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION science)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_DEPENDS openmpi-bin)
  set(CPACK_DEBIAN_PACKAGE_SUGGESTS "libeigen3-dev, nlohmann-json3-dev, gmsh, paraview")
  set(CPACK_KATACHI_NATIVE ${KATACHI_NATIVE})
  set(CPACK_PROJECT_CONFIG_FILE ${PROJECT_SOURCE_DIR}/cmake/RequirePortable.cmake)
  include(CPack)
endif()
