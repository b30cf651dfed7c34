include("${CMAKE_CURRENT_LIST_DIR}/avisimTargets.cmake")
