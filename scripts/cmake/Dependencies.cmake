# Finds the libraries under lmin, and names all that are missing in one message. docs/install.md lists the
# variables that steer the search. Sets lmin_dependency_includes and lmin_dependency_libraries.

include(CheckCSourceCompiles)
find_package(PkgConfig QUIET)
set(missing "")

macro(report_missing name advice debian_package)
  string(APPEND missing "\n  ${name}: ${advice} (Debian and Ubuntu: ${debian_package})")
endmacro()

# Sets `result` to whether the C program `source` builds. The answer is never cached, since the user's next
# step after a failure is to point at another library.
function(builds result source includes libraries)
  set(CMAKE_REQUIRED_INCLUDES ${includes})
  set(CMAKE_REQUIRED_LIBRARIES ${libraries})
  set(CMAKE_REQUIRED_QUIET ON)
  check_c_source_compiles("${source}" lmin_probe)
  set(${result} "${lmin_probe}" PARENT_SCOPE)
  unset(lmin_probe CACHE)
endfunction()

# Sets `result` to whether `header`, found in `folders`, defines `name`.
function(header_defines result header name folders)
  builds(defined "#include <${header}>\n#ifndef ${name}\n#error\n#endif\nint main(void) { return 0; }"
         "${folders}" "")
  set(${result} "${defined}" PARENT_SCOPE)
endfunction()

# lmin is built without a codec that is missing, and then refuses files that need it.
macro(find_codec name header library debian_package)
  string(TOUPPER ${name} codec)
  find_path(${codec}_INCLUDE_DIR ${header})
  find_library(${codec}_LIBRARY ${library})
  if(${codec}_INCLUDE_DIR AND ${codec}_LIBRARY)
    list(APPEND codec_includes ${${codec}_INCLUDE_DIR})
    list(APPEND codec_libraries ${${codec}_LIBRARY})
    set_property(SOURCE ${PROJECT_SOURCE_DIR}/src/io/text/codec.c APPEND PROPERTY COMPILE_DEFINITIONS LMIN_HAS_${codec})
  else()
    message(STATUS "Files packed by ${name} will be refused: ${header} was not found (Debian and Ubuntu: ${debian_package})")
  endif()
endmacro()

# With conda's compiler, its environment comes before the system, whose headers that compiler does not see.
string(FIND "${CMAKE_C_COMPILER}" "$ENV{CONDA_PREFIX}/" conda_place)
if(DEFINED ENV{CONDA_PREFIX} AND conda_place EQUAL 0)
  list(APPEND CMAKE_PREFIX_PATH $ENV{CONDA_PREFIX})
endif()

# Module files set environment variables; a CMake variable of the same name wins.
foreach(name PETSC_DIR PETSC_ARCH HDF5_ROOT HDF5_DIR SCALAPACK_ROOT SUITESPARSE_ROOT)
  if(NOT DEFINED ${name})
    set(${name} "$ENV{${name}}")
  endif()
endforeach()

macro(find_petsc)
  set(petsc_module PETSc petsc)
  if(PETSC_DIR) # then no other PETSc will do
    file(GLOB petsc_module "${PETSC_DIR}/${PETSC_ARCH}/lib*/pkgconfig/[Pp][Ee][Tt][Ss]c.pc")
  endif()
  unset(PETSC_FOUND CACHE)
  if(PKG_CONFIG_FOUND AND petsc_module)
    pkg_search_module(PETSC QUIET ${petsc_module})
  endif()
  if(NOT PKG_CONFIG_FOUND)
    report_missing(pkg-config "it is needed to find PETSc" pkg-config)
  elseif(NOT PETSC_FOUND)
    report_missing(PETSc "set PETSC_DIR (now '${PETSC_DIR}') and PETSC_ARCH, or PKG_CONFIG_PATH"
                   libpetsc-real-dev)
  else()
    header_defines(petsc_is_complex petscconf.h PETSC_USE_COMPLEX "${PETSC_INCLUDE_DIRS}")
    header_defines(petsc_is_double petscconf.h PETSC_USE_REAL_DOUBLE "${PETSC_INCLUDE_DIRS}")
    header_defines(petsc_is_wide petscconf.h PETSC_USE_64BIT_INDICES "${PETSC_INCLUDE_DIRS}")
    if(petsc_is_complex)
      report_missing(PETSc "the one in ${PETSC_PREFIX} is complex, and lmin needs real scalars"
                     libpetsc-real-dev)
    elseif(NOT petsc_is_double)
      report_missing(PETSc "the one in ${PETSC_PREFIX} is not in double precision" libpetsc-real-dev)
    elseif(petsc_is_wide)
      message(STATUS "PETSc ${PETSC_VERSION}, 64-bit indices: ${PETSC_PREFIX}")
    else()
      message(STATUS "PETSc ${PETSC_VERSION}, 32-bit indices: ${PETSC_PREFIX}")
    endif()
  endif()
