# The hundreds digit of a test's number names its layer, so the lowest failure points at the layer at fault.

# All ranks share one machine, which may have fewer cores than there are ranks, and may be used as root.
file(STRINGS ${PROJECT_SOURCE_DIR}/scripts/lib/one-machine.env test_environment REGEX "^[A-Z]")
# The heap's per-thread cache counts as in use, and would blur the tests that measure growth.
list(APPEND test_environment GLIBC_TUNABLES=glibc.malloc.tcache_count=0)
if(LMIN_SANITIZE OR LMIN_FUZZ)
  list(APPEND test_environment ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 # Open MPI leaks
       UBSAN_OPTIONS=print_stacktrace=1)
endif()

function(add_skipped_test name label reason)
  message(STATUS "The ${label} tests will be skipped: ${reason}")
  add_test(NAME ${name} COMMAND ${CMAKE_COMMAND} -E echo "skipped: ${reason}")
  set_tests_properties(${name} PROPERTIES LABELS ${label} SKIP_REGULAR_EXPRESSION skipped)
endfunction()

# Only the slow unwinder sees far enough to tell Open MPI's leaks from lmin's.
function(add_leak_test name)
  set(environment ${test_environment} ASAN_OPTIONS=fast_unwind_on_malloc=0:allocator_may_return_null=1
                  LSAN_OPTIONS=print_suppressions=0:suppressions=${CMAKE_CURRENT_SOURCE_DIR}/support/leaks.supp)
  add_test(NAME ${name}-leaks COMMAND ${name})
  set_tests_properties(${name}-leaks PROPERTIES ENVIRONMENT "${environment}" LABELS leaks TIMEOUT 300)
endfunction()

# Every tNNN-*.c is a cmocka program that runs on 1 to 4 ranks.
function(add_unit_tests)
  file(GLOB support_sources CONFIGURE_DEPENDS support/*.c)
  add_library(test_support STATIC ${support_sources})
  target_include_directories(test_support PUBLIC .)
  target_compile_definitions(test_support PUBLIC SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  # cmocka 2 deprecates assert_in_range for an assertion that cmocka 1 lacks.
  target_compile_options(test_support PUBLIC -Wno-deprecated-declarations)
  target_link_libraries(test_support PUBLIC lmin_internal PkgConfig::CMOCKA)

  add_custom_target(unit_tests)
  file(GLOB sources CONFIGURE_DEPENDS t[0-9]*.c)
  foreach(source ${sources})
    get_filename_component(name ${source} NAME_WE)
    add_executable(${name} ${source})
    target_link_libraries(${name} PRIVATE test_support)
    add_dependencies(unit_tests ${name})
    foreach(ranks 1 2 3 4)
      add_test(NAME ${name}-n${ranks}
               COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} $<TARGET_FILE:${name}>)
      set_tests_properties(${name}-n${ranks} PROPERTIES ENVIRONMENT "${test_environment}" LABELS unit TIMEOUT 300)
    endforeach()
    if(LMIN_SANITIZE AND name MATCHES "^t8")
      add_leak_test(${name})
    endif()
  endforeach()
endfunction()

# Every tNNN-*.py is a unittest file that runs the programs. One that skips any of its cases counts as skipped.
function(add_program_tests)
  add_executable(solve_list drivers/solve_list.c)
  target_link_libraries(solve_list PRIVATE lmin_internal)
  set(environment ${test_environment} LMIN_BUILD_DIR=${PROJECT_BINARY_DIR} PYTHONDONTWRITEBYTECODE=1
                  PYTHONPATH=${CMAKE_CURRENT_SOURCE_DIR}:${CMAKE_CURRENT_SOURCE_DIR}/support)
  file(GLOB sources CONFIGURE_DEPENDS t[0-9]*.py)
  foreach(source ${sources})
    get_filename_component(name ${source} NAME_WE)
    add_test(NAME ${name} COMMAND ${LMIN_PYTHON} -m unittest -v ${name})
    set_tests_properties(${name} PROPERTIES ENVIRONMENT "${environment}" LABELS program TIMEOUT 600
                         SKIP_REGULAR_EXPRESSION "\nOK \\(skipped=" FAIL_REGULAR_EXPRESSION "Ran 0 tests")
  endforeach()
endfunction()

# The first Python on the PATH is often not the one that has the system's packages.
function(find_python_with_h5py)
  foreach(candidate python3 /usr/bin/python3 python)
    execute_process(COMMAND ${candidate} -c "import h5py, numpy, sys; print(sys.executable, end='')"
                    RESULT_VARIABLE failed OUTPUT_VARIABLE path ERROR_QUIET)
    if(NOT failed)
      set(LMIN_PYTHON ${path} CACHE FILEPATH "A Python with NumPy and h5py, for the tests" FORCE)
      return()
    endif()
  endforeach()
endfunction()

pkg_check_modules(CMOCKA QUIET IMPORTED_TARGET cmocka)
if(CMOCKA_FOUND)
  add_unit_tests()
else()
  add_skipped_test(unit-tests unit "cmocka was not found")
endif()

if(NOT LMIN_PYTHON)
  find_python_with_h5py()
endif()
if(LMIN_PYTHON)
  add_program_tests()
else()
  add_skipped_test(program-tests program "no Python with NumPy and h5py was found")
endif()

# Every fuzz/fuzz*.c is a libFuzzer target, and the other C files there are common to all.
if(LMIN_FUZZ)
  file(GLOB fuzzers CONFIGURE_DEPENDS fuzz/fuzz*.c)
  file(GLOB fuzz_support CONFIGURE_DEPENDS fuzz/*.c)
  list(REMOVE_ITEM fuzz_support ${fuzzers})
  add_custom_target(fuzzers)
  foreach(source ${fuzzers})
    get_filename_component(name ${source} NAME_WE)
    add_executable(${name} ${source} ${fuzz_support})
    target_include_directories(${name} PRIVATE .)
    target_link_libraries(${name} PRIVATE lmin_internal)
    target_link_options(${name} PRIVATE -fsanitize=fuzzer)
    add_dependencies(fuzzers ${name})
  endforeach()
else() # so that clang-tidy knows their flags
  file(GLOB fuzz_sources CONFIGURE_DEPENDS fuzz/*.c)
  add_library(fuzz_objects OBJECT EXCLUDE_FROM_ALL ${fuzz_sources})
  target_include_directories(fuzz_objects PRIVATE .)
  target_link_libraries(fuzz_objects PRIVATE lmin_internal)
endif()
