TITLE Functions through which the ICx templates reach the core. They are private to avisim.

NEURON {
    THREADSAFE
    SUFFIX nothing
}

INCLUDE "avi_check.inc"

VERBATIM
static AviValues avi_values(int argument) {
    IvocVect* given = vector_arg(argument);
    return {vector_vec(given), static_cast<std::size_t>(vector_capacity(given))};
}

static void avi_fill(int argument, AviValues found) {
    IvocVect* out = vector_arg(argument);
    vector_resize(out, static_cast<int>(found.size));
    for (std::size_t k = 0; k < found.size; ++k) {
        vector_vec(out)[k] = found.data[k];
    }
}
ENDVERBATIM

: (settings, name, value)
PROCEDURE avi_icx_set() {
VERBATIM
    AviValues found{};
    avi_check(avi_spiny_set(avi_values(1), gargstr(2), *getarg(3), &found));
    avi_fill(1, found);
ENDVERBATIM
}

: (settings, out)
PROCEDURE avi_icx_sections() {
VERBATIM
    AviValues found{};
    avi_check(avi_spiny_sections(avi_values(1), &found));
    avi_fill(2, found);
ENDVERBATIM
}

: (tones, stack, v_min, out)
PROCEDURE avi_icx_fit() {
VERBATIM
    AviValues found{};
    avi_check(avi_stack_fit(avi_values(1), avi_values(2), *getarg(3), &found));
    avi_fill(4, found);
ENDVERBATIM
}
