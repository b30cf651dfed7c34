cmake_minimum_required(VERSION 3.18...3.31)
project(avisim VERSION 0.1.0 LANGUAGES CXX)

option(AVISIM_SYSTEM_LIBRARIES "Use the system's Eigen, Boost, xsimd and FFTW where found" ON)
option(AVISIM_WERROR "Treat compiler warnings as errors" OFF)
option(AVISIM_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

include(GNUInstallDirs)
include(cmake/Dependencies.cmake)

# For all of our own code.
add_library(avisim_options INTERFACE)
target_include_directories(avisim_options INTERFACE cpp/include cpp/src mod)
target_compile_options(avisim_options INTERFACE
  -Wall -Wextra -Wno-missing-field-initializers $<$<BOOL:${AVISIM_WERROR}>:-Werror>
  # Fusing only where the source says so keeps results the same between compilers.
  -ffp-contract=off -fno-math-errno)

if(AVISIM_SANITIZE)
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  target_compile_options(avisim_options INTERFACE ${sanitizers})
  target_compile_definitions(avisim_options INTERFACE _GLIBCXX_ASSERTIONS)
  target_link_options(avisim_options INTERFACE ${sanitizers})
endif()

add_subdirectory(cpp)
if(SKBUILD)
  add_subdirectory(cpp/bindings)
endif()
if(EXISTS "${PROJECT_SOURCE_DIR}/tests/cpp")
  add_subdirectory(tests/cpp EXCLUDE_FROM_ALL)
endif()
