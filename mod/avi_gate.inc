: What the five CM channels share. Each gate x obeys dx/dt = (x_inf - x) / x_tau, where
:     x_inf = floor + (1 - floor) (1 + exp(-(v - v_half) / k))^-p
:     x_tau = t0 + 1 / (a exp((v - v_tau) / k_a) + b exp(-(v - v_tau) / k_b) + c)
: The rates hold at body temperature as they stand, so celsius has no effect unless q10 is set.

UNITS {
    (mA) = (milliamp)
    (mV) = (millivolt)
    (S) = (siemens)
}

PARAMETER {
    q10 = 1 (1) <1e-3, 1e3>
    q10_celsius = 37 (degC)
}

ASSIGNED {
    v (mV)
    celsius (degC)
    g (S/cm2)
    i (mA/cm2)
}

FUNCTION bounded_exp(power) {
    if (power > 500) {
        power = 500
    } else if (power < -500) {
        power = -500
    }
    bounded_exp = exp(power)
}

FUNCTION gate_steady(v (mV), v_half (mV), k (mV), p, lowest) {
    LOCAL fraction
    fraction = 1 / (1 + bounded_exp(-(v - v_half) / k))
    : The usual powers, without the cost of pow.
    if (p == 0.5) {
        fraction = sqrt(fraction)
    } else if (p == 0.25) {
        fraction = sqrt(sqrt(fraction))
    } else if (p != 1) {
        fraction = pow(fraction, p)
    }
    gate_steady = lowest + (1 - lowest) * fraction
}

FUNCTION gate_tau(v (mV), shortest (ms), v_tau (mV), a (/ms), k_a (mV), b (/ms), k_b (mV), flat (/ms)) (ms) {
    gate_tau = shortest + 1 / (a * bounded_exp((v - v_tau) / k_a) + b * bounded_exp(-(v - v_tau) / k_b) + flat)
    if (q10 != 1) {
        gate_tau = gate_tau / pow(q10, (celsius - q10_celsius) / 10 (degC))
    }
}
