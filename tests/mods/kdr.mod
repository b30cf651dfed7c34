TITLE A synthetic delayed rectifier: a hand-written update, with a TABLE that depends on dt

NEURON {
    SUFFIX kdr
    USEION k READ ek WRITE ik
    RANGE gbar
    GLOBAL vhalf
}

PARAMETER {
    gbar = 0.02 (S/cm2)
    vhalf = -28 (mV)
}

ASSIGNED { v (mV) dt (ms) celsius (degC) ek (mV) ik (mA/cm2) ninf share }

STATE { n }

INITIAL {
    rates(v)
    n = ninf
}

BREAKPOINT {
    SOLVE advance
    ik = gbar * n * n * (v - ek)
}

PROCEDURE advance() {
    rates(v)
    n = n + share * (ninf - n)
    VERBATIM
    return 0;
    ENDVERBATIM
}

PROCEDURE rates(u (mV)) {
    LOCAL tau
    TABLE ninf, share DEPEND dt, celsius, vhalf FROM -100 TO 60 WITH 320
    ninf = 1 / (1 + exp((vhalf - u) / 8))
    tau = (0.8 + 3 * exp(-((u + 45) / 30)^2)) / 2^((celsius - 30) / 10)
    share = 1 - exp(-dt / tau)
}
