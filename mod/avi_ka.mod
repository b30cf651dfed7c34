TITLE Transient (A-type) potassium current of zebra finch CM cells

: Chen & Meliza (2018), after Rothman & Manis (2003). gbar is the tonic cell's density.
: avi_gate.inc defines the gate parameters.

NEURON {
    THREADSAFE
    SUFFIX avi_ka
    USEION k READ ek WRITE ik
    RANGE gbar, g, i, q10, q10_celsius
    RANGE m_inf, m_tau, m_v_half, m_k, m_p, m_t0, m_v_tau, m_a, m_k_a, m_b, m_k_b, m_c, m_floor
    RANGE h_inf, h_tau, h_v_half, h_k, h_p, h_t0, h_v_tau, h_a, h_k_a, h_b, h_k_b, h_c, h_floor
    RANGE c_inf, c_tau, c_v_half, c_k, c_p, c_t0, c_v_tau, c_a, c_k_a, c_b, c_k_b, c_c, c_floor
}

INCLUDE "avi_gate.inc"

PARAMETER {
    gbar = 0.0005 (S/cm2) <0, 1e9>

    m_v_half = -31 (mV)
    m_k = 6 (mV)
    m_p = 0.25 (1)
    m_t0 = 0.193 (ms)
    m_v_tau = -60 (mV)
    m_a = 0.036 (/ms)
    m_k_a = 14 (mV)
    m_b = 0.15 (/ms)
    m_k_b = 24 (mV)
    m_c = 0 (/ms)
    m_floor = 0 (1)

    h_v_half = -66 (mV)
    h_k = -7 (mV)
    h_p = 0.5 (1)
    h_t0 = 1.93 (ms)
    h_v_tau = -60 (mV)
    h_a = 0.0073 (/ms)
    h_k_a = 27 (mV)
    h_b = 0.015 (/ms)
    h_k_b = 24 (mV)
    h_c = 0 (/ms)
    h_floor = 0 (1)

    c_v_half = -66 (mV)
    c_k = -7 (mV)
    c_p = 0.5 (1)
    c_t0 = 19.3 (ms)
    c_v_tau = -66 (mV)
    c_a = 0 (/ms)
    c_k_a = 17 (mV)
    c_b = 0.00574712643678 (/ms)
    c_k_b = 17 (mV)
    c_c = 0.00574712643678 (/ms)
    c_floor = 0 (1)
}

ASSIGNED {
    ek (mV)
    ik (mA/cm2)
    m_inf (1)
    m_tau (ms)
    h_inf (1)
    h_tau (ms)
    c_inf (1)
    c_tau (ms)
}

STATE { m h c }

: For speed only: the gates to tabulate.
VERBATIM
#define EACH_GATE(DO) DO(m) DO(h) DO(c)
ENDVERBATIM
INCLUDE "avi_table.inc"

BREAKPOINT {
    SOLVE gates METHOD cnexp
    CONDUCTANCE g USEION k
    g = gbar * m * m * m * m * h * c
    i = g * (v - ek)
    ik = i
}

INITIAL {
    rates(v)
    m = m_inf
    h = h_inf
    c = c_inf
}

DERIVATIVE gates {
VERBATIM
#ifdef WITH_TABLES
    if (AT_FIXED_STEP && step_by_table(_threadargs_)) return 0;
#endif
ENDVERBATIM
    tabulated_rates()
    m' = (m_inf - m) / m_tau
    h' = (h_inf - h) / h_tau
    c' = (c_inf - c) / c_tau
}

PROCEDURE rates(v (mV)) {
    m_inf = gate_steady(v, m_v_half, m_k, m_p, m_floor)
    m_tau = gate_tau(v, m_t0, m_v_tau, m_a, m_k_a, m_b, m_k_b, m_c)
    h_inf = gate_steady(v, h_v_half, h_k, h_p, h_floor)
    h_tau = gate_tau(v, h_t0, h_v_tau, h_a, h_k_a, h_b, h_k_b, h_c)
    c_inf = gate_steady(v, c_v_half, c_k, c_p, c_floor)
    c_tau = gate_tau(v, c_t0, c_v_tau, c_a, c_k_a, c_b, c_k_b, c_c)
}

FUNCTION g_steady(v (mV)) (S/cm2) {
    rates(v)
    g_steady = gbar * m_inf * m_inf * m_inf * m_inf * h_inf * c_inf
}
