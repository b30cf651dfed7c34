TITLE Sodium current of zebra finch CM cells

: Chen & Meliza (2018), after Rothman & Manis (2003). gbar is the tonic cell's density.
: avi_gate.inc defines the gate parameters.

NEURON {
    THREADSAFE
    SUFFIX avi_na
    USEION na READ ena WRITE ina
    RANGE gbar, g, i, q10, q10_celsius
    RANGE m_inf, m_tau, m_v_half, m_k, m_p, m_t0, m_v_tau, m_a, m_k_a, m_b, m_k_b, m_c, m_floor
    RANGE h_inf, h_tau, h_v_half, h_k, h_p, h_t0, h_v_tau, h_a, h_k_a, h_b, h_k_b, h_c, h_floor
}

INCLUDE "avi_gate.inc"

PARAMETER {
    gbar = 0.0125 (S/cm2) <0, 1e9>

    m_v_half = -41 (mV)
    m_k = 7 (mV)
    m_p = 1 (1)
    m_t0 = 0.077 (ms)
    m_v_tau = -63 (mV)
    m_a = 0.26 (/ms)
    m_k_a = 18 (mV)
    m_b = 1.87 (/ms)
    m_k_b = 25 (mV)
    m_c = 0 (/ms)
    m_floor = 0 (1)

    h_v_half = -68 (mV)
    h_k = -6 (mV)
    h_p = 1 (1)
    h_t0 = 1.15 (ms)
    h_v_tau = -63 (mV)
    h_a = 0.036 (/ms)
    h_k_a = 11 (mV)
    h_b = 0.051 (/ms)
    h_k_b = 25 (mV)
    h_c = 0 (/ms)
    h_floor = 0 (1)
}

ASSIGNED {
    ena (mV)
    ina (mA/cm2)
    m_inf (1)
    m_tau (ms)
    h_inf (1)
    h_tau (ms)
}

STATE { m h }

: For speed only: the gates to tabulate.
VERBATIM
#define EACH_GATE(DO) DO(m) DO(h)
ENDVERBATIM
INCLUDE "avi_table.inc"

BREAKPOINT {
    SOLVE gates METHOD cnexp
    CONDUCTANCE g USEION na
    g = gbar * m * m * m * h
    i = g * (v - ena)
    ina = i
}

INITIAL {
    rates(v)
    m = m_inf
    h = h_inf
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
}

PROCEDURE rates(v (mV)) {
    m_inf = gate_steady(v, m_v_half, m_k, m_p, m_floor)
    m_tau = gate_tau(v, m_t0, m_v_tau, m_a, m_k_a, m_b, m_k_b, m_c)
    h_inf = gate_steady(v, h_v_half, h_k, h_p, h_floor)
    h_tau = gate_tau(v, h_t0, h_v_tau, h_a, h_k_a, h_b, h_k_b, h_c)
}

FUNCTION g_steady(v (mV)) (S/cm2) {
    rates(v)
    g_steady = gbar * m_inf * m_inf * m_inf * h_inf
}
