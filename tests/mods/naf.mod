TITLE A synthetic sodium channel: a DERIVATIVE block, with its rates in a TABLE

NEURON {
    SUFFIX naf
    USEION na READ ena WRITE ina
    RANGE gbar, shift
    GLOBAL q10, minf, hinf, mtau, htau
}

PARAMETER {
    gbar = 0.1 (S/cm2)
    shift = 0 (mV)
    q10 = 2
}

ASSIGNED { v (mV) celsius (degC) ena (mV) ina (mA/cm2) minf hinf mtau (ms) htau (ms) }

STATE { m h }

INITIAL {
    rates(v - shift)
    m = minf
    h = hinf
}

BREAKPOINT {
    SOLVE gates METHOD cnexp
    ina = gbar * m^3 * h * (v - ena)
}

DERIVATIVE gates {
    rates(v - shift)
    m' = (minf - m) / mtau
    h' = (hinf - h) / htau
}

PROCEDURE rates(u (mV)) {
    LOCAL opening, closing, speed
    TABLE minf, hinf, mtau, htau DEPEND celsius, q10 FROM -100 TO 60 WITH 320
    speed = q10^((celsius - 30) / 10)
    opening = 0.3 * rectified(u + 44, 5)
    closing = 0.27 * rectified(-u - 20, 5)
    minf = opening / (opening + closing)
    mtau = 1 / (speed * (opening + closing))
    hinf = 1 / (1 + exp((u + 46) / 5))
    htau = (0.3 + 5 / (1 + exp((u + 40) / 6))) / speed
}

FUNCTION rectified(x (mV), width (mV)) {
    if (fabs(x / width) < 1e-6) {
        rectified = width + x / 2
    } else {
        rectified = x / (1 - exp(-x / width))
    }
}
