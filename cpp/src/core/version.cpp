#include "avisim/core/build_info.hpp"

namespace avisim {

std::string version() { return AVISIM_VERSION; }

}  // namespace avisim