endmacro()

macro(find_hdf5)
  if(HDF5_ROOT OR HDF5_DIR) # then no other HDF5 will do
    set(hdf5_search PATHS ${HDF5_ROOT} ${HDF5_DIR} NO_DEFAULT_PATH)
  else()
    if(PKG_CONFIG_FOUND)
      pkg_search_module(HDF5_PC QUIET hdf5-openmpi hdf5-mpi hdf5)
    endif()
    set(hdf5_search HINTS ${HDF5_PC_INCLUDE_DIRS} ${HDF5_PC_LIBRARY_DIRS})
  endif()
  find_path(HDF5_INCLUDE_DIR hdf5.h ${hdf5_search} PATH_SUFFIXES include)
  find_library(HDF5_LIBRARY NAMES hdf5 hdf5_parallel NAMES_PER_DIR ${hdf5_search} PATH_SUFFIXES lib lib64)
  if(HDF5_INCLUDE_DIR AND HDF5_LIBRARY)
    header_defines(hdf5_is_parallel H5pubconf.h H5_HAVE_PARALLEL "${HDF5_INCLUDE_DIR}")
    if(hdf5_is_parallel)
      message(STATUS "Parallel HDF5: ${HDF5_LIBRARY}")
    else()
      report_missing(HDF5 "the one in ${HDF5_INCLUDE_DIR} is serial; set HDF5_ROOT to a parallel one"
                     libhdf5-openmpi-dev)
      unset(HDF5_INCLUDE_DIR CACHE)
      unset(HDF5_LIBRARY CACHE)
    endif()
  else()
    report_missing(HDF5 "set HDF5_ROOT to a parallel build" libhdf5-openmpi-dev)
  endif()
endmacro()

macro(find_scalapack)
  set(SCALAPACK_LIBRARIES "" CACHE STRING "A vendor's ScaLAPACK and BLACS, as a list of libraries")
  set(scalapack ${SCALAPACK_LIBRARIES})
  if(NOT scalapack)
    find_library(SCALAPACK_LIBRARY NAMES scalapack-openmpi scalapack NAMES_PER_DIR
                 HINTS ${SCALAPACK_ROOT} ${PETSC_LIBRARY_DIRS} PATH_SUFFIXES lib lib64)
    if(SCALAPACK_LIBRARY) # otherwise it may come with LAPACK, or with the compiler wrapper
      set(scalapack ${SCALAPACK_LIBRARY})
    endif()
  endif()
  builds(scalapack_links
         "void pdsyevd_(void), Cblacs_gridinit(void); int main(void) { pdsyevd_(); Cblacs_gridinit(); }"
         "" "${scalapack};${LAPACK_LIBRARIES};${MPI_C_LIBRARIES}")
  if(scalapack_links)
    message(STATUS "ScaLAPACK: ${scalapack}")
  else()
    report_missing(ScaLAPACK "set SCALAPACK_ROOT or SCALAPACK_LIBRARIES" libscalapack-openmpi-dev)
  endif()
  # psgemr2d of ScaLAPACK 2.2.0 prints its arguments. No header gives the version, so this looks for that text.
  foreach(library IN LISTS scalapack)
    if(EXISTS ${library})
      file(STRINGS ${library} debug_text REGEX "Aproc0 = " LIMIT_COUNT 1)
      if(debug_text)
        set_property(SOURCE ${PROJECT_SOURCE_DIR}/src/linalg/eigen.c APPEND PROPERTY COMPILE_DEFINITIONS
                                                                                   LMIN_PSGEMR2D_PRINTS)
      endif()
    endif()
  endforeach()
