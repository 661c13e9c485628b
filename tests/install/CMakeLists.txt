# A user's project, built against an installed lmin by scripts/check-prefix.
cmake_minimum_required(VERSION 3.18)
project(user_of_lmin LANGUAGES C CXX)

find_package(lmin 0.1 REQUIRED)

configure_file(solve.c solve.cpp COPYONLY)
add_executable(shared_c solve.c)
add_executable(static_cxx ${PROJECT_BINARY_DIR}/solve.cpp)
target_link_libraries(shared_c PRIVATE lmin::lmin)
target_link_libraries(static_cxx PRIVATE lmin::static)
