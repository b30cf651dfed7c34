TITLE A leak whose current is computed in C, which the fast engine must refuse

NEURON {
    SUFFIX cleak
    NONSPECIFIC_CURRENT i
    RANGE g, e
}

PARAMETER {
    g = 1e-4 (S/cm2)
    e = -70 (mV)
}

ASSIGNED { v (mV) i (mA/cm2) }

BREAKPOINT {
    i = g * (v - e)
    VERBATIM
    i *= 2;
    ENDVERBATIM
}
