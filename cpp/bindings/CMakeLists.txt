find_package(nanobind CONFIG REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
nanobind_add_module(_core NB_STATIC NB_SUPPRESS_WARNINGS ${sources})
target_link_libraries(_core PRIVATE avisim avisim_options avisim_eigen)
set_target_properties(_core PROPERTIES INSTALL_RPATH "$<IF:$<PLATFORM_ID:Darwin>,@loader_path,$ORIGIN>")

install(TARGETS _core avisim LIBRARY DESTINATION avisim COMPONENT python)
install(DIRECTORY "${PROJECT_SOURCE_DIR}/hoc" DESTINATION avisim/share COMPONENT python)
install(DIRECTORY "${PROJECT_SOURCE_DIR}/mod/" "${PROJECT_SOURCE_DIR}/mod/with_core/"
  DESTINATION avisim/share/mod COMPONENT python PATTERN with_core EXCLUDE)
