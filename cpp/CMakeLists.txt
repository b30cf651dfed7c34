file(GLOB sources CONFIGURE_DEPENDS src/*/*.cpp)
list(FILTER sources EXCLUDE REGEX "/(fft_[a-z]+|target)\\.cpp$")

# Shared, because Python, NEURON's mechanisms and C++ programs all call the one copy.
add_library(avisim SHARED ${sources})
add_library(avisim::avisim ALIAS avisim)
target_compile_features(avisim PUBLIC cxx_std_20)
target_include_directories(avisim PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(avisim PRIVATE
  avisim_options avisim_eigen avisim_boost avisim_xsimd Threads::Threads)
target_compile_options(avisim PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fno-semantic-interposition>)
set_target_properties(avisim PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON VISIBILITY_INLINES_HIDDEN ON)
# Reading these anew for each source is much of the build's time.
target_precompile_headers(avisim PRIVATE <Eigen/Core> <algorithm> <functional> <span> <sstream>)
set_source_files_properties(src/core/version.cpp PROPERTIES
  COMPILE_DEFINITIONS AVISIM_VERSION="${PROJECT_VERSION}")
if(AVISIM_SANITIZE)
  # Unoptimised, their Eigen expressions make one test take minutes.
  set_source_files_properties(src/nrf/training.cpp src/nrf/fit.cpp PROPERTIES
    COMPILE_OPTIONS -O1 SKIP_PRECOMPILE_HEADERS ON)
endif()

if(avisim_with_fftw)
  target_sources(avisim PRIVATE src/core/fft_fftw.cpp)
  target_include_directories(avisim SYSTEM PRIVATE "${AVISIM_FFTW_DIR}")
  target_link_libraries(avisim PRIVATE "${AVISIM_FFTW_LIBRARY}")
else()
  target_sources(avisim PRIVATE src/core/fft_eigen.cpp)
endif()

function(avisim_add_simd_target name)
  add_library(avisim_${name} OBJECT src/simd/target.cpp)
  target_compile_definitions(avisim_${name} PRIVATE AVISIM_KERNELS=kernels_${name})
  # The kernels are vectorised by hand; vectorising their address arithmetic too only slows them.
  target_compile_options(avisim_${name} PRIVATE -fno-tree-vectorize ${ARGN})
  if(AVISIM_SANITIZE)
    # Forced inlining gives huge functions, whose checks are slow to compile and to run.
    target_compile_definitions(avisim_${name} PRIVATE XSIMD_INLINE_HPP XSIMD_INLINE=inline)
    target_compile_options(avisim_${name} PRIVATE -Og)
  endif()
  target_link_libraries(avisim_${name} PRIVATE avisim_options avisim_xsimd)
  set_target_properties(avisim_${name} PROPERTIES POSITION_INDEPENDENT_CODE ON)
  target_sources(avisim PRIVATE $<TARGET_OBJECTS:avisim_${name}>)
endfunction()

# SSE2 on x86-64, NEON on ARM64.
avisim_add_simd_target(baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  avisim_add_simd_target(avx2 -mavx2 -mfma)
  # GCC 12 warns about its own AVX-512 headers.
  avisim_add_simd_target(avx512 -mavx512f -mavx512cd -mavx512dq -mfma
    $<$<CXX_COMPILER_ID:GNU>:-Wno-uninitialized -Wno-maybe-uninitialized>)
  set_source_files_properties(src/simd/dispatch.cpp PROPERTIES
    COMPILE_DEFINITIONS AVISIM_X86_TARGETS)
endif()

include(CMakePackageConfigHelpers)
write_basic_package_version_file(avisimConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
set(package_dir "${CMAKE_INSTALL_LIBDIR}/cmake/avisim")
install(TARGETS avisim EXPORT avisimTargets LIBRARY COMPONENT cpp)
install(DIRECTORY include/avisim TYPE INCLUDE COMPONENT cpp)
install(EXPORT avisimTargets NAMESPACE avisim:: DESTINATION "${package_dir}" COMPONENT cpp)
install(FILES ../cmake/avisimConfig.cmake "${CMAKE_CURRENT_BINARY_DIR}/avisimConfigVersion.cmake"
  DESTINATION "${package_dir}" COMPONENT cpp)
