pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)

set(test_environment
    OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
    OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_hwloc_base_binding_policy=none OMPI_MCA_pml=ob1
    OMPI_MCA_btl=self,vader OMPI_MCA_sharedfp=^lockedfile,sm OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1)

file(GLOB support_sources CONFIGURE_DEPENDS support/*.c)
add_library(test_support STATIC ${support_sources})
target_include_directories(test_support PUBLIC .)
target_compile_definitions(test_support PUBLIC SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_link_libraries(test_support PUBLIC lmin_internal PkgConfig::CMOCKA)

# Every tNNN-*.c is a cmocka program that runs on 1 to 4 ranks. Its hundreds digit names the layer.
file(GLOB unit_tests CONFIGURE_DEPENDS t[0-9]*.c)
foreach(source ${unit_tests})
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE test_support)
  foreach(ranks 1 2 3 4)
    add_test(NAME ${name}-n${ranks} COMMAND mpirun -n ${ranks} $<TARGET_FILE:${name}>)
    set_tests_properties(${name}-n${ranks} PROPERTIES ENVIRONMENT "${test_environment}" LABELS unit TIMEOUT 300)
  endforeach()
endforeach()
