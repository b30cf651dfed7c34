: Passes Vectors to and from the core, and turns its messages into hoc errors.

VERBATIM
#include "avi_core.h"

static void avi_check(const char* message) {
    if (message) {
        hoc_execerror("avisim:", message);
    }
}

[[maybe_unused]] static AviValues avi_values(IvocVect* given) {
    return {vector_vec(given), static_cast<std::size_t>(vector_capacity(given))};
}

[[maybe_unused]] static void avi_fill(IvocVect* out, AviValues found) {
    vector_resize(out, static_cast<int>(found.size));
    for (std::size_t k = 0; k < found.size; ++k) {
        vector_vec(out)[k] = found.data[k];
    }
}
ENDVERBATIM
