TITLE High-threshold potassium current of zebra finch CM cells

: Chen & Meliza (2018), after Rothman & Manis (2003). gbar is the tonic cell's density.
: avi_gate.inc defines the gate parameters.

NEURON {
    THREADSAFE
    SUFFIX avi_kht
    USEION k READ ek WRITE ik
    RANGE gbar, g, i, q10, q10_celsius, m_share
    RANGE m_inf, m_tau, m_v_half, m_k, m_p, m_t0, m_v_tau, m_a, m_k_a, m_b, m_k_b, m_c, m_floor
    RANGE n_inf, n_tau, n_v_half, n_k, n_p, n_t0, n_v_tau, n_a, n_k_a, n_b, n_k_b, n_c, n_floor
}

INCLUDE "avi_gate.inc"

PARAMETER {
    gbar = 0.00158333333333 (S/cm2) <0, 1e9>
    m_share = 0.85 (1)

    m_v_half = -11 (mV)
    m_k = 5 (mV)
    m_p = 0.5 (1)
    m_t0 = 1.35 (ms)
    m_v_tau = -60 (mV)
    m_a = 0.057 (/ms)
    m_k_a = 24 (mV)
    m_b = 0.11 (/ms)
    m_k_b = 23 (mV)
    m_c = 0 (/ms)
    m_floor = 0 (1)

    n_v_half = -19 (mV)
    n_k = 6 (mV)
    n_p = 1 (1)
    n_t0 = 9.65 (ms)
    n_v_tau = -60 (mV)
    n_a = 0.021 (/ms)
    n_k_a = 32 (mV)
    n_b = 0.026 (/ms)
    n_k_b = 22 (mV)
    n_c = 0 (/ms)
    n_floor = 0 (1)
}

ASSIGNED {
    ek (mV)
    ik (mA/cm2)
    m_inf (1)
    m_tau (ms)
    n_inf (1)
    n_tau (ms)
}

STATE { m n }

: For speed only: the gates to tabulate.
VERBATIM
#define EACH_GATE(DO) DO(m) DO(n)
ENDVERBATIM
INCLUDE "avi_table.inc"

BREAKPOINT {
    SOLVE gates METHOD cnexp
    CONDUCTANCE g USEION k
    g = gbar * (m_share * m * m + (1 - m_share) * n)
    i = g * (v - ek)
    ik = i
}

INITIAL {
    rates(v)
    m = m_inf
    n = n_inf
}

DERIVATIVE gates {
VERBATIM
#ifdef WITH_TABLES
    if (AT_FIXED_STEP && step_by_table(_threadargs_)) return 0;
#endif
ENDVERBATIM
    tabulated_rates()
    m' = (m_inf - m) / m_tau
    n' = (n_inf - n) / n_tau
}

PROCEDURE rates(v (mV)) {
    m_inf = gate_steady(v, m_v_half, m_k, m_p, m_floor)
    m_tau = gate_tau(v, m_t0, m_v_tau, m_a, m_k_a, m_b, m_k_b, m_c)
    n_inf = gate_steady(v, n_v_half, n_k, n_p, n_floor)
    n_tau = gate_tau(v, n_t0, n_v_tau, n_a, n_k_a, n_b, n_k_b, n_c)
}

FUNCTION g_steady(v (mV)) (S/cm2) {
    rates(v)
    g_steady = gbar * (m_share * m_inf * m_inf + (1 - m_share) * n_inf)
}
