# The flags of every target of the project.

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Release, RelWithDebInfo or Debug" FORCE)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
add_compile_definitions(_POSIX_C_SOURCE=200809L)

# Loops marked `omp simd` and square roots vectorise, with no OpenMP run time. Products are never fused with
# sums behind the source's back, so that lmin's own rounding is the same on every processor.
add_compile_options(-Wall -Wextra -fopenmp-simd -fno-math-errno -ffp-contract=off)
add_link_options(LINKER:--as-needed)
if(CMAKE_C_COMPILER_ID MATCHES Clang)
  add_compile_options(-Wno-pass-failed) # `omp simd` is a hint, which an instrumented build cannot follow
endif()

if(LMIN_WERROR)
  add_compile_options(-Werror)
endif()
if(LMIN_NATIVE)
  add_compile_options(-march=native)
endif()
if(LMIN_SANITIZE OR LMIN_FUZZ)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=address,undefined)
endif()
if(LMIN_FUZZ)
  if(NOT CMAKE_C_COMPILER_ID MATCHES Clang)
    message(FATAL_ERROR "LMIN_FUZZ needs clang: use `cmake --preset fuzz`, or set CMAKE_C_COMPILER.")
  endif()
  add_compile_options(-fsanitize=fuzzer-no-link)
endif()
