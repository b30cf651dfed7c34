find_package(GTest QUIET)
if(NOT GTest_FOUND)
  message(STATUS "GoogleTest was not found, so the C++ tests cannot be built")
  return()
endif()

file(GLOB sources CONFIGURE_DEPENDS *_test.cpp)
add_executable(avisim_tests ${sources})
target_link_libraries(avisim_tests PRIVATE avisim avisim_options avisim_eigen GTest::GTest GTest::Main)
# The library does the work, so the tests' own code need only compile quickly.
target_compile_options(avisim_tests PRIVATE -O0)
target_precompile_headers(avisim_tests PRIVATE <gtest/gtest.h>)
