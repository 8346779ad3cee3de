cmake_minimum_required(VERSION 3.25)
project(drivedeck VERSION 0.2.0 LANGUAGES C)

set(DRIVEDECK_SANITIZE "" CACHE STRING "Value for -fsanitize=, such as address,undefined or thread")
option(DRIVEDECK_TESTS "Build the unit tests and benchmarks" OFF)
option(DRIVEDECK_FUZZ "Build the libFuzzer targets (needs clang)" OFF)

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_BINARY_DIR})
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${CMAKE_BINARY_DIR})

add_compile_definitions(_GNU_SOURCE DRIVEDECK_VERSION="${PROJECT_VERSION}")
add_compile_options(-Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla
                    -Wformat=2 -Wno-format-nonliteral -fstack-protector-strong)
# A newer compiler's new warning must not keep a user from building.
if(DRIVEDECK_TESTS OR DRIVEDECK_FUZZ)
  add_compile_options(-Werror)
endif()
# Some systems' compilers define it already.
add_compile_options("$<$<CONFIG:Release>:-U_FORTIFY_SOURCE;-D_FORTIFY_SOURCE=2>")
add_link_options(-Wl,-z,relro,-z,now -Wl,--as-needed)
if(DRIVEDECK_SANITIZE)
  add_compile_options(-fsanitize=${DRIVEDECK_SANITIZE} -fno-sanitize-recover=all
                      -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${DRIVEDECK_SANITIZE})
endif()
if(DRIVEDECK_FUZZ)
  add_compile_options(-fsanitize=fuzzer-no-link)
endif()

find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
include(GNUInstallDirs)
include(cmake/layers.cmake)

foreach(part core drivers db web server sim deploy)
  add_subdirectory(${part})
endforeach()

if(DRIVEDECK_TESTS OR DRIVEDECK_FUZZ)
  enable_testing()
  add_subdirectory(tests)
endif()
