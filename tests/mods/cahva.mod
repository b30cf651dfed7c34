TITLE A synthetic calcium channel: a GHK current, and a hand-written update without a TABLE

NEURON {
    SUFFIX cahva
    USEION ca READ cai, cao WRITE ica
    RANGE pbar, tau
}

UNITS {
    F = (faraday) (coulomb)
    R = (k-mole) (joule/degC)
}

PARAMETER {
    pbar = 5e-5 (cm/s)
    tau = 0.7 (ms)
}

ASSIGNED { v (mV) dt (ms) celsius (degC) cai (mM) cao (mM) ica (mA/cm2) }

STATE { m }

INITIAL { m = steady(v) }

BREAKPOINT {
    SOLVE advance
    ica = pbar * m * m * flux(v, cai, cao)
}

PROCEDURE advance() {
    m = steady(v) + (m - steady(v)) * exp(-dt / tau)
}

FUNCTION steady(v (mV)) {
    steady = 1 / (1 + exp(-(v + 22) / 7))
}

FUNCTION flux(v (mV), inside (mM), outside (mM)) {
    LOCAL z
    z = 2e-3 * F * v / (R * (celsius + 273.15))
    if (fabs(z) < 1e-5) {
        flux = 2e-3 * F * (inside - outside)
    } else {
        flux = 2e-3 * F * z * (inside - outside * exp(-z)) / (1 - exp(-z))
    }
}
