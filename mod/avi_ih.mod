TITLE Hyperpolarisation-activated cation current of zebra finch CM cells

: Chen & Meliza (2018), after Rothman & Manis (2003). gbar is the tonic cell's density.
: avi_gate.inc defines the gate parameters.

NEURON {
    THREADSAFE
    SUFFIX avi_ih
    NONSPECIFIC_CURRENT i
    RANGE gbar, g, q10, q10_celsius, e
    RANGE h_inf, h_tau, h_v_half, h_k, h_p, h_t0, h_v_tau, h_a, h_k_a, h_b, h_k_b, h_c, h_floor
}

INCLUDE "avi_gate.inc"

PARAMETER {
    gbar = 8.33333333333e-6 (S/cm2) <0, 1e9>
    e = -43 (mV)

    h_v_half = -76 (mV)
    h_k = -7 (mV)
    h_p = 1 (1)
    h_t0 = 48.25 (ms)
    h_v_tau = -60 (mV)
    h_a = 0.00123 (/ms)
    h_k_a = 12 (mV)
    h_b = 8.8e-05 (/ms)
    h_k_b = 14 (mV)
    h_c = 0 (/ms)
    h_floor = 0 (1)
}

ASSIGNED {
    h_inf (1)
    h_tau (ms)
}

STATE { h }

: For speed only: the gates to tabulate.
VERBATIM
#define EACH_GATE(DO) DO(h)
ENDVERBATIM
INCLUDE "avi_table.inc"

BREAKPOINT {
    SOLVE gates METHOD cnexp
    CONDUCTANCE g
    g = gbar * h
    i = g * (v - e)
}

INITIAL {
    rates(v)
    h = h_inf
}

DERIVATIVE gates {
VERBATIM
#ifdef WITH_TABLES
    if (AT_FIXED_STEP && step_by_table(_threadargs_)) return 0;
#endif
ENDVERBATIM
    tabulated_rates()
    h' = (h_inf - h) / h_tau
}

PROCEDURE rates(v (mV)) {
    h_inf = gate_steady(v, h_v_half, h_k, h_p, h_floor)
    h_tau = gate_tau(v, h_t0, h_v_tau, h_a, h_k_a, h_b, h_k_b, h_c)
}

FUNCTION g_steady(v (mV)) (S/cm2) {
    rates(v)
    g_steady = gbar * h_inf
}
