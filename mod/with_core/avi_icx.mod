TITLE Functions through which the ICx templates reach the core. They are private to avisim.

NEURON {
    THREADSAFE
    SUFFIX nothing
}

INCLUDE "avi_check.inc"

: (settings, name, value)
PROCEDURE avi_icx_set() {
VERBATIM
    AviValues found{};
    avi_check(avi_spiny_set(avi_values(vector_arg(1)), gargstr(2), *getarg(3), &found));
    avi_fill(vector_arg(1), found);
ENDVERBATIM
}

: (settings, out)
PROCEDURE avi_icx_sections() {
VERBATIM
    AviValues found{};
    avi_check(avi_spiny_sections(avi_values(vector_arg(1)), &found));
    avi_fill(vector_arg(2), found);
ENDVERBATIM
}

: (tones, stack, v_min, out)
PROCEDURE avi_icx_fit() {
VERBATIM
    AviValues found{};
    avi_check(avi_stack_fit(avi_values(vector_arg(1)), avi_values(vector_arg(2)), *getarg(3), &found));
    avi_fill(vector_arg(4), found);
ENDVERBATIM
}
