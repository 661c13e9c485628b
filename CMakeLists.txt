cmake_minimum_required(VERSION 3.18)

file(STRINGS include/lmin.h version REGEX "^#define LMIN_VERSION ")
string(REGEX MATCH "[0-9.]+" version "${version}")
project(lmin VERSION ${version} LANGUAGES C
        DESCRIPTION "Linear, quadratic and conic programs over MPI, with exactly feasible answers")

option(LMIN_WERROR "Treat compiler warnings as errors" OFF)
option(LMIN_NATIVE "Tune for this machine's processor; the result may not run on another" OFF)
option(LMIN_TUNED_START "Spare the start-up costs of Open MPI, OpenBLAS and OpenMP; see docs/install.md" ON)
option(LMIN_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)
option(LMIN_FUZZ "Build the libFuzzer targets of tests/fuzz (needs clang; implies LMIN_SANITIZE)" OFF)
option(LMIN_TESTS "Build the tests and the examples" ON)

list(APPEND CMAKE_MODULE_PATH ${PROJECT_SOURCE_DIR}/scripts/cmake)
include(GNUInstallDirs)
include(CompilerFlags)
include(Dependencies)
include(Library)

# The programs see lmin.h alone. They hold their own copy of the library, which saves the loader's time.
set(programs lmin_mpi lmin_tool)
file(GLOB shared_app_sources CONFIGURE_DEPENDS src/app/*.c)
list(FILTER shared_app_sources EXCLUDE REGEX "/lmin_(mpi|tool)\\.c$")
# ScaLAPACK and CHOLMOD find the hooks of pblas_tuning.c and serial_openmp.c among the program's symbols.
set(hooks LINKER:--undefined=pilaenv_)
if(LMIN_TUNED_START)
  list(APPEND hooks LINKER:--undefined=GOMP_parallel)
else()
  list(FILTER shared_app_sources EXCLUDE REGEX "/serial_openmp\\.c$")
endif()
add_library(lmin_app STATIC ${shared_app_sources})
target_include_directories(lmin_app PUBLIC src)
target_link_libraries(lmin_app PUBLIC lmin::static ${CMAKE_DL_LIBS})
foreach(program ${programs})
  add_executable(${program} src/app/${program}.c)
  target_link_libraries(${program} PRIVATE lmin_app)
  target_link_options(${program} PRIVATE ${hooks})
endforeach()

include(Install)

if(LMIN_TESTS)
  file(GLOB examples CONFIGURE_DEPENDS docs/examples/*.c)
  foreach(source ${examples})
    get_filename_component(name ${source} NAME_WE)
    add_executable(${name} ${source})
    target_link_libraries(${name} PRIVATE lmin::lmin m)
  endforeach()

  enable_testing()
  add_subdirectory(tests)
endif()