endmacro()

macro(find_cholmod)
  find_path(CHOLMOD_INCLUDE_DIR cholmod.h HINTS ${SUITESPARSE_ROOT} ${PETSC_INCLUDE_DIRS}
            PATH_SUFFIXES suitesparse include include/suitesparse)
  find_library(CHOLMOD_LIBRARY cholmod HINTS ${SUITESPARSE_ROOT} ${PETSC_LIBRARY_DIRS} PATH_SUFFIXES lib lib64)
  if(NOT CHOLMOD_INCLUDE_DIR OR NOT CHOLMOD_LIBRARY)
    report_missing(CHOLMOD "set SUITESPARSE_ROOT" libsuitesparse-dev)
  endif()
endmacro()

# glibc has iconv. But a prefix such as conda's may put GNU libiconv's header first, which needs its own library.
macro(find_iconv)
  set(iconv_program "#include <iconv.h>\nint main(void) { return iconv_close(iconv_open(\"\", \"\")); }")
  builds(iconv_links "${iconv_program}" "${lmin_dependency_includes}" "")
  if(NOT iconv_links)
    list(TRANSFORM lmin_dependency_includes APPEND /../lib OUTPUT_VARIABLE beside_headers)
    find_library(ICONV_LIBRARY iconv HINTS ${beside_headers})
    set(iconv ${ICONV_LIBRARY})
    if(NOT ICONV_LIBRARY)
      report_missing(iconv "set ICONV_LIBRARY" libc6-dev)
    endif()
  endif()
endmacro()

find_package(MPI COMPONENTS C)
if(NOT MPI_C_FOUND)
  report_missing(MPI "put mpicc on the PATH, or set MPI_C_COMPILER" libopenmpi-dev)
endif()
# Where this Open MPI keeps the site's parameters; empty for another MPI.
get_filename_component(mpi_programs "${MPI_C_COMPILER}" DIRECTORY)
find_program(OMPI_INFO ompi_info HINTS ${mpi_programs})
execute_process(COMMAND ${OMPI_INFO} --path sysconfdir --parsable OUTPUT_VARIABLE lmin_mpi_sysconfdir
                OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
string(REPLACE "path:sysconfdir:" "" lmin_mpi_sysconfdir "${lmin_mpi_sysconfdir}")
if(NOT LAPACK_LIBRARIES)
  find_package(LAPACK)
  if(NOT LAPACK_FOUND)
    report_missing("BLAS and LAPACK" "set BLA_VENDOR or LAPACK_LIBRARIES" libopenblas-dev)
  endif()
endif()
find_package(ZLIB)
if(NOT ZLIB_FOUND)
  report_missing(zlib "set ZLIB_ROOT" zlib1g-dev)
endif()
find_codec(bzip2 bzlib.h bz2 libbz2-dev)
find_codec(xz lzma.h lzma liblzma-dev)
find_codec(zstd zstd.h zstd libzstd-dev)
find_petsc()
find_hdf5()
find_scalapack()
find_cholmod()
set(lmin_dependency_includes
    ${PETSC_INCLUDE_DIRS} ${HDF5_INCLUDE_DIR} ${CHOLMOD_INCLUDE_DIR} ${ZLIB_INCLUDE_DIRS} ${codec_includes}
    ${MPI_C_INCLUDE_DIRS})
if(NOT missing)
  find_iconv()
endif()
if(missing)
  message(FATAL_ERROR "lmin cannot be built without these:${missing}\nSee docs/install.md.")
endif()

# BLAS comes before the libraries that bring one of their own, so that all of them bind to the chosen one.
set(lmin_dependency_libraries ${scalapack} ${LAPACK_LIBRARIES} ${PETSC_LINK_LIBRARIES} ${CHOLMOD_LIBRARY}
                              ${HDF5_LIBRARY} ${ZLIB_LIBRARIES} ${codec_libraries} ${iconv} ${MPI_C_LIBRARIES} m)
list(REMOVE_DUPLICATES lmin_dependency_libraries)
