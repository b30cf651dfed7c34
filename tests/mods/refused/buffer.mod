TITLE A calcium pool with a buffer: a nonlinear KINETIC scheme, which the fast engine must refuse

NEURON {
    SUFFIX cabuffer
    USEION ca READ ica WRITE cai
    RANGE total
}

PARAMETER { total = 0.01 (mM) }

ASSIGNED { ica (mA/cm2) }

STATE { cai (mM) unbound (mM) bound (mM) }

INITIAL {
    cai = 1e-4
    bound = total * cai / (cai + 0.002)
    unbound = total - bound
}

BREAKPOINT { SOLVE buffering METHOD sparse }

KINETIC buffering {
    ~ cai << (-0.05 * ica + (1e-4 - cai) / 30)
    ~ cai + unbound <-> bound (50, 0.1)
}
