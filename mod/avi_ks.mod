TITLE Slow potassium current, which makes a cell adapt

: Its gate opens a little with each spike, and closes in about 100 ms. The published CM cells have no such
: current, so gbar is 0 until you set it. avi_gate.inc defines the gate parameters.

NEURON {
    THREADSAFE
    SUFFIX avi_ks
    USEION k READ ek WRITE ik
    RANGE gbar, g, q10, q10_celsius, i
    RANGE m_inf, m_tau, m_v_half, m_k, m_p, m_t0, m_v_tau, m_a, m_k_a, m_b, m_k_b, m_c, m_floor
}

INCLUDE "avi_gate.inc"

PARAMETER {
    gbar = 0 (S/cm2) <0, 1e9>

    m_v_half = -20 (mV)
    m_k = 5 (mV)
    m_p = 1 (1)
    m_t0 = 10 (ms)
    m_v_tau = -20 (mV)
    m_a = 0.02 (/ms)
    m_k_a = 10 (mV)
    m_b = 0 (/ms)
    m_k_b = 10 (mV)
    m_c = 0.01 (/ms)
    m_floor = 0 (1)
}

ASSIGNED {
    ek (mV)
    ik (mA/cm2)
    m_inf (1)
    m_tau (ms)
}

STATE { m }

: For speed only: the gates to tabulate.
VERBATIM
#define EACH_GATE(DO) DO(m)
ENDVERBATIM
INCLUDE "avi_table.inc"

BREAKPOINT {
    SOLVE gates METHOD cnexp
    CONDUCTANCE g
    g = gbar * m
    i = g * (v - ek)
    ik = i
}

INITIAL {
    rates(v)
    m = m_inf
}

DERIVATIVE gates {
VERBATIM
#ifdef WITH_TABLES
    if (AT_FIXED_STEP && step_by_table(_threadargs_)) return 0;
#endif
ENDVERBATIM
    tabulated_rates()
    m' = (m_inf - m) / m_tau
}

PROCEDURE rates(v (mV)) {
    m_inf = gate_steady(v, m_v_half, m_k, m_p, m_floor)
    m_tau = gate_tau(v, m_t0, m_v_tau, m_a, m_k_a, m_b, m_k_b, m_c)
}

FUNCTION g_steady(v (mV)) (S/cm2) {
    rates(v)
    g_steady = gbar * m_inf
}
