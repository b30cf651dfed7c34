TITLE Two synthetic potassium channels: one gated by calcium and one by voltage, as a linear KINETIC scheme

NEURON {
    SUFFIX kslow
    USEION k READ ek WRITE ik
    USEION ca READ cai
    RANGE gca, gscheme, half_mm
}

PARAMETER {
    gca = 0.001 (S/cm2)
    gscheme = 0.002 (S/cm2)
    half_mm = 0.002 (mM)
}

ASSIGNED { v (mV) ek (mV) ik (mA/cm2) cai (mM) }

STATE { vacant w closed primed open blocked }

INITIAL { SOLVE scheme STEADYSTATE sparse }

BREAKPOINT {
    SOLVE scheme METHOD sparse
    ik = (gca * w + gscheme * open) * (v - ek)
}

KINETIC scheme {
    LOCAL up, down
    up = 0.3 / (1 + exp(-(v + 30) / 9))
    down = 0.1 * exp(-(v + 50) / 40)
    ~ closed <-> primed (2 * up, down)
    ~ primed <-> open (up, 2 * down)
    ~ open <-> blocked (0.05, 0.02)
    CONSERVE closed + primed + open + blocked = 1
    ~ vacant <-> w (bound(cai) / 4, (1 - bound(cai)) / 4)
    CONSERVE vacant + w = 1
}

FUNCTION bound(c (mM)) { bound = c^2 / (c^2 + half_mm^2) }
