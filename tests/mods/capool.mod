TITLE A synthetic calcium pool under the membrane

NEURON {
    SUFFIX capool
    USEION ca READ ica WRITE cai
    RANGE depth, tau, floor_mm
}

UNITS { FARADAY = (faraday) (coulombs) }

PARAMETER {
    depth = 1 (um)
    tau = 30 (ms)
    floor_mm = 1e-4 (mM)
}

ASSIGNED { ica (mA/cm2) }

STATE { cai (mM) }

INITIAL { cai = floor_mm }

BREAKPOINT { SOLVE pool METHOD derivimplicit }

DERIVATIVE pool {
    LOCAL influx
    influx = -1e4 * ica / (2 * FARADAY * depth)
    if (influx < 0) { influx = 0 }
    cai' = influx + (floor_mm - cai) / tau
}
