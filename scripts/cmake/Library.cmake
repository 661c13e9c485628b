# The library, compiled once and archived three ways:
#   lmin::lmin     liblmin.so, which exports lmin_* alone
#   lmin::static   liblmin.a, likewise
#   lmin_internal  every symbol, for the tests

file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS src/*.c)
list(FILTER library_sources EXCLUDE REGEX "/src/app/[^/]*$")
add_library(lmin_objects OBJECT ${library_sources})
set_target_properties(lmin_objects PROPERTIES POSITION_INDEPENDENT_CODE ON C_VISIBILITY_PRESET hidden)
target_include_directories(lmin_objects PRIVATE include src)
target_include_directories(lmin_objects SYSTEM PRIVATE ${lmin_dependency_includes})
set_source_files_properties(src/dist/mpi_parameters.c PROPERTIES COMPILE_DEFINITIONS
                            MPI_SYSCONFDIR="${lmin_mpi_sysconfdir}")
set_property(SOURCE src/dist/mpi_parameters.c src/dist/mpi_session.c src/app/threads.c APPEND
             PROPERTY COMPILE_DEFINITIONS LMIN_TUNED_START=$<BOOL:${LMIN_TUNED_START}>)

add_library(lmin_internal STATIC $<TARGET_OBJECTS:lmin_objects>)
target_include_directories(lmin_internal PUBLIC include src)
target_include_directories(lmin_internal SYSTEM PUBLIC ${lmin_dependency_includes})
target_link_libraries(lmin_internal PUBLIC ${lmin_dependency_libraries})

set(exports ${CMAKE_CURRENT_LIST_DIR}/exports.map)
add_library(lmin_shared SHARED $<TARGET_OBJECTS:lmin_objects>)
target_link_options(lmin_shared PRIVATE LINKER:--version-script=${exports})
set_target_properties(lmin_shared PROPERTIES EXPORT_NAME lmin LINK_DEPENDS ${exports} VERSION ${PROJECT_VERSION}
                                             SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})

# An archive ignores visibility. So the objects are joined into one, whose other symbols are then made local.
set(joined ${PROJECT_BINARY_DIR}/CMakeFiles/lmin.o)
add_custom_command(
  OUTPUT ${joined}
  COMMAND ${CMAKE_LINKER} -r -o ${joined} $<TARGET_OBJECTS:lmin_objects>
  COMMAND ${CMAKE_OBJCOPY} --wildcard --keep-global-symbol=lmin_* ${joined}
  DEPENDS lmin_objects $<TARGET_OBJECTS:lmin_objects>
  COMMAND_EXPAND_LISTS VERBATIM)
add_library(lmin_static STATIC ${joined})
set_target_properties(lmin_static PROPERTIES EXPORT_NAME static LINKER_LANGUAGE C)

foreach(target lmin_shared lmin_static)
  set_target_properties(${target} PROPERTIES OUTPUT_NAME lmin)
  target_include_directories(${target} INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                                 $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  # lmin.h takes an MPI_Comm, so a user needs the very MPI that lmin was built with.
  target_include_directories(${target} SYSTEM INTERFACE ${MPI_C_INCLUDE_DIRS})
  target_compile_definitions(${target} INTERFACE $<$<COMPILE_LANGUAGE:CXX>:OMPI_SKIP_MPICXX>)
  target_link_libraries(${target} PRIVATE ${lmin_dependency_libraries} INTERFACE ${MPI_C_LIBRARIES})
endforeach()
add_library(lmin::lmin ALIAS lmin_shared)
add_library(lmin::static ALIAS lmin_static)
