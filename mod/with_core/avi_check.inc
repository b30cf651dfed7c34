: Turns a message from the core into a hoc error.

VERBATIM
#include "avi_core.h"

static void avi_check(const char* message) {
    if (message) {
        hoc_execerror("avisim:", message);
    }
}
ENDVERBATIM
