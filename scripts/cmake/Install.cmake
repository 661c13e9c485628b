# What `cmake --install` and CPack deliver. The installed tree names its own files by relative paths, so it
# can be moved, and the prefix can be chosen as late as `cmake --install --prefix`.

include(CMakePackageConfigHelpers)

# Installed programs find the libraries that they were built with, whatever modules are loaded later.
set_target_properties(lmin_shared ${programs} PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)

install(TARGETS ${programs})
install(TARGETS lmin_shared lmin_static EXPORT lmin)
install(FILES include/lmin.h TYPE INCLUDE)
install(FILES docs/lmin_mpi.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES README.md TYPE DOC)
install(DIRECTORY docs TYPE DOC PATTERN "*.1" EXCLUDE PATTERN __pycache__ EXCLUDE)
install(DIRECTORY inputs scripts/slurm DESTINATION ${CMAKE_INSTALL_DATADIR}/lmin USE_SOURCE_PERMISSIONS)
install(PROGRAMS scripts/plot DESTINATION ${CMAKE_INSTALL_DATADIR}/lmin)

# pip's build (pyproject.toml) puts the library beside the Python package. A wheel holds no links.
if(SKBUILD)
  set_property(TARGET lmin_shared PROPERTY VERSION)
  set_property(TARGET lmin_shared PROPERTY SOVERSION)
  install(TARGETS lmin_shared LIBRARY DESTINATION lmin COMPONENT python)
endif()

# find_package(lmin)
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/lmin)
install(EXPORT lmin NAMESPACE lmin:: FILE lmin-config.cmake DESTINATION ${package_folder})
write_basic_package_version_file(lmin-config-version.cmake COMPATIBILITY SameMinorVersion)
install(FILES ${PROJECT_BINARY_DIR}/lmin-config-version.cmake DESTINATION ${package_folder})

# pkg-config lmin
function(join_linker_flags result)
  list(TRANSFORM ARGN PREPEND -l REGEX "^[^-/]")
  list(JOIN ARGN " " flags)
  set(${result} "${flags}" PARENT_SCOPE)
endfunction()

file(RELATIVE_PATH pc_prefix ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_PREFIX})
string(REGEX REPLACE "/$" "" pc_prefix "${pc_prefix}")
file(RELATIVE_PATH pc_libdir ${CMAKE_INSTALL_PREFIX} ${CMAKE_INSTALL_FULL_LIBDIR})
file(RELATIVE_PATH pc_includedir ${CMAKE_INSTALL_PREFIX} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
list(TRANSFORM MPI_C_INCLUDE_DIRS PREPEND -I OUTPUT_VARIABLE pc_mpi_includes)
list(JOIN pc_mpi_includes " " pc_mpi_includes)
join_linker_flags(pc_mpi_libraries ${MPI_C_LIBRARIES})
join_linker_flags(pc_private_libraries ${lmin_dependency_libraries})
configure_file(${CMAKE_CURRENT_LIST_DIR}/lmin.pc.in lmin.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/lmin.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

# The targets `package` (a .deb) and `package_source` (a .tar.gz)
set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_PACKAGE_CONTACT "The lmin project")
set(CPACK_PACKAGE_DESCRIPTION
    "lmin solves conic programs on one core or across the nodes of a cluster.\nIt can stop at any time with \
a feasible answer and a bound, and go on\nfrom a checkpoint on any number of ranks.")
set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION math)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS openmpi-bin)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS libopenmpi-dev)

set(CPACK_SOURCE_GENERATOR TGZ)
set(CPACK_SOURCE_PACKAGE_FILE_NAME lmin-${PROJECT_VERSION})
string(REGEX REPLACE "[][+.*?()^$|]" "\\\\\\0" source_pattern "${PROJECT_SOURCE_DIR}")
set(CPACK_SOURCE_IGNORE_FILES "^${source_pattern}/(build[^/]*|\\.git|\\.mypy_cache)(/|$)" "/__pycache__(/|$)"
                              "/_CPack_Packages(/|$)")
include(CPack)
